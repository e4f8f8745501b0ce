"""Advice on a file: a suggested command is right, and otherwise the choices are shown."""

import io
import re
import shlex

import numpy as np
import pytest
import twins
from awkward import run
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from shells import in_own_shell
from tables import read

import oneshot_fast as osf
from oneshot_fast._app.files.options import Options, Unclear
from oneshot_fast._app.files.reader import read_quietly

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
FOUR = "|100,30,1|200,30,3|300,30,6|400,30,10"


def refusal(text, **options):
    with pytest.raises(ValueError, match=r"\w") as error:
        read(text, **options)
    return str(error.value)


@pytest.mark.parametrize("writer", twins.WRITERS)
@given(seed=st.integers(0, 2999))
def test_a_file_is_read_rightly_or_says_why_not(writer, seed):
    """Follow any suggestion: the fit is that of the true data, unless a concern says otherwise."""
    text, options, truth = writer(np.random.default_rng(seed))
    suggestion = {}
    try:
        data = read_quietly(io.StringIO(text), Options(**options))
    except Unclear as error:
        suggestion = error.suggestion
        if not suggestion:
            return
        assert not suggestion.keys() & options.keys() - {"ignore"}
        assert not suggestion.keys() & {"skip_missing", "where"}
        data = read_quietly(io.StringIO(text), Options(**options | suggestion))
    except ValueError:
        return
    if suggestion or all(notice.kind != "other reading" for notice in data._origin.notices):
        assert_allclose(osf.fit(data).params, osf.fit(truth).params, 1e-7)


def test_many_such_files_are_read_or_get_a_command():
    """The property above must not hold only because every file is refused."""
    outcomes = []
    for writer in twins.WRITERS:
        for seed in range(20):
            text, options, _ = writer(np.random.default_rng(seed))
            try:
                read_quietly(io.StringIO(text), Options(**options))
                outcomes.append("read")
            except ValueError as error:
                outcomes.append("suggested" if getattr(error, "suggestion", None) else "asked")
    assert outcomes.count("read") > 60
    assert outcomes.count("suggested") > 12


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Ageing (weeks),Rounds,Qty damaged" + FOUR,
         "--time 'Ageing (weeks)' --failed 'Qty damaged' --tested Rounds"),
        ("Years,Leaking,Leak-free|3,1,36|6,2,31|9,5,27", "--failed Leaking"),
        ("Made,Fired on,Rounds,Duds|2001-01-05,2010-03-01,20,1|2003-01-05,2010-03-01,20,0",
         "--since Made --time 'Fired on' --tested Rounds"),
        ("Years,Rounds,Failures|3,40,0|6,40,2|9,40,1", "--tested Rounds"),
        ("Years,Sample,Failures|3,40,0|6,40,0|9,40,1", "--tested Sample"),
        ("Years,Rounds,Result|3,40,Pass|6,39,Pass|6,1,Fail|9,40,Pass", "--tested Rounds"),
        ("hours,n,dead,dead later|1,20,1,2|2,20,3,7|4,20,8,13", "--ignore 'dead later'"),
        ("Miles,Censored|310,0|450,1|620,0|900,1", "--time Miles"),
        ("t1,t2,Count|,5,2|5,9,6|9,,12", "--start t1 --end t2"),
    ],
)  # fmt: skip
def test_names_and_values_single_out_a_command(text, flags, tmp_path):
    path = tmp_path / "my results.csv"
    path.write_text(text.replace("|", "\n"))
    status, _, message = run(["fit", str(path), "--json"])
    command = in_own_shell(message.partition("what you mean: oneshot-fast ")[2])
    assert (status, command) == (2, ["fit", str(path), "--json", *shlex.split(flags)])
    assert run(command)[0] == 0


@pytest.mark.parametrize(
    "text",
    [
        "Ageing (weeks),Qty fired,Qty out of spec" + FOUR,
        "Dauer Menge Versager" + FOUR.replace(",", " "),
        "Igniters, lot 7||a,b,c" + FOUR,
        FOUR[1:],
        "Soak,Rounds,Fired|1,50,49|2.5,50,47|3,50,44",
        "Stored (y),Fired|2,yes|3,yes|7,no|9,yes|12,no",
        "Years,Rounds,Lit|3,30,29|6,30,30|9,30,29",
        "soak,n,dead24,dead48|1,20,1,2|2,20,3,7|4,20,8,13",
        "Month of sale,Shipped,Returns|1,500,3|2,480,7|3,510,4",
        "von,bis,Versager|0,250,8|600,1000,24|1100,1250,7",
    ],
)
def test_otherwise_the_columns_and_the_layouts_are_shown(text):
    message = refusal(text)
    assert "suggest this" not in message
    assert re.search(r"\(#2: \w", message)
    assert len(re.findall(r", with --\w", message)) in (2, 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,n,dead,time|5,20,1,09:10|10,20,4,09:40", "could each be time.*#4: 09:10"),
        ("Years,Failures,Sound|3,1,39|6,0,40|9,1,39|12,0,40", "'Sound' may be.*--survived"),
        ("hours,n,failed,scorched|1,20,1,2|2,20,3,7|4,20,8,13|8,20,15,19", "another outcome"),
        ("Start,End,Leaking,On test|0,2,1,90|5,8,9,89|11,18,11,80", "'Leaking' may count the fail"),
        ("Month,n,failed|2020-01,1623,3|2020-02,3723,7", "'Month' holds dates, not ages"),
        ("start,end,Entered,Died|0,1,146,27|1,2,116,18", "be intervals with their numbers at risk"),
        ("age,n,dead|2,40,3|3,,1|4,,7", r"--skip-missing, which leaves out 2 of 3 rows \(rows 3"),
    ],
)
def test_a_choice_is_left_to_the_user(text, words):
    message = refusal(text)
    assert re.search(words, message)
    assert "suggest this" not in message


def test_the_survivors_are_not_offered_for_skipping():
    text = "hours,state,n,Prior|200,Failed,4,0|350,Failed,6,200|350,Suspended,17,"
    message = refusal(text)
    assert re.search("every 'Suspended'.*--start", message)
    assert "--skip-missing" not in message
    with pytest.warns(osf.ReadWarning, match=r"leaves out 1 of 3 rows \(row 4\).*biased"):
        read(text, skip_missing=True)


def test_no_option_is_asked_for_again():
    assert "--time" not in refusal("a,b,c" + FOUR, time="a")
    assert "--tested" not in refusal("a,b,c" + FOUR, time="a", tested="b")
    assert "--tested" not in refusal("age,dead,Pcs|2,1,3|2,0,37|4,1,7|4,0,33", tested="Pcs")

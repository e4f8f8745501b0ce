"""The reference files, and other ways to write what they hold."""

import io
import json
import shlex
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from awkward import run
from numpy.testing import assert_allclose
from shells import in_own_shell
from tables import read

import oneshot_fast as osf

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
CASES = Path(__file__).parents[2] / "reference/cases"


LISTED = [
    case | {"path": str((CASES / name).parent / case["file"])}
    for name in ("cases.json", "more_cases.json", "records/cases.json")
    for case in json.loads((CASES / name).read_text())
]
# What a user who knows the test would add, where the reader has named a choice.
ANSWERS = {
    "unknown_size.csv": "--tested 'Rounds fired'",
    "two_columns.csv": "--time 'Age at failure check (y)'",
    "second_outcome.csv": "--ignore damaged_major",
    "several_inspectors.csv": "--ignore op2 op3",
    "code_page.csv": "--encoding cp950",
    "replicate_counts.csv": "--tested Sprouts",
    "time_status.csv": "--layout lives",
    "flag_count.csv": "--result Failed --failed-value 1",
}


@pytest.mark.parametrize("case", LISTED, ids=lambda x: x["file"] + x["args"])
def test_reference_cases(case):
    """Each is read rightly, or names the choice; and any suggested command is right."""
    words = [case.get("command", "fit"), case["path"], *shlex.split(case["args"])]
    if "params" not in case:
        status, out, err = run(words)
        assert status == case.get("status", 0)
        assert case["mentions"] in out + err
        return
    status, out, err = run([*words, "--json"])
    suggested = in_own_shell(err.partition("what you mean: oneshot-fast ")[2])
    if suggested or case["file"] in ANSWERS:
        if status == 0:
            assert case["a_warning_will_do"]
            concerns = json.loads(out)["concerns"]
            err = " ".join(x["text"] for x in concerns if x["kind"] == "reading")
        assert case["or_mentions"] in err
        status, out, err = run(suggested or [*words, "--json", *shlex.split(ANSWERS[case["file"]])])
    assert status == 0, err
    assert_allclose(json.loads(out)["fits"][0]["params"], case["params"], 2e-6)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,n,fraction failed|2,40,0.08|4,40,0.18|8,30,0.5", {}),
        ("age,n,Survival (%)|2,40,92.5|4,40,82.5|8,30,50", {}),
        ("age;n;failure rate|2;40;7,5|4;40;17,5|8;30;50", {}),
        ("age,n,failed|2,40,7.5%|4,40,17.5%|8,30,50.0%", {}),
        ("age,n,failed|y,,%|2,40,7.5|4,40,17.5|8,30,50", {}),
        ("age,failed/tested|2,3/40|4,7 / 40|8,15 of 30|Total,25/110", {}),
        ("age,passed/total|2,37/40|4,33/40|8,15/30", {}),
        ("age,n,dead,x|2,40,3,37|4,40,7,33|8,30,15,15", {}),
        ("age,n,dead,p|2,40,3,0.075|4,40,7,0.175|8,30,15,0.5", {}),
        ("age,n,dead,logit|2,40,3,-2.51|4,40,7,-1.55|8,30,15,0", {}),
        ("nr1,age,n,dead|1,2,40,3|2,4,40,7|3,8,30,15", {}),
        ("age,failed,Freq|2,1,3|2,0,37|4,1,7|4,0,33|8,1,15|8,0,15", {}),
        ("age,dead,n|2,yes,3|2,no,37|4,yes,7|4,no,33|8,yes,15|8,no,15", {}),
        ("age group,pos,tot|<4,3,40|3-5,7,40|6 to 10,15,30", {}),
        ("from,to,count|0,2,3|2,,37|0,4,7|4,Inf,33|,8,15|8,*,15", {}),
        ("made,date,n,dead|2018,2020,40,3|2016,2020,40,7|2012,2020,30,15",
         {"time": "date", "since": "made"}),
        ("site,age,n,dead|a,2,40,3|b,3,9,1|a,4,40,7|A,8,30,15", {"where": {"site": "a"}}),
        ("w,age,n,dead|1,2,40,3|0,3,9,1|1,4,40,7|1.0,8,30,15", {"where": "w!=0"}),
        ("age,n,dead|2,40,3|3,,1|4,40,7|5,9,n/a|8,30,15", {"skip_missing": True}),
        ("temp,2,4,8|85,3/40,7/40,15/30", {}),
    ],
)  # fmt: skip
def test_other_ways_to_write_one_table(text, options):
    assert read(text, **options) == ((), [2, 4, 8], [40, 40, 30], [3, 7, 15])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,n,% failed|2,10,14|4,10,20", "row 2.*no count"),
        ("age,n,% failed|2,10,10|4,10,120", "row 3.*no count"),
        ("age,% failed|2,10|4,20", "--tested"),
        ("age,n,mortality|2,50,4|4,50,10", "counts, percentages or fractions"),
        ("age,result|2,3/40|4,41/40", "row 3.*more than"),
        ("age,failed,count|2,1,3|2,0,37|4,1,7|4,0,33", "--result.*--tested count"),
        ("age,result,wt|2,fail,3|2,pass,37|4,fail,7|4,pass,33", "how many devices"),
        ("age,result,frequency|2,fail,50|2,fail,50|2,pass,60", "--stress"),
        ("age,n,dead|0-4,40,3|5+,40,7", "open band"),
        ("start,end,count|0,12,4|12,24,7|24,24,9", "row 4: .* no row has survivors"),
        ("start date,end date,n,dead|2001-01-01,2002-01-01,5,1", "--since"),
        ("year,n,dead|2001,40,3|2002,40,7", "calendar years"),
        ("type,age,n,dead|1,2,9,1|2,2,9,3|5,2,9,2|1,4,9,3", "--factor"),
        ("temp,n,dead|1,9,1|2,9,3", "--time 1.*lognormal"),
        ("a,b,c,d|x,1,2,3|y,2,3,4", "no failed column and no time column. The columns are 'a'"),
        ("hours,n,Cumulative failed|1,50,1|2,50,3", "running total"),
        ("hours,n,failed,cum failed|1,50,1,1|2,50,3,4|3,50,2,6", "running total"),
        ("hours,at risk,failed|1,50,1|2,45,3", "--independent"),
        ("temp,hours,n,dead|1,1,50,2|1,2,48,3|1,3,44,1|2,1,50,5|2,2,45,9", "--independent"),
        ("hours,n,dead|" + "|".join(f"{t},50,{t + 9}" for t in range(1, 30)), "--independent"),
        ("Temp (°C),age,n,dead|300 K,1,9,1|320 K,1,9,3", "header says"),
    ],
)
def test_doubt_is_refused_with_the_choice(text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


def test_read_outs_pass_on_request():
    assert osf.read(CASES / "readouts_at_risk.csv", independent=True).failed.sum() == 54


def test_independent_tables_are_not_taken_for_read_outs():
    design = osf.Design.grid(stress=[1, 2], time=np.arange(1, 7), tested=20)
    for failed in osf.simulate(design, [0.03, 0.7, 2], 300, seed=1, dist="weibull"):
        rows = zip(design.stress, design.time, failed, strict=True)
        text = "w,t,n,dead|" + "|".join(f"{w},{t},20,{n}" for w, t, n in rows)
        assert read(text)[3] == failed.tolist()


def test_devices_that_come_back_are_refused():
    rng, times = np.random.default_rng(0), range(1, 6)
    ends, text = rng.integers(1, 9, 30), "serial,age,failed|"
    again = [(i, t, int(t >= end)) for i, end in enumerate(ends) for t in times]
    for rows in (again, [row for row in again if row[1] <= ends[row[0]]]):
        with pytest.raises(ValueError, match="--independent"):
            read(text + "|".join(f"{i},{t},{x}" for i, t, x in rows))
    fresh = "|".join(f"{i},{t},{int(rng.random() < t / 8)}" for i, t, _ in again)
    assert read(text + fresh)[2] == [30] * 5


def test_replicates_and_levels_are_told_apart_by_their_values():
    assert read("age,tank,n,dead|5,1,25,2|5,2,25,3|10,1,25,7|10,2,25,6")[0] == ()
    assert read("grade,age,n,dead|1,5,25,1|1,10,25,2|2,5,25,12|2,10,25,19")[0] == ("grade",)
    with pytest.raises(ValueError, match="replicates, or levels"):
        read("age,tank,n,dead|5,1,25,1|5,2,25,12|10,1,25,2|10,2,25,19")


@pytest.mark.parametrize(
    "top",
    [
        "T/K,hours,n,dead|{},", "temp_kelvin,hours,n,dead|{},", "TempK,hours,n,dead|{},",
        "temp,hours,n,dead|K,h,,|{},", "temp,hours,n,dead|{} K,",
    ],
)  # fmt: skip
def test_kelvin_however_it_is_given(top):
    head, _, form = top.rpartition("|")
    rows = "|".join(form.format(w) + rest for w, rest in [(333, "500,30,2"), (353, "500,30,9")])
    data = osf.read(io.StringIO(f"{head}|{rows}".replace("|", "\n")))
    with pytest.warns(UserWarning, match="a letter") if "TempK" in top else nullcontext():
        assert osf.fit(data, relation="arrhenius").relation == ("arrhenius_kelvin",)


def test_dates():
    options = {"time": "b", "since": "a"}
    for first, second in [("25/12/2000", "01/01/2002"), ("12/25/2000", "1 Jan 2002")]:
        assert read(f"a,b,n,dead|{first},{second},9,1", **options)[1] == [372 / 365.25]
    with pytest.raises(ValueError, match="day or the month first"):
        read("a,b,n,dead|01/02/2000,03/05/2001,9,1", **options)
    with pytest.raises(ValueError, match="is before"):
        read("a,b,n,dead|2002-01-01,2001-01-01,9,1", **options)


def test_ages_keep_their_seconds():
    rows = (
        "2020-01-01 10:00:10,2020-01-01 10:00:40.5,1|2023-05-06T23:59:59.1,2023-05-07T00:00:29.6,0"
    )
    _, time, tested, _ = read(f"a,b,failed|{rows}", time="b", since="a")
    assert tested == [2]
    assert_allclose(time, 30.5 / 86400 / 365.25, 1e-15)


@pytest.mark.parametrize(
    ("top", "unit"),
    [
        ("Time [h],n,dead|2,9,1", "h"), ("Age (in years),n,dead|2,9,1", "years"),
        ("Week,n,dead|2,9,1", "weeks"), ("time_days,n,dead|2,9,1", "days"),
        ("age,n,dead|2 mo,9,1", "mo"), ("age,n,dead|d,,|2,9,1", "d"), ("age,n,dead|2,9,1", ""),
        ("Time (1000 h),n,dead|2,9,1", ""), ("w,2 h,4 h|1,1/9,2/9", "h"),
    ],
)  # fmt: skip
def test_the_unit_of_time(top, unit):
    data = osf.read(io.StringIO(top.replace("|", "\n")))
    assert osf.analyse(data, method="wald").to_dict()["time_unit"] == (unit or None)


@pytest.mark.parametrize("name", ["thousand hours", "hours x1000", "log hours", "kilo hours"])
def test_a_scaled_unit_is_not_taken_for_the_plain_one(name):
    data = osf.read(io.StringIO(f"{name},n,dead\n2,9,1"), time=name)
    assert "at time 2 " in osf.analyse(data).summary()

"""oneshot-fast sensitivity, and the files that it reads."""

import base64
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from awkward import run
from matplotlib import image
from numpy.testing import assert_allclose
from shells import in_own_shell

from oneshot_fast._app.files.options import Options
from oneshot_fast._app.files.reader import read_test
from oneshot_fast.sensitivity import Neyer, UpAndDown, fit

CASES = Path(__file__).parents[2] / "reference/cases"
HOT_WIRE = Path(__file__).parents[3] / "examples/hot_wire.csv"
NEYER = "--neyer 300 700 40 --resolution 1"
LEVELS, FIRED = [30, 32, 34, 32, 30, 32], [0, 0, 1, 1, 0, 0]


def sensitivity(path, flags=""):
    status, out, err = run(["sensitivity", str(path), *shlex.split(flags)])
    return status, json.loads(out) if out and "--json" in flags else " ".join(out.split()), err


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text.replace("|", "\n"), "utf-8")
        return tmp_path / "in.csv"

    return write


def read(text, **options):
    return read_test(io.StringIO(text.replace("|", "\n")), Options(**options))


def log(header, no, yes):
    return "|".join([header, *(f"{x},{(no, yes)[y]}" for x, y in zip(LEVELS, FIRED, strict=True))])


@pytest.mark.parametrize(
    ("header", "no", "yes", "unit", "verb"),
    [
        ("Current (mA),Fired", 0, 1, "mA", "fire"),
        ("Voltage [kV],Result", "No-Go", "Go", "kV", "go"),
        ("drop height cm,what happened", "NOGO", "GO", "cm", "go"),
        ("gap_mm,Outcome", "Misfire", "Fire", "mm", "fire"),
        ("energy/mJ,result", "Fail", "Fired", "mJ", "fire"),
        ("length.inch,hit.miss", 0, 1, "inch", "are hit"),
        ("size,Status", "miss", "HIT", "", "are hit"),
        ("Stress (MPa),Result", "Runout", "Failure", "MPa", "fail"),
        ("dose,status", "alive", "dead", "", "die"),
        ("stimulus,Misfire", 1, 0, "", "fire"),
        ("stimulus,Go/No-Go", "0.0", "1.0", "", "go"),
        ("level,result", "O", "X", "", "respond"),
        ("level,result", "-", "+", "", "respond"),
        ("level,Detonated", "no", "yes", "", "detonate"),
        ("level,Fired|V,", "FALSE", "TRUE", "V", "fire"),
        ("Title|,|squib setting,response", 0, 1, "", "respond"),
    ],
)
def test_a_row_for_each_shot(header, no, yes, unit, verb):
    shots = read(log(header, no, yes))
    assert (shots.stimulus.tolist(), shots.responded.tolist()) == (LEVELS, FIRED)
    assert (shots.unit, shots.verb) == (unit, verb)
    assert any(f"{yes} is taken as the response" in x.text for x in shots.origin.notices)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("volts,shots,fired|-2,10,1|4,10,5|8,12,9", {}),
        ("volts,Go,No-Go|-2,1,9|4,5,5|8,9,3", {}),
        ("volts,No. fired,n|-2,1,10|4,5,10|8,9,12|Total,15,32", {}),
        ("volts,tested,misfires|-2,10,9|4,10,5|8,12,3", {}),
        ("conc,Alive,Dead|-2,9,1|4,5,5|8,3,9", {}),
        ("conc;n;mortality %|-2;10;10|4;10;50|8;12;75,0", {}),
        ("volts,result|-2,1/10|4,5/10|8,9/12", {}),
        ("a,b,c|-2,1,10|4,5,10|8,9,12", {"stimulus": "#1", "responded": "b", "tested": "c"}),
        ("-2,1,10|4,5,10|8,9,12", {"stimulus": "#1", "responded": "#2", "tested": "#3"}),
        ("dose,days,n,dead|-2,1,10,1|4,1,10,5|8,2,12,9", {}),
        ("dose,lot,n,dead|-2,a,10,1|4,a,10,5|5,b,9,9|8,a,12,9", {"where": "lot=a"}),
        ("dose,n,dead,x2|-2,10,1,|4,10,5,1|5,9,,1|8,12,9,2", {"skip_missing": True}),
    ],
)
def test_counts_at_each_level(text, options):
    shots = read(text, **options)
    found = shots.stimulus, shots.responded, shots.tested
    assert np.array(found).tolist() == [[-2, 4, 8], [1, 5, 9], [10, 10, 12]]


@pytest.mark.parametrize(
    ("text", "words", "suggested"),
    [
        (log("volts,result", "Fail", "Pass"), "unclear whether.*--responded-value", ""),
        (log("volts,passed", 0, 1), "unclear whether.*--responded-value", ""),
        (log("volts,result", "A", "B"), "unclear whether.*--responded-value", ""),
        (log("volts,result", 1, 2), "unclear whether.*--responded-value", ""),
        (log("volts,code", 0, 1), "clearly the response.*--responded.*'code' .#2: 0, 1", ""),
        ("volts,result|1,Go|2,No-Go|3,Go|4,No-Go|5,Gp", "row 6.*'Gp'", ""),
        ("volts,result|1,Go|2,|3,No-Go", "row 3.*missing.*--skip-missing.* 1 of 3 rows", ""),
        ("volts,amps,fired|1,2,0|2,3,1", "could each be stimulus.*--stimulus", ""),
        ("p,q,fired|1,2,0|2.5,3,1", "clearly the stimulus.*--stimulus", ""),
        ("volts,fired,lot size|1,2,9|2,7,9", "no number tested", "--tested 'lot size'"),
        ("volts,Fired,Misfires|1,10,7|2,10,2", "all the shots.*--tested", ""),
        ("volts,fired,count|1,0,8|1,1,2|2,0,3|2,1,7", "each row's result.*--responded-value", ""),
        ("volts,result,Qty of parts|1,Go,2|1,No-Go,8|2,Go,7", "how many",
         "--tested 'Qty of parts'"),
        ("dose,hours,n,dead|1,24,9,1|2,24,9,4|1,48,9,3|2,48,9,8",
         "same.*--where hours=48 leaves out 2 of 4 rows", ""),
    ],
)  # fmt: skip
def test_doubt_is_refused_with_the_choice(table, text, words, suggested):
    status, _, err = sensitivity(table(text), "--bounds profile")
    assert status == 2
    assert re.search(words, err)
    assert not re.search("--time|--failed|--result", err)
    assert in_own_shell(err.partition("--bounds profile ")[2]) == shlex.split(suggested)


def test_counts_at_several_times_are_read_if_their_devices_differ():
    assert len(read("dose,hours,n,dead|1,24,9,1|2,24,9,4|1,48,9,3", independent=True)) == 3


def test_the_order_of_the_shots_is_the_files_unless_they_are_numbered():
    assert read("volts,fired|3,1|1,0|2,1|1,0").stimulus.tolist() == [3, 1, 2, 1]
    assert read("Shot,volts,fired|2,1,0|4,1.5,0|3,2,1|1,3,1").stimulus.tolist() == [3, 1, 2, 1.5]
    assert read("N,volts,fired|1,3,1|2,1,0|3,2,1").tested.tolist() == [1, 1, 1]


def test_the_answer_comes_first_in_the_files_words():
    status, text, _ = sensitivity(HOT_WIRE, NEYER)
    frame = pd.read_csv(HOT_WIRE)
    columns = frame["Current (mA)"], frame["Result"] == "Fire"
    found, other = (
        fit(*columns, dist=dist, procedure=Neyer(300, 700, 40, resolution=1))
        for dist in ("normal", "logistic")
    )
    high, low = np.ceil(found.all_fire()), np.floor(found.no_fire())
    assert status == 0
    assert text.startswith(f"With 95% confidence, at least 99.9% fire at {high:.0f} mA or more")
    assert f"at most 0.1% fire at {low:.0f} mA or less" in text
    assert f"If thresholds are logistic: {np.ceil(other.all_fire()):.0f} mA or more" in text
    result = sensitivity(HOT_WIRE, f"{NEYER} --json")[1]
    assert result["answer"]["claims"] == found.to_dict()["answer"]["claims"]
    assert result["fits"][0]["params"] == found.params.tolist()
    assert found.to_frame()["bound"].tolist() == [found.all_fire(), found.no_fire()]


def test_a_staircase_is_recognised_and_is_too_short_for_95_percent():
    assert "Give --up-and-down 300 20" in sensitivity(CASES / "staircase.csv")[1]
    text = sensitivity(CASES / "staircase.csv", "--up-and-down 300 20 --all-fire")[1]
    assert text.startswith("With 95% confidence, no level can be named")
    assert re.search(r"With 90% confidence, at least 99.9% fire at 6\d\d mA or more", text)
    assert "Shot 2 was at 320 mA" in sensitivity(CASES / "staircase.csv", "--up-and-down 300 10")[1]


def test_a_falling_response():
    status, _, err = sensitivity(CASES / "cold_threshold.csv")
    assert (status, "--falling" in err) == (2, True)
    text = sensitivity(CASES / "cold_threshold.csv", "--falling --dist logistic")[1]
    assert re.search(r"99.9% fail at temperature -\S+ or less .* are normal: .* or more", text)


def test_no_estimate_still_prints_its_bounds(table):
    path = table("|".join(["volts,fired", *(f"{x},{int(x > 6)}" for x in range(1, 13))]))
    status, result, err = sensitivity(path, "--json --bounds wald")
    assert (status, "do not overlap" in err) == (1, True)
    assert result["fits"][0]["params"] == [None, None]
    assert [x["method"] for x in result["answer"]["claims"] if x["bound"]] == ["calibrated"] * 2


def test_factors_stresses_and_betas(table):
    rows = [
        f"{dose},{maker},{heat},40,{round(40 / (1 + np.exp(4 + shift + heat / 60 - dose)))}"
        for dose in (2, 4, 6, 8)
        for maker, shift in (("A", 0), ("B", 2))
        for heat in (0, 60)
    ]
    path = table("|".join(["dose,maker,oven,n,dead", *rows]))
    assert "The response differs by 'maker'" in sensitivity(path, "--level 0.5")[1]
    flags = "--factor maker --stress oven --dist logistic --level 0.5 --beta 0 1 --json"
    result = sensitivity(path, f"{flags} --use-stress '#3=30'")[1]
    assert [x["beta"] for x in result["fits"]] == [0, 1]
    assert_allclose([x["estimate"] for x in result["answer"]["claims"]], [4.5, 6.5], 0.02)
    assert result["concerns"] == []
    assert len(sensitivity(path, flags)[1]["answer"]["claims"]) == 4


def test_a_numbered_level_may_be_written_another_way(table, tmp_path):
    path = table("dose,type,n,dead|1,1,20,2|2,1,20,9|3,1,20,17|1,2,20,5|2,2,20,13|3,2,20,19")
    flags = f"--factor type --use-stress 2.0 --bounds profile --json --plot {tmp_path / 'a.png'}"
    status, result, _ = sensitivity(path, flags)
    assert (status, result["answer"]["claims"][0]["stress"]) == (0, {"type": "2"})


def test_counts_that_scatter_and_a_named_a90(table):
    path = table("size,flaws,found|1,50,2|2,50,30|3,50,15|4,50,48|5,50,35")
    text = sensitivity(path, "--all-fire 0.9 --bounds wald")[1]
    assert "90% are detected" in text
    assert "As an a90/95 this is the delta method's" in text
    assert "more than chance allows" in text


@pytest.mark.parametrize(
    "text", ["", "\n", "Current (mA),Fired", "what,ever|,", "Shot,mA,Fired|1,,"]
)
def test_the_first_shot_comes_from_an_empty_log(table, text):
    assert sensitivity(table(text), f"{NEYER} --next")[:2] == (0, "500")
    assert sensitivity(table(text), NEYER)[0] == 2


@pytest.mark.parametrize("text", ["current,result|abc,Go", "500,maybe", "current,result|500,"])
def test_a_log_that_cannot_be_read_is_not_empty(table, text):
    assert sensitivity(table(text), f"{NEYER} --next")[:2] == (2, "")


def test_a_whole_test_at_the_bench(table):
    lines = HOT_WIRE.read_text().splitlines()
    for count in range(1, len(lines)):
        waiting = [f"{count},,", f"{count + 1},,"] if count % 2 else []
        status, text, err = sensitivity(table("|".join(lines[:count] + waiting)), f"{NEYER} --next")
        assert (status, text) == (0, lines[count].split(",")[1])
        assert f"shot {count}" in err
        assert "was at" not in err


def test_the_next_level_after_a_departure_and_for_a_falling_response(table):
    path = table("cold,Failed|-20,0|-35,1")
    result = sensitivity(path, "--up-and-down -20 10 --falling --next --json")[1]
    assert (result["next"], result["shot"]) == (-25, 3)
    assert result["warnings"][0].startswith("Shot 2 was at -35")
    assert UpAndDown(-20, 10).next([-20, -35], [0, 1], falling=True) == -25


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--next", "needs a procedure"),
        (f"{NEYER} --next --report a.html", "only a level"),
        ("--resolution 1", "needs --neyer"),
        ("--neyer 1 2 3 --langlie 1 2", "not allowed"),
        ("--all-fire 99.9", "--all-fire must be strictly between"),
        ("--beta -1", "--beta must be"),
        ("--use-stress 3", "there is no stress"),
        ("--responded-value Go", "one value for no response"),
        (f"--cells '{HOT_WIRE}'", "will not be overwritten"),
    ],
)
def test_bad_options_are_named(flags, words):
    status, _, err = sensitivity(HOT_WIRE, flags)
    assert (status, words in err) == (2, True)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.save(tmp_path / "log.xlsx")
    assert sensitivity(tmp_path / "log.xlsx", f"{NEYER} --next")[:2] == (0, "500")
    for row in [("Level", "Fired"), *zip(LEVELS, map(bool, FIRED), strict=True)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = '0 "V"'
    book.save(tmp_path / "log.xlsx")
    shots = read_test(tmp_path / "log.xlsx", Options())
    assert (shots.stimulus.tolist(), shots.responded.tolist(), shots.unit) == (LEVELS, FIRED, "V")


def test_the_report_and_the_other_files(tmp_path):
    paths = [tmp_path / name for name in ("a.html", "a.png", "a.csv")]
    flags = "--title '<Lot 7>' --report '{}' --plot '{}' --cells '{}'".format(*paths)
    text, page = sensitivity(HOT_WIRE, f"{NEYER} {flags}")[1], paths[0].read_text("utf-8")
    assert text.partition(" If thresholds")[0] in re.sub("</?span.*?>", "", page)
    assert re.search(r'at <span style="white-space:nowrap">\d+ mA</span> or more', page)
    assert "&lt;Lot 7&gt;" in page
    frame = pd.read_csv(HOT_WIRE)
    rows = re.findall(r"<td>(\d+)</td><td>(\d+)</td><td>(yes|no)</td>", page)
    assert [(int(a), int(b), c == "yes") for a, b, c in rows] == [
        (shot, level, result == "Fire") for shot, level, result in frame.to_numpy()
    ]
    pictures = [base64.b64decode(x) for x in re.findall(r"base64,([^\"]+)", page)]
    assert len(pictures) == 3
    assert all(image.imread(io.BytesIO(x)).std() > 0.05 for x in [*pictures, paths[1].read_bytes()])
    assert_allclose(pd.read_csv(paths[2])["fitted"].sum(), (frame["Result"] == "Fire").sum(), 0.05)


@pytest.mark.parametrize(
    "found",
    [
        lambda: fit(5, 30, 30),
        lambda: fit([0, 1, 2], 0, 4, dist="weibull"),
        lambda: fit([1, 2, 3] * 2, [9, 5, 1, 8, 3, 0], 10, falling=True, stress=list("aaabbb")),
    ],
)
def test_a_report_of_any_result(found, tmp_path):
    found().report(tmp_path / "a.html", all_fire=0.9, method="profile")
    assert "at least 90% respond" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["staircase", "cold_threshold", "no_time"])
def test_fit_points_here(name):
    status, _, err = run(["fit", str(CASES / f"{name}.csv")])
    assert (status, "oneshot-fast sensitivity" in err, "This reads" in err) == (2, True, False)


def test_fit_with_a_stimulus_for_its_time_points_here():
    status, out, _ = run(["fit", str(CASES / "no_time.csv"), "--time", "voltage"])
    assert (status, "oneshot-fast sensitivity" in " ".join(out.split())) == (0, True)

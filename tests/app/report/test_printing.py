"""What is printed and drawn: bounds on their safe side, and words about what was not written."""

import json
import re
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from awkward import run
from hypothesis import given
from hypothesis import strategies as st

import oneshot_fast as osf
from oneshot_fast._app.report.wording import number
from oneshot_fast._library.support.display import Summary
from oneshot_fast._library.support.rounding import from_logarithm

GAPS = "start,end,count\n100,200,2\n400,500,3\n500,600,1\n900,1000,4\n1200,,30\n"
EXACT = "Start,End,Count\n0,100,2\n137,137,1\n100,250,4\n262,262,1\n318,318,2\n250,500,7\n"
EXACT += "611,611,1\n500,750,5\n750,,17\n"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def on_file(text, line):
        (tmp_path / "in.csv").write_text(text)
        first, *rest = line.split()
        return run([first, "in.csv", *rest])

    return on_file


@given(st.floats(-1e300, 1e300) | st.floats(0.99, 1))
def test_a_printed_bound_never_claims_more(value):
    lower, upper = (Decimal(number(value, side)) for side in ("lower", "upper"))
    assert lower <= Decimal(repr(value)) <= upper
    assert float(upper - lower) <= 1.1e-3 * abs(value) + 1e-320


def test_a_requirement_that_fails_is_not_shown_to_pass():
    text = osf.analyse(osf.Data(time=1, tested=2200, failed=0), time=1).summary()
    assert "at least 0.9989." in text
    assert "With 99.99999% confidence" in osf.analyse(
        osf.Data(time=1, tested=9, failed=0), confidence=0.9999999
    ).summary()  # fmt: skip
    assert [from_logarithm(1000.0, x) for x in ("lower", "upper")] == ["1.9700e+434", "1.9701e+434"]


def test_tables_round_outward(devices):
    fit, competing = osf.fit(devices), osf.fit_competing(*osf.datasets.ed01_competing())
    for result in (fit, competing):
        rows = re.findall(r"alpha\d +\S+ +\S+ +(\S+) +(\S+)", result.summary())
        gaps = np.array(rows, dtype=float) - result.conf_int().reshape(-1, 2)
        assert (gaps * [-1, 1] > 0).all()
    text = osf.analyse(devices, 25, time=10, dist="exponential").summary()
    rows = re.findall(r"alpha\d +\S+ \[(\S+), (\S+)\]", text)
    assert ((np.array(rows, dtype=float) - fit.conf_int(0.9)) * [-1, 1] > 0).all()


@pytest.mark.parametrize("quantity", ["1,200 hours", "1 hour", "0.7 eV", "35 in 1e9 hours"])
def test_a_number_stays_with_its_unit(quantity):
    report = Summary([f"{'word ' * n}{quantity}, and so on" for n in range(16, 21)], "hours")
    assert report.text(100).count(quantity) == 5
    assert report.html().count(f'nowrap">{quantity}</span>') == 5


def test_files_that_were_not_written_are_named(command, tmp_path):
    (tmp_path / "old.csv").write_text("older")
    flags = "--cells old.csv --plot new.png"
    for failed, more in ((0, ""), (9, ". No --report file was written, so a.html is an older one")):
        status, _, err = command(
            f"time,tested,failed\n5,9,{failed}\n", f"analyse {flags} --report a.html"
        )
        assert status == 1
        assert err.endswith(
            "No --cells file was written, so old.csv is an older one. No --plot file was "
            f"written{more}\n"
        )
    assert (tmp_path / "old.csv").read_text() == "older"


@pytest.mark.posix("Windows lets few users make links")
def test_a_loop_of_links_is_bad_input(command, tmp_path, devices):
    (tmp_path / "loop.html").symlink_to("loop.html")
    status, _, err = command(GAPS, "analyse --report loop.html")
    assert (status, err) == (2, "oneshot-fast: cannot write loop.html: it is a loop of links\n")
    with pytest.raises(ValueError, match="loop of links"):
        osf.analyse(devices).report(tmp_path / "loop.html" / "a.html")


@pytest.mark.posix("cmd cannot close a stream")
def test_notes_stay_out_of_the_answer_when_standard_error_is_closed(tmp_path):
    (tmp_path / "log.csv").write_text("Current (mA),Result\n300,Go\n")
    start = f"'{sys.executable}' -m oneshot_fast sensitivity log.csv --next"
    line = f"{start} --up-and-down 300 20 2>&-; {start} 2>&-"
    assert subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True).stdout == b"280\n"


def test_a_name_that_starts_with_an_underscore_keeps_its_legend():
    data = osf.Data.grid(stress={"_lot": ["_a", "b"]}, time=[1, 2], tested=9, failed=[[1, 3]])
    ax = osf.plot.fitted(osf.fit(data))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a", "b"]
    ax.figure.clf()


def test_a_list_of_intervals_with_and_without_its_schedule(command):
    ages = " ".join(map(str, range(100, 1201, 100)))
    without, given = (
        json.loads(command(GAPS, f"analyse --dist weibull --json {flags}")[1])
        for flags in ("", f"--inspections {ages}")
    )
    assert "schedule" in [concern["kind"] for concern in without["concerns"]]
    assert "schedule" not in [concern["kind"] for concern in given["concerns"]]
    assert [x["answer"]["claims"][0]["method"] for x in (without, given)] == [
        "profile",
        "calibrated",
    ]
    assert without["fits"][0]["params"] == pytest.approx(given["fits"][0]["params"], 1e-6)
    status, _, err = command(GAPS, "fit --beta 0.5")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("oneshot-fast: warning: a robust fit")
    assert "is for a list" in command("time,tested,failed\n5,9,1\n", "fit --inspections 5")[2]


def test_exact_times_in_a_file_and_its_report(command, tmp_path):
    status, out, err = command(EXACT, "fit --dist weibull --json --report a.html --plot a.png")
    assert (status, err) == (0, "")
    assert json.loads(out)["fits"][0]["params"] == pytest.approx([0.001200266, 1.281564], 1e-6)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Turnbull" in page
    assert "Read 40 devices, 23 failed" in page
    assert "<td>318</td><td>318</td><td>2</td>" in page
    assert "<td>750</td><td>survived</td><td>17</td>" in page
    for flags, words in (("--beta 0 0.5", "a robust fit"), ("--cells a.csv", "each cell")):
        assert f"{words}" in command(EXACT, f"fit {flags}")[2]
    assert command(EXACT, "fit --beta 0.5 --inspections 100 250 500 750")[0] == 0

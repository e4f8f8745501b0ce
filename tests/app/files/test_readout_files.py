"""Files of devices that were inspected again."""

import io
import json
import warnings

import numpy as np
import pytest
from awkward import run
from tables import read_data

import oneshot_fast as osf

CELLS = [[0, 168, 50, 2], [168, 500, 48, 3], [500, 1000, 45, 7]]
LIVES = np.repeat([100, 300, 700, 2000], [2, 3, 7, 38])


def opened(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", osf.ReadWarning)
        return read_data(text, **options)


def read(text, **options):
    data = opened(text, **options)
    return np.column_stack([data.start, data.time, data.tested, data.failed]).tolist()


def inspections(name, after_failure):
    rows = (
        f"{i + 100},{time},{'fail' if life < time else 'pass'}"
        for i, life in enumerate(LIVES)
        for start, time, *_ in CELLS
        if after_failure or life > start
    )
    return f"{name},Hours,Result|" + "|".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,count|0,168,2|168,500,3|500,1000,7|1000,,38",
        "Start,End,Frequency|1000,*,38|*,168,2|168,500,3|500,1000,7",
        "left,right,cracked parts|,168,2|168,500,3|500,1000,7|1000,inf,38",
        "left,right,status,n|0,168,Failed,2|168,500,Failed,3|500,1000,Failed,7|1000,,Censored,38",
        "start,end|"
        + "|".join(np.repeat(["0,168", "168,500", "500,1000", "1000,"], [2, 3, 7, 38])),
        "start,time,tested,failed|0,168,50,2|168,500,48,3|500,1000,45,7",
        "start,end,tested,failed|0,168,50,2|168,500,48,3|500,1000,45,7",
        "lower,upper,at risk,failed|0,168,50,2|168,500,48,3|500,1000,45,7",
    ],
)
def test_start_and_end_are_read_unaided(text):
    assert read(text) == CELLS


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("at-risk", "hours,on test,failures|168,50,2|500,48,3|1000,45,7"),
        ("at-risk", "hours,failed,survived|168,2,48|500,3,45|1000,7,38"),
        ("at-risk", "Lot,168 h,500 h,1000 h|7,2/50,3/48,7/45"),
        ("at-risk", inspections("Serial number", False)),
        ("at-risk", inspections("S/N", False)),
        ("cumulative", inspections("DUT", True)),
        ("cumulative", "hours,tested,cumulative failures|168,50,2|500,50,5|1000,50,12"),
        ("cumulative", "Lot,Sample size,168 h,500 h,1000 h|A,50,2,5,12"),
        ("new", "hours,n,new failures|168,50,2|500,50,3|1000,50,7"),
        ("new", "hours,n,failed,remaining|168,50,2,48|500,50,3,45|1000,50,7,38"),
        ("new", "from,to,n,failed|0,168,50,2|168,500,50,3|500,1000,50,7"),
        ("new", "Lot,SS,168,500,1000|A,50,2,3,7"),
    ],
)
def test_a_table_that_looks_like_read_outs_stops_and_names_its_kind(kind, text):
    with pytest.raises(ValueError, match=f"--readouts {kind} if .*--independent"):
        read(text)
    assert read(text, readouts=kind) == CELLS


def test_the_same_test_in_two_layouts(case):
    at_risk = case("readouts_at_risk", readouts="at-risk")
    assert at_risk == case("readouts_cumulative", readouts="cumulative")
    assert repr(at_risk) == "<Data: 5 cells, 100 devices, 54 failed>"
    assert case("readouts_new", readouts="new").tested.tolist() == [77, 76, 74, 71]


def test_ends_with_other_names(case):
    with pytest.raises(ValueError, match="--start t1 --end t2"):
        case("open_ends")
    expected = osf.Data(time=[5, 10, 15, 20], tested=30, failed=[2, 5, 9, 11])
    assert case("open_ends", start="t1", end="t2") == expected


def test_bands_of_age_stay_bands_unless_told():
    text = "age from,age to,n,failed|0,5,100,2|5,10,80,3"
    assert read(text) == [[0, 2.5, 100, 2], [0, 7.5, 80, 3]]
    assert read(text, start="age from") == [[0, 5, 100, 2], [5, 10, 80, 3]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,n,failed|168,50,2|500,43,3", {"readouts": "at-risk"}),
        ("hours,failed,removed|168,2,5|500,3,", {"readouts": "new", "tested": 50}),
        ("lower,upper,count|0,168,2|168,,5|168,500,3|500,,40", {}),
    ],
)
def test_a_withdrawal_gets_a_notice(text, options):
    with pytest.warns(osf.ReadWarning, match="5 devices withdrawn"):
        data = read_data(text, **options)
    assert data.tested.tolist() == [50, 43]


def test_a_qualification_table_has_lots_and_may_be_unfinished():
    text = "Test,Lot,Temp,SS,0 h,168 h,500 h|HT,A,125,77,0,1,0|HT,B,125,77,0,0,2|HT,C,150,45,0,3,"
    data = opened(text, readouts="new")
    assert repr(data) == "<Data: 8 cells, 199 devices, 6 failed>"
    assert data.stress_names == ("Temp",)
    assert "no value at 500 h in row 4, so that time is left out there" in data._origin.described()
    assert data._origin.groupings[0].labels == ("A", "B", "C")
    with pytest.raises(ValueError, match="--readouts new"):
        read(text, skip_missing=True)


@pytest.mark.parametrize("name", ["Wafer lot", "Assembly batch", "Lot no."])
@pytest.mark.parametrize("prefix", ["W", ""])
def test_a_numbered_lot_is_no_stress(name, prefix):
    rows = f"{name},Tj (°C),Qty,24 h,96 h|{prefix}1,125,45,0,1|{prefix}2,150,45,2,3"
    data = opened(rows, readouts="new")
    assert (data.stress_names, data._origin.groupings[0].name) == (("Tj (°C)",), name)
    once = f"{name},Temp,24,96|{prefix}1,125,0,1|{prefix}2,150,2,3"
    assert opened(once, tested=45).stress_names == ("Temp",)
    listed = f"{name},Temp,hours,n,failed|1,125,9,20,1|2,125,9,20,2|3,150,9,20,7"
    assert opened(listed).stress_names == ("Temp",)


@pytest.mark.parametrize("name", ["Lot temp", "Charge (g)", "Additive per batch"])
def test_an_amount_that_mentions_a_lot_stays_a_stress(name):
    rows = f"{name},Volts,Qty,24 h,96 h|1.5,5,45,0,1|2.5,5,45,2,3|2.5,6,45,4,3"
    assert opened(rows, readouts="new").stress_names == (name, "Volts")


def test_a_grid_says_when_its_lots_cannot_be_compared():
    text = "Lot,Temp,SS,168 h,500 h\nA,125,77,1,0\n#N/A,125,77,0,2\nC,150,45,3,4"
    with pytest.warns(osf.ReadWarning, match="levels of 'Lot' are not compared"):
        assert not osf.read(io.StringIO(text), readouts="new")._origin.groupings


def test_devices_that_passed_at_time_0_hold_no_duds():
    data = opened("hours,n,failed|0,100,10|5,90,9|9,81,7", readouts="at-risk")
    assert repr(data) == "<Data: 3 cells, 100 devices, 26 failed>"
    assert abs(osf.fit(data, dist="weibull", duds=True).params[-1] - 0.1) < 1e-8


def test_groups():
    lots = "lot,hours,n,failed|A,1,50,2|A,2,48,3|B,1,40,1|B,2,39,4"
    with pytest.raises(ValueError, match=r"rows 2, 4: .* --group lot"):
        read(lots, readouts="at-risk")
    assert [cell[0] for cell in read(lots, readouts="at-risk", group="lot")] == [0, 1, 0, 1]
    stepped = "volts,hours,n,failed|2,25,64,8|2,50,56,13|3,60,43,6|3,70,37,4"
    with pytest.raises(ValueError, match="rows 3, 4: one stress level begins with the survivors"):
        read(stepped, readouts="at-risk")
    for group, starts in (([], [0, 25, 50, 60]), ("volts", [0, 25, 0, 60])):
        assert [cell[0] for cell in read(stepped, readouts="at-risk", group=group)] == starts
    grid = "volts,n,25,50,60|2,64,8,13,|3,43,,,6"
    assert read(grid, readouts="new", group=[])[-1][:2] == [50, 60]
    sites = "lower,upper,count,site|0,5,2,a|5,8,2,a|8,,4,a|3,9,1,b|9,,20,b"
    assert "give --group site" in osf.analyse(opened(sites), dist="exponential").summary()
    assert opened(sites, group="site").tested.tolist() == [21, 8, 6, 21]


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("hours,n,failed|1,50,2|2,49,3", "at-risk", "rows 2, 3, from 1 to 2: more devices are on"),
        ("hours,n,failed|1,50,5|2,50,3", "cumulative", "rows 2, 3.* fall.* --readouts new"),
        ("hours,n,failed|1,5,4|2,5,3", "new", "rows 2, 3.* than the group holds"),
        ("hours,n,failed|1,50,2|2,48,3", "new", "rows 2, 3.* --readouts at-risk"),
        ("hours,n,cum failed|1,50,2|2,50,3", "new", "against the name"),
        ("id,hours,result|a,1,fail|a,2,pass|b,1,pass", "cumulative", "rows 2, 3"),
        ("hours,result|1,fail|2,pass|1,pass", "at-risk", "serial number"),
        ("hours,n,failed,noise|1,50,2,.3|2,48,3,.7|3,45,1,.2", "at-risk", "level of their own"),
        ("168 h,500 h,Sample size|1,2,50|0,3,50", "new", "after the others"),
        ("Lot,n,168 h,500 h,Volts|A,50,1,2,5|B,50,0,3,6", "new", "after the others"),
        ("hours,n,failed|1,50,2", "all", "readouts must be one of"),
        ("start,hours,n,failed|1,5,9,1|1,9,9,1|1,1,9,2", None, "row 4.* not before"),
        ("start,hours,n,failed|0,5,9,1|5,9,9,1", None, "rows 2, 3: more .* --readouts new"),
        ("from,to,n,failed|5,0,50,2|10,20,60,3", None, "row 2, column 'to'.* before the band"),
        ("hours,n,failed,survived|1,50,2,48|2,50,3,45", None, "row 3.* the last row's survivors"),
        ("start,end,failures|0,5,2|5,8,1|8,,20", None, "--tested failures"),
    ],
)
def test_contradictions_name_their_rows(text, kind, words):
    with pytest.raises(ValueError, match=words):
        read(text, readouts=kind)


@pytest.mark.parametrize("size", ["Sample size", "n"])
def test_a_size_after_the_read_outs(size):
    text = f"Lot,168 h,500 h,1000 h,Total,{size}|A,2,3,7,12,50|B,2,3,7,12,50"
    assert read(text, readouts="new") == CELLS * 2
    with pytest.raises(ValueError, match=r"give --readouts(?!.* With )"):
        read(f"Lot,168 h,500 h,1000 h,{size}|A,2,3,7,50|B,1,3,7,50")


def test_days_that_are_counted_from_1_leave_no_gaps():
    cells = [[0, 7, 50, 2], [7, 14, 48, 3], [14, 21, 45, 5]]
    assert read("start,end,n,failed|1,7,50,2|8,14,50,3|15,21,50,5", readouts="new") == cells


def test_new_failures_that_begin_late_were_on_test_from_age_0():
    cells = [[0, 100, 50, 0], [100, 200, 50, 2], [200, 300, 48, 3]]
    assert read("start,end,n,failed|100,200,50,2|200,300,50,3", readouts="new") == cells


@pytest.mark.parametrize("kind", ["new", "cumulative"])
def test_new_failures_beside_their_running_total(kind):
    text = "hours,n,new failures,cumulative failures|168,50,2,2|500,50,3,5|1000,50,7,12"
    assert read(text, readouts=kind) == CELLS


def test_a_lot_that_was_shared_among_levels():
    text = "lot,temp,hours,n,failed|A,85,1,20,1|A,105,1,30,2|A,85,2,19,2|A,105,2,28,5"
    cells = [[0, 1, 20, 1], [0, 1, 30, 2], [1, 2, 19, 2], [1, 2, 28, 5]]
    assert read(text, readouts="at-risk", group="lot") == cells


def test_each_lot_survives_its_own_gaps():
    text = "lot,start,end,at risk,failed|A,0,10,50,2|A,20,30,48,3|B,0,15,40,1|B,25,35,39,4"
    first = [[0, 10, 50, 2], [10, 20, 48, 0], [20, 30, 48, 3]]
    second = [[0, 15, 40, 1], [15, 25, 39, 0], [25, 35, 39, 4]]
    assert read(text) == sorted(first + second)


def test_groups_that_only_two_labels_tell_apart():
    first = "|A,p,1,20,1|A,q,1,21,1|B,p,1,22,1|B,q,1,23,1"
    second = "|A,p,2,19,1|A,q,2,20,2|B,p,2,21,3|B,q,2,22,2"
    with pytest.raises(ValueError, match="survivors of the last"):
        read("lot,oven,hours,n,failed" + first + second)


def test_a_row_of_counts_under_times_does_not_head_a_grid():
    with pytest.raises(ValueError, match="after the others"):
        read("Lot,168 h,500 h,Volts|A,1,2,5|B,0,3,6", tested=50)


def test_the_commands(root, tmp_path):
    cells, report = tmp_path / "cells.csv", tmp_path / "report.html"
    source = root / "tests/reference/cases/readouts_at_risk.csv"
    words = ["--readouts", "at-risk", "--dist", "weibull", "--cells", cells, "--report", report]
    assert "100 devices, 54 failed" in run(["analyse", *map(str, [source, *words])])[1]
    assert "100 devices were inspected" in report.read_text("utf-8")
    assert read(cells.read_text(), stress=[]) == read(source.read_text(), readouts="at-risk")
    plan = "plan --stress 35 55 --start 0 10 --time 10 20 --params 0.004 0.05 --test alpha1=0"
    assert json.loads(run([*plan.split(), "--tested", "40", "--json"])[1])["devices"] == 80

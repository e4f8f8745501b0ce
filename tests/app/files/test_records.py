"""Life records in each layout, against the intervals that they stand for."""

import math

import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tables import read_data as read

import oneshot_fast as osf

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
INF = math.inf
LIVES = osf.Data.from_intervals([12, 34, 41, 56, 90], [12, 34, 41, 56, INF], [1, 2, 1, 1, 3])
INTERVALS = osf.Data.from_intervals([0, 10, 25, 40], [10, 25, 40, INF], [2, 5, 3, 10])


def other_readings(data):
    return " ".join(x.text for x in osf.analyse(data).concerns if x.kind == "reading")


def lives(header, failure, survivor):
    rows = [f"{age},{failure}" for age in (12, 34, 34, 41, 56)] + [f"90,{survivor}"] * 3
    return "|".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lives("hours,censored", 0, 1), {}),
        (lives("hours,Suspended", "no", "yes"), {}),
        (lives("hours,status", "F", "C"), {}),
        (lives("hours,status", "F", "S"), {}),
        (lives("hours,mode", "cracked", "censored"), {}),
        (lives("Cycles,Result", "Failure", "Runout"), {}),
        (lives("TTF (h),event", 1, 0), {}),
        (lives("hours,cens", 1, 0), {"failed_value": 1}),
        (lives("hours,failed", 1, 0), {"layout": "lives"}),
        ("Number in State,State F or S,State End Time|1,F,12|2,F,34|1,F,41|1,F,56|3,S,90", {}),
        (lives("hours,Mode,Censoring", "Crack,Failed", "Censored,Censored"), {}),
        ("hours,state,count|12,F,1|34,F,2|41,F,1|56,F,1|90,C,3", {}),
        ("Time to failure,failed,n|12,1,1|34,1,2|41,1,1|56,1,1|90,0,3", {}),
        (lives("hours,failed,censored", "1,0", "0,1"), {}),
        ("hours,failures,suspensions|12,1,0|34,2,0|41,1,0|56,1,0|90,0,3", {}),
    ],
)
def test_exact_times(text, options):
    assert read(text, **options) == LIVES


def test_exact_times_are_fitted_by_their_density():
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData([12, 34, 34, 41, 56], right=[90] * 3), floc=0
    )
    found = osf.fit(read(lives("hours,censored", 0, 1)), dist="weibull").params
    assert_allclose(found, [1 / scale, shape], 1e-4)


def test_times_that_may_be_exact_say_so():
    with pytest.raises(ValueError, match=r"--layout lives.*--independent"):
        read(lives("hours,failed", 1, 0))
    data = read("time,status|28,0|60,1|55,0|42,1|13,1|70,0|31,1", failed_value=1)
    assert not data.start.any()
    assert "exact times of failure, give --layout lives" in other_readings(data)
    assert not other_readings(read("age,n,failed|2,40,3|4,40,7|8,30,15"))


@pytest.mark.parametrize(
    "text",
    [
        "start,end,count|0,10,2|10,25,5|25,40,3|40,,10",  # as many survive as fail: no total
        "start,end,count|-1,10,2|10,25,5|25,40,3|40,-1,10",
        "start,end,count|0,10,2|10,25,5|25,40,3|40,Survived,10",
        "start,end,type,count|10,10,L,2|10,25,I,5|25,40,I,3|40,40,R,10",
        "start,end,Censoring,count|10,,left,2|10,25,interval,5|25,40,interval,3|,40,right,10",
        "hours,state,count,Last inspection|10,F,2,0|25,F,5,10|40,F,3,25|40,S,10,",
        "start,end,count,Operator|0,10,2,F|10,25,5,I|25,40,3,E|40,,10,F",
        "start,end,Kind,Pcs|0,10,L,2|10,25,I,5|25,40,I,3|40,,R,10",
        "start,end,status,count|0,10,A,2|10,25,B,5|25,40,A,3|40,,Z,10",
        "start,end,event,n|0,10,1,2|10,25,1,5|25,40,1,3|40,Inf,0,10",
        "start,end,at risk,failed|0,10,20,2|10,25,18,5|25,40,13,3",
    ],
)
def test_intervals(text):
    assert read(text) == INTERVALS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,end,type,n|10,,lft,2|10,25,interval,5|25,,right,10", "row 2, column 'type': 'lft'"),
        ("start,end,type,n|10,,left,2|10,25,,5|25,,right,10", "row 3, column 'type'.*missing"),
        ("start,end,status|0,10,failed|10,,failed|20,,censored", "row 3, column 'end'.*is open"),
        ("start,end,count|0,10,3|,,4|10,,5", "row 3, column 'end'.*both open"),
        ("start,end,count|0,10,3|20,10,4|20,,5", "row 3: the interval ends before it starts"),
        ("hours,censoring|10,interval|20,right|5,exact", "row 2, column 'censoring'.*--start"),
        ("temp,start,end,count|40,0,10,3|40,10,20,5|,20,,30", "row 4.*all the survivors"),
        ("years,result|,pass|4,fail|9,pass", "row 2, column 'years'.*missing"),
        ("years,result|4,fail|9,pass|about 9,fail", "row 4, column 'years'.*not a number"),
    ],
)
def test_a_slip_in_one_row_gets_its_error(text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to,failed|5,10,2|25,40,3", {"tested": 20, "readouts": "new"}),
        ("from,to,n,failed|5,10,20,2|25,40,20,5", {"readouts": "cumulative"}),
        ("start,end,at risk,failed|5,10,20,2|25,40,18,3", {}),
    ],
)
def test_devices_survive_the_gaps(text, options):
    assert read(text, **options) == osf.Data.from_intervals([5, 25, 40], [10, 40, INF], [2, 3, 15])


def test_a_flag_beside_a_weight():
    rows, cells = "|2,1,3|2,0,37|4,1,7|4,0,33", osf.Data(time=[2, 4], tested=40, failed=[3, 7])
    assert read("age,failed,weight" + rows, tested="weight") == cells
    assert read("age,failed,count" + rows, result="failed", failed_value=1) == cells
    assert read("age,tested,failed|1,90,0|5,90,1", failed_value=1).failed.tolist() == [0, 1]
    unpaired = read("age,failed,count|1,0,14|2,0,11|3,1,4|4,0,9")
    assert unpaired.failed.sum() == 1
    assert "--result failed" in other_readings(unpaired)


def test_a_count_for_each_replicate_is_no_stress():
    text = "tray,start,end,Sprouts|1,0,2,1|1,2,4,5|1,4,,9|2,0,2,3|2,2,4,4|2,4,,8"
    with pytest.raises(ValueError, match="'Sprouts' may say how many"):
        read(text, ignore="tray")


def test_two_ends_beside_a_column_of_ages():
    text = "start,stop,status,age|,12,F,45|0,34,F,52|0,90,C,61|0,56,F,38"
    with pytest.raises(ValueError, match=r"'stop' is named as an end.*--start and --end"):
        read(text)
    data = read(text, start="start", end="stop", layout="lives")
    assert data == osf.Data.from_intervals([12, 34, 56, 90], [12, 34, 56, INF], 1)
    with pytest.raises(ValueError, match="'end' is named as an end"):
        read("start,end,n,failed,age|0,10,50,2,30|10,20,48,3,30|0,10,50,5,70")


def test_a_range_of_stress_is_no_interval():
    data = read(
        "cycles,min,max,n,failed|100,20,125,20,1|500,0,125,20,9|300,0,100,20,2|600,9,90,20,4"
    )
    assert data.stress_names == ("min", "max")
    assert not other_readings(data)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("0,10,fail|10,20,fail|0,30,pass", {}),
        ("0,10,fail|10,20,fail|10,30,pass", {}),
        ("0,10,fail|10,20,fail|25,30,pass", {"layout": "lives"}),
    ],
)
def test_results_whose_start_is_the_last_inspection(rows, options):
    data = read("start,end,result|" + rows, **options)
    assert data == osf.Data.from_intervals([0, 10, 30], [10, 20, INF], 1)


def test_results_that_go_on_from_rows_of_survivors():
    data = read("start,end,result|0,10,pass|10,20,fail|0,10,pass|10,20,pass|0,10,fail")
    assert data == osf.Data(start=[0, 10], time=[10, 20], tested=[3, 2], failed=1)


def test_one_age_with_a_side_of_censoring():
    data = read("hours,censoring|10,left|20,right|5,exact")
    assert data == osf.Data.from_intervals([0, 20, 5], [10, INF, 5], 1)


def test_an_unfamiliar_count_beside_ages_that_do_not_recur():
    data = read("start,end,Qx|0,11,3|4,17,9|6,23,2|9,,14")
    assert data == osf.Data.from_intervals([0, 4, 6, 9], [11, 17, 23, INF], [3, 9, 2, 14])
    assert "name it with --stress" in other_readings(data)

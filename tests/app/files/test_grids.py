"""Grids: whether the times run across or down, and entries that are missing."""

import pytest
from tables import read_data

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
PLAIN, IN_HOURS = "|100,1,2|250,3,7", "|100 h,1,2|250 h,3,7"
DOWN = [(85, 100, 1), (85, 250, 3), (105, 100, 2), (105, 250, 7)]
ACROSS = [(100, 85, 1), (100, 105, 2), (250, 85, 3), (250, 105, 7)]


def read(text, **options):
    return read_data(text, tested=20, **options)


def cells(data):
    return sorted(zip(data.stress.tolist(), data.time.tolist(), data.failed.tolist(), strict=True))


def other_readings(data):
    return " ".join(x.text for x in data._origin.notices if x.kind == "other reading")


@pytest.mark.parametrize("heads", ["85 °C,105 °C", "85V,105V", "85%,105%", "Temp 85,Temp 105"])
def test_stresses_in_the_header_put_the_times_down_the_rows(heads):
    assert cells(read(f"Hours,{heads}{PLAIN}")) == DOWN


@pytest.mark.parametrize("corner", ["", "time", "Storage"])
def test_a_unit_of_time_puts_the_times_down_the_rows(corner):
    assert cells(read(f"{corner},85,105{IN_HOURS}")) == DOWN
    assert cells(read(f"{corner},85,105{IN_HOURS}", layout="grid")) == ACROSS


def test_a_grid_whose_direction_is_unclear():
    text = "Hours,85,105" + PLAIN
    with pytest.raises(ValueError, match="down or across"):
        read(text)
    assert cells(read(text, time="Hours")) == DOWN
    assert cells(read(text, layout="grid")) == ACROSS
    labelled = read("Hours,T = 85,T = 105" + PLAIN)
    assert cells(labelled) == DOWN
    assert "--layout grid" in other_readings(labelled)


@pytest.mark.parametrize(
    "text",
    [
        "Ageing (weeks),85,105" + PLAIN,
        "Hours \\ Temp,85,105" + PLAIN,
        "Cure,85,105" + IN_HOURS,
        "hours,Lot,85,105|100,A,1,2|250,A,3,7",
        ",Storage temperature,|Ageing (weeks),85,105" + PLAIN,
        "Storage trial|Elapsed,85,105" + PLAIN,
    ],
)
def test_a_stress_that_may_be_the_time_says_so(text):
    assert cells(read(text)) == ACROSS
    assert "--time" in other_readings(read(text))
    assert cells(read(text, time="#1")) == DOWN
    assert not other_readings(read(text, layout="grid"))


@pytest.mark.parametrize(
    "header",
    [
        "Storage temp,85,105",
        "Temp \\ Hours,85,105",
        "°C / days,85,105",
        "Soak time,85 d,105 d",
        "Soak time,t=85,t=105",
        ",Days,|Soak time,85,105",
    ],
)
def test_times_that_plainly_run_across(header):
    data = read(header + PLAIN)
    assert cells(data) == ACROSS
    assert not other_readings(data)


def test_a_missing_entry():
    text = "temp,100,500|85,1,|105,3,9"
    with pytest.raises(ValueError, match=r"row 2, column '500'.*leaves out 1 of 4 entries"):
        read(text)
    assert read(text, skip_missing=True).tested.tolist() == [20, 0, 20, 20]

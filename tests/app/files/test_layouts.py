"""Each layout's example in the manual is read as its text says."""

import io
import math
import re
from pathlib import Path

import pytest

import oneshot_fast as osf
from oneshot_fast._app.files.options import Options
from oneshot_fast._app.files.reader import read_test

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
PAGE = (Path(__file__).parents[3] / "docs/input-files.md").read_text("utf-8")
EXAMPLES = dict(re.findall(r"^#+ ([^\n]*)\n\n```csv\n(.*?)^```", PAGE, re.S | re.M))
INF = math.inf
Data, intervals = osf.Data, osf.Data.from_intervals
GRID = {"time": [100, 500, 100, 500], "tested": 20, "failed": [1, 4, 3, 9]}
HEATS = [85, 85, 105, 105]
READ_TWICE = {"start": [0, 168], "time": [168, 500]}

# By its heading: the kind of read-out that each needs, and its data.
EXPECTED = {
    "Counts at each inspection":
        (None, Data(time=500, tested=40, failed=[3, 9], stress={"temp": [85, 105]})),
    "Each device's result": (None, Data(time=[4, 9], tested=1, failed=[0, 1])),
    "Like results, with a count": (None, Data(time=[4], tested=40, failed=[3])),
    "Bands of age": (None, Data(time=[2, 7], tested=[40, 35], failed=[3, 6])),
    "A grid": (None, Data(**GRID, stress={"temp": HEATS})),
    "A grid with the times down its rows": (None, Data(**GRID, stress={"Temperature (°C)": HEATS})),
    "Failures between two ages": (None, intervals([0, 100], [100, INF], [3, 37])),
    "Two ages and a type of censoring": (None, intervals([0, 100], [100, INF], [3, 37])),
    "A column of last inspections": (None, intervals([100, 200], [200, INF], [3, 37])),
    "Exact times of failure": (None, intervals([137, 500], [137, INF], 1)),
    "Intervals with their numbers at risk":
        (None, intervals([0, 300, 500], [100, 500, INF], [2, 5, 43])),
    "A row for each read-out": ("at-risk", Data(**READ_TWICE, tested=[50, 48], failed=[2, 3])),
    "A column for each read-out": ("new", Data(
        start=[0, 168] * 2, time=[168, 500] * 2, tested=[50, 48, 45, 45], failed=[2, 3, 0, 4]
    )),
    "Each device at each inspection": ("at-risk", Data(**READ_TWICE, tested=1, failed=[0, 1])),
}  # fmt: skip


def test_each_example_has_three_lines_and_a_test():
    assert list(EXAMPLES) == [*EXPECTED, "Sensitivity tests"]
    assert {text.count("\n") for text in EXAMPLES.values()} == {3}


@pytest.mark.parametrize("heading", EXPECTED)
def test_example(heading):
    readouts, data = EXPECTED[heading]
    assert osf.read(io.StringIO(EXAMPLES[heading]), readouts=readouts) == data


def test_the_example_of_a_sensitivity_test():
    shots = read_test(io.StringIO(EXAMPLES["Sensitivity tests"]), Options())
    assert (shots.stimulus.tolist(), shots.responded.tolist()) == ([410, 450], [0, 1])

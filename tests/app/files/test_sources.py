"""From bytes and data frames to rows: encodings, quotation marks and kinds of workbook."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from tables import read

import oneshot_fast as osf
from oneshot_fast._library.data.quantities import split_unit

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")
COLUMNS = {"Temp (°C)": [40, 40, 60], "Hours": [9.5, 20, 20], "n": [10, 10, 12], "dead": [1, 3, 7]}
CELLS = osf.Data(
    time=[9.5, 20, 20], tested=[10, 10, 12], failed=[1, 3, 7], stress={"Temp (°C)": [40, 40, 60]}
)
frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


@pytest.mark.parametrize(
    ("page", "name", "note"), [("cp932", "試験温度", "異常なし"), ("gbk", "试验温度", "没有异常")]
)
def test_a_long_east_asian_file(page, name, note):
    rows = [f"{40 + i % 3 * 20},{1 + i},10,{i % 4},{note}" for i in range(5000)]
    content = "\n".join([f"{name},hours,n,failed,notes", *rows]).encode(page)
    assert len(content) > 2**16
    assert read(content, independent=True)[0] == (name,)


def test_a_quoted_cell_may_hold_line_breaks():
    assert read('age,n,dead,note|2,40,3,"seen on|day 3, at 5"|4,40,7,')[3] == [3, 7]
    with pytest.raises(ValueError, match=r"row 2.*not closed"):
        read('age,n,dead,note|2,40,3,"5 inch|4,40,7,|8,40,9,')
    with pytest.warns(osf.ReadWarning, match="lines that look like rows"):
        read('age,n,dead,note|2,40,3,"a|4,40,7,b"|8,40,9,')


def test_a_sign_is_no_digit():
    with pytest.raises(ValueError, match="'①' is not a number"):
        read("age,n,dead|2,40,①|4,40,7")


def test_a_strict_workbook():
    book, usual, strict = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]:
        book.active.append(row)
    book.save(usual)
    namespace = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(strict, "w") as new:
        for part in old.namelist():
            new.writestr(
                part, re.sub(namespace, rb"http://purl.oclc.org/ooxml/\1/", old.read(part))
            )
    assert osf.read(io.BytesIO(strict.getvalue())) == CELLS


@frames
def test_a_frame_follows_the_rules_of_a_file(frame):
    assert osf.read(frame(COLUMNS | {"Lot": ["a", "b", "a"]})) == CELLS
    gappy = frame({"start": [None, 5, 9], "end": [5, 9, None], "count": [2, 4, 7]})
    assert osf.read(gappy) == osf.Data.from_intervals([0, 5, 9], [5, 9, np.inf], [2, 4, 7])
    lives = frame({"hours": [3.5, 8, 9], "censored": [False, False, True]})
    assert osf.read(lives) == osf.Data.from_intervals([3.5, 8, 9], [3.5, 8, np.inf], 1)
    with pytest.raises(ValueError, match="row 1, column 'dead': the value is missing"):
        osf.read(frame(COLUMNS | {"dead": [1, None, 7]}))


@frames
def test_dates_and_durations_in_a_frame(frame):
    made, counts = datetime.datetime(2000, 1, 1), {"n": [9], "dead": [2]}
    dated = frame({"made": [made], "seen": [made.replace(2004)]} | counts)
    assert osf.read(dated, time="seen", since="made").time == [4]
    assert osf.read(frame({"age": [datetime.timedelta(days=2)]} | counts)).time == [48]


def test_a_pandas_index_is_a_column_if_it_says_something():
    frame = pd.DataFrame(COLUMNS)
    assert osf.read(frame.set_index(["Temp (°C)", "Hours"])) == CELLS
    assert osf.read(frame.set_axis([7, 3, 5])) == CELLS
    grid = pd.DataFrame({10: [1, 3], 20: [2, 6]}, pd.Index([40, 60], name="temp"))
    assert osf.read(grid, tested=10).failed.tolist() == [1, 2, 3, 6]


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("Dose mg/kg", ("Dose", "mg/kg")), ("conc_ug/L", ("conc", "ug/L")),
        ("Dose in mg per kg", ("Dose", "mg per kg")), ("Velocity m/s", ("Velocity", "m/s")),
        ("U/V", ("U", "V")), ("mass/kg", ("mass", "kg")), ("mg/kg", ("mg/kg", "mg/kg")),
    ],
)  # fmt: skip
def test_a_unit_is_not_cut_at_its_slash(header, parts):
    assert split_unit(header) == parts

"""A workbook is read as it looks."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from tables import read

import oneshot_fast as osf
from oneshot_fast._app.files import formats
from oneshot_fast._app.files.cells import describe_cell

pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ReadWarning")


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_workbook_dates_and_percentages():
    book = openpyxl.Workbook()
    book.active.append(["made", "seen", "n", "failed"])
    book.active.append([datetime.date(2000, 1, 1), datetime.date(2004, 1, 1), 30, 0.1])
    book.active["D2"].number_format = "0%"
    assert read(saved(book), time="seen", since="made") == ((), [4], [30], [3])


def test_an_old_workbook_as_it_looks():
    book = xlwt.Workbook()
    hidden, sheet = book.add_sheet("Old"), book.add_sheet("New")
    hidden.visibility = 1
    for each in (hidden, sheet):
        for j, name in enumerate(["humidity", "hours", "tested", "failed"]):
            each.write(0, j, name)
    for i, row in enumerate([(1, 9, 1), (2, 9, 2), (1, 9, 3), (2, 9, 4)], 1):
        for j, value in enumerate(row, 1):
            sheet.write(i, j, value)
    for top, value in [(1, 0.4), (3, 0.85)]:
        sheet.write_merge(top, top + 1, 0, 0, value, xlwt.easyxf(num_format_str="0%"))
    assert osf.read(io.BytesIO(saved(book))).stress.tolist() == [40, 40, 85, 85]


def new_book(rows):
    """Make a workbook. A cell is a value, or a value and its format."""
    book = openpyxl.Workbook()
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            book.active.cell(i, j, value).number_format = code
    return book


def old_book(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(i, j, value, xlwt.easyxf(num_format_str=code))
    return book


both = pytest.mark.parametrize("make", [new_book, old_book])


def rewritten(content, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ('0.0" °F"', 140, "140°F"), (r"0\ \°\F", 140, "140°F"), ("0°F", 140, "140°F"),
        ('General" °F"', -4, "-4°F"), ('"T = "0" K"', 300, "300K"), ('"°F "0', 140, "140°F"),
        ("0%", 0.25, "25%"), ("%0", 0.25, "25%"), ('0"%"', 25, "25%"), (r"0\%", 25, "25%"),
        ("0_%", 25, "25"), ("0*%", 25, "25"), ("0;0%", 25, "25"), ("0;0%", -0.5, "-50%"),
        ('0%;-0%;"-"', 0, "0%"), ('0;-0;0;@"%"', 25, "25"), ("0%;@", -0.5, "-50%"),
        ("[Red]0%", 0.25, "25%"), ("[>100]0;0%", 140, "140"), ("[>100]0;0%", 0.25, "25%"),
        ('[<1]0%;[<200]0" h";0" d"', 140, "140h"), ('0" ; "%', 0.25, "25%"), ("0", 9.5, "9.5"),
        ('0.0E+0" h"', 140, "140h"), ('# ?/8" in"', 0.25, "0.25in"), ("0.00 [$€-407]", 5, "5"),
        (r'_(* #,##0_);_(* \(#,##0\);_(* "-"_);_(@_)', -5, "-5"), ('0" days"', 5, "5days"),
        ("[h]:mm", 1.5, "36h"), ("[hh]:mm:ss.00", 1.5, "36h"), ("[mm]:ss", 0.25, "6h"),
        ("[m]", 0.25, "360min"), ("mm:ss.0", 1 / 48, "0.5h"), ("h:mm AM/PM", 0.25, "06:00:00"),
        ("[$-409]d-mmm-yy;@", 43831, "2020-01-01 00:00:00"), (";;;", 5, "5"), ("@", 5, "5"),
    ],
)  # fmt: skip
def test_number_formats(code, value, shown):
    """The scale and the unit are those that LibreOffice 7.4 shows."""
    cell = formats.as_shown(value, formats.section_for(value, code), formats.EPOCH)
    described = describe_cell(cell)
    assert described.text + described.unit == shown


@both
def test_formats_give_units_and_shares(make):
    rows = [
        [(w, '0" °F"'), (t, "[h]:mm"), (40, '0" pcs"'), (share, '0.0"%"')]
        for w, t, share in [(140, 0.25, 7.5), (160, 2.5, 0)]
    ]
    assert read(saved(make([["Oven", "Time", "n", "failed"], *rows]))) == (
        ("Oven (°F)",), [6, 60], [40, 40], [3, 0],
    )  # fmt: skip
    assert read(saved(make([["Oven", "Time (min)", "n", "failed"], *rows])))[1] == [360, 3600]


@both
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[5, 1, 40, 1], [(0.05, "0%"), 2, 40, 3]], "row 3.*5 % does not have the unit"),
        ([[1, 1, 40, 5], [2, 2, 40, (0.05, "0%")]], "row 3.*5 % is not a number of devices"),
        ([[1, 1, 40, (5, '0" ppm"')], [2, 2, 40, 3]], "row 2.*not a number of devices"),
        ([[1, (0.25, "h:mm"), 40, 1]], r"row 2.*\[h\]:mm"),
    ],
)
def test_what_looks_different_is_different(make, rows, words):
    with pytest.raises(ValueError, match=words):
        read(saved(make([["humidity", "hours", "n", "failed"], *rows])))


@both
def test_thousands_are_read_as_stored_with_a_notice(make):
    with pytest.warns(osf.ReadWarning, match="row 2: shown in thousands"):
        assert read(saved(make([["hours", "n", "failed"], [(5000, '0,"K"'), 9, 1]])))[1] == [5000]


@both
def test_hidden_rows_and_columns_get_a_notice(make):
    book = make([["temp", "hours", "n", "failed"], [1, 1, 9, 1], [2, 1, 9, 3]])
    if make is new_book:
        book.active.row_dimensions[3].hidden = book.active.column_dimensions["A"].hidden = True
    else:
        book.get_sheet(0).row(2).hidden = book.get_sheet(0).col(0).hidden = True
    with pytest.warns(osf.ReadWarning, match="row 3: hidden.*column 'temp': hidden"):
        assert read(saved(book)) == (("temp",), [1, 1], [9, 9], [1, 3])


@pytest.mark.parametrize(("epoch", "serial"), [(None, 43831), (CALENDAR_MAC_1904, 42369)])
def test_a_date_may_be_a_serial_number(epoch, serial):
    book = new_book([["made", "Test date", "n", "failed"]])
    book.epoch = epoch or book.epoch
    book.active.append([datetime.date(2016, 1, 1), serial, 30, 1])
    assert read(saved(book), time="Test date", since="made")[1] == [4]
    with pytest.raises(ValueError, match="holds dates"):
        read(saved(book), time="Test date")


def test_a_stored_zero_counts_where_other_formulas_have_results():
    def with_results(*results):
        rows = [["hours", "n", "ok", "failed"], [1, 9, 9, "=B2-C2"], [2, 9, 6, "=B3-C3"]]
        stored = iter(results)
        return rewritten(
            saved(new_book(rows)),
            lambda text: re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(stored), text),
        )

    with pytest.warns(osf.ReadWarning, match="row 2: a formula's stored 0"):
        assert read(with_results(0, 3))[3] == [0, 3]
    with pytest.raises(ValueError, match="never calculated"):
        read(with_results(0, 0))


@pytest.mark.parametrize(
    "error", ["#REF!", "#NV", "#¡VALOR!", "#ДЕЛ/0!", "#N/D", "#NOM?", "Err:502"]
)
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("temp,age,n,dead|1,1,9,1|{0},2,9,2|2,3,9,4", {}),
        ("age,n,dead|1,9,1|3,9,4|{0},{0},{0}", {}),
        ("age,n,dead|1,9,1|3,9,4|{0},18,5", {}),
        ("maker,age,n,dead|a,1,9,1|{0},2,9,2|b,3,9,4", {"factor": "maker"}),
        ("maker,age,n,dead|a,1,9,1|{0},2,9,2|b,3,9,4", {"where": "maker=a"}),
        ("age,result|1,{0}|2,dud|3,{0}", {"failed_value": "dud"}),
    ],
)
def test_an_error_value_is_no_level_and_no_comment(text, options, error):
    with pytest.raises(ValueError, match=f"{re.escape(error)}' is a spreadsheet's error"):
        read(text.format(error), **options)


def test_an_error_value_is_no_lot_but_a_comment_is_a_comment():
    with pytest.warns(osf.ReadWarning, match="levels of 'lot' are not compared"):
        read("lot,age,n,dead|a,1,9,1|#REF!,2,9,2|b,3,9,4")
    assert read("age,n,dead|1,9,1|#2,9,2|# retest!|#note|3,9,4")[1] == [1, 3]
    with pytest.raises(ValueError, match="row 3"):
        read("age,n,dead|1,9,1|#XYZ,9,2|3,9,4")

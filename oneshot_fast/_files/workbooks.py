"""A workbook's cells as they look: percent formats, merged cells and formulas."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from oneshot_fast._model.extras import require

Range = tuple[int, int, int, int]  # first and last row, first and last column, from 0
MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
UNCALCULATED = "(an uncalculated formula)"
LITERAL = re.compile(r'"[^"]*"|\\.')


class Percent(float):
    """A number that is shown with a percent sign: 85 for 85%."""


class Worksheet(NamedTuple):
    rows: Callable[[], Iterator[list[Any]]]
    is_visible: bool


def _shown(value: Any, number_format: str | None) -> Any:
    is_percent = number_format and "%" in number_format and "%" in LITERAL.sub("", number_format)
    if is_percent and isinstance(value, int | float) and not isinstance(value, bool):
        return Percent(f"{100 * value:.15g}")
    return value


def _unmerged(rows: Iterator[list[Any]], ranges: list[Range]) -> Iterator[list[Any]]:
    """A merged cell holds for all its rows. Across columns it is a title, and stays one cell."""
    waiting = sorted((each for each in ranges if each[1] > each[0]), reverse=True)
    open_: dict[int, tuple[int, Any]] = {}
    for number, cells in enumerate(rows):
        while waiting and waiting[-1][0] <= number:
            _, last, column, _ = waiting.pop()
            if column < len(cells):
                open_[column] = last, cells[column]
        open_ = {column: held for column, held in open_.items() if held[0] >= number}
        if any(cell not in (None, "") for cell in cells):
            for column, (_, value) in open_.items():
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        yield cells


def new_workbook(content: bytes) -> dict[str, Worksheet]:
    openpyxl = require("openpyxl", "files", "reading an Excel workbook")
    archive = zipfile.ZipFile(io.BytesIO(content))

    def load(values: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the stated size can be wrong
        return book

    book = load(values=True)
    has_percent = "xl/styles.xml" in archive.namelist() and re.search(
        rb"%|numFmtId=[\"'](9|10)[\"']", archive.read("xl/styles.xml")
    )
    # Programs that cannot calculate store 0 for a formula, and ask Excel to do so on opening.
    settings = (archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
    is_stale = any(re.search(rb"fullCalcOnLoad=[\"'](1|true)", each) for each in settings)

    def values(sheet: Any) -> Iterator[list[Any]]:
        if not has_percent:  # speed
            return map(list, sheet.iter_rows(values_only=True))
        return ([_shown(c.value, c.number_format) for c in row] for row in sheet.iter_rows())

    def checked(sheet: Any) -> Iterator[list[Any]]:
        formulas = load(values=False)[sheet.title].iter_rows()
        for stored, written in zip(sheet.iter_rows(), formulas, strict=True):
            cells = [_shown(cell.value, cell.number_format) for cell in stored]
            for j, cell in enumerate(written):
                is_absent = cells[j] is None and stored[j].data_type == "n"  # not the result ""
                if cell.data_type == "f" and (is_absent or (is_stale and cells[j] == 0)):
                    cells[j] = UNCALCULATED
            yield cells

    def rows(sheet: Any) -> Iterator[list[Any]]:
        text = archive.read(sheet._worksheet_path)
        bounds = (openpyxl.utils.range_boundaries(ref.decode()) for ref in MERGED.findall(text))
        ranges = [(top - 1, bottom - 1, left - 1, right - 1) for left, top, right, bottom in bounds]
        return _unmerged(checked(sheet) if FORMULA.search(text) else values(sheet), ranges)

    return {
        x.title: Worksheet(partial(rows, x), x.sheet_state == "visible") for x in book.worksheets
    }


def old_workbook(content: bytes) -> dict[str, Worksheet]:
    xlrd = require("xlrd", "files", "reading an .xls workbook")
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def value(cell: Any) -> Any:
        """Dates, truth values and errors are all stored as numbers."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _shown(cell.value, form and form.format_str)
        kinds = {xlrd.XL_CELL_BOOLEAN: bool(cell.value), xlrd.XL_CELL_ERROR: "#ERROR"}
        return kinds.get(cell.ctype, cell.value)

    def rows(sheet: Any) -> Iterator[list[Any]]:
        ranges = [(a, b - 1, c, d - 1) for a, b, c, d in sheet.merged_cells]
        return _unmerged((list(map(value, row)) for row in sheet.get_rows()), ranges)

    return {x.name: Worksheet(partial(rows, x), x.visibility == 0) for x in book.sheets()}

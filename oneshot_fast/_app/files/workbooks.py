"""A workbook's cells as they look: number formats, merged and hidden cells, and formulas.

A format that shows thousands or millions gives the stored number, with a notice. A formula gives
its stored result: one with none is refused, and so is a sheet whose results are all 0 in a workbook
that asks to be calculated again.

python-calamine would be faster, but it gives no number formats, hidden rows or formulas. So it
would read 140 °F as 140, 40% as 0.4, and a formula that was never calculated as 0.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any

from oneshot_fast._app.files import formats
from oneshot_fast._app.files.cells import UNCALCULATED, Cell, Row
from oneshot_fast._app.files.sheets import (
    MAX_COLUMNS,
    MAX_SHEET_ROWS,
    Marks,
    Sheet,
    as_cell,
    check_size,
)
from oneshot_fast._library.support.extras import require

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DAMAGED = "the file is not an Excel workbook, or is damaged or encrypted"
IS_HIDDEN = "hidden in the workbook, but read"
IS_SCALED = "shown in thousands or millions, but read as stored"
IS_ZERO = "a formula's stored 0 is read, although the workbook asks to be calculated again"

# openpyxl's streaming reader does not give these, so they are found in a sheet's XML.
MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*<(?:\w+:)?v>(?!0(?:\.0*)?<|<)")
HIDDEN = re.compile(rb"\s(?:hidden=[\"'](?:1|true)|(?:ht|width)=[\"']0(?:\.0*)?[\"'])")
LINE = re.compile(rb"<(?:\w+:)?(row|col)(\s[^>]*)?/?>")
# Strict Open XML has the same elements under other namespaces, and openpyxl knows only the usual.
STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"

Merged = tuple[int, int, int]  # the first and last row, from 1, and the first column, from 0
Values = Iterator[list[Cell]]


def _shown(value: Any, code: str | None, epoch: datetime, marks: Marks, row: int) -> Cell:
    """Return a stored value as its number format shows it."""
    if type(value) not in (int, float) or code in (None, "General"):
        return as_cell(value)
    section = formats.section_for(value, code)
    if section.kind == "thousands":
        marks.rows.setdefault(IS_SCALED, set()).add(row)
    return formats.as_shown(value, section, epoch)


def _laid_out(rows: Values, merged: list[Merged], hidden: set[int], marks: Marks) -> Iterator[Row]:
    """Yield the rows, with a merged cell in each of its own. Across columns it stays one cell."""
    waiting = sorted((each for each in merged if each[1] > each[0]), reverse=True)
    held: dict[int, tuple[int, Cell]] = {}  # by its column: a merged cell's last row and value
    try:
        for number, cells in enumerate(rows, 1):
            if number > MAX_SHEET_ROWS or len(cells) > 16 * MAX_COLUMNS:
                raise ValueError("a sheet is over the size limit")
            while waiting and waiting[-1][0] <= number:
                _, last, column = waiting.pop()
                held[column] = last, cells[column] if column < len(cells) else ""
            held = {column: each for column, each in held.items() if each[0] >= number}
            if any(cell != "" for cell in cells):
                for column, (_, value) in held.items():
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = value
                if number in hidden:
                    marks.rows.setdefault(IS_HIDDEN, set()).add(number)
            yield number, cells
    except Exception as error:  # the parsers raise many kinds for damaged files
        raise ValueError(f"{DAMAGED} ({error})") from None


def _hidden_rows(xml: bytes, marks: Marks) -> set[int]:
    """Return the numbers of a sheet's hidden rows, and mark its hidden columns."""
    hidden: set[int] = set()
    if not HIDDEN.search(xml):
        return hidden
    number = 0
    for tag, attributes in LINE.findall(xml):
        numbers = dict(re.findall(rb"\s(r|min|max)=[\"'](\d{1,9})", attributes))
        if tag == b"row":
            number = int(numbers.get(b"r", number + 1))
            if HIDDEN.search(attributes):
                hidden.add(number)
        elif HIDDEN.search(attributes):
            first, last = (min(int(numbers.get(end, 1)), 2**14) for end in (b"min", b"max"))
            marks.hidden_columns.update(range(first - 1, last))
    return hidden


def _load(archive: zipfile.ZipFile, has_results: bool) -> Any:
    """Open a workbook with openpyxl, with its formulas or with their results."""
    openpyxl = require("openpyxl", "files", "reading an Excel workbook")
    content = archive.fp
    if any(STRICT.search(archive.read(x)) for x in archive.namelist() if x == "_rels/.rels"):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as usual:
            for part in archive.namelist():
                usual.writestr(part, STRICT.sub(USUAL, archive.read(part)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(content, read_only=True, data_only=has_results)
    book._date_formats = set()  # numbers come as they are stored, for formats.py to judge
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size can be wrong
    return book


def _new_values(archive: zipfile.ZipFile, sheet: Any, xml: bytes, marks: Marks) -> Values:
    """Yield each row of an .xlsx sheet as it is shown, and judge the results of its formulas."""
    book, parts = sheet.parent, archive.namelist()
    formulas = None
    if FORMULA.search(xml):
        formulas = _load(archive, has_results=False)[sheet.title].iter_rows()
    # Programs that cannot calculate store 0 for every formula, and ask Excel to do so on opening.
    # Only Excel writes a chain of calculations.
    settings = b"".join(archive.read(part) for part in parts if part.endswith("workbook.xml"))
    is_stale = re.search(rb"fullCalcOnLoad=[\"'](1|true)", settings) and not any(
        part.endswith("calcChain.xml") for part in parts
    )
    has_results = formulas is not None and RESULT.search(xml)
    codes: dict[int, str] = {}  # speed: each style's format is looked up once
    for number, stored in enumerate(sheet.iter_rows(), 1):
        cells = []
        for cell in stored:
            style = getattr(cell, "_style_id", -1)  # an empty cell has none
            if style not in codes:
                is_date = style >= 0 and cell.style_array.numFmtId in formats.LOCAL_DATES
                codes[style] = "yyyy-mm-dd" if is_date else cell.number_format
            cells.append(_shown(cell.value, codes[style], book.epoch, marks, number))
        written = next(formulas) if formulas else []
        for j in [j for j, x in enumerate(written) if x.data_type == "f"]:
            is_doubtful = is_stale and stored[j].value == 0
            if stored[j].data_type != "n":  # text, such as the result ""
                continue
            if stored[j].value is None or (is_doubtful and not has_results):
                cells[j] = UNCALCULATED
            elif is_doubtful:
                marks.rows.setdefault(IS_ZERO, set()).add(number)
        yield cells


def _new_rows(archive: zipfile.ZipFile, sheet: Any, marks: Marks) -> Iterator[Row]:
    """Return the rows of an .xlsx sheet."""
    utils = require("openpyxl.utils", "files", "reading an Excel workbook")
    try:
        xml = archive.read(sheet._worksheet_path)
        bounds = [utils.range_boundaries(cells.decode()) for cells in MERGED.findall(xml)]
    except Exception as error:
        raise ValueError(f"{DAMAGED} ({error})") from None
    merged = [(top, bottom, left - 1) for left, top, _, bottom in bounds]
    values = _new_values(archive, sheet, xml, marks)
    return _laid_out(values, merged, _hidden_rows(xml, marks), marks)


def _old_cell(cell: Any, book: Any, epoch: datetime, marks: Marks, row: int) -> Cell:
    """Return a cell of an .xls sheet, where dates, truth values and errors are all numbers."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    code = form.format_str if form else None
    if cell.ctype == xlrd.XL_CELL_DATE and not code:
        code = "yyyy-mm-dd"
    return _shown(cell.value, code, epoch, marks, row)


def _old_rows(sheet: Any, epoch: datetime, marks: Marks) -> Iterator[Row]:
    """Return the rows of an .xls sheet."""
    merged = [(top + 1, below, left) for top, below, left, _ in sheet.merged_cells]
    hidden = {i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden}
    marks.hidden_columns.update(j for j, column in sheet.colinfo_map.items() if column.hidden)
    values = (
        [_old_cell(cell, sheet.book, epoch, marks, number) for cell in row]
        for number, row in enumerate(sheet.get_rows(), 1)
    )
    return _laid_out(values, merged, hidden, marks)


def worksheets(content: bytes, chosen: str | None) -> list[Sheet]:
    """Return the worksheet that was chosen, or else all those that are visible."""
    unpacked, found = 0, {}
    try:
        if content.startswith(OLD_EXCEL):
            book = require("xlrd", "files", "reading an .xls workbook").open_workbook(
                file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
            )
            epoch = datetime(1904, 1, 1) if book.datemode else formats.EPOCH
            for sheet in book.sheets():
                found[sheet.name] = partial(_old_rows, sheet, epoch), sheet.visibility == 0
        else:
            archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile never yields more than a member's stated size, so this sum is a true bound.
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(unpacked, "the unpacked workbook")
            book = _load(archive, has_results=True)
            epoch = book.epoch
            for sheet in book.worksheets:
                is_visible = sheet.sheet_state == "visible"
                found[sheet.title] = partial(_new_rows, archive, sheet), is_visible
    except ImportError:
        raise
    except Exception as error:
        check_size(unpacked, "the unpacked workbook")  # which is no damage
        raise ValueError(f"{DAMAGED} ({error})") from None
    if chosen is not None and chosen not in found:
        raise ValueError(f"there is no sheet {chosen!r}; the sheets are {', '.join(found)}")
    return [
        Sheet(rows, f"workbook, sheet {name!r}", name, epoch=epoch)
        for name, (rows, is_visible) in found.items()
        if name == chosen or (chosen is None and is_visible)
    ]

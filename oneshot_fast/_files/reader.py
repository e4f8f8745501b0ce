"""Reading test results from a file."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._files import sources
from oneshot_fast._files.columns import is_blank
from oneshot_fast._files.grid import grid_columns, read_grid
from oneshot_fast._files.header import OUTCOMES, roles_present
from oneshot_fast._files.listing import read_listing
from oneshot_fast._files.options import Notes, Options, Reading
from oneshot_fast._files.sources import Row, Sheet, Source
from oneshot_fast._model import checks
from oneshot_fast._model.data import Data

LAYOUTS = ("auto", "rows", "grid")
HEADER_WITHIN = 100  # rows
WEAK, GRID, PARTIAL, COMPLETE = range(4)  # how much a row looks like the header


class ReadWarning(UserWarning):
    """`read` left something out, or took a column of unfamiliar name as a stress.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", osf.ReadWarning)  # insist on explicit options
    """


class _Header(NamedTuple):
    rank: tuple[int, int]
    row: Row
    sheet: Sheet


def _rank(row: Row, options: Options) -> tuple[int, int]:
    cells = row[1]
    if len(cells) > sources.MAX_COLUMNS:
        raise ValueError(f"row {row[0]} has more columns than the limit of {sources.MAX_COLUMNS}")
    roles = roles_present(cells, options) if options.layout != "grid" else set()
    if "time" in roles and roles & OUTCOMES:
        return COMPLETE, len(roles)
    if len(roles) > 1:
        return PARTIAL, len(roles)
    times = grid_columns(cells) if options.layout != "rows" else []
    if len(times) > 1 or (times and isinstance(options.tested, int)):
        return GRID, min(len(times), 2)
    return WEAK, len(roles) + (sum(not is_blank(cell) for cell in cells) > 1)


def _headers(sheet: Sheet, options: Options) -> Iterator[_Header]:
    for number, cells in islice(sheet.rows(), HEADER_WITHIN):
        while len(cells) > sources.MAX_COLUMNS and is_blank(cells[-1]):
            cells.pop()
        # Titles split at spaces look like anything, so only a full header counts there.
        rank = _rank((number, cells), options)
        if sheet.delimiter != " " or options.delimiter or rank[0] == COMPLETE:
            yield _Header(rank, (number, cells), sheet)


def _find_header(sheets: list[Sheet], options: Options) -> _Header:
    found: list[_Header] = []
    errors = []
    for sheet in sheets:
        if sheet.delimiter == " " and any(each.rank[0] > WEAK for each in found):
            break
        try:
            found += sorted(_headers(sheet, options), key=lambda h: h.rank, reverse=True)[:1]
        except ValueError as error:  # perhaps only under the wrong delimiter
            errors.append(error)
    best = max(found, key=lambda each: each.rank, default=None)
    if errors and (best is None or best.rank[0] < COMPLETE or best.sheet.name):
        raise errors[0]
    if best is None:
        raise ValueError("no header row was found, such as stress,time,tested,failed")
    rivals = [h.sheet.name for h in found if h.sheet.name and h.rank[0] == best.rank[0] > WEAK]
    if len(rivals) > 1:
        raise ValueError(f"sheets {', '.join(map(repr, rivals))} each hold data: give --sheet")
    return best


def read_with_notes(source: Source, options: Options) -> Reading:
    checks.option("layout", options.layout, LAYOUTS)
    if options.decimal is not None:
        checks.option("decimal", options.decimal, (".", ","))
    if not isinstance(options.tested, str | None):
        options.tested = checks.whole("tested", options.tested, 1, MAX_TESTED)
    content = sources.load(source)
    sheets = sources.sheets_of(content, options.sheet, options.encoding, options.delimiter)
    del content
    rank, header, sheet = _find_header(sheets, options)
    if options.layout == "grid" and rank[0] != GRID:
        raise ValueError("no row of times was found to head the grid")
    notes = Notes()
    notes.add(f"{sheet.description}, header in row {header[0]}")
    rows = (row for row in sheet.rows() if row[0] > header[0])
    layout = read_grid if rank[0] == GRID else read_listing
    return Reading(layout(header, rows, sheet.delimiter, options, notes), notes)


def read(
    path: Source,
    *,
    time: str | None = None,
    tested: str | int | None = None,
    failed: str | None = None,
    survived: str | None = None,
    result: str | None = None,
    failed_value: str | int | None = None,
    stress: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] = (),
    layout: str = "auto",
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Data:
    """Read test results from CSV, TSV or an Excel workbook.

    Columns are found by their usual names. Whatever is left out, or taken as a stress without
    a usual name, is reported in a `ReadWarning`. Errors name the command line's options, which
    are these keywords.

    Parameters
    ----------
    path : path or file object
        "-" is standard input.
    time, failed, survived, result : str, optional
        Column names. `result` holds one device's pass or fail.
    tested : str or int, optional
        A column name, or the number of devices in every cell, which a grid needs.
    failed_value : str or int, optional
        The value that marks a failed device.
    stress : str or sequence of str, optional
        The stress columns; an empty sequence for none.
    ignore : str or sequence of str
        Columns to leave out.
    layout : {"auto", "rows", "grid"}
    sheet, encoding, delimiter, decimal : str, optional
        Detected by default. `decimal` is "." or ",".

    Examples
    --------
    >>> import io
    >>> osf.read(io.StringIO("Temp (°C);Time [h];Tested;Failures\\n35;9,5;10;3\\n55;9,5;10;6")).time
    array([9.5, 9.5])
    """
    stresses = [stress] if isinstance(stress, str) else stress
    ignored = [ignore] if isinstance(ignore, str) else ignore
    options = Options(
        time, tested, failed, survived, result, failed_value, stresses, ignored, layout, sheet,
        encoding, delimiter, decimal,
    )  # fmt: skip
    reading = read_with_notes(path, options)
    if reading.notes.guesses:
        warnings.warn("; ".join(reading.notes.guesses), ReadWarning, stacklevel=2)
    return reading.data

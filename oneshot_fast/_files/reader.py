"""Reading test results from a file."""

import hashlib
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._files import sources
from oneshot_fast._files.columns import is_blank, split_quantity
from oneshot_fast._files.grid import grid_columns, read_grid
from oneshot_fast._files.header import OUTCOMES, roles_present
from oneshot_fast._files.listing import read_listing
from oneshot_fast._files.options import Notes, Options, Where
from oneshot_fast._files.sources import Cell, Row, Sheet, Source
from oneshot_fast._files.vocabulary import role_of
from oneshot_fast._model import checks
from oneshot_fast._model.data import Data
from oneshot_fast._model.origin import Origin

LAYOUTS = ("auto", "rows", "grid")
HEADER_WITHIN = 100  # rows
WEAK, GRID, PARTIAL, COMPLETE = range(4)  # how much a row looks like the header


class ReadWarning(UserWarning):
    """`read` left something out, or assumed something about a column.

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
    if isinstance(options.time, float):
        times = []
    if len(times) > 1 or (times and isinstance(options.tested, int)):
        return GRID, min(len(times), 2)
    return WEAK, len(roles) + (sum(not is_blank(cell) for cell in cells) > 1)


def _is_under_names(cells: list[Cell], names: list[Cell]) -> bool:
    """Whether a row that could head a grid is rather a row of data, under a name for each cell."""
    times = grid_columns(cells)
    above = {names[j] for j in times if j < len(names) and not is_blank(names[j])}
    corner = cells[times[0] - 1]
    return len(above) == len(times) and not is_blank(corner) and role_of(corner) != "stress"


def _headers(sheet: Sheet, options: Options) -> Iterator[_Header]:
    names: list[Cell] = []
    for number, cells in islice(sheet.rows(), HEADER_WITHIN):
        while len(cells) > sources.MAX_COLUMNS and is_blank(cells[-1]):
            cells.pop()
        # Titles split at spaces look like anything, so only a full header counts there.
        rank = _rank((number, cells), options)
        if rank[0] == GRID and options.layout != "grid" and _is_under_names(cells, names):
            continue
        if len(cells) >= len(names) and not any(map(split_quantity, cells)):
            names = cells if any(not is_blank(cell) for cell in cells) else names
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


def read_quietly(source: Source, options: Options) -> Data:
    checks.option("layout", options.layout, LAYOUTS)
    if options.decimal is not None:
        checks.option("decimal", options.decimal, (".", ","))
    if not isinstance(options.tested, str | None):
        options.tested = checks.whole("tested", options.tested, 1, MAX_TESTED)
    if not isinstance(options.time, str | None):
        time = checks.numeric("time", options.time)
        if time.ndim or not 0 < time < math.inf:
            raise ValueError(f"time must be a column's name or one positive number, not {time}")
        options.time = float(time)
    content = sources.load(source)
    checksum = hashlib.sha256(content).hexdigest()
    sheets = sources.sheets_of(content, options.sheet, options.encoding, options.delimiter)
    del content
    rank, header, sheet = _find_header(sheets, options)
    if options.layout == "grid" and rank[0] != GRID:
        raise ValueError("no row of times was found to head the grid")
    notes = Notes()
    notes.add("layout", f"{sheet.description}, header in row {header[0]}")
    rows = (row for row in sheet.rows() if row[0] > header[0])
    layout = read_grid if rank[0] == GRID else read_listing
    data, groupings = layout(header, rows, sheet.delimiter, options, notes)
    name = os.path.basename(source) if isinstance(source, str | os.PathLike) else ""
    origin = Origin(
        "standard input" if source == "-" else name, checksum, notes.unit, tuple(notes.notices),
        notes.columns, groupings,
    )  # fmt: skip
    data._keep(_read_from=origin)
    return data


def read(
    path: Source,
    *,
    time: str | float | None = None,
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
    since: str | None = None,
    factor: str | Sequence[str] = (),
    where: Where = (),
    skip_missing: bool = False,
    independent: bool = False,
) -> Data:
    """Read test results from CSV, TSV or an Excel workbook.

    Columns are found by their usual names. Whatever is left out or assumed is reported in a
    `ReadWarning`. Errors name the command line's options, which are these keywords. The data
    remember the file's unit of time, lots and checksum for `analyse`.

    Parameters
    ----------
    path : path or file object
        "-" is standard input.
    time : str or float, optional
        A column name, or one time for every row.
    failed, survived, result : str, optional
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
    since : str, optional
        A column of dates. Ages run from it to the dates in `time`, in years.
    factor : str or sequence of str
        Columns that hold levels, not amounts.
    where : mapping, str or sequence of str
        Keep only some rows: ``{"maker": "Acme"}``, ``"maker=Acme"`` or ``"dose!=0"``.
    skip_missing : bool
        Leave out rows with a missing value.
    independent : bool
        Each row used fresh devices, although the table looks like repeated read-outs.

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
        encoding, delimiter, decimal, since, [factor] if isinstance(factor, str) else factor,
        where or (), checks.flag("skip_missing", skip_missing),
        checks.flag("independent", independent),
    )  # fmt: skip
    data = read_quietly(path, options)
    if guesses := [notice.text for notice in data._origin.notices if notice.is_guess]:
        warnings.warn("; ".join(guesses), ReadWarning, stacklevel=2)
    return data

"""Reading test results from a file: the steps, in their order."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from oneshot_fast._app.files import (
    advice,
    body,
    counts,
    grids,
    header,
    listing,
    roles,
    shots,
    stops,
)
from oneshot_fast._app.files.cells import describe_cell
from oneshot_fast._app.files.censoring import settle_censoring
from oneshot_fast._app.files.columns import MADE, constant
from oneshot_fast._app.files.explaining import explain
from oneshot_fast._app.files.following import follow_over_gaps
from oneshot_fast._app.files.groupings import Reading, groupings
from oneshot_fast._app.files.layouts import LAYOUTS, supplied
from oneshot_fast._app.files.options import Options, Unclear, Where
from oneshot_fast._app.files.series import KINDS
from oneshot_fast._app.files.sheets import Sheet
from oneshot_fast._app.files.sources import Source, sheets_of
from oneshot_fast._app.files.table import AGES, CELL, LEFT_OUT, SIZES, Table
from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.origin import Origin
from oneshot_fast._library.data.shots import Shots
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.warning import warn

LAYOUT_CHOICES = ("auto", "rows", "grid", "lives")


class ReadWarning(UserWarning):
    """`read` left something out, assumed something about a column, or sees another reading.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", osf.ReadWarning)  # insist on explicit options
    """


def _check_options(options: Options) -> None:
    """Refuse options that no file could meet, and make numbers plain."""
    checks.option("layout", options.layout, LAYOUT_CHOICES)
    if options.readouts is not None:
        checks.option("readouts", options.readouts, KINDS)
    kinds = {
        "--readouts": options.readouts,
        "--independent": options.independent,
        "--layout lives": options.layout == "lives",
    }
    given = [flag for flag, value in kinds.items() if value]
    if len(given) > 1:
        raise ValueError(f"{given[0]} and {given[1]} contradict each other: give one")
    if options.decimal is not None:
        checks.option("decimal", options.decimal, (".", ","))
    if not isinstance(options.tested, str | None):
        options.tested = checks.whole("tested", options.tested, 1, MAX_TESTED)
    if not isinstance(options.time, str | None):
        time = checks.numeric("time", options.time)
        if time.ndim or not 0 < time < math.inf:
            raise ValueError(f"time must be a column's name or one positive number, not {time}")
        options.time = float(time)


def _labels_aside(table: Table) -> set[int]:
    """Return the places of the labels that cannot matter to which rows are data.

    The first column can, since that is where "Total" usually stands.
    """
    filtered = [table.called(name) for name, _ in table.options.conditions()]
    return {
        column.place
        for column in table.having(*LEFT_OUT)
        if column.place and column not in filtered
        if not (table.options.readouts and "identity" in column.name.says)
    }


def _as_listing(sheets: list[Sheet], options: Options) -> Table:
    """Return a table of the rows of data, whose columns are described and have their roles."""
    rank, line, sheet = header.find_header(sheets, options)
    table = Table(roles.named_columns(line.values, options), options, sheet, line.number)
    table.has_header = line.filled > 0
    where = f", header in row {line.number}" if line.number > 0 else ""
    table.notes.add("layout", sheet.description + (where if table.has_header else ", no header"))
    roles.apply_options(table)
    rows = sheet.rows(sheet.marks)
    if rank[0] == header.GRID:
        above = dict(takewhile(lambda row: row[0] < line.number, rows))  # this uses up the header
        body.collect(table, rows, set())
        title = list(map(describe_cell, above.get(line.number - 1, [])))
        grids.make_listing(table, line.values, title)
    else:
        roles.settle_by_names(table)
        aside = _labels_aside(table)
        body.collect(table, (row for row in rows if row[0] > line.number), aside)
        roles.settle_by_values(table)
        keys, numbers = table.having(*AGES), table.having(*SIZES, "failed", "survived")
        body.keep_data(table, body.data_rows(table, keys, numbers, aside))
        if not options.is_sensitivity:
            settle_censoring(table)
        roles.settle_the_rest(table)
        if options.is_sensitivity:
            shots.settle_roles(table)
    for role, value in (("time", options.time), ("tested", options.tested)):
        if isinstance(value, int | float):
            table.columns.append(constant(role, value, table.columns[0].row_numbers))
    return table


def _read_table(table: Table) -> Reading:
    """Return what a listing holds, by the first layout that it has."""
    table.form = CELL if table.is_grid else counts.form_of(table)
    if not any(layout.needs <= supplied(table) for layout in LAYOUTS):
        raise advice.ask_for_roles(table)
    if table.options.is_sensitivity:
        shots.keep_shots(table)
    elif not table.is_grid:
        body.settle_missing(table)
    listing.read_rows(table)
    table.gaps = follow_over_gaps(table)
    layout = next(x for x in LAYOUTS if x.needs <= supplied(table) and x.is_recognised(table))
    stops.check(table, layout.kind)
    listing.leave_out_constants(table, "constant")
    return layout.read(table)


def _read(source: Source, options: Options) -> tuple[Data | Shots, Origin]:
    """Return what a source holds, and how it was understood."""
    _check_options(options)
    sheets, checksum = sheets_of(source, options)
    try:
        table = _as_listing(sheets, options)
        result, split = _read_table(table)
    except Unclear as error:
        if error.suggestion and not _reads_plainly(sheets, options, error):
            error.suggestion = {}
        raise
    found = groupings(table, split)
    explain(table)
    name = ""
    if isinstance(source, str | os.PathLike):
        name = "standard input" if source == "-" else os.path.basename(source)
    places = {
        x.title: x.place for x in table.columns if x.title in table.rows.stress and x.place != MADE
    }
    notes = table.notes
    return result, Origin(
        name, checksum, notes.unit, tuple(notes.notices), notes.columns, found, places
    )


def _reads_plainly(sheets: list[Sheet], options: Options, error: Unclear) -> bool:
    """Return whether an error's suggestion repeats no option, and leaves no stop and no doubt."""
    changes: dict[str, Any] = dict(error.suggestion)
    given = [option for option in changes if getattr(options, option) not in (None, (), [])]
    if set(given) - {"ignore"}:
        return False
    changes["ignore"] = [*options.ignore, *changes.get("ignore", ())]
    try:
        table = _as_listing(sheets, replace(options, **changes))
        _read_table(table)
    except ValueError:
        return False
    return all(notice.kind != "other reading" for notice in table.notes.notices)


def read_quietly(source: Source, options: Options) -> Data:
    """Return a file's data, which remember their notices, and give no warning."""
    data, origin = _read(source, options)
    assert isinstance(data, Data)
    data._keep(_read_from=origin)
    return data


def read_test(source: Source, options: Options) -> Shots:
    """Return a file's sensitivity test, or raise Empty if no shot has been recorded."""
    options = replace(options, is_sensitivity=True, layout="rows", stress=options.stress or ())
    test, origin = _read(source, options)
    assert isinstance(test, Shots)
    return replace(test, origin=origin)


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
    readouts: str | None = None,
    group: str | Sequence[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    inspections: Sequence[float] | None = None,
) -> Data:
    """Read test results from CSV, TSV, an Excel workbook or a DataFrame.

    Columns are found by their usual names. Whatever is left out or assumed is reported in a
    `ReadWarning`. Errors name the command line's options, which are these keywords. Wherever a
    column's name goes, so does its place, as "#3". The data remember the file's unit of time, lots
    and checksum for `analyse`.

    Parameters
    ----------
    path : path, file object, or pandas or polars DataFrame
        "-" is standard input. Messages number a DataFrame's rows from 0.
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
    layout : {"auto", "rows", "grid", "lives"}
        In "lives", a failure's time is exact, or follows the last inspection in `start`.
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
        Each device was inspected once, although the table looks like read-outs or failure times.
    readouts : {"at-risk", "new", "cumulative"}, optional
        The same devices were inspected again. Each row has the number still on test, or the group's
        size with its new failures, or with all its failures so far.
    group : str or sequence of str, optional
        The columns that tell groups of such devices apart; an empty sequence if all are one group.
        By default each stress level is a group.
    start, end : str, optional
        The columns of the ages between which devices failed. An open end marks survivors.
    inspections : sequence of float, optional
        For such a list of intervals, the ages at which every device was looked at.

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
        checks.flag("independent", independent), readouts,
        [group] if isinstance(group, str) else group, start, end, inspections,
    )  # fmt: skip
    try:
        data = read_quietly(path, options)
    except Unclear as error:
        raise ValueError(error.with_suggestion()) from None
    guesses = [notice.text for notice in data._origin.notices if notice.is_guess]
    if guesses:
        warn("; ".join(guesses), ReadWarning)
    return data

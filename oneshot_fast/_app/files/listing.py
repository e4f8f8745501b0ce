"""A listing's rows as numbers: their ages, stresses, devices and failures."""

import re
from dataclasses import replace

import numpy as np

from oneshot_fast._app.files import counts, dates, evidence
from oneshot_fast._app.files.cells import BAND, UNDER, Holds
from oneshot_fast._app.files.columns import MADE, Column, decimal_mark
from oneshot_fast._app.files.names import key_of
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.responses import sensitivity_role
from oneshot_fast._app.files.table import (
    CELL,
    DEVICE,
    LIKE_RESULTS,
    OUTCOMES,
    SINGLE_ROLES,
    SIZES,
    STRESSES,
    Table,
)
from oneshot_fast._library.data.labels import Factor, values_of
from oneshot_fast._library.data.quantities import temperature_unit
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support.arrays import Counts, Floats

SHOTS_AS = {
    CELL: "counts at each level",
    DEVICE: "a row for each shot",
    LIKE_RESULTS: f"a row for each {LIKE_RESULTS}",
}


def _settle_decimal(table: Table) -> None:
    """Read the numbers of every column with one decimal mark."""
    used = [x for x in table.having(*SINGLE_ROLES, *STRESSES) if x.role != "factor"]
    decimal = table.options.decimal or decimal_mark(used, table.sheet.delimiter)
    table.columns = [replace(column, decimal=decimal) for column in table.columns]


def _split_bands(table: Table, time: Column) -> None:
    """Make two ends of a column of bands such as 5-9."""
    is_open = time.holds(Holds.OPEN_BAND)
    if is_open.any():
        rows = table.rows_called(is_open)
        time.refuse(
            is_open,
            "is an open band, which has no midpoint: give it an end, or use --where to leave out "
            f"{is_open.sum()} of {len(is_open)} rows ({rows})",
        )
    name = replace(time.name, says=time.name.says | {"band"})
    bands = time.rewritten(UNDER, r"0-\1\2")
    for role, part in (("start", r"\1\3"), ("end", r"\2\3")):
        table.columns.append(replace(bands.rewritten(BAND, part), role=role, name=name, place=MADE))
    time.role = "bands"


def _ages(table: Table) -> tuple[Floats | None, Floats]:
    """Return each row's start, if it has one, and its last age: its start if its end is open."""
    since, start, last = table.one("since"), table.one("start"), table.having("time", "end")[0]
    has_dates = dates.holds_dates(last)
    has_years = re.search(r"(?i)\byear\b", last.header) and dates.holds_years(last)
    if since:
        table.notes.unit = "years"
        time = dates.years_between(table, since, last)
    elif has_dates and start:
        raise Unclear(
            f"{start.header!r} and {last.header!r} hold dates: name the one that ages count from "
            "with --since, and the other with --time",
            {"time": last.reference, "since": start.reference},
        )
    elif has_dates or has_years:
        raise Unclear(
            f"column {last.header!r} holds {'dates' if has_dates else 'calendar years'}, not ages: "
            f"name the column that ages count from with --since. {table.shown()}"
        )
    else:
        table.notes.unit = last.unit or last.name.time_unit
        time = last.ages(np.inf if last.role == "end" else None)
    if start is None:
        return None, time
    is_unknown = start.holds(Holds.OPEN) & (time == np.inf)
    if is_unknown.any():
        last.refuse(is_unknown, f"and {start.header!r} are both open")
    starts = start.ages(0.0)
    return starts, np.where(time < np.inf, time, starts)


def _stresses(table: Table) -> dict[str, Floats | Factor]:
    """Return each stress's values by its name in the model, those that were asked for first."""
    asked = [] if table.is_grid else list(map(table.called, table.options.stress or ()))
    found: dict[str, Floats | Factor] = {}
    headers = set()
    for column in dict.fromkeys([*asked, *table.having(*STRESSES)]):
        own, named = temperature_unit(column.unit), temperature_unit(column.name.text)
        if own and named and own != named:
            column.refuse(column.codes >= 0, f"is in {own}, but the header says {named}")
        column.title = column.name.text
        if own in ("K", "°F") and not named:
            column.title += f" ({own})"
        is_corner = table.is_grid and column.title == f"column {column.place + 1}"
        if is_corner or key_of(column.title) == "stress":
            column.title = "stress"
        if column.title in found or (column.header in headers and not column.is_chosen):
            raise Unclear(
                f"two columns are called {column.header!r}: leave one out with --ignore, or name "
                f"both by their places with --stress. {table.shown()}"
            )
        headers.add(column.header)
        if column.role == "factor":
            found[column.title] = column.factor()
        else:
            advice = " (if the column is not an amount, use --factor or --ignore)"
            found[column.title] = column.numbers(advice)
    return found


def _results(table: Table) -> tuple[Counts, Counts]:
    """Return each row's numbers tested and failed."""
    size, end = table.one(*SIZES), table.one("end")
    outcomes = [column for role in OUTCOMES for column in table.having(role)]
    tested = size.counts() if size else np.ones(len(table.columns[0].codes), dtype=np.int64)
    if table.form == CELL:
        is_read = ~outcomes[0].holds(Holds.MISSING)  # a grid's entry with no value has no devices
        sizes = tested[is_read] if size else None
        tested, failed = np.zeros((2, len(is_read)), dtype=np.int64)
        read = [column.keep(is_read) for column in outcomes]
        tested[is_read], failed[is_read] = counts.cell_counts(table, read, sizes)
        return tested, failed
    if outcomes:
        return tested, tested * counts.single_results(table, outcomes[0])
    if end:
        return tested, tested * ~end.holds(Holds.OPEN)
    return tested, tested.copy()


def _find_counts(table: Table) -> None:
    """Take the one column that must count each interval's devices, whatever its name."""
    found = [x for x in table.having("unknown") if evidence.is_tally_of_intervals(table, x)]
    if len(found) > 1:
        raise Unclear(
            f"{' and '.join(repr(x.header) for x in found)} could each say how many devices a row "
            f"stands for: name it with --tested, and any failures among them with --failed. "
            + table.shown()
        )
    if found:
        column, rows = found[0], table.rows
        column.role, table.form = "frequency", LIKE_RESULTS
        del rows.stress[column.title]
        tested = column.counts()
        table.rows = rows._replace(tested=tested, failed=tested * rows.failed)
        text = f"{column.header!r} is taken as the number of devices in each row"
        if evidence.may_be_single_devices(table):
            table.notes.add("other reading", f"{text}. If it is an amount, name it with --stress")
        else:
            table.notes.add("assumed", text, is_guess=True)


def _leave_out_the_rest(table: Table) -> None:
    """Take out of the rows those columns of numbers that turn out to be no stress."""
    for column in reversed(table.having("unknown")):
        if np.ptp(column.amounts) == 0:
            continue
        if evidence.follows_from_counts(table, column):
            column.role = "derived"
        elif evidence.numbers_the_rows(table, column):
            column.role = "numbering"
        elif table.options.readouts == "new" and evidence.is_running_total(table, column):
            column.role = "derived"
        if column.role != "unknown":
            del table.rows.stress[column.title]
    leave_out_like_results(table, table.one(*OUTCOMES))


def leave_out_like_results(table: Table, outcome: Column | None) -> None:
    """Leave out the columns of words that hold results, as another inspector's does."""
    if outcome is None or len(outcome.distinct) > evidence.SAMPLE:
        return
    for column in table.having("text"):
        is_kin = column.name.kinship(outcome.name) or column.has_only_results
        if is_kin and len(column.distinct) <= 10 and set(column.words) <= set(outcome.words[:10]):
            column.role = "outcome"


def read_rows(table: Table) -> None:
    """Give a table its rows as numbers."""
    time = table.one("time")
    if table.options.is_sensitivity:
        table.notes.add("layout", SHOTS_AS[table.form])
        _settle_decimal(table)
        table.rows = Rows(table.having("time")[0].numbers(), _stresses(table), *_results(table))
        leave_out_constants(table, "lone")
        return
    is_banded = time and Holds.BAND in time.kinds and not dates.holds_dates(time)  # as 2020-01 is
    if time and is_banded and not table.having("since", "start"):
        _split_bands(table, time)
    _settle_decimal(table)
    start, ages = _ages(table)
    if time and sensitivity_role(time.name.text).endswith("time"):
        text = "if it is the stimulus of a go/no-go test, use oneshot-fast sensitivity instead"
        table.notes.add("assumed", f"{time.name.text!r} is taken as a time: {text}")
    table.rows = Rows(ages, _stresses(table), *_results(table), start)
    lists_lives = all(column.tells_censoring for column in table.having(*OUTCOMES))
    if table.having("end") and table.form == DEVICE and lists_lives:
        _find_counts(table)
    if not table.is_grid:
        table.notes.add("layout", f"a row for each {table.form}")
    _leave_out_the_rest(table)


def leave_out_constants(table: Table, role: str) -> None:
    """Give this role to each stress that has one value, unless it was asked for."""
    for column in table.having(*STRESSES):
        is_asked = column.is_chosen and column.role != "factor" and role != "lone"
        is_constant = np.ptp(values_of(table.rows.stress[column.title])) == 0
        if is_constant and not (is_asked or table.options.keep_constant):
            column.role = role
            del table.rows.stress[column.title]

"""Life records: each row becomes a lower age, an upper age and a count."""

from functools import partial

import numpy as np

from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.groupings import Reading
from oneshot_fast._app.files.series import links
from oneshot_fast._app.files.table import CELL, OUTCOMES, Table
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.intervals.listing import BadRows
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support.arrays import Counts, Flags
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.text import plural

LABEL = "\0label"  # the name of a label while it stands among the stresses, which none has


def _from_intervals(table: Table, lives: Rows, groups: Counts | None) -> Data:
    """Return the cells of rows whose failures lie between start and time, and survivors at time."""
    assert lives.start is not None
    survivors = lives.tested - lives.failed
    is_closed = (lives.failed > 0) | (lives.start < lives.time)  # an empty interval is listed too
    is_open = (survivors > 0) | ~is_closed
    sources = np.append(np.flatnonzero(is_closed), np.flatnonzero(is_open))
    lower = np.append(lives.start[is_closed], lives.time[is_open])
    upper = np.append(lives.time[is_closed], np.full(is_open.sum(), np.inf))
    count = np.append(lives.failed[is_closed], survivors[is_open])
    try:
        return Data.from_intervals(
            lower, upper, count, lives.stress_at(sources), inspections=table.options.inspections,
            groups=None if groups is None else groups[sources],
        )  # fmt: skip
    except BadRows as error:
        raise ValueError(f"{table.rows_called(sources[error.rows])}: {error.problem}") from None


def _split(
    table: Table, lives: Rows, groups: Counts | None, labels: Counts
) -> tuple[Data, Counts] | None:
    """Return the cells of each label's own devices, and their labels; or None if it has none."""
    if groups is not None:
        groups = group_rows([groups, labels], len(labels))
    labelled = lives._replace(stress=lives.stress | {LABEL: labels.astype(float)})
    try:
        cells = Rows.of(_from_intervals(table, labelled, groups))
    except ValueError:
        return None
    own = np.asarray(cells.stress.pop(LABEL), dtype=np.int64)
    return cells.cells(), own


def note_withdrawals(table: Table, drops: Counts, when: str = " before a later read-out") -> None:
    """Add a notice if any devices left the test early."""
    total = int(drops[drops > 0].sum())
    if total:
        table.notes.add("assumed", f"{total} {plural('device', total)} withdrawn{when}", True)


def as_lives(table: Table, lives: Rows, groups: Counts | None) -> Reading:
    """Return the data of life records, and note what they show of the inspections."""
    cells = Rows.of(_from_intervals(table, lives, groups))
    split = partial(_split, table, lives, groups)
    if cells.schedule != "overlaps":
        note_withdrawals(table, links(cells).drops(cells))
    elif not np.any((lives.start == lives.time) & (lives.failed > 0)):
        for column in sorted(table.labels(), key=lambda x: "lot" not in x.name.says):
            found = split(column.codes.astype(np.int64))
            if found is not None and found[0].design._schedule != "overlaps":
                text = f"the intervals overlap; if each {column.header} had its own inspections"
                table.notes.add("assumed", f"{text}, give --group {quote(column.reference)}")
                break
    return Reading(cells.merged()[0], split)


def _by_censoring(rows: Rows, outcome: Column, is_open: Flags) -> tuple[Rows, Flags]:
    """Return rows of single results as their words have them, and the failures with no end.

    With one age, a row of failures needs a word for whether they came before it or at it.
    """
    assert rows.start is not None
    is_unended = is_open & (rows.failed > 0)
    is_left, is_exact = outcome.holds(Holds.LEFT), outcome.holds(Holds.EXACT)
    if outcome.kinds & (Holds.LEFT | Holds.INTERVAL):
        is_exact |= outcome.holds(Holds.FAILED) & is_unended
    never_closed = outcome.holds(Holds.INTERVAL) & is_unended
    failed = np.where(never_closed, 0, rows.failed)
    lower = np.where(is_left & (rows.start == rows.time), 0, rows.start)
    has_one_age = (is_exact & (lower == 0)) | ((failed == 0) & (rows.tested > 0))
    rows = rows._replace(failed=failed, start=np.where(has_one_age, rows.time, lower))
    return rows, is_unended & ~(is_left | is_exact | never_closed)


def from_two_ages(table: Table) -> Reading:
    """Read rows of failures between two ages, and of survivors."""
    rows, start, last = table.rows, table.having("start")[0], table.having("end", "time")[0]
    outcome = table.one(*OUTCOMES)
    survival = f"if that is open worked at {start.header!r}"
    if outcome:
        survival = f"were still working, as {outcome.header!r} says"
        is_unended = last.holds(Holds.OPEN) & (rows.failed > 0)
        if table.form != CELL:
            rows, is_unended = _by_censoring(rows, outcome, last.holds(Holds.OPEN))
        if is_unended.any():
            last.refuse(is_unended, f"is open, but {outcome.header!r} says that devices failed")
    table.notes.add("assumed", f"a row's devices had failed by {last.header!r}, or {survival}")
    is_equal = (rows.start == rows.time) & (rows.time > 0) & (rows.failed > 0)
    if is_equal.any():
        where = table.rows_called(is_equal)
        table.notes.add("assumed", f"equal ends are taken as exact times of failure: {where}")
    return as_lives(table, rows, table.groups())


def from_one_age(table: Table) -> Reading:
    """Read rows of failures at their own times, and of survivors."""
    rows, time, outcome = table.rows, table.having("time", "end")[0], table.one(*OUTCOMES)
    lower = rows.time
    if outcome and Holds.INTERVAL in outcome.kinds:
        problem = "needs the age at which its interval began: name that column with --start"
        outcome.refuse(outcome.holds(Holds.INTERVAL), problem)
    if outcome:
        lower = np.where(outcome.holds(Holds.LEFT), 0, rows.time)
    text = f"{time.header!r} is taken as the exact time of a failure, or the last age of a survivor"
    table.notes.add("assumed", text)
    return as_lives(table, rows._replace(start=lower), table.groups())

"""From a row for each read-out of a group of devices, to a cell for each interval between them."""

import numpy as np

from oneshot_fast._app.files import records
from oneshot_fast._app.files.cells import PATTERNS, Holds
from oneshot_fast._app.files.following import follow_read_outs
from oneshot_fast._app.files.groupings import Reading, row_by_row
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.series import (
    KINDS,
    Contradiction,
    Series,
    choice_among,
    kinds_that_fit,
    links,
    on_test,
)
from oneshot_fast._app.files.table import CELL, DEVICE, Table
from oneshot_fast._library.data import chains
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support.arrays import Counts

STEPPED = (
    "If the stress was stepped, name the column of groups with --group, or give --group alone if "
    "all rows are one. If each level is a group, name the stresses with --group"
)


def _group_by_serial_numbers(table: Table) -> None:
    """Make each device a group. Its number is then no level to compare."""
    named = [x for x in table.having("label", "text") if "identity" in x.name.says]
    columns = [column for column in table.columns if column.is_group] or named
    if not columns:
        raise Unclear(
            f"read-outs of single devices need each one's serial number: name it with --group. "
            f"{table.shown()}"
        )
    for column in columns:
        column.is_group = True
        if column.role in ("label", "text", "group"):
            column.role = "serial number"


def _check_levels(table: Table, cells: Rows, series: Series) -> None:
    """Where each level of stress was taken for a group, stop if one group went through several."""
    is_first, is_last = np.ones((2, len(cells.time)), dtype=bool)
    is_first[series.later] = is_last[series.now] = False
    if np.ptp(cells.time) and (is_first & is_last).mean() > 0.5:
        raise Unclear(
            "most rows are at a stress level of their own, and so would each be a group. If a "
            f"column is no stress, leave it out with --ignore. {STEPPED}"
        )
    ended = np.flatnonzero(is_last)[np.argmin(cells.time[is_last])]
    begun = np.flatnonzero(is_first & (cells.time > cells.time[ended]))
    left = cells.tested[ended] - cells.failed[ended]
    carried = begun[cells.tested[begun] == left]
    if len(carried) and left not in cells.tested[is_first & (cells.time <= cells.time[ended])]:
        raise Unclear(
            f"{table.rows_called(ended, carried[0])}: one stress level begins with the survivors "
            f"of another. {STEPPED}"
        )
    if len(begun):
        text = "new devices are taken to begin each stress level; if it was stepped, give --group"
        table.notes.add("assumed", text, is_guess=True)


def _note_changes(table: Table, cells: Rows, series: Series) -> None:
    """Add notices of withdrawals, and of steps in a group's stress."""
    drops, levels = series.drops(cells), cells.levels()
    where = table.rows_called(series.later[drops > 0])
    records.note_withdrawals(table, drops, f", as the number at risk drops in {where}")
    steps = levels[series.now] != levels[series.later]
    if steps.any():
        text = f"the stress of a group changes in {table.rows_called(series.later[steps])}"
        table.notes.add(
            "assumed", f"{text}: each row's is taken to hold since the last read-out", True
        )


def _across_gaps(table: Table, cells: Rows, groups: Counts, series: Series) -> Reading:
    """Read intervals with numbers at risk as lives, so that the devices survive the gaps."""
    assert cells.start is not None
    leaving = cells.tested - cells.failed
    leaving[series.now] = series.drops(cells)
    table.notes.add(
        "assumed", "the devices on test are taken to have survived between the intervals"
    )
    is_first = np.ones(len(leaving), dtype=bool)
    is_first[series.later] = False
    if cells.start[is_first].any() and table.options.readouts in (None, "at-risk"):
        table.notes.add(
            "other reading",
            "The devices are taken to have been on test from age 0. If they were screened at their "
            "first start, list the later intervals in which nothing failed too",
        )
    start = cells.start.copy()
    start[series.later] = np.maximum(start[series.later], cells.time[series.now])
    lives = cells._replace(tested=cells.failed + leaving, start=start)
    return records.as_lives(table, lives, groups)


def _with_starts(table: Table, cells: Rows, series: Series) -> Rows:
    """Return cells that each start at their group's last read-out.

    A read-out at time 0 says something only of duds, and so nothing unless some are found.
    """
    start = np.zeros(len(cells.time)) if cells.start is None else cells.start.copy()
    start[series.later], is_initial = cells.time[series.now], cells.time == 0
    if cells.failed[is_initial].any():
        start[series.later[is_initial[series.now]]] = chains.JUST_AFTER
        return cells._replace(start=start)
    return cells._replace(start=start, tested=cells.tested * ~is_initial)


def from_read_outs(table: Table) -> Reading:
    """Read rows that are read-outs of the kind that the options give."""
    rows, options, kind = table.rows, table.options, str(table.options.readouts)
    table.notes.add("layout", f"read-outs: {KINDS[kind]}")
    if table.form == DEVICE:
        _group_by_serial_numbers(table)
    named = table.groups()
    groups, series, _ = follow_read_outs(table, named)
    withdrawn, removed = table.one("withdrawn"), np.zeros_like(rows.tested)
    if withdrawn:
        removed = withdrawn.rewritten(PATTERNS[Holds.MISSING | Holds.OPEN], "0").counts()
    cells = on_test(rows, series, kind, removed)
    if isinstance(cells, Contradiction):
        step = int(np.argmax(cells.steps))
        pair = series.now[step], series.later[step]
        text = f"{table.rows_called(*pair)}, from {rows.time[pair[0]]:g} to {rows.time[pair[1]]:g}"
        others = [other for other in kinds_that_fit(rows, series) if other != kind]
        advice = f". Give {choice_among(others)}" if others else ""
        raise Unclear(f"{text}: {cells.problem}{advice}")

    # Two ends that no option names only label the read-outs, unless they leave something out.
    has_entry = table.having("time") or options.start or options.end
    if named is None and (rows.start is None or not has_entry):
        _check_levels(table, cells, series)
    is_late = rows.start is not None and (np.delete(rows.start, series.later) > 1).any()
    if (series.gaps(rows) > 0).any() or (is_late and not has_entry and kind != "at-risk"):
        return _across_gaps(table, cells, groups, series)
    if not has_entry and not is_late:
        cells = cells._replace(start=None)
    _note_changes(table, cells, series)
    reading = row_by_row(table, _with_starts(table, cells, series))
    if table.form == DEVICE:  # that its rows end early shows only once they are merged
        assert isinstance(reading.data, Data)
        merged = Rows.of(reading.data)
        records.note_withdrawals(table, links(merged).drops(merged))
    return reading


def from_numbers_at_risk(table: Table) -> Reading:
    """Read rows that are cells with a start already, or one device's part of one."""
    rows, start = table.rows, table.having("start")[0]
    assert rows.start is not None
    is_backwards = (rows.start > 0) & (rows.start >= rows.time)
    if is_backwards.any():
        start.refuse(is_backwards, "is not before the row's time")
    text = f"each row's devices are taken to have worked at {start.header!r}"
    table.notes.add("assumed", text, is_guess=not start.is_chosen)
    gaps = table.gaps
    if gaps and gaps.carry_over:
        return _across_gaps(table, rows, gaps.groups, gaps.series)
    if table.form == CELL:
        series = links(rows)
        have_joined = series.drops(rows) < 0
        if have_joined.any() and not table.options.independent:
            step = int(np.argmax(have_joined))
            raise Unclear(
                f"{table.rows_called(series.now[step], series.later[step])}: more devices are on "
                f"test than survived the interval before. Give "
                f"{choice_among(['new', 'cumulative'])}. If other devices joined, which were known "
                "to work then, --independent keeps a start that is named with --start"
            )
        _note_changes(table, rows, series)
    return row_by_row(table, rows)

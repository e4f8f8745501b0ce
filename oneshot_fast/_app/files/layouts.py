"""The layouts of a listing: what each needs, how it is recognised, and how it becomes data.

A new layout is a row in LAYOUTS, and an example in docs/input-files.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oneshot_fast._app.files import evidence, readouts, records, shots
from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.censoring import says_lives
from oneshot_fast._app.files.columns import MADE
from oneshot_fast._app.files.groupings import Reading, row_by_row
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.series import links
from oneshot_fast._app.files.table import CELL, OUTCOMES, Table
from oneshot_fast._library.data.labels import group_rows

# The kinds of test. Each has its own reasons to stop.
ONE_SHOT, READ_OUTS, AT_RISK = "one-shot", "read-outs", "at risk"
INTERVALS, LIVES, SENSITIVITY = "intervals", "lives", "sensitivity"


class Layout(NamedTuple):
    """One way to write down a test."""

    name: str
    kind: str
    needs: frozenset[str]  # see `supplied`
    is_recognised: Callable[[Table], bool]
    read: Callable[[Table], Reading]
    options: tuple[str, ...] = ()  # that ask for it, if it is offered when roles are lacking


def supplied(table: Table) -> set[str]:
    """Return what the roles supply, of all that a layout may need."""
    found = {column.role for column in table.having("start", "end")}
    if table.having("time", "end"):
        found.add("stimulus" if table.options.is_sensitivity else "time")
    if table.form:
        found |= {"outcome", "counts" if table.form == CELL else "result"}
    return found


def _lists_intervals(table: Table) -> bool:
    """Return whether a row's start is the last age at which its devices were seen to work.

    Beside results it may also be the age at which they entered the row, as survivors of another.
    """
    rows, options, outcomes = table.rows, table.options, table.having(*OUTCOMES)
    start, last = table.having("start")[0], table.having("end", "time")[0]
    assert rows.start is not None
    if not outcomes:
        return last.role == "end"
    if options.readouts or options.independent:
        return False
    if table.form == CELL:
        return says_lives(table)
    if "last inspection" in start.name.says or Holds.OPEN in last.kinds:
        return True
    if not rows.start.any():
        return False
    if options.layout == "lives":
        return True
    if evidence.continues_survivors(rows):
        return False
    return outcomes[0].tells_censoring or says_lives(table) or evidence.only_failures_start(rows)


def _lists_lives(table: Table) -> bool:
    """Return whether each failure has its exact time. S may mean success, so values decide it."""
    if table.rows.start is not None and table.rows.start.any():
        return False
    if table.form == CELL:
        has_suspensions = table.having("survived") and not table.having("tested")
        return bool(has_suspensions or table.options.layout == "lives") and says_lives(table)
    if says_lives(table):
        return True
    if table.options.independent or table.options.readouts or not evidence.is_coded_f_and_s(table):
        return False
    return evidence.sign_of_exact_times(table) == evidence.CLEAR_SIGN


def _has_numbers_at_risk(table: Table) -> bool:
    """Return whether each row's devices worked at its start, and were not just of such ages.

    Between two ends, each row must hold no more than the survivors of the one before. Unless the
    column is called the start, some row must hold just those, after a failure.
    """
    rows, options, start = table.rows, table.options, table.having("start")[0]
    assert rows.start is not None
    if not rows.start.any():
        return False
    if table.having("time") or options.start or options.end or "last inspection" in start.name.says:
        return True
    if start.place == MADE or options.independent or (rows.start >= rows.time).any():
        return False
    series, size = links(rows), table.one("tested")
    drops = series.drops(rows)
    if (drops < 0).any():
        return False
    if size and "at risk" in size.name.says:
        return True
    if table.gaps and table.gaps.carry_over:
        return True
    if "band" in start.name.says:
        return False
    if "start" not in start.name.says:
        return bool(rows.failed[series.now[drops == 0]].any())
    begins = group_rows([rows.levels(), rows.start], len(rows.time))
    share_a_start = group_rows([begins, rows.time], len(begins)).max() > begins.max()
    return bool(len(series.now) or share_a_start)


def _has_bands(table: Table) -> bool:
    """Return whether two ends are those of bands of age, and not just 0 and the time."""
    rows, options = table.rows, table.options
    assert rows.start is not None
    is_from_zero = not rows.start.any() and np.ptp(rows.time) > 0
    return not (options.start or options.end or is_from_zero)


def _from_inspections(table: Table) -> Reading:
    """Read rows of devices that were each inspected once."""
    if table.options.group is not None:
        raise Unclear("--group is for devices that are inspected again: give --readouts too")
    return row_by_row(table, table.rows)


def _from_bands(table: Table) -> Reading:
    """Read rows of devices that were each inspected once, at some age between two ends."""
    rows, end = table.rows, table.having("end")[0]
    assert rows.start is not None
    if (rows.time < rows.start).any():
        end.refuse(rows.time < rows.start, "is before the band's start")
    text = "each band of ages is taken at its midpoint"
    if end.place != MADE and not table.options.independent:
        text += " (if its devices were all working at its start, give --start)"
    table.notes.add("assumed", text, is_guess=True)
    table.rows = rows._replace(time=(rows.start + rows.time) / 2, start=None)
    return _from_inspections(table)


# The first whose needs are supplied, and which is recognised, reads the table.
LAYOUTS = (
    Layout(
        "failures between two ages, and survivors", INTERVALS,
        frozenset({"start", "time", "outcome"}), _lists_intervals, records.from_two_ages,
        ("start", "end", "tested"),
    ),
    Layout(
        "exact times of failure, and survivors", LIVES, frozenset({"time", "outcome"}),
        _lists_lives, records.from_one_age, ("layout", "time", "result", "failed_value"),
    ),
    Layout(
        "read-outs of the same devices", READ_OUTS, frozenset({"time", "outcome"}),
        lambda table: table.options.readouts is not None, readouts.from_read_outs,
        ("time", "failed", "tested", "readouts"),
    ),
    Layout(
        "intervals with their numbers at risk", AT_RISK, frozenset({"start", "time", "outcome"}),
        _has_numbers_at_risk, readouts.from_numbers_at_risk, ("start", "end", "failed", "tested"),
    ),
    Layout(
        "bands of age", ONE_SHOT, frozenset({"start", "end", "outcome"}), _has_bands, _from_bands
    ),
    Layout(
        "each device's result at its inspection", ONE_SHOT, frozenset({"time", "result"}),
        lambda _: True, _from_inspections, ("time", "result", "failed_value"),
    ),
    Layout(
        "counts at each inspection", ONE_SHOT, frozenset({"time", "counts"}),
        lambda _: True, _from_inspections, ("time", "failed", "tested"),
    ),
    Layout(
        "shots, or counts at each level", SENSITIVITY, frozenset({"stimulus", "outcome"}),
        lambda _: True, shots.from_shots,
    ),
)  # fmt: skip

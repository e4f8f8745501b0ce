"""Following groups of devices from one read-out to the next."""

from typing import NamedTuple

import numpy as np

from oneshot_fast._library.data import chains
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support.arrays import Counts, Flags, Floats

KINDS = {
    "at-risk": "each row has the devices still on test, and their failures since the last read-out",
    "new": "each row has the group's size, and its failures since the last read-out",
    "cumulative": "each row has the group's size, and all its failures so far",
}


class Series(NamedTuple):
    """Each row that its group follows with another, and that other; group by group, in order."""

    now: Counts
    later: Counts
    repeats: Flags  # which of these steps take no time

    def drops(self, cells: Rows) -> Counts:
        """Return, at each step, the survivors less those that are then on test."""
        return np.asarray((cells.tested - cells.failed)[self.now] - cells.tested[self.later])

    def gaps(self, rows: Rows) -> Floats:
        """Return, at each step, how long after the last interval the next one starts."""
        if rows.start is None:
            return np.zeros(len(self.now))
        gaps = rows.start[self.later] - rows.time[self.now]
        if len(gaps) > 1 and 0 < gaps.max() <= 1 and np.ptp(gaps) < 1e-9:  # as in days 1-7, 8-14
            return np.zeros(len(gaps))
        return np.asarray(gaps)

    def running_total(self, values: Counts) -> Counts:
        """Return the sum over each row's group, up to and with that row."""
        now, later, _ = self
        totals, sums = values.copy(), np.cumsum(values[later])
        is_first = np.append(True, now[1:] != later[:-1])[: len(now)]
        starts = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        totals[later] = sums - (sums - values[later] - values[now])[starts]
        return totals


class Gaps(NamedTuple):
    """Groups whose listed intervals leave gaps, and their steps."""

    groups: Counts
    series: Series
    carry_over: bool  # the name or the values show that the same devices go on across the gaps


class Contradiction(NamedTuple):
    """Why counts cannot be read-outs of some kind, and the steps that show it."""

    problem: str
    steps: Flags


def series_of(rows: Rows, groups: Counts) -> Series:
    """Return the steps of these groups, in order of time."""
    order = np.lexsort([rows.time, groups])
    follows = np.flatnonzero(np.diff(groups[order]) == 0)
    now, later = order[follows], order[follows + 1]
    return Series(now, later, rows.time[now] == rows.time[later])


def links(rows: Rows) -> Series:
    """Return the steps from each cell to one that starts when it ends."""
    assert rows.start is not None
    stresses = np.reshape(rows.stress_values(), (-1, len(rows.time))).T
    spans = chains.Spans(rows.start, rows.time, rows.tested, rows.tested - rows.failed, stresses)
    previous = chains.predecessors(spans)
    later = np.flatnonzero(previous >= 0)
    return Series(previous[later], later, np.zeros(len(later), dtype=bool))


def on_test(
    rows: Rows, series: Series, kind: str, removed: Counts | int = 0
) -> Rows | Contradiction:
    """Return read-outs of one kind with the devices on test in each interval, and their failures.

    `removed` counts the devices that left after each read-out.
    """
    now, later, _ = series
    tested, failed = rows.tested.copy(), rows.failed.copy()
    if kind == "cumulative":
        failed[later] -= rows.failed[now]
        if (failed < 0).any():
            return Contradiction(
                "the failures fall, which a running total cannot", failed[later] < 0
            )
    if kind != "at-risk":
        drop, lost = rows.tested[now] - rows.tested[later], failed[now]
        if lost.any() and (drop >= lost).all():
            problem = "the size falls with each failure, as a number at risk does"
            return Contradiction(problem, lost > 0)
        gone = failed if drop.any() else failed + removed
        tested[later] -= series.running_total(gone)[now]
        if (failed > tested).any():
            problem = "more devices have failed or left than the group holds"
            return Contradiction(problem, failed[later] > tested[later])
    cells = rows._replace(tested=tested, failed=failed)
    have_joined = series.drops(cells) < 0
    if have_joined.any():
        problem = "more devices are on test than survived the read-out before"
        return Contradiction(problem, have_joined)
    return cells


def kinds_that_fit(rows: Rows, series: Series) -> list[str]:
    """Return the kinds of read-out that counts could be. Of two that agree, the first will do."""
    found: dict[bytes, str] = {}
    for kind in KINDS:
        cells = on_test(rows, series, kind)
        if isinstance(cells, Rows):
            found.setdefault(cells.tested.tobytes() + cells.failed.tobytes(), kind)
    return list(found.values())


def choice_among(kinds: list[str]) -> str:
    """Return the flag for each of these kinds, or for all if there are none, with its meaning."""
    return ", or ".join(f"--readouts {kind} if {KINDS[kind]}" for kind in kinds or KINDS)

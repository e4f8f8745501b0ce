"""From a list of intervals to cells, and to what the list shows of its schedule."""

import numpy as np

from oneshot_fast._library.data.chains import JUST_AFTER
from oneshot_fast._library.data.inspections import Inspections, Schedule
from oneshot_fast._library.data.intervals import listing, overlaps, regrouping
from oneshot_fast._library.data.intervals.listing import Cut, Intervals, joined
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.support.arrays import Counts, Flags


def _in_groups_with(rows: Intervals, marked: Flags) -> Flags:
    """Return which rows share a group with one of those marked."""
    return np.asarray(np.bincount(rows.groups, marked)[rows.groups] > 0)


def _at_two_levels(rows: Intervals) -> Counts:
    """Return the pairs of rows that put one group at two levels of stress at once."""
    ends = rows.ends
    order = np.lexsort([~rows.is_closed, ends, rows.groups])
    now, later = order[:-1], order[1:]
    differs = (rows.groups[now] == rows.groups[later]) & (rows.levels[now] != rows.levels[later])
    is_at_once = (rows.lower[later] < ends[now]) | (
        ~rows.is_closed[now] & (ends[now] == ends[later])
    )
    return np.asarray(np.column_stack([now, later])[differs & is_at_once])


def _split_by_level(rows: Intervals, where: Flags | bool = True) -> Intervals:
    """Return the rows with a group for each level of stress, in the groups of the rows marked."""
    levels = np.where(where, rows.levels, 0)
    return rows._replace(groups=group_rows([rows.groups, levels], len(rows.groups)))


def _inspected_again(rows: Intervals) -> Flags:
    """Return which rows are of groups that were inspected more than once.

    A group whose failures all date from age 0 was inspected once, each device at its own age. But
    if all its failures were found at one age, and all its survivors are older, it was read again
    and nothing more failed. A few single devices can look so by chance, so another group must have
    been read again too, or all the failures must be of that age."""
    is_again = _in_groups_with(rows, rows.is_closed & (rows.lower > 0))
    has_failures = rows.is_closed & (rows.upper > 0) & (rows.devices > 0)
    if not (is_again.any() or len(np.unique(rows.upper[has_failures])) == 1):
        return is_again
    first = np.full(rows.groups.max() + 1, np.inf)
    np.minimum.at(first, rows.groups[has_failures], rows.upper[has_failures])
    found = first[rows.groups]
    is_like_one_shot = np.where(rows.is_closed, rows.upper != found, rows.lower <= found)
    is_aged = rows.ends > 0
    has_survivors = _in_groups_with(rows, ~rows.is_closed & (rows.devices > 0) & is_aged)
    return is_again | (has_survivors & ~_in_groups_with(rows, is_like_one_shot & is_aged))


def _overlapping(rows: Intervals, is_again: Flags) -> Flags:
    """Return which rows are of groups with an exact time, or with intervals that straddle."""
    closed = np.flatnonzero(rows.is_closed & is_again)
    order = closed[np.lexsort([rows.upper[closed], rows.lower[closed], rows.groups[closed]])]
    now, later = order[:-1], order[1:]
    is_same = (rows.lower[now] == rows.lower[later]) & (rows.upper[now] == rows.upper[later])
    straddles = (rows.groups[now] == rows.groups[later]) & (rows.lower[later] < rows.upper[now])
    marked = rows.is_exact
    marked[later[straddles & ~is_same]] = True
    return _in_groups_with(rows, marked)


def _cut_in_order(rows: Intervals, is_again: Flags) -> tuple[Cut, Flags]:
    """Return a cell for each age at which a group was inspected, and which cells no row lists.

    In a group that was inspected again, a device is at risk in every interval up to its last.
    Survivors that leave within an interval make a cell of their own.
    """
    count = len(rows.groups)
    is_closed = rows.is_closed

    # Each row ends at one cell, and begins after another, or at age 0.
    ages = np.append(rows.ends, np.where(is_closed & (rows.lower > 0), rows.lower, rows.ends))
    places = group_rows([np.tile(rows.groups, 2), ages], 2 * count)
    last_cell, cell_before = places.reshape(2, count)
    size = places.max() + 1
    time = np.empty(size)
    time[places] = ages

    # A cell takes its group and its stresses from a row, one with failures if it can.
    row_of = np.empty(size, dtype=np.int64)
    row_of[places] = np.tile(np.arange(count), 2)
    row_of[last_cell[is_closed]] = np.flatnonzero(is_closed)
    group = rows.groups[row_of]

    # A cell is a read-out of its whole group, unless it lies inside a listed interval.
    first_cell = np.where(rows.lower > 0, cell_before + 1, np.searchsorted(group, rows.groups))
    opening = np.bincount(first_cell[is_closed], minlength=size)
    closing = np.bincount(last_cell[is_closed], minlength=size)
    is_inside = np.cumsum(opening - closing) > 0
    is_read_out = is_again[row_of] & ~is_inside & (time > 0)
    latest_read_out = np.maximum.accumulate(np.where(is_read_out, np.arange(size), -1))
    earlier = np.append(-1, latest_read_out[:-1])
    is_late = (earlier >= 0) & (group[earlier] == group)

    # At a read-out, all the devices that leave then or later are at risk.
    leaving = np.bincount(last_cell, rows.devices, size).astype(np.int64)
    failed = np.bincount(last_cell, np.where(is_closed, rows.devices, 0), size).astype(np.int64)
    totals = np.cumsum(leaving)
    at_risk = totals[np.searchsorted(group, group, "right") - 1] - totals + leaving
    tested = np.where(is_read_out, at_risk, leaving)

    is_unlisted = (closing == 0) & (tested > 0) & (time > 0)
    is_unsure = is_late & is_unlisted & (rows.levels[row_of] != rows.levels[row_of[earlier]])
    if is_unsure.any():
        cell = int(np.argmax(is_unsure))
        pair = [earlier[cell], cell]
        listing.refuse_unknown_step(rows, row_of[pair], *time[pair])
    cells = Cut(np.where(is_late, time[earlier], 0), time, tested, failed, rows.sources[row_of])
    is_kept = (tested > 0) | ~is_again[row_of]
    is_gap = is_unlisted & (is_read_out | ~is_again[row_of])
    return cells.take(is_kept), is_gap[is_kept]


def _inspected_when_new(rows: Intervals, is_again: Flags) -> Flags:
    """Return which rows are of groups whose every device was checked for a dud at age 0.

    That is so wherever duds are listed, unless a one-shot table lists the survivors of that
    check too: they were then a sample of their own."""
    is_new = (rows.ends == 0) & (rows.devices > 0)
    if not (is_new & rows.is_closed).any():
        return np.zeros(len(is_again), dtype=bool)
    if (is_new & ~rows.is_closed).any():
        return is_again
    return np.ones(len(is_again), dtype=bool)


def _cells_at_age_zero(rows: Intervals) -> Cut:
    """Return a cell for each group, with all its devices and its duds."""
    rows = rows.take(np.lexsort([rows.ends, rows.groups]))
    firsts = np.flatnonzero(np.diff(rows.groups, prepend=-1))
    tested = np.add.reduceat(rows.devices, firsts)
    duds = np.add.reduceat(np.where(rows.upper == 0, rows.devices, 0), firsts)
    return Cut(np.zeros(len(firsts)), np.zeros(len(firsts)), tested, duds, rows.sources[firsts])


def _cut_groups(rows: Intervals) -> tuple[Cut, Schedule]:
    """Cut each group in the way that its intervals allow, and join the cells."""
    is_again = _inspected_again(rows)
    rows = _split_by_level(rows, ~is_again)
    is_checked = _inspected_when_new(rows, is_again)
    is_overlapping = _overlapping(rows, is_again)
    is_left = (rows.ends > 0) | ~(is_checked | is_overlapping)

    parts = []
    schedule: Schedule = "known"
    in_order = is_left & ~is_overlapping
    if in_order.any():
        cells, is_unlisted = _cut_in_order(rows.take(in_order), is_again[in_order])
        parts.append(cells)
        if is_again.any() and is_unlisted.any():
            schedule = "gaps"
    if is_overlapping.any():
        parts.append(overlaps.cut_overlapping(rows.take(is_left & is_overlapping)))
        schedule = "overlaps"
    if is_checked.any():
        parts.append(_cells_at_age_zero(rows.take(is_checked)))
    cells = joined(parts)
    if not len(cells.time):
        raise ValueError("the count is 0 in every row, so there are no devices")

    # These are indexed by the user's rows, which the cells name as their sources.
    group_of, was_checked = np.zeros((2, rows.sources.max() + 1), dtype=np.int64)
    group_of[rows.sources], was_checked[rows.sources] = rows.groups, is_checked
    has_no_duds = (was_checked[cells.sources] > 0) & (cells.start == 0) & (cells.time > 0)
    cells = cells._replace(start=np.where(has_no_duds, JUST_AFTER, cells.start))
    return cells.take(np.lexsort([cells.time, group_of[cells.sources]])), schedule


def cut(rows: Intervals, inspections: Inspections | None = None) -> tuple[Cut, Schedule]:
    """Return cells with the likelihood of these rows, and what is known of their schedule.

    A group's stress may step. But one group cannot be at two levels at once, so then its label is
    that of a lot which was shared among them.
    """
    listing.check(rows)
    if len(_at_two_levels(rows)):
        rows = _split_by_level(rows)
    if inspections is None:
        return _cut_groups(rows)
    rows = regrouping.on_schedule(rows, inspections)
    pairs = _at_two_levels(rows)
    if len(pairs):
        rows.refuse(
            pairs[0],
            "the stress changes between two of the inspections. Add the age at which it changed "
            "to them",
        )
    cells, _ = _cut_groups(rows)
    return cells, "known"

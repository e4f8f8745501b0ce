"""What a table's values show about a column, or about the kind of test.

Each function weighs one thing. What follows from it is decided in listing.py, layouts.py and
stops.py.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.following import possible_read_outs
from oneshot_fast._app.files.series import Series
from oneshot_fast._app.files.table import OUTCOMES, Table
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support import special
from oneshot_fast._library.support.arrays import Counts, Floats

UNLIKELY, INCREDIBLE = 1e-2, 1e-3  # chances that independent cells would look as these do
CLEAR = 2.33  # standard errors, for a chance of UNLIKELY
SAMPLE = 5000  # rows; speed: more would not change a judgement
NO_SIGN, POSSIBLE, CLEAR_SIGN = "", "possible", "clear"


def _worked_out(tested: Counts, failed: Counts) -> Iterator[NDArray[Any]]:
    """Yield what people work out beside their counts."""
    for count in (failed, tested - failed):
        share = count / np.maximum(tested, 1)
        yield from (count * 1.0, share, 100 * share, np.cumsum(count) * 1.0)
        yield from (np.log(share), -np.log(share), np.log(-np.log(share)), share / (1 - share))
        yield np.log(share / (1 - share))
        yield np.sqrt(share * (1 - share) / np.maximum(tested, 1))
    yield tested * 1.0
    if len(np.unique(share)) > 3:
        yield from (shift - special.ndtri(share) for shift in (0, 5))  # probits


def follows_from_counts(table: Table, column: Column) -> bool:
    """Return whether a column is, to its last digit, something worked out from the counts."""
    values, rows = column.values, table.rows
    slack = 0.51 * 10.0 ** -int(column.decimals.max()) + 1e-12
    if slack > 0.06 * np.ptp(values):  # so coarse that it would match by chance
        slack = 1e-9
    with np.errstate(all="ignore"):
        for part in (slice(500), slice(None)):  # speed: most columns differ in their first rows
            results = _worked_out(rows.tested[part], rows.failed[part])
            if not any((np.abs(result - values[part]) <= slack).all() for result in results):
                return False
    return True


def as_replicates(table: Table, column: Column) -> tuple[bool, bool] | None:
    """For a column that counts 1, 2, ... within equal conditions, return two signs of replicates.

    They are that its rows stand together, and that its levels fail alike, by Mantel and Haenszel's
    test. The levels of a stress stand apart, and differ. Any other column gives None.
    """
    values, rows = column.values, table.rows
    if not column.is_whole or values.min() != 1 or not 1 < values.max() <= len(values):
        return None
    cells = group_rows(table.conditions(column), len(values))
    sizes = np.bincount(cells)
    is_within = len(sizes) > 1 and (values <= sizes[cells]).all()
    if not is_within or group_rows([cells, values], len(values)).max() < len(values) - 1:
        return None
    levels, tested = values.astype(np.int64) - 1, np.bincount(cells, rows.tested)
    share = np.bincount(cells, rows.failed) / np.maximum(tested, 1)
    excess = np.bincount(levels, rows.failed - rows.tested * share[cells])
    spread = share * (1 - share) * tested / np.maximum(tested - 1, 1)
    variance = np.bincount(levels, rows.tested * spread[cells])
    statistic = (excess[variance > 0] ** 2 / variance[variance > 0]).sum()
    are_alike = not special.chdtrc(len(excess) - 1, statistic) < UNLIKELY
    return bool(np.count_nonzero(np.diff(cells)) == len(sizes) - 1), are_alike


def numbers_the_rows(table: Table, column: Column) -> bool:
    """Return whether a column only numbers the rows, or the replicates under equal conditions."""
    values = column.values
    steps = np.diff(values)
    is_running = (steps == 1).all() or (steps == np.diff(column.row_numbers)).all()
    if is_running and len(values) > 2 and values[0] % 1 == 0:
        return any(np.ptp(other) > 0 for other in table.conditions(column))
    may_be_kinds = "kind" in column.name.says and len(column.distinct) > 2
    return not may_be_kinds and as_replicates(table, column) == (True, True)


def are_paired(conditions: list[Floats], failed: Counts) -> bool:
    """Return whether most conditions have just one row of failures, and one of survivors."""
    cells = group_rows(conditions, len(failed))
    is_listed_once = np.bincount(2 * cells + (failed > 0)).max() == 1
    return bool(is_listed_once and (np.bincount(cells) == 2).sum() > max(1, cells.max() / 2))


def records_of(table: Table, column: Column) -> Counts:
    """Return a number for each row that is the same where all but this column are."""
    rows = table.rows
    keys = [*table.conditions(column), rows.failed > 0]
    if rows.start is not None:
        keys.append(rows.start * (rows.failed > 0))
    return group_rows(keys, len(rows.time))


def is_tally_of_intervals(table: Table, column: Column) -> bool:
    """Return whether a column counts each interval's devices: ages recur, but no row does."""
    rows = table.rows
    assert rows.start is not None
    if not (column.is_whole and column.may_count):
        return False
    if records_of(table, column).max() < len(rows.time) - 1:
        return False
    has_late_failures = bool((rows.start * rows.failed).any())
    return has_late_failures or are_paired(table.conditions(column), rows.failed)


def may_be_single_devices(table: Table) -> bool:
    """Return whether rows of intervals may be single devices, since few share an age."""
    rows = table.rows
    assert rows.start is not None
    starts = rows.start[rows.start > 0]
    return bool(2 * np.isin(starts, rows.time[rows.failed > 0]).sum() < len(starts))


def may_be_sizes(column: Column) -> bool:
    """Return whether a column's name and values allow it to hold numbers of devices."""
    if not (column.may_count and column.is_whole):
        return False
    known = column.values[~np.isnan(column.values)]
    steps = np.diff(known)
    is_running = len(known) > 2 and (steps == 1).all()
    is_serial = column.name.role == "label" and len(known) > 4 and (steps > 0).all()
    is_mostly_filled = 2 * len(known) > len(column.codes)
    return bool(is_mostly_filled and known.max() > 1 and not (is_running or is_serial))


def looks_chosen(table: Table, column: Column) -> bool:
    """Return whether a column has round numbers, or a few levels that are each tested as often."""
    levels, repeats = np.unique(column.values, return_counts=True)
    fewest_levels = 2 if table.rows.tested.min() > 4 else 3
    is_balanced = repeats.min() == repeats.max() > 1 and len(levels) >= fewest_levels
    return bool((np.count_nonzero(levels) > 1 and not (levels % 5).any()) or is_balanced)


def correlation(a: NDArray[Any], b: NDArray[Any]) -> float:
    """Return Pearson's correlation, or 0 if either is constant."""
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) > 1e-9 and np.ptp(b) > 1e-9 else 0.0


def follows_conditions(share: Floats, failed: Floats, conditions: list[Floats]) -> bool:
    """Return whether a share goes with the conditions, much as the failures do.

    An outcome does, whereas a stress is set apart from the others.
    """
    ranks = [np.unique(each, return_inverse=True)[1] for each in conditions]
    matrix = np.column_stack([np.ones(len(share)), *ranks])
    severity = matrix @ np.linalg.lstsq(matrix, failed if np.ptp(failed) else share, rcond=None)[0]
    own = abs(correlation(share, severity))
    is_clear = own > 0.7 or own * math.sqrt(len(share)) > 2
    return bool(len(share) > 2 and is_clear and own >= correlation(failed, severity) / 2)


def are_one_group(rows: Rows, series: Series) -> bool:
    """Return whether each series has one size, which its failures do not exceed in all."""
    if (rows.tested[series.now] != rows.tested[series.later]).any():
        return False
    return bool((series.running_total(rows.failed) <= rows.tested).all())


def is_running_total(table: Table, column: Column) -> bool:
    """Return whether a column adds up the failures, or takes them from a group's size."""
    rows, values = table.rows, column.values
    first = int(np.argmin(rows.time))
    size, failed = rows.tested[first], rows.failed[first]
    if values[first] not in (failed, size - failed, size) or not table.having(*OUTCOMES):
        return False
    if table.options.independent or rows.tested.max() == 1:
        return False
    for series in possible_read_outs(table, column):
        totals = series.running_total(rows.failed)
        kept = totals, rows.tested - totals, rows.tested - totals + rows.failed
        is_equal = (totals != rows.failed).any() and any((values == each).all() for each in kept)
        if is_equal and are_one_group(rows, series):
            return True
    return False


def loses_its_failures(rows: Rows, series: Series) -> bool:
    """Return whether those tested at each step are just the survivors of the last, often enough."""
    lost, drops = rows.failed[series.now], series.drops(rows)
    if (rows.tested == 1).all():  # a device is listed until it fails
        is_early = rows.time < rows.time.max()
        is_listed_again = len(lost) > is_early.sum() / 2
        return bool(not lost.any() and rows.failed[is_early].sum() > 2 and is_listed_again)
    exact = (drops == 0) & (lost > 0)
    is_enough = exact.sum() > 1 or (exact.all() and lost.sum() > 2)
    return bool((drops >= 0).all() and is_enough and 2 * exact.sum() >= (lost > 0).sum())


def chance_of_never_falling(rows: Rows, series: Series) -> float:
    """Return roughly how likely failures are never to fall, if the rows were independent."""
    now, later, _ = series
    tested, rise = rows.tested[now], rows.failed[later] - rows.failed[now]
    if (tested != rows.tested[later]).any() or (rise < 0).any():
        return 1.0
    if (tested == 1).all():  # would other devices have failed wherever these had?
        cells = group_rows([*rows.stress_values(), rows.time], len(rows.time))
        shares = np.bincount(cells, rows.failed) / np.bincount(cells)
        return float(np.prod(shares[cells[later[rows.failed[now] == 1]]]))
    share = (rows.failed[now] + rise / 2) / np.maximum(tested, 1)
    with np.errstate(divide="ignore"):
        z = (rise + 0.5) / np.sqrt(2 * tested * share * (1 - share))
    return float(np.prod(1 / (1 + np.exp(-1.7 * z))))


def trend(table: Table) -> float:
    """Return how much later the failures were seen than the rest, in standard errors of rank."""
    rows = table.rows
    levels, ranks = rows.levels(), table.time_ranks
    tested = np.maximum(np.bincount(levels, rows.tested), 1)
    share = np.bincount(levels, rows.failed) / tested
    late = ranks - (np.bincount(levels, rows.tested * ranks) / tested)[levels]
    variance = (rows.tested * late**2 * (share * (1 - share))[levels]).sum()
    return float(rows.failed @ late / np.sqrt(variance)) if variance > 0 else 0.0


def sign_of_exact_times(table: Table) -> str:
    """Return how clearly the values show times of failure, and not of inspections.

    An inspection's time does not depend on its result, and a later one finds more failures. But a
    failure has a time of its own, or nearly, and the survivors leave later or together.
    """
    rows, ranks = table.rows, table.time_ranks
    failed, survived = (np.bincount(ranks, x) for x in (rows.failed, rows.tested - rows.failed))
    times = np.count_nonzero(failed)  # at which some device is listed as failed
    shared = np.count_nonzero(failed * survived)  # and some other as a survivor
    have_own_times = times > 1 and 2 * shared <= times
    if not have_own_times:
        return NO_SIGN

    lateness = trend(table)
    come_early = lateness < -CLEAR and times > 2
    is_long = times >= 20
    are_tied = np.median(failed[failed > 0]) > (5 if is_long else 1)
    all_failed = times > 4 and not survived.any()
    if come_early:
        return CLEAR_SIGN
    if are_tied or times == 2:
        return POSSIBLE if lateness < -1 or all_failed else NO_SIGN
    if not survived.any():
        return CLEAR_SIGN if all_failed else POSSIBLE

    survivors_come_last = np.flatnonzero(survived)[0] >= np.flatnonzero(failed)[-1] and times > 3
    leave_together = 2 * np.count_nonzero(survived) <= survived.sum() and 5 * shared <= times
    if survivors_come_last or (leave_together and lateness < 0):
        return CLEAR_SIGN
    most_lateness = CLEAR if is_long else 0  # a long list of inspections would show its trend
    return POSSIBLE if lateness < most_lateness else NO_SIGN


def is_coded_f_and_s(table: Table) -> bool:
    """Return whether the results are F and S, which may be for suspended or for success."""
    outcome = table.one(*OUTCOMES)
    if outcome is None or outcome.kinds & Holds.NUMBER or not outcome.is_flag:
        return False
    return set(outcome.words) == {"f", "s"}


def continues_survivors(rows: Rows) -> bool:
    """Return whether the devices that start late are all survivors of rows that end there."""
    assert rows.start is not None
    is_late = (rows.start > 0) & (rows.start < rows.time)
    starts, ends = group_rows([np.append(rows.start, rows.time)], 2 * len(is_late)).reshape(2, -1)
    entering = np.bincount(starts, rows.tested * is_late, 2 * len(is_late))
    surviving = np.bincount(ends, rows.tested - rows.failed, 2 * len(is_late))
    return bool(is_late.any() and (entering <= surviving).all())


def only_failures_start(rows: Rows) -> bool:
    """Return whether the starts are of failures' intervals, and not ages of entry.

    Either no survivor has a start of its own, although some outlast failures that have. Or each
    start is where an interval of failures ended, and no survivor did.
    """
    assert rows.start is not None
    is_late, has_survivors = (rows.start > 0) & (rows.start < rows.time), rows.failed < rows.tested
    late_ends = rows.time[is_late & (rows.failed > 0)]
    if not has_survivors.any() or not len(late_ends):
        return False
    if not is_late[has_survivors].any():
        return bool(rows.time[has_survivors].max() >= late_ends.min())
    starts = rows.start[is_late]
    is_chained = np.isin(starts, rows.time[~has_survivors]).all()
    return bool(is_chained and not np.isin(starts, rows.time[has_survivors]).any())

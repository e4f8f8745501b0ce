"""Everything that the reader infers from a table's values. Names are in vocabulary.py.

Each rule gives a reading, with a notice, or stops and names the choice. None applies to a column
that the user has named.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._files import vocabulary
from oneshot_fast._files.columns import Column
from oneshot_fast._files.options import Notes
from oneshot_fast._files.rows import Rows, group_rows
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.lifetimes import special

UNLIKELY, INCREDIBLE = 1e-2, 1e-3  # chances that independent cells would look as these do
SEEN_AGAIN = (
    "so the same devices were counted more than once. These are interval-censored data, not "
    "one-shot data, and would give a wrong answer here. If each row did use fresh devices, give "
    "--independent"
)


def _from_counts(rows: Rows) -> Iterator[NDArray[Any]]:
    """What people work out beside their counts."""
    for count in (rows.failed, rows.tested - rows.failed):
        share = count / np.maximum(rows.tested, 1)
        yield from (count * 1.0, share, 100 * share, np.cumsum(count) * 1.0)
        yield from (np.log(share), -np.log(share), np.log(-np.log(share)), share / (1 - share))
        yield np.log(share / (1 - share))
        yield np.sqrt(share * (1 - share) / np.maximum(rows.tested, 1))
    yield rows.tested * 1.0
    if len(np.unique(share)) > 3:
        yield from (shift - special().ndtri(share) for shift in (0, 5))  # probits


def _follows_from_counts(values: Floats, column: Column, rows: Rows, decimal: str) -> bool:
    slack = 0.51 * 10.0 ** -max(column.last_places(decimal)) + 1e-12
    if slack > 0.06 * np.ptp(values):  # so coarse that it would match by chance
        slack = 1e-9
    head = Rows(rows.time[:500], {}, rows.tested[:500], rows.failed[:500])  # speed
    with np.errstate(all="ignore"):
        return all(
            any((np.abs(x - values[: len(x)]) <= slack).all() for x in _from_counts(part))
            for part in (head, rows)
        )


def _explains_failures(levels: Counts, cells: Counts, rows: Rows) -> bool:
    """Mantel and Haenszel's comparison of the levels within cells of equal conditions."""
    tested = np.bincount(cells, rows.tested)
    share = np.bincount(cells, rows.failed) / np.maximum(tested, 1)
    excess = np.bincount(levels, rows.failed - rows.tested * share[cells])
    spread = share * (1 - share) * tested / np.maximum(tested - 1, 1)
    variance = np.bincount(levels, rows.tested * spread[cells])
    statistic = (excess[variance > 0] ** 2 / variance[variance > 0]).sum()
    return bool(special().chdtrc(len(excess) - 1, statistic) < UNLIKELY)


def _choice(column: Column, why: str, first: str) -> ValueError:
    return ValueError(
        f"column {column.name!r} {why}: name it with {first}, with --stress if it is an amount, "
        "or leave it out with --ignore"
    )


def _looks_like_frequencies(values: Floats, cells: Counts, rows: Rows) -> bool:
    """Each set of conditions has one row for its failures and one for its survivors."""
    return bool(
        (values >= 0).all()
        and (rows.tested == 1).all()
        and np.bincount(2 * cells + rows.failed).max() == 1
        and (np.bincount(cells) == 2).sum() > max(1, cells.max() / 2)
    )


def why_no_stress(name: str, column: Column, rows: Rows, decimal: str) -> str | None:
    """For a column of numbers with an unfamiliar name: a key of LEFT_OUT, or None for a stress."""
    values = np.asarray(rows.stress[name])
    if np.ptp(values) == 0:
        return None
    if _follows_from_counts(values, column, rows, decimal):
        return "derived"
    if (values != np.rint(values)).any():
        return None
    others = [*rows.stress_values(without=name), rows.time]
    steps = np.diff(values)
    is_running = (steps == 1).all() or (steps == np.diff(column.row_numbers)).all()
    if is_running and len(values) > 2 and any(np.ptp(other) > 0 for other in others):
        return "numbering"
    if vocabulary.is_kind(column.name) and len(np.unique(values)) > 2:
        raise _choice(column, "may number kinds of device", "--factor")
    may_count = values.min() == 1 and values.max() <= len(values)
    if not may_count and (rows.tested != 1).any():
        return None
    cells = group_rows(others, len(values))
    sizes = np.bincount(cells)
    is_within = may_count and (values <= sizes[cells]).all() and len(sizes) > 1
    if is_within and group_rows([cells, values], len(values)).max() == len(values) - 1:
        # It counts 1, 2, ... within equal conditions. Replicates stand in adjacent rows and are
        # alike; the levels of a stress stand apart and differ.
        is_adjacent = np.count_nonzero(np.diff(cells)) == len(sizes) - 1
        differs = _explains_failures(values.astype(np.int64) - 1, cells, rows)
        if is_adjacent == differs:
            raise _choice(column, "may number replicates, or levels", "--factor for levels")
        return "numbering" if is_adjacent else None
    if _looks_like_frequencies(values, cells, rows):
        raise _choice(column, "may say how many devices each row stands for", "--tested")
    return None


def check_size_column(size: Column, outcome: Column, rows: Rows) -> None:
    """Beside failures of 0 or 1, a column such as "count" may be a frequency."""
    cells = group_rows([*rows.stress_values(), rows.time], len(rows.time))
    single = rows._replace(tested=np.ones_like(rows.tested))
    if _looks_like_frequencies(rows.tested.astype(float), cells, single):
        raise ValueError(
            f"column {size.name!r} may count the devices tested, or those with each row's result. "
            f"Give --tested {size.name!r} for the first, or --result {outcome.name!r} with "
            "--failed-value for the second"
        )


def check_frequencies(column: Column, rows: Rows, labels: list[Column]) -> None:
    """A table of frequencies says nothing twice. If it does, this may be a vibration."""
    keys = [*rows.stress_values(), rows.time, rows.failed > 0, *(each.codes for each in labels)]
    if np.bincount(group_rows(keys, len(rows.time))[rows.tested > 0], minlength=1).max() > 1:
        raise _choice(column, "may say how many devices each row stands for", "--tested")


def _series(rows: Rows, labels: list[Column]) -> Iterator[tuple[Counts, Counts]]:
    """Each way to follow groups of devices through time: every row, and the group's next."""
    for apart in [[], *([each] for each in labels), *[labels] * (len(labels) > 1)]:
        groups = group_rows([*rows.stress_values(), *(x.codes for x in apart)], len(rows.time))
        order = np.lexsort([rows.time, groups])
        follows = np.flatnonzero(np.diff(groups[order]) == 0)
        now, later = order[follows], order[follows + 1]
        if len(now) and (rows.time[now] < rows.time[later]).all():
            yield now, later
            if not apart:
                return


def _chance_of_never_falling(rows: Rows, now: Counts, later: Counts) -> float:
    """Roughly, if the rows were independent and the rises seen were the true ones."""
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


def _loses_its_failures(rows: Rows, now: Counts, later: Counts) -> bool:
    left, lost = (rows.tested - rows.failed)[now], rows.failed[now]
    if (rows.tested == 1).all():  # a device is listed until it fails
        is_early = rows.time < rows.time.max()
        return bool(
            not lost.any() and rows.failed[is_early].sum() > 2 and len(now) > is_early.sum() / 2
        )
    exact = (rows.tested[later] == left) & (lost > 0)
    is_enough = exact.sum() > 1 or (exact.all() and lost.sum() > 2)
    return bool(
        (rows.tested[later] <= left).all() and is_enough and 2 * exact.sum() >= (lost > 0).sum()
    )


def check_one_shot(rows: Rows, counts: list[Column], labels: list[Column], notes: Notes) -> None:
    """Refuse the same devices read again. Rising counts in equal cells are ordinary, so these
    are refused only by their header, or when they rise far more steadily than chance allows."""
    for column in counts:
        if vocabulary.is_cumulative(column.name):
            raise ValueError(f"column {column.name!r} is a running total, {SEEN_AGAIN}")
    if (rows.tested == 1).all():
        labels = [each for each in labels if vocabulary.is_identity(each.name)]
        if not labels:
            return
    is_at_risk = any(vocabulary.is_at_risk(column.name) for column in counts)
    for now, later in _series(rows, labels):
        is_shrinking = (rows.tested[later] <= (rows.tested - rows.failed)[now]).all()
        if (is_at_risk and is_shrinking) or _loses_its_failures(rows, now, later):
            raise ValueError(
                f"those tested at each time are the survivors of the last, {SEEN_AGAIN}"
            )
        chance = _chance_of_never_falling(rows, now, later)
        if chance < (UNLIKELY if (rows.tested == 1).all() else INCREDIBLE):
            raise ValueError(
                f"the failures never fall in {len(now)} steps of time, as in a cumulative count, "
                + SEEN_AGAIN
            )
        if chance < UNLIKELY:
            notes.add(
                "assumed",
                "the failures rise unusually steadily; if they are cumulative counts of the same "
                "devices, these are not one-shot data",
                is_guess=True,
            )
            return

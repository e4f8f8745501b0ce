"""Fitting the tables of a followed plan, each of which has its own numbers at risk."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core import engine
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.model import solving
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.model.tables import OwnCells
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.status import Status

LEAST_ALIKE = 32  # speed: fewer tables with the same empty cells are not worth a prepared design


def with_numbers_at_risk(model: Model, failed: Counts) -> OwnCells:
    """Return valid tables with their numbers at risk. A last axis may run over causes."""
    lost = failed if failed.ndim == 2 else failed.sum(axis=2)
    at_risk = model.chains.numbers_at_risk(lost)
    if not np.array_equal(model.tested, model.listed):
        at_risk[:, model.tested == 0] = 0
    return OwnCells(None, at_risk, failed)


def checked_tables(model: Model, failed: NDArray[Any], rows: slice | Counts) -> OwnCells:
    """Return some of a user's tables with their numbers at risk, after checking their counts."""
    tables = with_numbers_at_risk(model, solving.checked_counts(model, failed, rows))
    is_over = tables.failed > tables.tested
    if is_over.any():
        row, cell = np.argwhere(is_over)[0]
        raise ValueError(
            f"failed cannot exceed the number at risk, but table "
            f"{np.arange(len(failed))[rows][row]}, cell {cell} has {tables.failed[row, cell]} of "
            f"{tables.tested[row, cell]} still on test"
        )
    return tables


def _with_same_cells(
    model: Model, tested: Counts, rows: Floats | None
) -> Iterator[tuple[Any, engine.Plan]]:
    """Yield each large set of tables that have devices in the same cells, and a plan for it."""
    time, _, columns, start = model.cells()
    if np.count_nonzero(tested) == len(tested) * np.count_nonzero(model.tested):
        if rows is None:
            yield slice(None), model.plan
        else:
            yield slice(None), engine.Plan(model.formula, *model.cells(), True, rows)
        return
    patterns = group_rows(np.packbits(tested > 0, axis=1).T, len(tested))
    for pattern in np.flatnonzero(np.bincount(patterns) >= LEAST_ALIKE):
        alike = np.flatnonzero(patterns == pattern)
        with suppress(engine.Refused):
            plan = engine.Plan(model.formula, time, tested[alike[0]], columns, start, True, rows)
            yield alike, plan


def _copy_of(solved: Solved, index: Any) -> Solved:
    """Return part of the results, in arrays that the core can fill."""
    return Solved._make(x if x is None else np.ascontiguousarray(x) for x in solved.part(index))


def fill(
    model: Model, tables: OwnCells, betas: Floats, solved: Solved, rows: Floats | None = None
) -> Solved:
    """Fill `solved` for valid tables on one thread: in the lanes, and the rest one by one.

    `rows` restrict each fit. Any objective is a share of the model's devices.
    """
    solved.status[:] = engine.UNFITTED
    for places, plan in _with_same_cells(model, tables.tested, rows):
        alike = tables[places]
        if len(alike) == len(tables):
            plan.fit_sized(alike.tested, alike.failed, betas, solved)
            continue
        part = _copy_of(solved, np.s_[:, places])
        plan.fit_sized(alike.tested, alike.failed, betas, part)
        solved.put(np.s_[:, places], part)
    if solved.objective is not None:
        is_done = solved.status != engine.UNFITTED
        np.multiply(
            solved.objective, tables.devices / model.devices, solved.objective, where=is_done
        )
    for index, beta in enumerate(betas):
        left = np.flatnonzero(solved.status[index] == engine.UNFITTED)
        if left.size:
            part = _copy_of(solved, np.s_[index : index + 1, left])
            tables[left].as_designs(model).solve(model, beta, 1, part, rows=rows)
            # The plan can identify the model, so a table that cannot has only lost its devices.
            part.status[part.status == Status.NOT_IDENTIFIABLE] = Status.NO_ESTIMATE
            solved.put(np.s_[index : index + 1, left], part)
    return solved


def solve_tables(
    model: Model, failed: NDArray[Any], betas: Floats, threads: int, cov: bool, states: bool
) -> Solved:
    """Check a user's (R, cells) counts, and fit them at each beta."""
    _ = model.plan  # refuse a design that no table could be fitted on
    solved = solving.blank(model, len(betas), len(failed), cov=cov, states=states)

    def fit_piece(first: int, last: int) -> None:
        tables = checked_tables(model, failed, slice(first, last))
        own = solving.blank(model, len(betas), len(tables), cov=cov, states=states)
        solved.put(np.s_[:, first:last], fill(model, tables, betas, own))

    cost_of_cell = model.cost_of_cell * len(betas)
    solving.share_out(fit_piece, len(failed), len(model.time), cost_of_cell, threads)
    return solved

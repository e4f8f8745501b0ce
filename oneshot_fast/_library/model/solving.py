"""The calls of the core: for one table, for many of one design, and for many with their own."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import BLOCK, Formula, Plan
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.model import explain
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solution import Solution, Unsolved
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Counts, Flags, Floats

# The usual counts in one call of the core: enough that threads seldom wait for the GIL, few enough
# that converting them takes little memory.
PIECE = 2**17
BRIEF_WORK = 200_000  # in cells times parameters squared; less is not worth another thread
Constraint = tuple[int, Floats, float, float] | None  # see Restrictions, in _core/interface.pxd
GroupCells = tuple[Floats, Counts, Floats, Floats | None, Counts]  # Model.cells(), and failed


def check_aged(model: Model, failed: Counts) -> None:
    """Refuse failures in a cell that has not aged, unless the model has duds."""
    is_unexplained = failed > model.tested
    if is_unexplained.any():
        cell = int(np.argmax(is_unexplained))
        raise ValueError(explain.needs_duds(f"cell {cell}", model.starts_late[cell]))


def attempt(model: Model, data: Data, beta: float) -> Solution | Unsolved:
    """Fit one table, which may have no estimate."""
    model.check_betas(beta)
    status, iterations, values = model.plan.fit(data.failed, beta)
    # Speed: the core fills one array, with params, se, cov and the state end to end.
    size = model.size
    state_begins = size * (size + 2)
    state = values[state_begins:]
    if status:
        check_aged(model, data.failed)
        return Unsolved(model, data, beta, status, state)
    params, se = values[:size], values[size : 2 * size]
    cov = values[2 * size : state_begins].reshape(size, size)
    return Solution(model, data, beta, iterations, params, se, cov, state)


def solve(model: Model, data: Data, beta: float) -> Solution:
    """Fit one table, or raise the reason why it has no estimate."""
    found = attempt(model, data, beta)
    if isinstance(found, Unsolved):
        raise found.error()
    return found


class Solved(NamedTuple):
    """The arrays that the core fills for many tables, with axes for betas and then tables.

    The last five are None unless they were asked for. If `objective` was, it and `states` also
    describe a limit at infinity. If `sandwiches` was, nothing is fitted: the core reads `states`.
    """

    status: NDArray[np.int32]
    iterations: NDArray[np.int32]
    params: Floats
    se: Any
    cov: Any
    states: Any
    objective: Any
    sandwiches: Any = None

    def part(self, index: Any) -> "Solved":
        """Return this index of every array."""
        return Solved._make(None if array is None else array[index] for array in self)

    def put(self, index: Any, part: "Solved") -> None:
        """Copy the results of some tables to their place among these."""
        arrays: Iterable[tuple[Any, Any]] = zip(self, part, strict=True)
        for target, source in arrays:
            if target is not None:
                target[index] = source


def blank(
    model: Model,
    betas: int,
    tables: int,
    *,
    cov: bool = False,
    states: bool = False,
    objective: bool = False,
) -> Solved:
    """Return empty arrays for the results of so many betas and tables."""
    size, state_length = model.size * model.causes, model.formula.solution_length
    numbers = 1 + size
    if cov:
        numbers += size + size**2
    if states:
        numbers += state_length
    checks.result_size("the results", betas * tables * numbers, "fit fewer tables a call")
    return Solved(
        status=np.empty((betas, tables), np.int32),
        iterations=np.empty((betas, tables), np.int32),
        params=np.empty((betas, tables, size)),
        se=np.empty((betas, tables, size)) if cov else None,
        cov=np.empty((betas, tables, size, size)) if cov else None,
        states=np.empty((betas, tables, state_length)) if states else None,
        objective=np.empty((betas, tables)) if objective else None,
    )


def share_out(
    fit_piece: Callable[[int, int], None], tables: int, cells: int, cost_of_cell: int, threads: int
) -> None:
    """Call fit_piece(first, last) until all tables are done, on threads if they are worth it."""
    longest = PIECE // cells // BLOCK * BLOCK  # speed: whole blocks
    if longest == 0:  # speed: several large tables, since each piece sets up a workspace
        longest = min(BLOCK, 4 * PIECE // cells + 1)
    cost_of_table = cells * cost_of_cell
    if threads == 1 or tables < 2 or tables * cost_of_table <= BRIEF_WORK:
        for first in range(0, tables, longest):
            fit_piece(first, min(first + longest, tables))
        return
    threads = min(threads, tables)
    shortest = max(1, BRIEF_WORK // cost_of_table // BLOCK * BLOCK)
    pieces = workers.Pieces(tables, threads, shortest, longest)

    def job() -> None:
        for first, last in pieces.take():
            fit_piece(first, last)

    workers.run(job, threads)


def for_rows(
    find: Callable[[Counts], Floats], wanted: Flags, cells: int, cost_of_cell: int, threads: int
) -> Floats:
    """Return find(rows) for the wanted tables, a piece at a time on threads, and NaN for others."""
    results = np.full(len(wanted), np.nan)

    def do_piece(first: int, last: int) -> None:
        rows = first + np.flatnonzero(wanted[first:last])
        if rows.size:
            with np.errstate(all="ignore"):
                results[rows] = find(rows)

    share_out(do_piece, len(wanted), cells, cost_of_cell, threads)
    return results


def refuse_counts(model: Model, tables: NDArray[Any]) -> NoReturn:
    """Raise for the first bad count among these tables, whichever thread met one."""
    piece = max(1, PIECE // tables.shape[1])
    for first in range(0, len(tables), piece):
        part = checks.rounded(tables[first : first + piece])
        is_bad = checks.invalid_counts(part, model.tested)
        if not is_bad.any():
            continue
        row, cell = np.argwhere(is_bad)[0]
        place = f"table {first + row}, cell {cell}"
        if model.is_unaged[cell] and 0 < part[row, cell] <= model.listed[cell]:
            raise ValueError(explain.needs_duds(place, model.starts_late[cell]))
        raise ValueError(
            f"failed must be a whole number from 0 to tested, but {place} has "
            f"{part[row, cell]} of {model.listed[cell]} tested"
        )
    raise RuntimeError("failed was changed while it was being fitted")


def checked_counts(model: Model, tables: NDArray[Any], rows: slice | Counts) -> Counts:
    """Return some of a user's tables as the core takes them, after checking their counts."""
    part = checks.rounded(tables[rows])
    if checks.invalid_counts(part, model.tested).any():
        refuse_counts(model, tables)
    return np.require(part, np.int64, ["C", "A"])


def solve_tables(
    model: Model,
    tables: NDArray[Any],
    betas: Floats,
    threads: int = 1,
    *,
    cov: bool = False,
    states: bool = False,
    objective: bool = False,
) -> Solved:
    """Fit (R, cells) counts at each beta."""
    solved = blank(model, len(betas), len(tables), cov=cov, states=states, objective=objective)
    return fill_tables(model, model.plan, tables, betas, threads, solved)


def fill_tables(
    model: Model, plan: Plan, tables: NDArray[Any], betas: Floats, threads: int, solved: Solved
) -> Solved:
    """Fill `solved` for (R, cells) counts, by the model's own plan or by a restricted one."""

    def fit_piece(first: int, last: int) -> None:
        part = tables[first:last]
        if part.dtype.kind == "f":  # the core checks the range; only casting could hide a fault
            part = checked_counts(model, tables, slice(first, last))
        if part.dtype != np.int64 or not (part.flags.c_contiguous and part.flags.aligned):
            part = np.array(part, dtype=np.int64, order="C")
        if not plan.fit_tables(part, betas, first, solved):
            refuse_counts(model, tables)

    share_out(fit_piece, len(tables), len(model.time), model.cost_of_cell * len(betas), threads)
    return solved


def solve_groups(
    model: Model,
    cells: GroupCells,
    edges: Counts,
    betas: Floats,
    threads: int,
    solved: Solved,
    formula: Formula | None = None,
    rows: Floats | None = None,
    constraint: Constraint = None,
) -> Solved:
    """Fill `solved` for tables with their own designs, each the cells between two edges.

    `formula` stands in for the model's, and `rows` and `constraint` restrict each fit.
    """
    used_formula = formula or model.formula

    def fit_piece(first: int, last: int) -> None:
        part = edges[first : last + 1]
        used_formula.fit_groups(*cells, part, betas, first, solved, rows, constraint)

    largest = int(np.diff(edges).max(initial=1))
    share_out(fit_piece, len(edges) - 1, largest, model.cost_of_cell * len(betas), threads)
    return solved

"""The fit under a restriction, on which tests, profile bounds and shelf life all rest."""

import math
from typing import NamedTuple

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._library.model import followed, solving, states
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.model.tables import AnyTables, OwnCells
from oneshot_fast._library.support.arrays import Floats

LEAST_SHAPE = 1e-7  # times the range of log time: failures that do not rise with time at all
LOST = "the solver could not follow the profile of the objective"
NO_RISE = 1e-6  # in the log-likelihood: less shows only where a run to infinity happened to stop


Row = list[float]  # m and then d, of the restriction m . coefficients = d


class Restriction(NamedTuple):
    """Rows on the raw coefficients, and any constraint that is not linear in them."""

    rows: list[Row]
    constraint: solving.Constraint = None


class Minimum(NamedTuple):
    """Each table's least objective and where it lies, which may be a limit at infinity."""

    objective: Floats
    params: Floats
    states: Floats


class Sandwich(NamedTuple):
    """What a test needs of U, J and V at a state, for each table."""

    step: Floats  # J^-1 U, the step of scoring
    naive: Floats  # J^-1
    cov: Floats  # J^-1 V J^-1
    objective: Floats  # if it was asked for


NO_RESTRICTION = Restriction([])


def _call_core(
    model: Model,
    tables: AnyTables,
    beta: float,
    solved: Solved,
    restriction: Restriction = NO_RESTRICTION,
    start: Floats | None = None,
    search: str | None = None,
    threads: int = 1,
) -> Solved:
    """Fill `solved` for tables of any kind, and return it without its axis of betas."""
    formula = model.formula if search is None else model.formula_for(search)
    rows = np.array(restriction.rows) if restriction.rows else None
    constraint, betas = restriction.constraint, np.array([beta])
    is_plain = not (constraint or search)
    if isinstance(tables, np.ndarray):
        if is_plain and rows is None:
            plan = model.plan
        else:
            plan = engine.Plan(formula, *model.cells(), True, rows, constraint, start)
        solving.fill_tables(model, plan, tables, betas, threads, solved)
    elif isinstance(tables, OwnCells) and model.previous is not None and is_plain:
        followed.fill(model, tables, betas, solved, rows)
    else:
        tables.as_designs(model).solve(model, beta, threads, solved, formula, rows, constraint)
    return solved.part(0)


def estimate(model: Model, tables: AnyTables, beta: float) -> Solved:
    """Fit valid tables with no restriction, as `fit` would, and keep their states."""
    return _call_core(model, tables, beta, solving.blank(model, 1, len(tables), states=True))


def sandwiches(
    model: Model, tables: AnyTables, beta: float, at: Floats, objective: bool = False
) -> Sandwich:
    """Return each table's sandwich by theta at its own state, which need not be its estimate."""
    size = model.size
    blank = solving.blank(model, 1, len(tables), objective=objective)._replace(
        states=np.array(at[None]), sandwiches=np.empty((1, len(tables), 1 + 2 * size, size))
    )
    solved = _call_core(model, tables, beta, blank)
    found = solved.sandwiches
    return Sandwich(found[:, 0], found[:, 1 : 1 + size], found[:, 1 + size :], solved.objective)


def minimise(
    model: Model,
    tables: AnyTables,
    beta: float,
    restriction: Restriction = NO_RESTRICTION,
    start: Floats | None = None,
    search: str | None = None,
    threads: int = 1,
) -> Minimum:
    """Return each table's least objective under a restriction, over shapes that are not negative.

    `start` is a state near the answer, which is used where the solver needs a guide.
    """
    needs_guide = model.is_curved or restriction.constraint is not None or search == "local"
    if start is not None and not (needs_guide and states.has_finite_theta(model, start)):
        start = None

    def solve(some: AnyTables, *more_rows: Row) -> Minimum:
        """Find the least objective at a shape of either sign."""
        narrower = restriction._replace(rows=[*restriction.rows, *more_rows])
        blank = solving.blank(model, 1, len(some), states=True, objective=True)
        solved = _call_core(model, some, beta, blank, narrower, start, search, threads)
        return Minimum(solved.objective, solved.params, solved.states)

    found = solve(tables)
    if not model.has_linear_shape or model.shape_index in model.held:
        return found

    # Where the best shape is negative, the best that is allowed is at the edge: a flat curve.
    shapes = states.split(model, found.states).theta[:, model.shape_index]
    doubtful = np.flatnonzero(~(shapes > 0))
    if not doubtful.size:
        return found
    flat = solve(tables[doubtful], flat_row(model))
    is_negative = shapes[doubtful] <= 0
    if not is_negative.all():  # a limit whose direction is not known: see which way the shape pulls
        less_flat = solve(tables[doubtful], flat_row(model, 1e4))
        is_negative |= flat.objective < less_flat.objective
    for whole, part in zip(found, flat, strict=True):
        whole[doubtful[is_negative]] = part[is_negative]
    return found


def unit_row(model: Model, index: int, value: float) -> Row:
    """Return the row that holds one coefficient at a value."""
    return [float(j == index) for j in range(model.size)] + [value]


def flat_row(model: Model, times: float = 1.0) -> Row:
    """Return the row that holds a linear shape at so many times the least."""
    span = np.ptp(model.log_time(model.time[model.has_aged]))
    if span == 0:  # with one age, a held slope can still show the shape
        span = 1.0
    return unit_row(model, 1 + model.slopes, times * LEAST_SHAPE / span)


def rate_row(model: Model, entries: list[float], value: float) -> Row:
    """Return the row for entries . (log alpha0, slopes) = value."""
    row = [*entries, *[0.0] * (model.size - len(entries)), value]
    if model.has_linear_shape:  # it multiplies their coefficients, so the value is its entry
        row[1 + model.slopes], row[-1] = -value, 0.0
    return row


def parameter_row(model: Model, index: int, working: float) -> Row:
    """Return the row that holds one parameter at a working value.

    That is the log of alpha0 or of the shape, and the square root of the duds' hazard.
    """
    if index <= model.slopes:
        return rate_row(model, [float(j == index) for j in range(index + 1)], working)
    if index == model.shape_index and model.has_linear_shape:
        return unit_row(model, index, math.exp(working))
    if index == model.duds_index:
        return unit_row(model, index, working**2)
    return unit_row(model, index, working)


def at_eta(model: Model, columns: Floats, log_time: float, eta: float) -> Restriction:
    """Return the restriction that holds eta at one condition and age."""
    if model.is_curved:
        return Restriction([], (engine.RELIABILITY, columns, log_time, eta))
    if model.has_linear_shape:
        return Restriction([[1.0, *columns.tolist(), log_time, eta]])
    return Restriction([[1.0, *columns.tolist(), eta - log_time]])

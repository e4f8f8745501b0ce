"""Checks what users pass to a model of their own: parameters, options, and what to draw from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._library.custom import drawing
from oneshot_fast._library.custom.solver import Solver, axes_of
from oneshot_fast._library.custom.tracing import describe_point
from oneshot_fast._library.data import pairing
from oneshot_fast._library.model import draws
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Floats

MAX_STARTS = 10_000
Values = ArrayLike | Mapping[str, float]  # of the parameters, in order or by name
Fixed = Mapping[str, float] | None
Outliers = Mapping[int, Values] | None


def checked_values(name: str, given: Any, names: tuple[str, ...], positive: Any) -> Floats:
    """Return values of the parameters as a new array, whose last axis runs over them."""
    values = np.atleast_1d(checks.finite(name, pairing.in_order(name, given, names), ("entry",)))
    if values.shape[-1] != len(names):
        raise ValueError(
            f"{name} must be {len(names)} numbers ({', '.join(names)}), "
            f"but it has shape {values.shape}"
        )
    for index in np.flatnonzero(positive):
        checks.positive(f"{names[index]} in {name}", values[..., index], ("row",))
    return values


def checked_point(name: str, given: Any, names: tuple[str, ...], positive: Any) -> Floats:
    values = checked_values(name, given, names, positive)
    if values.ndim != 1:
        raise ValueError(f"{name} must have one value for each parameter, not {values.shape}")
    return values


def point_for(solver: Solver, name: str, given: Values) -> Floats:
    return checked_point(name, given, solver.names, solver.positive)


def chances_at(solver: Solver, params: Floats, name: str) -> Floats:
    """Return the chances at one point, as groups x outcomes, if they are valid."""
    chances = solver.formula.at(params[None]).reshape(solver.formula.shape)
    drawing.check_chances(chances, f"at {name} ({describe_point(solver.names, params)})")
    return chances.reshape(solver.groups, -1)


def _held(solver: Solver, fixed: Fixed) -> dict[int, float]:
    """Return the value of each fixed parameter, by its place."""
    given = {} if fixed is None else pairing.by_name(fixed, solver.names)
    if not isinstance(given, Mapping):
        raise ValueError(f"fixed must map names to values, but it is {fixed!r}")
    held = {}
    for name, value in given.items():
        index = solver.names.index(checks.option("each name in fixed", name, solver.names))
        check = checks.positive_number if solver.positive[index] else checks.number
        held[index] = check(f"{name} in fixed", value)
    if len(held) == len(solver.names):
        raise ValueError("fixed holds every parameter, so nothing is left free to estimate")
    return dict(sorted(held.items()))


def solver_for(solver: Solver, start: Values | None, starts: int, fixed: Fixed) -> Solver:
    """Return the solver for these options."""
    starts, held = checks.whole("starts", starts, 1, MAX_STARTS), _held(solver, fixed)
    if start is None and starts == 1 and not held:
        return solver
    first = solver.start.copy() if start is None else point_for(solver, "start", start)
    first[list(held)] = list(held.values())
    chances_at(solver, first, "the start")
    solver = replace(solver, start=first, starts=starts)
    if not held:
        return solver
    rows = np.eye(len(first))[list(held)]
    return solver.restricted(np.column_stack([rows, list(held.values())]))


def group_sizes(solver: Solver, tested: ArrayLike) -> Counts:
    """Return each group's number of devices."""
    sizes, groups = checks.counts("tested", tested, ("group",)), solver.groups
    if sizes.shape not in ((), (groups,)):
        raise ValueError(
            f"tested must be one number, or one for each of the {groups} groups, "
            f"but it has shape {sizes.shape}"
        )
    return np.array(np.broadcast_to(sizes, groups))


def outlying_chances(solver: Solver, outliers: Outliers) -> dict[int, Floats]:
    """Return the chances of each outlying group."""
    if not isinstance(outliers, Mapping | None):
        raise ValueError("outliers must map a group's index to that group's params")
    found = {}
    for index, given in (outliers or {}).items():
        group = checks.whole("each group index in outliers", index, 0, solver.groups - 1)
        name = f"outliers[{group}]"
        found[group] = chances_at(solver, point_for(solver, name, given), name)[group]
    return found


def true_chances(
    solver: Solver, params: Floats, outliers: Outliers, chances: ArrayLike | None
) -> Floats:
    """Return the chances that tables are drawn from, as groups x outcomes."""
    if chances is None:
        drawn = chances_at(solver, params, "params")
    else:
        drawn = checks.finite("chances", chances, axes_of(solver.formula.shape))
        if drawn.shape != solver.formula.shape:
            raise ValueError(f"chances must have shape {solver.formula.shape}, not {drawn.shape}")
        drawing.check_chances(drawn, "in `chances`")
        drawn = drawn.reshape(solver.groups, -1)
    for group, outlying in outlying_chances(solver, outliers).items():
        drawn[group] = outlying
    return drawn


def draw_each(
    solver: Solver, rows: Floats, tested: Counts, outliers: Outliers, seed: int
) -> Counts:
    """Draw each table from its own row of parameters."""
    outlying = outlying_chances(solver, outliers)
    tables = np.empty((len(rows), len(tested), solver.formula.shape[-1]), dtype=np.int64)
    for part, rng in draws.generators(seed, len(rows), len(solver.formula.values)):
        chances = solver.formula.at(rows[part]).reshape(tables[part].shape)
        if not drawing.are_chances(chances):
            for row in range(len(rows))[part]:
                chances_at(solver, rows[row], f"row {row} of params")
        for group, own in outlying.items():
            chances[:, group] = own
        chances = np.maximum(chances, 0)
        tables[part] = rng.multinomial(tested, chances / chances.sum(axis=2, keepdims=True))
    return tables

"""Any function of the parameters, with its standard error by the delta method."""

import inspect
from collections.abc import Sequence

import numpy as np

from oneshot_fast._library.custom import tracing
from oneshot_fast._library.custom.formula import Formula
from oneshot_fast._library.custom.tracing import Function, NotTraceableError
from oneshot_fast._library.support import checks, progress
from oneshot_fast._library.support.arrays import Floats

STEP = 1e-4  # of a central difference, in standard errors
PIECE = 2**16  # slopes that are held at a time


def _taken_by(function: Function, names: Sequence[str]) -> list[int]:
    """Return the parameter that each argument of the function stands for.

    Arguments that all have parameters' names go by those. Otherwise they go by position.
    """
    if not callable(function):
        raise ValueError(f"function must be a function of {', '.join(names)}, not {function!r}")
    arguments = inspect.signature(function).parameters.values()
    named = [x for x in arguments if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]
    while named and named[-1].default is not named[-1].empty and named[-1].name not in names:
        named.pop()
    if named and all(x.name in names for x in named):
        return [names.index(x.name) for x in named]
    takes_the_rest = any(x.kind == x.VAR_POSITIONAL for x in arguments)
    is_misplaced = any(x.name in names and names.index(x.name) != j for j, x in enumerate(named))
    if is_misplaced or not (len(named) == len(names) or takes_the_rest):
        raise ValueError(
            f"the function's arguments must be among {', '.join(names)}, or be one for each in "
            f"that order, but they are ({', '.join(x.name for x in arguments)})"
        )
    return list(range(len(names)))


def _by_differences(function: Function, params: Floats, se: Floats) -> tuple[Floats, Floats]:
    """Return the values and slopes of a function that cannot be traced, a table at a time."""
    values = np.array([tracing.call(function, row).ravel() for row in params])
    slopes = np.zeros((*values.shape, params.shape[1]))
    for table, j in np.argwhere(se > 0):
        step = STEP * se[table, j] * np.eye(params.shape[1])[j]
        change = tracing.call(function, params[table] + step)
        change = change - tracing.call(function, params[table] - step)
        slopes[table, :, j] = change.ravel() / (2 * step[j])
    return values, slopes


def _traced(function: Function, names: list[str], params: Floats, own: Floats) -> Formula | None:
    """Return the function's record if it has a true one, given its own value at these params."""
    try:
        formula = tracing.record_function(function, len(names))
        tracing.check_record(formula, names, params, own)
    except NotTraceableError:
        return None
    return formula


def values_and_errors(
    function: Function, names: Sequence[str], params: Floats, se: Floats, cov: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Return the function's values and their standard errors, for each row of parameters."""
    taken = _taken_by(function, names)
    fitted = np.flatnonzero(~np.isnan(params[:, 0]))
    example = (params[fitted[0]] if fitted.size else start)[taken]
    own = tracing.call(function, example)
    checks.result_size("the answers", 4 * len(params) * own.size, "ask for fewer at a time")
    formula = _traced(function, [names[j] for j in taken], example, own)

    values, errors = np.full((2, len(params), own.size), np.nan)
    length = max(1, PIECE // max(1, own.size * len(taken)))
    with progress.doing("finding bounds", len(fitted)) as advance:
        for first in range(0, len(fitted), length):
            rows = fitted[first : first + length]
            own_params, own_se = params[rows][:, taken], se[rows][:, taken]
            if formula is None:
                values[rows], slopes = _by_differences(function, own_params, own_se)
            else:
                values[rows], slopes = formula.with_slopes(own_params)
            slopes = np.where(own_se[:, None, :] > 0, slopes, 0)  # a fixed one's may be infinite
            with np.errstate(all="ignore"):
                moved = slopes @ cov[rows][:, taken][:, :, taken]
                errors[rows] = np.sqrt(np.maximum(np.einsum("tvi,tvi->tv", moved, slopes), 0))
            advance(len(rows))
    errors[~np.isfinite(values)] = np.nan
    return values.reshape(len(params), *own.shape), errors.reshape(len(params), *own.shape)

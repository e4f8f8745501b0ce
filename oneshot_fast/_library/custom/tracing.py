"""Calls a user's function with symbols, and checks the record against the function itself."""

import inspect
import linecache
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from oneshot_fast._library.custom.formula import Formula
from oneshot_fast._library.custom.record import MAX_LENGTH, Record, TooLongError
from oneshot_fast._library.custom.stand_ins import LIBRARIES, stand_in_for
from oneshot_fast._library.custom.symbols import BRANCH, NUMBER, Symbol, UntraceableError, term_of
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Floats

Function = Callable[..., Any]

IN_CLOSED_FORM = "Write it with arithmetic, np.exp, np.log, np.where, and ndtr or gammainc"
QUADRATURE = (
    "Write the integral in closed form, or as a weighted sum over fixed nodes, such as those of "
    "np.polynomial.legendre.leggauss"
)
DISTRIBUTION = (
    "Write the distribution's formula, with ndtr, expit, gammainc or gammaincc from scipy.special"
)
SOLVING = "Solve it in closed form, or take a fixed number of Newton's steps"
# What to write instead of each operation.
ADVICE = {
    BRANCH: "Write np.where(condition, a, b), np.maximum or np.minimum",
    NUMBER: (
        "Use NumPy's functions, not those of math, and join results with np.stack or "
        "np.concatenate, not by writing into an array of numbers"
    ),
    "logsumexp": "Write np.logaddexp.reduce(x, axis)",
    "softmax": "Write np.exp(x) / np.exp(x).sum(axis, keepdims=True)",
    "nan_to_num": "Write np.where(condition, a, b), with the condition under which a is a number",
    "piecewise": "Write np.where or np.select",
    "fmax": "Write np.maximum",
    "fmin": "Write np.minimum",
    "math.erf": "Write scipy.special.erf",
    "math.gamma": "Write scipy.special.gamma",
    "math.lgamma": "Write scipy.special.gammaln",
    "math.pow": "Write x ** y",
    **dict.fromkeys(("quad", "quad_vec", "dblquad", "nquad", "solve_ivp", "odeint"), QUADRATURE),
    **dict.fromkeys(("cdf", "sf", "logcdf", "logsf", "pdf", "pmf", "ppf"), DISTRIBUTION),
    **dict.fromkeys(("brentq", "fsolve", "root", "root_scalar", "newton"), SOLVING),
}


class NotTraceableError(ValueError):
    """A function does something to a parameter that cannot be recorded."""


def parameter_names(function: Function, start: Any) -> tuple[str, ...]:
    """Return the names of the arguments that are parameters. Later ones keep their defaults."""
    if not callable(function):
        raise ValueError(f"chances must be a function, but it is {function!r}")
    arguments = inspect.signature(function).parameters.values()
    named = [x for x in arguments if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]
    if not named:
        raise ValueError(
            "the function needs one named argument for each parameter, as in f(a0, a1), not *args"
        )
    required = sum(x.default is x.empty for x in named)
    given = len(start) if isinstance(start, Mapping) else np.size(start)
    if given > len(named) == 1:
        raise ValueError(
            f"start has {given} values, but the function has the one argument {named[0].name}: "
            "give it one scalar argument for each parameter, as in f(a0, a1)"
        )
    return tuple(x.name for x in named[: max(required, given)])


def call(function: Function, params: Floats) -> Floats:
    """Return what the function itself gives at these parameters."""
    with np.errstate(all="ignore"):
        result = function(*params)
    if result is None:
        raise ValueError("the function returned None: end it with a return statement")
    return np.asarray(checks.numeric("the function's result", result, ("entry",)), dtype=float)


def _package_of(frame: Any) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _last_steps(error: Exception) -> tuple[str, str | None]:
    """Return where the user's code failed, and the library's function that it had called."""
    where, called = "", None
    for frame, number in traceback.walk_tb(error.__traceback__):
        package, code = _package_of(frame), frame.f_code
        if package in LIBRARIES:
            called = called or code.co_name
        elif package != "oneshot_fast":
            where, called = f", in line {number} of {code.co_name}", None
            source = linecache.getline(code.co_filename, number).strip()
            if source:
                where += f" ({source})"
    return where, called


def _operation_of(error: Exception, called: str | None) -> str | None:
    """Return the name that the user would give to what failed, if there is one."""
    # NumPy turns an error from float() into one of its own.
    ours = [x for x in (error, error.__cause__) if isinstance(x, UntraceableError)]
    operation = ours[0].operation if ours else None
    if called is None or called.startswith("_"):
        return operation
    return called if called in ADVICE or operation in (None, BRANCH, NUMBER) else operation


def _refusal(error: Exception) -> NotTraceableError:
    """Return the error that names what could not be traced, where, and what to write instead."""
    where, called = _last_steps(error)
    operation = _operation_of(error, called)
    if operation is None:
        what = f"what it does to a parameter ({type(error).__name__}: {error})"
        advice = "Keep to NumPy's arrays, and take those of pandas first, with .to_numpy()"
        if isinstance(error, IndexError):
            advice = "To choose by a parameter, write np.where, and not an index or a mask"
    elif operation == BRANCH:
        what = "an `if` on a parameter, or Python's `max`, `min`, `and` or `or` of one"
        advice = ADVICE[BRANCH]
    else:
        what = f"`{operation}` of a parameter"
        advice = ADVICE.get(operation, IN_CLOSED_FORM)
        if operation.startswith("math.") and operation not in ADVICE:
            advice = "Write NumPy's function, as in np.exp for math.exp"
    return NotTraceableError(f"the function cannot be traced through {what}{where}. {advice}")


def record_function(function: Function, size: int) -> Formula:
    """Call the function once with symbols, and return what it did to them."""
    record = Record(size, size, MAX_LENGTH)
    if inspect.ismethod(function.__call__):  # type: ignore[operator]
        function = function.__call__  # type: ignore[operator]
    try:
        with np.errstate(all="ignore"):
            result = stand_in_for(function)(*(Symbol(record, term) for term in record.inputs))
        entries = np.array(result, dtype=object)
        values = [term_of(entry) for entry in entries.flat]
    except TooLongError:
        raise TooLongError from None
    except Exception as error:  # the function ran on numbers, so the symbols are the cause
        raise _refusal(error) from error
    return Formula.of(record, values, entries.shape)


def describe_point(names: Sequence[str], params: Floats) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, params, strict=True))


def check_record(formula: Formula, names: Sequence[str], params: Floats, own: Floats) -> None:
    """Refuse a record that does not give the function's own values, where those are finite."""
    recorded = formula.at(params[None]).reshape(formula.shape)
    if recorded.shape == own.shape:
        differs = np.isfinite(own) & ~np.isclose(recorded, own, rtol=1e-6, atol=1e-10)
        if not differs.any():
            return
        found = f"{recorded[differs][0]:.10g} where the function gives {own[differs][0]:.10g}"
    else:
        found = f"the shape {recorded.shape} where the function gives {own.shape}"
    raise NotTraceableError(
        f"the function's record gives {found}, at {describe_point(names, params)}. It must give "
        "the same result on every call, without random numbers, tests of an argument's type, or "
        "arithmetic that pairs pandas labels, and gammaln and gammainc need a positive shape"
    )

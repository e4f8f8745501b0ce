"""A copy of a user's function that sees stand-ins for NumPy and SciPy.

Most of NumPy hands its work to a symbol, but not `np.array([a, b])`, `np.zeros(n)` or a ufunc of a
list. Those make plain arrays, which either cannot hold symbols or are refused by SciPy. A stand-in
calls the real function, with such arrays as Traced ones. Nothing outside the copy is changed.
"""

import contextlib
import functools
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from oneshot_fast._library.custom.symbols import (
    Symbol,
    Traced,
    UntraceableError,
    as_traced,
    has_symbols,
)

LIBRARIES = ("numpy", "scipy", "math")
CONVERTERS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
# Their arrays are there to be filled in.
BLANKS = (
    np.zeros, np.ones, np.empty, np.full, np.zeros_like, np.ones_like, np.empty_like, np.full_like,
)  # fmt: skip


def _library_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0]
    if isinstance(value, np.ufunc) or isinstance(getattr(value, "__self__", None), np.ufunc):
        return "numpy"
    return str(getattr(value, "__module__", "")).partition(".")[0]


def _is_among(function: Any, functions: tuple[Any, ...]) -> bool:
    return any(function is each for each in functions)


def _as_argument(value: Any, is_for_ufunc: bool) -> Any:
    """Return a list of symbols as a Traced, unless it may be a list of arrays to be joined."""
    if isinstance(value, list | tuple) and has_symbols(value):
        is_flat = all(isinstance(entry, Symbol) or np.isscalar(entry) for entry in value)
        if is_flat or is_for_ufunc:
            return np.array(value, dtype=object).view(Traced)
    return as_traced(value) if has_symbols(value) else value


def _call_library(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Call a function of NumPy, SciPy or math, with Traced arrays going in and coming out."""
    if _library_of(function) == "math" and has_symbols(args):
        raise UntraceableError(f"math.{function.__name__}")
    if _is_among(function, CONVERTERS) and has_symbols(args):  # whatever dtype was asked for
        is_kept = isinstance(args[0], Traced) and function is not np.array
        copy = np.array(args[0], dtype=object, ndmin=options.get("ndmin", 0))
        return args[0] if is_kept else as_traced(copy)
    if function is np.full_like and has_symbols(args):
        return np.full(np.shape(args[0]), args[1], dtype=object).view(Traced)
    result = function(*(_as_argument(x, isinstance(function, np.ufunc)) for x in args), **options)
    if _is_among(function, BLANKS) and getattr(result, "dtype", None) == np.float64:
        return result.astype(object).view(Traced)
    return as_traced(result) if has_symbols(result) else result


class StandIn:
    """A module or a function of one of the LIBRARIES, or one of np.r_ and np.c_."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return stand_in_for(getattr(self._real, name))

    def __call__(self, *args: Any, **options: Any) -> Any:
        return _call_library(self._real, args, options)

    def __getitem__(self, index: Any) -> Any:
        return as_traced(self._real[index])


def _names_in(code: CodeType) -> set[str]:
    """Return the names that a function may look up, in its inner functions too."""
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*map(_names_in, inner))


def _cell_for(cell: CellType) -> CellType:
    """Return a closure's cell, or a new one if what it holds has a stand-in."""
    with contextlib.suppress(ValueError):  # it is empty
        stand_in = stand_in_for(cell.cell_contents)
        if stand_in is not cell.cell_contents:
            return CellType(stand_in)
    return cell


def _call_copy(function: FunctionType, /, *args: Any, **options: Any) -> Any:
    """Call a copy of a user's function, whose globals and closure hold stand-ins."""
    namespace = dict(function.__globals__)
    for name in _names_in(function.__code__) & namespace.keys():
        namespace[name] = stand_in_for(namespace[name])
    closure = tuple(map(_cell_for, function.__closure__ or ()))
    defaults = tuple(map(stand_in_for, function.__defaults__ or ()))
    copy = FunctionType(function.__code__, namespace, function.__name__, defaults, closure)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy(*args, **options)


def stand_in_for(value: Any) -> Any:
    """Return what a traced function sees in place of a value, which is mostly the value itself."""
    if isinstance(value, type):
        return value
    if _is_among(value, (np.r_, np.c_)):
        return StandIn(value)
    if (callable(value) or isinstance(value, ModuleType)) and _library_of(value) in LIBRARIES:
        return StandIn(value)
    if isinstance(value, FunctionType):
        return functools.partial(_call_copy, value)
    if isinstance(value, MethodType):
        return functools.partial(stand_in_for(value.__func__), value.__self__)
    if isinstance(value, functools.partial):
        return functools.partial(stand_in_for(value.func), *value.args, **value.keywords)
    return value

"""Symbols, and arrays of them, which record what NumPy does to them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from oneshot_fast._library.custom.operations import OPERATIONS
from oneshot_fast._library.custom.record import (
    MAX_LENGTH,
    UNIT,
    Record,
    Term,
    TooLongError,
    constant,
)

PRODUCTS = ("matmul", "vecdot", "matvec", "vecmat")  # NumPy can multiply and add objects itself
BEFORE_PANDAS = 10_000  # a priority above a Series's or a DataFrame's, so that they defer to ours
BRANCH, NUMBER = "if", "float"  # the operations that ask a symbol for its value


class UntraceableError(Exception):
    """An operation that cannot be recorded. tracing.py words the refusal."""

    def __init__(self, operation: str) -> None:
        super().__init__(operation)
        self.operation = operation


class Symbol(NDArrayOperatorsMixin):
    """A number that depends on the parameters."""

    __pandas_priority__ = BEFORE_PANDAS
    shape, ndim, size = (), 0, 1

    def __init__(self, record: Record, term: Term) -> None:
        self.record = record
        self.term = term

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _apply_function(function, args, options)

    def __bool__(self) -> NoReturn:
        raise UntraceableError(BRANCH)

    def __float__(self) -> NoReturn:
        raise UntraceableError(NUMBER)

    def __int__(self) -> NoReturn:
        raise UntraceableError("int")

    def __round__(self, digits: int | None = None) -> NoReturn:
        raise UntraceableError("round")

    def _as_array(self) -> "Traced":
        array = np.empty((), dtype=object).view(Traced)
        array[()] = self
        return array

    def __getitem__(self, index: Any) -> Any:
        return as_traced(self._as_array()[index])

    def __getattr__(self, name: str) -> Any:
        """Return a method that NumPy's numbers have, or a ufunc as a method.

        The second is how NumPy applies a ufunc to a plain array of objects.
        """
        if name in ("astype", "copy", "flatten", "item", "ravel", "reshape", "squeeze", "sum"):
            return lambda *args: as_traced(getattr(self._as_array(), name)(*args))
        if name in OPERATIONS and hasattr(np, name):
            return partial(getattr(np, name), self)
        raise AttributeError(f"a parameter has no attribute {name!r}")

    def __format__(self, _: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return "<symbol>"


class Traced(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of symbols and numbers."""

    __pandas_priority__ = BEFORE_PANDAS

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _apply_function(function, args, options)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        """Return a copy if real numbers are asked for, since symbols stand for those."""
        if np.dtype(dtype) == np.float64:
            return self.copy()
        return np.asarray(self).astype(dtype, *args, **options)


def has_symbols(value: Any) -> bool:
    """Return whether a number, an array or a nest of lists depends on the parameters."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(entry, Symbol) for entry in value.flat)
    if isinstance(value, list | tuple):
        return any(map(has_symbols, value))
    return isinstance(value, Symbol)


def as_traced(value: Any) -> Any:
    """Return a result with each array that may hold symbols as a Traced, or as its only entry."""
    if type(value) in (list, tuple):
        return type(value)(map(as_traced, value))
    if not (isinstance(value, np.ndarray) and value.dtype == object):
        return value
    if not all(isinstance(entry, Symbol | float | int | np.number) for entry in value.flat):
        return value  # labels, say
    return value.view(Traced) if value.ndim else value[()]


def _as_numbers(value: Any) -> Any:
    """Return an argument that has no symbols with each Traced as a plain array."""
    if type(value) in (list, tuple):
        return type(value)(map(_as_numbers, value))
    return np.array(value, dtype=float) if isinstance(value, Traced) else value


def term_of(value: Any) -> Term:
    return value.term if isinstance(value, Symbol) else constant(value)


def _apply_to_entries(name: str, numeric: Callable[..., Any], *entries: Any) -> Any:
    """Record an operation on single entries, or do it if all of them are numbers."""
    for entry in entries:
        if isinstance(entry, Symbol):
            term = OPERATIONS[name](entry.record, *map(term_of, entries))
            return term.factor if term.node == UNIT else Symbol(entry.record, term)
    if name in ("invert", "bitwise_and", "bitwise_or"):  # of conditions, which may be floats
        return float(numeric(*map(bool, entries)))
    return float(numeric(*map(float, entries)))


def _as_objects(inputs: Any, is_outer: bool = False) -> list[Any]:
    """Return the inputs as plain arrays of objects, unless their result would be too large."""
    shapes = [np.shape(x) for x in inputs]
    shape = sum(shapes, ()) if is_outer else np.broadcast_shapes(*shapes)
    if math.prod(shape) > MAX_LENGTH:
        raise TooLongError
    return [np.asarray(x, dtype=object) for x in inputs]


def _record_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    """Record a ufunc, or its reduction, accumulation or outer product, entry by entry."""
    name = ufunc.__name__
    if name in PRODUCTS:
        return ufunc(*(np.asarray(x, dtype=object) for x in inputs))
    if name not in OPERATIONS:
        raise UntraceableError(name)
    if method not in ("__call__", "reduce", "accumulate", "outer"):
        raise UntraceableError(f"{name}.{method}")
    if options.get("where", True) is not True:
        raise UntraceableError(f"{name}(where=...)")
    each = partial(_apply_to_entries, name, ufunc)
    if method == "__call__" and all(isinstance(x, Symbol | float | int) for x in inputs):  # speed
        return each(*inputs)
    kept = {key: options[key] for key in ("axis", "keepdims", "initial") if key in options}
    on_objects = np.frompyfunc(each, ufunc.nin, 1, identity=ufunc.identity)
    return getattr(on_objects, method)(*_as_objects(inputs, method == "outer"), **kept)


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    [out] = options.pop("out", [None])
    if has_symbols(inputs):
        result = _record_ufunc(ufunc, method, inputs, options)
    else:
        if out is not None and "where" in options:
            options["out"] = _as_numbers(out)
        result = getattr(ufunc, method)(*_as_numbers(inputs), **options)
        if np.ndim(result) and result.dtype == np.float64:  # it may yet be given symbols
            result = result.astype(object)
    # An array of numbers cannot take symbols, but `x += y` binds x to whatever is returned.
    if isinstance(out, np.ndarray) and out.dtype == object:
        out[...] = result
        return out if isinstance(out, Traced) else as_traced(out)
    return as_traced(result)


def _where(condition: Any, x: Any, y: Any) -> Any:
    each = np.frompyfunc(partial(_apply_to_entries, "where", np.where), 3, 1)
    return each(*_as_objects([condition, x, y]))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    """Return what np.select does."""
    result = default
    for condition, choice in zip(reversed(condlist), reversed(choicelist), strict=True):
        result = _where(condition, choice, result)
    return result


def _apply_function(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Apply a NumPy function that is no ufunc. Most only move entries about, or call ufuncs."""
    if function is np.where and len(args) == 3:
        return as_traced(_where(*args))
    if function is np.nan_to_num:  # it would pass objects on as they are
        raise UntraceableError("nan_to_num")
    if function is np.select:
        return as_traced(_select(*args, **options))
    try:
        result = np.empty(0).__array_function__(function, (np.ndarray,), args, options)
    except (UntraceableError, TypeError) as error:
        if has_symbols([args, *options.values()]):
            raise UntraceableError(function.__name__) from error
        numbers = {key: _as_numbers(value) for key, value in options.items()}
        return function(*_as_numbers(args), **numbers)
    return as_traced(result)

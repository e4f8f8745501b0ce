"""How Numba code reaches compiled functions and the arrays that they take."""

from collections.abc import Callable
from typing import Any, TypeVar

from oneshot_fast._model.extras import require

F = TypeVar("F", bound=Callable[..., Any])


def _module(name: str) -> Any:
    return require(name, "numba", "oneshot_fast.numba")


def types() -> Any:
    return _module("numba").types


def jit(function: F) -> F:
    return _module("numba").njit(nogil=True)(function)  # type: ignore[no-any-return]


def external(addresses: dict[str, int], name: str, result: Any, *arguments: Any) -> Any:
    """Bound by name, not by address, so that callers may use ``cache=True``."""
    symbol = f"oneshot_fast_{name}"
    _module("llvmlite.binding").add_symbol(symbol, addresses[name])
    return types().ExternalFunction(symbol, result(*arguments))


def pointer_to(element: Any, is_output: bool = False) -> Any:
    """A function from an array, or None, to its address. A wrong type fails to compile."""
    kinds, error = types(), _module("numba").TypingError

    def typing(context: Any, array: Any) -> Any:
        is_absent = isinstance(array, kinds.NoneType | kinds.Omitted)
        if not is_absent:
            if not (
                isinstance(array, kinds.Array) and array.dtype == element and array.layout == "C"
            ):
                raise error(f"expected a C-contiguous array of {element}, not {array}")
            if is_output and not array.mutable:
                raise error(f"an output must be writable, but this is a {array}")

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            null = context.get_constant_null(kinds.voidptr)
            if is_absent:
                return null
            data = context.make_array(array)(context, builder, arguments[0]).data
            return builder.bitcast(data, null.type)

        return kinds.voidptr(array), generate

    return _module("numba.extending").intrinsic(typing)

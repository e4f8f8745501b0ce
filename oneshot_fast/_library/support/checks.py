"""Turn what users pass into arrays and numbers, or say what is wrong with it.

Each check takes the argument's `name` for its message. `axes` has the word for each axis.
"""

import operator
import sys
from collections.abc import Collection
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import MAX_BETA, MAX_TESTED, is_within
from oneshot_fast._library.support.arrays import Counts, Flags, Floats

MAX_RESULT_BYTES = 2**36
LARGEST = sys.float_info.max

JUST_ABOVE_0, JUST_BELOW_1 = 5e-324, 1 - 2**-53


def refuse(
    name: str, rule: str, values: NDArray[Any], bad: Flags, axes: tuple[str, ...] = ("cell",)
) -> NoReturn:
    """Raise a ValueError for the first entry that breaks a rule, naming its place."""
    index = np.unravel_index(int(np.argmax(bad)), bad.shape)
    value = values[index]
    if isinstance(value, np.generic):
        value = value.item()
    if not index:
        raise ValueError(f"{name} must be {rule}, but it is {value!r}")
    if len(index) == len(axes):
        place = ", ".join(f"{axis} {i}" for axis, i in zip(axes, index, strict=True))
    else:
        place = "entry " + ", ".join(map(str, index))
    raise ValueError(f"{name} must be {rule}, but {place} has {value!r}")


def _is_number(value: object) -> bool:
    if isinstance(value, str | bytes):
        return False
    try:
        float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def refuse_masked(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> None:
    """Refuse masked entries, also of the arrays in a list: NumPy would drop the mask in silence."""
    masked = sys.modules.get("numpy.ma")
    if masked is None:
        return
    if isinstance(values, masked.MaskedArray):
        is_masked = masked.getmaskarray(values)
        if is_masked.any():
            refuse(name, "complete", np.full(is_masked.shape, "a masked value"), is_masked, axes)
    elif isinstance(values, list | tuple) and not set(map(type, values)) <= {int, float, str}:
        for index, part in enumerate(values):
            refuse_masked(f"{name}[{index}]", part, axes[1:])


def numeric(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> NDArray[Any]:
    """Return an array of a real type, without a copy where the input already is one."""
    if type(values) is not np.ndarray:
        refuse_masked(name, values, axes)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array whose rows have the same length") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "OUS":
        array = np.asarray(values, dtype=object)
        bad = ~np.vectorize(_is_number, otypes=[bool])(array)
        if bad.any():
            refuse(name, "numeric", array, bad, axes)
        return array.astype(float)
    raise ValueError(f"{name} must hold real numbers, not {array.dtype}")


def finite(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> Floats:
    """Return a new array of finite doubles."""
    array = np.array(numeric(name, values, axes), dtype=np.float64, order="C")
    if not is_within(array, -LARGEST, LARGEST):
        refuse(name, "finite (no NaN or infinity)", array, ~np.isfinite(array), axes)
    return array


def positive(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> Floats:
    """Return a new array of finite numbers above 0."""
    array = finite(name, values, axes)
    if (array <= 0).any():
        refuse(name, "positive", array, array <= 0, axes)
    return array


def not_negative(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> Floats:
    """Return a new array of finite numbers from 0 up."""
    array = finite(name, values, axes)
    if not is_within(array, 0, LARGEST):
        refuse(name, "zero or positive", array, np.asarray(array < 0), axes)
    return array


def fractions(name: str, values: object) -> Floats:
    """Return an array of numbers that are strictly between 0 and 1."""
    array = finite(name, values, ())
    if not is_within(array, JUST_ABOVE_0, JUST_BELOW_1):
        is_outside = np.asarray((array <= 0) | (array >= 1))
        refuse(name, "strictly between 0 and 1", array, is_outside, ())
    return array


def rounded(array: NDArray[Any]) -> NDArray[Any]:
    """Round the entries that miss a whole number by no more than arithmetic would."""
    if array.dtype.kind != "f":
        return array
    whole = np.rint(array)
    relative_error = 64 * float(np.finfo(array.dtype).eps)
    with np.errstate(invalid="ignore"):
        tolerance = np.minimum(1e-9 + relative_error * np.abs(whole), 0.01)
        is_near = np.abs(array - whole) <= tolerance
    return np.where(is_near, whole, array)


def invalid_counts(array: NDArray[Any], most: Counts | int) -> Flags:
    """Return which entries are not whole numbers from 0 to `most`."""
    is_in_range: Flags = (array >= 0) & (array <= np.asarray(most, dtype=np.float64))
    if array.dtype.kind == "f":
        is_in_range = is_in_range & (np.floor(array) == array)
    return ~is_in_range


def counts(name: str, values: object, axes: tuple[str, ...] = ("cell",)) -> Counts:
    """Return a new array of numbers of devices."""
    array = numeric(name, values, axes)
    if array.dtype.kind == "i":  # speed
        result = np.array(array, dtype=np.int64, order="C")
        if is_within(result, 0, MAX_TESTED):
            return result
    if array.dtype.kind == "f":
        array = finite(name, rounded(array), axes)
    bad = invalid_counts(array, MAX_TESTED)
    if bad.any():
        refuse(name, f"a whole number from 0 to {MAX_TESTED:.0e} (not negative)", array, bad, axes)
    return np.array(array, dtype=np.int64, order="C")


def flag(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, but it is {value!r}")
    return bool(value)


def number(name: str, value: object) -> float:
    """Return one finite number."""
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, but it has shape {array.shape}")
    return float(array)


def positive_number(name: str, value: object) -> float:
    """Return one number above 0."""
    return number(name, positive(name, value))


def beta_value(value: object, name: str = "beta") -> float:
    """Return one value of the tuning parameter beta."""
    if type(value) is int and 0 <= value <= MAX_BETA:  # speed: as in beta=0
        return float(value)
    beta = value if type(value) is float else number(name, value)
    if not 0 <= beta <= MAX_BETA:
        raise ValueError(f"{name} must be from 0 to {MAX_BETA:g}, but it is {beta}")
    return beta


def beta_values(values: object, name: str = "beta") -> Floats:
    """Return one beta or a flat sequence of them, as an array."""
    array = finite(name, values, ("entry",))
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a number or a flat, non-empty sequence of numbers")
    for beta in (array.min(), array.max()):
        beta_value(float(beta), name)
    return array


def fraction(name: str, value: object) -> float:
    """Return one number that is strictly between 0 and 1."""
    result = value if type(value) is float else number(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} must be strictly between 0 and 1, but it is {result}")
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    """Return one whole number from `least` to `most`."""
    try:
        is_whole_float = isinstance(value, float) and value.is_integer()
        result = int(value) if is_whole_float else operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, but it is {value!r}") from None
    if not least <= result <= most:
        raise ValueError(f"{name} must be from {least} to {most:,}, but it is {result}")
    return result


def option(name: str, value: object, choices: Collection[str], advice: str = "") -> str:
    """Return one of the `choices`. A refusal ends with the `advice`."""
    if not isinstance(value, str) or value not in choices:
        refusal = f"{name} must be one of {', '.join(choices)}, but it is {value!r}"
        raise ValueError(f"{refusal}. {advice}" if advice else refusal)
    return value


def result_size(what: str, numbers: int, advice: str) -> None:
    """Refuse a result of so many numbers if it would take too much memory."""
    if 8 * numbers > MAX_RESULT_BYTES:
        raise ValueError(
            f"{what} would take {8 * numbers / 2**30:,.0f} GiB, over the limit of "
            f"{MAX_RESULT_BYTES >> 30} GiB: {advice}"
        )

"""From the arrays and tables that users give, to columns with an entry for each cell."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._core.engine import MAX_CELLS, MAX_STRESSES
from oneshot_fast._core.intake import own_columns
from oneshot_fast._library.data import labels, pairing
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Floats

Stress = ArrayLike | Mapping[str, ArrayLike] | None


def default_names(count: int) -> tuple[str, ...]:
    """Return the names of so many stresses that the user did not name."""
    return ("stress",) if count == 1 else tuple(f"stress{j + 1}" for j in range(count))


class PlainCells(NamedTuple):
    """Read-only columns that are a valid table, and any pandas labels of its rows."""

    time: Floats
    tested: Counts
    failed: Counts
    stresses: Floats
    stress_names: tuple[str, ...]
    labels: Any


def plain_cells(time: Any, tested: Any, failed: Any, stress: Any) -> PlainCells | None:
    """Return the cells if the columns are plain numbers, and plainly valid, or else None.

    Speed: this spares a small table the general checks, which take longer than its fit.
    """
    columns, index = own_columns(time, tested, failed, stress), None
    if columns is None:
        (time, tested, failed, stress), index = pairing.without_shared_index(
            [time, tested, failed, stress]
        )
        if index is None:
            return None
        columns = own_columns(time, tested, failed, stress)
    if columns is None:
        return None
    names = tuple(stress) if type(stress) is dict else default_names(columns[3].shape[1])
    return PlainCells(*columns, names, index)


def stress_columns(stress: Stress) -> dict[str, Any]:
    """Return each stress by its name, as its column or as a Factor."""
    if stress is None:
        return {}
    columns = pairing.named_columns(stress)
    if columns is None:
        return _unnamed_stress_columns(stress)
    _check_stress_count(len(columns))
    return {
        name: labels.as_factor(stress_label(name), column) or column
        for name, column in columns.items()
    }


def _check_stress_count(count: int) -> None:
    if count > MAX_STRESSES:
        raise ValueError(f"stress has {count} columns, over the limit of {MAX_STRESSES}")


def stress_label(name: str) -> str:
    """Return what a message calls this stress."""
    return name if name == "stress" else f"stress {name!r}"


def count_cells(columns: Mapping[str, NDArray[Any]]) -> int:
    """Return the length that these columns share. One that is a scalar fits any length."""
    for name, column in columns.items():
        if column.ndim > 1:
            raise ValueError(
                f"{name} must have one entry a cell, but it has shape {column.shape}; "
                "for a stress-by-time table use .grid()"
            )
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1:
        listing = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"lengths differ, but each needs one entry a cell: {listing}")
    cells = max(lengths.values(), default=1)
    if not 0 < cells <= MAX_CELLS:
        raise ValueError(
            f"{', '.join(lengths)} must have from 1 to {MAX_CELLS:,} cells (the limit), "
            f"not {cells:,}"
        )
    return cells


def is_zero(start: ArrayLike) -> bool:
    """Return whether `start` is at its default, by a test that costs almost nothing."""
    return type(start) in (int, float) and start == 0


def spread(column: NDArray[Any], cells: int) -> NDArray[Any]:
    """Return a column with an entry for each cell, repeating it if it is a scalar."""
    return column if column.ndim else np.full(cells, column)


def _unnamed_stress_columns(stress: Stress) -> dict[str, Any]:
    """Split an array of stresses into columns, under the default names."""
    factor = labels.as_factor("stress", stress)
    if factor is not None:
        return {"stress": factor}
    array = checks.numeric("stress", stress)
    if array.ndim > 2:
        raise ValueError(f"stress must be (cells,) or (cells, stresses), not {array.shape}")
    if array.ndim < 2:
        return {"stress": array}
    _check_stress_count(array.shape[1])
    return dict(zip(default_names(array.shape[1]), array.T, strict=True))


def paired_rows(given: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return the arguments with their rows in one order, and any pandas labels of those rows."""
    stresses = pairing.named_columns(given["stress"])
    if stresses is not None:
        given = given | {"stress": stresses}
    first_indexes: pairing.FirstIndexes = {}
    given = pairing.aligned(given, first_indexes)
    if not first_indexes:
        return given, None
    _, index = first_indexes[max(first_indexes)]  # of the longest columns
    return given, index


def checked_starts(start: NDArray[Any], time: Floats) -> Floats | None:
    """Return the cells' starts, or None if all are 0."""
    values = checks.not_negative("start", start)
    if not values.any():
        return None
    is_too_late = (values > 0) & (values >= time)
    if is_too_late.any():
        cell = int(np.argmax(is_too_late))
        raise ValueError(
            f"start must be before time, but cell {cell} has start {values[cell]:g} and time "
            f"{time[cell]:g}"
        )
    return values

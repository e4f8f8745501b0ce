"""What an index of a batch selects."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._library.support.arrays import Counts

Several = slice | list[int] | list[bool] | NDArray[Any] | tuple[Any, Any]  # an index of a batch


class Selection(NamedTuple):
    """Some of a batch's betas and tables."""

    betas: tuple[Any, ...]  # an index of the axis of betas, or nothing if there is no such axis
    tables: int | slice | Counts

    @property
    def is_one_fit(self) -> bool:
        return all(isinstance(index, int) for index in (*self.betas, self.tables))

    def of(self, array: Any) -> Any:
        """Return the selected part of one of the batch's arrays, which may be None."""
        if array is None:
            return None
        of_tables = array[(*[slice(None)] * len(self.betas), self.tables)]
        return of_tables[self.betas]

    def arrays_of(self, batch: Any) -> dict[str, Any]:
        """Return the selected part of each array that every kind of batch has, by its name."""
        names = "params", "se", "cov", "status", "iterations"
        return {name: self.of(getattr(batch, name)) for name in names}


def _along(index: Any, length: int, axis: str) -> int | slice | Counts:
    """Return an index of one axis as a whole number, a slice, or an array of places."""
    if isinstance(index, slice):
        return index
    if type(index) is int:  # speed
        return range(length)[index]
    given = np.asarray(index)
    if given.ndim == 0 and given.dtype.kind != "b":
        return range(length)[operator.index(index)]
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise IndexError(
            f"{axis} are chosen by a whole number, a slice, or a flat mask or array of indices"
        )
    if given.dtype.kind == "b" and len(given) != length:
        raise IndexError(f"the mask has {len(given)} entries, but the batch has {length} {axis}")
    return np.arange(length)[given if given.size else []]


def select(index: Any, shape: tuple[int, ...]) -> Selection:
    """Return what an index selects of a batch whose status has this shape.

    With an axis of betas, an index that stands alone is of the tables, which len() counts.
    """
    parts = index if isinstance(index, tuple) else (index,)
    if len(shape) == 2 and len(parts) == 1 and (isinstance(index, slice) or np.ndim(index)):
        parts = (slice(None), *parts)
    if len(parts) != len(shape):
        form = "batch[table]" if len(shape) == 1 else "batch[beta's index, table]"
        raise TypeError(f"a fit of this batch is {form}")
    betas = tuple(_along(part, shape[0], "betas") for part in parts[:-1])
    selection = Selection(betas, _along(parts[-1], shape[-1], "tables"))
    if isinstance(selection.tables, int) and not selection.is_one_fit:
        return Selection(betas, np.array([selection.tables]))
    return selection

"""A file's rows as numbers, and the cells that they make."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.data import Data
from oneshot_fast._model.labels import Factor


def _ranks(values: NDArray[Any]) -> Counts:
    """Speed: asked for counts, NumPy sorts, where it would hash whole numbers. Memory: its own
    inverse takes over twice as much."""
    return np.searchsorted(np.unique(values, return_counts=True)[0], values)


def group_rows(columns: Iterable[NDArray[Any]], count: int) -> Counts:
    """Number the distinct combinations of values, in sorted order."""
    groups = np.zeros(count, dtype=np.int64)
    for column in columns:
        if (last := groups.max(initial=0)) == count - 1:  # every row stands alone already
            break
        groups = _ranks(groups * count + _ranks(column) if last else column)
    return groups


class Rows(NamedTuple):
    time: Floats
    stress: dict[str, Any]  # amounts, or a Factor
    tested: Counts
    failed: Counts

    def stress_values(self, without: str | None = None) -> list[Floats]:
        kept = (x for name, x in self.stress.items() if name != without)
        return [x.values if isinstance(x, Factor) else x for x in kept]

    def cells(self) -> Data:
        return Data(time=self.time, stress=self.stress, tested=self.tested, failed=self.failed)

    def merged(self, *apart: NDArray[Any]) -> tuple[Data, Counts]:
        """One cell for each set of conditions and of the labels in `apart`, sorted by stress and
        then time; and a row of each."""
        cells = group_rows([*self.stress_values(), self.time, *apart], len(self.time))
        rows = np.empty(cells.max() + 1, dtype=np.int64)
        rows[cells] = np.arange(len(cells))
        stress: dict[str, Any] = {
            name: x._replace(values=x.values[rows]) if isinstance(x, Factor) else x[rows]
            for name, x in self.stress.items()
        }
        tested, failed = np.bincount(cells, self.tested), np.bincount(cells, self.failed)
        return Data(time=self.time[rows], stress=stress, tested=tested, failed=failed), rows

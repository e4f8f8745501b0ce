"""Many tables, each with its own design."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._library.data import labels, pairing
from oneshot_fast._library.data.data import Data, check_data
from oneshot_fast._library.fits.batch import BatchFit, make_batch
from oneshot_fast._library.model import solving
from oneshot_fast._library.model.model import Model, bind
from oneshot_fast._library.model.solving import GroupCells, Solved
from oneshot_fast._library.model.tables import OwnDesigns, cells_of_groups
from oneshot_fast._library.support import workers
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.stored import Stored


@dataclass(frozen=True, eq=False)
class Groups(Stored):
    """The source of `fit_groups`. Group i is the cells order[edges[i]:edges[i + 1]]."""

    model: Model
    data: Data
    order: Counts | None  # None if the cells are in order
    edges: Counts
    threads: int | None

    def _in_order(self) -> GroupCells:
        """Return the cells of one group after another."""
        order = slice(None) if self.order is None else self.order
        time, tested, columns, start = self.model.cells()
        start = None if start is None else start[order]
        return time[order], tested[order], columns[order], start, self.data.failed[order]

    def solve(self, betas: Floats, cov: bool, states: bool) -> Solved:
        """Fit every group at each beta."""
        solved = solving.blank(self.model, len(betas), len(self.edges) - 1, cov=cov, states=states)
        threads = workers.thread_count(self.threads)
        return solving.solve_groups(
            self.model, self._in_order(), self.edges, betas, threads, solved
        )

    def table(self, index: int) -> tuple[Model, Data]:
        """Return one group's model and data."""
        cells = slice(self.edges[:-1][index], self.edges[1:][index])
        data = self.data._take(cells if self.order is None else self.order[cells])
        return Model(data.design, self.model.options), data

    def select(self, rows: slice | Counts) -> "Groups":
        places, edges = cells_of_groups(self.edges, rows)
        return replace(
            self, order=places if self.order is None else self.order[places], edges=edges
        )

    def tables(self, rows: Counts) -> OwnDesigns:
        """Return some of the groups as the core takes them."""
        some = self.select(rows)
        devices = np.add.reduceat(self.model.tested[some.order].astype(float), some.edges[:-1])
        return OwnDesigns(some._in_order(), some.edges, devices)

    @cached_property
    def cells(self) -> int:
        return int(np.diff(self.edges).max(initial=1))


def fit_groups(
    data: Data,
    groups: ArrayLike,
    beta: ArrayLike = 0.0,
    *,
    cov: bool = True,
    threads: int | None = None,
    **model: Any,
) -> BatchFit:
    """Fit each group of cells by itself, with the same bits as separate calls of `fit`.

    A group that cannot be fitted gets NaN and its status, and does not stop the rest.

    Parameters
    ----------
    data : Data
        The cells of all groups, in any order.
    groups : array_like
        A label for each cell. The result has a row for each of its sorted `groups`.
    beta, cov, threads, **model
        As for `fit_batch`.

    Examples
    --------
    >>> data = osf.Data(time=[10, 20, 5, 15, 30], tested=10, failed=[2, 5, 0, 0, 0])
    >>> batch = osf.fit_groups(data, ["old", "old", "new", "new", "new"])
    >>> batch.groups.tolist(), batch.ok, batch[1].params.round(4)
    (['new', 'old'], array([False,  True]), array([0.0298]))
    """
    check_data(data)
    bound = bind(data, **model)
    runs = labels.find_runs("groups", pairing.for_cells(data.design, "groups", groups), len(data))
    order, edges = None, runs.edges
    is_sorted = (runs.places[1:] > runs.places[:-1]).all()
    if not is_sorted:
        places = runs.of_cells()
        order = np.argsort(places, kind="stable")
        edges = np.concatenate([[0], np.cumsum(np.bincount(places))])
    return make_batch(Groups(bound, data, order, edges, threads), beta, cov, runs.distinct)

"""Tables that do not share their design, in the two forms that the core can fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oneshot_fast._core.engine import Formula
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solving import Constraint, GroupCells, Solved, solve_groups
from oneshot_fast._library.support.arrays import Counts, Floats


def cells_of_groups(edges: Counts, groups: Any) -> tuple[Counts, Counts]:
    """Return the cells of some of the groups between these edges, and the edges among those."""
    firsts, lengths = edges[:-1][groups], np.diff(edges)[groups]
    new_edges = np.concatenate([[0], np.cumsum(lengths)])
    return np.arange(new_edges[-1]) + np.repeat(firsts - new_edges[:-1], lengths), new_edges


@dataclass(frozen=True, eq=False)
class OwnDesigns:
    """Tables whose cells are end to end in one list, each table's between two edges."""

    cells: GroupCells
    edges: Counts
    devices: Floats  # that count, in each table

    def __len__(self) -> int:
        return len(self.devices)

    def __getitem__(self, rows: Any) -> "OwnDesigns":
        places, edges = cells_of_groups(self.edges, rows)
        time, tested, columns, start, failed = self.cells
        start = None if start is None else start[places]
        cells = time[places], tested[places], columns[places], start, failed[places]
        return OwnDesigns(cells, edges, self.devices[rows])

    def as_designs(self, model: Model) -> "OwnDesigns":
        return self

    def solve(
        self, model: Model, beta: float, threads: int, solved: Solved,
        formula: Formula | None = None, rows: Floats | None = None, constraint: Constraint = None,
    ) -> Solved:  # fmt: skip
        """Fill `solved`. Any objective is a share of the model's devices, not of each table's."""
        betas = np.array([beta])
        solve_groups(
            model, self.cells, self.edges, betas, threads, solved, formula, rows, constraint
        )
        if solved.objective is not None:
            solved.objective[0] *= self.devices / model.devices
        return solved


@dataclass(frozen=True, eq=False)
class OwnCells:
    """Tables that each have their own numbers tested, and perhaps times. A row is a table."""

    time: Floats | None  # None for the model's cells. Other times have no stress
    tested: Counts
    failed: Counts

    def __len__(self) -> int:
        return len(self.tested)

    def __getitem__(self, rows: Any) -> "OwnCells":
        time = None if self.time is None else self.time[rows]
        return OwnCells(time, self.tested[rows], self.failed[rows])

    @property
    def devices(self) -> Floats:
        return np.asarray(self.tested.sum(axis=1, dtype=float))

    def _end_to_end(self, model: Model) -> GroupCells:
        """Return the cells of all the tables in one list."""
        tested, failed = self.tested.ravel(), self.failed.ravel()
        if self.time is not None:
            return self.time.ravel(), tested, np.empty((len(tested), 0)), None, failed
        time, _, columns, start = model.cells()
        starts = None if start is None else np.tile(start, len(self))
        return np.tile(time, len(self)), tested, np.tile(columns, (len(self), 1)), starts, failed

    def as_designs(self, model: Model) -> OwnDesigns:
        edges = np.arange(len(self) + 1) * self.tested.shape[1]
        return OwnDesigns(self._end_to_end(model), edges, self.devices)


AnyTables = Counts | OwnCells | OwnDesigns  # plain counts are of the model's own design


def devices_of(model: Model, tables: AnyTables) -> Floats:
    """Return the devices that count in each table."""
    if isinstance(tables, np.ndarray):
        return np.full(len(tables), model.devices)
    return tables.devices

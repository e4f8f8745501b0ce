"""The tables behind a batch, from which it works out whatever it did not keep."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.data import Data, Design, design_of
from oneshot_fast._library.model import followed, solving
from oneshot_fast._library.model.model import Model, bind
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.model.tables import AnyTables
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.stored import Stored

COPIED_COUNTS = 2**17  # speed and memory: a batch keeps a larger `failed` by reference


class Source(Protocol):
    """The tables behind a batch.

    Speed: a batch stores only what most users want, and solves its tables again for anything else.
    """

    @property
    def model(self) -> Model: ...
    def solve(self, betas: Floats, cov: bool, states: bool) -> Solved: ...
    def table(self, index: int) -> tuple[Model, Data]: ...
    def tables(self, rows: Counts) -> AnyTables: ...
    def select(self, rows: slice | Counts) -> "Source": ...
    @property
    def threads(self) -> int | None: ...
    @property
    def cells(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Tables(Stored):
    """The source of `fit_batch`: tables that share one design."""

    model: Model
    design: Design
    failed: NDArray[Any]
    threads: int | None

    def solve(self, betas: Floats, cov: bool, states: bool) -> Solved:
        """Fit every table at each beta."""
        threads = workers.thread_count(self.threads)
        if self.model.previous is not None:
            return followed.solve_tables(self.model, self.failed, betas, threads, cov, states)
        return solving.solve_tables(self.model, self.failed, betas, threads, cov=cov, states=states)

    def table(self, index: int) -> tuple[Model, Data]:
        """Return one table's model and data."""
        data = self.design.with_failed(self.failed[index])
        if self.model.previous is not None:
            return Model(data.design, self.model.options), data
        return self.model, data

    def tables(self, rows: Counts) -> AnyTables:
        """Return some of the tables as the core takes them, after checking their counts."""
        if self.model.previous is not None:
            return followed.checked_tables(self.model, self.failed, rows)
        return solving.checked_counts(self.model, self.failed, rows)

    def select(self, rows: slice | Counts) -> "Tables":
        return replace(self, failed=self.failed[rows])

    @property
    def cells(self) -> int:
        return len(self.model.time)


def tables_of(
    design: Design | Data, failed: ArrayLike, threads: int | None, options: dict[str, Any]
) -> Tables:
    """Bind a design to the options, and check the shape of a user's tables for it."""
    bound = bind(design, **options)
    failed = pairing.for_cells(design_of(design), "failed", failed, axis=1)
    tables = checks.numeric("failed", failed, ("table", "cell"))
    if tables.shape[1:] != bound.time.shape:
        raise ValueError(
            f"failed must have shape (tables, {len(bound.time)}), a column for each cell, "
            f"but it has shape {tables.shape}"
        )
    if tables.size <= COPIED_COUNTS:
        tables = tables.copy()
    return Tables(bound, design_of(design), tables, threads)


def solve_at_own_betas(source: Source, betas: Floats, states: bool) -> Solved:
    """Fit each of a source's tables at its own beta, with covariances."""
    solved = solving.blank(source.model, 1, len(betas), cov=True, states=states)
    for beta in np.unique(betas):
        rows = np.flatnonzero(betas == beta)
        solved.put(np.s_[:, rows], source.select(rows).solve(np.array([beta]), True, states))
    return solved

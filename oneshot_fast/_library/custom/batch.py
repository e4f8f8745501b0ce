"""The fits of a user's model to many tables."""

from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._library.custom import inference
from oneshot_fast._library.custom.fit import Fit, fit_table
from oneshot_fast._library.custom.results import Results
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.fits.batch import batch_frame
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Flags, Floats
from oneshot_fast._library.support.display import Summary, Table
from oneshot_fast._library.support.selection import Several, select
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class BatchFit(Results, Stored):
    """Estimates of a user's model for R tables. A sequence of betas adds a leading axis.

    Its tests, `estimate` and `conf_int` answer for every table at once, with NaN where there is no
    estimate. ``batch[i]`` is one table's `Fit`. A slice, a mask or an array of indices gives a
    BatchFit.

    Attributes
    ----------
    params : ndarray, (R, P)
    se, cov : ndarray, (R, P) and (R, P, P)
        None with ``cov=False``.
    status : ndarray, (R,)
        OK, NO_ESTIMATE, NOT_IDENTIFIABLE or NOT_CONVERGED, of `Status`.
    objective, iterations : ndarray, (R,)
    names : tuple of str
    beta : float or ndarray
    fixed : dict
    """

    params: Floats
    se: Floats | None
    cov: Floats | None
    status: NDArray[np.int32]
    iterations: NDArray[np.int32]
    beta: float | Floats
    _counts: NDArray[Any]
    _solver: Solver
    _threads: int | None

    @property
    def _tables(self) -> NDArray[Any]:
        return self._counts

    @property
    def _thread_count(self) -> int:
        return workers.thread_count(self._threads)

    @property
    def ok(self) -> Flags:
        """Which tables have an estimate."""
        return np.asarray(self.status == Status.OK.value)

    @overload
    def __getitem__(self, index: int | tuple[int, int]) -> Fit: ...
    @overload
    def __getitem__(self, index: Several) -> "BatchFit": ...
    def __getitem__(self, index: Any) -> "Fit | BatchFit":
        """Return one table's Fit, or a BatchFit of several. One with no estimate raises."""
        chosen = select(index, self.status.shape)
        beta = np.asarray(self.beta)[chosen.betas]
        counts = self._counts[chosen.tables]
        if chosen.is_one_fit:
            if chosen.of(self.ok):  # check that the counts are still those of the estimate
                params = chosen.of(self.params)
                inference.at_estimates(self._solver, counts[None], float(beta), params[None])
            return fit_table(self._solver, checks.counts("counts", counts), float(beta))
        return replace(
            self,
            **chosen.arrays_of(self),
            beta=beta if beta.ndim else float(beta),
            _counts=counts,
        )

    def __len__(self) -> int:
        return int(self.status.shape[-1])

    def __bool__(self) -> bool:
        return True

    def _summary(self) -> Summary:
        betas = np.atleast_1d(self.beta)
        statuses = self.status.reshape(len(betas), len(self))
        estimates = self.params.reshape(*statuses.shape, len(self.names))
        tallies, spreads = [], []
        kinds = Status.OK, Status.NO_ESTIMATE, Status.NOT_IDENTIFIABLE, Status.NOT_CONVERGED
        for beta, status, params in zip(betas, statuses, estimates, strict=True):
            tallies.append([beta, *(int((status == kind).sum()) for kind in kinds)])
            if (status == Status.OK).any():
                points = np.quantile(params[status == Status.OK], [0.025, 0.5, 0.975], axis=0)
                spreads += [[beta, *row] for row in zip(self.names, *points, strict=True)]
        return Summary(
            [
                f"Custom model, {len(self):,} tables",
                "",
                Table(["beta", *(kind.name for kind in kinds)], tallies),
                "",
                Table(["beta", "estimates of", "2.5%", "median", "97.5%"], spreads),
                "",
                *self._describe_search(),
            ]
        )

    def summary(self) -> str:
        """Return, as text, how many tables have each status, and how their estimates spread."""
        return self._summary().text()

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each table, or for each beta and table."""
        return batch_frame(self.names, self.params, self.se, self.status, self.beta)

    def __repr__(self) -> str:
        return f"<custom.BatchFit: {self.ok.sum()} of {self.status.size} fits have an estimate>"

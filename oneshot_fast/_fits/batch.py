"""Many tables of one design."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._core.engine import BLOCK, Cancel
from oneshot_fast._fits import hypotheses
from oneshot_fast._fits.hypotheses import HypothesisTest, Restriction
from oneshot_fast._model import checks, workers
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import Data, Design
from oneshot_fast._model.model import Model, bind
from oneshot_fast._model.relations import Relation
from oneshot_fast._model.status import Status

# The most counts in one call of the core: enough that threads seldom wait for the GIL, few enough
# that converting them takes little memory.
PIECE = 2**19


@dataclass(frozen=True, eq=False, repr=False)
class BatchFit:
    """Estimates for R tables. A sequence of betas adds a leading axis to every array.

    Attributes
    ----------
    params : ndarray, (R, P)
        NaN for a table without an estimate.
    se, cov : ndarray, (R, P) and (R, P, P)
        None with ``cov=False``.
    status : ndarray, (R,)
        Values of `Status`.
    iterations : ndarray, (R,)
    names : tuple of str
    beta : float or ndarray
    """

    params: Floats
    se: Floats | None
    cov: Floats | None
    status: NDArray[np.int32]
    iterations: NDArray[np.int32]
    names: tuple[str, ...]
    beta: float | Floats

    @property
    def ok(self) -> checks.Flags:
        """Which tables have an estimate."""
        return np.asarray(self.status == Status.OK.value)

    def z_test(
        self, m: Restriction, d: float = 0.0, alternative: str = "two-sided"
    ) -> HypothesisTest:
        """Test m . params = d in every table, as `Fit.z_test` does; NaN without an estimate."""
        if self.se is None or self.cov is None:
            raise ValueError("z_test needs the covariance: call fit_batch with cov=True")
        entries = hypotheses.restriction(m, self.names)
        z = hypotheses.z_values(self.params, self.se, self.cov, entries, d)
        z = z.reshape(self.status.shape)
        return HypothesisTest(z, hypotheses.z_pvalue(z, alternative), "z")

    def __repr__(self) -> str:
        return f"<BatchFit: {self.ok.sum()} of {self.status.size} fits have an estimate>"


def _refuse_counts(model: Model, tables: NDArray[Any], piece: int) -> NoReturn:
    """Name the first bad count, whichever thread met one."""
    for first in range(0, len(tables), piece):
        for row, cell in np.argwhere(
            checks.invalid_counts(tables[first : first + piece], model.tested)
        ):
            raise ValueError(
                f"failed must be a whole number from 0 to tested, but table {first + row}, "
                f"cell {cell} has {tables[first + row, cell]} of {model.tested[cell]} tested"
            )
    raise RuntimeError("failed was changed while it was being fitted")


def solve_tables(
    model: Model,
    tables: NDArray[Any],
    betas: Floats,
    threads: int,
    cov: bool = False,
    theta: Floats | None = None,
) -> BatchFit:
    """Fit (R, cells) counts at each beta. `theta`, of shape (B, R, P), is filled if given."""
    plan, size, shape = model.plan, model.size, (len(betas), len(tables))
    numbers = 1 + size + cov * (size + size**2)
    checks.result_size("the results", shape[0] * shape[1] * numbers, "fit fewer tables a call")
    params = np.empty((*shape, size))
    se, covs = (np.empty((*shape, size)), np.empty((*shape, size**2))) if cov else (None, None)
    status, iterations = np.empty(shape, np.int32), np.empty(shape, np.int32)
    piece = max(1, PIECE // tables.shape[1])
    brief = min(piece, workers.BRIEF_WORK // (model.work * len(betas)) // BLOCK * BLOCK)
    threads = max(1, min(threads, len(tables)))
    pieces = workers.Pieces(len(tables), threads, piece, brief)

    def job(cancel: Cancel) -> bool:
        for first, last in pieces.take():
            if cancel.is_set():
                break
            part = tables[first:last]
            # The core checks the range; only casting could hide a fault from it.
            is_valid = part.dtype.kind != "f" or not checks.invalid_counts(part, model.tested).any()
            if not is_valid or not plan.fit_tables(
                np.require(part, np.int64, ["C", "A"]), betas, first,
                params, se, covs, theta, status, iterations, cancel,
            ):  # fmt: skip
                cancel.set()
                return False
        return True

    if not all(workers.run(job, status.size * model.work, threads, pauses=brief > 0)):
        _refuse_counts(model, tables, piece)
    matrices = None if covs is None else covs.reshape(*shape, size, size)
    return BatchFit(params, se, matrices, status, iterations, model.names, betas)


def fit_batch(
    design: Design | Data,
    failed: ArrayLike,
    beta: ArrayLike = 0.0,
    *,
    cov: bool = True,
    threads: int | None = None,
    dist: str = "exponential",
    weights: str = "size",
    relation: Relation = "linear",
) -> BatchFit:
    """Fit many tables of one design, in vector lanes and across threads.

    Each table gets, bit for bit, what `fit` gives it. One without an estimate gets NaN and
    its status; only invalid input raises.

    Parameters
    ----------
    design : Design
    failed : array_like, (R, cells)
        C-ordered int64 is read in place; anything else is converted piece by piece.
    beta : float or sequence of float
        Later betas of a sequence start from the earlier ones, so they match separate fits
        within 1e-7 standard errors, not bit for bit.
    cov : bool
        Whether to compute `se` and `cov`.
    threads : int, optional
        By default, one for each processor available.
    dist, weights, relation
        As for `fit`.

    Examples
    --------
    >>> design = osf.Design(time=[10, 20], tested=10)
    >>> batch = osf.fit_batch(design, [[2, 5], [0, 0]], beta=0.5)
    >>> batch.params.round(4), batch.ok
    (array([[0.0303],
           [   nan]]), array([ True, False]))
    """
    model = bind(design, dist, weights, relation)
    betas = checks.beta_values(beta)
    tables = checks.numeric("failed", failed, ("table", "cell"))
    if tables.shape[1:] != model.time.shape:
        raise ValueError(
            f"failed must have shape (tables, {len(model.time)}), a column for each cell, "
            f"but it has shape {tables.shape}"
        )
    many = solve_tables(model, tables, betas.ravel(), workers.thread_count(threads), bool(cov))
    if betas.ndim:
        return many
    se, matrices = (None if part is None else part[0] for part in (many.se, many.cov))
    return BatchFit(
        many.params[0], se, matrices, many.status[0], many.iterations[0], many.names, float(betas)
    )

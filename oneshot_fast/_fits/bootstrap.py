"""The parametric bootstrap."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from oneshot_fast._core.sampling import Sampler
from oneshot_fast._fits import intervals
from oneshot_fast._fits.batch import BatchFit, solve_tables
from oneshot_fast._fits.intervals import Estimate, Natural
from oneshot_fast._fits.predictions import Predictions, Working
from oneshot_fast._model import checks, draws, workers
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.model import Model, bind
from oneshot_fast._model.status import NoEstimateError
from oneshot_fast._model.stored import Stored

if TYPE_CHECKING:
    from oneshot_fast._fits.fit import Fit

MAX_RESAMPLES = 10**7


def current_model(fit: "Fit") -> Model:
    """The model whose basis new fits use; a stored fit's own basis may be another release's."""
    return bind(fit.data, *fit._model.options)


def refits(
    fit: "Fit", replicates: int, seed: int, threads: int | None
) -> Iterator[tuple[Counts, Floats, BatchFit]]:
    """Tables drawn from the fit, with their theta and fits, a bounded piece at a time."""
    model, terms = current_model(fit), fit._cell_terms(0.0)
    sampler = Sampler(model.tested, terms.failure, terms.survival)
    piece = max(1, 2**20 // len(model.time))
    for first in range(0, replicates, piece):
        tables = draws.draw(sampler, seed, first, min(piece, replicates - first))
        theta = np.empty((1, len(tables), model.size))
        batch = solve_tables(
            model, tables, np.array([fit.beta]), workers.thread_count(threads), theta=theta
        )
        yield tables, theta[0], batch


def require_estimates(count: int, replicates: int) -> None:
    if count < 2:
        raise NoEstimateError(
            f"only {count} of {replicates} resamples had an estimate, too few for a bootstrap"
        )


def _percentiles(values: Floats, confidence: float, side: str) -> list[Floats]:
    below, above = intervals.tail_levels(confidence, side)
    return [
        np.quantile(values, share, axis=0, method="inverted_cdf")
        if level
        else np.full(values.shape[1:], end)
        for level, share, end in ((below, below, -np.inf), (above, 1 - above, np.inf))
    ]


def _deviation(values: Floats) -> Floats:
    """Scaled, because alpha0 squared can overflow; infinite if any value is."""
    with np.errstate(invalid="ignore"):
        scale = np.maximum(np.abs(values).max(axis=0), 1e-300)
        return np.where(np.isinf(scale), np.inf, (values / scale).std(axis=0, ddof=1) * scale)


class Bootstrap(Predictions, Stored):
    """Refits of tables drawn from a fit. Made by `Fit.bootstrap`.

    `conf_int`, `reliability`, `mean_life`, `quantile` and `acceleration_factor` give percentile
    bounds from the resamples that had an estimate. If many had none, the bounds are too narrow.

    Attributes
    ----------
    fit : Fit
    params : ndarray, (replicates, P)
        NaN for a resample without an estimate.
    status : ndarray, (replicates,)
    """

    _stored = ("fit", "params", "status", "_model", "_thetas")

    def __init__(self, fit: "Fit", params: Floats, status: Counts, thetas: Floats) -> None:
        self.fit, self.params, self.status = fit, params, status
        self._model = current_model(fit)
        x, offset = self._model.cell_rows()
        old_x, old_offset = fit._model.cell_rows()
        own = np.linalg.lstsq(x, old_x @ fit._theta + old_offset - offset, rcond=None)[0]
        self._thetas = np.vstack([own, thetas[self.ok]])  # the fit's own comes first

    @property
    def ok(self) -> checks.Flags:
        return np.asarray(self.status == 0)

    @property
    def replicates(self) -> int:
        return len(self.status)

    @property
    def excluded(self) -> int:
        """How many resamples had no estimate."""
        return int(np.count_nonzero(self.status))

    @property
    def se(self) -> Floats:
        return _deviation(self.params[self.ok])

    def conf_int(self, confidence: float = 0.95, side: str = "both") -> Floats:
        """Percentile bounds for the parameters, shape (P, 2)."""
        bounds = np.stack(_percentiles(self.params[self.ok], confidence, side), axis=-1)
        return np.where(self._model.positive[:, None], np.maximum(bounds, 0), bounds)

    def _estimate(
        self, working: Working, natural: Natural, confidence: float, side: str
    ) -> Estimate:
        value = working(self._thetas[0])[0]
        values = working(self._thetas[1:].reshape(-1, *[1] * np.ndim(value), self._model.size))[0]
        lower, upper = (natural(bound)[0] for bound in _percentiles(values, confidence, side))
        se = _deviation(natural(values)[0])
        return intervals.make_estimate(natural(value)[0], se, lower, upper)

    def __repr__(self) -> str:
        return f"<Bootstrap: {self.replicates} resamples, {self.excluded} without an estimate>"


def resample(fit: "Fit", replicates: int, seed: int, threads: int | None) -> Bootstrap:
    replicates = checks.whole("replicates", replicates, 2, MAX_RESAMPLES)
    pieces = [
        (batch.params[0], batch.status[0], theta)
        for _, theta, batch in refits(fit, replicates, draws.seed_value(seed), threads)
    ]
    params, status, thetas = map(np.concatenate, zip(*pieces, strict=True))
    require_estimates(int((status == 0).sum()), replicates)
    return Bootstrap(fit, params, status, thetas)

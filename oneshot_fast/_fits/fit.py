"""One table's fit."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from oneshot_fast._fits import intervals, predictions
from oneshot_fast._fits.hypotheses import HypothesisTest, Tests
from oneshot_fast._fits.intervals import Estimate, Natural
from oneshot_fast._fits.predictions import Predictions, Working
from oneshot_fast._model import checks, workers
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import Data, check_data
from oneshot_fast._model.explain import why_no_estimate
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import CellTerms, Model, bind
from oneshot_fast._model.relations import Relation
from oneshot_fast._model.status import ConvergenceError, NoEstimateError, Status
from oneshot_fast._model.stored import Stored

if TYPE_CHECKING:
    from oneshot_fast._fits.bootstrap import Bootstrap
    from oneshot_fast._fits.diagnostics import Cells


class Fit(Predictions, Tests, Stored):
    """The estimate for one table. Made by `fit`.

    Attributes
    ----------
    params, se, cov : ndarray
        alpha0, a slope for each stress and the shape where it is free; their standard errors
        and sandwich covariance.
    names : tuple of str
    data : Data
    beta : float
    iterations : int
        Newton steps, over all starts.
    """

    _stored = ("data", "beta", "iterations", "_model", "_rows")

    def __init__(
        self, data: Data, beta: float, iterations: int, model: Model, rows: Floats
    ) -> None:
        self.data = data
        self.beta = beta
        self.iterations = iterations
        self._model = model
        self._rows = rows  # params, se, theta, cov, theta's cov

    @property
    def params(self) -> Floats:
        return self._rows[0].copy()  # type: ignore[no-any-return]

    @property
    def se(self) -> Floats:
        return self._rows[1].copy()  # type: ignore[no-any-return]

    @property
    def cov(self) -> Floats:
        return self._rows[3 : 3 + self._model.size].copy()

    @property
    def names(self) -> tuple[str, ...]:
        return self._model.names

    @property
    def dist(self) -> str:
        return self._model.dist

    @property
    def weights(self) -> str:
        return self._model.weights

    @property
    def relation(self) -> tuple[str, ...]:
        """One for each stress."""
        return self._model.relations

    @property
    def _theta(self) -> Floats:
        return np.asarray(self._rows[2])

    @property
    def _theta_cov(self) -> Floats:
        return self._rows[3 + self._model.size :]

    @property
    def _tested(self) -> tuple[tuple[str, ...], Floats, Floats, Floats]:
        return self.names, self.params, self.se, self.cov

    def _cell_terms(self, beta: float) -> CellTerms:
        x, offset = self._model.cell_rows()
        return self._model.terms(x @ self._theta + offset, beta, self.data.failed)

    @cached_property
    def objective(self) -> float:
        """The divergence D at the estimate."""
        used = self.data.tested > 0
        divergence = self._cell_terms(self.beta).divergence
        return float(self._model.cell_weights()[used] @ divergence[used])

    @cached_property
    def log_likelihood(self) -> float:
        """At this fit's estimate, binomial coefficients included."""
        terms, failed = self._cell_terms(0.0), self.data.failed
        survived = self.data.tested - failed
        ways = -np.log1p(self.data.tested) - special().betaln(failed + 1, survived + 1)
        return float(
            ways.sum()
            + failed @ np.where(failed > 0, terms.log_failure, 0)
            + survived @ np.where(survived > 0, terms.log_survival, 0)
        )

    @property
    def aic(self) -> float:
        return 2 * (self._model.size - self.log_likelihood)

    @property
    def bic(self) -> float:
        """Counts devices, not cells, so merging equal cells changes no comparison."""
        devices = self.data.tested.sum(dtype=float)
        return self._model.size * math.log(devices) - 2 * self.log_likelihood

    @property
    def log_alpha0(self) -> Estimate:
        """Always available, even where alpha0 itself overflows to infinity or 0."""
        return self._estimate(
            lambda theta: predictions.log_alpha0(self._model, theta),
            lambda value: (value, np.ones_like(value)),
            0.95,
            "both",
        )

    def _estimate(
        self, working: Working, natural: Natural, confidence: float, side: str
    ) -> Estimate:
        value, gradient = working(self._theta)
        se = intervals.spread(gradient, self._theta_cov)
        return intervals.delta_estimate(value, se, natural, confidence, side)

    def _working_scale(self) -> tuple[Floats, Floats]:
        """The parameters and standard errors, with logs for alpha0 and the shape."""
        working, se = self.params, self.se
        working[0], se[0] = self.log_alpha0[:2]
        if self._model.lifetime.free_shape:
            working[-1], se[-1] = math.log(working[-1]), se[-1] / working[-1]
        return working, se

    def conf_int(self, confidence: float = 0.95, side: str = "both") -> Floats:
        """Wald bounds, shape (P, 2); on the log scale for alpha0 and the shape.

        Examples
        --------
        >>> osf.fit(osf.datasets.electro_explosive()).conf_int().round(4)
        array([[0.0008, 0.0281],
               [0.0101, 0.0846]])
        """
        working, se = self._working_scale()
        return intervals.parameter_bounds(working, se, self._model.positive, confidence, side)

    def bootstrap(
        self, replicates: int = 2000, seed: int = 0, *, threads: int | None = None
    ) -> "Bootstrap":
        """Refit tables drawn from this fit, for percentile intervals.

        Examples
        --------
        >>> resampled = osf.fit(osf.datasets.electro_explosive()).bootstrap(2000, seed=1)
        >>> resampled.excluded, round(resampled.mean_life(25).lower)
        (0, 28)
        """
        from oneshot_fast._fits.bootstrap import resample

        return resample(self, replicates, seed, threads)

    def cells(self, level: float = 0.05) -> "Cells":
        """Fitted values, residuals, influence and an outlier flag for each cell.

        `level` bounds the chance of flagging any cell when the model holds.

        Examples
        --------
        >>> data = osf.Data(time=[1, 2, 3, 4, 5], tested=50, failed=[5, 9, 33, 16, 20])
        >>> osf.fit(data, beta=1).cells().outlier
        array([False, False,  True, False, False])
        """
        from oneshot_fast._fits.diagnostics import diagnose_cells

        return diagnose_cells(self, level)

    def goodness_of_fit(
        self, method: str = "auto", *, replicates: int | None = None, seed: int = 0
    ) -> HypothesisTest:
        """Pearson's statistic and its p-value.

        Parameters
        ----------
        method : {"auto", "chi-square", "bootstrap"}
            "auto" takes chi-square for maximum likelihood when every cell expects at least
            five failures and five survivals, and otherwise the parametric bootstrap.
        replicates : int, optional
            By default 1,999, falling to 199 for tables of 100,000 cells.
        seed : int

        Examples
        --------
        >>> test = osf.fit(osf.datasets.electro_explosive()).goodness_of_fit()
        >>> round(test.statistic, 2), test.method, test.pvalue > 0.5
        (5.21, 'bootstrap', True)
        """
        from oneshot_fast._fits.diagnostics import goodness_of_fit

        return goodness_of_fit(self, method, replicates, seed)

    def summary(self, confidence: float = 0.95) -> str:
        """The fit as text, with the forms of its parameters that engineers quote."""
        from oneshot_fast._fits.summary import describe

        return describe(self, confidence).text()

    def to_dict(self) -> dict[str, Any]:
        """The fit in plain types for strict JSON: None stands for a number that is not finite."""
        from oneshot_fast._fits.summary import fit_to_dict

        return fit_to_dict(self)

    def _repr_html_(self) -> str:
        from oneshot_fast._fits.summary import describe

        return describe(self, 0.95).html()

    def __repr__(self) -> str:
        values = ", ".join(f"{n}={v:.6g}" for n, v in zip(self.names, self.params, strict=True))
        return f"<Fit: {self.dist}, beta={self.beta:g}, {values}>"


def _raise_for(status: int, data: Data, beta: float, model: Model, theta: Floats) -> NoReturn:
    used = data.tested > 0
    if np.isfinite(theta).all():
        raise NoEstimateError(
            "no estimate: the share failed falls with time, or does not rise, so the best "
            f"{model.dist} shape is not positive. Check the time column, or use the exponential "
            "distribution"
        )
    reason = why_no_estimate(
        model.tested_columns(),
        model.labels,
        data.failed[used],
        data.tested[used],
        beta if status == Status.NO_ESTIMATE else 0.0,
    )
    if reason is None:
        raise ConvergenceError(
            "the solver could not confirm a minimum: the objective is flat to rounding error in "
            "some direction. Too few cells have both failures and survivals to fix every parameter"
        )
    raise NoEstimateError(f"no estimate: {reason}")


def fit(
    data: Data,
    beta: float = 0.0,
    *,
    dist: str = "exponential",
    weights: str = "size",
    relation: Relation = "linear",
) -> Fit:
    """Estimate by minimum density power divergence.

    Parameters
    ----------
    data : Data
    beta : float
        0 is maximum likelihood. Larger values, usually up to 1, resist bad cells more.
    dist : {"exponential", "weibull", "lognormal", "loglogistic"}
    weights : {"size", "equal"}
        Whether a cell counts by its number of devices.
    relation : str, sequence or mapping
        "linear", "arrhenius" (°C), "arrhenius_kelvin" or "power": for all stresses, for each in
        turn, or by name. Arrhenius slopes are activation energies in eV.

    Raises
    ------
    NoEstimateError
        If no finite parameters fit best. The message says why.
    ConvergenceError
        If a minimum could not be confirmed.

    Examples
    --------
    >>> osf.fit(osf.datasets.electro_explosive(), beta=0.5)
    <Fit: exponential, beta=0.5, alpha0=0.0049283, alpha1=0.0469702>
    """
    try:  # speed: options that were checked on an earlier call
        model = data.design._models[dist, weights, relation]
    except (AttributeError, KeyError, TypeError):
        check_data(data)
        model = bind(data, dist, weights, relation)
    beta = checks.beta_value(beta)
    plan = model.plan
    if model.work <= workers.BRIEF_WORK:
        status, iterations, rows = plan.fit(data.failed, beta)
    else:
        [(status, iterations, rows)] = workers.run(
            lambda cancel: plan.fit(data.failed, beta, cancel), model.work
        )
    if status:
        _raise_for(status, data, beta, model, rows[2])
    return Fit(data, beta, iterations, model, rows)

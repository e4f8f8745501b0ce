"""Choosing beta, and choosing a distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._fits.fit import Fit, fit
from oneshot_fast._fits.report import Report, Table
from oneshot_fast._model import checks
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import Data
from oneshot_fast._model.lifetimes import LIFETIMES
from oneshot_fast._model.status import ConvergenceError, NoEstimateError


def _theta_cov(pilot: Fit, x: Floats, beta: float) -> Floats:
    """The covariance of theta for another beta, were the pilot fit true."""
    plan, rows = pilot._model, pilot._cell_terms(beta)
    pulls = x.T * (plan.cell_weights() * rows.gain)
    moves = np.linalg.pinv((pulls * rows.density) @ x, hermitian=True) @ pulls
    return np.asarray(moves * (rows.failure * rows.survival / np.maximum(plan.tested, 1)) @ moves.T)


def choose_beta(data: Data, *, betas: ArrayLike | None = None, **model: Any) -> Fit:
    """The fit whose estimated mean squared error is least (Warwick and Jones's rule).

    The error is the squared distance from a robust pilot fit plus the variance, both in units
    of the pilot's covariance, so no choice of units affects it. The pilot is the fit at the
    largest beta that has an estimate. Standard errors do not allow for the choice.

    Parameters
    ----------
    data : Data
    betas : array_like, optional
        The candidates; by default 0, 0.05, ..., 1.
    **model
        As for `fit`.

    Examples
    --------
    >>> osf.choose_beta(osf.datasets.electro_explosive()).beta <= 0.1
    True
    >>> osf.choose_beta(osf.datasets.ed01("natural")).beta > 0.5
    True
    """
    grid = np.arange(21) / 20 if betas is None else np.unique(checks.beta_values(betas, "betas"))
    fits, errors = [], []
    for beta in grid:
        try:
            fits.append(fit(data, beta, **model))
        except (NoEstimateError, ConvergenceError) as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    pilot = fits[-1]
    x = pilot._model.cell_rows()[0]
    metric = np.linalg.pinv(_theta_cov(pilot, x, pilot.beta), hermitian=True)

    def squared_error(candidate: Fit) -> float:
        bias = candidate._theta - pilot._theta
        variance = np.trace(metric @ _theta_cov(pilot, x, candidate.beta))
        return round(float(bias @ metric @ bias + variance), 9)  # a tie goes to the smaller beta

    return min(fits, key=squared_error)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Made by `compare_distributions`.

    Attributes
    ----------
    fits : dict of str to Fit
        In order of AIC, best first.
    refused : dict of str to str
        Each distribution that could not be fitted, and why.
    """

    fits: dict[str, Fit]
    refused: dict[str, str]

    @property
    def best(self) -> Fit:
        return next(iter(self.fits.values()))

    def _report(self) -> Report:
        rows = [
            [name, each.log_likelihood, each.aic, each.aic - self.best.aic, each.bic]
            for name, each in self.fits.items()
        ]
        table = Table(["distribution", "log-likelihood", "AIC", "over best", "BIC"], rows)
        return Report([table, *(f"{name}: {why}" for name, why in self.refused.items())])

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def compare_distributions(data: Data, beta: float = 0.0, **model: Any) -> Comparison:
    """Fit every lifetime distribution and rank them by AIC.

    AIC and BIC assume maximum likelihood; at beta > 0 they are only a guide.

    Examples
    --------
    >>> osf.compare_distributions(osf.datasets.electro_explosive()).best.dist
    'exponential'
    """
    fits: list[Fit] = []
    errors: dict[str, Exception] = {}
    for dist in LIFETIMES:
        try:
            fits.append(fit(data, beta, dist=dist, **model))
        except (ValueError, ConvergenceError) as error:
            errors[dist] = error
    if not fits:
        raise errors["exponential"]
    ranked = {each.dist: each for each in sorted(fits, key=lambda each: each.aic)}
    return Comparison(ranked, {dist: str(error) for dist, error in errors.items()})

"""Choosing a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from oneshot_fast._library.data.data import Data
from oneshot_fast._library.fits.fit import Fit, fit
from oneshot_fast._library.inference.information import information, invert
from oneshot_fast._library.model.lifetimes import LIFETIMES
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.display import Summarised, Summary, Table
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.status import ConvergenceError
from oneshot_fast._library.support.stored import Stored


def _effective_size(each: Fit) -> float:
    """Return the trace of J^-1 V for each device, which at beta = 0 is the number of parameters."""
    parts = information(each._model, each._solution.state, each.beta)
    return float(np.trace(invert(parts.inverse) @ parts.cov) * each._model.devices)


def _criterion(each: Fit) -> float:
    """Return AIC, or for beta > 0 the divergence information criterion.

    That is 2 N / (1 + beta) times the divergence that the fit can expect from a new table, less
    what all models share.
    """
    if each.beta == 0:
        return each.aic
    devices = each._model.devices
    return float(2 * devices * each.objective / (1 + each.beta) + 2 * _effective_size(each))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised, Stored):
    """Fits of several distributions, ranked. Made by `compare_distributions`.

    Attributes
    ----------
    fits : dict of str to Fit
        In order of `criterion`, best first.
    refused : dict of str to str
        Each distribution that could not be fitted, and why.
    """

    fits: dict[str, Fit]
    refused: dict[str, str]

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        return state | {"fits": _ranked(list(state["fits"].values()))}

    @property
    def best(self) -> Fit:
        return next(iter(self.fits.values()))

    @property
    def criterion(self) -> dict[str, float]:
        """Each distribution's AIC, or for beta > 0 its divergence information criterion."""
        return {name: _criterion(each) for name, each in self.fits.items()}

    def _columns(self) -> dict[str, list[Any]]:
        """Return the figures by which the fits are compared."""
        fits = self.fits.values()
        values = list(self.criterion.values())
        over_best = [value - values[0] for value in values]
        if self.best.beta > 0:
            divergences = [each.objective for each in fits]
            return {"divergence": divergences, "DIC": values, "over best": over_best}
        return {
            "log-likelihood": [each.log_likelihood for each in fits],
            "AIC": values,
            "over best": over_best,
            "BIC": [each.bic for each in fits],
        }

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each distribution that was fitted."""
        return data_frame(self._columns(), list(self.fits))

    def _summary(self) -> Summary:
        table = Table.from_columns({"distribution": list(self.fits)} | self._columns())
        return Summary([table, *(f"{name}: {why}" for name, why in self.refused.items())])


def _ranked(fits: list[Fit]) -> dict[str, Fit]:
    return {each.dist: each for each in sorted(fits, key=_criterion)}


def compare_distributions(
    data: Data, beta: float = 0.0, *, dists: Sequence[str] = tuple(LIFETIMES), **model: Any
) -> Comparison:
    """Fit each of `dists`, and rank them by AIC.

    For beta > 0 they are ranked by the divergence information criterion, which a bad cell sways no
    more than it sways the fits.

    Examples
    --------
    >>> osf.compare_distributions(osf.datasets.electro_explosive()).best.dist
    'exponential'
    """
    fits: list[Fit] = []
    errors: dict[str, Exception] = {}
    for dist in [checks.option("each of dists", dist, LIFETIMES) for dist in dists]:
        try:
            fits.append(fit(data, beta, dist=dist, **model))
        except (ValueError, ConvergenceError) as error:
            errors[dist] = error
    if not fits and not errors:
        raise ValueError("dists is empty")
    if not fits:
        raise next(iter(errors.values()))
    return Comparison(_ranked(fits), {dist: str(error) for dist, error in errors.items()})

"""How well a fit describes each cell, and the table as a whole."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._fits import bootstrap
from oneshot_fast._fits.hypotheses import HypothesisTest
from oneshot_fast._fits.report import Report, Table
from oneshot_fast._model import checks, draws
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.data import Data
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import CellTerms

if TYPE_CHECKING:
    from oneshot_fast._fits.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """An entry for each cell of the data. Made by `Fit.cells`.

    Attributes
    ----------
    observed, fitted : ndarray
        The share that failed (NaN where nothing was tested), and its fitted probability.
    residual : ndarray
        The deviance residual, positive for more failures than fitted.
    weight : ndarray
        The cell's weight in the estimating equations over that in maximum likelihood.
    influence : ndarray
        Cook's distance: the squared move of the estimate, in standard errors and for each
        parameter, if the cell were left out. Infinite if the fit cannot do without the cell.
    pvalue : ndarray
        Twice the smaller binomial tail of the count under the fit.
    outlier : ndarray of bool
        Whether pvalue is below the level divided by the number of cells.
    """

    data: Data
    observed: Floats
    fitted: Floats
    residual: Floats
    weight: Floats
    influence: Floats
    pvalue: Floats
    outlier: checks.Flags

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns, those of the data first: ready for a data frame."""
        own = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        own = {"time": self.data.time, "tested": self.data.tested, "failed": self.data.failed} | own
        stresses = self.data.design._named_stresses().items()
        return {f"stress {name}" if name in own else name: x for name, x in stresses} | own

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.to_dict()[column]

    def __len__(self) -> int:
        return len(self.fitted)

    def _report(self) -> Report:
        columns, shown = self.to_dict(), min(len(self), 200)
        rows = [[i, *(column[i] for column in columns.values())] for i in range(shown)]
        more = [f"and {len(self) - shown} more cells"] * (len(self) > shown)
        return Report([Table(["cell", *columns], rows, digits=4), *more])

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def _excess(terms: CellTerms, failed: Counts, tested: Counts) -> Floats:
    """n - K F, accurate in both tails."""
    return failed * terms.survival - (tested - failed) * terms.failure


def _influence(fit: "Fit", terms: CellTerms) -> Floats:
    """One scoring step from the fit, with each cell in turn taken out of U and J."""
    model, data = fit._model, fit.data
    x, weights = model.cell_rows()[0], model.cell_weights()
    information = weights * terms.density * terms.gain
    moves = x @ np.linalg.pinv((x.T * information) @ x, hermitian=True)
    kept = 1 - information * (moves * x).sum(axis=1)
    pull = weights * terms.gain * _excess(terms, data.failed, data.tested)
    pull /= np.maximum(data.tested, 1) * np.maximum(kept, 1e-9)
    if not np.isfinite(fit._theta_cov).all():
        return np.full(len(x), np.inf)
    distance = (moves @ np.linalg.pinv(fit._theta_cov, hermitian=True) * moves).sum(axis=1)
    return np.where(kept > 1e-9, pull**2 * distance / model.size, np.inf)


def _upper_tail(count: Counts, tested: Counts, chance: Floats) -> Floats:
    """P(X >= count)."""
    return np.where(
        count > 0, special().betainc(np.maximum(count, 1), tested - count + 1, chance), 1
    )


def diagnose_cells(fit: "Fit", level: float) -> Cells:
    level = checks.fraction("level", level)
    failed, tested = fit.data.failed, fit.data.tested
    plain, robust = fit._cell_terms(0.0), fit._cell_terms(fit.beta)
    deviance = 2 * tested * np.where(tested > 0, plain.divergence, 0)
    tails = np.minimum(
        _upper_tail(failed, tested, plain.failure),
        _upper_tail(tested - failed, tested, plain.survival),
    )
    pvalue = np.minimum(2 * tails, 1)
    return Cells(
        data=fit.data,
        observed=np.where(tested > 0, failed / np.maximum(tested, 1), np.nan),
        fitted=plain.failure,
        residual=np.sign(_excess(plain, failed, tested)) * np.sqrt(deviance),
        weight=plain.failure**fit.beta * plain.survival + plain.survival**fit.beta * plain.failure,
        influence=_influence(fit, robust),
        pvalue=pvalue,
        outlier=pvalue < level / np.count_nonzero(tested),
    )


def _pearson(terms: CellTerms, failed: Counts, tested: Counts) -> Floats:
    """Summed over the last axis. A cell fitted exactly adds 0, even at a probability of 1."""
    excess = _excess(terms, failed, tested)
    with np.errstate(all="ignore"):
        parts = excess / (tested * terms.failure * terms.survival) * excess
        return np.asarray(np.where(excess == 0, 0, parts).sum(axis=-1))


def goodness_of_fit(fit: "Fit", method: str, replicates: int | None, seed: int) -> HypothesisTest:
    checks.option("method", method, ("auto", "chi-square", "bootstrap"))
    model, tested = bootstrap.current_model(fit), fit.data.tested
    terms, used = fit._cell_terms(0.0), tested > 0
    df = int(used.sum()) - model.size
    if df < 1:
        raise ValueError(
            "goodness of fit needs more cells than parameters: with no more, any model fits exactly"
        )
    statistic = float(_pearson(terms, fit.data.failed, tested))
    if method == "auto":
        is_efficient = fit.beta == 0 and (fit.weights == "size" or np.ptp(tested[used]) == 0)
        is_full = (tested * np.minimum(terms.failure, terms.survival))[used].min() >= 5
        method = "chi-square" if is_efficient and is_full else "bootstrap"
    if method == "chi-square":
        return HypothesisTest(statistic, float(special().chdtrc(df, statistic)), method, df)

    if replicates is None:
        replicates = min(1999, max(199, 2 * 10**7 // len(tested) - 1))
    replicates = checks.whole("replicates", replicates, 2, bootstrap.MAX_RESAMPLES)
    x, offset = model.cell_rows()
    fitted = as_large = 0
    for tables, theta, batch in bootstrap.refits(fit, replicates, draws.seed_value(seed), None):
        ok = batch.ok[0]
        values = _pearson(model.terms(theta[ok] @ x.T + offset), tables[ok], tested)
        fitted += len(values)
        as_large += int((values >= statistic * (1 - 1e-6)).sum())  # ties count, despite rounding
    bootstrap.require_estimates(fitted, replicates)
    return HypothesisTest(statistic, (as_large + 1) / (fitted + 1), method, df, replicates - fitted)

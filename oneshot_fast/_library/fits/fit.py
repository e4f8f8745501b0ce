"""`fit`, and the Fit that it returns.

`fit` binds the design to the options (model/model.py), and calls the core (model/solving.py). A Fit
holds the plain Solution. Its methods import the inference that they need when first called.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._library.data.columns import Stress
from oneshot_fast._library.data.data import Data, check_data
from oneshot_fast._library.data.inspections import require_schedule
from oneshot_fast._library.fits.predictions import Predictions
from oneshot_fast._library.inference import hypotheses, questions, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate
from oneshot_fast._library.inference.hypotheses import Estimates, HypothesisTest, WaldTests
from oneshot_fast._library.inference.questions import Question
from oneshot_fast._library.model import solving, states
from oneshot_fast._library.model.model import Model, bind
from oneshot_fast._library.model.options import Fixed
from oneshot_fast._library.model.relations import Relation
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.display import plain
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.stored import FORMAT, Stored

if TYPE_CHECKING:
    from oneshot_fast._library.fits.bootstrap import Bootstrap
    from oneshot_fast._library.inference.cells import Cells
    from oneshot_fast._library.inference.lots import Lots


class Fit(Predictions, WaldTests, Stored):
    """The estimate for one table. Made by `fit`.

    Attributes
    ----------
    params, se, cov : ndarray
        alpha0, the slopes, the shape, its slopes and the share of duds, as far as the model has
        them; their standard errors and sandwich covariance. Where the schedule of inspections is
        not known, maximum likelihood's is the inverse of the observed information.
    names : tuple of str
    data : Data
    beta : float
    iterations : int
        Newton steps.
    dist, weights, relation, search, fixed, contamination, duds, shape_stress
        The options that made it.
    """

    def __init__(self, solved: Solution) -> None:
        self._solution = solved

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **self._solution._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = self._in_current_format(state)
        self._solution = Solution(*(state[name] for name in Solution._fields))

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Convert from format 1, which held params, se, theta and two covariances as rows."""
        model, rows = state["_model"], state["_rows"]
        params, se, theta = rows[:3]
        cov, theta_cov = np.split(rows[3:], 2)
        moved = states.from_format_1(model, theta, theta_cov)
        return state | {"model": model, "params": params, "se": se, "cov": cov, "state": moved}

    @property
    def _model(self) -> Model:
        return self._solution.model

    @property
    def data(self) -> Data:
        return self._solution.data

    @property
    def beta(self) -> float:
        return self._solution.beta

    @property
    def iterations(self) -> int:
        return self._solution.iterations

    @property
    def params(self) -> Floats:
        return self._solution.params.copy()

    @property
    def se(self) -> Floats:
        return self._solution.se.copy()

    @property
    def cov(self) -> Floats:
        return self._solution.cov.copy()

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
        """The relation of each stress. An Arrhenius relation shows the unit that was used."""
        return self._model.relations

    @property
    def search(self) -> str:
        return self._model.options.search

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._model.options.fixed)

    @property
    def contamination(self) -> float:
        return self._model.options.contamination

    @property
    def duds(self) -> bool:
        return self._model.options.duds

    @property
    def shape_stress(self) -> bool:
        return self._model.options.shape_stress

    @property
    def _parameters(self) -> Model:
        return self._model

    @property
    def _estimates(self) -> Estimates:
        return Estimates(self.names, self.params, self.se, self.cov)

    @cached_property
    def objective(self) -> float:
        """The divergence D at the estimate, or the mixture's objective."""
        return self._solution.objective()

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood at this fit's estimate, with binomial coefficients.

        For intervals that overlap it has none, and an exact time enters by its density.
        """
        return self._solution.log_likelihood()

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._solution.criteria(self.log_likelihood).aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, which counts devices and not cells."""
        return self._solution.criteria(self.log_likelihood).bic

    @property
    def log_alpha0(self) -> Estimate:
        """The estimate of log alpha0, which is finite even where alpha0 overflows."""
        return wald.log_alpha0(self._solution)

    def _answer(self, question: Question, bounds: Bounds) -> Estimate:
        if bounds.method_for(self._model) == "wald":  # speed: it needs nothing more imported
            return wald.wald_estimate(self._model, self._solution.state, question, bounds)
        from oneshot_fast._library.inference import bounding

        return bounding.estimate(self._solution, question, bounds)

    def conf_int(
        self,
        confidence: float = 0.95,
        side: str = "both",
        *,
        method: str | None = None,
        seed: int = 0,
    ) -> Floats:
        """Return bounds on the parameters, of shape (P, 2).

        Wald's are on the log scale for alpha0 and the shape. `method` and `seed` are as for
        `reliability`.

        Examples
        --------
        >>> osf.fit(osf.datasets.electro_explosive()).conf_int().round(4)
        array([[0.0008, 0.0281],
               [0.0101, 0.0846]])
        """
        from oneshot_fast._library.inference import bounding

        return bounding.parameter_bounds(self._solution, Bounds(confidence, side, method, seed))

    def shelf_life(
        self,
        reliability: ArrayLike,
        stress: Stress = None,
        *,
        confidence: float = 0.9,
        method: str = "calibrated",
        seed: int = 0,
    ) -> Any:
        """Return the greatest age up to which the lower bound on reliability meets the target.

        It is 0 if the data show that for no age, as when duds alone break the target. Unless they
        show a free shape to be positive, it is at most the oldest age tested. Where the schedule
        of inspections is not known, the profile bound stands in for the calibrated one.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive())
        >>> age = fit.shelf_life(0.9, 25, method="profile")
        >>> round(age, 1), round(fit.reliability(age, 25, 0.9, "lower", method="profile").lower, 6)
        (3.8, 0.9)
        """
        from oneshot_fast._library.inference import shelf

        reliability, stress = questions.paired(self._model, reliability=reliability, stress=stress)
        share = 1 - checks.fractions("reliability", reliability)
        if method == "calibrated" and self._model.schedule != "known":
            method = "profile"
        return shelf.shelf_life(
            self._solution, share, stress, Bounds(confidence, "lower", method, seed)
        )

    def lr_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d by refitting under it.

        This is the likelihood-ratio test, or for beta > 0 the scaled divergence test. A row of M
        may also be a name, or a mapping of names to entries.

        Each row must be of one parameter, or of slopes alone. A test of no duds allows for 0
        being the edge of their range.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive(), dist="weibull")
        >>> test = fit.lr_test("shape", 1)
        >>> round(test.statistic, 3), round(test.pvalue, 3)
        (0.33, 0.566)
        """
        return self._refitting_test(M, d, "lr")

    def score_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d by the estimating equations at the estimate under it: Rao's test.

        M is as for `lr_test`. It cannot test for no duds, or a fit with contamination.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive(), beta=0.5)
        >>> round(fit.score_test("alpha1").pvalue, 3)
        0.016
        """
        return self._refitting_test(M, d, "score")

    def _refitting_test(self, M: ArrayLike, d: ArrayLike, method: str) -> HypothesisTest:
        from oneshot_fast._library.inference import refitting

        model, table = self._model, self.data.failed[None]
        hypothesis = refitting.Hypothesis(model, *hypotheses.contrasts(M, d, self.names), method)
        state = self._solution.state
        [statistic] = hypothesis.statistics(table, self.beta, state[None], guide=state)
        return hypothesis.test(np.array(statistic), self.beta)

    def bootstrap(
        self,
        replicates: int = 2000,
        seed: int = 0,
        *,
        threads: int | None = None,
        search: str | None = None,
    ) -> "Bootstrap":
        """Refit tables drawn from this fit, for percentile intervals.

        The search is this fit's, unless another is named.

        Examples
        --------
        >>> resampled = osf.fit(osf.datasets.electro_explosive()).bootstrap(2000, seed=1)
        >>> resampled.excluded, round(resampled.mean_life(25).lower)
        (0, 28)
        """
        from oneshot_fast._library.fits import bootstrap

        require_schedule(self._model.schedule, "the bootstrap")
        return bootstrap.resample(self, self._solution, replicates, seed, threads, search)

    def cells(self, level: float = 0.05) -> "Cells":
        """Return fitted values, residuals, influence and an outlier flag for each cell.

        `level` bounds the chance of flagging any cell when the model holds.

        Examples
        --------
        >>> data = osf.Data(time=[1, 2, 3, 4, 5], tested=50, failed=[5, 9, 33, 16, 20])
        >>> osf.fit(data, beta=1).cells().outlier
        array([False, False,  True, False, False])
        """
        from oneshot_fast._library.inference.cells import diagnose_cells

        require_schedule(self._model.schedule, "judging each cell")
        return diagnose_cells(self._solution, level)

    def lots(self, labels: ArrayLike, level: float = 0.05) -> "Lots":
        """Test each lot, given a label for each cell, for a rate of its own.

        The tests are by maximum likelihood, whatever this fit's beta or contamination. `level`
        bounds the chance of flagging any lot when all are alike.

        Examples
        --------
        >>> data = osf.Data(time=[1, 2] * 3, tested=50, failed=[2, 4, 1, 5, 9, 16])
        >>> lots = osf.fit(data).lots(["A", "A", "B", "B", "C", "C"])
        >>> lots.flag, round(float(lots.ratio[2]), 1)
        (array([False, False,  True]), 4.7)
        """
        from oneshot_fast._library.inference.lots import compare_lots

        return compare_lots(self._model, self.data, labels, level)

    def goodness_of_fit(
        self, method: str = "auto", *, replicates: int | None = None, seed: int = 0
    ) -> HypothesisTest:
        """Test the fit by Pearson's statistic; with `contamination`, over the good cells.

        If more cells are bad than `contamination` makes plausible, the p-value is at most the
        chance of so many. Where the schedule of inspections is not known, there is a
        `ScheduleWarning`, and the p-value is NaN.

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
        from oneshot_fast._library.inference import goodness

        return goodness.goodness_of_fit(self._solution, method, replicates, seed)

    def summary(self, confidence: float = 0.95) -> str:
        """Return the fit as text, with the forms of its parameters that engineers quote."""
        from oneshot_fast._library.fits import summary

        return summary.describe(self._solution, confidence).text()

    def to_dict(self) -> dict[str, Any]:
        """Return the fit in plain types for strict JSON, with None for what is not finite."""
        keys = (
            "beta", *self._model.options._fields, "names", "params", "se", "cov", "objective",
            "iterations", "log_likelihood", "aic", "bic",
        )  # fmt: skip
        values = {key: getattr(self, key) for key in keys}
        values |= {"log_alpha0": self.log_alpha0.value, "stress_names": self.data.stress_names}
        return dict(plain(values))

    def to_frame(self, confidence: float = 0.95) -> Any:
        """Return a pandas table with a row for each parameter, and a p-value for each slope."""
        from oneshot_fast._library.fits import summary

        lower, upper = self.conf_int(confidence).T
        columns = {"estimate": self.params, "se": self.se, "lower": lower, "upper": upper}
        columns["pvalue"] = summary.slope_pvalues(self._solution)
        return data_frame(columns, list(self.names))

    def _repr_html_(self) -> str:
        from oneshot_fast._library.fits import summary

        return summary.describe(self._solution, 0.95).html()

    def __repr__(self) -> str:
        values = ", ".join(f"{n}={v:.6g}" for n, v in zip(self.names, self.params, strict=True))
        return f"<Fit: {self.dist}, beta={self.beta:g}, {values}>"


def fit(
    data: Data,
    beta: float = 0.0,
    *,
    dist: str = "exponential",
    weights: str = "size",
    relation: Relation = "linear",
    search: str = "global",
    fixed: Fixed = None,
    contamination: float = 0.0,
    duds: bool = False,
    shape_stress: bool = False,
) -> Fit:
    """Estimate by minimum density power divergence.

    Parameters
    ----------
    data : Data
    beta : float
        0 is maximum likelihood. Larger values, usually up to 1, resist bad cells more.
    dist : {"exponential", "weibull", "lognormal", "loglogistic", "gamma"}
    weights : {"size", "equal"}
        Whether a cell counts by its number of devices.
    relation : str, sequence or mapping
        "linear", "arrhenius", "power" or "factor": for all stresses, for each in turn, or by
        name. Arrhenius slopes are activation energies in eV. Temperatures are in °C unless the
        stress's name says K or °F, or the relation is "arrhenius_kelvin" or
        "arrhenius_fahrenheit". A unit that comes from a bare letter, as in T_f, gives a warning:
        "arrhenius_celsius" overrules it.
    search : {"global", "local", "exhaustive"}
        "global" looks for a lower minimum as far as there is doubt about the first. "local" stops
        at the first, which is faster and usually the same; "exhaustive" tries every start.
    fixed : mapping, optional
        Parameters held at known values, by name.
    contamination : float
        The chance that a cell is bad, so that any count is as likely. It needs beta = 0.
    duds : bool
        Whether a share of the devices never worked.
    shape_stress : bool
        Whether the log of the shape depends on the stresses.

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
    key = dist, weights, relation, search, fixed, contamination, duds, shape_stress
    try:  # speed: options that were checked on an earlier call
        model = data.design._models[key]
    except (AttributeError, KeyError, TypeError):
        check_data(data)
        model = bind(
            data, dist=dist, weights=weights, relation=relation, search=search, fixed=fixed,
            contamination=contamination, duds=duds, shape_stress=shape_stress,
        )  # fmt: skip
        can_be_key = fixed is None and isinstance(relation, str) and type(contamination) is float
        if can_be_key:
            data.design._models[key] = model
    return Fit(solving.solve(model, data, checks.beta_value(beta)))

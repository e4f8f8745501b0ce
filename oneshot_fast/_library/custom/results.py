"""What the fit of a user's model to one table shares with a batch: tests and bounds."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._library.custom import delta, inference
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.custom.tracing import Function
from oneshot_fast._library.inference import hypotheses, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate, make_estimate
from oneshot_fast._library.inference.hypotheses import Estimates, HypothesisTest, WaldTests
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.status import ConvergenceError
from oneshot_fast._library.support.text import printable

UNTESTED = (
    "the solver found no estimate under this hypothesis, or one that fits better than this fit "
    "does. The search is local: fit again with more `starts`"
)


class Results(WaldTests):
    """What a fit and a batch share. A batch's answers have its axes in front."""

    params: Floats
    se: Any
    cov: Any
    beta: Any
    _solver: Solver

    @property
    def _tables(self) -> NDArray[Any]:
        raise NotImplementedError

    @property
    def _thread_count(self) -> int:
        return 1

    @property
    def names(self) -> tuple[str, ...]:
        return self._solver.names

    @property
    def fixed(self) -> dict[str, float]:
        return {self.names[index]: value for index, value in self._solver.held.items()}

    @property
    def _parameters(self) -> Solver:
        return self._solver

    @property
    def _estimates(self) -> Estimates:
        if self.cov is None:
            raise ValueError("this needs the covariance: call fit_batch with cov=True")
        return Estimates(self.names, self.params, self.se, self.cov)

    def _for_each_estimate(self, find: Any) -> Floats:
        """Return a number for each beta and table, from find(tables, beta, params)."""
        betas = np.atleast_1d(self.beta)
        estimates = self.params.reshape(len(betas), len(self._tables), len(self.names))
        found = [
            inference.for_each_estimate(
                find, self._solver, self._tables, float(beta), params, self._thread_count
            )
            for beta, params in zip(betas, estimates, strict=True)
        ]
        return np.reshape(found, self.params.shape[:-1])

    @cached_property
    def objective(self) -> Any:
        """The divergence D at the estimate."""

        def divergences(tables: Counts, beta: float, params: Floats) -> Floats:
            return inference.at_estimates(self._solver, tables, beta, params)[0]

        found = self._for_each_estimate(divergences)
        return found if found.ndim else float(found)

    def _chi_square_test(self, statistic: Floats, method: str, df: int) -> HypothesisTest:
        pvalue = hypotheses.chi_square_pvalue(statistic, df)
        return hypotheses.make_test(statistic, pvalue, method, df, ConvergenceError(UNTESTED))

    def lr_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d by refitting under it.

        This is the likelihood-ratio test, or for beta > 0 the scaled divergence test. A row of M
        may also be a name, or a mapping of names to entries.
        """
        matrix, targets = hypotheses.contrasts(M, d, self.names)
        hypothesis = inference.Hypothesis(self._solver, matrix, targets)
        statistic = self._for_each_estimate(hypothesis.lr_statistics)
        method = "scaled divergence" if np.any(self.beta) else "likelihood ratio"
        return self._chi_square_test(statistic, method, len(matrix))

    def score_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d by the estimating equations at the estimate under it: Rao's test."""
        matrix, targets = hypotheses.contrasts(M, d, self.names)
        hypothesis = inference.Hypothesis(self._solver, matrix, targets)
        statistic = self._for_each_estimate(hypothesis.score_statistics)
        return self._chi_square_test(statistic, "score", len(matrix))

    def estimate(
        self, function: Function, confidence: float = 0.95, side: str = "both"
    ) -> Estimate:
        """Return any function of the parameters, with bounds by the delta method.

        The bounds are symmetric. So for a life, estimate its log and take e to the bounds.

        Parameters
        ----------
        function : callable
            Its arguments are some or all of the parameters, by name. It may return an array. One
            that cannot be traced is differenced numerically, which for a batch is slow.
        confidence : float
        side : {"both", "lower", "upper"}

        Examples
        --------
        >>> fit = osf.custom.Model(lambda p: [p, 1 - p], 0.5).fit([20, 80])
        >>> all_five_work = fit.estimate(lambda p: (1 - p) ** 5)
        >>> round(all_five_work.value, 3), round(all_five_work.se, 3)
        (0.328, 0.082)
        """
        names, params, se, cov = self._estimates
        bounds, size = Bounds(confidence, side), len(names)
        bounds.tails()  # to check them
        flat = params.reshape(-1, size), se.reshape(-1, size), cov.reshape(-1, size, size)
        value, error = delta.values_and_errors(function, names, *flat, self._solver.start)
        shape = (*params.shape[:-1], *value.shape[1:])
        value, error = value.reshape(shape), error.reshape(shape)
        return make_estimate(np.array([value, error, *wald.normal_bounds(value, error, bounds)]))

    def conf_int(self, confidence: float = 0.95, side: str = "both") -> Floats:
        """Return Wald bounds on the parameters, of shape (P, 2), in logs for the positive ones."""
        _, params, se, _ = self._estimates
        positive = self._solver.positive
        working, working_se = params.copy(), se.copy()
        working[..., positive] = np.log(params[..., positive])
        working_se[..., positive] /= params[..., positive]
        ends = np.stack(wald.normal_bounds(working, working_se, Bounds(confidence, side)), axis=-1)
        ends = np.where(positive[:, None], wald.from_log(ends), ends)
        for index in self._solver.held:
            ends[..., index, :] = params[..., index, None]
        return ends

    def _describe_search(self) -> list[str]:
        """Return what a reader should know of how the estimates were made."""
        notes = []
        if self.fixed:
            held = ", ".join(f"{name} = {value:g}" for name, value in self.fixed.items())
            notes.append(f"Assumed, not estimated: {printable(held)}.")
        starts = self._solver.starts
        if starts == 1:
            notes.append("The search was local, from one start. More `starts` would widen it.")
        else:
            notes.append(f"The search was local, from {starts} starts.")
        return notes

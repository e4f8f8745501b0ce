"""The fit of a user's model to one table, and to many."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._library.custom import delta, drawing, explain, inference
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.custom.tracing import Function
from oneshot_fast._library.fits import summary
from oneshot_fast._library.fits.batch import batch_frame
from oneshot_fast._library.inference import goodness, hypotheses, refits, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate, make_estimate
from oneshot_fast._library.inference.hypotheses import Estimates, HypothesisTest, WaldTests
from oneshot_fast._library.model import draws
from oneshot_fast._library.support import checks, progress, workers
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.display import Summary, Table
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.selection import select
from oneshot_fast._library.support.status import ConvergenceError, Status
from oneshot_fast._library.support.stored import Stored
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


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Results, Stored):
    """The estimate of a user's model for one table. Made by `Model.fit`.

    Attributes
    ----------
    params, se, cov : ndarray
        The parameters as written, their standard errors and their sandwich covariance.
    names : tuple of str
    counts : ndarray
    beta : float
    objective : float
    iterations : int
        Newton steps in double precision.
    fixed : dict
    """

    params: Floats
    se: Floats
    cov: Floats
    counts: Counts
    beta: float
    iterations: int
    _solver: Solver

    def __post_init__(self) -> None:
        self._restore()

    def _restore(self) -> None:
        for array in (self.params, self.se, self.cov, self.counts):
            array.flags.writeable = False

    @property
    def _tables(self) -> Counts:
        return self.counts[None]

    @property
    def chances(self) -> Floats:
        """The fitted chance of each outcome, in the shape of the counts."""
        return np.maximum(self._solver.formula.at(self.params[None]), 0).reshape(self.counts.shape)

    def influence(self) -> Floats:
        """Return the influence function, of shape (groups, outcomes, parameters).

        Giving a small share e of a group's devices one outcome moves the estimate by e times it.
        """
        return inference.influence(self._solver, self.counts, self.beta, self.params)

    def _simulated_pvalue(self, statistic: float, replicates: int, seed: int) -> tuple[float, int]:
        """Return the p-value by the parametric bootstrap, and how many tables had no estimate."""
        solver, shape = replace(self._solver, start=self.params), (self._solver.groups, -1)
        counts = self.counts.reshape(shape)
        sampler = drawing.sampler_for(self.chances.reshape(shape), counts.sum(axis=1))
        piece, fitted, as_large = max(1, 2**20 // counts.size), 0, 0
        with progress.doing("refitting simulated tables", replicates) as advance:
            for first in range(0, replicates, piece):
                tables = draws.draw(sampler, seed, first, min(piece, replicates - first))
                solved = solver.solve(tables, self.beta, workers.thread_count(None))
                ok = solved.status == Status.OK
                chances = solver.formula.at(solved.params[ok]).reshape(-1, *counts.shape)
                values = inference.pearson(chances, tables[ok].reshape(-1, *counts.shape))
                fitted += len(values)
                as_large += goodness.count_as_large(values, statistic)
                advance(len(tables))
        refits.require_estimates(fitted, replicates)
        return (as_large + 1) / (fitted + 1), replicates - fitted

    def goodness_of_fit(
        self, method: str = "auto", *, replicates: int | None = None, seed: int = 0
    ) -> HypothesisTest:
        """Test the fit by Pearson's statistic.

        Parameters
        ----------
        method : {"auto", "chi-square", "bootstrap"}
            "auto" takes chi-square for maximum likelihood when every outcome that can happen is
            expected at least five times, and otherwise the parametric bootstrap.
        replicates : int, optional
            By default 1,999.
        seed : int
        """
        checks.option("method", method, goodness.METHODS)
        counts = self.counts.reshape(self._solver.groups, -1)
        chances = self.chances.reshape(counts.shape)
        expected = chances * counts.sum(axis=1, keepdims=True)
        is_possible = expected > 0
        df = int(is_possible.sum() - is_possible.any(axis=1).sum()) - len(self._solver.free)
        if df < 1:
            raise ValueError(
                "goodness of fit needs more free counts than parameters: with no more, any model "
                "fits exactly"
            )
        statistic = float(inference.pearson(chances, counts))
        if method == "auto":
            holds = self.beta == 0 and expected[is_possible].min() >= goodness.LEAST_EXPECTED
            method = "chi-square" if holds else "bootstrap"
        if method == "chi-square":
            pvalue = float(hypotheses.chi_square_pvalue(np.array(statistic), df))
            return HypothesisTest(statistic, pvalue, method, df)
        replicates = goodness.replicate_count(replicates, counts.size)
        pvalue, excluded = self._simulated_pvalue(statistic, replicates, draws.seed_value(seed))
        return HypothesisTest(statistic, pvalue, method, df, excluded)

    def _pvalues(self) -> Floats:
        """Return the p-value of Z for each parameter being 0, where it is free and can be."""
        return hypotheses.pvalues_of_zero(self.params, self.se, ~self._solver.positive)

    def _summary(self, confidence: float) -> Summary:
        lower, upper = self.conf_int(confidence).T
        lines = list(map(summary.Row, self.names, self.params, self.se, lower, upper))
        method = f"beta = {self.beta:g}" if self.beta else "maximum likelihood"
        groups = f" in {self._solver.groups} groups" if self._solver.groups > 1 else ""
        return Summary(
            [
                f"Custom model, {method}",
                f"{self.counts.sum():,} devices{groups}, {self.counts.shape[-1]} outcomes",
                "",
                summary.estimates_table(lines, confidence, self._pvalues()),
                "",
                f"divergence {self.objective:.5g}",
                *self._describe_search(),
            ]
        )

    def summary(self, confidence: float = 0.95) -> str:
        """Return the fit as text."""
        return self._summary(confidence).text()

    def to_frame(self, confidence: float = 0.95) -> Any:
        """Return a pandas table with a row for each parameter."""
        lower, upper = self.conf_int(confidence).T
        columns = {"estimate": self.params, "se": self.se, "lower": lower, "upper": upper}
        return data_frame(columns | {"pvalue": self._pvalues()}, list(self.names))

    def _repr_html_(self) -> str:
        return self._summary(0.95).html()

    def __repr__(self) -> str:
        values = ", ".join(f"{n}={v:.6g}" for n, v in zip(self.names, self.params, strict=True))
        return f"<custom.Fit: beta={self.beta:g}, {values}>"


def fit_table(solver: Solver, counts: Counts, beta: float) -> Fit:
    """Fit one table, or raise the reason why it has no estimate."""
    solved = solver.solve(counts[None], beta, cov=True)
    if solved.status[0]:
        raise explain.why_no_estimate(
            solver, counts, beta, solver.solve(counts[None], beta, ends=True)
        )
    iterations = int(solved.iterations[0])
    return Fit(solved.params[0], solved.se[0], solved.cov[0], counts, beta, iterations, solver)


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

    def __getitem__(self, index: Any) -> Any:
        """Return one table's Fit, or a BatchFit of several. One with no estimate raises."""
        chosen = select(index, self.status.shape)
        beta = np.asarray(self.beta)[chosen.betas]
        counts = self._counts[chosen.tables]
        if chosen.is_one_fit:
            if chosen.of(self.ok):  # to check that they still match
                inference.at_estimates(
                    self._solver, counts[None], beta, chosen.of(self.params)[None]
                )
            return fit_table(self._solver, checks.counts("counts", counts), float(beta))
        arrays = map(chosen.of, (self.params, self.se, self.cov, self.status, self.iterations))
        own_beta = beta if beta.ndim else float(beta)
        return BatchFit(*arrays, own_beta, counts, self._solver, self._threads)  # type: ignore[call-arg]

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

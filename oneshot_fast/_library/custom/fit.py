"""The fit of a user's model to one table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneshot_fast._library.custom import drawing, explain, inference
from oneshot_fast._library.custom.results import Results
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.fits import summary
from oneshot_fast._library.inference import goodness, hypotheses, refits
from oneshot_fast._library.inference.hypotheses import HypothesisTest
from oneshot_fast._library.model import draws
from oneshot_fast._library.support import checks, progress, workers
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.display import Summary
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import Stored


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

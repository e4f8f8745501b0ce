"""The tests of a user's model that refit it, and its diagnostics.

Each test takes tables with their estimates, and gives a statistic for each, or NaN.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import solve_definite
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.inference import hypotheses, quadratic
from oneshot_fast._library.inference.information import invert
from oneshot_fast._library.model import solving
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.status import Status

STILL = 1e-3  # of the estimating equations at an estimate, in their standard deviations
LEVEL_ENOUGH = 0.01  # the slope of the statistic, for a limit at infinity to stand for a minimum
NO_FALL = 1e-6  # in the statistic: by more, a restricted fit shows that the free one is not lowest


def _check_reachable(solver: Solver, system: Floats) -> None:
    """Refuse a row that no positive values of its parameters could meet."""
    for *entries, target in system.tolist():
        involved = np.flatnonzero(entries)
        signs = set(np.sign(entries)[involved])
        if solver.positive[involved].all() and len(signs) == 1 and signs.pop() * target <= 0:
            names = " and ".join(solver.names[index] for index in involved)
            raise ValueError(
                f"{names} must stay above 0, so the hypothesis is outside the model or on its "
                "edge, where the statistic is not chi-square"
            )


class Hypothesis:
    """M @ params = d for a user's model, with the solver that meets it."""

    def __init__(self, solver: Solver, matrix: Floats, targets: Floats) -> None:
        hypotheses.check_testable(solver, matrix, targets)
        system = hypotheses.without_held(solver, matrix, targets)
        hypotheses.eliminate(system, np.ones(len(solver.names)))
        hypotheses.eliminate(system[::-1], np.ones(len(solver.names)))
        _check_reachable(solver, system)
        self.free, self.system = solver, system
        start = self._nearest(solver.start[None], solver.metric.matrix[None])[0]
        self.restricted = replace(solver.restricted(system), start=start)

    def _rows(self, params: Floats) -> Floats:
        """Return the gradients of the restrictions, by the coordinates of a point."""
        return self.system[:, self.free.free] * self.free.slopes_at(params)[:, None, :]

    def _nearest(self, params: Floats, curvature: Floats) -> Floats:
        """Return parameters that about meet the hypothesis, as near these as the curvature says.

        Where parameters are correlated, moving only the tested ones would change every chance.
        """
        gaps = params @ self.system[:, :-1].T - self.system[:, -1]
        for row, entries in enumerate(self.system):
            [index, *others] = np.flatnonzero(entries[:-1])
            if self.free.positive[index] and not others:  # its log is what moves
                own = entries[index] * params[:, index]
                gaps[:, row] = own * np.log(own / entries[-1])
        rows = self._rows(params)
        directions = solve_definite(curvature, np.swapaxes(rows, 1, 2))
        moves = (directions @ solve_definite(rows @ directions, gaps[:, :, None]))[:, :, 0]
        return self.free.params_at(self.free.point_of(params) - np.nan_to_num(moves))

    def _refit(self, tables: Counts, beta: float, params: Floats, sensitivity: Floats) -> Any:
        """Return the status under the hypothesis, and the parameters and objective at the end.

        A table that gets no estimate from near its own is tried again from the model's start.
        """
        nearest = self._nearest(params, sensitivity)
        if not self.restricted.free:
            held = self.restricted.with_tied(np.empty((len(tables), 0)))
            [objective] = self.free.evaluate(tables, beta, held, "objective")
            return np.zeros(len(tables)), held, objective
        points = self.restricted.point_of(nearest)
        found = self.restricted.solve(tables, beta, ends=True, points=points)
        left = np.flatnonzero(found.status != Status.OK)
        if left.size:
            again = self.restricted.solve(tables[left], beta, ends=True)
            is_lower = again.objective < found.objective[left]
            found.put(left[is_lower], again.part(is_lower))
        return found.status, self.restricted.params_at(found.states), found.objective

    def lr_statistics(self, tables: Counts, beta: float, params: Floats) -> Floats:
        """Return the rise in the objective under the hypothesis, scaled to be chi-square."""
        lowest, sensitivity, variability = at_estimates(self.free, tables, beta, params)
        status, held, objective = self._refit(tables, beta, params, sensitivity)
        if beta == 0:
            scale = 2.0 * tables.reshape(len(tables), -1).sum(axis=1, dtype=float)
        else:
            naive, cov = quadratic.naive_and_sandwich(sensitivity, variability)
            scale = quadratic.rise_scales(self._rows(params), naive, cov, beta)
        statistics = scale * (objective - lowest)
        is_lost = (status == Status.NOT_CONVERGED) | (statistics < -NO_FALL)
        # A run to infinity has all but reached its limit. One that met a negative chance has not.
        left = np.flatnonzero(status == Status.NO_ESTIMATE)
        if left.size:
            [gradient] = self.restricted.evaluate(tables[left], beta, held[left], "gradient")
            is_lost[left] |= ~(scale[left] * np.abs(gradient).max(axis=1) < LEVEL_ENOUGH)
        return np.where(is_lost, np.nan, np.maximum(statistics, 0))

    def score_statistics(self, tables: Counts, beta: float, params: Floats) -> Floats:
        """Return Rao's statistic, at the estimate under the hypothesis."""
        _, sensitivity, _ = at_estimates(self.free, tables, beta, params)
        status, held, _ = self._refit(tables, beta, params, sensitivity)
        held[status != Status.OK] = np.nan
        wanted = "gradient", "sensitivity", "variability"
        gradient, *matrices = self.free.evaluate(tables, beta, held, *wanted)
        naive, cov = quadratic.naive_and_sandwich(*matrices)
        step = np.einsum("tij,tj->ti", naive, gradient) / (1 + beta)
        return quadratic.score_statistics(self._rows(held), step, cov)


def at_estimates(solver: Solver, tables: Counts, beta: float, params: Floats) -> list[Floats]:
    """Return D, J and V at each table's estimate, after checking that it still is one."""
    wanted = "objective", "gradient", "sensitivity", "variability"
    objective, gradient, sensitivity, variability = solver.evaluate(tables, beta, params, *wanted)
    variances = np.einsum("tii->ti", variability)
    if np.isnan(objective).any() or (gradient**2 > (STILL * (1 + beta)) ** 2 * variances).any():
        raise ValueError(
            "counts, or this batch's params, changed after the fit: a large batch keeps its "
            "tables by reference, so pass a copy of an array that you reuse"
        )
    return [objective, sensitivity, variability]


def for_each_estimate(
    find: Any, solver: Solver, tables: NDArray[Any], beta: float, params: Floats, threads: int
) -> Floats:
    """Return find(tables, beta, params) for the tables with an estimate, and NaN for others."""
    return solving.for_rows(
        lambda rows: find(tables[rows], beta, params[rows]),
        ~np.isnan(params[:, 0]),
        len(solver.formula.values),
        solver.cost,
        threads,
    )


def pearson(chances: Floats, counts: Counts) -> Floats:
    """Return Pearson's statistic of tables of groups x outcomes. It can be infinite."""
    expected = np.maximum(chances, 0) * counts.sum(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        parts = (counts - expected) ** 2 / expected
    return np.asarray(np.where(counts == expected, 0, parts).sum(axis=(-2, -1)))


def influence(solver: Solver, counts: Counts, beta: float, params: Floats) -> Floats:
    """Return c J^-1 (a - xi) for each group and outcome, with 0 for a fixed parameter."""
    values, slopes = solver.formula.with_slopes(params[None])
    chances = values.reshape(solver.groups, -1, 1)
    is_possible = chances > 1e-290
    chances = np.where(is_possible, chances, 1)
    slopes = np.where(is_possible, slopes.reshape(*chances.shape[:2], -1)[..., solver.free], 0)
    gains = chances ** (beta - 1) * slopes
    tested = counts.reshape(solver.groups, -1).sum(axis=1)
    weights = (tested / tested.sum())[:, None, None]
    inverse = invert(np.einsum("goi,goj->ij", weights * gains, slopes))
    mean_gains = (chances * gains).sum(axis=1, keepdims=True)
    result = np.zeros((*chances.shape[:2], len(params)))
    result[..., solver.free] = weights * (gains - mean_gains) @ inverse
    return result

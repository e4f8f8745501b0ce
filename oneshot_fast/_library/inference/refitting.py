"""The tests that refit under their hypothesis: the likelihood ratio, and Rao's score test."""

import math

import numpy as np

from oneshot_fast._library.inference import hypotheses, quadratic, restricted
from oneshot_fast._library.inference.restricted import Minimum, Restriction, Row
from oneshot_fast._library.model import states
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.tables import AnyTables, devices_of
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.status import ConvergenceError

LOST = "the solver could not fit the model under this hypothesis"
NO_SCORE = "the model has no estimate under this hypothesis, so it has no score test: use lr_test"


def _single_row(model: Model, index: int, value: float) -> Row:
    """Return the row that holds one parameter at a value on its own scale."""
    model.check_value(index, value, "the hypothesis")
    if index == model.duds_index:
        value = math.sqrt(-math.log1p(-value))
    elif model.positive[index]:
        value = math.log(value)
    return restricted.parameter_row(model, index, value)


def linear_restriction(model: Model, matrix: Floats, targets: Floats) -> Restriction:
    """Return M @ params = d as restrictions on the coefficients.

    After reduction, each row must be of one parameter, of slopes only, or of the shape's slopes.
    """
    hypotheses.check_testable(model, matrix, targets, is_wald=False)
    system = hypotheses.without_held(model, matrix, targets)
    must_stand_alone = model.positive | (np.arange(model.size) == model.duds_index)
    priority = np.where(must_stand_alone, 1e12, 1.0)
    hypotheses.eliminate(system, priority)
    hypotheses.eliminate(system[::-1], priority)
    rows = []
    for *entries, target in system.tolist():
        involved = np.flatnonzero(entries)
        are_slopes = not must_stand_alone[involved].any()
        if len(involved) == 1:
            rows.append(_single_row(model, int(involved[0]), target / entries[involved[0]]))
        elif are_slopes and involved.max() <= model.slopes:
            rows.append(restricted.rate_row(model, entries[: 1 + model.slopes], target))
        elif are_slopes and involved.min() > model.slopes:
            rows.append([*entries, target])
        else:
            names = " and ".join(model.names[index] for index in involved)
            raise ValueError(
                f"a likelihood-ratio or score test cannot restrict a sum of {names}: each row must "
                "be of one parameter, or of slopes alone. Use wald_test"
            )
    return Restriction(rows)


class Hypothesis:
    """M @ params = d, to be tested by "lr" or by "score" in any number of tables."""

    def __init__(self, model: Model, matrix: Floats, targets: Floats, method: str) -> None:
        self.model, self.method, self.df = model, method, len(matrix)
        self.restriction = linear_restriction(model, matrix, targets)
        has_no_duds = any(row[-2] != 0 and row[-1] == 0 for row in self.restriction.rows)
        self.is_on_edge = bool(model.dud_trials and has_no_duds)
        if method == "score" and self.is_on_edge:
            raise ValueError(
                "duds = 0 is at the edge of its range, where the score is not normal: use lr_test"
            )
        if method == "score" and model.options.contamination:
            raise ValueError(
                "with contamination there is no score test, since cells that contradict the "
                "hypothesis would be set aside as bad: use lr_test"
            )

    def _rows_at_estimates(self, found: Floats) -> Floats:
        """Return the gradients by theta of the tested quantities, at each of these states.

        With a linear shape, a row of the rate holds its value in the shape's entry. Taking the
        estimate's value there makes profile bounds invert this test.
        """
        rows = states.gradients_by_theta(self.model, found, np.array(self.restriction.rows)[:, :-1])
        if self.model.has_linear_shape:
            shape = 1 + self.model.slopes
            theta = states.split(self.model, found).theta
            rates = np.einsum("tri,ti->tr", rows[..., :shape], theta[:, :shape])
            is_of_rate = [any(row[:shape]) for row in self.restriction.rows]
            rows[:, is_of_rate, shape] = -rates[:, is_of_rate] / theta[:, shape, None]
        return rows

    def _lr_statistics(
        self, tables: AnyTables, beta: float, found: Floats, held: Minimum
    ) -> Floats:
        """Return the rise in the objective, scaled to be chi-square."""
        free = restricted.sandwiches(self.model, tables, beta, found, objective=True)
        rise = np.maximum(held.objective - free.objective, 0)  # a share of the model's devices
        if self.model.options.is_likelihood(beta):
            return 2 * self.model.devices * rise
        scale = quadratic.rise_scales(self._rows_at_estimates(found), free.naive, free.cov, beta)
        return scale * rise * (self.model.devices / devices_of(self.model, tables))

    def _score_statistics(self, tables: AnyTables, beta: float, held: Minimum) -> Floats:
        model = self.model
        has_estimate = ~np.isnan(held.params[:, 0])
        if model.has_linear_shape:  # minimise() stops a shape that would go below 0 just above it
            has_estimate &= held.params[:, model.shape_index] > restricted.flat_row(model, 2)[-1]
        statistics = np.full(len(tables), np.nan)
        if has_estimate.any():
            found = held.states[has_estimate]
            at_held = restricted.sandwiches(model, tables[has_estimate], beta, found)
            rows = states.gradients_by_theta(model, found, np.array(self.restriction.rows)[:, :-1])
            statistics[has_estimate] = quadratic.score_statistics(rows, at_held.step, at_held.cov)
        return statistics

    def statistics(
        self, tables: AnyTables, beta: float, found: Floats, guide: Floats | None = None
    ) -> Floats:
        """Return the statistic of tables whose estimates have these states, or NaN.

        `guide` is a state from which the fits under the hypothesis may start.
        """
        held = restricted.minimise(self.model, tables, beta, self.restriction, guide)
        if self.method == "score":
            return self._score_statistics(tables, beta, held)
        return self._lr_statistics(tables, beta, found, held)

    def pvalues(self, statistics: Floats) -> Floats:
        """Return the p-value of each statistic, allowing for 0 being the edge of the duds."""
        tail = hypotheses.chi_square_pvalue(statistics, self.df)
        if not self.is_on_edge:
            return tail
        # With no duds half of all fits lie on the edge, where one restriction is idle.
        if self.df == 1:
            return np.asarray((tail + (statistics <= 1e-9)) / 2)
        return np.asarray((tail + hypotheses.chi_square_pvalue(statistics, self.df - 1)) / 2)

    def test(self, statistics: Floats, largest_beta: float) -> hypotheses.HypothesisTest:
        """Return the test of these statistics. One fit's is refused if it has none."""
        name, refusal = "score", ConvergenceError(NO_SCORE)
        if self.method == "lr":
            is_likelihood = self.model.options.is_likelihood(largest_beta)
            name = "likelihood ratio" if is_likelihood else "scaled divergence"
            refusal = ConvergenceError(LOST)
        return hypotheses.make_test(statistics, self.pvalues(statistics), name, self.df, refusal)

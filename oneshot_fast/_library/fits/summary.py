"""A fit in words and tables, for people."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._library.inference import (
    bounding,
    hypotheses,
    questions,
    refitting,
    wald,
)
from oneshot_fast._library.inference.estimates import Bounds
from oneshot_fast._library.model.conditions import Condition, describe_stress
from oneshot_fast._library.model.options import Options
from oneshot_fast._library.model.relations import RELATIONS
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.display import Summary, Table
from oneshot_fast._library.support.rounding import from_logarithm, significant
from oneshot_fast._library.support.text import listing, percent

DIGITS = 5


class Row(NamedTuple):
    """One line of a table of estimates. A figure is text where a double cannot hold it."""

    name: str
    value: Any
    se: Any
    lower: Any
    upper: Any


def method_name(beta: float, options: Options) -> str:
    """Name the way in which a fit was made."""
    if options.contamination:
        return f"contamination = {options.contamination:g}"
    return "maximum likelihood" if options.is_likelihood(beta) else f"beta = {beta:g}"


def model_extras(options: Options) -> str:
    """Return the words that follow "lifetimes" for duds or a varying shape, or none."""
    extras = []
    if options.duds:
        extras.append("duds")
    if options.shape_stress:
        extras.append("a shape that depends on stress")
    return f" with {listing(extras)}" if extras else ""


def model_name(options: Options) -> str:
    return f"{options.dist.capitalize()} lifetimes{model_extras(options)}"


def estimates_table(rows: Iterable[Row], confidence: float, pvalues: Floats) -> Table:
    """Return the table of these rows, with their bounds rounded outward.

    The first rows have these p-values, where they are not NaN.
    """

    def outward(bound: float | str, side: str) -> float | str:
        return bound if isinstance(bound, str) else significant(bound, DIGITS, side)

    level = percent(confidence)
    header = ["", "estimate", "std. error", f"{level} lower", f"{level} upper"]
    shown = [
        [row.name, row.value, row.se, outward(row.lower, "lower"), outward(row.upper, "upper")]
        for row in rows
    ]
    if not np.isnan(pvalues).all():
        header.append("p-value")
        for index, line in enumerate(shown):
            line.append(_pvalue_text(pvalues[index]) if index < len(pvalues) else "")
    return Table(header, shown, DIGITS)


def _pvalue_text(pvalue: float) -> str:
    if math.isnan(pvalue):
        return ""
    return "<0.0001" if pvalue < 1e-4 else f"{pvalue:.2g}"


def slope_pvalues(solution: Solution) -> Floats:
    """Return the p-value of each free slope being 0, and NaN for the other parameters.

    It is the Z-test's, or with contamination the likelihood ratio's, as the bounds beside it are.
    """
    model = solution.model
    is_slope = ~model.positive & (np.arange(model.size) != model.duds_index)
    pvalues = hypotheses.pvalues_of_zero(solution.params, solution.se, is_slope)
    if model.options.contamination:
        table, state = solution.data.failed[None], solution.state
        for index in set(np.flatnonzero(is_slope)) - set(model.held):
            hypothesis = refitting.Hypothesis(model, np.eye(model.size)[[index]], np.zeros(1), "lr")
            statistics = hypothesis.statistics(table, 0.0, state[None], guide=state)
            [pvalues[index]] = hypothesis.pvalues(statistics)
    return pvalues


def parameter_rows(solution: Solution, bounds: Bounds) -> list[Row]:
    """Return a row for each parameter."""
    lower, upper = bounding.parameter_bounds(solution, bounds).T
    alpha0, *others = map(Row, solution.model.names, solution.params, solution.se, lower, upper)

    # alpha0 may be beyond the range of a double, so its figures come from its log.
    log = wald.log_alpha0(solution)
    if log.se > 0:
        se = from_logarithm(log.value + math.log(log.se))
        alpha0 = alpha0._replace(value=from_logarithm(log.value), se=se)
    if bounds.method_for(solution.model) == "wald":
        low, high = wald.normal_bounds(np.array(log.value), np.array(log.se), bounds)
        alpha0 = alpha0._replace(
            lower=from_logarithm(float(low), "lower"), upper=from_logarithm(float(high), "upper")
        )
    return [alpha0, *others]


def mildest_stress(solution: Solution) -> Condition:
    """Return the stresses of the cell that ages most slowly, of those that have aged."""
    model = solution.model
    cells = np.flatnonzero(model.has_aged)
    log_rates = model.columns[cells] @ solution.params[1 : 1 + model.slopes]
    return model.stress_of(cells[np.argmin(log_rates)])


def _scale_row(solution: Solution, bounds: Bounds, stress: Condition) -> Row:
    """Return the row of the scale, 1 / rate, at these stresses."""
    model = solution.model
    name = model.lifetime.scale_name
    if model.options.duds:
        name += " without duds"
    if stress:
        name += f" at {describe_stress(stress)}"
    question = questions.life(model, engine.SCALE, stress)
    return Row(name, *bounding.estimate(solution, question, bounds))


def quoted_rows(
    solution: Solution, rows: list[Row], bounds: Bounds, stress: Condition | None = None
) -> list[Row]:
    """Return the forms of the parameters that engineers quote, from `parameter_rows`.

    The scale is given at `stress`, or else in the mildest cell tested.
    """
    model, quoted = solution.model, []
    for row, (name, _) in zip(rows[1:], model.column_stresses, strict=False):
        relation = model.relations[model.stress_names.index(name)]
        if relation == "power":
            quoted.append(row._replace(name=f"power-law exponent ({name})"))
        elif RELATIONS[relation].unit:
            quoted.append(row._replace(name=f"activation energy, eV ({name})"))
    if model.dist == "lognormal" and not model.options.shape_stress:
        _, shape, se, lower, upper = rows[1 + model.slopes]
        with np.errstate(divide="ignore"):
            quoted.append(Row("sigma (1 / shape)", 1 / shape, se / shape**2, 1 / upper, 1 / lower))
    if model.dist != "exponential" or stress is None:
        quoted.append(_scale_row(solution, bounds, stress or mildest_stress(solution)))
    return quoted


def cautions(solution: Solution) -> list[str]:
    """Return what a reader of this fit should know of how it was made."""
    notes, options = [], solution.model.options
    if abs(wald.log_alpha0(solution).value) > 700:
        notes.append(
            "alpha0, the rate at stress 0, is beyond the range of a double: see log_alpha0. "
            "Predictions are not affected."
        )
    if not solution.has_covariance():
        notes.append("No standard errors: too many fitted probabilities are 0 or 1.")
    if options.fixed:
        notes.append(f"Assumed, not estimated: {describe_stress(dict(options.fixed))}.")
    if solution.model.schedule != "known":
        notes.append("The schedule of inspections is not known, so only the likelihood is sound.")
    if options.search == "local":
        notes.append("The search was local: it stopped at the first minimum.")
    return notes


def describe(solution: Solution, confidence: float) -> Summary:
    """Return the whole summary of a fit."""
    options, bounds = solution.model.options, Bounds(confidence)
    rows = parameter_rows(solution, bounds)
    log_likelihood = solution.log_likelihood()
    aic, bic = solution.criteria(log_likelihood)
    method = method_name(solution.beta, options)
    rows += quoted_rows(solution, rows, bounds)
    return Summary(
        [
            f"{model_name(options)}, {method}, {options.weights} weights",
            solution.data._describe(),
            "",
            estimates_table(rows, confidence, slope_pvalues(solution)),
            "",
            f"divergence {solution.objective():.5g}, log-likelihood {log_likelihood:.6g}, "
            f"AIC {aic:.6g}, BIC {bic:.6g}",
            *cautions(solution),
        ]
    )

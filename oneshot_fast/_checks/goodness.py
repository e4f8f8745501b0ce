"""How well a fit describes the table as a whole."""

from dataclasses import replace

import numpy as np

from oneshot_fast._checks.hypotheses import HypothesisTest
from oneshot_fast._model import checks, draws
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import CellTerms
from oneshot_fast._solution import refits
from oneshot_fast._solution.solution import Solution

IMPLAUSIBLE = 0.05  # the chance of so many bad cells


def _pearson(terms: CellTerms, failed: Counts, tested: Counts) -> Floats:
    """Summed over the last axis. A cell fitted exactly adds 0, even at a probability of 1."""
    excess = terms.excess(failed, tested)
    with np.errstate(all="ignore"):
        parts = excess / (tested * terms.failure * terms.survival) * excess
        return np.asarray(np.where(excess == 0, 0, parts).sum(axis=-1))


def degrees_of_freedom(solution: Solution) -> int:
    return (
        int(np.count_nonzero(solution.model.tested * ~solution.bad_cells())) - solution.model.free
    )


def goodness_of_fit(
    solution: Solution, method: str, replicates: int | None, seed: int
) -> HypothesisTest:
    """The good cells of a mixture can always be made to fit, by calling enough others bad."""
    test, chance = (
        _pearson_test(solution, method, replicates, seed),
        solution.chance_of_so_many_bad(),
    )
    return replace(test, pvalue=min(test.pvalue, chance)) if chance < IMPLAUSIBLE else test


def _pearson_test(
    solution: Solution, method: str, replicates: int | None, seed: int
) -> HypothesisTest:
    checks.option("method", method, ("auto", "chi-square", "bootstrap"))
    model, terms = solution.model, solution.cell_terms()
    used = (model.tested > 0) & ~solution.bad_cells()
    tested, df = model.tested * used, degrees_of_freedom(solution)
    if df < 1:
        raise ValueError(
            "goodness of fit needs more cells than parameters: with no more, any model fits exactly"
        )
    statistic = float(_pearson(terms, solution.data.failed * used, tested))
    if method == "auto":
        is_efficient = solution.beta == 0 and (model.weights == "size" or np.ptp(tested[used]) == 0)
        is_full = (tested * np.minimum(terms.failure, terms.survival))[used].min() >= 5
        method = "chi-square" if is_efficient and is_full else "bootstrap"
    if method == "chi-square":
        return HypothesisTest(statistic, float(special().chdtrc(df, statistic)), method, df)

    if replicates is None:
        replicates = min(1999, max(199, 2 * 10**7 // len(tested) - 1))
    replicates = checks.whole("replicates", replicates, 2, refits.MAX_RESAMPLES)
    fitted = as_large = 0
    for tables, solved in refits.refits(solution, model, replicates, draws.seed_value(seed), None):
        ok = solved.status[0] == 0
        values = _pearson(model.terms(model.eta(solved.states[0, ok])), tables[ok] * used, tested)
        fitted += len(values)
        as_large += int((values >= statistic * (1 - 1e-6)).sum())  # ties count, despite rounding
    refits.require_estimates(fitted, replicates)
    return HypothesisTest(statistic, (as_large + 1) / (fitted + 1), method, df, replicates - fitted)

"""How well a fit describes the table as a whole."""

from dataclasses import replace

import numpy as np

from oneshot_fast._library.data.inspections import require_schedule
from oneshot_fast._library.data.labels import equal_pools
from oneshot_fast._library.inference import refits
from oneshot_fast._library.inference.hypotheses import HypothesisTest
from oneshot_fast._library.model import draws
from oneshot_fast._library.model.model import CellTerms
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.support import checks, special
from oneshot_fast._library.support.arrays import Counts, Flags, Floats

METHODS = ("auto", "chi-square", "bootstrap")
IMPLAUSIBLE = 0.05  # the chance of so many bad cells
MOST_POOLS = 10


def _pearson(
    terms: CellTerms, failed: Counts, tested: Counts, pools: Floats | None = None
) -> Floats:
    """Return Pearson's statistic, summed over the last axis.

    A cell fitted exactly adds 0, even at a probability of 1. `pools` has a column of 0 and 1 for
    each set of cells to take as one.
    """
    excess, variance = terms.excess(failed, tested), tested * terms.failure * terms.survival
    if pools is not None:
        excess, variance = excess @ pools, variance @ pools
    with np.errstate(all="ignore"):
        parts = excess / variance * excess
        return np.asarray(np.where(excess == 0, 0, parts).sum(axis=-1))


LEAST_POOLED = 5  # devices in each pool
LEAST_EXPECTED = 5  # failures and survivals in each cell, for the chi-square to hold


def degrees_of_freedom(solution: Solution) -> int:
    """Return the number of good cells, less the free parameters."""
    is_used = (solution.model.tested > 0) & ~solution.bad_cells()
    return int(np.count_nonzero(is_used)) - solution.model.free


def goodness_of_fit(
    solution: Solution, method: str, replicates: int | None, seed: int
) -> HypothesisTest:
    """Test the fit by Pearson's statistic, and a mixture also by its number of bad cells."""
    checks.option("method", method, METHODS)
    if solution.model.schedule != "known":
        require_schedule(solution.model.schedule, "a test of fit")
        return HypothesisTest(np.nan, np.nan, "none", degrees_of_freedom(solution))
    test = _pearson_test(solution, method, replicates, seed)
    # The good cells of a mixture can always be made to fit, by calling enough others bad.
    chance = solution.chance_of_so_many_bad()
    return replace(test, pvalue=min(test.pvalue, chance)) if chance < IMPLAUSIBLE else test


def _chi_square_holds(solution: Solution, terms: CellTerms, used: Flags) -> bool:
    """Return whether the fit is maximum likelihood, and each cell expects enough of each result."""
    tested = solution.model.tested[used]
    has_size_weights = solution.model.weights == "size" or np.ptp(tested) == 0
    expected = tested * np.minimum(terms.failure, terms.survival)[used]
    return bool(solution.beta == 0 and has_size_weights and expected.min() >= LEAST_EXPECTED)


def _pearson_test(
    solution: Solution, method: str, replicates: int | None, seed: int
) -> HypothesisTest:
    """Test the good cells by Pearson's statistic."""
    model, terms = solution.model, solution.cell_terms()
    used = (model.tested > 0) & ~solution.bad_cells()
    tested, df = model.tested * used, degrees_of_freedom(solution)
    if df < 1:
        raise ValueError(
            "goodness of fit needs more cells than parameters: with no more, any model fits exactly"
        )
    statistic = float(_pearson(terms, solution.data.failed * used, tested))
    if method == "auto":
        method = "chi-square" if _chi_square_holds(solution, terms, used) else "bootstrap"
    if method == "chi-square":
        return HypothesisTest(statistic, float(special.chdtrc(df, statistic)), method, df)

    replicates = replicate_count(replicates, len(tested))
    pvalue, excluded = _simulated_pvalue(solution, statistic, used, replicates, seed)
    return HypothesisTest(statistic, pvalue, method, df, excluded)


def replicate_count(replicates: int | None, cells: int) -> int:
    """Return the number of resamples asked for, or else as many as a table of this size affords."""
    if replicates is None:
        return min(1999, max(199, 2 * 10**7 // cells - 1))
    return checks.whole("replicates", replicates, 2, refits.MAX_RESAMPLES)


def count_as_large(values: Floats, statistic: float) -> int:
    """Return how many simulated values reach the statistic. Ties count, despite rounding."""
    return int((values >= statistic * (1 - 1e-6)).sum())


def _simulated_pvalue(
    solution: Solution, statistic: float, used: Flags, replicates: int, seed: int,
    pools: Floats | None = None,
) -> tuple[float, int]:  # fmt: skip
    """Return the p-value by the parametric bootstrap, and how many tables had no estimate."""
    model, tested = solution.model, solution.model.tested * used
    fitted = as_large = 0
    for tables, solved in refits.refits(solution, model, replicates, draws.seed_value(seed), None):
        ok = solved.status[0] == 0
        terms = model.terms(model.eta(solved.states[0, ok]))
        values = _pearson(terms, tables[ok] * used, tested, pools)
        fitted += len(values)
        as_large += count_as_large(values, statistic)
    refits.require_estimates(fitted, replicates)
    return (as_large + 1) / (fitted + 1), replicates - fitted


def pooled_pvalue(solution: Solution) -> float:
    """Return the p-value of Hosmer and Lemeshow's test, for cells too small for Pearson's.

    Cells of like fitted chance are pooled. The chi-square tail is rough where a pool expects few
    of one result, so a small p-value is simulated instead. NaN if there are too few pools."""
    model, terms = solution.model, solution.cell_terms()
    count = min(MOST_POOLS, int(model.devices) // LEAST_POOLED)
    places = equal_pools(terms.failure, model.tested, max(count, 1))
    pools = np.eye(places.max() + 1)[places]
    df = pools.shape[1] - 2
    if df < 1 or degrees_of_freedom(solution) < 1:
        return np.nan
    statistic = float(_pearson(terms, solution.data.failed, model.tested, pools))
    pvalue = float(special.chdtrc(df, statistic))
    if pvalue > IMPLAUSIBLE:
        return pvalue
    replicates = min(999, max(199, 10**6 // len(places) - 1))
    pvalue, _ = _simulated_pvalue(solution, statistic, model.tested > 0, replicates, 0, pools)
    return pvalue

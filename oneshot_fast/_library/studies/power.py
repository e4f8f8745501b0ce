"""The power of the Z-test, and the sample size that reaches a target."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._library.data.data import Data, Design
from oneshot_fast._library.fits.objective import covariance
from oneshot_fast._library.inference.hypotheses import (
    OUT_OF_RANGE,
    Contrast,
    check_testable,
    contrast,
    z_values,
)
from oneshot_fast._library.model.attrition import Attrition, as_plan, attrition
from oneshot_fast._library.model.model import bind
from oneshot_fast._library.studies.study import study
from oneshot_fast._library.support import checks, special
from oneshot_fast._library.support.extras import flat_frame
from oneshot_fast._library.support.status import NotIdentifiableError
from oneshot_fast._library.support.stored import reduce_tuple


def _effect(
    design: Design | Data,
    params: ArrayLike,
    m: Contrast,
    d: float,
    beta: float,
    options: dict[str, Any],
) -> float:
    """Return delta, which is Z at the true parameters; 0 if they satisfy the null to rounding."""
    model = bind(design, **options)
    values, entries = model.check_params(params), contrast(m, model.names)
    check_testable(model, entries, checks.number("d", d))
    cov = covariance(design, values, beta, **options)
    if abs(entries @ values - checks.number("d", d)) <= 1e-14 * (abs(entries) @ abs(values)):
        return 0.0
    effect = float(z_values(values, np.sqrt(cov.diagonal()), cov, entries, d)[0])
    if math.isnan(effect):
        raise ValueError(OUT_OF_RANGE)
    return effect


def smallest_size(is_enough: Callable[[int], bool], too_few: int, enough: int) -> int:
    """Return the least size that is enough, by bisection between these two."""
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def _bracket_below(is_enough: Callable[[int], bool], enough: int) -> tuple[int, int]:
    """Return a size that is too few and one that is enough, from one that is enough."""
    fewer = enough * 3 // 4
    while fewer > 0 and is_enough(fewer):
        enough = fewer
        fewer = enough * 3 // 4
    return fewer, enough


def _bracket_above(is_enough: Callable[[int], bool], too_few: int, power: float) -> tuple[int, int]:
    """Return a size that is too few and one that is enough, from one that is too few."""
    most = min(MAX_TESTED, 10**6 * too_few)
    while True:
        more = min(MAX_TESTED, too_few * 3 // 2 + 1)
        if is_enough(more):
            return too_few, more
        if more >= most:
            raise ValueError(f"power {power} was not reached with {more:,} devices a cell")
        too_few = more


def _power_at(effect: float, level: float) -> float:
    """Return the power of the two-sided Z-test against this delta."""
    critical = -special.ndtri(checks.fraction("level", level) / 2)
    return float(special.ndtr(effect - critical) + special.ndtr(-effect - critical))


def power(
    design: Design | Data,
    params: ArrayLike,
    m: Contrast,
    d: float,
    *,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> float:
    """Return the asymptotic chance that the two-sided Z-test rejects m . params = d.

    Where params satisfy the null, this is the level. For read-outs, pass ``design.followed()``.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=50)
    >>> round(osf.power(design, [0.004, 0.02], [0, 1], 0.05), 3)
    0.582
    """
    return _power_at(_effect(design, params, m, d, beta, model), level)


def _asymptotic_size(
    plan: Attrition, params: ArrayLike, m: Contrast, d: float, power: float, beta: float,
    level: float, model: dict[str, Any],
) -> int:  # fmt: skip
    """Return the fewest devices that must enter each group, by the asymptotic power."""
    if checks.number("power", power) >= 1:
        raise ValueError(f"power {power} is unreachable: no finite test has a power of 1 or more")
    target = checks.fraction("power", power)
    many = MAX_TESTED // 100 if plan.withdrawn.any() else 1  # so that withdrawals do not count
    effect = _effect(plan.with_entering(many), params, m, d, beta, model) / math.sqrt(many)
    if effect == 0:
        raise ValueError(
            "the null hypothesis m . params = d is true at these params, so no sample size "
            "raises the power above the level"
        )
    if _power_at(effect * math.sqrt(MAX_TESTED), level) < target:
        raise ValueError(
            f"power {target} is unreachable: m . params is so near d that it would take over "
            f"{MAX_TESTED:.0e} devices a cell"
        )

    def is_enough(entering: int) -> bool:
        if not plan.withdrawn.any():
            return _power_at(effect * math.sqrt(entering), level) >= target
        try:
            left = _effect(plan.with_entering(entering), params, m, d, beta, model)
        except NotIdentifiableError:  # the withdrawals empty the later cells
            return False
        return _power_at(left, level) >= target

    return smallest_size(is_enough, 0, MAX_TESTED)


def sample_size(
    design: Design | Data,
    params: ArrayLike,
    m: Contrast,
    d: float,
    *,
    power: float,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> int:
    """Return the smallest number of devices in every cell whose asymptotic power reaches `power`.

    The design's own sizes are not used, but its empty cells stay empty. A cell that starts when
    another ends holds that one's survivors, so the number is of those that enter each group.
    Only a followed plan has withdrawals.
    Where failures are few the formula can promise far too much: see `simulated_sample_size`.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=1)
    >>> osf.sample_size(design, [0.004, 0.02], [0, 1], 0.05, power=0.8)
    84
    """
    plan = attrition(as_plan(design, "a sample size"), bind(design, **model), params)
    return _asymptotic_size(plan, params, m, d, power, beta, level, model)


class PowerCheck(NamedTuple):
    """The power by formula and by simulation. Made by `confirm_power`.

    `excluded` counts the tables that gave no test.
    """

    asymptotic: float
    simulated: float
    se: float
    excluded: int

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_tuple(self)

    def to_frame(self) -> Any:
        """Return a pandas table of one row."""
        return flat_frame(self._asdict())


def confirm_power(
    design: Design | Data,
    params: ArrayLike,
    m: Contrast,
    d: float,
    *,
    seed: int,
    replicates: int = 100_000,
    beta: float = 0.0,
    level: float = 0.05,
    count_excluded: bool = False,
    threads: int | None = None,
    **model: Any,
) -> PowerCheck:
    """Return `power` beside its simulated value.

    To check a sample size, pass ``design.with_tested(size)``.

    Tables without an estimate are left out. With `count_excluded` they count as not rejecting,
    as they would in a real test.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=84)
    >>> check = osf.confirm_power(design, [0.004, 0.02], [0, 1], 0.05, seed=1)
    >>> round(check.asymptotic, 2), round(check.simulated, 2)
    (0.8, 0.79)
    """
    asymptotic = power(design, params, m, d, beta=beta, level=level, **model)
    result = study(
        design, params, betas=beta, replicates=replicates, seed=seed, test=(m, d), level=level,
        threads=threads, **model,
    )  # fmt: skip
    rate, se = float(result.rejection_rate[0]), float(result.rejection_rate_se[0])
    excluded = int(result.excluded[0] + result.untested[0])
    if count_excluded:
        rate = rate * (1 - excluded / result.replicates) if excluded < result.replicates else 0.0
        se = math.sqrt(rate * (1 - rate) / result.replicates)
    return PowerCheck(asymptotic, rate, se, excluded)


def simulated_sample_size(
    design: Design | Data,
    params: ArrayLike,
    m: Contrast,
    d: float,
    *,
    power: float,
    seed: int = 0,
    replicates: int = 20_000,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> int:
    """Return the devices in every cell at which the simulated power reaches `power`.

    A table without an estimate counts as no rejection. The rest is as in `sample_size`.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=1)
    >>> problem = design, [0.0001, 0.05], "alpha0", 0.001
    >>> osf.simulated_sample_size(*problem, power=0.8) > 2 * osf.sample_size(*problem, power=0.8)
    True
    """
    plan = attrition(as_plan(design, "a sample size"), bind(design, **model), params)
    guess = _asymptotic_size(plan, params, m, d, power, beta, level, model)

    def simulate(tested: int) -> PowerCheck:
        return confirm_power(
            plan.with_entering(tested), params, m, d, seed=seed, replicates=replicates,
            beta=beta, level=level, count_excluded=True, **model,
        )  # fmt: skip

    def is_enough(tested: int) -> bool:
        return simulate(tested).simulated >= power

    first = simulate(guess)
    if abs(first.simulated - power) <= min(2 * first.se, 0.01):  # no need to chase noise
        return guess
    if first.simulated >= power:
        too_few, enough = _bracket_below(is_enough, guess)
    else:
        too_few, enough = _bracket_above(is_enough, guess, power)
    return smallest_size(is_enough, too_few, enough)

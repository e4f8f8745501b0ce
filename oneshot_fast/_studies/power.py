"""The power of the Z-test, and the sample size that reaches a target."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._fits.hypotheses import OUT_OF_RANGE, Restriction, restriction, z_values
from oneshot_fast._fits.objective import covariance
from oneshot_fast._model import checks
from oneshot_fast._model.data import Data, Design, design_of
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import bind
from oneshot_fast._studies.study import study


def _effect(
    design: Design | Data,
    params: ArrayLike,
    m: Restriction,
    d: float,
    beta: float,
    options: dict[str, Any],
) -> float:
    """delta: Z at the true parameters. 0 if they satisfy the null to rounding error."""
    model = bind(design, **options)
    values, entries = model.check_params(params), restriction(m, model.names)
    cov = covariance(design, values, beta, **options)
    if abs(entries @ values - checks.number("d", d)) <= 1e-14 * (abs(entries) @ abs(values)):
        return 0.0
    effect = float(z_values(values, np.sqrt(cov.diagonal()), cov, entries, d)[0])
    if math.isnan(effect):
        raise ValueError(OUT_OF_RANGE)
    return effect


def _power_at(effect: float, level: float) -> float:
    critical = -special().ndtri(checks.fraction("level", level) / 2)
    return float(special().ndtr(effect - critical) + special().ndtr(-effect - critical))


def power(
    design: Design | Data,
    params: ArrayLike,
    m: Restriction,
    d: float,
    *,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> float:
    """The asymptotic chance that the two-sided Z-test rejects m . params = d.

    Where params satisfy the null, this is the level.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=50)
    >>> round(osf.power(design, [0.004, 0.02], [0, 1], 0.05), 3)
    0.582
    """
    return _power_at(_effect(design, params, m, d, beta, model), level)


def sample_size(
    design: Design | Data,
    params: ArrayLike,
    m: Restriction,
    d: float,
    *,
    power: float,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> int:
    """The smallest number of devices in every cell whose asymptotic power reaches `power`.

    The design's own sizes are not used, but its empty cells stay empty.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=1)
    >>> osf.sample_size(design, [0.004, 0.02], [0, 1], 0.05, power=0.8)
    84
    """
    if checks.number("power", power) >= 1:
        raise ValueError(f"power {power} is unreachable: no finite test has a power of 1 or more")
    target = checks.fraction("power", power)
    plan = design_of(design)
    effect = _effect(plan.with_tested(plan.tested > 0), params, m, d, beta, model)
    if effect == 0:
        raise ValueError(
            "the null hypothesis m . params = d is true at these params, so no sample size "
            "raises the power above the level"
        )
    too_few, enough = 0, MAX_TESTED
    if _power_at(effect * math.sqrt(enough), level) < target:
        raise ValueError(
            f"power {target} is unreachable: m . params is so near d that it would take over "
            f"{MAX_TESTED:.0e} devices a cell"
        )
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _power_at(effect * math.sqrt(middle), level) >= target:
            enough = middle
        else:
            too_few = middle
    return enough


class PowerCheck(NamedTuple):
    """Made by `confirm_power`. `simulated` and its `se` leave out the `excluded` tables."""

    asymptotic: float
    simulated: float
    se: float
    excluded: int


def confirm_power(
    design: Design | Data,
    params: ArrayLike,
    m: Restriction,
    d: float,
    *,
    seed: int,
    replicates: int = 100_000,
    beta: float = 0.0,
    level: float = 0.05,
    **model: Any,
) -> PowerCheck:
    """`power` beside its simulated value. For a sample size, pass ``design.with_tested(size)``.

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
        **model,
    )  # fmt: skip
    rate, se = float(result.rejection_rate[0]), float(result.rejection_rate_se[0])
    return PowerCheck(asymptotic, rate, se, int(result.excluded[0] + result.untested[0]))

"""Intervals made on a scale without limits and carried back, so that they respect their range."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._model import checks
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.lifetimes import special

SIDES = ("both", "lower", "upper")
# An increasing map from the working scale; it returns its value and its slope.
Natural = Callable[[Floats], tuple[Floats, Floats]]


class Estimate(NamedTuple):
    """A value with its standard error and bounds: floats, or arrays for array input.

    The open end of a one-sided bound is the end of the quantity's range.

    Examples
    --------
    >>> life = osf.fit(osf.datasets.electro_explosive()).mean_life(25)
    >>> round(life.value), round(life.lower), round(life.upper)
    (63, 27, 147)
    """

    value: Any
    se: Any
    lower: Any
    upper: Any

    def __float__(self) -> float:
        return float(self.value)


def make_estimate(*parts: Floats) -> Estimate:
    return Estimate(*(part if np.ndim(part) else float(part) for part in parts))


def from_log(log_value: Floats) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore"):
        value = np.exp(log_value)
    return value, value


def tail_levels(confidence: float, side: str) -> tuple[float, float]:
    """The probabilities below the lower bound and above the upper one."""
    miss = 1 - checks.fraction("confidence", confidence)
    checks.option("side", side, SIDES)
    return {"both": (miss / 2, miss / 2), "lower": (miss, 0.0), "upper": (0.0, miss)}[side]


def normal_bounds(value: Floats, se: Floats, confidence: float, side: str) -> list[Floats]:
    return [
        value - sign * special().ndtri(level) * se if level else np.full_like(value, sign * np.inf)
        for sign, level in zip((-1, 1), tail_levels(confidence, side), strict=True)
    ]


def spread(gradient: Floats, cov: Floats) -> Floats:
    """The standard error of a function with this gradient (last axis)."""
    return np.asarray(np.sqrt(np.maximum(((gradient @ cov) * gradient).sum(axis=-1), 0)))


def delta_estimate(
    working: Floats, se: Floats, natural: Natural, confidence: float, side: str
) -> Estimate:
    value, slope = natural(working)
    lower, upper = (natural(bound)[0] for bound in normal_bounds(working, se, confidence, side))
    with np.errstate(over="ignore"):
        return make_estimate(value, slope * se, lower, upper)


def parameter_bounds(
    working: Floats, se: Floats, positive: checks.Flags, confidence: float, side: str
) -> Floats:
    """Shape (..., 2). The positive parameters come as logs."""
    bounds = np.stack(normal_bounds(working, se, confidence, side), axis=-1)
    return np.where(positive[:, None], from_log(bounds)[0], bounds)

"""What Python needs to know of each distribution, beyond the kernels' per-cell terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._model.checks import Floats


def special() -> Any:
    """scipy.special, imported on first use: it takes longer than the rest of the package."""
    import scipy.special

    return scipy.special


def _weibull_mean(scale: Floats) -> tuple[Floats, Floats]:
    return special().gammaln(1 + scale), special().digamma(1 + scale)


def _loglogistic_mean(scale: Floats) -> tuple[Floats, Floats]:
    angle = np.pi * np.where(scale < 1, scale, 0.5)
    log_mean = np.where(scale < 1, np.log(angle / np.sin(angle)), np.inf)
    return log_mean, np.pi / angle - np.pi / np.tan(angle)


def _extreme_quantile(p: Floats) -> Floats:
    return np.log(-np.log1p(-p))


class Lifetime(NamedTuple):
    code: int  # in oneshot_fast.h
    free_shape: bool
    quantile: Callable[[Floats], Floats]  # the inverse of G
    # log(rate * mean life) as a function of 1 / shape, and its derivative
    log_mean: Callable[[Floats], tuple[Floats, Floats]]


LIFETIMES = {
    "exponential": Lifetime(0, False, _extreme_quantile, _weibull_mean),
    "weibull": Lifetime(1, True, _extreme_quantile, _weibull_mean),
    "lognormal": Lifetime(2, True, lambda p: special().ndtri(p), lambda s: (s * s / 2, s)),
    "loglogistic": Lifetime(3, True, lambda p: special().logit(p), _loglogistic_mean),
}

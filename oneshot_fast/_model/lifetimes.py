"""What Python needs to know of each distribution. Its formulas are in the kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


def special() -> Any:
    """scipy.special, imported on first use: it takes longer than the rest of the package."""
    import scipy.special

    return scipy.special


def _extreme_eta(share: float) -> float:
    return float(np.log(-np.log1p(-share)))


class Lifetime(NamedTuple):
    code: int  # in oneshot_fast.h
    free_shape: bool
    eta_at: Callable[[float], float]  # the inverse of G
    scale_name: str  # of 1 / rate


LIFETIMES = {
    "exponential": Lifetime(0, False, _extreme_eta, "mean life"),
    "weibull": Lifetime(1, True, _extreme_eta, "characteristic life"),
    "lognormal": Lifetime(2, True, lambda share: special().ndtri(share), "median life"),
    "loglogistic": Lifetime(3, True, lambda share: special().logit(share), "median life"),
    "gamma": Lifetime(4, True, _extreme_eta, "scale"),
}

"""Two causes of failure with Weibull lifetimes, when an autopsy tells which it was.

The counts are simulated, with slopes of 0.025 and 0.05, and a shape of 1.4.
"""

import numpy as np

from oneshot_fast import custom

stress = np.repeat([35, 45, 55], 3)
time = np.tile([10, 20, 30], 3)
# Of 50 devices in each cell: failed by the first cause, by the second, and survived.
counts = [
    [6, 2, 42], [15, 11, 24], [24, 8, 18],
    [15, 2, 33], [14, 11, 25], [19, 10, 21],
    [11, 8, 31], [26, 12, 12], [26, 19, 5],
]  # fmt: skip


def chances(a0: float, a1: float, b0: float, b1: float, shape: float) -> np.ndarray:
    """Return each cell's chances. With one shape, the causes keep their shares at every age."""
    first = (np.exp(a0 + a1 * stress) * time) ** shape
    second = (np.exp(b0 + b1 * stress) * time) ** shape
    hazard = first + second
    failure = -np.expm1(-hazard)
    return np.column_stack([failure * first / hazard, failure * second / hazard, np.exp(-hazard)])


def reliability_in_use(a0: float, a1: float, b0: float, b1: float, shape: float) -> float:
    """Return the chance of surviving both causes to time 10, at stress 25."""
    rates = np.exp([a0 + a1 * 25, b0 + b1 * 25])
    return np.exp(-np.sum((rates * 10) ** shape))


model = custom.Model(chances, start=[-5, 0.03, -5, 0.03, 1], positive="shape")
fit = model.fit(counts, beta=0.4)
print(fit.summary())
print(f"Exponential lifetimes: p = {fit.lr_test('shape', 1).pvalue:.2g}")
print(f"Equal slopes: p = {fit.lr_test({'a1': 1, 'b1': -1}).pvalue:.2g}")
reliability = fit.estimate(reliability_in_use)
print(f"Reliability in use: {reliability.value:.3f}, standard error {reliability.se:.3f}")

"""A gamma frailty: each device has its own rate, so the survivors are ever the stronger ones.

The counts are simulated, with a slope of 0.05 and a variance of 0.8.
"""

import numpy as np

from oneshot_fast import custom

stress = np.repeat([35, 45, 55], 4)
time = np.tile([5, 15, 45, 135], 3)
failed = np.array([8, 14, 43, 51, 12, 32, 54, 54, 18, 41, 48, 58])
counts = np.column_stack([failed, 60 - failed])


def chances(a0: float, a1: float, variance: float) -> np.ndarray:
    """Return each cell's chances, if the rate is multiplied by a gamma variable of mean 1."""
    hazard = np.exp(a0 + a1 * stress) * time
    survival = (1 + variance * hazard) ** (-1 / variance)
    return np.column_stack([1 - survival, survival])


model = custom.Model(chances, start=[-5, 0.03, 0.5], positive="variance")
fit = model.fit(counts, beta=0.4)
print(fit.summary())
print(f"Goodness of fit: p = {fit.goodness_of_fit().pvalue:.2f}")

# Where a table shows no frailty, the variance runs to 0, and the table has no estimate.
weak = model.simulate([-5, 0.05, 0.05], tested=60, replicates=10_000, seed=1)
print(f"With a variance of 0.05, {model.fit_batch(weak).ok.mean():.0%} of tables have an estimate")

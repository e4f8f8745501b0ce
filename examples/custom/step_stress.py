"""Step stress under Nelson's cumulative exposure, with a bound on B10 in use.

The counts are simulated, with 0.5 eV, a shape of 1.8 and a B10 of 5,170 hours at 55 °C.
"""

import numpy as np

from oneshot_fast import custom

# 200 devices are read after each of these intervals. The temperature is stepped up once.
hours = np.array([400, 400, 400, 400, 50, 50, 50, 50])
celsius = np.array([100, 100, 100, 100, 140, 140, 140, 140])
counts = [
    9,
    29,
    22,
    38,
    13,
    14,
    16,
    10,
    49,
]  # the failures in each interval, and then the survivors

USE = 55
BOLTZMANN = 8.617333e-5  # eV / K
heat = (1 / (USE + 273.15) - 1 / (celsius + 273.15)) / BOLTZMANN


def chances(log_scale: float, energy: float, shape: float) -> np.ndarray:
    """Return the chance of failing in each interval, and of surviving. The scale is that in use."""
    exposure = np.cumsum(hours * np.exp(energy * heat - log_scale))
    survival = np.exp(-(exposure**shape))
    return -np.diff(np.r_[1, survival, 0])


def log_b10(log_scale: float, shape: float) -> float:
    return log_scale + np.log(-np.log(0.9)) / shape


model = custom.Model(chances, start=[10, 0.6, 1], positive="shape")
fit = model.fit(counts, beta=0.4)
print(fit.summary())

b10 = fit.estimate(log_b10, confidence=0.9, side="lower")
print(f"B10 at {USE} °C: {np.exp(b10.value):,.0f} hours; 90% lower bound {np.exp(b10.lower):,.0f}")

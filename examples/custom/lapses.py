"""A response curve with lapses: a share of the devices never fires, however high the current.

The counts are simulated, with a median of 290 mA, a spread of 0.12 and 6% of lapses.
"""

import numpy as np
from scipy.special import ndtr

from oneshot_fast import custom

current = np.arange(200, 481, 40)  # mA
fired = np.array([0, 5, 32, 65, 72, 75, 73, 76])
counts = np.column_stack([fired, 80 - fired])


def firing(level: np.ndarray | float, median: float, spread: float, lapses: float) -> np.ndarray:
    return (1 - lapses) * ndtr(np.log(level / median) / spread)


def chances(median: float, spread: float, lapses: float) -> np.ndarray:
    chance = firing(current, median, spread, lapses)
    return np.column_stack([chance, 1 - chance])


model = custom.Model(chances, start=[300, 0.2, 0.02], positive=["median", "spread", "lapses"])
fit = model.fit(counts, beta=0.3, starts=10)
print(fit.summary())

at_400 = fit.estimate(lambda *params: firing(400, *params), side="lower")
print(f"At 400 mA, {at_400.value:.1%} fire; 95% lower bound {at_400.lower:.1%}")

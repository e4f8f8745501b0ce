"""Models of your own: write the chances of the outcomes in NumPy, and fit them at compiled speed.

Examples
--------
>>> import numpy as np
>>> stress, time = np.repeat([35, 45, 55], 3), np.tile([10, 20, 30], 3)
>>> def lindley(a0, a1):
...     rate = np.exp(a0 + a1 * stress)
...     survival = (1 + rate + rate * time) / (1 + rate) * np.exp(-rate * time)
...     return np.column_stack([1 - survival, survival])
>>> failed = np.array([3, 3, 7, 1, 5, 7, 6, 7, 9])
>>> model = osf.custom.Model(lindley, start=[-4, 0.03])
>>> model.fit(np.column_stack([failed, 10 - failed]), beta=0.4)
<custom.Fit: beta=0.4, a0=-3.9596, a1=0.0345215>
"""

from oneshot_fast._library.custom.batch import BatchFit
from oneshot_fast._library.custom.fit import Fit
from oneshot_fast._library.custom.model import Model

__all__ = ["BatchFit", "Fit", "Model"]

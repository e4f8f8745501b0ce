import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Counts = NDArray[np.int64]

def own_columns(
    time: object, tested: object, failed: object, stress: object
) -> tuple[_Floats, _Counts, _Counts, _Floats] | None: ...

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import Plan
from oneshot_fast._core.sampling import Sampler

_Floats = NDArray[np.float64]

class Tally:
    def __init__(
        self,
        truth: _Floats,
        units: _Floats,
        positive: NDArray[np.bool_],
        test: tuple[_Floats, float] | None,
        critical: float,
        dud_trials: float,
        devices: float,
    ) -> None: ...
    def blank(self, betas: int) -> _Floats: ...
    def add(
        self, status: NDArray[np.int32], params: _Floats, se: _Floats, cov: _Floats, sums: _Floats
    ) -> None: ...
    def run(
        self,
        plan: Plan,
        sampler: Sampler,
        stream: np.random.BitGenerator,
        tables: int,
        betas: _Floats,
    ) -> _Floats: ...

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Counts = NDArray[np.int64]

MAX_CELLS: int
MAX_STRESSES: int
MAX_TESTED: int
MAX_BETA: float
MAX_UNKNOWNS: int
BLOCK: int
AVAILABLE: tuple[str, ...]
INSTRUCTION_SET: str

class Refused(ValueError): ...

class Cancel:
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

class Plan:
    def __init__(
        self,
        time: _Floats,
        tested: _Counts,
        stress: _Floats,
        dist: int,
        weights: int,
        standardise: bool,
    ) -> None: ...
    def describe_basis(self) -> tuple[_Floats, _Floats, float]: ...
    def fit(
        self, failed: _Counts, beta: float, cancel: Cancel | None = None
    ) -> tuple[int, int, _Floats]: ...
    def fit_tables(
        self,
        failed: _Counts,
        betas: _Floats,
        first: int,
        params: _Floats,
        se: _Floats | None,
        cov: _Floats | None,
        theta: _Floats | None,
        status: NDArray[np.int32],
        iterations: NDArray[np.int32],
        cancel: Cancel,
    ) -> bool: ...
    def fit_causes(
        self, failed: _Counts, beta: float, cancel: Cancel
    ) -> tuple[int, int, float, _Floats, _Floats]: ...
    def derivatives(
        self, failed: _Counts, params: _Floats, beta: float
    ) -> tuple[float, _Floats, _Floats]: ...
    def sandwich(self, params: _Floats, beta: float) -> _Floats: ...

def describe_cells(
    dist: int, beta: float, eta: _Floats, failed: _Floats, survived: _Floats
) -> _Floats: ...
def z_statistics(params: _Floats, se: _Floats, cov: _Floats, m: _Floats, d: float) -> _Floats: ...

from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Counts = NDArray[np.int64]

MAX_PARAMETERS: int
OPERATIONS: dict[str, int]

class Program:
    instructions: NDArray[np.void]
    def __init__(
        self,
        size: int,
        inputs: int,
        slots: int,
        instructions: list[Any],
        entries: list[Any],
        yields: list[Any],
    ) -> None: ...
    def run(self, inputs: _Floats, with_slopes: bool) -> tuple[_Floats, Any]: ...

class Outcomes:
    def __init__(
        self,
        first: Program,
        second: Program,
        groups: int,
        given: _Floats,
        units: _Floats,
        metric: _Floats,
        is_log: _Counts,
    ) -> None: ...
    def fit(
        self, counts: _Counts, beta: float, starts: _Floats, arrays: tuple[object, ...]
    ) -> bool: ...
    def evaluate(
        self,
        counts: _Counts,
        beta: float,
        points: _Floats,
        objective: _Floats | None = None,
        gradient: _Floats | None = None,
        hessian: _Floats | None = None,
        sensitivity: _Floats | None = None,
        variability: _Floats | None = None,
    ) -> bool: ...

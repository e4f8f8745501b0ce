import numpy as np
from numpy.typing import NDArray

class Sampler:
    cells: int
    numbers: int
    def __init__(
        self,
        tested: NDArray[np.int64],
        failure: NDArray[np.float64],
        survival: NDArray[np.float64],
        in_order: bool = False,
    ) -> None: ...
    def fill(self, stream: np.random.BitGenerator, failed: NDArray[np.int64]) -> None: ...
    def chances(self, cell: int) -> tuple[int, list[int]]: ...

class Chains:
    def __init__(
        self,
        order: NDArray[np.int64],
        previous: NDArray[np.int64],
        entering: NDArray[np.int64],
        withdrawn: NDArray[np.int64],
    ) -> None: ...
    def numbers_at_risk(self, failed: NDArray[np.int64]) -> NDArray[np.int64]: ...

class ChainSampler:
    cells: int
    numbers: int
    def __init__(
        self,
        chains: Chains,
        most: NDArray[np.int64],
        failure: NDArray[np.float64],
        survival: NDArray[np.float64],
    ) -> None: ...
    def fill(self, stream: np.random.BitGenerator, failed: NDArray[np.int64]) -> None: ...

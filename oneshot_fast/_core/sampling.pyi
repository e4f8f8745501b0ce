import numpy as np
from numpy.typing import NDArray

class Sampler:
    cells: int
    def __init__(
        self,
        tested: NDArray[np.int64],
        failure: NDArray[np.float64],
        survival: NDArray[np.float64],
        in_order: bool = False,
    ) -> None: ...
    def fill(self, stream: np.random.BitGenerator, failed: NDArray[np.int64]) -> None: ...
    def chances(self, cell: int) -> tuple[int, list[int]]: ...

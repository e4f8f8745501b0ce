from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
_Floats = NDArray[np.float64]
_Counts = NDArray[np.int64]

MAX_CELLS: int
MAX_STRESSES: int
MAX_TESTED: int
MAX_BETA: float
MAX_UNKNOWNS: int
BLOCK: int
UNFITTED: int
RELIABILITY: int
QUANTILE: int
MEAN_LIFE: int
SCALE: int
NEYER: int
LANGLIE: int
UP_AND_DOWN: int
AVAILABLE: tuple[str, ...]
INSTRUCTION_SET: str

def find_main_thread() -> None: ...

class Refused(ValueError): ...
class Cancelled(Exception): ...

class Cancel:
    def set(self) -> None: ...
    def run(self, job: Callable[..., _T], *arguments: object) -> _T: ...

class Formula:
    def __init__(
        self,
        dist: int,
        stresses: int,
        causes: int,
        shape_stress: bool,
        duds: bool,
        has_stimulus: bool,
        weights: int,
        search: int,
        contamination: float,
        held: dict[int, float],
        is_observed: bool,
    ) -> None: ...
    @property
    def solution_length(self) -> int: ...
    def predict(
        self,
        quantity: int,
        solutions: _Floats,
        columns: _Floats,
        amounts: _Floats,
        against: _Floats | None,
        below: float,
        above: float,
        gradients: _Floats | None = None,
        since: _Floats | None = None,
    ) -> _Floats: ...
    def prior_chances(self, tested: _Counts) -> _Floats: ...
    def describe_cells(
        self, has_intervals: bool, beta: float, eta: _Floats, failed: _Floats, survived: _Floats
    ) -> _Floats: ...
    def fit_groups(
        self,
        time: _Floats,
        tested: _Counts,
        columns: _Floats,
        since: _Floats | None,
        failed: _Counts,
        edges: _Counts,
        betas: _Floats,
        first: int,
        arrays: tuple[object, ...],
        rows: _Floats | None,
        constraint: tuple[int, _Floats, float, float] | None,
    ) -> None: ...

class Plan:
    def __init__(
        self,
        formula: Formula,
        time: _Floats,
        tested: _Counts,
        columns: _Floats,
        since: _Floats | None,
        standardise: bool = True,
        rows: _Floats | None = None,
        constraint: tuple[int, _Floats, float, float] | None = None,
        start: _Floats | None = None,
    ) -> None: ...
    @property
    def frame(self) -> _Floats: ...
    @property
    def directions(self) -> _Floats: ...
    def fit(self, failed: _Counts, beta: float) -> tuple[int, int, _Floats]: ...
    def fit_tables(
        self,
        failed: _Counts,
        betas: _Floats,
        first: int,
        arrays: tuple[object, ...],
    ) -> bool: ...
    def fit_sized(
        self, tested: _Counts, failed: _Counts, betas: _Floats, arrays: tuple[object, ...]
    ) -> None: ...
    def derivatives(
        self, failed: _Counts, params: _Floats, beta: float
    ) -> tuple[float, _Floats, _Floats]: ...
    def sandwich(self, params: _Floats, beta: float) -> _Floats: ...

class Stepper:
    def __init__(
        self,
        kind: int,
        low: float,
        high: float,
        scale: float,
        resolution: float,
        centres_lowest: bool = False,
    ) -> None: ...
    def simulate(self, thresholds: _Floats, levels: _Floats, responded: _Counts) -> None: ...
    def follow(self, levels: _Floats, responded: _Counts) -> tuple[_Floats, _Floats]: ...

def is_within(values: _Floats | _Counts, lowest: float, highest: float) -> bool: ...
def relate(relation: int, stresses: _Floats) -> _Floats: ...
def z_statistics(params: _Floats, se: _Floats, cov: _Floats, m: _Floats, d: float) -> _Floats: ...
def solve_definite(matrices: _Floats, vectors: _Floats) -> _Floats: ...

"""The part of a study that runs on each thread or worker, for a model of any kind."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._core.tally import Tally
from oneshot_fast._library.inference import hypotheses
from oneshot_fast._library.model import draws
from oneshot_fast._library.support import checks, special
from oneshot_fast._library.support.arrays import Flags, Floats
from oneshot_fast._library.support.stored import aligned

MOST_BLOCKS_A_TASK = 64
TEST_METHODS = ("z", "wald", "lr", "score")

# Places in the sums of one beta, which _core/tally.pyx lays out: a row for each parameter, one for
# the statuses, and one for the test.
STATUS_ROW, TEST_ROW = -2, -1
COVERED = 3
REJECTED, UNTESTED = 1, 2


class StudyTest(NamedTuple):
    """The hypothesis M @ params = d of a study, and which of the TEST_METHODS judges it."""

    matrix: Floats
    targets: Floats
    method: str


def read_test(
    test: Any, method: str | None, names: tuple[str, ...], default: str = "z"
) -> StudyTest | None:
    """Return a user's test. Where the default is the Z-test, Wald's is that of several rows."""
    if test is None:
        if method is not None:
            raise ValueError("test_method needs a hypothesis: give test=(M, d) too")
        return None
    if not isinstance(test, tuple | list) or len(test) != 2:
        raise ValueError("test must be a pair (m, d), for the hypothesis m . params = d")
    M, d = test
    if np.ndim(d) == 0 and hypotheses.is_one_row(M, names):
        matrix = hypotheses.contrast(M, names)[None]
        targets = np.array([checks.number("d", d)])
    else:
        matrix, targets = hypotheses.contrasts(M, d, names)
    hypotheses.eliminate(np.column_stack([matrix, targets]), np.ones(len(names)))  # to check them
    if method is None:
        method = "wald" if default == "z" and len(matrix) > 1 else default
    if checks.option("test_method", method, TEST_METHODS) == "z" and len(matrix) > 1:
        raise ValueError(f"a Z-test has one restriction, but test has {len(matrix)}: use 'wald'")
    return StudyTest(matrix, np.array(targets), method)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. A task is a range of table numbers whose step is the block.

    Sums are formed block by block and added in order. Blocks depend on the design alone, so no way
    of sharing them out changes a bit of the result.
    """

    params: Floats
    betas: Floats
    seed: int
    test: StudyTest | None
    level: float
    instruction_set: str
    token: str  # unlike any other job's: Dask would give the tasks of equal jobs one key

    @classmethod
    def of(
        cls, params: Floats, betas: ArrayLike, seed: int, test: StudyTest | None, level: float,
        *more: Any,
    ) -> "Job":  # fmt: skip
        """Return a job from a user's betas, seed and level. `more` are a subclass's fields."""
        return cls(
            params, checks.beta_values(betas, "betas").ravel(), draws.seed_value(seed), test,
            checks.fraction("level", level), engine.INSTRUCTION_SET, os.urandom(16).hex(), *more,
        )  # fmt: skip

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, aligned(getattr(self, field.name)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    def search(self) -> str:
        raise NotImplementedError

    @property
    def block_length(self) -> int:
        raise NotImplementedError

    @property
    def tally(self) -> Tally:
        raise NotImplementedError

    def check(self) -> None:
        """Prepare all that can be refused, so that no worker meets a bad design or test."""
        raise NotImplementedError

    def block(self, first: int, count: int) -> Floats:
        """Return the sums of so many tables, from the table `first` on."""
        raise NotImplementedError

    def blocks(self, firsts: range, counts: list[int]) -> list[Floats]:
        """Return the sums of each of some blocks that follow one another."""
        return [self.block(first, count) for first, count in zip(firsts, counts, strict=True)]

    @cached_property
    def units(self) -> Floats:
        """The size of each true parameter, in which its errors are added up."""
        return np.where(self.params == 0, 1, np.abs(self.params)).ravel()

    def tally_for(self, positive: Flags, dud_trials: float = 0.0, devices: float = 0.0) -> Tally:
        """Return the compiled loop that adds up each table's errors, bounds and any Z-test."""
        z_test = None
        if self.test is not None and self.test.method == "z":
            z_test = self.test.matrix[0].copy(), float(self.test.targets[0])
        critical = -special.ndtri(self.level / 2)
        return Tally(
            self.params.ravel(), self.units, positive, z_test, critical, dud_trials, devices
        )

    def count_rejections(self, pvalues: Floats, sums: Floats) -> None:
        """Put in one beta's sums how the tables with an estimate fared under another test."""
        sums[TEST_ROW, REJECTED] = np.sum(pvalues < self.level)
        sums[TEST_ROW, UNTESTED] = np.sum(np.isnan(pvalues))

    def run(self, task: range) -> list[tuple[int, Floats]]:
        """Return the number of tables and the sums of each block in a task."""
        if self.instruction_set != engine.INSTRUCTION_SET:
            raise RuntimeError(
                f"a worker uses the {engine.INSTRUCTION_SET} kernels and the caller "
                f"{self.instruction_set}, which round differently: set ONESHOT_FAST_ISA=portable "
                "on every machine"
            )
        counts = [min(task.step, task.stop - first) for first in task]
        return list(zip(counts, self.blocks(task, counts), strict=True))

    def tasks(self, replicates: int, workers: int) -> Iterator[range]:
        """Yield the tasks of a study, short enough to give each of so many workers several."""
        block = self.block_length
        most = max(1, MOST_BLOCKS_A_TASK // len(self.betas))
        length = block * max(1, min(most, replicates // (4 * workers * block)))
        for first in range(0, replicates, length):
            yield range(first, min(first + length, replicates), block)

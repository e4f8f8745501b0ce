"""The part of a study that runs on each thread or worker."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._core.sampling import Sampler
from oneshot_fast._core.tally import Tally
from oneshot_fast._fits.competing import to_params
from oneshot_fast._model import draws
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import Model
from oneshot_fast._studies.simulate import Truth, cause_piece, draw_tables

# Sums are formed block by block and added in order. Blocks depend on the design alone, so no
# way of sharing them out changes a bit of the result.
BLOCK_COUNTS = 2**15
MOST_BLOCKS_A_TASK = 64


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. A task is a range of table numbers whose step is the block."""

    model: Model
    truth: Truth
    betas: Floats
    seed: int
    test: tuple[Floats, float] | None
    level: float
    instruction_set: str

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.model.tested, self.truth.failure, self.truth.survival)

    @cached_property
    def units(self) -> Floats:
        return np.where(self.truth.params == 0, 1, np.abs(self.truth.params)).ravel()

    @cached_property
    def tally(self) -> Tally:
        params, critical = self.truth.params.ravel(), -special().ndtri(self.level / 2)
        positive = np.resize(self.model.positive, params.shape)
        return Tally(params, self.units, positive, self.test, critical)

    def _competing_block(self, first: int, tables: int, cancel: engine.Cancel) -> Floats:
        sums = self.tally.blank(len(self.betas))
        for failed in draw_tables(self.sampler, self.truth, self.seed, first, tables):
            for beta, beta_sums in zip(self.betas, sums, strict=True):
                status, _, _, theta, theta_cov = self.model.plan.fit_causes(failed, beta, cancel)
                moments = (theta, theta, theta_cov)  # not read without an estimate
                if status == 0:
                    params, se, cov, *_ = to_params(self.model, theta, theta_cov)
                    moments = (params, se, cov)
                self.tally.add(status, *moments, beta_sums)
        return sums

    def run(self, task: range, cancel: engine.Cancel | None = None) -> list[tuple[int, Floats]]:
        if self.instruction_set != engine.INSTRUCTION_SET:
            raise RuntimeError(
                f"a worker uses the {engine.INSTRUCTION_SET} kernels and the caller "
                f"{self.instruction_set}, which round differently: set ONESHOT_FAST_ISA=portable "
                "on every machine"
            )
        cancel = cancel or engine.Cancel()
        stream = draws.stream_at(self.seed, task.start, self.sampler.cells)
        blocks = []
        for first in task:
            tables = min(task.step, task.stop - first)
            if self.truth.cause_shares is None:
                plan = self.model.plan
                sums = self.tally.run(plan, self.sampler, stream, tables, self.betas, cancel)
            else:
                sums = self._competing_block(first, tables, cancel)
            blocks.append((tables, sums))
            if cancel.is_set():
                break
        return blocks

    def tasks(self, replicates: int, hands: int) -> Iterator[range]:
        cells = len(self.model.time)
        block = max(1, BLOCK_COUNTS // cells)
        if self.truth.cause_shares is not None:
            block = cause_piece(cells)
        most = max(1, MOST_BLOCKS_A_TASK // len(self.betas))
        length = block * max(1, min(most, replicates // (4 * hands * block)))
        for first in range(0, replicates, length):
            yield range(first, min(first + length, replicates), block)

"""The part of a study of a user's model that runs on each thread or worker."""

from dataclasses import dataclass
from functools import cached_property

from oneshot_fast._core.sampling import ChainSampler
from oneshot_fast._core.tally import Tally
from oneshot_fast._library.custom import drawing, inference
from oneshot_fast._library.custom.solver import Solver
from oneshot_fast._library.inference import hypotheses
from oneshot_fast._library.model import draws
from oneshot_fast._library.studies.job import Job
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.status import Status

BLOCK_COUNTS = 2**17  # speed: each block passes through Python


@dataclass(frozen=True, eq=False)
class CustomJob(Job):
    """A study of a user's model, whose tables are drawn from these chances."""

    solver: Solver
    chances: Floats  # groups x outcomes
    tested: Counts

    @property
    def search(self) -> str:
        return "local"

    @property
    def block_length(self) -> int:
        return max(1, BLOCK_COUNTS // self.chances.size)

    @cached_property
    def sampler(self) -> ChainSampler:
        return drawing.sampler_for(self.chances, self.tested)

    @cached_property
    def tally(self) -> Tally:
        return self.tally_for(self.solver.positive)

    @cached_property
    def hypothesis(self) -> inference.Hypothesis:
        assert self.test is not None
        return inference.Hypothesis(self.solver, self.test.matrix, self.test.targets)

    def check(self) -> None:
        _ = self.sampler
        if self.test is not None:
            _ = self.hypothesis

    def block(self, first: int, count: int) -> Floats:
        sums = self.tally.blank(len(self.betas))
        tables = draws.draw(self.sampler, self.seed, first, count)
        for beta, own_sums in zip(self.betas.tolist(), sums, strict=True):
            solved = self.solver.solve(tables, beta, cov=True)
            self.tally.add(solved.status, solved.params, solved.se, solved.cov, own_sums)
            if self.test is None or self.test.method == "z":
                continue
            if self.test.method == "wald":
                system = self.hypothesis.system
                statistics = hypotheses.wald_values(system, solved.params, solved.se, solved.cov)
            else:
                find = self.hypothesis.score_statistics
                if self.test.method == "lr":
                    find = self.hypothesis.lr_statistics
                statistics = inference.for_each_estimate(
                    find, self.solver, tables, beta, solved.params, 1
                )
            pvalues = hypotheses.chi_square_pvalue(statistics, len(self.test.matrix))
            self.count_rejections(pvalues[solved.status == Status.OK], own_sums)
        return sums

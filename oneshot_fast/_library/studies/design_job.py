"""The job of a study of a built-in model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oneshot_fast._core.sampling import ChainSampler, Sampler
from oneshot_fast._core.tally import Tally
from oneshot_fast._library.inference import hypotheses
from oneshot_fast._library.inference.refitting import Hypothesis
from oneshot_fast._library.model import draws, followed, solving
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.model.tables import AnyTables
from oneshot_fast._library.studies.job import COVERED, Job
from oneshot_fast._library.studies.simulate import Truth, cause_piece, draw_tables, sampler_for
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import aligned

BLOCK_COUNTS = 2**15


@dataclass(frozen=True, eq=False)
class DesignJob(Job):
    """A study of a design under a built-in model."""

    model: Model
    truth: Truth

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "truth", Truth(*map(aligned, self.truth)))

    @property
    def search(self) -> str:
        return self.model.options.search

    @property
    def block_length(self) -> int:
        cells = len(self.model.time)
        if self.truth.cause_shares is not None:
            return cause_piece(cells)
        block = max(1, BLOCK_COUNTS // cells)
        if self.model.previous is not None:
            block *= 4  # speed: each of its blocks passes through Python
        return block

    @cached_property
    def sampler(self) -> Sampler | ChainSampler:
        return sampler_for(self.model, self.truth)

    @cached_property
    def tally(self) -> Tally:
        positive = np.resize(self.model.positive, self.params.size)
        return self.tally_for(positive, self.model.dud_trials, self.model.devices)

    @cached_property
    def true_values(self) -> dict[int, Hypothesis]:
        """For the mixture's coverage, the hypothesis that each free parameter is the truth."""
        if not self.model.options.contamination:
            return {}
        rows = np.eye(self.model.size)
        free = [j for j in range(self.model.size) if j not in self.model.held]
        return {j: Hypothesis(self.model, rows[[j]], self.params[[j]], "lr") for j in free}

    @cached_property
    def refitted(self) -> Hypothesis | None:
        """The hypothesis of the test, if that refits."""
        if self.test is None or self.test.method in ("z", "wald"):
            return None
        if self.truth.cause_shares is not None:
            raise ValueError("with competing risks, test_method must be 'z' or 'wald'")
        return Hypothesis(self.model, *self.test)

    @property
    def _refits(self) -> bool:
        return bool(self.true_values) or self.refitted is not None

    def check(self) -> None:
        _ = self.model.plan, self.sampler, self.true_values
        if self.test is not None and self.refitted is None:
            hypotheses.check_testable(self.model, self.test.matrix, self.test.targets)

    def _count_refits(self, tables: AnyTables, beta: float, found: Floats, sums: Floats) -> None:
        """Count the coverage and the rejections that need these tables to be fitted again."""
        for j, hypothesis in self.true_values.items():
            pvalues = hypothesis.pvalues(hypothesis.statistics(tables, beta, found))
            sums[j, COVERED] = np.sum(pvalues >= self.level)
        if self.refitted is not None:
            statistics = self.refitted.statistics(tables, beta, found)
            self.count_rejections(self.refitted.pvalues(statistics), sums)

    def _count(self, tables: AnyTables, beta: float, solved: Solved, sums: Floats) -> None:
        """Fill one beta's sums, from its fits."""
        self.tally.add(solved.status, solved.params, solved.se, solved.cov, sums)
        ok = solved.status == Status.OK
        if self.test is not None and self.test.method == "wald":
            system = hypotheses.without_held(self.model, self.test.matrix, self.test.targets)
            statistics = hypotheses.wald_values(system, solved.params, solved.se, solved.cov)
            self.count_rejections(hypotheses.chi_square_pvalue(statistics[ok], len(system)), sums)
        if ok.any() and self._refits:
            with np.errstate(all="ignore"):
                self._count_refits(tables[ok], beta, solved.states[ok], sums)

    def _is_all_compiled(self) -> bool:
        """Return whether the compiled loop can draw, fit and test by itself."""
        has_other_test = self.test is not None and self.test.method != "z"
        return self.truth.cause_shares is None and not (self.true_values or has_other_test)

    def blocks(self, firsts: range, counts: list[int]) -> list[Floats]:
        plan, sampler = self.model.plan, self.sampler
        if not (self._is_all_compiled() and isinstance(sampler, Sampler)):
            return super().blocks(firsts, counts)
        stream = draws.stream_at(self.seed, firsts.start, sampler.numbers)
        return [self.tally.run(plan, sampler, stream, count, self.betas) for count in counts]

    def block(self, first: int, count: int) -> Floats:
        failed = draw_tables(self.sampler, self.truth, self.seed, first, count)
        solved = solving.blank(self.model, len(self.betas), count, cov=True, states=self._refits)
        tables: AnyTables = failed
        if self.model.previous is None:
            self.model.plan.fit_tables(failed, self.betas, 0, solved)
        else:
            tables = followed.with_numbers_at_risk(self.model, failed)
            followed.fill(self.model, tables, self.betas, solved)
        sums = self.tally.blank(len(self.betas))
        for index, beta in enumerate(self.betas.tolist()):
            self._count(tables, beta, solved.part(index), sums[index])
        return sums

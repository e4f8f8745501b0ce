"""The speed targets on test plans of ordinary kinds, against the general baseline."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import baseline_general
import numpy as np
import ordinary_designs
from compiled import through_library
from numpy.typing import NDArray
from scipy.stats import gmean
from timing import Figure, Work, compare
from workloads import distance, fit_batch

import oneshot_fast as osf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
from shortcuts import searches
from suite import WORKLOADS, Workload, workload

SEEDS = range(1400, 1440)  # for measuring only: tune on others
CHECKED = 128  # tables of each batch that the exhaustive search fits too
KINDS = ordinary_designs.KINDS


class Setting(NamedTuple):
    """A search and a beta, and the targets for the mean, the worst kind and the worst plan."""

    search: str
    beta: float
    mean: float | None = None
    kind: float | None = None
    plan: float | None = None


SETTINGS = (
    Setting("global", 0.5, 7, 3, 0.7),
    Setting("global", 1, 3.5, None, 0.3),
    Setting("global", 0.3),  # any beta but 0, 0.5 and 1 takes a log and two exps for its powers
    Setting("global", 0),
    Setting("local", 0.5),
)


class Plan(NamedTuple):
    """A design, and a batch of tables that were drawn on it."""

    name: str
    kind: str
    design: osf.Design
    dist: str
    failed: NDArray[np.int64]

    def batch(self, beta: float, search: str = "global") -> Work:
        return partial(fit_batch, self.design, self.failed, beta, dist=self.dist, search=search)

    def baseline(self, beta: float) -> Work:
        design, is_weibull = self.design, self.dist == "weibull"
        columns = design.stress.reshape(len(design), -1), design.time, design.tested
        return partial(baseline_general.fit_tables, *columns, self.failed, beta, is_weibull)


def _with_tables(work: Workload, kind: str) -> Plan:
    failed = work.tables(max(256, 60_000 // len(work.design)))
    return Plan(work.name, kind, work.design, work.dist, failed)


def draw_plans(seeds: Iterable[int]) -> list[Plan]:
    """Return a plan of each kind for each seed, kind by kind."""
    return [
        _with_tables(workload(ordinary_designs.draw(kind, seed)), kind)
        for kind in KINDS
        for seed in seeds
    ]


def check_answers(plan: Plan, setting: Setting) -> None:
    """Check ours against the baseline's, which can be a wrong minimum, and the exhaustive ones."""
    design, beta = plan.design, setting.beta
    ours = osf.fit_batch(design, plan.failed, beta, dist=plan.dist, search=setting.search)
    agree = distance(plan.baseline(beta)(), ours)[ours.ok] < 1e-3
    assert agree.mean() > 0.75, f"{plan.name}: the baseline solves another problem"
    if setting.search == "global":
        wrong = searches(design, plan.failed[:CHECKED], beta, dist=plan.dist)[0]
        assert not wrong.any(), f"{plan.name}: the default search missed a minimum"


def _ratios(plan: Plan) -> list[float]:
    """Return the baseline's time over ours, for each setting. One with targets is timed thrice."""
    ratios = []
    for setting in SETTINGS:
        check_answers(plan, setting)
        theirs, ours = plan.baseline(setting.beta), plan.batch(setting.beta, setting.search)
        ratios.append(compare(theirs, ours, 3 if setting.mean else 1).ratio)
    return ratios


def _print_table(title: str, rows: dict[str, NDArray[np.float64]]) -> None:
    print(f"{title:42}", *(f"{setting.search:>7} {setting.beta:<3g}" for setting in SETTINGS))
    for name, row in rows.items():
        print(f"{name:42}", *(f"{ratio:11.2f}" for ratio in row), flush=True)


def batches(seeds: range = SEEDS) -> Iterator[Figure]:
    """Yield the ratios of batches, and print each kind's as tables."""
    plans = draw_plans(seeds)
    ratios = np.array([_ratios(plan) for plan in plans])
    by_kind = ratios.reshape(len(KINDS), len(seeds), -1)
    means = gmean(by_kind, axis=1)
    _print_table("general baseline / fit_batch: mean", dict(zip(KINDS, means, strict=True)))
    _print_table("the same: worst plan", dict(zip(KINDS, by_kind.min(axis=1), strict=True)))
    for setting, column, kinds in zip(SETTINGS, ratios.T, means.T, strict=True):
        name = f"{len(plans)} plans, {setting.search}, beta = {setting.beta:g}"
        worst = plans[column.argmin()].name
        if setting.plan:
            worst += f"; {np.sum(column < setting.plan)} are below the target"
        yield Figure(f"{name}: geometric mean", gmean(column), "", setting.mean)
        yield Figure(f"{name}: worst kind", kinds.min(), KINDS[kinds.argmin()], setting.kind)
        yield Figure(f"{name}: worst plan", column.min(), worst, setting.plan)


def singly(seeds: range = SEEDS[:6]) -> Iterator[Figure]:
    """Yield the ratios for a caller in C that fits one table a call, at beta = 0.5."""
    plans, ratios = draw_plans(seeds), []
    for plan in plans:
        ours = partial(through_library, plan.design, plan.failed, 0.5, True, plan.dist)
        assert np.array_equal(ours(), plan.batch(0.5)().params, equal_nan=True), plan.name
        ratios.append(compare(plan.baseline(0.5), ours, 3).ratio)
    name = f"{len(plans)} plans, one table a call from C"
    yield Figure(f"{name}: geometric mean", gmean(ratios), "", 3)
    yield Figure(f"{name}: worst plan", min(ratios), plans[np.argmin(ratios)].name, 0.7)


def suite() -> Iterator[Figure]:
    """Yield the ratios on the ten designs of tests/reference/workloads.json."""
    ratios = {work.name: np.array(_ratios(_with_tables(work, "suite"))) for work in WORKLOADS}
    _print_table("general baseline / fit_batch", ratios)
    for setting, mean in zip(SETTINGS, gmean(list(ratios.values())), strict=True):
        yield Figure(f"suite, {setting.search}, beta = {setting.beta:g}: geometric mean", mean, "")

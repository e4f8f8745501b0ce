"""The speed targets on the suite of ten designs, and for the other models."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import baseline_general
import numpy as np
import workloads
from timing import Figure, compare
from workloads import TRUTH, distance, glm, grid

import oneshot_fast as osf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from suite import WORKLOADS, Workload

fit_batch = partial(osf.fit_batch, cov=False, threads=1)
# A search and a beta; the targets for the geometric mean and for the worst design.
SETTINGS = [
    ("global", 0.0, None, None), ("global", 0.3, 3, 1), ("global", 0.5, 3, 1),
    ("global", 1.0, 1.5, None), ("local", 0.5, 10, 5), ("local", 1.0, 10, 5),
]  # fmt: skip


def _ratio(work: Workload, search: str, beta: float) -> float:
    design, count = work.design, min(10_000, 120_000 // len(work.design))
    failed, model = work.tables(count), {"dist": work.dist, "search": search}
    columns = design.stress.reshape(len(design), -1), design.time, design.tested
    theirs = partial(baseline_general.fit_tables, *columns, failed, beta, work.dist == "weibull")
    ours = osf.fit_batch(design, failed, beta, **model)
    agree = distance(theirs(), ours)[ours.ok] < 1e-3
    assert agree.mean() > 0.9, "the baseline solves another problem"
    return compare(theirs, partial(fit_batch, design, failed, beta, **model), 7).ratio


def suite() -> Iterator[Figure]:
    """It also prints each design's ratios, as a table."""
    ratios = np.array([[_ratio(work, *row[:2]) for row in SETTINGS] for work in WORKLOADS])
    print(f"{'general baseline / fit_batch':30}", *(f"{s:>7} {b:<3g}" for s, b, *_ in SETTINGS))
    for work, row in zip(WORKLOADS, ratios, strict=True):
        print(f"{work.name:30}", *(f"{ratio:11.1f}" for ratio in row))
    for (search, beta, mean, least), column in zip(SETTINGS, ratios.T, strict=True):
        name = f"suite, {search}, beta = {beta:g}"
        yield Figure(f"{name}: geometric mean", geometric_mean(column), "", mean)
        yield Figure(f"{name}: worst", column.min(), WORKLOADS[column.argmin()].name, least)


def groups(count: int = 20_000) -> Iterator[Figure]:
    rng, plan = np.random.default_rng(0), grid()
    stress = (plan.stress + rng.uniform(-3, 3, (count, 9))).ravel()
    time = (plan.time * rng.uniform(0.8, 1.2, (count, 1))).ravel()
    design = osf.Design(stress=stress, time=time, tested=rng.integers(10, 30, 9 * count))
    data = design.with_failed(osf.simulate(design, TRUTH, 1, seed=1)[0])
    labels, first = np.arange(9 * count) // 9, data._take(slice(9))
    for beta in (0, 0.5):
        ours = partial(osf.fit_groups, data, labels, beta, cov=False, threads=1)
        assert np.array_equal(ours().params[0], osf.fit(first, beta).params)
        timing = compare(lambda: glm(first).fit(), ours)
        timing = timing._replace(ratio=timing.ratio * count, second=timing.second / count)
        yield timing.figure(f"statsmodels / fit_groups at beta = {beta:g}", at_least=1000)


def bounds() -> Iterator[Figure]:
    design = grid()
    data = design.with_failed(workloads.tables(design, 1)[0])
    for beta in (0, 0.5):
        bound = partial(osf.fit(data, beta).reliability, 10, 25, side="lower")
        for method, target in (("profile", 0.2), ("calibrated", 20)):
            timing = compare(partial(bound, method=method), lambda: glm(data).fit())
            yield timing.figure(f"{method} bound at beta = {beta:g} / statsmodels", at_most=target)
    for name, outliers in (("clean", None), ("a bad cell", {0: (0.02, 0.05)})):
        tables = osf.simulate(design, TRUTH, 5000, seed=1, outliers=outliers)
        plain = partial(fit_batch, design, tables)
        timing = compare(partial(plain, contamination=0.05), plain, 7)
        yield timing.figure(f"contamination / beta = 0: {name}", len(tables), at_most=25)


def models(count: int = 4000) -> Iterator[Figure]:
    """Each model fits tables of its own, as does the Weibull that it is set against."""
    design = osf.Design.grid(stress=[35, 45, 55], time=[2, 10, 20, 30], tested=50)
    truth = [0.004, 0.05, 2]

    def work(params: list[float], tables: int, search: str, **model: object) -> partial[object]:
        failed = osf.simulate(design, params, tables, seed=1, **model)
        return partial(fit_batch, design, failed, 0.5, search=search, **model)

    for name, params, model, target in [
        ("duds", [*truth, 0.05], {"dist": "weibull", "duds": True}, 4),
        ("varying shape", [*truth, 0.005], {"dist": "weibull", "shape_stress": True}, 4),
        ("gamma", [0.008, 0.05, 2], {"dist": "gamma"}, 15),
    ]:
        for search, tables in (("local", count), ("global", count // 10)):
            plain = work(truth, tables, search, dist="weibull")
            timing = compare(work(params, tables, search, **model), plain, 7)
            limit = {"at_most": target} if search == "local" else {}
            yield timing.figure(f"{name} / Weibull, {search} search", tables, **limit)

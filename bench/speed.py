"""The speed targets on the paper's design, and for one table."""

import importlib.util
import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
import workloads
from baseline_numba import fit_tables
from compiled import through_library
from timing import Figure, Work, compare, duration, seconds
from workloads import TRUTH, distance, fit_batch, from_logs, glm, grid, tables

import oneshot_fast as osf

COUNT = 100_000


def baseline(design: osf.Design, failed: np.ndarray, beta: float) -> Work:
    return partial(fit_tables, design.stress, design.time, int(design.tested[0]), failed, beta)


def against_baseline(
    name: str, design: osf.Design, beta: float, pairs: int, target: float = 10
) -> Figure:
    failed = tables(design, COUNT)
    theirs = baseline(design, failed, beta)
    ours = osf.fit_batch(design, failed, beta)
    differing = np.sum(~(distance(theirs(), ours) < 1e-3))
    assert differing < 0.1 * COUNT, "the baseline solves another problem"
    timing = compare(theirs, partial(fit_batch, design, failed, beta), pairs)
    figure = timing.figure(name, COUNT, at_least=target)
    return figure._replace(detail=f"{figure.detail}; {differing} answers differ")


def paper(pairs: int = 15) -> Iterator[Figure]:
    yield against_baseline(
        "simple baseline / fit_batch: the paper's design", grid(), 0.5, pairs, 11
    )


def batch() -> Iterator[Figure]:
    design = grid()
    failed = tables(design, COUNT)
    plain = partial(fit_batch, design, failed, 0.5)
    for name, work, target in [
        ("with covariance / without", partial(plain, cov=True), 1.3),
        (
            "seven betas / one",
            partial(fit_batch, design, failed, [0, 0.1, 0.2, 0.4, 0.6, 0.8, 1]),
            5,
        ),
        ("Weibull / exponential", partial(plain, dist="weibull"), 2.5),
    ]:
        yield compare(work, plain, 31).figure(name, COUNT, at_most=target)
    many = partial(fit_batch, design, tables(design, 10 * COUNT), 0.5)
    timing = compare(many, partial(many, threads=2), 31)
    yield timing.figure("one thread / two", 10 * COUNT, at_least=1.8)


def readme() -> Iterator[Figure]:
    """Yield the time of the README's first example, which uses every processor."""

    def work() -> None:
        design = grid()
        osf.fit_batch(design, tables(design, 1_000_000), 0.5).z_test("alpha1", TRUTH[1])

    taken = statistics.median(seconds(work) for _ in range(7))
    yield Figure("1e6 tables simulated, fitted and tested, in seconds", taken, duration(taken))


def grids() -> Iterator[Figure]:
    for levels, times in [(2, 3), (3, 3), (4, 4), (5, 5)]:
        for tested in (10, 20, 100):
            for beta in (0.1, 0.5, 1.0):
                name = (
                    f"baseline / fit_batch: {levels * times} cells, K = {tested}, beta = {beta:g}"
                )
                yield against_baseline(name, grid(levels, times, tested), beta, 5)


def single() -> Iterator[Figure]:
    data = osf.datasets.electro_explosive()
    assert distance(from_logs(glm(data).fit().params), osf.fit(data)) < 1e-4
    for beta in (0, 0.5):
        timing = compare(lambda: glm(data).fit(), partial(osf.fit, data, beta))
        yield timing.figure(f"statsmodels / fit at beta = {beta}", at_least=150)
    timing = compare(lambda: glm(data).fit(), partial(osf.fit(data, 0.5).reliability, 10, 25))
    yield timing.figure("statsmodels / reliability", at_least=60)


def large() -> Iterator[Figure]:
    """Yield the ratios for one large table. Our time includes validation and preparation."""
    small, columns = workloads.large_table(100_000), workloads.large_table(1_000_000)
    data = osf.Data(**columns)

    def ours() -> osf.Fit:
        return osf.fit(osf.Data(**columns))

    peers = {"statsmodels": lambda: glm(data).fit().params}
    if importlib.util.find_spec("glum"):
        peers["glum"] = partial(workloads.glum_fit, data)
    for name, theirs in peers.items():
        assert distance(from_logs(theirs()), ours()) < 1e-2
        yield compare(theirs, ours, 5).figure(f"{name} / fit: 1e6 cells", at_least=5)
    timing = compare(ours, lambda: osf.fit(osf.Data(**small)))
    yield timing.figure("fit: 1e6 cells / 1e5", at_most=12)
    robust = partial(osf.fit, data, 0.5)
    timing = compare(robust, partial(osf.fit, data), 5)
    yield timing.figure("beta = 0.5 / beta = 0: 1e6 cells", at_most=6)
    timing = compare(robust, partial(osf.fit, osf.Data(**small), 0.5), 5)
    yield timing.figure("fit at beta = 0.5: 1e6 cells / 1e5", at_most=12)


def study() -> Iterator[Figure]:
    design, count = grid(), 10 * COUNT
    whole = partial(
        osf.study,
        design,
        TRUTH,
        betas=[0.5],
        replicates=count,
        seed=1,
        test=([0, 1], 0.05),
        threads=1,
    )
    ready = partial(osf.fit_batch, design, tables(design, count), 0.5, threads=1)
    yield compare(whole, ready).figure("study with a test / fit_batch", count, at_most=1.5)


def embedded() -> Iterator[Figure]:
    design = grid()
    failed = tables(design, COUNT)
    python = partial(fit_batch, design, failed, 0.5)
    together, singly = (partial(through_library, design, failed, 0.5, x) for x in (False, True))
    assert np.array_equal(together(), python().params, equal_nan=True)
    assert np.array_equal(singly(), python().params, equal_nan=True)
    yield compare(together, python, 31).figure("C batch / fit_batch", COUNT, at_most=1.05)
    timing = compare(baseline(design, failed, 0.5), singly)
    yield timing.figure("baseline / C, one table a call", COUNT, at_least=2)

"""Absolute timings for pytest-benchmark: `pytest bench`. They check answers, never times."""

import pytest
from speed import baseline
from workloads import TRUTH, distance, grid, large_table, tables

import oneshot_fast as osf

DESIGN = grid()
FAILED = tables(DESIGN)


@pytest.mark.parametrize("dist", ["exponential", "weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_batch(benchmark, dist, beta):
    batch = benchmark(osf.fit_batch, DESIGN, FAILED, beta, cov=False, threads=1, dist=dist)
    assert batch.ok.mean() > 0.99


def test_baseline(benchmark):
    params = benchmark(baseline(DESIGN, FAILED, 0.5))
    assert (distance(params, osf.fit_batch(DESIGN, FAILED, 0.5)) < 1e-3).mean() > 0.99


def test_one_fit(benchmark):
    fit = benchmark(osf.fit, osf.datasets.electro_explosive(), 0.5)
    assert fit.params == pytest.approx([0.004928, 0.046970], abs=1e-6)


def test_large_table(benchmark):
    fit = benchmark(osf.fit, osf.Data(**large_table(100_000)))
    assert (abs(fit.params - [0.02, 0.4, -0.3, 0.2, 0.1, 0]) < 4 * fit.se).all()


def test_study(benchmark):
    options = {"betas": [0.5], "replicates": 100_000, "seed": 1, "test": ([0, 1], TRUTH[1])}
    study = benchmark(osf.study, DESIGN, TRUTH, threads=1, **options)
    assert study.rejection_rate[0] == pytest.approx(0.05, abs=0.01)

"""Simulated tables and studies."""

import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf
from oneshot_fast._library.support.quota import NO_LIMIT, processor_quota

TRUTH = [0.004, 0.05]
HEAVY_TAILED = 0.01216  # a reference RMSE of alpha0, which has its own test
SETTINGS = {"betas": [0, 0.5], "seed": 9, "outliers": {0: [0.001, 0.05]}, "test": ([0, 1], 0.05)}


def test_reference_simulations(reference, design):
    for row in reference("simulation"):
        result = osf.study(
            design.with_tested(row["tested"]), row["params"], betas=row["beta"], replicates=100_000,
            seed=1, outliers={0: row["first_cell_params"] or row["params"]}, test=([0, 1], 0.05),
        )  # fmt: skip
        ours = np.array([*result.rmse[0], result.rejection_rate[0]])
        errors = np.array([*result.rmse_se[0], result.rejection_rate_se[0]])
        theirs = [row["rmse_alpha0"], row["rmse_alpha1"], row["rejection_rate"]]
        agrees = abs(ours - theirs) < 4 * np.sqrt(2) * errors + [5e-6, 5e-6, 5e-5]
        assert agrees[int(row["rmse_alpha0"] == HEAVY_TAILED) :].all(), row


def test_the_heavy_tailed_reference_figure(design):
    """Compare with the spread over seeds.

    One table with a huge alpha0 moves this RMSE by half, and a run without such a table
    understates its own Monte Carlo error.
    """
    runs = [
        osf.study(
            design,
            [0.004, 0.02],
            betas=1,
            replicates=100_000,
            seed=seed,
            outliers={0: [0.001, 0.02]},
        )
        for seed in range(60)
    ]
    figures = [run.rmse[0, 0] for run in runs]
    assert min(figures) < HEAVY_TAILED < max(figures)


@pytest.mark.parametrize(("dist", "truth"), [("exponential", TRUTH), ("lognormal", [*TRUTH, 2])])
def test_a_study_is_simulate_then_fit(design, dist, truth):
    plan, m = design.with_tested(2), np.eye(len(truth))[1]
    result = osf.study(
        plan, truth, betas=0.6, replicates=4000, seed=2, test=(m, 0.05), level=0.1, dist=dist
    )
    tables = osf.simulate(plan, truth, 4000, seed=2, dist=dist)
    batch = osf.fit_batch(plan, tables, 0.6, dist=dist)
    errors = (batch.params - truth)[batch.ok, 1:]
    assert result.excluded[0] == (~batch.ok).sum() > 0
    assert_allclose(result.bias[0, 1:], errors.mean(axis=0))
    assert_allclose(result.bias_se[0, 1:], errors.std(axis=0, ddof=1) / np.sqrt(len(errors)))
    assert_allclose(result.rmse[0, 1:], np.sqrt((errors**2).mean(axis=0)))
    assert_allclose(result.euclidean_rmse[0], np.linalg.norm(result.rmse[0]))
    assert_allclose(result.rejection_rate[0], (batch.z_test(m, 0.05).pvalue[batch.ok] < 0.1).mean())
    bounds = np.array(
        [osf.fit(plan.with_failed(n), 0.6, dist=dist).conf_int(0.9) for n in tables[batch.ok]]
    )
    assert_allclose(
        result.coverage[0], ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean(axis=0)
    )


def test_a_study_of_competing_risks(design):
    truth, plan = [[0.004, 0.03], [0.002, 0.04]], design.with_tested(200)
    result = osf.study(plan, truth, betas=0, replicates=600, seed=1, test=("cause2:alpha1", 0.04))
    params = [osf.fit_competing(plan, n).params for n in osf.simulate(plan, truth, 600, seed=1)]
    assert_allclose(result.bias[0], (np.mean(params, axis=0) - truth).ravel())
    assert_allclose([*result.coverage[0], 1 - result.rejection_rate[0]], 0.95, atol=0.035)


def test_no_table_has_an_estimate(design):
    result = osf.study(design, [1e-30, 0], betas=[0, 1], replicates=10, seed=0)
    assert_array_equal(result.excluded, 10)
    assert np.isnan(result.rmse).all()


def test_bits_do_not_depend_on_threads_or_processes(design):
    expected = osf.study(design, TRUTH, replicates=100_001, threads=1, **SETTINGS).to_dict()
    assert osf.study(design, TRUTH, replicates=100_001, threads=5, **SETTINGS).to_dict() == expected
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert (
            osf.study(design, TRUTH, replicates=100_001, executor=pool, **SETTINGS).to_dict()
            == expected
        )


@pytest.mark.filterwarnings("ignore")
def test_on_dask_with_a_worker_lost_midway(design):
    from distributed import Client, LocalCluster

    size = {"replicates": 6_000_000, **SETTINGS}
    expected = osf.study(design, TRUTH, **size).to_dict()
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        assert (
            osf.study(design, TRUTH, executor=client.get_executor(), **size).to_dict() == expected
        )
        assert osf.study(design, TRUTH, executor=client, **size).to_dict() == expected
        victim, killed = next(iter(client.run(os.getpid).values())), threading.Event()

        class Saboteur:
            """Kills one of this test's own workers once the fifth task is done."""

            inner, submitted = client.get_executor(), 0

            def submit(self, *task):
                future = self.inner.submit(*task)
                self.submitted += 1
                if self.submitted == 5:
                    future.add_done_callback(lambda _: (os.kill(victim, 9), killed.set()))
                return future

        assert osf.study(design, TRUTH, executor=Saboteur(), **size).to_dict() == expected
        assert killed.is_set()


def test_progress_shows_only_on_request_or_on_a_terminal(design, capsys, monkeypatch):
    osf.study(design, TRUTH, replicates=100, **SETTINGS)
    assert capsys.readouterr().err == ""
    osf.study(design, TRUTH, replicates=100, progress=True, **SETTINGS)
    assert "100%" in capsys.readouterr().err
    bars = []
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("tqdm.tqdm.update", lambda bar, amount: bars.append(amount))
    osf.study(design, TRUTH, replicates=100, **SETTINGS)
    assert bars == [100]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outliers": {9: TRUTH}}, "cell index"),
        ({"outliers": {0: [0, 0.05]}}, r"alpha0 in outliers\[0\]"),
        ({"replicates": 0}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"test": ([0, 0], 1)}, "all zero"),
        ({"betas": []}, "betas"),
        ({"level": 5}, "level"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_settings(design, change, words):
    with pytest.raises(ValueError, match=words):
        osf.study(design, TRUTH, **SETTINGS | {"replicates": 10} | change)


def test_equal_studies_share_no_dask_task(design):
    from dask.base import tokenize

    class Recorder(ThreadPoolExecutor):
        def submit(self, *task):
            keys.append(tokenize(*task))
            return super().submit(*task)

    keys = []
    with Recorder(1) as executor:
        for _ in range(2):
            osf.study(design, TRUTH, executor=executor, replicates=100, **SETTINGS)
    assert len(set(keys)) == len(keys) > 1


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu.max": "max 100000"}, NO_LIMIT),
    ],
)
def test_a_container_quota(tmp_path, files, quota):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": "0::/a/b"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert processor_quota(str(tmp_path)) == quota

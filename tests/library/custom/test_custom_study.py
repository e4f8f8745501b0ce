"""Simulation and studies of users' own models."""

import numpy as np
import outcomes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from outcomes import STEP_TRUTH, step_model, weibull_steps
from scipy import stats

from oneshot_fast import custom

CAUSES = [-5, 0.03, -5.5, 0.04, 1.3]
SETTINGS = {"betas": [0, 0.5], "replicates": 12_000, "seed": 4}


@pytest.fixture(scope="module")
def steps():
    return step_model()


@pytest.fixture(scope="module")
def causes():
    return custom.Model(outcomes.competing, CAUSES, positive="shape")


@pytest.mark.parametrize("per_table", [False, True])
def test_counts_are_multinomial(causes, per_table):
    tested, outlying = np.arange(9) * 37, [-4, 0.03, -5.5, 0.04, 1]
    params = np.tile(CAUSES, (20_000, 1)) if per_table else CAUSES
    counts = causes.simulate(params, tested, 20_000, seed=1, outliers={3: outlying})
    assert (counts.sum(axis=2) == tested).all()
    chances = outcomes.competing(*CAUSES)
    chances[3] = outcomes.competing(*outlying)[3]
    for group in range(1, 9):
        exact = stats.multinomial(tested[group], chances[group])
        errors = (counts[:, group].mean(axis=0) - exact.mean()) / np.sqrt(exact.cov().diagonal())
        assert np.abs(errors).max() * np.sqrt(len(counts)) < 4
        assert_allclose(np.cov(counts[:, group].T), exact.cov(), atol=0.05 * exact.cov().max())
    shorter = params[:50] if per_table else params
    assert_array_equal(
        causes.simulate(shorter, tested, 50, seed=1, outliers={3: outlying}), counts[:50]
    )


def test_each_table_can_have_its_own_parameters(steps):
    params = np.tile(STEP_TRUTH, (200, 1))
    params[:, 2] = np.linspace(1, 3, 200)
    batch = steps.fit_batch(steps.simulate(params, 10**6, 200, seed=1))
    assert np.abs((batch.params - params) / batch.se).max() < 4.5


def test_an_outcome_with_no_chance_is_never_drawn():
    model = custom.Model(lambda p: [[0, p, 1 - p, 0], [1, 0, 0, 0]], 0.3)
    counts = model.simulate(0.3, 20, 500, seed=1)
    assert_array_equal(counts.any(axis=0), [[0, 1, 1, 0], [1, 0, 0, 0]])
    assert_allclose(model.fit_batch(counts[:9]).params[:, 0], counts[:9, 0, 1] / 20, 1e-6)


@pytest.mark.parametrize("method", ["z", "wald", "lr", "score"])
def test_a_study_adds_up_the_batch_of_the_same_tables(steps, method):
    spoilt = 0.95 * weibull_steps(*STEP_TRUTH) + 0.05 * np.eye(14)[2]
    options = {"test": ("a1", -0.05), "test_method": method, "chances": spoilt}
    study = steps.study(STEP_TRUTH, 25, threads=1, **options, **SETTINGS)
    counts = steps.simulate(STEP_TRUTH, 25, SETTINGS["replicates"], seed=4, chances=spoilt)
    batch = steps.fit_batch(counts, SETTINGS["betas"])
    assert_array_equal(study.excluded, (~batch.ok).sum(axis=1))
    assert study.excluded.all()
    assert_allclose(study.rmse, np.sqrt(np.nanmean((batch.params - STEP_TRUTH) ** 2, axis=1)))
    lower, upper = np.moveaxis(batch.conf_int(), -1, 0)
    covered = ((lower <= STEP_TRUTH) & (upper >= STEP_TRUTH)).sum(axis=1)
    assert_allclose(study.coverage, covered / batch.ok.sum(axis=1)[:, None])
    pvalues = getattr(batch, f"{method}_test")("a1", -0.05).pvalue
    assert_allclose(study.rejection_rate, (pvalues < 0.05).sum(1) / np.isfinite(pvalues).sum(1))
    assert study.search == "local"


@pytest.mark.parametrize("method", ["wald", "lr", "score"])
def test_the_tests_keep_their_level(causes, method):
    test = (["a1", "shape"], [0.03, 1.3])
    study = causes.study(CAUSES, 300, test=test, test_method=method, **SETTINGS)
    assert_allclose(study.rejection_rate, 0.05, atol=0.008)
    assert_allclose(study.coverage, 0.95, atol=0.008)


@pytest.mark.filterwarnings("ignore")
def test_a_study_has_the_same_bits_on_threads_and_on_dask():
    from distributed import Client, LocalCluster

    model = custom.Model(lambda a, b, k: weibull_steps(a, b, k), STEP_TRUTH, positive="k")
    options = SETTINGS | {"replicates": 30_000, "test": ("k", 1.5), "test_method": "score"}
    expected = model.study(STEP_TRUTH, 100, threads=1, **options).to_dict()
    assert model.study(STEP_TRUTH, 100, threads=3, **options).to_dict() == expected
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        found = model.study(STEP_TRUTH, 100, executor=client.get_executor(), **options)
    assert found.to_dict() == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"params": [5, 0]}, "params must be 3 numbers"),
        ({"params": [5, 0, 0]}, "shape in params must be positive"),
        ({"tested": [10, 20]}, "one for each of the 1 groups"),
        ({"tested": -1}, "tested must be a whole number"),
        ({"outliers": {1: STEP_TRUTH}}, "each group index"),
        ({"chances": np.ones(14)}, "must sum to 1"),
        ({"chances": [0.5, 0.5]}, r"shape \(14,\)"),
    ],
)
def test_bad_settings_are_refused(steps, change, words):
    settings = {"params": STEP_TRUTH, "tested": 50, "replicates": 10, "seed": 1} | change
    with pytest.raises(ValueError, match=words):
        steps.simulate(**settings)
    with pytest.raises(ValueError, match=words):
        steps.study(betas=0, **settings)


def test_parameters_that_give_no_chances_are_refused():
    model = custom.Model(lambda p: [p, 1 - p], 0.5)
    with pytest.raises(ValueError, match=r"negative at params \(p = 2\)"):
        model.simulate(2, 10, 5, seed=1)
    with pytest.raises(ValueError, match="negative at row 1 of params"):
        model.simulate([[0.5], [2]], 10, 2, seed=1)
    with pytest.raises(ValueError, match="a row for each of the 3 replicates"):
        model.simulate([[0.5], [0.2]], 10, 3, seed=1)

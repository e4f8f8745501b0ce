"""The answer is the global minimiser, or that there is none."""

import multistart
import numpy as np
import oracle
import pytest
import trials
from numpy.testing import assert_allclose
from shortcuts import searches

import oneshot_fast as osf


@pytest.mark.parametrize("dist", ["exponential", "weibull", "lognormal", "loglogistic"])
def test_against_an_exhaustive_search(dist):
    rng, hard = np.random.default_rng(7), 0
    for kind in [0, 1, 2] * (4 if dist == "exponential" else 1):
        design = oracle.random_design(rng, kind, (1 + (dist != "exponential"), 4))
        beta, tables = rng.choice([0.5, 0.8, 1]), oracle.random_tables(rng, design, 300)
        wrong, is_hard, default = searches(design, tables, beta, dist=dist)
        assert not wrong.any()
        misled = np.flatnonzero(is_hard)
        hard += len(misled)
        for row in {0, *misled[:2], *np.flatnonzero(~default.ok)[:1]}:
            assert oracle.fault(design.with_failed(tables[row]), beta, dist) is None
    assert hard > 0


@pytest.mark.parametrize(
    ("beta", "stress", "time", "tested", "failed"),
    [
        (1, [0, 1, 100], 1, 100, [40, 60, 99]),  # the wrong minimum is an eighth of the limit
        (0.8, [6.533, 14.565, 14.586], 1, [30, 10, 10], [2, 6, 8]),
        (0.5, [1, 1.939, 3.029], 1, [150, 150, 50], [0, 37, 48]),  # good, but loses to infinity
        (0.8, [1, 2, 3], 1, 50, [1, 18, 49]),
        (1, np.repeat([20.75, 57.94, 75.45], 3), [1.378, 3.568, 5.227] * 3, 3,
         [0, 3, 2, 1, 3, 2, 1, 1, 1]),
        (0.05, np.repeat([2.059, 5.562, 34.485, 34.771], 2), [1.532, 1466.5] * 4,
         [1, 300, 30, 10, 3, 300, 30, 3], [0, 71, 0, 3, 1, 300, 9, 0]),
    ],
)  # fmt: skip
def test_tables_that_mislead_cheap_checks(beta, stress, time, tested, failed):
    assert (
        oracle.fault(osf.Data(stress=stress, time=time, tested=tested, failed=failed), beta) is None
    )


def test_times_decades_apart_give_a_minimum_each():
    fit = osf.fit(osf.Data(time=[1, 1e3, 1e6], tested=10, failed=[1, 8, 10]), 1)
    assert_allclose(fit.cells().fitted[1], 0.8, atol=0.01)


def test_limits_are_exact_with_many_levels():
    stress = np.arange(3000.0)
    failed = (stress > 1700) * 1
    failed[[3, 2990]] = 1, 0
    data = osf.Data(stress=stress, time=1, tested=1, failed=failed)
    assert osf.fit(data).params[1] > 0
    with pytest.raises(osf.NoEstimateError, match="infinity"):
        osf.fit(data, 0.5)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 4])
def test_an_exact_fit_is_not_separation_however_rare_the_failures(beta):
    for tested in (10, 10**7):
        fit = osf.fit(osf.Data(stress=[0, 1], time=1, tested=tested, failed=[2, 6]), beta)
        assert_allclose(fit.cells().fitted * tested, [2, 6], 1e-8)
        assert 0 <= fit.objective < 1e-15


@pytest.mark.parametrize("dist", ["exponential", "weibull", "lognormal", "loglogistic"])
def test_maximum_likelihood_exists_unless_a_linear_programme_separates(dist):
    from scipy.optimize import linprog

    rng = np.random.default_rng(3)
    stress, time = rng.integers(0, 4, (9, 2)), np.exp(rng.uniform(0, 4, 9))
    design, tables = (
        osf.Design(stress=stress, time=time, tested=2),
        rng.choice([0, 0, 1, 2, 2], (150, 9)),
    )
    x = np.column_stack([np.ones(9), stress, *[np.log(time)] * (dist != "exponential")])
    verdicts = set()
    for failed in tables:
        rows = np.vstack([x[failed > 0], -x[failed < 2]])
        separated = (
            linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1)).fun < -1e-7
        )
        try:
            osf.fit(design.with_failed(failed), dist=dist)
            message = ""
        except osf.NoEstimateError as error:
            message = str(error)
        assert separated == (message != "" and "falls" not in message)
        verdicts.add(separated)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("dist", "stress", "time", "tested", "failed"),
    [
        # A heavy cell in the upper tail is given up after a short move.
        ("exponential", [1, 1, 2, 2, 3, 3], [1, 6.7] * 3, [800, 800, 200, 200, 200, 200],
         [752, 800, 112, 197, 23, 97]),
        # A steep minimum passes through three cells that are almost in line.
        ("weibull", [3.422, 3.422, 2.229, 2.229, 1.055, 1.055], [2, 1, 2, 4, 1, 4],
         [450, 450, 300, 150, 300, 300], [426, 325, 157, 141, 42, 214]),
    ],
)  # fmt: skip
def test_tables_bred_to_pass_the_shortcuts(dist, stress, time, tested, failed):
    design = osf.Design(stress=stress, time=time, tested=tested)
    tables = np.clip(failed + np.random.default_rng(0).integers(-2, 3, (100, 6)), 0, tested)
    assert not searches(design, tables, 1, dist=dist)[0].any()
    assert oracle.fault(design.with_failed(tables[0]), 1, dist) is None


@pytest.mark.parametrize(
    ("seed", "index"),
    [(0, i) for i in (154, 218, 499, 576, 719, 1504, 1573, 2185, 3348, 3592, 4147, 4578, 5304)]
    + [(0, 5465), (1, 677), (1, 1780)],
)
def test_trials_that_beat_weaker_searches(seed, index):
    _, design, dist, beta, tables = trials.trial(seed, index)
    wrong, hard, default = searches(design, tables, beta, dist=dist)
    assert hard.any()
    assert not wrong.any()
    row = np.argmax(hard & default.ok)
    if default.ok[row]:
        alone = osf.fit(design.with_failed(tables[row]), beta, dist=dist)
        assert alone.params.tolist() == default.params[row].tolist()


def test_a_local_search_stops_early_and_says_so():
    data = osf.Data(
        stress=[3.422, 3.422, 2.229, 2.229, 1.055, 1.055], time=[2, 1, 2, 4, 1, 4],
        tested=[450, 450, 300, 150, 300, 300], failed=[428, 326, 157, 140, 41, 212],
    )  # fmt: skip
    local, best = (osf.fit(data, 1, dist="weibull", search=x) for x in ("local", "global"))
    assert local.objective > best.objective
    assert (local.search, best.search) == ("local", "global")
    with pytest.raises(osf.NoEstimateError, match="separated"):
        osf.fit(osf.Data(stress=[1, 2], time=1, tested=9, failed=[0, 9]), 1, search="local")


@pytest.mark.parametrize("index", range(8))
def test_other_models_against_many_starts(index):
    data, beta, model = multistart.trial(0, index)
    assert multistart.fault(data, beta, starts=6, **model) is None

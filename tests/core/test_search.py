"""The answer is the global minimiser, or that there is none."""

import dataclasses
import pickle

import multistart
import numpy as np
import oracle
import pytest
import trials
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from shortcuts import disagree, searches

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
        (1, [1, 1, 2, 2, 3, 3], [1, 6.7] * 3, [800, 800, 200, 200, 200, 200],
         [752, 800, 112, 197, 23, 97]),  # a heavy cell in the upper tail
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
    rng = np.random.default_rng(3)
    stress, time = rng.integers(0, 4, (9, 2)), np.exp(rng.uniform(0, 4, 9))
    design, tables = (
        osf.Design(stress=stress, time=time, tested=2),
        rng.choice([0, 0, 1, 2, 2], (150, 9)),
    )
    x = np.column_stack([np.ones(9), stress])
    if dist != "exponential":
        x = np.column_stack([x, np.log(time)])
    verdicts = set()
    for failed in tables:
        rows = np.vstack([x[failed > 0], -x[failed < 2]])
        best = linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
        separated = best.fun < -1e-7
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
        # The better minimum is only a fortieth lower.
        ("exponential", [1.89, 1.89, 2.7, 2.7, 3.56, 3.56], [6.92, 1.33] * 3, [200] * 6,
         [53, 200, 79, 12, 104, 27]),
        # A steep minimum passes through three cells that are almost in line.
        ("weibull", [3.422, 3.422, 2.229, 2.229, 1.055, 1.055], [2, 1, 2, 4, 1, 4],
         [450, 450, 300, 150, 300, 300], [426, 325, 157, 141, 42, 214]),
    ],
)  # fmt: skip
def test_tables_bred_to_pass_the_shortcuts(dist, stress, time, tested, failed):
    design = osf.Design(stress=stress, time=time, tested=tested)
    changes = np.random.default_rng(0).integers(-2, 3, (100, len(failed)))
    tables = np.clip(failed + changes, 0, tested)
    wrong, hard, _ = searches(design, tables, 1, dist=dist)
    assert hard.sum() >= 5
    assert not wrong.any()
    assert oracle.fault(design.with_failed(tables[np.argmax(hard)]), 1, dist) is None


@pytest.mark.parametrize("index", range(14))
def test_random_wild_tables_get_the_same_answers_alone_and_from_the_exhaustive_search(index):
    _, design, dist, beta, tables = trials.trial(0, index, 0.3)
    wrong, _, batch = searches(design, tables, beta, dist=dist)
    assert not wrong.any()
    for row in np.flatnonzero(batch.ok):
        alone = osf.fit(design.with_failed(tables[row]), beta, dist=dist)
        assert alone.params.tolist() == batch.params[row].tolist()


@pytest.mark.parametrize("beta", [0.5, 1])
def test_single_devices_get_an_estimate_only_below_every_limit(beta):
    """The design has too many planes to sweep, so the best must be found near the curve."""
    rng = np.random.default_rng(5)
    stress, time = rng.normal(size=(60, 2)), rng.uniform(1, 20, 60)
    x = np.column_stack([np.ones(60), stress, np.log(time)])
    tables = rng.binomial(1, -np.expm1(-np.exp(x @ [-6, 0.5, 0.5, 2.5])), (40, 60))
    limits = oracle.fewest_wrong(x, tables) * (1 + 1 / beta) / 60
    design = osf.Design(stress=stress, time=time, tested=1)
    batch, local = (
        osf.fit_batch(design, tables, beta, dist="weibull", search=s) for s in ("global", "local")
    )
    assert batch.ok.any()
    assert (local.ok & ~batch.ok).any()
    for row, limit in enumerate(limits):
        if batch.ok[row]:
            alone = osf.fit(design.with_failed(tables[row]), beta, dist="weibull")
            assert alone.objective < limit
            assert alone.params.tolist() == batch.params[row].tolist()
        elif local.ok[row]:
            assert local[row].objective > limit - 1e-9


@pytest.mark.parametrize("cells", [300, 800, 2000, 5000])
@pytest.mark.parametrize(("flips", "steepness"), [(2, 400), (2, 4000), (6, 60)])
def test_a_held_shape_is_the_exponential_in_any_order(cells, flips, steepness):
    rng = np.random.default_rng(cells)
    stress = rng.uniform(0, 1, cells)
    hazard = np.exp(np.minimum(steepness * (stress - 0.6), 5))
    failed = rng.binomial(1, -np.expm1(-hazard), (6, cells))
    for table in failed:
        table[rng.choice(cells, flips, replace=False)] ^= 1
    plain = osf.fit_batch(osf.Design(stress=stress, time=1, tested=1), failed, 1)
    for row, table in enumerate(failed):
        wrong = np.cumsum(table[np.argsort(stress)] * 2 - 1)  # below each cut, less a constant
        limit = 2 * (cells - table.sum() + min(0, wrong.min())) / cells
        if plain.ok[row]:
            assert plain[row].objective < limit
    for order in (np.arange(cells), np.argsort(stress), rng.permutation(cells)):
        design = osf.Design(stress=stress[order], time=1, tested=1)
        held = osf.fit_batch(design, failed[:, order], 1, dist="weibull", fixed={"shape": 1})
        assert held.status.tolist() == plain.status.tolist()
        assert_allclose(held.params[:, 1], plain.params[:, 1], 1e-5)


@pytest.mark.parametrize("index", [i for i in range(49) if i % 7 in (0, 2, 6)])
def test_restricted_designs_and_other_models(index):
    name, design, model, beta, tables = trials.other_trial(2, index, 0.03)
    wrong, hard, _ = searches(design, tables, beta, **model)
    assert not wrong.any()
    if name.startswith("held") and len(design) <= 16:
        assert oracle.fault(design.with_failed(tables[np.argmax(hard)]), beta, **model) is None


def test_the_exhaustive_search_is_public(devices):
    usual, full = (osf.fit(devices, 0.5, search=x) for x in ("global", "exhaustive"))
    assert full.search == pickle.loads(pickle.dumps(full)).search == "exhaustive"
    assert full.params.tolist() == usual.params.tolist()
    assert full.bootstrap(20, search="exhaustive").search == "exhaustive"


def test_answers_without_a_standard_error_can_disagree(design):
    batch = osf.fit_batch(design, osf.simulate(design, [0.004, 0.05], 2, seed=0))
    blind = dataclasses.replace(batch, se=batch.se * np.nan)
    moved = dataclasses.replace(blind, params=batch.params * [[1, 1], [1, 1.01]])
    assert disagree(blind, moved).tolist() == [False, True]
    overflowed = dataclasses.replace(blind, params=batch.params * np.inf)
    assert not disagree(overflowed, overflowed).any()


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

"""Cells whose devices were known to work at an earlier age."""

import json
from pathlib import Path

import exact
import multistart
import numpy as np
import pytest
import trials
from memo import once
from numpy.testing import assert_allclose, assert_array_equal
from shortcuts import searches

import oneshot_fast as osf

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/readouts.json").read_text())
MODELS = [
    ({"dist": "exponential"}, [0.08, 0.3]),
    ({"dist": "weibull"}, [0.08, 0.3, 1.4]),
    ({"dist": "lognormal"}, [0.08, 0.3, 1.4]),
    ({"dist": "loglogistic"}, [0.08, 0.3, 1.4]),
    ({"dist": "gamma"}, [0.08, 0.3, 1.4]),
    ({"dist": "exponential", "duds": True}, [0.08, 0.3, 0.1]),
    ({"dist": "lognormal", "duds": True}, [0.08, 0.3, 1.4, 0.1]),
    ({"dist": "weibull", "duds": True, "shape_stress": True}, [0.08, 0.3, 1.4, -0.1, 0.1]),
]
VARYING_LOGNORMAL = {"dist": "lognormal", "shape_stress": True}, [0.08, 0.3, 1.4, -0.1]
# These tests hold the numbers at risk on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::oneshot_fast.ScheduleWarning")
PLAN = osf.Design.grid(stress=[0, 1, 2], start=[0, 1, 3, 9], time=[1, 3, 9, 20], tested=4000)


def published(case):
    return osf.Data(
        **{name: case[name] for name in ("stress", "start", "time", "tested", "failed")}
    )


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["file"])
def test_reference_fits(case):
    for each in case["fits"]:
        is_local = (case["file"], each["beta"]) == ("circuit_pack.csv", 1)
        model = {"dist": case["dist"], "relation": case["relation"]}
        fit = osf.fit(
            published(case), each["beta"], search="local" if is_local else "global", **model
        )
        assert (abs(fit.params - each["params"]) < 1e-6 * fit.se).all()
        assert_allclose(fit.se, each["se"], 1e-6)


def test_the_circuit_packs_have_a_lower_minimum_at_beta_1():
    """It follows the wear-out, and gives up the early failures."""
    case = REFERENCE[3]
    fit, data = osf.fit(published(case), 1, dist="weibull"), published(case | {"stress": 0})
    found, listed = (
        exact.general_objective(data, [rate, 0, shape], 1, "weibull")
        for rate, shape in (fit.params, case["fits"][2]["params"])
    )
    assert found < 0.86 * listed
    assert_allclose(fit.params, [1.65250188e-05, 2.52892557], 1e-6)


def check_derivatives(data, params, beta, model, tolerances):
    expected = exact.derivatives(
        lambda point: exact.general_objective(data, point, beta, **model), params, 100
    )
    functions = osf.objective, osf.gradient, osf.hessian
    for function, values, tolerance in zip(functions, expected, tolerances, strict=True):
        found = function(data, params, beta, **model)
        assert_allclose(found, values, 0, tolerance * np.abs(values).max())


@pytest.mark.parametrize(("beta", "contamination"), [(0.4, 0), (0, 0.05)])
@pytest.mark.parametrize(("model", "params"), MODELS)
def test_derivatives(model, params, beta, contamination):
    data = osf.Data(
        stress=[1, 2, 3, 4, 1], start=[0, 1, 3.9, 1e-3, 2], time=[1, 2, 4, 3, 5],
        tested=[5, 9, 20, 1, 30], failed=[1, 4, 11, 1, 2],
    )  # fmt: skip
    check_derivatives(data, params, beta, model | {"contamination": contamination}, [1e-12] * 3)


@pytest.mark.parametrize("length", [0.5, 1e-3, 4e-5, 1e-5, 1e-9, 1e-14])
@pytest.mark.parametrize("time", [1e-9, 3, 1e4])
@pytest.mark.parametrize(("model", "params"), MODELS[1:5])
def test_short_intervals_and_far_tails(model, params, time, length):
    """The Hessian of the shortest takes a third derivative from a difference."""
    data = osf.Data(stress=1, start=time * (1 - length), time=time, tested=10, failed=3)
    check_derivatives(data, params, 0, model, [1e-10, 1e-9, 1e-8 if length > 1e-6 else 1e-5])


@pytest.mark.parametrize("log_rate", [50, 360, 1e4, 1e10, 1e18])
@pytest.mark.parametrize("shape", [0.7, 1e5])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "gamma"])
def test_a_huge_rate_fails_every_late_device(dist, shape, log_rate):
    data = osf.Data(stress=1, start=[1e-9, 0.5], time=1, tested=10, failed=3)
    assert_allclose(osf.objective(data, [1, log_rate, shape], 1, dist=dist), 2 * 0.7**2, 1e-6)


@pytest.mark.parametrize(("model", "params"), MODELS)
def test_every_kind_of_work(model, params):
    tables = osf.simulate(PLAN, params, 11, seed=1, **model)
    batch, data = osf.fit_batch(PLAN, tables, 0.5, **model), PLAN.with_failed(tables[3])
    fit = osf.fit(data, 0.5, **model)
    assert_array_equal(fit.params, batch.params[3])
    assert (abs(fit.params - params) < 4 * fit.se).all()
    assert_allclose(osf.covariance(PLAN, fit.params, 0.5, **model), fit.cov, 1e-6)
    expected = exact.general_objective(data, fit.params.tolist(), 0.5, **model)
    assert_allclose(fit.objective, float(expected), 1e-8)
    for name, amount in [("reliability", [5]), ("quantile", [0.5]), ("mean_life", [])]:
        wald, profile = (getattr(fit, name)(*amount, 1, method=x) for x in ("wald", "profile"))
        assert_allclose(wald[2:], profile[2:], atol=0.4 * wald.se)
    gaps = fit.conf_int(method="profile") - fit.conf_int()
    assert abs(gaps / fit.se[:, None]).max() < 0.4
    assert not fit.cells().outlier.any()
    study = osf.study(PLAN, params, betas=0.5, replicates=300, seed=1, search="local", **model)
    assert_allclose(study.coverage, 0.95, atol=0.05)


@pytest.mark.parametrize("readouts", [3, 7, 16, 50])
@pytest.mark.parametrize(("model", "params"), [*MODELS, VARYING_LOGNORMAL])
def test_intervals_that_share_their_ends(model, params, readouts):
    """The chains end at many places in the lanes and the chunks. Reversed, they share nothing."""
    ages = np.geomspace(1, 20, readouts)
    plan = osf.Design.grid(stress=[0, 1, 2], start=[0, *ages[:-1]], time=ages, tested=4000)
    tables = osf.simulate(plan, params, 5, seed=3, **model)
    batch = osf.fit_batch(plan, tables, 0.5, **model)
    for failed, found in zip(tables, batch.params, strict=True):
        assert_array_equal(osf.fit(plan.with_failed(failed), 0.5, **model).params, found)
    columns = {name: getattr(plan, name)[::-1] for name in ("stress", "start", "time", "tested")}
    backwards = osf.fit_batch(osf.Design(**columns), tables[:, ::-1], 0.5, **model)
    assert batch.ok.all()
    assert (abs(backwards.params - batch.params) < 1e-6 * batch.se).all()


@pytest.mark.parametrize(("model", "params"), MODELS)
def test_each_group_is_its_own_fit_whether_or_not_it_starts_late(model, params):
    fresh = osf.Design(stress=PLAN.stress, time=PLAN.time, tested=PLAN.tested)
    each = [x.with_failed(osf.simulate(x, params, 1, seed=2, **model)[0]) for x in (fresh, PLAN)]
    names = "stress", "start", "time", "tested", "failed"
    both = osf.Data(**{x: np.concatenate([getattr(data, x) for data in each]) for x in names})
    batch = osf.fit_groups(both, np.repeat([1, 0], len(PLAN)), 0.3, **model)
    assert_array_equal(batch.params[::-1], [osf.fit(data, 0.3, **model).params for data in each])


def test_starts_of_0_change_nothing(devices):
    cells = {name: getattr(devices, name) for name in ("stress", "time", "tested", "failed")}
    assert osf.Data(**cells, start=np.zeros(9)) == devices != osf.Data(**cells, start=1)


def test_an_exponential_interval_is_a_fresh_cell_of_its_length():
    late = osf.Design.grid(stress=[0, 1], start=[0, 1, 3], time=[1, 3, 9], tested=300)
    fresh = osf.Design(stress=late.stress, time=late.time - late.start, tested=300)
    failed = osf.simulate(late, [[0.05, 0.3], [0.02, 0.6]], 1, seed=1)[0]
    for fit in (
        lambda plan: osf.fit(plan.with_failed(failed.sum(axis=1)), 0.5),
        lambda plan: osf.fit_competing(plan, failed, 0.5),
    ):
        assert_array_equal(fit(late).cov, fit(fresh).cov)


@pytest.mark.parametrize("fixed", [{"shape": 1.7}, {"alpha0": 0.07}, {"alpha1": 0.4}])
@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_held_parameters(dist, fixed):
    data = PLAN.with_failed(osf.simulate(PLAN, [0.08, 0.3, 1.4], 1, seed=1, dist=dist)[0])
    fit = osf.fit(data, 0.5, dist=dist, fixed=fixed)
    is_free = np.array([name not in fixed for name in fit.names])
    slopes = osf.gradient(data, fit.params, 0.5, dist=dist) * fit.params
    assert (abs(slopes[is_free]) < 1e-7 * abs(slopes[~is_free])).all()


def test_intervals_that_end_together_show_a_shape():
    data = osf.Data(start=[0, 1], time=2, tested=100, failed=[50, 40])
    assert_allclose(osf.fit(data, dist="weibull").cells().fitted, [0.5, 0.4], 1e-8)


def test_a_table_too_large_for_the_lanes():
    rng = np.random.default_rng(7)
    start = rng.uniform(0, 9, 5000) * (rng.random(5000) < 0.7)
    plan = osf.Design(start=start, time=start + 2, stress=rng.normal(size=5000), tested=5)
    failed = osf.simulate(plan, [0.08, 0.3, 1.4], 1, seed=1, dist="weibull")[0]
    fit = osf.fit(plan.with_failed(failed), 0.5, dist="weibull")
    assert (abs(fit.params - [0.08, 0.3, 1.4]) < 4 * fit.se).all()


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "gamma"])
@pytest.mark.parametrize("beta", [0, 0.5])
def test_no_late_failure_leaves_no_shape(dist, beta):
    data = osf.Data(start=[0, 1, 2], time=[1, 2, 4], tested=[50, 45, 45], failed=[5, 0, 0])
    with pytest.raises(osf.NoEstimateError, match="falls faster"):
        osf.fit(data, beta, dist=dist)
    assert 0.75 < osf.reliability_bound(data, 4, dist=dist) < 0.9


@pytest.mark.parametrize("start", [2.4, 2.47, 2.5])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_one_failure_at_the_last_read_out_gives_no_estimate(dist, start):
    """The log-logistic nears its exact fit too slowly for a run to end."""
    sizes = [[4, 4], [4, 3]]
    plan = osf.Design.grid(stress=[0, 1], start=[0, start], time=[0.2, 2.65], tested=sizes)
    for beta in (0, 0.5, 0.8):
        assert osf.fit_batch(plan, [[0, 0, 0, 1]], beta, dist=dist).status == osf.Status.NO_ESTIMATE


def test_a_gamma_rate_that_runs_off_cannot_spare_the_late_cells():
    """Or the first stress level would seem to be fitted exactly, and there would be no estimate."""
    data = osf.Data(
        stress=[1.97, 1.97, 0.6, 0.6], start=[0, 1.47, 0, 2.62], time=[1.47, 1.94, 2.62, 5.74],
        tested=[208, 132, 230, 201], failed=[208, 21, 162, 107],
    )  # fmt: skip
    fit = osf.fit(data, 1, dist="gamma", search="exhaustive")
    assert_allclose(fit.objective, multistart.lowest(data, 1.0, 8, dist="gamma"), 1e-6)


def test_cells_on_a_plane_of_time_can_hold_the_shape():
    """As fresh cells they would be separated."""
    data = osf.Data(start=[0, 0, 1], time=[1, 2, 2], tested=[2, 30, 30], failed=[0, 18, 6])
    assert osf.fit(data, dist="weibull").params[1] < 2
    assert multistart.fault(data, 0.0, starts=5, dist="weibull") is None


lowest = once(multistart.lowest)


@pytest.mark.parametrize("index", [0, 1, 2, 3, 4, 5, 8, 10, 18, 12, 13, 14])
def test_wild_tables(index):
    plan, model, beta, tables = trials.readout_trial(11, index, 60)
    wrong, hard, batch = searches(plan, tables, beta, **model)
    assert not wrong.any()
    if batch.ok.any():
        row = np.flatnonzero(batch.ok)[np.argmax(hard[batch.ok])]  # a hard one, if there is any
        data = plan.with_failed(tables[row])
        assert batch[row].objective <= lowest(data, beta, 8, **model) * (1 + 1e-6) + 1e-9


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ([0, -1], "start must be zero or positive, but cell 1 has -1"),
        ([0, 2], "start must be before time, but cell 1 has start 2 and time 2"),
        ([np.nan, 1], "start must be finite .* cell 0"),
        ([0, 1, 1], "start has 3"),
    ],
)
def test_bad_starts(start, words):
    with pytest.raises(ValueError, match=words):
        osf.Design(start=start, time=[1, 2], tested=5)


def test_options_that_cannot_work_are_refused_by_name():
    screened = osf.Data(start=1, time=[2, 4, 8], tested=50, failed=[2, 5, 14])
    with pytest.raises(ValueError, match="duds cannot be estimated"):
        osf.fit(screened, duds=True)
    held = osf.fit(screened, duds=True, fixed={"duds": 0.1})
    assert_allclose(held.params[0], osf.fit(screened).params[0], 1e-7)
    unaged = osf.Data(start=1, time=2, stress=[0, 1, 2], tested=50, failed=[2, 5, 14])
    with pytest.raises(ValueError, match=r"cell 0 has failures at dose 0 .* no duds"):
        osf.fit(unaged, relation="power")

"""Distributions, stresses and relations, and the faults that users of other tools report."""

import exact
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import oneshot_fast as osf

every_dist = pytest.mark.parametrize("dist", exact.DISTS)


def with_shape(params, dist, shape=1.6):
    return list(params) if dist == "exponential" else [*params, shape]


@every_dist
@pytest.mark.parametrize(("stresses", "cells"), [(0, 11), (1, 11), (3, 40), (16, 120), (32, 600)])
def test_maximum_likelihood_matches_statsmodels(dist, stresses, cells):
    rng = np.random.default_rng(stresses)
    stress, time = rng.normal(size=(cells, stresses)), rng.uniform(1, 9, cells)
    design = osf.Design(stress=stress, time=time, tested=rng.integers(5, 60, cells))
    truth = with_shape([0.15, *rng.normal(0, 0.1, stresses)], dist)
    data = design.with_failed(osf.simulate(design, truth, 1, seed=0, dist=dist)[0])
    fit, free = osf.fit(data, dist=dist), dist != "exponential"
    glm = sm.GLM(
        np.column_stack([data.failed, data.tested - data.failed]),
        np.column_stack(
            [np.ones(cells), stress, np.log(time)] if free else [np.ones(cells), stress]
        ),
        sm.families.Binomial(getattr(sm.families.links, exact.IN_OTHER_TOOLS[dist].link)()),
        offset=None if free else np.log(time),
    ).fit(tol=1e-13, tol_criterion="params")
    expected = glm.params / (glm.params[-1] if free else 1)
    expected[0] = np.exp(expected[0])
    if free:
        expected[-1] = glm.params[-1]
    assert (abs(fit.params - expected) < 1e-7 * fit.se).all()
    assert_allclose(fit.se[-1] / (1 if free or stresses else fit.params[0]), glm.bse[-1], 1e-6)
    assert_allclose([fit.log_likelihood, fit.aic], [glm.llf, glm.aic], 1e-9)
    assert_allclose(fit.cells().residual, glm.resid_deviance, atol=1e-6)
    assert_allclose(fit.goodness_of_fit("chi-square").statistic, glm.pearson_chi2, 1e-6)
    cooks = glm.get_influence(observed=False).cooks_distance[0]
    assert_allclose(fit.cells().influence, cooks, 1e-4, 1e-9)
    robust = osf.fit(data, 0.5, dist=dist)
    assert robust.objective <= osf.objective(data, fit.params, 0.5, dist=dist)


@every_dist
@pytest.mark.parametrize("weights", ["size", "equal"])
def test_sandwich_matches_simulated_variance(design, dist, weights):
    plan, options = (
        design.with_tested(np.tile([3000, 9000, 40_000], 3)),
        {"dist": dist, "weights": weights},
    )
    truth = with_shape([0.004, 0.05], dist)
    batch = osf.fit_batch(
        plan, osf.simulate(plan, truth, 40_000, seed=1, **options), 0.7, **options
    )
    predicted = osf.covariance(plan, truth, 0.7, **options)
    scale = np.sqrt(np.outer(predicted.diagonal(), predicted.diagonal()))
    assert abs((np.cov(batch.params.T) - predicted) / scale).max() < 4 * np.sqrt(2 / 40_000)


def test_relations(devices):
    def refit(stress, **options):
        data = osf.Data(stress=stress, time=devices.time, tested=10, failed=devices.failed)
        return osf.fit(data, 0.3, **options)

    kelvin = devices.stress + 273.15
    celsius = osf.fit(devices, 0.3, relation="arrhenius")
    assert_allclose(refit(kelvin, relation="arrhenius_kelvin").params, celsius.params, 1e-6)
    assert_allclose(-refit(1 / kelvin).params[1] * 8.617333262e-5, celsius.params[1], 1e-7)
    assert_allclose(refit(kelvin).params[1], osf.fit(devices, 0.3).params[1], 1e-7)
    factor = np.exp(celsius.params[1] / 8.617333262e-5 * (1 / 298.15 - 1 / 328.15))
    assert_allclose(celsius.acceleration_factor(55, 25).value, factor, 1e-9)
    assert "activation energy" in celsius.summary()
    power = osf.fit(devices, 0.3, relation="power")
    assert_allclose(power.params, refit(np.log(devices.stress)).params, 1e-7)
    assert_allclose(power.acceleration_factor(50, 25).value, 2 ** power.params[1])
    assert power.acceleration_factor(25, 25) == (1, 0, 1, 1)


def test_named_stresses(devices):
    stress = {"temperature": devices.stress, "volts": [1, 2, 3, 3, 1, 2, 2, 3, 1]}
    data = osf.Data(stress=stress, time=devices.time, tested=10, failed=devices.failed)
    fit = osf.fit(data, relation={"temperature": "arrhenius"}, dist="lognormal")
    assert fit.names == ("alpha0", "temperature", "volts", "shape")
    assert_allclose(
        osf.fit(data, relation=["arrhenius", "linear"], dist="lognormal").params, fit.params
    )
    by_name = fit.reliability(10, {"volts": [1, 2], "temperature": 25})
    assert_allclose(by_name, fit.reliability(10, [[25, 1], [25, 2]]))
    assert "sigma" in fit.summary()
    for wrong in (25, {"volts": 1}, None):
        with pytest.raises(ValueError, match="temperature, volts"):
            fit.mean_life(wrong)


@every_dist
def test_predictions_match_scipy_and_the_delta_method(devices, dist):
    fit = osf.fit(devices, 0.4, dist=dist)

    def quantities(params):
        scale, k = 1 / (params[0] * np.exp(params[1] * 25)), params[-1]
        life = exact.IN_OTHER_TOOLS[dist].lifetimes(k, scale)
        return np.array([life.sf(12), life.ppf(0.1), life.mean(), np.exp(params[1] * 20)])

    found = [
        fit.reliability(12, 25), fit.quantile(0.1, 25), fit.mean_life(25),
        fit.acceleration_factor(45, 25),
    ]  # fmt: skip
    steps = np.diag(fit.params * 1e-6)
    slopes = np.array([quantities(fit.params + h) - quantities(fit.params - h) for h in steps]).T
    slopes /= 2 * steps.diagonal()
    assert_allclose([each.value for each in found], quantities(fit.params), 1e-9)
    assert_allclose(
        [each.se for each in found], np.sqrt((slopes @ fit.cov @ slopes.T).diagonal()), 1e-6
    )
    assert all(0 < each.lower < each.value < each.upper for each in found)


def test_an_infinite_mean_is_said_to_be_infinite():
    fit = osf.fit(osf.Data(time=[1, 10, 100], tested=50, failed=[10, 20, 35]), dist="loglogistic")
    assert fit.params[-1] < 1
    assert fit.mean_life().value == np.inf


@every_dist
@pytest.mark.parametrize("beta", [0, 0.5])
def test_times_that_span_decades_need_no_starting_values(dist, beta):
    design = osf.Design(time=10.0 ** np.arange(-9, 9.5, 0.5), tested=2000)
    truth = with_shape([3e-2], dist, 0.4)
    fit = osf.fit(
        design.with_failed(osf.simulate(design, truth, 1, seed=1, dist=dist)[0]), beta, dist=dist
    )
    assert (abs(fit.params - truth) < 4 * fit.se).all()


def test_a_failure_far_up_the_hazard_wall():
    data = osf.Data(time=[1e-9, 1, 1e9], tested=10, failed=[5, 5, 9])
    fit = osf.fit(data)
    assert abs(osf.gradient(data, fit.params)[0] * fit.params[0]) < 1e-9


@every_dist
def test_a_large_uncentred_stress(devices, dist):
    data = osf.Data(
        stress=devices.stress + 1e5, time=devices.time, tested=10, failed=devices.failed
    )
    fit, plain = osf.fit(data, 0.5, dist=dist), osf.fit(devices, 0.5, dist=dist)
    assert_allclose([fit.params[1:], fit.se[1:]], [plain.params[1:], plain.se[1:]], 1e-7)
    assert_allclose(fit.log_alpha0.value, np.log(plain.params[0]) - 1e5 * plain.params[1], 1e-8)
    assert "beyond the range" in fit.summary()
    with pytest.raises(ValueError, match="shift the stress"):
        fit.z_test("alpha0", 1)


@every_dist
@pytest.mark.parametrize("beta", [0, 1])
def test_a_fitted_probability_of_one_gives_no_nan(dist, beta):
    data = osf.Data(time=[1, 2, 3, 4, 1e12], tested=30, failed=[3, 11, 19, 27, 30])
    fit = osf.fit(data, beta, dist=dist)
    cells = fit.cells()
    assert cells.fitted[-1] == 1
    assert np.isfinite([cells.residual, cells.influence, cells.weight, cells.pvalue]).all()
    assert np.isfinite([fit.log_likelihood, fit.bic, fit.goodness_of_fit().pvalue]).all()


@every_dist
def test_bounds_stay_in_range_with_few_failures(dist):
    fit = osf.fit(
        osf.Data(time=[2, 5, 9, 14], tested=[900, 700, 300, 40], failed=[0, 1, 1, 1]), dist=dist
    )
    estimate = fit.reliability([0, 1e-3, 10, 1e3, 1e9], confidence=0.999)
    assert (
        np.diff([np.zeros(5), estimate.lower, estimate.value, estimate.upper, np.ones(5)], axis=0)
        >= 0
    ).all()
    assert (fit.conf_int(0.999) > 0).all()


def test_no_coefficients_without_convergence(devices):
    class Stuck:
        def fit(self, failed, beta):
            return osf.Status.NOT_CONVERGED, 300, np.full(18, np.nan)

    osf.fit(devices)._model._plan = Stuck()
    with pytest.raises(osf.ConvergenceError):
        osf.fit(devices, 0.5)

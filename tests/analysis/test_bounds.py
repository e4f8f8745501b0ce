"""Restricted fits, and the tests, bounds and shelf lives that rest on them."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import oneshot_fast as osf

DISTS = ["exponential", "weibull", "lognormal", "loglogistic", "gamma"]


def test_fixed_and_lr_test_against_statsmodels(devices):
    def glm(x, offset):
        counts = np.column_stack([devices.failed, devices.tested - devices.failed])
        family = sm.families.Binomial(sm.families.links.CLogLog())
        return sm.GLM(counts, x, family, offset=offset).fit(tol=1e-13)

    x, log_time = sm.add_constant(devices.stress), np.log(devices.time)
    held, free = glm(x, 2 * log_time), glm(np.column_stack([x, log_time]), None)
    fit = osf.fit(devices, dist="weibull", fixed={"shape": 2})
    assert_allclose(fit.params, [np.exp(held.params[0] / 2), held.params[1] / 2, 2], 1e-6)
    assert_allclose(fit.se[1:], [held.bse[1] / 2, 0], 1e-6)
    test = osf.fit(devices, dist="weibull").lr_test("shape", 2)
    assert_allclose(test.statistic, held.deviance - free.deviance, 1e-7)


@pytest.mark.parametrize("beta", [0, 0.5])
@pytest.mark.parametrize("dist", DISTS)
def test_profile_bounds_invert_the_test(devices, dist, beta):
    fit = osf.fit(devices, beta, dist=dist)
    for end in fit.conf_int(0.9, method="profile")[1]:
        assert_allclose(fit.lr_test("alpha1", end).pvalue, 0.1, 1e-4)


@pytest.mark.parametrize("method", ["wald", "profile", "calibrated"])
@pytest.mark.parametrize("dist", DISTS[:4])
def test_shelf_life_agrees_with_the_bound(devices, dist, method):
    fit = osf.fit(devices, dist=dist)
    age = fit.shelf_life(0.8, 30, method=method)
    lower = fit.reliability(age, 30, 0.9, "lower", method=method).lower
    assert_allclose(lower, 0.8, atol=2e-3 if method == "calibrated" else 1e-6)


def test_no_bound_is_not_the_end_of_a_search():
    fit = osf.fit(osf.Data(time=[1, 2, 3], tested=10, failed=[2, 3, 3]), dist="weibull")
    assert fit.quantile(0.9, method="profile").upper == np.inf
    assert fit.conf_int(method="profile")[1, 0] == 0


@pytest.mark.parametrize("failed", [0, 1, 17])
def test_one_cell_is_clopper_and_pearson(failed):
    bound = osf.reliability_bound(osf.Data(time=3, tested=50, failed=failed), 3)
    assert_allclose(bound, stats.beta.ppf(0.1, 50 - failed, failed + 1), 1e-9)


def test_the_exact_bound_over_several_cells():
    time = np.array([1, 5, 10])

    def at_most_one(rate):
        return np.exp(-100 * rate * time.sum()) * (1 + 100 * np.expm1(rate * time).sum()) - 0.1

    bound = osf.reliability_bound(osf.Data(time=time, tested=100, failed=[0, 0, 1]), 7)
    assert_allclose(bound, np.exp(-7 * optimize.brentq(at_most_one, 0, 0.1, xtol=1e-15)), 1e-9)


@pytest.mark.parametrize("failed", [[0, 0, 0], [0, 0, 1]])
def test_a_free_shape_gives_no_bound_beyond_the_test(failed):
    data = osf.Data(time=[1, 5, 10], tested=100, failed=failed)
    exact = stats.beta.ppf(0.1, 100 - failed[-1], failed[-1] + 1)
    assert_allclose(osf.reliability_bound(data, 10, dist="weibull"), exact, atol=0.006)
    with pytest.raises(osf.NoEstimateError, match="hold shape"):
        osf.reliability_bound(data, 15, dist="weibull")


@pytest.mark.parametrize("failures", [0, 1, 5])
def test_a_demonstration_is_the_smallest_that_shows_it(failures):
    size = osf.demonstration_size(0.99, 0.9, failures=failures)
    assert stats.binom.cdf(failures, size, 0.01) <= 0.1 < stats.binom.cdf(failures, size - 1, 0.01)


def test_cells_hold_their_level_on_an_uneven_design():
    design = osf.Design(time=[2, 60, 150], tested=[4000, 15, 15])
    tables = osf.simulate(design, [0.005], 500, seed=1)
    assert np.mean([osf.fit(design.with_failed(x), 1).cells().outlier.any() for x in tables]) < 0.06


def test_lots_hold_their_level():
    design = osf.Design.grid(stress=[35, 45, 55] * 4, time=[10, 20], tested=20)
    labels, tables = np.arange(24) // 6, osf.simulate(design, [0.001, 0.05], 300, seed=1)
    assert np.mean([osf.fit(design.with_failed(x)).lots(labels).flag.any() for x in tables]) < 0.06


def test_a_log_logistic_mean_has_a_finite_lower_bound(design):
    mean, held = np.pi / 1.2 / np.sin(np.pi / 1.2) / (0.004 * np.exp(1.25)), []
    for failed in osf.simulate(design, [0.004, 0.05, 1.2], 300, seed=1, dist="loglogistic"):
        fit = osf.fit(design.with_failed(failed), dist="loglogistic")
        held.append(fit.mean_life(25, side="lower").lower)
    assert np.isfinite(held).all()
    assert np.mean(np.array(held) <= mean) >= 0.92


def test_a_bad_cell_does_not_choose_the_distribution(root):
    data = osf.read(root / "examples/igniters.csv")
    found = osf.compare_distributions(data, 1, relation="arrhenius").criterion
    assert found["weibull"] < found["exponential"]

"""Competing risks."""

import exact
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import oneshot_fast as osf

TRUTH = np.array([[0.004, 0.03], [0.002, 0.04], [0.01, -0.01]])


@pytest.mark.parametrize("beta", [0, 1e-12, 0.5])
def test_the_estimate_is_stationary_in_mpmath(design, beta):
    failed = osf.simulate(design, TRUTH, 1, seed=2)[0]
    fit = osf.fit_competing(design, failed, beta)

    def objective(flat):
        total = 0
        for w, t, counts in zip(design.stress, design.time, failed.tolist(), strict=True):
            rates = [flat[2 * r] * mp.exp(flat[2 * r + 1] * w) for r in range(3)]
            alive = mp.exp(-sum(rates) * t)
            chances = [alive, *(rate / sum(rates) * (1 - alive) for rate in rates)]
            for n, chance in zip([20 - sum(counts), *counts], chances, strict=True):
                total += exact.part(mp.mpf(n) / 20, chance, mp.mpf(beta)) / 9
        return total

    value, gradient, hessian = exact.derivatives(objective, fit.params.ravel(), 80)
    assert_allclose(fit.objective, value, 1e-9)
    assert (abs(np.linalg.solve(hessian, gradient)) < 1e-7 * fit.se.ravel()).all()


def test_one_cause_is_the_ordinary_model(devices):
    one, plain = (
        osf.fit_competing(devices.design, devices.failed[:, None], 0.5),
        osf.fit(devices, 0.5),
    )
    assert_allclose([one.params[0], *one.cov], [plain.params, *plain.cov], 1e-7)
    assert_allclose(one.conf_int()[0], plain.conf_int(), 1e-7)
    assert_allclose(one.mean_life(25), plain.mean_life(25), 1e-7)
    assert_allclose(one.reliability([0, 5], 25), plain.reliability([0, 5], 25), 1e-7)


@pytest.mark.parametrize("weights", ["size", "equal"])
def test_sandwich_matches_simulated_variance(design, weights):
    plan = design.with_tested(np.tile([2000, 9000, 30_000], 3))
    tables = osf.simulate(plan, TRUTH[:2], 1500, seed=1)
    fits = [osf.fit_competing(plan, failed, 0.6, weights=weights) for failed in tables]
    simulated = np.cov([fit.params.ravel() for fit in fits], rowvar=False)
    predicted = np.mean([fit.cov for fit in fits], axis=0)
    scale = np.sqrt(np.outer(predicted.diagonal(), predicted.diagonal()))
    assert abs((simulated - predicted) / scale).max() < 4 * np.sqrt(2 / 1500)


def test_lives_and_tests():
    design, failed = osf.datasets.ed01_competing()
    fit = osf.fit_competing(design, {"natural": failed[:, 0], "tumour": failed[:, 1]}, 0.3)
    rates = fit.params[:, 0] * np.exp(fit.params[:, 1])
    assert_allclose(fit.mean_life(1, cause="tumour").value, 1 / rates[1])
    slopes = (-np.column_stack([rates / fit.params[:, 0], rates]) / rates.sum() ** 2).ravel()
    assert_allclose(fit.mean_life(1)[:2], [1 / rates.sum(), np.sqrt(slopes @ fit.cov @ slopes)])
    z = fit.z_test({"tumour:alpha1": 1, "natural:alpha1": -1})
    assert_allclose(fit.wald_test([0, -1, 0, 1]).statistic, z.statistic**2)
    assert "tumour:alpha1" in fit.summary()
    assert fit.to_dict()["params"] == fit.params.tolist()


@pytest.mark.parametrize("beta", [0, 0.5])
@pytest.mark.parametrize(
    ("failed", "error", "words"),
    [
        ([[1, 0], [2, 0], [4, 0]], osf.NoEstimateError, "no device failed by cause2"),
        ([[1, 0], [2, 0], [4, 3]], osf.NoEstimateError, "cause2 are separated by stress"),
        ([[5, 5], [2, 8], [4, 6]], osf.NoEstimateError, "every device failed"),
        ([[5, 6], [2, 0], [4, 1]], ValueError, "cell 0 has 11"),
        ([1, 2, 3], ValueError, "shape"),
    ],
)
def test_refusals(failed, error, words, beta):
    with pytest.raises(error, match=words):
        osf.fit_competing(osf.Design(stress=[1, 2, 3], time=1, tested=10), failed, beta)


def test_a_cause_that_never_occurs_has_an_estimate_only_if_that_beats_a_rate_of_zero():
    plan = osf.Design.grid(stress=[0, 1, 2], time=[1, 2], tested=10)
    seen = np.array([0, 0, 3, 4, 4, 7])
    failed = np.column_stack([0 * seen, seen])
    fit, alone = osf.fit_competing(plan, failed, 1), osf.fit(plan.with_failed(seen), 1)
    rates = fit.params[:, 0] * np.exp(np.outer(plan.stress, fit.params[:, 1]))
    survival = np.exp(-rates.sum(axis=1) * plan.time)
    chances = np.column_stack([rates * ((1 - survival) / rates.sum(axis=1))[:, None], survival])
    squares = (chances - np.column_stack([failed, 10 - seen]) / 10) ** 2
    assert squares.sum(axis=1).mean() < alone.objective - 1e-7
    with pytest.raises(osf.NoEstimateError, match="cause1"):
        osf.fit_competing(plan, failed, 0)


def test_a_limit_that_all_causes_reach_together_is_found():
    plan = osf.Design.grid(stress=[1.41, 1.5, 2.92], time=[0.43, 0.47, 0.56], tested=3)
    failed = [[0, 0, 0]] * 4 + [[0, 1, 0], [0, 1, 0], [0, 2, 1], [1, 0, 1], [0, 0, 3]]
    with pytest.raises(osf.NoEstimateError):  # the best minimum is 0.126, and the limit 0.119
        osf.fit_competing(plan, failed, 0.8)


@pytest.mark.parametrize("search", ["global", "exhaustive"])
def test_a_limit_that_few_proposals_lead_to_is_found(search):
    stress = [
        -0.882, 2.216, 4.762, 0.544, 1.728, 2.939, 1.33, -0.134, -0.108, -1.239, 0.005, -0.54,
        -3.175, 0.494, -0.058, -0.486, -0.276, -0.26, -1.501, -0.456, -0.365, 0.992, 1.199, -0.692,
        -0.892, 0.908, -1.068, -0.449, -1.046, 0.626, -0.344, -0.874, -1.223, -0.202, 0.545, -0.25,
        -0.171, -3.047, 1.262, 3.722,
    ]  # fmt: skip
    time = [
        15.85, 3.76, 15.66, 25.45, 18.19, 1.42, 12.77, 25.27, 10.39, 21.44, 8.57, 17.11, 23.22,
        5.33, 8.78, 18.33, 20.42, 2.52, 27.69, 28.39, 13.46, 3.39, 28.48, 8.09, 20.73, 16.96, 12.45,
        2.08, 7.72, 15.61, 10.26, 6.62, 13.71, 20.98, 15.89, 2.77, 25.31, 23.84, 24.79, 13.03,
    ]  # fmt: skip
    design, failed = osf.Design(stress=stress, time=time, tested=1), np.zeros((40, 3), int)
    failed[[9, 32, 34], 0] = failed[[4, 11, 29, 39], 1] = 1
    assert osf.fit_competing(design, failed, 1.5, search="local").objective > 0.24
    with pytest.raises(osf.NoEstimateError):  # a limit is 2.6% below the first minimum
        osf.fit_competing(design, failed, 1.5, search=search)

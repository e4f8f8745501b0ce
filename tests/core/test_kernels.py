"""The objective and its derivatives against mpmath."""

import exact
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import oneshot_fast as osf

BETAS = [0, 1e-12, 1e-3, 0.5, 1, 3.5]


@pytest.mark.parametrize("dist", exact.DISTS)
@pytest.mark.parametrize("beta", BETAS)
def test_derivatives(dist, beta):
    data = osf.Data(
        stress=[[1, 5], [2, 3], [3, 9], [4, 1], [5, 2]],
        time=[1, 2, 4, 8, 3], tested=[5, 9, 20, 7, 1], failed=[0, 4, 11, 7, 1],
    )  # fmt: skip
    params = [0.08, 0.3, -0.05, 1.4][: 3 + (dist != "exponential")]
    value, gradient, hessian = exact.derivatives(
        lambda point: exact.objective(data, point, beta, dist), params, 100
    )
    assert_allclose(osf.objective(data, params, beta, dist=dist), value, 1e-13)
    assert_allclose(osf.gradient(data, params, beta, dist=dist), gradient, 1e-12)
    assert_allclose(osf.hessian(data, params, beta, dist=dist), hessian, 1e-11)
    equations = osf.estimating_equations(data, params, beta, dist=dist)
    assert_allclose(equations * (1 + beta), gradient, 1e-12)


@pytest.mark.parametrize("beta", [0, 1e-12, 0.5, 1])
@pytest.mark.parametrize("failed", [0, 3, 10])
@pytest.mark.parametrize("hazard", [1e-300, 1e-100, 1e-17, 1e-8, 2e-3, 4e-3, 40, 600, 1e30, 1e300])
def test_both_tails_of_the_exponential(beta, failed, hazard):
    data = osf.Data(stress=1, time=hazard, tested=10, failed=failed)
    value, gradient, hessian = exact.derivatives(
        lambda point: exact.objective(data, [1, *point], beta), [0], 1400
    )
    tolerance = {"rtol": 1e-10, "atol": 1e-305}
    assert_allclose(osf.objective(data, [1, 0], beta), value, **tolerance)
    assert_allclose(osf.gradient(data, [1, 0], beta)[1], gradient[0], **tolerance)
    assert_allclose(osf.hessian(data, [1, 0], beta)[1, 1], hessian[0][0], **tolerance)


@pytest.mark.parametrize("dist", ["lognormal", "loglogistic"])
@pytest.mark.parametrize("beta", [0, 0.01, 1])
@pytest.mark.parametrize("eta", [-690, -30, -8, -1e-3, 0.7, 5, 30, 690])
def test_both_tails_of_the_others(dist, beta, eta):
    data = osf.Data(stress=1, time=np.exp(eta), tested=10, failed=3)
    value, gradient, hessian = exact.derivatives(
        lambda point: exact.objective(data, [1, *point, 1], beta, dist), [0], 700
    )
    assert_allclose(osf.objective(data, [1, 0, 1], beta, dist=dist), value, 1e-12)
    assert_allclose(osf.gradient(data, [1, 0, 1], beta, dist=dist)[1], gradient[0], 1e-11, 1e-305)
    assert_allclose(
        osf.hessian(data, [1, 0, 1], beta, dist=dist)[1, 1], hessian[0][0], 1e-9, 1e-305
    )


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("miss", [1e-6, 1e-3, 0.02, 0.05])
def test_objective_keeps_its_digits_near_an_exact_fit(beta, miss):
    data, rate = osf.Data(time=1, tested=4, failed=1), np.log(4 / 3) * (1 + miss)
    with mp.workdps(80):
        expected = float(exact.objective(data, [mp.mpf(rate)], beta))
    assert_allclose(osf.objective(data, [rate], beta), expected, 2e-15 / miss + 1e-12)


def test_a_hazard_that_overflows_is_not_capped():
    data = osf.Data(time=1e300, tested=2, failed=1)
    assert osf.objective(data, [1e100], 0) == np.inf
    assert_allclose(osf.objective(data, [1e100], 1), 0.5)
    with pytest.raises(OverflowError):
        osf.gradient(data, [1e100], 0)


@pytest.mark.parametrize("beta", [0, 0.4, 1])
def test_the_papers_matrices(design, beta):
    params = [0.004, 0.05]
    hazard = params[0] * np.exp(params[1] * design.stress) * design.time
    f, s = -np.expm1(-hazard), np.exp(-hazard)
    rows = np.column_stack([np.full(9, 1 / params[0]), design.stress]).T * hazard * s
    j = rows * (f ** (beta - 1) + s ** (beta - 1)) @ rows.T
    k = rows * (f * s * (f ** (beta - 1) + s ** (beta - 1)) ** 2) @ rows.T
    bracket = f ** (2 * beta - 1) + s ** (2 * beta - 1) - (f**beta - s**beta) ** 2
    assert_allclose(rows * bracket @ rows.T, k, 1e-12)
    assert_allclose(osf.j_bar(design, params, beta), j, 1e-12)
    assert_allclose(osf.k_bar(design, params, beta), k, 1e-12)
    inverse = np.linalg.inv(j)
    assert_allclose(osf.covariance(design, params, beta), inverse @ k @ inverse / 20, 1e-10)


@pytest.mark.parametrize("dist", exact.DISTS)
def test_covariance_at_beta_zero_inverts_the_information(design, dist):
    plan = design.with_tested([5, 0, 9, 30, 2, 7, 1, 8, 4])
    params = [0.004, 0.05, 1.5][: 2 + (dist != "exponential")]
    information = osf.fisher_information(plan, params, dist=dist, weights="equal")
    assert_allclose(osf.covariance(plan, params, 0, dist=dist), np.linalg.inv(information), 1e-9)

"""The kernels of users' own models: their functions, derivatives, estimates and statuses."""

import mpmath as mp
import numpy as np
import outcomes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from outcomes import STEP_TRUTH, STRESS, TIME, both, intervals, step_model, with_survivors
from scipy import special

import oneshot_fast as osf
from oneshot_fast import Status, custom
from oneshot_fast._library.custom.tracing import record_function

WIDE = [-600, -30, -3, -0.3, -0.09, -1e-9, 1e-200, 1e-5, 0.11, 0.7, 4, 25, 600]
NEAR = [-35, -8, -1.5, -0.09, -1e-9, 1e-5, 0.11, 0.7, 4, 25]
POSITIVE = [1e-250, 1e-9, 0.03, 0.9, 1.3, 7, 13, 1e4, 1e150]


@pytest.mark.parametrize(
    ("function", "exact", "points"),
    [
        (np.exp, mp.exp, WIDE),
        (np.expm1, mp.expm1, WIDE),
        (np.log, mp.log, POSITIVE),
        (np.log1p, mp.log1p, [-0.999999, -0.4, -1e-12, *POSITIVE]),
        (np.sqrt, mp.sqrt, POSITIVE),
        (np.tanh, mp.tanh, NEAR),
        (np.sinh, mp.sinh, WIDE),
        (np.arctan, mp.atan, WIDE),
        (np.tan, mp.tan, NEAR),
        (special.expit, mp.sigmoid, NEAR),
        (special.log_expit, lambda x: -mp.log1p(mp.exp(-x)), NEAR),
        (special.ndtr, mp.ncdf, NEAR[:-1]),
        (special.log_ndtr, lambda x: mp.log(mp.ncdf(x)), [-300, *NEAR[:-1]]),
        (special.erf, mp.erf, NEAR[1:-1]),
        (special.erfc, mp.erfc, NEAR[1:]),
        (special.gammaln, mp.loggamma, POSITIVE[1:-1]),
        (lambda x: np.logaddexp(x, 0.7), lambda x: mp.log(mp.exp(x) + mp.exp(0.7)), NEAR),
        (lambda x: x**2.5, lambda x: x**2.5, POSITIVE[1:-1]),
        (lambda x: x**-3, lambda x: x**-3, NEAR),
        (lambda x: 3.0**x, lambda x: 3**x, NEAR),
        (lambda x: special.gammainc(x, 5), lambda x: mp.gammainc(x, 0, 5, True), [0.2, 4, 60]),
        (lambda x: special.gammaincc(3.5, x), lambda x: mp.gammainc(3.5, x, mp.inf, True), [1, 90]),
    ],
)
def test_functions_and_their_slopes_match_mpmath(function, exact, points):
    values, slopes = record_function(function, 1).with_slopes(np.array(points, float)[:, None])
    with mp.workdps(80):
        places = [mp.mpf(x) for x in points]
        assert_allclose(values[:, 0], [float(exact(x)) for x in places], 5e-13)
        expected = [float(mp.diff(exact, x, h=abs(x) * mp.mpf(1e-25))) for x in places]
    is_resolved = np.array(expected) != 0
    assert_allclose(slopes[is_resolved, 0, 0], np.array(expected)[is_resolved], 1e-10)


@pytest.mark.parametrize(
    "function",
    [
        np.exp, np.expm1, np.log, np.log1p, np.sqrt, np.tanh, np.abs, special.expit, special.ndtr,
        special.log_ndtr, special.erf, lambda x: x**1.5, lambda x: 1 / x,
        lambda x: np.maximum(0.5, x), lambda x: np.minimum(x, 0.5),
        lambda x: np.logaddexp(x, x + 1),
    ],
)  # fmt: skip
def test_the_edges_are_numpy_s(function):
    points = np.array([-np.inf, -1e300, -800, -2, -1, 0, 800, 1e200, np.inf, np.nan])
    with np.errstate(all="ignore"):
        expected = function(points)
    found = record_function(function, 1).at(points[:, None])[:, 0]
    is_comparable = np.isfinite(expected) | np.isfinite(points) | np.isnan(points)
    assert_allclose(found[is_comparable], expected[is_comparable], 1e-12)


AT_ZERO = np.array([0.0, 1, 2, 4])
CURVES = {
    "steps": (outcomes.weibull_steps, STEP_TRUTH),
    "competing": (outcomes.competing, [-5, 0.03, -5.5, 0.04, 1.3]),
    "gamma": (lambda k, r: intervals(special.gammaincc(k, r * AT_ZERO)), [1.7, 0.9]),
    "weibull at 0": (lambda k, r: both(np.exp(-((r * AT_ZERO) ** k))), [0.6, 0.4]),
    "lognormal at 0": (lambda m, s: both(special.ndtr((m - np.log(AT_ZERO)) / s)), [0.5, 1.2]),
    "logistic at 0": (lambda m, s: both(1 / (1 + np.exp((np.log(AT_ZERO) - m) / s))), [0.5, 0.8]),
    "the last interval ends at infinity": (
        lambda r, k: np.diff(1 / (1 + (r * np.append(AT_ZERO, np.inf)) ** -k)), [0.5, 1.8]
    ),
    "threshold": (
        lambda k, r, t: both(np.exp(-((r * np.maximum(AT_ZERO - t, 0)) ** k))), [0.7, 0.5, 1.4]
    ),
    "a branch that is NaN": (
        lambda k, t: both(np.exp(-np.where(t < AT_ZERO, (AT_ZERO - t) ** k, 0))), [0.7, 1.4]
    ),
    "every function": (
        lambda a, b, c: both(special.expit(
            np.tanh(a * AT_ZERO) + special.erf(b * c) - special.log_ndtr(a - b * AT_ZERO)
            + special.gammaln(c + AT_ZERO) / 3 - np.sqrt(b + AT_ZERO) * np.arctan(c)
            + np.logaddexp(a, b * AT_ZERO) * np.sin(a) - np.log1p(b) * np.expm1(-c)
        )),
        [0.3, 0.6, 1.1],
    ),
    "seven parameters, each in some groups": (
        lambda a, b, c, d, e, f, k: both(
            np.exp(-((np.exp(np.array([a, b, c, d, e, f]))[:, None] * [1, 2]).ravel() ** k))
        ),
        [-1, -0.8, -0.6, -0.4, -0.2, 0, 1.2],
    ),
}  # fmt: skip


@pytest.mark.parametrize("beta", [0, 0.3, 0.5, 1])
@pytest.mark.parametrize("name", CURVES)
def test_the_objective_and_its_derivatives(name, beta):
    function, params = CURVES[name]
    model = custom.Model(function, params)
    solver, counts = model._solver, model.simulate(params, 50, 1, seed=1)

    def at(point, *wanted):
        return solver.evaluate(counts, beta, solver.params_at(point[None]), *wanted)[0][0]

    point = solver.point_of(solver.start)
    with np.errstate(all="ignore"):
        expected = outcomes.divergence(function(*params), counts[0], beta)
    assert_allclose(at(point, "objective"), expected, 1e-10)
    gradient = outcomes.slopes(lambda x: at(x, "objective"), point)
    assert_allclose(at(point, "gradient"), gradient, 1e-7, 1e-10)
    hessian = outcomes.slopes(lambda x: at(x, "gradient"), point)
    assert_allclose(at(point, "hessian"), hessian, 1e-7, 1e-10)


@pytest.mark.parametrize("name", outcomes.FUNCTIONS)
def test_the_reference_fits(reference, name):
    [case] = [case for case in reference("custom_models") if case["name"] == name]
    positive = {"shape", "sigma"} & set(case["names"])
    model = custom.Model(outcomes.FUNCTIONS[name], case["start"], positive=positive)
    assert list(model.names) == case["names"]
    for expected in case["fits"]:
        fit = model.fit(case["counts"], expected["beta"])
        assert np.abs((fit.params - expected["params"]) / fit.se).max() < 1e-6
        assert_allclose(fit.se, expected["se"], 1e-6)
        assert_allclose(fit.objective, expected["objective"], 1e-10)
        assert_allclose(fit.params, expected.get("authors", fit.params), atol=2e-6)


AGES = np.tile([0.0, 10, 20, 30], 3)
LEVELS = np.repeat([35.0, 45, 55], 4)
SURVIVALS = {
    "weibull": lambda z, k: np.exp(-(z**k)),
    "lognormal": lambda z, k: special.ndtr(-k * np.log(z)),
    "loglogistic": lambda z, k: 1 / (1 + z**k),
    "gamma": lambda z, k: special.gammaincc(k, z),
}


@pytest.mark.parametrize("beta", [0, 1e-9, 0.4, 1])
@pytest.mark.parametrize("dist", SURVIVALS)
def test_the_built_in_models_as_functions(dist, beta):
    def chances(alpha0, alpha1, shape):
        return both(SURVIVALS[dist](alpha0 * np.exp(alpha1 * LEVELS) * AGES, shape))

    design = osf.Design(stress=LEVELS, time=AGES, tested=np.arange(100, 220, 10))
    failed = osf.simulate(design, [0.004, 0.05, 1.5], 40, seed=2, dist=dist)
    built_in = osf.fit_batch(design, failed, beta, dist=dist)
    model = custom.Model(chances, [0.02, 0, 1], positive=["alpha0", "shape"])
    found = model.fit_batch(with_survivors(design, failed), beta)
    assert found.ok.all()
    assert np.abs((found.params - built_in.params) / built_in.se).max() < 1e-6
    assert_allclose(found.se, built_in.se, 1e-5)


@pytest.mark.parametrize(("tested", "rate"), [(1, 0.004), (100, 2e-5), (10**8, 2e-10)])
def test_just_the_tables_that_have_a_likelihood_estimate_get_one(design, tested, rate):
    """In 1 - S, small chances round to 0, and then the gradient vanishes on the way to infinity."""
    design = design.with_tested(tested)
    failed = osf.simulate(design, [rate, 0.05], 500, seed=3)
    failed[:2] = [[0], [tested]]
    model = custom.Model(outcomes.papers_model, [rate, 0.05], positive="alpha0")
    found, built_in = model.fit_batch(with_survivors(design, failed)), osf.fit_batch(design, failed)
    assert_array_equal(found.status, built_in.status)
    assert np.nanmax(np.abs((found.params - built_in.params) / built_in.se)) < 1e-6
    assert np.isnan(found.cov[~found.ok]).all()


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_a_level_with_no_failures_runs_to_infinity(beta):
    def chances(a, b, c):
        return both(np.exp(-np.exp(np.repeat([a, b, c], 3)) * TIME))

    failed = np.array([[0, 0, 0, 1, 2, 3, 2, 4, 6], [0, 1, 1, 1, 2, 3, 10, 10, 10]])
    batch = custom.Model(chances, [-5, -4, -4]).fit_batch(np.stack([failed, 10 - failed], -1), beta)
    assert batch.status.tolist() == [Status.NO_ESTIMATE] * 2


@pytest.mark.parametrize("beta", [0, 0.5])
def test_a_variance_that_runs_to_zero_is_no_estimate(beta):
    def frailty(a0, a1, variance):
        return both((1 + variance * np.exp(a0 + a1 * STRESS) * TIME) ** (-1 / variance))

    truth = [-5, 0.05, 0.05]
    model = custom.Model(frailty, truth, positive="variance")
    counts = model.simulate(truth, 100, 200, seed=1)
    batch = model.fit_batch(counts, beta)
    assert set(batch.status) == {Status.OK, Status.NO_ESTIMATE}
    # There is an estimate just where a little frailty improves on none.
    least, little = (model.fit_batch(counts, beta, fixed={"variance": v}) for v in (1e-9, 1e-6))
    assert_array_equal(batch.ok, little.objective < least.objective)


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        (lambda a, b: np.exp(a + b), [-3, -2]),
        (lambda a, b: a * b, [0.1, 0.04]),
        (lambda a, b: a * a + np.exp(b), [0.04, -6]),
        (lambda a, b: np.exp(a), [-5, 1]),
    ],
)
def test_parameters_that_cannot_be_told_apart(design, rate, start):
    def chances(a, b, slope):
        return outcomes.papers_model(rate(a, b), slope)

    counts = with_survivors(design, osf.simulate(design, [0.004, 0.05], 300, seed=1))
    batch = custom.Model(chances, [*start, 0.05]).fit_batch(counts, [0, 0.5])
    assert (batch.status == Status.NOT_IDENTIFIABLE).all()
    assert np.isnan(batch.params).all()


def test_a_minimum_where_the_chances_have_no_slope_is_no_estimate():
    def chances(a, b):
        return both(np.exp(-np.exp(a + b * b * (STRESS - 45)) * TIME))

    falling = np.array([5, 7, 8, 3, 5, 6, 1, 2, 3])
    with pytest.raises(osf.NoEstimateError):
        custom.Model(chances, [-3.5, 0.1]).fit(np.column_stack([falling, 10 - falling]))


@pytest.mark.parametrize("options", [{}, {"starts": 3}, {"fixed": {"a1": -0.05}}])
def test_a_table_has_the_same_bits_alone_and_in_any_batch(options):
    model = step_model()
    counts = model.simulate(STEP_TRUTH, 200, 1100, seed=1)
    counts[::3] = model.simulate(STEP_TRUTH, 6, len(counts[::3]), seed=2)
    counts[5], counts[7, :-1] = 0, 0
    whole = model.fit_batch(counts, 0.4, threads=1, **options)
    assert 0 < (~whole.ok).sum() < 400
    order = np.random.default_rng(0).permutation(len(counts))
    for rows, threads in ((order, 3), (order[:37], 1), (order[:2], 1)):
        part = model.fit_batch(counts[rows], 0.4, threads=threads, **options)
        for name in ("status", "iterations", "params", "cov"):
            assert_array_equal(getattr(part, name), getattr(whole, name)[rows])
    assert_array_equal(
        model.fit_batch(counts[:99], 0.4, cov=False, **options).params, whole.params[:99]
    )
    for row in np.flatnonzero(whole.ok)[:25]:
        fit = model.fit(counts[row], 0.4, **options)
        assert_array_equal([fit.params, *fit.cov], [whole.params[row], *whole.cov[row]])


def test_neighbours_that_overflow_change_no_bit():
    model = custom.Model(outcomes.FUNCTIONS["step stress, gamma"], [5, -0.04, 1], positive="shape")
    counts = model.simulate([3, 0, 2], 200, 40, seed=1)
    alone = model.fit_batch(counts[1::2], 0.4)
    counts[::2] = np.eye(14, dtype=int)[np.arange(20) % 14] * 50
    assert_array_equal(model.fit_batch(counts, 0.4).cov[1::2], alone.cov)


def test_more_starts_find_the_global_minimum():
    def chances(alpha0, alpha1, shape):
        return both(SURVIVALS["lognormal"](alpha0 * np.exp(alpha1 * STRESS) * TIME, shape))

    design, truth = osf.Design(stress=STRESS, time=TIME, tested=10), [0.004, 0.05, 1.5]
    failed = osf.simulate(design, truth, 500, seed=1, dist="lognormal")
    exhaustive = osf.fit_batch(design, failed, 1, dist="lognormal", search="exhaustive")
    counts, lowest = (
        with_survivors(design, failed)[exhaustive.ok],
        exhaustive[exhaustive.ok].objective,
    )
    model = custom.Model(chances, truth, positive=["alpha0", "shape"])
    assert (model.fit_batch(counts, 1).objective > lowest * (1 + 1e-6)).any()
    assert_allclose(model.fit_batch(counts, 1, starts=40).objective, lowest, 1e-6)


def test_a_positive_parameter_beyond_the_range_of_a_double_is_no_estimate():
    model = custom.Model(
        lambda a: special.expit(np.log(a) * np.array([1e-3, -1e-3])), 1, positive="a"
    )
    assert model.fit_batch([[40, 60], [10, 90]]).status.tolist() == [Status.OK, Status.NO_ESTIMATE]


@pytest.mark.parametrize("beta", [0, 0.1, 0.5, 1, 2])
@pytest.mark.parametrize("start", [0.5, 0.1, 0.003, 0])
@pytest.mark.parametrize(
    "chances",
    [lambda p: [p, 0, 1 - p], lambda p: [p**2, 2 * p * (1 - p), (1 - p) ** 2]],
)
def test_a_share_that_ends_at_0_is_no_estimate(chances, start, beta):
    tables = [[0, 0, tested] for tested in (1, 7, 100, 10**6)]
    assert not custom.Model(chances, start).fit_batch(tables, beta).ok.any()


def test_a_rare_share_is_not_taken_for_a_boundary():
    fit = custom.Model(lambda p: [p, 1 - p], 0.5).fit([3, 10**8 - 3])
    assert_allclose(fit.params, 3e-8, 1e-6)


def test_a_parameter_that_the_start_hides_can_still_run_away():
    """With a = 0 the chances do not feel b, so nothing shows that its unit is small."""

    def chances(a, b):
        return both(np.exp(-0.5 * np.exp(a * np.array([1, 1e4 * b]))))

    batch = custom.Model(chances, [0, 1e-4]).fit_batch([[[70, 30], [0, 100]], [[70, 30], [9, 91]]])
    assert batch.status.tolist() == [Status.NO_ESTIMATE, Status.OK]

"""Fits and batches of users' own models: their tests, bounds, diagnostics and refusals."""

import pickle

import numpy as np
import outcomes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from outcomes import STEP_TRUTH, STRESS, TIME, both, step_model, weibull_steps, with_survivors
from scipy import optimize, special, stats

import oneshot_fast as osf
from oneshot_fast import custom

COUNTS = np.array([7, 9, 21, 17, 8, 26, 25, 17, 15, 7, 8, 7, 9, 24])


def weibull(alpha0, alpha1, shape):
    return both(np.exp(-((alpha0 * np.exp(alpha1 * STRESS) * TIME) ** shape)))


@pytest.fixture(scope="module")
def steps():
    return step_model()


@pytest.fixture(scope="module")
def one_shot():
    return custom.Model(weibull, [0.004, 0.05, 1], positive=["alpha0", "shape"])


@pytest.mark.parametrize("beta", [0, 0.5])
@pytest.mark.parametrize("fixed", [None, {"shape": 1.2}])
def test_a_fit_answers_as_the_built_in_one_does(one_shot, devices, beta, fixed):
    own = one_shot.fit(with_survivors(devices, devices.failed), beta, fixed=fixed)
    built_in = osf.fit(devices, beta, dist="weibull", fixed=fixed)
    assert_allclose(own.to_frame(), built_in.to_frame(), 1e-5)
    assert_allclose(own.cov, built_in.cov, 1e-5)
    assert own.fixed == built_in.fixed
    hypotheses = [("alpha1", 0), ("alpha0", 0.01), (["alpha0", "alpha1"], [0.004, 0.05])]
    for M, d in hypotheses:
        for name in ("wald_test", "lr_test", "score_test"):
            found, expected = getattr(own, name)(M, d), getattr(built_in, name)(M, d)
            assert (found.method, found.df) == (expected.method, expected.df)
            assert_allclose(found.statistic, expected.statistic, 1e-5)
            assert_allclose(found.pvalue, stats.chi2.sf(found.statistic, found.df), 1e-12)
    assert_allclose(own.z_test("alpha1", 0.1).pvalue, built_in.z_test("alpha1", 0.1).pvalue, 1e-5)
    found, expected = own.goodness_of_fit("chi-square"), built_in.goodness_of_fit("chi-square")
    assert_allclose([found.statistic, found.df], [expected.statistic, expected.df], 1e-6)
    assert_allclose(own.goodness_of_fit().pvalue, built_in.goodness_of_fit().pvalue, atol=0.05)


@pytest.mark.parametrize("beta", [0, 0.4])
@pytest.mark.parametrize(
    ("M", "d", "restricted", "guess"),
    [
        ([[0, 1, 0]], [-0.05], lambda x: [x[0], -0.05, x[1]], [5, 1.5]),
        ([[1, 30, 0]], [3.7], lambda x: [3.7 - 30 * x[0], x[0], x[1]], [-0.02, 1.5]),
        ([[0.1, 0, 1]], [2], lambda x: [x[0], x[1], 2 - 0.1 * x[0]], [4, -0.02]),
        ([[1, 30, 0], [1, 30, 1]], [3.7, 5.2], lambda x: [3.7 - 30 * x[0], x[0], 1.5], [-0.02]),
    ],
)
def test_any_linear_hypothesis(steps, beta, M, d, restricted, guess):
    def objective(x):
        return outcomes.divergence(weibull_steps(*restricted(x)), COUNTS, beta)

    held = optimize.minimize(objective, guess, method="Nelder-Mead", tol=1e-12)
    fit, M = steps.fit(COUNTS, beta), np.array(M)
    expected = outcomes.score_statistic(weibull_steps, restricted(held.x), COUNTS, beta, M)
    assert_allclose(fit.score_test(M, d).statistic, expected, 1e-5)
    _, j, _ = outcomes.sandwich_parts(weibull_steps, fit.params, COUNTS, beta)
    trace = np.trace(np.linalg.solve(M @ np.linalg.solve(j, M.T), M @ fit.cov @ M.T))
    expected = 2 / (1 + beta) * len(M) / trace * (held.fun - fit.objective)
    assert_allclose(fit.lr_test(M, d).statistic, expected, 1e-6)


def test_a_hypothesis_may_fix_every_parameter_or_tie_two_positive_ones(steps, one_shot, devices):
    fit = steps.fit(COUNTS)
    rise = outcomes.divergence(weibull_steps(*STEP_TRUTH), COUNTS, 0) - fit.objective
    assert_allclose(fit.lr_test(np.eye(3), STEP_TRUTH).statistic, 400 * rise, 1e-9)
    expected = outcomes.score_statistic(weibull_steps, STEP_TRUTH, COUNTS, 0, np.eye(3))
    assert_allclose(fit.score_test(np.eye(3), STEP_TRUTH).statistic, expected, 1e-6)

    counts = with_survivors(devices, devices.failed)
    tied = custom.Model(lambda a, k: weibull(k / 100, a, k), [0.05, 1], positive="k").fit(counts)
    free = one_shot.fit(counts)
    test = free.lr_test({"alpha0": 100, "shape": -1})
    assert_allclose(test.statistic, 180 * (tied.objective - free.objective), 1e-8)


def test_a_limit_under_the_hypothesis_has_a_likelihood_ratio_but_no_score():
    def chances(a, b):
        return both(np.exp(-np.exp(a) - np.exp(b) * np.array([0, 1])))

    fit = custom.Model(chances, [-2, -2]).fit([[2, 18], [4, 16]])
    rate, deaths = 1.0, np.array([2, 4])
    at_limit = outcomes.divergence(both(np.exp(-np.full(2, rate))), fit.counts, 0)
    assert deaths.sum() < 40 * (1 - np.exp(-rate))  # so b runs to -infinity
    assert_allclose(fit.lr_test("a", 0).statistic, 80 * at_limit, 1e-8)
    with pytest.raises(osf.ConvergenceError, match="no estimate under this hypothesis"):
        fit.score_test("a", 0)


def test_estimates_of_any_function(steps):
    fit = steps.fit(COUNTS, 0.4)

    def log_b10(a0, a1, shape):
        return a0 + a1 * np.array([20, 25]) + np.log(-np.log(0.9)) / shape

    slopes = outcomes.slopes(lambda x: log_b10(*x), fit.params)
    se = np.sqrt(np.diag(slopes @ fit.cov @ slopes.T))
    found = fit.estimate(log_b10, 0.9, "lower")
    assert_allclose(found[:2], [log_b10(*fit.params), se], 1e-8)
    assert_allclose(found.lower, found.value - stats.norm.ppf(0.9) * se, 1e-8)
    assert np.isposinf(found.upper).all()
    assert fit.estimate(lambda shape: shape)[:2] == pytest.approx((fit.params[2], fit.se[2]))
    assert fit.estimate(lambda shape, a1: a1).value == fit.params[1]
    assert fit.estimate(lambda x, y, z: y).value == fit.params[1]
    for unclear in (lambda x: x, lambda a1, x, y: x):
        with pytest.raises(ValueError, match="must be among a0, a1, shape"):
            fit.estimate(unclear)


def test_a_function_that_cannot_be_traced_is_differenced(steps):
    batch = steps.fit_batch([COUNTS, 0 * COUNTS, COUNTS + 1], 0.4)
    found = batch.estimate(lambda a0, shape: a0 + special.ndtri(special.ndtr(shape)))
    assert_allclose(found, batch.estimate(lambda a0, shape: a0 + shape), 1e-7)
    assert np.isnan(found.lower).tolist() == [False, True, False]


@pytest.mark.parametrize("beta", [0, 0.5])
def test_the_influence_is_the_move_of_the_estimate(beta):
    truth = [-5, 0.03, -5.5, 0.04, 1.3]
    model = custom.Model(outcomes.competing, truth, positive="shape")
    counts = np.rint(outcomes.competing(*truth) * 1e11 * np.arange(1, 10)[:, None])
    fit = model.fit(counts, beta)
    moved = counts.copy()
    moved[4] = np.rint((1 - 1e-5) * counts[4] + 1e-5 * counts[4].sum() * np.eye(3)[1])
    assert fit.influence().shape == (9, 3, 5)
    assert_allclose(
        fit.influence()[4, 1], (model.fit(moved, beta).params - fit.params) / 1e-5, 1e-3
    )


def test_a_batch_answers_for_each_table_as_its_fit_does(steps):
    counts = steps.simulate(STEP_TRUTH, 150, 6, seed=1)
    counts[2, :-1] = 0
    batch = steps.fit_batch(counts, [0, 0.4])
    uses = [
        lambda x: x.objective,
        lambda x: x.z_test("a1").pvalue,
        lambda x: x.wald_test(["a1", "shape"], [0, 1]).pvalue,
        lambda x: x.lr_test("shape", 1).statistic,
        lambda x: x.score_test("a1", -0.05).statistic,
        lambda x: x.estimate(lambda a0, a1: np.exp(a0 + 20 * a1)).upper,
        lambda x: x.conf_int(0.9),
    ]
    for use in uses:
        whole = use(batch)
        assert np.isnan(whole[:, 2]).all()
        for index in map(tuple, np.argwhere(batch.ok)):
            assert_allclose(whole[index], use(batch[index]), 1e-10)
        assert_allclose(use(batch[1, batch.ok[1]]), whole[1, batch.ok[1]], 1e-10)
        assert_allclose(use(batch[1:4]), whole[:, 1:4], 1e-10)
        assert use(batch[:0]).shape[:2] == (2, 0)
    with pytest.raises(osf.NoEstimateError):
        batch[0, 2]
    assert batch.to_frame().shape == (12, 7)
    assert "0.4 5 1 0 0" in " ".join(batch.summary().split())


def test_counts_of_any_type_and_order_give_the_same_bits(steps):
    counts = steps.simulate(STEP_TRUTH, 150, 50, seed=1)
    expected = steps.fit_batch(counts).params
    for other in (counts.astype(float), counts.astype("u1"), np.asfortranarray(counts)):
        assert_array_equal(steps.fit_batch(other).params, expected)
    assert steps.fit_batch(counts[:0]).params.shape == (0, 3)


def test_a_large_batch_notices_that_its_counts_changed(steps):
    counts = steps.simulate(STEP_TRUTH, 150, 10_000, seed=1)
    batch = steps.fit_batch(counts)
    counts[-1, 0] += 1
    for use in (lambda: batch.objective, lambda: batch.lr_test("a1"), lambda: batch[-1]):
        with pytest.raises(ValueError, match="changed after the fit"):
            use()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: m.fit(COUNTS[:-1]), r"shape of the chances, \(14,\)"),
        (lambda m: m.fit(-COUNTS), "not negative.*outcome 0 has -7"),
        (lambda m: m.fit(COUNTS / 2), "whole number"),
        (lambda m: m.fit(COUNTS, -1), "beta must be from 0"),
        (lambda m: m.fit(COUNTS, starts=0), "starts must be from 1"),
        (lambda m: m.fit(COUNTS, start=[5, 0, -1]), "shape in start must be positive"),
        (lambda m: m.fit(COUNTS, fixed={"k": 1}), "each name in fixed"),
        (lambda m: m.fit(COUNTS, fixed={"shape": 0}), "shape in fixed must be positive"),
        (lambda m: m.fit(COUNTS, fixed={"a0": 5, "a1": 0, "shape": 1}), "nothing is left"),
        (lambda m: m.fit(COUNTS, fixed={"a1": 0}).lr_test("a1"), "a1 is fixed"),
        (lambda m: m.fit(COUNTS).lr_test("shape", 0), "shape must stay above 0"),
        (lambda m: m.fit(COUNTS).score_test(["a1", "a1"]), "follows from the rows before"),
        (lambda m: m.fit(0 * COUNTS), "every count is 0"),
        (lambda m: m.fit(np.eye(14)[-1] * 50), "towards infinity"),
        (lambda m: m.fit_batch(COUNTS), r"shape \(tables, 14\)"),
        (lambda m: m.fit_batch([COUNTS, -COUNTS]), "table 1, outcome 0 has -7"),
        (lambda m: m.fit_batch([COUNTS, COUNTS + 0.5]), "table 1, outcome 0 has 7.5"),
        (lambda m: m.fit_batch([COUNTS * np.nan]), "table 0, outcome 0 has nan"),
        (lambda m: m.fit_batch([COUNTS * 2**58]), "whole numbers from 0 to 1e"),
        (lambda m: m.fit_batch([COUNTS], cov=False).z_test("a1"), "cov=True"),
    ],
)
def test_bad_input_names_its_cause(steps, call, words):
    with pytest.raises(ValueError, match=words):
        call(steps)


def test_a_refusal_says_why_there_is_no_estimate(devices):
    counts = with_survivors(devices, devices.failed)
    model = custom.Model(lambda a, b, c: outcomes.papers_model(np.exp(a + b), c), [-3, -2, 0.05])
    with pytest.raises(osf.NoEstimateError, match="cannot tell a and b apart"):
        model.fit(counts)
    assert model.fit(counts, fixed={"b": 0}).se[1] == 0
    with pytest.raises(osf.NoEstimateError, match="do not change with b"):
        custom.Model(lambda a, b: outcomes.papers_model(a, 0.05), [0.004, 1]).fit(counts)
    at_time_0 = custom.Model(lambda a: both(np.exp(-a * np.array([0, 1]))), 1)
    with pytest.raises(osf.ConvergenceError, match="group 0, outcome 0 has a count of 2"):
        at_time_0.fit([[2, 8], [5, 5]])


def test_the_summary_says_that_the_search_is_local(steps):
    fit = steps.fit(COUNTS, 0.4, fixed={"shape": 1.5})
    assert "The search was local, from one start" in fit.summary()
    assert "Assumed, not estimated: shape = 1.5" in fit.summary()
    assert f"{fit.z_test('a1').pvalue:.2g}" in fit.summary()
    assert "<table>" in fit._repr_html_()


def stored_results():
    model = custom.Model(
        lambda a0, a1, shape: weibull_steps(a0, a1, shape), STEP_TRUTH, positive="shape"
    )
    return {
        "model": model,
        "fit": model.fit(COUNTS, 0.4, fixed={"shape": 1.5}, starts=2),
        "batch": model.fit_batch([COUNTS, COUNTS + 1], [0, 1]),
        "chosen": osf.choose_beta(osf.Design(time=[1, 2, 3], tested=50), [[5, 9, 13], [5, 9, 45]]),
    }


def stored_figures(results):
    return [
        *results["model"].fit(COUNTS).se,
        results["fit"].lr_test("a1").statistic,
        *results["fit"].conf_int().ravel(),
        *results["batch"].score_test("shape", 1).statistic.ravel(),
        *results["chosen"].mean_life().lower,
    ]


def test_models_and_results_pickle_and_stored_ones_open(root):
    expected = stored_figures(stored_results())
    assert stored_figures(pickle.loads(pickle.dumps(stored_results()))) == expected
    stored = pickle.loads((root / "tests/reference/custom.pickle").read_bytes())
    assert_allclose(stored_figures(stored), expected, 1e-5)

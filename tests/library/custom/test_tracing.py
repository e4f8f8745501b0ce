"""What can be traced, what is refused, and the limits."""

import functools
import math
import pickle

import numpy as np
import outcomes
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy import array, exp
from numpy.testing import assert_allclose
from outcomes import STRESS, TIME, both
from scipy import integrate, optimize, special, stats
from scipy.special import ndtr

from oneshot_fast import custom
from oneshot_fast._library.custom.tracing import record_function

X = np.array([0.5, 1.0, 2.5])
M = np.array([[1.0, 0.5], [1.0, -1.0], [0.0, 2.0]])
FRAME = pd.DataFrame({"x": X})


def filled_in(a, b):
    result = np.zeros((3, 2))
    result[:, 0] = a * X
    result[1, 1] = b
    result += 1
    result[2] *= b
    return special.ndtr(result)


def in_a_loop(a, b):
    total, parts = 0, []
    for x in X:
        total += a * x
        parts.append(np.exp(-total * b))
    return [1.0, *parts]


def in_place(a, b):
    total = X.copy()
    total += a
    total /= b
    return total


def with_inner_import(a, b):
    import numpy

    return numpy.exp(numpy.array([a, b])) * numpy.where(a * X[:2] > 0.3, a, b)


class Plan:
    def chances(self, a, b):
        return ndtr(np.array([a, 0, b]))

    def __call__(self, a, b):
        return ndtr(np.array([a, 0, b]))


def helper(values):
    return ndtr(np.array(values))


WRITTEN = [
    lambda a, b: (a + X) * (b - X) / (a * X + b) - a**2 + b**-1 + (-a) ** 3 + X**b + a**b + 2**a,
    lambda a, b: np.power(a * X, 0.5) + np.square(b) + np.reciprocal(a) + abs(a - X) + np.exp2(b),
    lambda a, b: np.expm1(a * X) + np.log1p(b * X) + np.sqrt(a) + np.tanh(b) + np.log10(a),
    lambda a, b: np.logaddexp(a * X, b) + np.logaddexp.reduce([a, b, 0]) + np.hypot(a, b),
    lambda a, b: np.exp(np.array([0, a, b])) / np.exp(np.array([0, a, b])).sum(),
    lambda a, b: exp(array([0.0, a, b], dtype=float)),
    lambda a, b: np.exp([0, a, b]) + ndtr([a, 1, b]) + scipy.special.expit([[a], [b]]),
    lambda a, b: ndtr(np.asarray([a, b], float)[[0, 1, 0]] + X),
    lambda a, b: np.exp(M @ [a, b]) + ndtr(M @ np.array([a, b])) + np.exp(M.dot((a, b))),
    lambda a, b: np.exp(np.dot(M, [a, b])) + (a * X) @ (b + X) + np.einsum("ij,i", M, a * X).sum(),
    lambda a, b: np.exp(-np.r_[0, np.cumsum(a * X), b]),
    lambda a, b: ndtr(np.r_[a, 0, b]) + np.exp(np.c_[a * X, X]).sum(axis=1),
    lambda a, b: ndtr(np.concatenate([[0], a * X, [b]])) + np.log(np.hstack([1, a * X, b])),
    lambda a, b: ndtr(np.append(a * X, b)) + np.exp(np.append(0, b * X)) + np.insert(a * X, 0, 1),
    lambda a, b: ndtr(np.stack([a, b])) + np.exp(np.vstack([a * X, X])).T,
    lambda a, b: np.diff(np.exp(a * X), prepend=b, append=0) * np.ediff1d(np.r_[0, b * X, a]),
    lambda a, b: np.cumprod(a + X) + np.prod(b + X) + (a * X).cumsum(),
    lambda a, b: sum(b * X) + np.sum([a, b]),
    lambda a, b: (a * M + b).sum(axis=0, keepdims=True) + np.mean(b * M) + (a + M).prod(),
    lambda a, b: np.outer(a * X, b + X) + np.multiply.outer(X, a * X) + np.add.accumulate(b * X),
    lambda a, b: (a * X)[::-1, None] + (b * X)[X > 0.7] + np.take(a * X, [2, 0]) + (a * M)[1, 1],
    lambda a, b: np.tile(a * X, 2) + np.repeat([a, b], 3) + np.flip(b * M).reshape(-1),
    lambda a, b: np.pad(a * X, 1) + np.full(5, b) + np.ones(5) * a + np.full_like(X, a).sum(),
    lambda a, b: np.where(X > 1, a, b * X) + np.where(a * X > 0.3, a, 0) + np.where(a < b, 1, X),
    lambda a, b: np.where((a * X > 0.3) & (X < 2) | ~(b > X), a, b) + (a < X) * b,
    lambda a, b: np.where(np.array([a, b, 1]) >= 0.5, X, a) + np.where(a == 0, 1, b),
    lambda a, b: np.maximum(a, X) + np.minimum(b * X, a) + np.clip(a * X, 0.3, b) + np.max([a, b]),
    lambda a, b: np.select([a * X < 0.3, X < 2], [a, b * X], a * b) + (a * X).max() + np.sign(a),
    lambda a, b: special.gammainc(a, b * X) + special.gammaincc(X, a) + special.gammaln(b),
    lambda a, b: special.gamma(1 + 1 / a) + special.betaln(a, b * X) + special.logit(a),
    lambda a, b: special.log_ndtr(a * X) + special.erf(b) + special.xlogy(X - 1, a),
    lambda a, b: np.polyval([a, b, 1], X) + (a * X).astype(float) + np.zeros_like(a * X),
    lambda a, b: FRAME.x * a + np.exp(b * FRAME["x"]) + (a * X) / FRAME.x,
    lambda a, b: stats.norm.ppf(0.1) * a + math.log(2) * b + np.interp(np.zeros(1), X, X),
    lambda a, b: np.asarray(a)[..., None] * X + b.reshape(-1) * np.ones_like(a) + a.item(),
    lambda a, b, x=X: helper([a, b, 0]) * x,
    functools.partial(lambda x, a, b: ndtr(np.array([a, b, 0]) * x), X),
    filled_in, in_a_loop, in_place, with_inner_import, Plan().chances, Plan(),
]  # fmt: skip


@pytest.mark.parametrize("function", WRITTEN)
def test_what_people_write(function):
    """The record is made once, and holds on both sides of every condition."""
    formula = record_function(function, 2)
    for point in np.array([[0.4, 0.9], [0.75, 0.2]]):
        values, slopes = formula.with_slopes(point[None])
        expected = np.asarray(function(*point), dtype=float)
        assert_allclose(values.reshape(formula.shape), expected, 1e-12)
        by_differences = outcomes.slopes(lambda x: np.ravel(function(*x)), point, 1e-5)
        assert_allclose(slopes[0], by_differences, 1e-7, 1e-8)


UNARY = [np.negative, np.tanh, np.square, special.expit, lambda x: np.log(2 + x * x), np.arctan]
BINARY = [np.add, np.subtract, np.multiply, np.logaddexp, lambda x, y: x / (1.5 + np.tanh(y))]
LEAVES = st.sampled_from([0, 1]) | st.sampled_from([0.0, 1.0, -1.0, 2.0, -0.3])
TREES = st.recursive(
    LEAVES,
    lambda part: (
        st.tuples(st.sampled_from(UNARY), part) | st.tuples(st.sampled_from(BINARY), part, part)
    ),
    max_leaves=12,
)


@given(TREES)
def test_folding_and_sharing_change_no_value(tree):
    def value(part, params):
        if isinstance(part, tuple):
            return part[0](*(value(inner, params) for inner in part[1:]))
        return params[part] if isinstance(part, int) else part

    point = np.array([0.4, -0.7])
    values, slopes = record_function(lambda *x: value(tree, x), 2).with_slopes(point[None])
    assert_allclose(values[0, 0], value(tree, point), 1e-12, 1e-13)
    assert_allclose(slopes[0, 0], outcomes.slopes(lambda x: value(tree, x), point), 1e-6, 1e-8)


def test_repeated_terms_are_shared():
    formula = record_function(outcomes.weibull_steps, 3)
    assert [node[0] for node in formula.nodes].count("exp") == 2 + 2 * 13


def branching(a):
    if a > 0:
        return a
    return -a


def writing_into_numbers(a):
    values = X.copy()
    values[0] = a
    return values.sum()


@pytest.mark.parametrize(
    ("hazard", "words"),
    [
        (branching, r"an `if` on a parameter.*line \d+ of branching \(if a > 0:\).*np\.where"),
        (lambda a: max(a, 0.1), "`max`.*np.maximum"),
        (lambda a: integrate.quad(lambda t: np.exp(a * t), 0, 1)[0], "`quad`.*fixed nodes"),
        (lambda a: integrate.quad(np.exp, 0, a)[0], "`quad`.*fixed nodes"),
        (lambda a: optimize.brentq(lambda t: t - a, -9, 9), "`brentq`.*Newton"),
        (lambda a: math.exp(a), "`math.exp`.*np.exp"),
        (lambda a: float(a), "`float`.*NumPy's functions"),
        (writing_into_numbers, "`float`.*np.stack"),
        (lambda a: stats.norm.cdf(a), "`cdf`.*ndtr"),
        (lambda a: stats.gamma(a).sf(1), "`(sf|gamma)`"),
        (lambda a: special.logsumexp([a, 1]), "`logsumexp`.*logaddexp"),
        (lambda a: special.jv(1, a), "`jv`.*np.exp"),
        (lambda a: np.nan_to_num(a * X)[0], "`nan_to_num`.*np.where"),
        (lambda a: (a * FRAME.x).values[0], "to_numpy"),
        (lambda a: np.floor(a + 1), "`floor`"),
        (lambda a: np.interp(a, X, X), "`interp`"),
        (lambda a: np.sort(a * X)[0], "`sort`"),
        (lambda a: X[a * X > 0.3].sum(), "IndexError.*np.where"),
        (lambda a: a if isinstance(a, float) else 2 * a, "record gives .* function gives"),
        (lambda a: a * np.random.default_rng().random(), "random numbers"),
    ],
)
def test_what_cannot_be_traced_is_refused_by_name(hazard, words):
    with pytest.raises(ValueError, match=words):
        custom.Model(lambda a: both(np.exp(-hazard(a) * X)), [0.5])


@pytest.mark.parametrize(
    ("function", "start", "positive", "words"),
    [
        (lambda a: [a, 1 - a], 1.5, (), "negative at the start: outcome 1 has -0.5"),
        (lambda a: both(a * X), 0.5, (), "negative at the start: group 2, outcome 0"),
        (lambda a: [np.log(a), 1], -1, (), "not finite at the start"),
        (lambda a: np.exp(-a * X), 1, (), "sum to 1.*survival too"),
        (lambda a: both(np.exp(-a * X)).T, 1, (), "Each column does"),
        (lambda a, k: [a, (1 - a) ** k], [0.5, 1], (), "must sum to 1, but at a = "),
        (lambda a: a, 1, (), r"shape \(outcomes,\)"),
        (lambda a: None, 1, (), "returned None"),
        (lambda theta: theta, [1, 2], (), "one scalar argument for each"),
        (lambda *theta: theta, [0.5, 0.5], (), r"not \*args"),
        (lambda a, b: [a, b], [1], (), r"start must be 2 numbers \(a, b\)"),
        (lambda a, b: [a, b], {"a": 1, "c": 0}, (), "needs a, b"),
        (lambda a: [a, 1 - a], np.nan, (), "start must be finite"),
        (lambda a: [a, 1 - a], 0, "a", "a in start must be positive"),
        (lambda a: [a, 1 - a], 0.5, ["b"], "each name in positive must be one of a"),
        ([0.5, 0.5], 1, (), "must be a function"),
        (lambda a: both(np.full(10_001, a)), 0.5, (), "20,002 chances, over the limit of 20,000"),
        (lambda a: both(np.exp(-a * np.ones((3, 10**6))).mean(1)), 1, (), "limit of 500,000"),
    ],
)
def test_a_bad_model_is_refused(function, start, positive, words):
    with pytest.raises(ValueError, match=words):
        custom.Model(function, start, positive=positive)


def test_the_limits_on_parameters_and_on_their_derivatives():
    def logistic(size, groups):
        names = ", ".join(f"b{j}" for j in range(size))
        x = np.random.default_rng(0).normal(size=(groups, size))
        return eval(f"lambda {names}: both(special.expit(x @ [{names}]))", globals() | {"x": x})

    with pytest.raises(ValueError, match="33 parameters, over the limit of 32"):
        custom.Model(logistic(33, 40), np.zeros(33))
    with pytest.raises(ValueError, match="limit of 500,000 operations"):
        custom.Model(logistic(32, 5000), np.zeros(32))
    model = custom.Model(logistic(32, 40), np.zeros(32))
    fit = model.fit(model.simulate(np.zeros(32), 500, 1, seed=1)[0], 0.5)
    assert np.abs(fit.params / fit.se).max() < 4


def test_arguments_with_defaults_are_constants_unless_they_have_a_start():
    def chances(rate, shape=2.0, time=TIME):
        return both(np.exp(-((rate * time) ** shape)))

    assert custom.Model(chances, 0.03).names == ("rate",)
    assert custom.Model(chances, {"shape": 1, "rate": 0.03}).start.tolist() == [0.03, 1]


def test_a_model_keeps_nothing_of_its_function():
    stress = STRESS.copy()
    model = custom.Model(lambda a0, a1: both(np.exp(-np.exp(a0 + a1 * stress) * TIME)), [-5, 0.05])
    [counts] = model.simulate([-5, 0.05], 20, 1, seed=1)
    before = model.fit(counts).params
    stress += 10
    assert (pickle.loads(pickle.dumps(model)).fit(counts).params == before).all()


def test_tracing_changes_nothing_outside_the_function():
    real = np.array, np.zeros, special.ndtr
    record_function(filled_in, 2)
    assert (np.array, np.zeros, special.ndtr) == real
    assert filled_in.__globals__["np"] is np

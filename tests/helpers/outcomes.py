"""Models of outcomes written as users would, and the method's formulas in plain NumPy."""

import numpy as np
from scipy import special

from oneshot_fast import custom

LENGTHS = np.array([6.0, 4, 4, 4, 2, 4, 4, 4, 4, 4, 4, 4, 4])
STEPS = np.array([30.0] * 4 + [40.0] * 9)
STRESS, TIME = np.repeat([35.0, 45, 55], 3), np.tile([10.0, 20, 30], 3)


def exposure(a0, a1):
    return np.cumsum(LENGTHS * np.exp(-a0 - a1 * STEPS))


def intervals(survival):
    return -np.diff(np.r_[1, survival, 0])


def both(survival):
    return np.column_stack([1 - survival, survival])


def weibull_steps(a0, a1, shape):
    return intervals(np.exp(-(exposure(a0, a1) ** shape)))


def lindley(a0, a1):
    rate = np.exp(a0 + a1 * STRESS)
    return both((1 + rate + rate * TIME) / (1 + rate) * np.exp(-rate * TIME))


def competing(a0, a1, b0, b1, shape):
    first = (np.exp(a0 + a1 * STRESS) * TIME) ** shape
    second = (np.exp(b0 + b1 * STRESS) * TIME) ** shape
    survival = np.exp(-first - second)
    failure = (1 - survival) / (first + second)
    return np.stack([first * failure, second * failure, survival], axis=1)


def papers_model(alpha0, alpha1):
    return both(np.exp(-alpha0 * np.exp(alpha1 * STRESS) * TIME))


# By their names in tests/reference/custom_models.json.
FUNCTIONS = {
    "step stress, exponential": lambda a0, a1: intervals(np.exp(-exposure(a0, a1))),
    "step stress, weibull": weibull_steps,
    "step stress, gamma": lambda a0, a1, shape: intervals(
        special.gammaincc(shape, exposure(a0, a1))
    ),
    "step stress, lognormal": lambda a0, a1, sigma: intervals(
        special.ndtr(-np.log(exposure(a0, a1)) / sigma)
    ),
    "Lindley": lindley,
    "Weibull competing risks": competing,
}
STEP_TRUTH = [5.3, -0.05, 1.5]


def step_model():
    return custom.Model(weibull_steps, [5, -0.04, 1], positive="shape")


def with_survivors(design, failed):
    return np.stack([failed, design.tested - failed], axis=-1)


def divergence(chances, counts, beta):
    chances, counts = np.atleast_2d(chances, counts)
    tested = counts.sum(axis=1, keepdims=True)
    p = counts / tested
    if beta == 0:
        parts = special.rel_entr(p, chances)
    else:
        parts = chances ** (1 + beta) - (1 + 1 / beta) * p * chances**beta + p ** (1 + beta) / beta
    return (tested / tested.sum() * parts).sum()


def slopes(function, point, step=1e-4):
    """Return derivatives by differences of the fourth order, on a last axis."""

    def change(move):
        return np.asarray(function(point + move)) - np.asarray(function(point - move))

    moves = step * np.eye(len(point))
    return np.stack([(8 * change(x) - change(2 * x)) / (12 * step) for x in moves], axis=-1)


def sandwich_parts(function, params, counts, beta):
    """Return U, J and V."""
    counts = np.atleast_2d(counts)
    chances = np.atleast_2d(function(*params))
    gradients = slopes(lambda x: np.atleast_2d(function(*x)), np.asarray(params), 1e-5)
    tested = counts.sum(axis=1)
    c, a = tested / tested.sum(), chances[..., None] ** (beta - 1) * gradients
    xi = np.einsum("go,goi->gi", chances, a)
    inner = np.einsum("go,goi,goj->gij", chances, a, a) - xi[:, :, None] * xi[:, None, :]
    return (
        np.einsum("g,go,goi->i", c, chances - counts / tested[:, None], a),
        np.einsum("g,goi,goj->ij", c, a, gradients),
        np.einsum("g,gij->ij", c**2 / tested, inner),
    )


def score_statistic(function, restricted, counts, beta, matrix):
    u, j, v = sandwich_parts(function, restricted, counts, beta)
    a = np.atleast_2d(matrix) @ np.linalg.inv(j)
    return (a @ u) @ np.linalg.solve(a @ v @ a.T, a @ u)

"""An exhaustive search in plain NumPy that shares no code or method with the solver."""

from itertools import combinations

import numpy as np
from memo import once
from scipy import special

import oneshot_fast as osf


def log_tails(dist, eta):
    """Return log F, log S and log g."""
    if dist == "lognormal":
        return special.log_ndtr(eta), special.log_ndtr(-eta), -(eta**2) / 2 - np.log(2 * np.pi) / 2
    if dist == "loglogistic":
        lower, upper = special.log_expit(eta), special.log_expit(-eta)
        return lower, upper, lower + upper
    hazard = np.exp(np.clip(eta, -600, 30))
    return (
        np.where(eta < -40, eta, np.log(-np.expm1(-hazard))),
        -hazard,
        np.minimum(eta, 30) - hazard,
    )


def divergence(p, log_f, log_s, beta):
    f, s = np.exp(beta * log_f), np.exp(beta * log_s)
    own = (p ** (1 + beta) + (1 - p) ** (1 + beta)) / beta
    return f * np.exp(log_f) + s * np.exp(log_s) - (1 + 1 / beta) * (p * f + (1 - p) * s) + own


def score(dist, eta, p, beta):
    log_f, log_s, log_g = log_tails(dist, eta)
    gain = np.exp(log_g + (beta - 1) * log_f) + np.exp(log_g - log_s + beta * log_s)
    return (np.exp(log_f) - p) * gain


@once
def lowest_point(dist, x, offset, p, weights, beta, starts=400):
    """Run Levenberg-Marquardt from many curves through random cells at random etas."""
    rng, size = np.random.default_rng(0), x.shape[1]
    cells = np.argsort(rng.random((starts, len(x))), axis=1)[:, :size]
    etas = rng.normal(-0.5, 1, cells.shape) * rng.choice([0.5, 1.5, 4], (starts, 1))
    theta = (np.linalg.pinv(x[cells], 1e-9) @ (etas - offset[cells])[..., None])[..., 0]

    def value(theta):
        return divergence(p, *log_tails(dist, theta @ x.T + offset)[:2], beta) @ weights

    values, damping = value(theta), np.full(starts, 1e-3)
    for step in range(120):
        if step == 30:
            keep = np.argsort(values)[: starts // 3]
            theta, values, damping = theta[keep], values[keep], damping[keep]
        eta = theta @ x.T + offset
        bend = (score(dist, eta + 1e-5, p, beta) - score(dist, eta - 1e-5, p, beta)) / 2e-5
        roots, axes = np.linalg.eigh(np.einsum("si,ij,ik->sjk", bend * weights, x, x))
        along = np.einsum("sjk,sj->sk", axes, (score(dist, eta, p, beta) * weights) @ x)
        trial = theta - np.einsum("sjk,sk->sj", axes, along / (abs(roots) + damping[:, None]))
        reached = value(trial)
        better = reached < values
        theta[better], values[better] = trial[better], reached[better]
        damping = np.clip(damping * np.where(better, 0.2, 8), 1e-15, 1e3)
    return values.min(), theta[np.argmin(values)]


@once
def lowest_limit(dist, x, offset, p, weights, beta):
    """Return the least limit over every plane through P - 1 cells, and both ways off it."""
    none, every = (weights * divergence(p, *logs, beta) for logs in ((-np.inf, 0), (0, -np.inf)))
    planes = {}
    for subset in combinations(range(len(x)), x.shape[1] - 1):
        _, spans, axes = np.linalg.svd(np.vstack([x[list(subset)], np.zeros(x.shape[1])]))
        if (spans[:-1] > 1e-9).all():
            for sides in np.sign((x @ axes[-1]).round(9)) * [[1], [-1]]:
                planes[tuple(sides)] = every[sides > 0].sum() + none[sides < 0].sum()
    limit = np.inf
    for sides, cost in sorted(planes.items(), key=lambda item: item[1]):
        on = np.array(sides) == 0
        if cost < limit and on.any():
            cost += lowest_point(dist, x[on], offset[on], p[on], weights[on], beta, 45)[0]
        limit = min(limit, cost)
    return limit


def predictor(data, dist, fixed):
    """Return x and the offset. The last column of x is the shape's, where that is free."""
    stress, log_time = data.stress.reshape(len(data), -1), np.log(data.time)
    if "alpha1" in fixed:
        stress, log_time = stress[:, 1:], log_time + fixed["alpha1"] * stress[:, 0]
    log_time = log_time + np.log(fixed.get("alpha0", 1))
    shape = 1 if dist == "exponential" else fixed.get("shape")
    x = np.column_stack([stress, log_time] if shape is None else [stress])
    if "alpha0" not in fixed:
        x = np.column_stack([np.ones(len(x)), x - x.mean(axis=0)])
    return x / np.sqrt((x**2).mean(axis=0)), log_time * (shape or 0)


def fault(data, beta, dist="exponential", fixed=None, search="global"):
    """Return what is wrong with the library's answer for this table, or None."""
    x, offset = predictor(data, dist, fixed or {})
    problem = dist, x, offset, data.failed / data.tested, data.tested / data.tested.sum(), beta
    (lowest, theta), limit = lowest_point(*problem), lowest_limit(*problem)
    try:
        found = osf.fit(data, beta, dist=dist, fixed=fixed, search=search).objective
    except osf.NoEstimateError:
        falls = dist != "exponential" and "shape" not in (fixed or {}) and theta[-1] < 1e-4
        return None if falls or lowest > limit - 2e-9 else f"missed {lowest}; limit {limit}"
    except osf.ConvergenceError:
        return "not converged"
    if found > lowest + 1e-9 or found > limit:
        return f"returned {found}; lowest {lowest}, limit {limit}"
    return None


def random_design(rng, kind, times=(1, 5)):
    """Return a design of this kind.

    The kinds are: 0 even levels; 1 uneven levels; 2 clustered levels, wide times and unequal sizes;
    3 even levels with some cells left out and sizes that differ a little.
    """
    levels, count = rng.integers(3 if kind in (0, 3) else 2, 7), rng.integers(*times)
    tested = rng.choice([3, 5, 10, 20, 50])
    if kind in (0, 3):
        stress = np.cumsum(rng.uniform(0.8, 1.2, levels) if kind else np.ones(levels))
        time = rng.choice([1.3, 2, 5]) ** np.arange(count)
    elif kind == 1:
        stress, time = np.sort(rng.uniform(0, 100, levels)), np.exp(rng.uniform(0, 3, count))
    else:
        stress = np.cumsum(np.exp(rng.normal(0, 1.5, levels)))
        time = np.exp(rng.uniform(0, rng.choice([2, 8]), count))
        tested = rng.choice([1, 3, 10, 30, 300], (levels, count))
    design = osf.Design.grid(stress=stress, time=time, tested=tested)
    if kind < 3:
        return design
    kept = rng.permutation(len(design))[: max(levels + count, 2 * len(design) // 3)]
    sizes = tested * rng.integers(1, 4, len(kept))
    return osf.Design(stress=design.stress[kept], time=design.time[kept], tested=sizes)


def random_tables(rng, design, count):
    """Return tables from random parameters, with up to two bad cells."""
    x = (design.stress - design.stress.mean()) / np.ptp(design.stress)
    log_time = np.log(design.time) - np.log(design.time).mean()
    eta = rng.normal(-0.7, 1, (count, 1)) + rng.uniform(-1, 7, (count, 1)) * x + log_time
    chance = -np.expm1(-np.exp(eta))
    for _ in range(2):
        rows = np.flatnonzero(rng.random(count) < 0.5)
        wild = np.clip(rng.uniform(-0.3, 1.3, len(rows)), 0, 1)
        chance[rows, rng.integers(len(design), size=len(rows))] = wild
    return rng.binomial(design.tested, chance)


@once
def fewest_wrong(x, failed):
    """Return the fewest single devices that any plane through as many as it can hold gets wrong."""
    subsets = np.array(list(combinations(range(len(x)), x.shape[1] - 1)))
    heights = np.linalg.svd(x[subsets])[2][:, -1] @ x.T
    above, below, failed = heights > 1e-9, heights < -1e-9, failed.T.astype(float)
    one_way = above @ (1 - failed) + below @ failed
    return np.minimum(one_way, above @ failed + below @ (1 - failed)).min(axis=0)

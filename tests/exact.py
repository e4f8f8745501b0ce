"""The model's definitions in mpmath, as written in docs/method.md."""

import mpmath as mp

DISTS = ["exponential", "weibull", "lognormal", "loglogistic"]


def tails(dist, eta):
    if dist == "lognormal":
        return mp.ncdf(eta), mp.ncdf(-eta)
    if dist == "loglogistic":
        return 1 / (1 + mp.exp(-eta)), 1 / (1 + mp.exp(eta))
    return -mp.expm1(-mp.exp(eta)), mp.exp(-mp.exp(eta))


def part(p, chance, beta):
    if beta == 0:
        return p * mp.log(p / chance) if p else 0
    return chance ** (1 + beta) - (1 + 1 / beta) * p * chance**beta + p ** (1 + beta) / beta


def objective(data, params, beta, dist="exponential"):
    beta, total = mp.mpf(beta), 0
    shape = 1 if dist == "exponential" else params[-1]
    stresses = data.stress.reshape(len(data), -1).tolist()
    for w, t, k, n in zip(
        stresses, data.time, data.tested.tolist(), data.failed.tolist(), strict=True
    ):
        failure, survival = tails(dist, shape * (mp.log(params[0] * t) + mp.fdot(params[1:], w)))
        total += k * (part(mp.mpf(n) / k, failure, beta) + part(mp.mpf(k - n) / k, survival, beta))
    return total / int(data.tested.sum())


def derivatives(function, point, digits=60):
    """The value, gradient and Hessian by central differences, at a precision that is ample."""
    with mp.workdps(digits):
        point = [mp.mpf(value) for value in point]
        steps = [(abs(value) or 1) * mp.mpf(10) ** (-digits // 4) for value in point]
        span = range(len(point))

        def at(*moves):
            return function(
                [point[k] + steps[k] * sum(s for i, s in moves if i == k) for k in span]
            )

        def second(i, j):
            corners = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
            return corners / (4 * steps[i] * steps[j])

        gradient = [float((at((i, 1)) - at((i, -1))) / (2 * steps[i])) for i in span]
        return float(at()), gradient, [[float(second(i, j)) for j in span] for i in span]

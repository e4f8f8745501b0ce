"""The same fits in other tools.

Each `with_` function takes a design, tables and beta, and returns the parameters in our form, a row
for each table.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import workloads
from numpy.typing import NDArray
from own_models import LENGTHS, ROUGH_START, STEPS
from workloads import from_logs

import oneshot_fast as osf

Floats, Counts = NDArray[np.float64], NDArray[np.int64]


def with_statsmodels(design: osf.Design, tables: Counts, beta: float) -> Floats:
    models = (workloads.glm(design.with_failed(failed)) for failed in tables)
    return from_logs(np.array([model.fit().params for model in models]))


def with_glum(design: osf.Design, tables: Counts, beta: float) -> Floats:
    each = (design.with_failed(failed) for failed in tables)
    return from_logs(np.array([workloads.glum_fit(data) for data in each]))


def censored(design: osf.Design, failed: Counts) -> dict[str, NDArray[Any]]:
    """Return two weighted rows a cell: failed before its time, and still working then."""
    columns = {
        "time": np.tile(design.time, 2),
        "stress": np.tile(design.stress, 2),
        "has_failed": np.repeat([True, False], len(failed)),
        "count": np.append(failed, design.tested - failed),
    }
    return {name: column[columns["count"] > 0] for name, column in columns.items()}


def with_lifelines(design: osf.Design, tables: Counts, beta: float) -> Floats:
    """Fit a Weibull, since lifelines has no ready exponential regression."""
    import pandas as pd
    from lifelines import WeibullAFTFitter

    results, centre, spread = [], design.stress.mean(), design.stress.std()
    for failed in tables:
        rows = censored(design, failed)
        frame = pd.DataFrame(
            {
                "lower": np.where(rows["has_failed"], 0, rows["time"]),
                "upper": np.where(rows["has_failed"], rows["time"], np.inf),
                "stress": (rows["stress"] - centre) / spread,
                "count": rows["count"],
            }
        )
        fitter = WeibullAFTFitter().fit_interval_censoring(
            frame, "lower", "upper", weights_col="count"
        )
        life, slope = fitter.params_["lambda_"][["Intercept", "stress"]]
        shape = np.exp(fitter.params_["rho_"]["Intercept"])
        results.append([slope * centre / spread - life, -slope / spread, shape])
    return from_logs(np.array(results))


def with_surpyval(design: osf.Design, tables: Counts, beta: float) -> Floats:
    from surpyval import ExponentialPH

    results, centre, spread = [], design.stress.mean(), design.stress.std()
    for failed in tables:
        rows = censored(design, failed)
        rate, slope = ExponentialPH.fit(
            x=rows["time"],
            Z=(rows["stress"][:, None] - centre) / spread,
            c=np.where(rows["has_failed"], -1, 1),
            n=rows["count"],
        ).params
        results.append([rate * np.exp(-slope * centre / spread), slope / spread])
    return np.array(results)


class Problem:
    """The estimating equations for NumPy or JAX, with the baseline's scaling and start."""

    def __init__(self, design: osf.Design, beta: float, xp: Any = np) -> None:
        self.centre, self.spread = design.stress.mean(), design.stress.std()
        self.x, self.offset = (design.stress - self.centre) / self.spread, np.log(design.time)
        self.tested, self.beta, self.xp = design.tested, beta, xp

    def solve(self, score: Any, weight: Any) -> tuple[Any, Any]:
        g0, g1 = score.sum(-1), score @ self.x
        h00, h01, h11 = weight.sum(-1), weight @ self.x, weight @ self.x**2
        determinant = h00 * h11 - h01 * h01
        return (h11 * g0 - h01 * g1) / determinant, (h00 * g1 - h01 * g0) / determinant

    def start(self, failed: Any) -> tuple[Any, Any]:
        share = (failed + 0.5) / (self.tested + 1)
        hazard = -self.xp.log1p(-share)
        weight = (1 - share) * hazard**2 / share
        return self.solve(weight * (self.xp.log(hazard) - self.offset), weight)

    def terms(self, intercept: Any, slope: Any) -> tuple[Any, ...]:
        """Return the hazard, F, S, F^beta and S^beta."""
        hazard = self.xp.exp(intercept[..., None] + slope[..., None] * self.x + self.offset)
        s = self.xp.exp(-hazard)
        return (
            hazard,
            1 - s,
            s,
            self.xp.exp(self.beta * self.xp.log(1 - s)),
            self.xp.exp(-self.beta * hazard),
        )

    def step(self, intercept: Any, slope: Any, failed: Any) -> tuple[Any, Any]:
        hazard, f, s, f_beta, s_beta = self.terms(intercept, slope)
        rise, residual = hazard * s / f, f - failed / self.tested
        a = rise * f_beta + hazard * s_beta
        da = a * (1 - hazard) + (self.beta - 1) * (rise**2 * f_beta - hazard**2 * s_beta)
        return self.solve(residual * a, hazard * s * a + residual * da)

    def objective(self, theta: Floats, failed: Counts) -> tuple[float, Floats]:
        hazard, f, s, f_beta, s_beta = self.terms(theta[0], theta[1])
        p, beta = failed / self.tested, self.beta
        value = f * f_beta + s * s_beta - (1 + 1 / beta) * (p * f_beta + (1 - p) * s_beta)
        score = (1 + beta) * (f - p) * hazard * (s / f * f_beta + s_beta)
        return value.sum(), np.array([score.sum(), score @ self.x])

    def params(self, intercept: Any, slope: Any) -> Floats:
        slope = np.asarray(slope) / self.spread
        return np.column_stack([np.exp(np.asarray(intercept) - slope * self.centre), slope])


def with_scipy(design: osf.Design, tables: Counts, beta: float) -> Floats:
    from scipy.optimize import minimize

    problem = Problem(design, beta)
    ends = [
        minimize(problem.objective, problem.start(failed), (failed,), "BFGS", jac=True).x
        for failed in tables
    ]
    return problem.params(*np.transpose(ends))


def with_numpy(design: osf.Design, tables: Counts, beta: float) -> Floats:
    """Run Newton's method on pieces that fit the cache, dropping each converged table."""
    problem, results = Problem(design, beta), []
    for failed in np.array_split(tables, -(-len(tables) // 2000)):
        (intercept, slope), moving = problem.start(failed), np.arange(len(failed))
        for _ in range(50):
            d0, d1 = problem.step(intercept[moving], slope[moving], failed[moving])
            intercept[moving] -= d0
            slope[moving] -= d1
            moving = moving[abs(d0) + abs(d1) >= 1e-5]
            if not len(moving):
                break
        results.append(problem.params(intercept, slope))
    return np.concatenate(results)


@cache
def compile_jax(design: osf.Design, beta: float) -> Callable[[Counts], Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    problem = Problem(design, beta, jax.numpy)

    def fit(failed: Any) -> Any:
        def advance(state: Any) -> Any:
            intercept, slope, _, count = state
            d0, d1 = problem.step(intercept, slope, failed)
            return intercept - d0, slope - d1, abs(d0) + abs(d1), count + 1

        start = (*problem.start(failed), 1.0, 0)
        return jax.lax.while_loop(lambda at: (at[2] >= 1e-5) & (at[3] < 50), advance, start)[:2]

    # Under vmap a loop runs until its slowest table ends, so short batches waste least.
    return jax.jit(lambda tables: jax.lax.map(fit, tables, batch_size=100))


def with_jax(design: osf.Design, tables: Counts, beta: float) -> Floats:
    return Problem(design, beta).params(*compile_jax(design, beta)(tables))


@cache
def compile_jax_steps(beta: float) -> Callable[[Counts], Any]:
    """Return scoring for Weibull step stress, with automatic derivatives and no line search."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def chances(theta: Any) -> Any:
        exposure = jnp.cumsum(LENGTHS * jnp.exp(-theta[0] - theta[1] * STEPS))
        survival = jnp.exp(-jnp.exp(jnp.exp(theta[2]) * jnp.log(exposure)))
        return -jnp.diff(survival, prepend=1.0, append=0.0)

    def solve(m: Any, u: Any) -> Any:
        """Solve by Cramer's rule, which XLA fuses, and not by LAPACK."""
        adjugate = jnp.stack([jnp.cross(m[1], m[2]), jnp.cross(m[2], m[0]), jnp.cross(m[0], m[1])])
        return (adjugate * u).sum(axis=1) / (m[0] * adjugate[0]).sum()

    def fit(counts: Any) -> Any:
        def advance(state: Any) -> Any:
            theta, _, count = state
            chance, slopes = chances(theta), jax.jacfwd(chances)(theta)
            gains = slopes * jnp.exp((beta - 1) * jnp.log(chance))[:, None]
            score = (gains * (chance - counts / counts.sum())[:, None]).sum(axis=0)
            step = solve((gains[:, :, None] * slopes[:, None, :]).sum(axis=0), score)
            return theta - step, (step * score).sum() * counts.sum(), count + 1

        start = jnp.array([*ROUGH_START[:2], np.log(ROUGH_START[2])]), 1.0, 0
        return jax.lax.while_loop(lambda at: (at[1] >= 1e-12) & (at[2] < 50), advance, start)[0]

    return jax.jit(lambda tables: jax.lax.map(fit, tables, batch_size=20))


def steps_with_jax(tables: Counts, beta: float) -> Floats:
    params = np.array(compile_jax_steps(beta)(tables))
    params[:, 2] = np.exp(params[:, 2])
    return params

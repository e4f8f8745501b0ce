"""The designs and tables that the benchmarks fit."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import statsmodels.api as sm
from numpy.typing import NDArray

import oneshot_fast as osf

TRUTH = (0.004, 0.05)
fit_batch = partial(osf.fit_batch, cov=False, threads=1)  # as every batch is timed


def grid(levels: int = 3, times: int = 3, tested: int = 20) -> osf.Design:
    """Return the paper's design, or another grid over the same stresses and times."""
    stress, time = np.linspace(35, 55, levels), np.linspace(10, 30, times)
    return osf.Design.grid(stress=stress, time=time, tested=tested)


def tables(design: osf.Design, count: int = 100_000) -> NDArray[np.int64]:
    return osf.simulate(design, TRUTH, count, seed=1)


def large_table(cells: int) -> dict[str, NDArray[Any]]:
    """Return the columns of one table with five stresses, no two cells alike."""
    rng = np.random.default_rng(1)
    stress, time = rng.normal(size=(cells, 5)), rng.uniform(5, 50, cells)
    chance = -np.expm1(-0.02 * time * np.exp(stress @ [0.4, -0.3, 0.2, 0.1, 0.0]))
    tested = rng.integers(5, 30, cells)
    return {
        "stress": stress,
        "time": time,
        "tested": tested,
        "failed": rng.binomial(tested, chance),
    }


def glm(data: osf.Data) -> sm.GLM:
    """Return the exponential model at beta = 0, as statsmodels writes it."""
    return sm.GLM(
        np.column_stack([data.failed, data.tested - data.failed]),
        sm.add_constant(data.stress),
        sm.families.Binomial(sm.families.links.CLogLog()),
        offset=np.log(data.time),
    )


def glum_fit(data: osf.Data) -> NDArray[np.float64]:
    """Return log alpha0 and the slopes of the same model, fitted by glum."""
    from glum import CloglogLink, GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(
        family="binomial", link=CloglogLink(), alpha=0, solver="irls-ls", gradient_tol=1e-6
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(
            data.stress.reshape(len(data.time), -1).copy(),
            data.failed / data.tested,
            sample_weight=data.tested.astype(float),
            offset=np.log(data.time),
        )
    return np.append(model.intercept_, model.coef_)


def from_logs(coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
    params = np.array(coefficients, dtype=float)
    params[..., 0] = np.exp(params[..., 0])
    return params


def distance(params: NDArray[np.float64], ours: osf.Fit | osf.BatchFit) -> NDArray[np.float64]:
    """Return how far each answer is from ours, in standard errors."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.max(abs(params - ours.params) / ours.se, axis=-1)

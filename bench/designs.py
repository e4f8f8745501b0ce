"""The speed targets for tables with their own designs, for bounds, and for the other models."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import workloads
from numpy.typing import NDArray
from timing import Figure, Work, compare
from workloads import TRUTH, fit_batch, glm, grid

import oneshot_fast as osf

Columns = dict[str, Any]
CELLS = 9  # in each group


def jittered_columns(groups: int) -> Columns:
    """Return the columns of so many groups, each the paper's design with its cells jittered."""
    rng, plan = np.random.default_rng(0), grid()
    stress = (plan.stress + rng.uniform(-3, 3, (groups, CELLS))).ravel()
    time = (plan.time * rng.uniform(0.8, 1.2, (groups, CELLS))).ravel()
    failed = osf.simulate(osf.Design(stress=stress, time=time, tested=20), TRUTH, 1, seed=1)[0]
    return {"stress": stress, "time": time, "tested": np.full(len(time), 20), "failed": failed}


def first_groups(columns: Columns, count: int) -> list[Columns]:
    """Return the columns of each of the first groups."""
    return [
        {name: column[first : first + CELLS].copy() for name, column in columns.items()}
        for first in range(0, CELLS * count, CELLS)
    ]


def fit_jittered(columns: Columns, beta: float) -> osf.BatchFit:
    """Fit every group from the raw columns, with `tested` a scalar."""
    data = osf.Data(**(columns | {"tested": 20}))
    return osf.fit_groups(data, np.arange(len(data)) // CELLS, beta, cov=False, threads=1)


def _as_matrix(columns: Columns) -> Columns:
    matrix: NDArray[np.float64] = np.column_stack(list(columns.values()))
    return dict(zip(columns, matrix.T, strict=True))


# The ways to write the same table.
SPELLINGS: dict[str, Callable[[Columns], Columns]] = {
    "arrays": dict,
    "tested a scalar": lambda columns: columns | {"tested": 20},
    "lists": lambda columns: {name: column.tolist() for name, column in columns.items()},
    "columns of a matrix of floats": _as_matrix,
    "a named stress": lambda columns: columns | {"stress": {"temperature": columns["stress"]}},
    "pandas columns": lambda columns: dict(pd.DataFrame(columns).items()),
}


def spellings(pairs: int = 15) -> Iterator[Figure]:
    """Yield statsmodels' time for one fit from arrays over ours from raw input, at beta = 0.5."""
    tables = first_groups(jittered_columns(500), 500)
    first = osf.Data(**tables[0])
    for name, spell in SPELLINGS.items():
        given = [spell(columns) for columns in tables]

        def ours(given: list[Columns] = given) -> list[osf.Fit]:
            return [osf.fit(osf.Data(**columns), 0.5) for columns in given]

        assert np.array_equal(ours()[0].params, osf.fit(first, 0.5).params)
        timing = compare(lambda: glm(first).fit(), ours, pairs).each(len(given))
        yield timing.figure(f"statsmodels / fit: {name}", at_least=35)


def groups(pairs: int = 15, count: int = 20_000) -> Iterator[Figure]:
    """Yield statsmodels' time for one fit over ours for each of many groups, from raw columns."""
    columns = jittered_columns(count)
    first = osf.Data(**first_groups(columns, 1)[0])
    for beta in (0, 0.5):
        ours = partial(fit_jittered, columns, beta)
        assert np.array_equal(ours().params[0], osf.fit(first, beta).params)
        timing = compare(lambda: glm(first).fit(), ours, pairs).each(count)
        yield timing.figure(f"statsmodels / fit_groups at beta = {beta:g}", at_least=1000)


def bounds() -> Iterator[Figure]:
    design = grid()
    data = design.with_failed(workloads.tables(design, 1)[0])
    for beta in (0, 0.5):
        bound = partial(osf.fit(data, beta).reliability, 10, 25, side="lower")
        for method, target in (("profile", 0.2), ("calibrated", 20)):
            timing = compare(partial(bound, method=method), lambda: glm(data).fit())
            yield timing.figure(f"{method} bound at beta = {beta:g} / statsmodels", at_most=target)
    for name, outliers in (("clean", None), ("a bad cell", {0: (0.02, 0.05)})):
        tables = osf.simulate(design, TRUTH, 5000, seed=1, outliers=outliers)
        plain = partial(fit_batch, design, tables)
        timing = compare(partial(plain, contamination=0.05), plain, 7)
        yield timing.figure(f"contamination / beta = 0: {name}", len(tables), at_most=25)


WEIBULL = [0.004, 0.05, 2]
MODEL_DESIGN = osf.Design.grid(stress=[35, 45, 55], time=[2, 10, 20, 30], tested=50)
# Each model's true parameters and options.
MODELS: dict[str, tuple[list[float], dict[str, Any]]] = {
    "Weibull": (WEIBULL, {"dist": "weibull"}),
    "duds": ([*WEIBULL, 0.05], {"dist": "weibull", "duds": True}),
    "varying shape": ([*WEIBULL, 0.005], {"dist": "weibull", "shape_stress": True}),
    "gamma": ([0.008, 0.05, 2], {"dist": "gamma"}),
}


def model_batch(name: str, search: str, count: int) -> Work:
    """Return the work of fitting a model at beta = 0.5, to tables of its own."""
    params, model = MODELS[name]
    failed = osf.simulate(MODEL_DESIGN, params, count, seed=1, **model)
    return partial(fit_batch, MODEL_DESIGN, failed, 0.5, search=search, **model)


def _over_weibull(name: str, search: str, limit: float, pairs: int, count: int = 4000) -> Figure:
    timing = compare(model_batch(name, search, count), model_batch("Weibull", search, count), pairs)
    return timing.figure(f"{name} / Weibull, {search} search", count, at_most=limit)


def shape(pairs: int = 7) -> Iterator[Figure]:
    """Yield the cost of a varying shape over a Weibull fit."""
    yield _over_weibull("varying shape", "global", 20, pairs)


def models(count: int = 4000) -> Iterator[Figure]:
    """Yield the cost of the other models and searches over a Weibull fit."""
    for name, limit in (("duds", 4), ("varying shape", 4), ("gamma", 15)):
        yield _over_weibull(name, "local", limit, 7)
    for name in ("duds", "gamma"):
        yield _over_weibull(name, "global", 25, 7)
    outliers = {1: (0.009, 0.05, 2)}
    bad = osf.simulate(MODEL_DESIGN, WEIBULL, count, seed=1, dist="weibull", outliers=outliers)
    mixture = partial(fit_batch, MODEL_DESIGN, bad, dist="weibull", contamination=0.05)
    plain = model_batch("Weibull", "global", count)
    timing = compare(mixture, plain, 7)
    yield timing.figure("contamination with a bad cell / Weibull, global search", count, at_most=25)
    timing = compare(model_batch("Weibull", "exhaustive", count), plain, 7)
    yield timing.figure("Weibull: exhaustive search / global", count)

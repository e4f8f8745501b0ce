"""Pickle results on one system, and on another compare them with its own.

    python agreement.py write FILE
    python agreement.py compare FILE

Some of the work calls the system's own logarithm, sine or linear algebra, so not all can have the
same bits. The comparison prints how far apart each result is, and fails beyond the tolerance.
"""

import argparse
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import oneshot_fast as osf

TABLES = 20_000
TOLERANCE = 1e-7  # in standard errors for a batch, and otherwise relative
PLAN = {"stress": [35, 45, 55, 65], "time": [10, 20, 30, 40], "tested": 30}
MODELS = {
    "exponential": ([0.004, 0.04], {}),
    "Weibull": ([0.004, 0.04, 1.5], {"dist": "weibull"}),
    "lognormal, Arrhenius": ([2e3, 0.3, 1.2], {"dist": "lognormal", "relation": "arrhenius"}),
    "loglogistic, power": ([1e-4, 1.5, 2], {"dist": "loglogistic", "relation": "power"}),
    "gamma": ([0.008, 0.04, 2], {"dist": "gamma"}),
    "duds": ([0.004, 0.04, 0.1], {"duds": True}),
}


def seasonal_model() -> osf.custom.Model:
    """Return a user's model that has every function which the core leaves to the system."""
    time = np.arange(1.0, 13)

    def chances(rate: float, swing: float, phase: float) -> NDArray[np.float64]:
        season = np.sin(time + phase) + 0.5 * np.cos(time - phase)
        survival = np.exp(-rate * time * np.exp(np.arctan(swing) * season))
        return np.column_stack([1 - survival, survival])

    return osf.custom.Model(chances, [0.1, 0.5, 0.3], positive="rate")


def batches() -> Iterator[tuple[str, Any]]:
    """Yield batches of simulated tables, each with its name."""
    design = osf.Design.grid(**PLAN)
    for name, (params, model) in MODELS.items():
        tables = osf.simulate(design, params, TABLES, seed=1, **model)
        yield name, osf.fit_batch(design, tables, 0.5, **model)
    read_outs = osf.Design.grid(**PLAN, start=[0, 5, 15, 25])
    tables = osf.simulate(read_outs, [0.004, 0.04, 1.5], TABLES, seed=2, dist="weibull")
    yield "read-outs", osf.fit_batch(read_outs, tables, 0.5, dist="weibull")
    model = seasonal_model()
    yield "a user's model", model.fit_batch(model.simulate(model.start, 50, TABLES, seed=3), 0.5)


def results() -> dict[str, Any]:
    """Return results of the other kinds."""
    data = osf.datasets.electro_explosive()
    fit = osf.fit(data, 0.5, dist="weibull", relation="arrhenius")
    neyer = osf.sensitivity.Neyer(300, 700, 40, resolution=1)
    levels, responded = neyer.simulate(500, 30, 30, 200, seed=4)
    return {
        "fit": fit,
        "bootstrap": fit.bootstrap(500),
        "competing": osf.fit_competing(*osf.datasets.ed01_competing(), 0.3),
        "study": osf.study(data, [0.004, 0.05], betas=[0, 1], replicates=TABLES, seed=5),
        "analysis": osf.analyse(data, 25, time=10),
        "levels": levels,
        "thresholds": osf.sensitivity.fit(levels[0], responded[0], procedure=neyer),
    }


def figures(made: dict[str, Any]) -> dict[str, Any]:
    """Return numbers that those results hold, and others that they work out now."""
    return {
        "a fit": [*made["fit"].params, *made["fit"].se],
        "profile bounds": made["fit"].conf_int(method="profile"),
        "a bootstrap": [*made["bootstrap"].quantile(0.1, 25)],
        "competing risks": made["competing"].params,
        "a study": made["study"].rmse,
        "an analysis": [claim.bound for claim in made["analysis"].claims],
        "Neyer's levels": made["levels"],
        "an all-fire level": made["thresholds"].all_fire(),
    }


def batch_gap(ours: Any, theirs: Any) -> float:
    """Return the largest difference of two batches' estimates, in standard errors."""
    if (ours.status != theirs.status).any():
        return np.inf
    is_same = (ours.params == theirs.params) | (np.isnan(ours.params) & np.isnan(theirs.params))
    # Any other NaN stays, and fails the comparison.
    gaps = [np.max(np.where(is_same, 0, abs(ours.params - theirs.params) / ours.se))]
    for table in np.flatnonzero(ours.ok)[:100]:  # the other system's tables are fitted again here
        gaps.append(np.max(abs(theirs[table].params - ours.params[table]) / ours.se[table]))
    return float(np.max(gaps))


def compare(stored: dict[str, Any]) -> None:
    gaps = {name: batch_gap(batch, stored["batches"][name]) for name, batch in batches()}
    theirs = figures(stored["results"])
    for name, ours in figures(results()).items():
        gaps[name] = np.max(abs(np.divide(theirs[name], ours) - 1))
    for name, gap in gaps.items():
        print(f"   {name:24}{'the same bits' if gap == 0 else f'within {gap:.0e}'}")
    if not all(gap <= TOLERANCE for gap in gaps.values()):
        raise SystemExit(f"the systems differ by more than {TOLERANCE}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "compare"])
    parser.add_argument("file", type=Path)
    options = parser.parse_args()
    if options.action == "write":
        options.file.write_bytes(pickle.dumps({"batches": dict(batches()), "results": results()}))
    else:
        compare(pickle.loads(options.file.read_bytes()))


if __name__ == "__main__":
    main()

"""The speed targets for devices that are inspected again."""

import importlib.util
import json
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import Figure, compare
from workloads import distance, fit_batch, from_logs

import oneshot_fast as osf

COUNT = 20_000
REFERENCE = Path(__file__).parents[1] / "tests/reference/readouts.json"
Plan = tuple[Any, list[float], int, list[float]]  # stresses, times, devices and the truth
PLANS: dict[str, Plan] = {
    "3 x 4 cells of 77": ([85, 105, 125], [168, 500, 1000, 2000], 77, [2e-6, 0.045, 1.5]),
    "3 x 4 cells of 20": ([85, 105, 125], [168, 500, 1000, 2000], 20, [4e-6, 0.045, 1.5]),
    "the paper's cells": ([35, 45, 55], [10, 20, 30], 20, [0.004, 0.05, 1.3]),
    "2 x 6 cells of 10": ([0, 1], [1, 2, 4, 8, 16, 32], 10, [0.02, 1, 0.8]),
    "10 cells of 200": (None, list(range(1, 11)), 200, [0.08, 3]),
}


def batch(design: osf.Design, truth: list[float], dist: str, count: int = COUNT) -> partial[object]:
    """Return the work of fitting tables that are drawn on this design."""
    failed = osf.simulate(design, truth, count, seed=1, dist=dist)
    return partial(fit_batch, design, failed, 0.5, dist=dist)


def designs_of(plan: Plan) -> tuple[osf.Design, osf.Design, osf.Design]:
    """Return a plan's read-outs, and two designs of fresh devices to set against them.

    All have the numbers at risk that its Weibull lifetimes would leave. The fresh devices are
    inspected at the same ages, or after the length of each interval.
    """
    stress, time, tested, truth = plan
    late = osf.Design.grid(stress=stress, time=time, tested=tested, start=[0, *time[:-1]])
    rate = truth[0] * np.exp(late.stress.reshape(len(late), -1) @ truth[1:-1])
    left = np.ceil(tested * np.exp(-((rate * late.start) ** truth[-1])))
    fresh = partial(osf.Design, stress=late.stress, tested=left)
    return late.with_tested(left), fresh(time=late.time), fresh(time=late.time - late.start)


def lognormal(pairs: int = 9, count: int = COUNT) -> Iterator[Figure]:
    """Yield the cost of lognormal read-outs over the same cells as fresh devices."""
    for name, plan in PLANS.items():
        late, fresh = (batch(x, plan[3], "lognormal", count) for x in designs_of(plan)[:2])
        timing = compare(late, fresh, pairs)
        yield timing.figure(f"lognormal read-outs / fresh: {name}", count, at_most=5)


def intervals() -> Iterator[Figure]:
    """Yield the cost of Weibull and exponential read-outs over fresh cells.

    An exponential's interval is a fresh cell of its length, so it is also set against that.
    """
    for label, dist, other, target in [
        ("Weibull read-outs / fresh", "weibull", 1, {"at_most": 6}),
        ("exponential read-outs / fresh", "exponential", 1, {"at_most": 1.1}),
        ("the same / fresh of equal length", "exponential", 2, {"at_most": 1.1}),
    ]:
        for name, plan in PLANS.items():
            designs, truth = designs_of(plan), plan[3]
            if dist == "exponential":
                truth = truth[:-1]
            timing = compare(batch(designs[0], truth, dist), batch(designs[other], truth, dist), 9)
            yield timing.figure(f"{label}: {name}", COUNT, **target)
    if importlib.util.find_spec("lifelines"):
        yield from against_lifelines()


def followed() -> Iterator[Figure]:
    """Yield the cost of a followed plan over one whose every cell has all the devices."""
    for label, model in [
        ("exponential", {}),
        ("Weibull", {"dist": "weibull"}),
        ("lognormal", {"dist": "lognormal"}),
    ]:
        for name, (stress, time, tested, truth) in PLANS.items():
            twin = osf.Design.grid(stress=stress, time=time, tested=tested, start=[0, *time[:-1]])
            for beta in (0, 0.5):
                study = partial(
                    osf.study, params=truth if model else truth[:-1], betas=beta, replicates=COUNT,
                    seed=1, threads=1, **model,
                )  # fmt: skip
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", osf.ScheduleWarning)
                    timing = compare(partial(study, twin.followed()), partial(study, twin), 5)
                yield timing.figure(f"followed / plain: {label}, {beta}, {name}", COUNT, at_most=5)


def against_lifelines() -> Iterator[Figure]:
    """Yield lifelines' time over ours, on Meeker and Escobar's integrated circuits.

    Both sides start from the same rows of intervals, and lifelines from a ready data frame.
    """
    import pandas as pd
    from lifelines import LogNormalAFTFitter

    case = json.loads(REFERENCE.read_text())[0]
    cells = {name: np.array(case[name]) for name in ("stress", "start", "time", "tested", "failed")}
    is_last = np.append(cells["start"][1:] == 0, True)
    rows = pd.DataFrame(
        {
            "lower": np.append(cells["start"], cells["time"][is_last]),
            "upper": np.append(cells["time"], np.full(is_last.sum(), np.inf)),
            "count": np.append(cells["failed"], (cells["tested"] - cells["failed"])[is_last]),
            "stress": np.append(cells["stress"], cells["stress"][is_last]),
        }
    ).query("count > 0")
    energy = -1 / (8.617333262e-5 * (rows["stress"] + 273.15))
    frame = rows.assign(stress=(energy - energy.mean()) / energy.std())
    fit = partial(osf.fit, dist="lognormal", relation="arrhenius")
    columns = [rows[name].to_numpy() for name in rows]

    def theirs() -> Any:
        fitter = LogNormalAFTFitter()
        return fitter.fit_interval_censoring(frame, "lower", "upper", weights_col="count").params_

    found = theirs()
    slope = found["mu_"]["stress"] / energy.std()
    logs = [slope * energy.mean() - found["mu_"]["Intercept"], -slope]
    params = from_logs(np.array([*logs, np.exp(-found["sigma_"]["Intercept"])]))
    assert distance(params, fit(osf.Data(**cells))) < 1e-2
    for name, ours in [
        ("rows of intervals", lambda: fit(osf.Data.from_intervals(*columns))),
        ("arrays of cells", lambda: fit(osf.Data(**cells))),
        ("prepared data", partial(fit, osf.Data(**cells))),
    ]:
        yield compare(theirs, ours, 7).figure(f"lifelines / fit of ic_device: {name}", at_least=300)

"""Time the same work in other tools, on one processor, and check their answers against ours."""

import os
from functools import partial
from importlib.metadata import version

if hasattr(os, "sched_setaffinity"):  # before any library counts the processors
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np
import own_models
import readouts
import rivals
from timing import compare, duration, machine, seconds
from workloads import distance, grid, tables

import oneshot_fast as osf

COUNT = 100_000
# The package, its fit, the model, and how many of the tables it has time for.
PEERS = [
    ("jax", rivals.with_jax, "exponential", 0.5, COUNT),
    ("numpy", rivals.with_numpy, "exponential", 0.5, COUNT),
    ("scipy", rivals.with_scipy, "exponential", 0.5, 200),
    ("statsmodels", rivals.with_statsmodels, "exponential", 0, 200),
    ("glum", rivals.with_glum, "exponential", 0, 50),
    ("surpyval", rivals.with_surpyval, "exponential", 0, 20),
    ("lifelines", rivals.with_lifelines, "weibull", 0, 10),
]


def step_stress() -> None:
    """Time JAX, which also takes any model as a function, on Weibull step stress."""
    model, beta = own_models.step_model(own_models.ROUGH_START), own_models.BETA
    counts = model.simulate(own_models.STEP_TRUTH, 200, own_models.COUNT, seed=1)
    theirs = partial(rivals.steps_with_jax, counts, beta)
    compiling = seconds(theirs)
    own_models.check_same(theirs(), model.fit_batch(counts, beta))
    timing = compare(theirs, partial(model.fit_batch, counts, beta, cov=False, threads=1), 5)
    print(
        f"jax {version('jax')}, Weibull step stress, beta = {beta}: {timing.ratio:.1f} times ours "
        f"({duration(timing.first / len(counts))} / {duration(timing.second / len(counts))}); "
        f"it compiles for {duration(compiling - timing.first)}",
        flush=True,
    )


def main() -> None:
    print(machine())
    design = grid()
    failed = tables(design, COUNT)
    for name, fit, dist, beta, count in PEERS:
        theirs = partial(fit, design, failed[:count], beta)
        apart = distance(theirs(), osf.fit_batch(design, failed[:count], beta, dist=dist))
        ours = partial(osf.fit_batch, design, failed, beta, dist=dist, cov=False, threads=1)
        timing = compare(theirs, ours, 5)
        print(
            f"{name} {version(name)}, {dist}, beta = {beta}: {timing.ratio * COUNT / count:,.0f} "
            f"times ours ({duration(timing.first / count)} / {duration(timing.second / COUNT)}); "
            f"median distance {np.nanmedian(apart):.0e} standard errors, "
            f"{np.sum(~(apart < 0.01))} of {count} beyond 0.01",
            flush=True,
        )
    step_stress()
    for figure in readouts.against_lifelines():
        print(f"{figure.name}: {figure.value:,.0f}, {figure.verdict} ({figure.detail})")


if __name__ == "__main__":
    main()

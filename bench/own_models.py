"""Models of a user's own, and the tests of a batch, on one thread."""

from collections.abc import Iterator
from functools import partial

import baseline_outcomes
import numpy as np
from numpy.typing import NDArray
from timing import Figure, compare, seconds
from workloads import TRUTH, fit_batch, grid, tables

import oneshot_fast as osf
from oneshot_fast import custom

Floats = NDArray[np.float64]
COUNT, BETA = 20_000, 0.4
LENGTHS, STEPS = np.array([6.0, 4, 4, 4, 2, 4, 4, 4, 4, 4, 4, 4, 4]), np.repeat([30.0, 40], [4, 9])
STEP_TRUTH, ROUGH_START = [5.3, -0.05, 1.5], [5, -0.04, 1]


def weibull_steps(a0: float, a1: float, shape: float) -> Floats:
    exposure = np.cumsum(LENGTHS * np.exp(-a0 - a1 * STEPS))
    return -np.diff(np.r_[1, np.exp(-(exposure**shape)), 0])


def step_model(start: list[float]) -> custom.Model:
    return custom.Model(weibull_steps, start, positive="shape")


def check_same(params: Floats, ours: custom.BatchFit) -> None:
    """Stop unless other answers, where there are any, are ours."""
    assert ours.se is not None
    apart = np.max(np.abs(params - ours.params) / ours.se, axis=1)
    if np.mean(apart > 1e-4) > 1e-3 or ours.ok.sum() < 0.999 * np.isfinite(params[:, 0]).sum():
        raise AssertionError("the two solvers disagree")


def step_stress(pairs: int = 15) -> Iterator[Figure]:
    """Yield the ratios on Weibull step stress. The baseline gives no covariance."""
    cases = [("from the truth", STEP_TRUTH, 200), ("from a rough start", ROUGH_START, 200)]
    cases.append(("30 devices", ROUGH_START, 30))
    for name, start, tested in cases:
        model = step_model(start)
        counts = model.simulate(STEP_TRUTH, tested, COUNT, seed=1)
        logged = np.array([*start[:2], np.log(start[2])])
        baseline = partial(baseline_outcomes.fit_tables, LENGTHS, STEPS, counts, BETA, logged)
        theirs = baseline()
        theirs[:, 2] = np.exp(theirs[:, 2])
        check_same(theirs, model.fit_batch(counts, BETA))
        timing = compare(
            baseline, partial(model.fit_batch, counts, BETA, cov=False, threads=1), pairs
        )
        yield timing.figure(f"baseline / own Weibull step stress, {name}", COUNT, at_least=4)


def uses() -> Iterator[Figure]:
    """Yield what a user's model costs beside a built-in one, and what its other uses cost."""
    design = grid()
    failed = tables(design, COUNT)

    def papers_model(alpha0: float, alpha1: float) -> Floats:
        survival = np.exp(-alpha0 * np.exp(alpha1 * design.stress) * design.time)
        return np.column_stack([1 - survival, survival])

    counts = np.stack([failed, design.tested - failed], axis=-1)
    own = partial(custom.Model(papers_model, TRUTH, positive="alpha0").fit_batch, counts, 0.5)
    check_same(osf.fit_batch(design, failed, 0.5, search="local").params, own())
    timing = compare(partial(own, cov=False, threads=1), partial(fit_batch, design, failed, 0.5))
    yield timing.figure("the paper's model as a function / built in", COUNT)

    builds = [seconds(partial(step_model, ROUGH_START)) for _ in range(9)]
    yield Figure("building the step-stress Model, in seconds", max(builds), "of 9", at_most=0.1)
    model = step_model(ROUGH_START)
    counts = model.simulate(STEP_TRUTH, 200, COUNT, seed=1)
    batch = partial(model.fit_batch, counts, BETA, threads=1)
    timing = compare(batch, partial(batch, cov=False))
    yield timing.figure("own model: with covariance / without", COUNT)
    timing = compare(partial(model.fit, counts[0], BETA), batch).each(COUNT)
    yield timing.figure("own model: fit / a table of a batch")
    study = partial(model.study, STEP_TRUTH, 200, betas=BETA, replicates=COUNT, seed=1, threads=1)
    yield compare(study, batch).figure("own model: study / fit_batch", COUNT)
    for name in ("lr_test", "score_test"):
        timing = compare(partial(getattr(batch(), name), "a1", STEP_TRUTH[1]), batch)
        yield timing.figure(f"own model: {name} / fit_batch", COUNT)


def batch_tests() -> Iterator[Figure]:
    """Yield the cost of each test of a built-in batch, in fits with covariance."""
    design = grid()
    failed = tables(design)
    fit = partial(osf.fit_batch, design, failed, 0.5, threads=1)
    batch = fit()
    work = {
        "wald_test of both parameters": partial(batch.wald_test, np.eye(2), TRUTH),
        "lr_test of the slope": partial(batch.lr_test, "alpha1", TRUTH[1]),
        "score_test of the slope": partial(batch.score_test, "alpha1", TRUTH[1]),
        "choose_beta among 21": partial(osf.choose_beta, design, failed, threads=1),
    }
    for name, test in work.items():
        yield compare(test, fit, 5).figure(f"{name} / fit_batch", len(failed))

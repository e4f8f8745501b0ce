"""Lower bounds on reliability that need no estimate, as when nothing has failed."""

import math
from typing import Any

import numpy as np

from oneshot_fast._bounds import restricted
from oneshot_fast._bounds.intervals import Bounds
from oneshot_fast._bounds.profile import Profile, estimate, find_crossing
from oneshot_fast._model import checks, explain, states
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.data import Data, Stress, check_data
from oneshot_fast._model.model import Model, bind
from oneshot_fast._model.status import ConvergenceError, NoEstimateError
from oneshot_fast._solution import questions
from oneshot_fast._solution.questions import Question
from oneshot_fast._solution.solution import check_aged, solve


def chance_of_at_most(count: int, tested: Counts, failure: Floats) -> float:
    """That a sum of binomials is at most `count`, by inverting its characteristic function over
    a window that holds all but 1e-20 of it."""
    mean, variance = float(tested @ failure), float(tested @ (failure * (1 - failure)))
    reach = math.ceil(10 * math.sqrt(variance)) + 35
    lowest, period = math.floor(mean) - reach, 2 * reach + 1
    terms = count - lowest + 1
    if not 0 < terms < period:
        return float(terms > 0)
    total = float(terms)
    for angle in 2 * np.pi * np.arange(1, reach + 1) / period:
        if variance * (1 - math.cos(angle)) > 45:  # so |phi| < 1e-19 from here on
            break
        shrink = 4 * failure * (1 - failure) * math.sin(angle / 2) ** 2
        turn = np.arctan2(failure * math.sin(angle), 1 - 2 * failure * math.sin(angle / 2) ** 2)
        size = math.exp(float(tested @ np.log1p(-shrink)) / 2)
        phase = float(tested @ turn) - angle * (lowest + count) / 2
        total += 2 * size * math.cos(phase) * math.sin(terms * angle / 2) / math.sin(angle / 2)
    return total / period


def is_exact(model: Model) -> bool:
    return model.free == 1 and 0 not in model.held and not model.options.contamination


def _exact_state(model: Model, failed: Counts, miss: float) -> Floats | None:
    """The highest rate at which so few failures in all have the chance `miss`."""
    params = np.array([model.held.get(j, 1.0) for j in range(model.size)])
    state, count = states.from_params(model, params), int(failed.sum())
    theta = states.split(model, state)[1]
    unit = params[1 + model.slopes] if model.has_linear_shape else 1.0
    with np.errstate(divide="ignore"):
        exposure = np.log(model.time) + np.where(model.fresh[:, None], 0, model.columns) @ params[
            1 : 1 + model.slopes
        ]  # fmt: skip
    first = -unit * float(exposure[(model.tested > 0) & ~model.fresh].max())

    def excess(shift: float) -> float:
        theta[0] = first + shift
        return miss - chance_of_at_most(count, model.tested, model.terms(model.eta(state)).failure)

    at_first = excess(0.0)
    way = 1 if at_first < 0 else -1
    found = find_crossing(lambda x: way * excess(way * x), way * at_first, 1.0, 1e5, 1e-13)
    theta[0] = first + way * found
    return state if found < math.inf else None


def lower_bound(
    model: Model, failed: Counts, question: Question, confidence: float, seed: int
) -> float:
    """On one reliability or life; 0 where the data give none."""
    bounds = Bounds(confidence, "lower", "calibrated", seed)
    miss = bounds.tails()[0]
    check_aged(model, failed)
    _ = model.plan  # refuse a design that cannot identify the model
    if is_exact(model):
        state = _exact_state(model, failed, miss)
        return 0.0 if state is None else float(questions.ask(model, state, question)[0])
    target = restricted.question_target(model, question)
    scale = 2 * float(model.tested.sum(dtype=float))
    return Profile(model, failed, 0.0).ends(target, math.nan, scale, bounds)[0]


def no_bound(model: Model, failed: Counts, what: str) -> NoEstimateError:
    free = [name for j, name in enumerate(model.names) if j and j not in model.held]
    if (failed == model.tested).all():
        advice = "every device failed. Inspect sooner or at a lower stress"
    elif free:
        advice = (
            f"they do not limit {' or '.join(free)} enough to reach these conditions. Ask within "
            f"the conditions tested, or {explain.advise_fixing(free)}"
        )
    else:
        advice = "fewer devices failed than the duds that are fixed would explain"
    return NoEstimateError(f"the data give no lower bound on {what}: {advice}")


def reliability_bound(
    data: Data,
    time: float,
    stress: Stress = None,
    *,
    confidence: float = 0.9,
    seed: int = 0,
    **model: Any,
) -> float:
    """A lower confidence bound on reliability, also for data that have no estimate.

    With alpha0 the only free parameter it is exact: Clopper and Pearson's for one cell. Otherwise
    it is the calibrated profile bound of maximum likelihood.

    Parameters
    ----------
    data : Data
    time, stress
        One age and one use condition.
    confidence : float
    seed : int
        Of the calibration.
    **model
        As for `fit`. `fixed` supplies what the data cannot show, such as a shape or a slope.

    Raises
    ------
    NoEstimateError
        If the data give no bound above 0. The message says what to fix.

    Examples
    --------
    >>> none_failed = osf.Data(time=10, tested=230, failed=0)
    >>> round(osf.reliability_bound(none_failed, 10), 4)
    0.99
    >>> round(osf.reliability_bound(none_failed, 15, dist="weibull", fixed={"shape": 2}), 4)
    0.9777
    """
    check_data(data)
    bound = bind(data, **model)
    question = questions.reliability(bound, time, stress)
    if question.shape:
        raise ValueError("time and stress must be one age and one use condition")
    confidence = checks.fraction("confidence", confidence)
    if (question.amounts == 0 or np.isinf(question.columns).any()) and not bound.options.duds:
        return 1.0
    try:
        solution = None if is_exact(bound) else solve(bound, data, 0.0)
    except (NoEstimateError, ConvergenceError):
        solution = None
    if solution is None:
        lower = lower_bound(bound, data.failed, question, confidence, seed)
    else:
        bounds = Bounds(confidence, "lower", "calibrated", seed)
        lower = estimate(solution, question, bounds).lower
    if lower == 0:
        raise no_bound(bound, data.failed, "this reliability")
    return float(lower)

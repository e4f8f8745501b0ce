"""Bounds on a response curve: on the level at which a share responds, or the share at a level.

Where there is no estimate they are those of the likelihood. See docs/sensitivity.md.
"""

import math
from functools import lru_cache

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.inference import profile, questions, targets, wald
from oneshot_fast._library.inference.estimates import METHODS, Bounds, Estimate, make_estimate
from oneshot_fast._library.inference.profile import Interval, Profile, Scaling
from oneshot_fast._library.inference.questions import Prediction, Question
from oneshot_fast._library.inference.restricted import Minimum, Restriction
from oneshot_fast._library.inference.targets import Target
from oneshot_fast._library.inference.trials import Replay
from oneshot_fast._library.model import states
from oneshot_fast._library.model.tables import OwnCells
from oneshot_fast._library.sensitivity import procedures
from oneshot_fast._library.sensitivity.axis import Axis, distribution_of
from oneshot_fast._library.sensitivity.curve import Curve, coded_cells
from oneshot_fast._library.support import checks, special, workers
from oneshot_fast._library.support.arrays import Flags, Floats

FARTHEST_LOG = math.log(1e12)  # a level so many times beyond those tested is no bound
FAR = 1e5  # accuracy: beyond this coded level, a chance has the bounds that it has there


def choose_method(curve: Curve, asked: str | None = None) -> str:
    """Return the method asked for, or else the most accurate one that is affordable."""
    if asked is not None:
        return checks.option("method", asked, METHODS)
    if curve.options.natural and curve.solution is None:  # such limits are slow to refit
        return "profile"
    if len(curve.levels) > profile.MOST_CALIBRATED:
        return "profile"
    return "calibrated"


def _replay(curve: Curve, procedure: procedures.Procedure) -> Replay:
    """Return the function that runs the procedure anew, on thresholds drawn from a state."""
    axis, shots = curve.axis, len(curve.shots)
    distribution = distribution_of(curve.options.dist)
    scores = lru_cache(8)(procedures.standard_scores)  # speed: each trial has the same pieces

    def replay(state: Floats, seed: int, first: int, tests: int) -> OwnCells:
        (centre, spread), theta, _ = states.split(curve.model, state)
        natural = -math.expm1(-theta[-1]) if axis.natural else 0.0
        drawn = scores(distribution, seed, first, tests, shots, natural)
        thresholds = centre + (drawn - theta[0]) * spread / theta[1]
        levels, responded = procedure._fire(
            lambda first, last: axis.stimulus(thresholds[first:last]),
            tests,
            shots,
            axis.is_falling,
            workers.thread_count(None),
        )
        coded, tested = coded_cells(axis, levels, np.ones_like(responded))
        return OwnCells(coded, tested, responded * tested)

    return replay


def _profiles(curve: Curve, method: str) -> list[Profile]:
    """Return the profiles in which a bound must hold."""
    procedure = curve.options.procedure
    replays: list[Replay | None] = [None]
    if procedure is not None and method == "calibrated":
        replays = [_replay(curve, procedure)]
        if curve.departure:  # the shots are then neither a replay nor at levels chosen in advance
            replays.append(None)
    beta = curve.options.beta if curve.solution else 0.0
    return [Profile(curve.model, curve.data.failed, beta, replay) for replay in replays]


def _predict(
    curve: Curve, found: Floats, question: Question, gradient: Floats | None = None
) -> Prediction:
    """Answer a question from these states. A level is that of the thresholds alone."""
    if question.is_reliability:
        return questions.predict(curve.model, found, question, gradient)
    without_natural = states.without_duds(curve.model, found)
    return questions.predict(curve.thresholds, without_natural, question, gradient)


def _target(curve: Curve, question: Question) -> Target:
    """Return the target of a question, whose bounds stay on the working scale."""
    if question.is_reliability:
        return targets.question_target(curve.model, question)._replace(natural=float)
    of_thresholds = targets.question_target(curve.thresholds, question)
    ends = of_thresholds.ends
    if curve.axis.is_log:
        farthest = min(ends[1], 0.5 + FARTHEST_LOG / curve.axis.span)
        ends = -farthest, farthest

    def restriction(coded: float) -> Restriction:
        [[*entries, eta]] = of_thresholds.restriction(coded).rows
        if curve.axis.natural:
            entries.append(0.0)
        return Restriction([[*entries, eta]])

    def working(found: Minimum) -> Floats:
        return np.asarray(_predict(curve, found.states, question).working)

    return Target(restriction, working, float, ends)


def _interval_at_one_level(curve: Curve, question: Question, bounds: Bounds) -> Interval:
    """Return Clopper and Pearson's bounds, which hold at the level tested and on one side of it."""
    count, size = curve.data.failed.sum(), curve.model.devices
    below, above = bounds.tails()
    # The lower bound on a level, like that on -eta, comes from the upper one on the chance.
    most = 1 - special.betaincinv(size - count, count + 1, below) if count < size else 1.0
    least = special.betaincinv(count, size - count + 1, above) if count else 0.0
    amount = float(question.amounts)
    if question.is_reliability:
        with np.errstate(divide="ignore"):
            ends = -curve.model.lifetime.eta_at(np.array([most, least]))
        lower = ends[0] if amount <= 0 else -math.inf
        upper = ends[1] if amount >= 0 else math.inf
    else:
        lower = 0.0 if most <= amount else -math.inf
        upper = 0.0 if least >= amount else math.inf
    return Interval(lower, upper, is_settled=True)


def _profile_interval(
    curve: Curve, question: Question, profiles: list[Profile], bounds: Bounds
) -> Interval:
    """Return the widest of the bounds that these profiles give on one answer."""
    if question.is_reliability and question.amounts > -np.inf:
        question = question._replace(amounts=np.asarray(question.amounts.clip(-FAR, FAR)))
    target = _target(curve, question)
    scaling = Scaling.without_estimate(curve.model)
    if curve.solution:
        gradient = np.zeros(curve.model.size)
        se = float(_predict(curve, curve.state, question, gradient).working_se)
        scaling = Scaling.at_estimate(curve.solution, se, gradient)
    found = [each.interval(target, scaling, bounds) for each in profiles]
    return Interval(
        lower=min(each.lower for each in found),
        upper=max(each.upper for each in found),
        is_settled=all(each.is_settled for each in found),
    )


def _put_in_order(question: Question, lower: Floats, upper: Floats) -> None:
    """Widen any simulated bound that noise has put out of order with another of its condition."""
    count = len(lower)
    conditions = group_rows(question.columns.reshape(count, question.columns.shape[-1]).T, count)
    amounts = question.amounts.ravel()
    rising = -amounts if question.is_reliability else amounts
    for condition in np.flatnonzero(np.bincount(conditions) > 1):
        order = np.flatnonzero(conditions == condition)
        order = order[np.argsort(rising[order])]
        upper[order] = np.maximum.accumulate(upper[order])
        lower[order[::-1]] = np.minimum.accumulate(lower[order[::-1]])


def with_wald_bounds(found: Prediction, bounds: Bounds) -> Prediction:
    """Return the prediction with Wald bounds on its working scale."""
    lower, upper = wald.normal_bounds(found.working, found.working_se, bounds)
    return found._replace(lower=lower, upper=upper)


def _answer(curve: Curve, question: Question, bounds: Bounds) -> tuple[Prediction, Flags]:
    """Return a prediction with bounds on its working scale, and which of those are settled."""
    found = _predict(curve, curve.state, question)
    method = choose_method(curve, bounds.method)
    bounds = bounds._replace(method=method)
    if method == "wald":
        return with_wald_bounds(found, bounds), np.ones(question.shape, dtype=bool)

    if curve.is_one_level:
        intervals = [_interval_at_one_level(curve, one, bounds) for one in question.each()]
    else:
        profiles = _profiles(curve, method)
        intervals = [_profile_interval(curve, one, profiles, bounds) for one in question.each()]
    lower = np.array([each.lower for each in intervals], dtype=float)
    upper = np.array([each.upper for each in intervals], dtype=float)
    is_settled = np.array([each.is_settled for each in intervals], dtype=bool)
    if method == "calibrated":
        _put_in_order(question, lower, upper)
    shape = question.shape
    bounded = found._replace(lower=lower.reshape(shape), upper=upper.reshape(shape))
    return bounded, is_settled.reshape(shape)


def on_coded_level(axis: Axis, bounds: Bounds) -> Bounds:
    """Return a request for bounds on a level, as one for bounds on its coded level."""
    return bounds.reversed() if axis.is_falling else bounds


def level_estimate(axis: Axis, coded: Prediction) -> Estimate:
    """Return the estimate of a level, from that of its coded level."""
    value = axis.stimulus(coded.working)
    with np.errstate(over="ignore", invalid="ignore"):
        se = coded.working_se * axis.span * (value if axis.is_log else 1)
    lower, upper = axis.stimulus(coded.lower), axis.stimulus(coded.upper)
    if axis.is_falling:
        lower, upper = upper, lower
    return make_estimate(np.stack([value, se, lower, upper]))


def level(curve: Curve, shares: Floats, columns: Floats, bounds: Bounds) -> tuple[Estimate, Flags]:
    """Return the levels at which these shares respond, and which of their bounds are settled."""
    question = questions.make_question(engine.QUANTILE, columns, shares, "p")
    coded, is_settled = _answer(curve, question, on_coded_level(curve.axis, bounds))
    return level_estimate(curve.axis, coded), is_settled


def chance(curve: Curve, stimulus: Floats, columns: Floats, bounds: Bounds) -> Estimate:
    """Return the shares that respond at these levels."""
    axis = curve.axis
    with np.errstate(over="ignore"):
        coded = np.asarray(np.clip(axis.coded(stimulus), -1e100, 1e100))
    if axis.natural and axis.is_log and not axis.is_falling:  # controls
        coded = np.where(stimulus <= 0, -np.inf, coded)
    question = questions.make_question(engine.RELIABILITY, columns, coded, "stimulus")

    # The working value is -eta, which falls as the chance rises.
    found, _ = _answer(curve, question, bounds.reversed())
    shares = curve.model.terms(-np.stack([found.working, found.upper, found.lower])).failure
    value, lower, upper = (
        np.where(axis.is_certain(stimulus), axis.is_falling, share) for share in shares
    )
    return make_estimate(np.stack([value, found.se, lower, upper]))


def fitted_chances(curve: Curve, stimulus: Floats, columns: Floats) -> Floats:
    """Return the estimates alone of the shares that respond at these levels."""
    return np.asarray(chance(curve, stimulus, columns, Bounds(method="wald")).value)

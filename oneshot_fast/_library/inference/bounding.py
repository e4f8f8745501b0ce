"""Bounds on a fit's predictions and parameters, by whichever method was asked for."""

import math

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._library.inference import questions, targets, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate, make_estimate
from oneshot_fast._library.inference.profile import Profile, Scaling
from oneshot_fast._library.inference.questions import Prediction, Question
from oneshot_fast._library.inference.restricted import Minimum
from oneshot_fast._library.model import states
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.support.arrays import Flags, Floats


def _bad_cells(solution: Solution) -> Flags | None:
    return solution.bad_cells() if solution.model.options.contamination else None


def _parameter_interval(
    solution: Solution, profile: Profile, index: int, bounds: Bounds
) -> tuple[float, float]:
    """Return profile or calibrated bounds on one parameter."""
    model, state = solution.model, solution.state
    if index in model.held:
        return model.held[index], model.held[index]
    target = targets.parameter_target(model, index)
    _, errors = wald.working_parameters(model, solution.params, solution.se, state)
    se = errors[index]
    if index == model.duds_index:  # its working value is a square root
        se /= 2 * math.sqrt(solution.params[index] + se)
    found = Minimum(np.zeros(1), solution.params[None], state[None])
    rows = target.restriction(float(target.working(found)[0])).rows
    gradients = states.gradients_by_theta(model, state, np.array(rows)[:, :-1])
    scaling = Scaling.at_estimate(solution, float(se), gradients)
    interval = profile.interval(target, scaling, bounds, _bad_cells(solution))
    return interval.lower, interval.upper


def _prediction_interval(
    solution: Solution, profile: Profile, question: Question, by_wald: Prediction, bounds: Bounds
) -> tuple[float, float]:
    """Return profile or calibrated bounds on one prediction, or Wald's where it has no error."""
    model = solution.model
    if question.is_unaged and question.is_reliability and model.dud_trials:
        fewest, most = _parameter_interval(solution, profile, model.size - 1, bounds.reversed())
        return 1 - most, 1 - fewest
    if question.is_unaged or by_wald.working_se == 0:  # no free parameter enters it
        return by_wald.lower, by_wald.upper

    # An infinite mean is never below the median of the devices that work, so that is bounded.
    is_infinite_mean = question.quantity == engine.MEAN_LIFE and by_wald.working == np.inf
    if is_infinite_mean:
        question = question._replace(quantity=engine.SCALE)
    gradient = np.empty(model.size)
    se = float(questions.predict(model, solution.state, question, gradient).working_se)
    scaling = Scaling.at_estimate(solution, se, gradient)
    target = targets.question_target(model, question)
    lower, upper, _ = profile.interval(target, scaling, bounds, _bad_cells(solution))
    if is_infinite_mean:
        return lower * solution.share_working(), np.inf
    return lower, upper


def estimate(solution: Solution, question: Question, bounds: Bounds) -> Estimate:
    """Answer a question, with bounds."""
    model = solution.model
    if bounds.method_for(model) == "wald":
        return wald.wald_estimate(model, solution.state, question, bounds)
    profile = Profile(model, solution.data.failed, solution.beta)
    answers = questions.predict_array(model, solution.state, question, bounds.tails())
    rows = answers.reshape(len(answers), -1).T.copy()
    for row, one in zip(rows, question.each(), strict=True):
        row[2], row[3] = _prediction_interval(solution, profile, one, Prediction(*row), bounds)
    return make_estimate(rows.T.reshape(answers.shape))


def parameter_bounds(solution: Solution, bounds: Bounds) -> Floats:
    """Return bounds on the parameters, of shape (P, 2)."""
    model = solution.model
    if bounds.method_for(model) == "wald":
        return wald.wald_parameters(model, solution.params, solution.se, solution.state, bounds)
    profile = Profile(model, solution.data.failed, solution.beta)
    return np.array([_parameter_interval(solution, profile, j, bounds) for j in range(model.size)])

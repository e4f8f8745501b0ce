"""States: the core's own record of a solution, from which it predicts.

A state is one flat array with three parts. The *frame* has the centre of each column and of log
time, and then their spreads. *Theta* has the coefficients of the columns so centred and scaled.
Theta's covariance comes last. Unlike alpha0, none of them can overflow.
"""

from typing import NamedTuple

import numpy as np

from oneshot_fast._library.model.model import Model
from oneshot_fast._library.support.arrays import Floats


class Parts(NamedTuple):
    """Views of the parts of one state or several."""

    frame: Floats
    theta: Floats
    cov: Floats  # flat


def split(model: Model, states: Floats) -> Parts:
    """Return the parts of states, which run along the last axis."""
    theta_begins = 2 * model.slopes + 2
    theta_ends = theta_begins + model.size * model.causes
    return Parts(
        states[..., :theta_begins], states[..., theta_begins:theta_ends], states[..., theta_ends:]
    )


def join(frame: Floats, theta: Floats, cov: Floats | None = None) -> Floats:
    """Return states from their parts. With no covariance, that part is NaN."""
    size, rows = theta.shape[-1], theta.shape[:-1]
    flat = np.full((*rows, size * size), np.nan) if cov is None else cov.reshape(*rows, -1)
    return np.concatenate([np.broadcast_to(frame, (*rows, len(frame))), theta, flat], axis=-1)


def has_finite_theta(model: Model, state: Floats) -> bool:
    """Return whether the solver ended at a point, with or without an estimate there."""
    return bool(np.isfinite(split(model, state).theta).all())


def _predictors(model: Model) -> list[tuple[int, int]]:
    """Return the place of each predictor's intercept, and the number of columns that follow it."""
    column_count = model.slopes + int(model.has_linear_shape)
    predictors = [(0, column_count)]
    if model.options.shape_stress:
        predictors.append((1 + column_count, model.slopes))
    return predictors


def framing(model: Model, frame: Floats, origin: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Return A and b, such that theta = A @ coefficients + b.

    The coefficients are those of unscaled columns that are centred at `origin`.
    """
    centre, spread = frame.reshape(2, -1)
    shift = centre - origin
    matrix, offset = np.eye(model.size), np.zeros(model.size)
    for intercept, count in _predictors(model):
        columns = np.arange(intercept + 1, intercept + 1 + count)
        matrix[intercept, columns] = shift[:count]
        matrix[columns, columns] = spread[:count]
    if not model.has_linear_shape:  # log time has the coefficient 1
        offset[0] = shift[-1]
    return matrix, offset


def gradients_by_theta(model: Model, states: Floats, rows: Floats) -> Floats:
    """Return the gradients of rows @ coefficients, for each state in its own frame."""
    frames = split(model, states).frame
    centre, spread = np.split(frames[..., None, :], 2, axis=-1)
    gradients = np.array(np.broadcast_to(rows, (*frames.shape[:-1], *rows.shape)))
    for intercept, count in _predictors(model):
        columns = slice(intercept + 1, intercept + 1 + count)
        gradients[..., columns] -= rows[:, [intercept]] * centre[..., :count]
        gradients[..., columns] /= spread[..., :count]
    return gradients


def from_params(model: Model, params: Floats, frame: Floats | None = None) -> Floats:
    """Return the state of planning values, which have no covariance, or of each row of them."""
    coefficients = np.array(params, dtype=float)
    coefficients[..., 0] = np.log(coefficients[..., 0])
    shape = 1 + model.slopes
    if model.has_linear_shape:
        coefficients[..., :shape] *= coefficients[..., [shape]]
    elif model.lifetime.free_shape:
        coefficients[..., shape] = np.log(coefficients[..., shape])
    if model.options.duds:
        coefficients[..., -1] = -np.log1p(-coefficients[..., -1])
    if frame is None:
        frame = np.repeat([0.0, 1.0], model.slopes + 1)  # no centring or scaling
    matrix, offset = framing(model, frame)
    return join(frame, (matrix @ coefficients.T).T + offset)


def from_format_1(model: Model, theta: Floats, cov: Floats | None = None) -> Floats:
    """Return the states of a result that was stored in format 1.

    That held the coefficients of decorrelated columns, and the model held their basis.
    """
    centre, to_raw, offset_centre = model.old_basis
    origin = np.append(centre[1:], [] if model.has_linear_shape else [offset_centre])
    centred = to_raw.copy()
    centred[0] = np.eye(model.size)[0]
    matrix, known = framing(model, model.plan.frame, origin)
    causes = theta.shape[-1] // model.size
    matrix = np.asarray(np.kron(np.eye(causes), matrix @ centred), dtype=float)
    moved = None if cov is None else matrix @ cov @ matrix.T
    return join(model.plan.frame, theta @ matrix.T + np.tile(known, causes), moved)


def without_duds(model: Model, states: Floats) -> Floats:
    """Return the states of the devices that are no duds, for the same model without any."""
    if not model.options.duds:
        return states
    frame, theta, cov = split(model, states)
    rows = states.shape[:-1]
    rest = cov.reshape(*rows, model.size, model.size)[..., :-1, :-1]
    flat = rest.reshape(*rows, (model.size - 1) ** 2)
    return np.concatenate([frame, theta[..., :-1], flat], axis=-1)

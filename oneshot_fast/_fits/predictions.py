"""Reliability, lives and acceleration factors, as functions of theta."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._fits.intervals import Estimate, Natural, from_log
from oneshot_fast._model import checks
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import Stress
from oneshot_fast._model.model import Model

# From theta (last axis) to a quantity on its working scale and its gradient (last axis).
Working = Callable[[Floats], tuple[Floats, Floats]]


def _check_broadcast(name: str, values: Floats, columns: Floats) -> None:
    try:
        np.broadcast_shapes(values.shape, columns.shape[:-1])
    except ValueError:
        raise ValueError(
            f"{name} and stress must broadcast, but have shapes {values.shape} and "
            f"{columns.shape[:-1]}"
        ) from None


def shape_of(model: Model, theta: Floats) -> tuple[Floats, Floats]:
    """k and its gradient."""
    if not model.lifetime.free_shape:
        return np.ones(theta.shape[:-1]), np.zeros(model.size)
    gradient = model.basis[1][-1]
    return theta @ gradient, gradient


def log_life(model: Model, columns: Floats, eta: Floats | float) -> Working:
    """The log of the time at which eta is reached."""
    x, offset = model.rows(columns, 0.0)

    def working(theta: Floats) -> tuple[Floats, Floats]:
        shape, shape_gradient = shape_of(model, theta)
        value = (eta - offset - (x * theta).sum(axis=-1)) / shape
        return value, -(x + value[..., None] * shape_gradient) / shape[..., None]

    return working


def log_alpha0(model: Model, theta: Floats) -> tuple[Floats, Floats]:
    value, gradient = log_life(model, np.zeros(len(model.stress_names)), 0.0)(theta)
    return -value, -gradient


def log_reliability_times(time: ArrayLike, columns: Floats) -> tuple[Floats, checks.Flags]:
    """Log times, with 0 standing in where the time is 0, and where that is."""
    times = checks.finite("time", time, ())
    if (times < 0).any():
        checks.refuse("time", "zero or positive", times, np.asarray(times < 0), ())
    _check_broadcast("time", times, columns)
    return np.log(np.where(times > 0, times, 1)), np.asarray(times == 0)


def to_reliability(model: Model, is_new: checks.Flags) -> Natural:
    """From -eta, so that the map increases. A device at time 0 has reliability 1."""

    def natural(working: Floats) -> tuple[Floats, Floats]:
        terms = model.terms(np.clip(-working, -1e100, 1e100))
        return np.where(is_new, 1.0, terms.survival), np.where(is_new, 0.0, terms.density)

    return natural


class Predictions:
    """What a fit and its bootstrap both answer, each with its own kind of interval.

    `stress` is absent for a model without one, a number or array for one stress, and
    otherwise an array with the stresses on its last axis or a mapping by name.
    """

    _model: Model

    def _estimate(
        self, working: Working, natural: Natural, confidence: float, side: str
    ) -> Estimate:
        raise NotImplementedError

    def reliability(
        self, time: ArrayLike, stress: Stress = None, confidence: float = 0.95, side: str = "both"
    ) -> Estimate:
        """The chance that a device still works at `time`.

        With side="lower", reliability is at least `.lower` with the given confidence.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive())
        >>> fit.reliability([10, 20], 25, confidence=0.9, side="lower").lower.round(3)
        array([0.758, 0.574])
        """
        columns = self._model.columns_at(stress)
        log_time, is_new = log_reliability_times(time, columns)
        x, offset = self._model.rows(columns, log_time)
        return self._estimate(
            lambda theta: (-(x * theta).sum(axis=-1) - offset, -x),
            to_reliability(self._model, is_new),
            confidence,
            side,
        )

    def quantile(
        self, p: ArrayLike, stress: Stress = None, confidence: float = 0.95, side: str = "both"
    ) -> Estimate:
        """The time by which a share p has failed: 0.1 gives the B10 life.

        Examples
        --------
        >>> round(osf.fit(osf.datasets.electro_explosive()).quantile(0.1, 25).value, 2)
        6.63
        """
        shares = checks.finite("p", p, ())
        outside = np.asarray((shares <= 0) | (shares >= 1))
        if outside.any():
            checks.refuse("p", "strictly between 0 and 1", shares, outside, ())
        columns = self._model.columns_at(stress)
        _check_broadcast("p", shares, columns)
        working = log_life(self._model, columns, self._model.lifetime.quantile(shares))
        return self._estimate(working, from_log, confidence, side)

    def mean_life(
        self, stress: Stress = None, confidence: float = 0.95, side: str = "both"
    ) -> Estimate:
        """The mean time to failure. For a log-logistic shape up to 1 it is infinite.

        Examples
        --------
        >>> osf.fit(osf.datasets.electro_explosive()).mean_life([25, 35]).value.round(1)
        array([62.9, 39.2])
        """
        model = self._model
        log_scale = log_life(model, model.columns_at(stress), 0.0)

        def working(theta: Floats) -> tuple[Floats, Floats]:
            value, gradient = log_scale(theta)
            shape, shape_gradient = shape_of(model, theta)
            extra, slope = model.lifetime.log_mean(1 / shape)
            return value + extra, gradient - (slope / shape**2)[..., None] * shape_gradient

        return self._estimate(working, from_log, confidence, side)

    def acceleration_factor(
        self, stress: Stress, use: Stress, confidence: float = 0.95, side: str = "both"
    ) -> Estimate:
        """How many times faster devices age at `stress` than at `use`.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive())
        >>> round(fit.acceleration_factor(55, use=25).value, 2)
        4.14
        """
        tested, used = self._model.columns_at(stress), self._model.columns_at(use, "use")
        _check_broadcast("use", used.sum(axis=-1), tested)
        short, long = log_life(self._model, tested, 0.0), log_life(self._model, used, 0.0)

        def working(theta: Floats) -> tuple[Floats, Floats]:
            (a, a_gradient), (b, b_gradient) = long(theta), short(theta)
            return a - b, a_gradient - b_gradient

        return self._estimate(working, from_log, confidence, side)

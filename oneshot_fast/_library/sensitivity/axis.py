"""The distributions of thresholds, and the scale on which the core sees the stimulus.

That scale is the *coded level*, as in designed experiments: the stimulus or its log, centred and
scaled, and with its sign chosen so that the response rises with it. It has no unit or origin.
"""

from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._library.model import states
from oneshot_fast._library.model.lifetimes import LIFETIMES, Lifetime
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.options import OWN_MODEL
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats


class Distribution(NamedTuple):
    """A distribution of thresholds."""

    family: str  # the lifetime distribution that has the same G
    is_log: bool  # it is that of the log of the stimulus
    rival: str  # one with other tails, to show beside it

    @property
    def lifetime(self) -> Lifetime:
        return LIFETIMES[self.family]


DISTRIBUTIONS = {
    "normal": Distribution("lognormal", is_log=False, rival="logistic"),
    "logistic": Distribution("loglogistic", is_log=False, rival="normal"),
    "extreme": Distribution("weibull", is_log=False, rival="logistic"),
    "lognormal": Distribution("lognormal", is_log=True, rival="loglogistic"),
    "loglogistic": Distribution("loglogistic", is_log=True, rival="lognormal"),
    "weibull": Distribution("weibull", is_log=True, rival="loglogistic"),
}

GIVE_NATURAL = (
    "To fit the share that responds at any stimulus, as controls do, give natural=True (--natural)"
)


def distribution_of(dist: str) -> Distribution:
    """Return the distribution of this name, or refuse the name."""
    return DISTRIBUTIONS[checks.option("dist", dist, DISTRIBUTIONS, OWN_MODEL)]


class Axis(NamedTuple):
    """The conversion between a stimulus and its coded level."""

    is_log: bool
    sign: float  # -1 if the response falls
    centre: float = 0.0
    span: float = 1.0
    natural: bool = False  # a share responds at any stimulus

    @property
    def is_falling(self) -> bool:
        return self.sign < 0

    def linear(self, stimulus: Any) -> Floats:
        """Return the stimulus on the scale of the location: itself, or its log."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(stimulus, 0)) if self.is_log else stimulus)

    def coded(self, stimulus: Any) -> Floats:
        """Return the coded level of a stimulus."""
        return (self.linear(stimulus) - self.centre) * (self.sign / self.span)

    def stimulus(self, coded: Any) -> Floats:
        """Return the stimulus at a coded level."""
        with np.errstate(over="ignore"):
            linear = self.centre + np.multiply(coded, self.sign * self.span)
            return np.asarray(np.exp(linear) if self.is_log else linear)

    def around(self, stimulus: Floats) -> "Axis":
        """Return the axis that codes the ends of these levels as -1/2 and 1/2."""
        low = float(self.linear(stimulus.min()))
        high = float(self.linear(stimulus.max()))
        if high - low == np.inf:
            raise ValueError("the stimulus spans more than a double can hold: rescale it")
        return self._replace(centre=low / 2 + high / 2, span=high - low or 1.0)

    def is_certain(self, stimulus: Floats) -> Flags:
        """Return which shots have a result that is known in advance, and so say nothing.

        On a log scale every threshold is above 0. A shot at 0 can still show a natural response.
        """
        has_controls = self.natural and not self.is_falling
        return np.asarray((self.is_log and not has_controls) & (stimulus <= 0))

    def check_certain(self, stimulus: Floats, responded: Counts, tested: Counts) -> None:
        """Refuse a result that the distribution makes impossible."""
        certain_result = tested if self.is_falling else 0
        is_impossible = self.is_certain(stimulus) & (responded != certain_result)
        if not is_impossible.any():
            return
        result, advice = "responded", GIVE_NATURAL
        if self.is_falling:
            result, advice = "did not respond", "Use the normal, logistic or extreme distribution"
        raise ValueError(
            f"a device {result} at a stimulus of {stimulus[is_impossible][0]:g}, but a "
            f"distribution on the log of the stimulus has only positive thresholds. {advice}"
        )


def axis_for(dist: str, falling: bool, natural: bool = False) -> Axis:
    """Return a distribution's axis, not yet centred or scaled."""
    sign = -1.0 if checks.flag("falling", falling) else 1.0
    return Axis(distribution_of(dist).is_log, sign, natural=natural)


def _location_and_scale(axis: Axis, frame: Floats, theta: Floats) -> tuple[Floats, Floats]:
    """Return the location, scale and shifts, and their derivatives by theta.

    Each is a linear function of theta, divided by theta's last entry: the slope on the coded level.
    """
    size, tests = theta.shape[-1], theta.shape[:-1]
    centres, spreads = frame[..., : size - 1], frame[..., size - 1 :]
    slope = theta[..., -1:]
    unit = axis.span * spreads[..., -1:]

    # The numerators, with a row each for the location, the scale and the shifts.
    shifts = np.arange(size - 2)
    jacobian = np.zeros((*tests, size, size))
    jacobian[..., 0, 0] = -axis.sign
    jacobian[..., 0, 1:-1] = axis.sign * centres[..., :-1] / spreads[..., :-1]
    jacobian[..., shifts + 2, shifts + 1] = -axis.sign / spreads[..., :-1]
    values = (jacobian * theta[..., None, :]).sum(axis=-1)
    values[..., 1] = 1

    values /= slope
    jacobian[..., -1] = -values
    jacobian *= (unit / slope)[..., None]
    values *= unit
    values[..., 0] += axis.centre + axis.sign * axis.span * centres[..., -1]
    return values, jacobian


def parameters(axis: Axis, model: Model, found: Floats) -> tuple[Floats, Floats]:
    """Return the parameters and their covariance, from any number of states."""
    frame, theta, cov = states.split(model, found)
    size, tests = model.size, theta.shape[:-1]
    values = np.empty((*tests, size))
    jacobian = np.zeros((*tests, size, size))
    own = size - 1 if axis.natural else size  # the parameters of the thresholds
    values[..., :own], jacobian[..., :own, :own] = _location_and_scale(
        axis, frame, theta[..., :own]
    )
    if axis.natural:  # theta has its hazard
        values[..., -1] = -np.expm1(-theta[..., -1])
        jacobian[..., -1, -1] = np.exp(-theta[..., -1])
    with np.errstate(over="ignore", invalid="ignore"):
        return values, jacobian @ cov.reshape(*tests, size, size) @ np.swapaxes(jacobian, -1, -2)

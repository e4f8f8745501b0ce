"""The distributions of thresholds, and the scale on which the kernels see the stimulus."""

from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._model import checks
from oneshot_fast._model.checks import Counts, Flags, Floats
from oneshot_fast._model.lifetimes import LIFETIMES, Lifetime


class Law(NamedTuple):
    family: str  # the lifetimes that have its G
    is_log: bool
    rival: str  # with other tails, to show beside it

    @property
    def curve(self) -> Lifetime:
        return LIFETIMES[self.family]


LAWS = {
    "normal": Law("lognormal", False, "logistic"),
    "logistic": Law("loglogistic", False, "normal"),
    "extreme": Law("weibull", False, "logistic"),
    "lognormal": Law("lognormal", True, "loglogistic"),
    "loglogistic": Law("loglogistic", True, "lognormal"),
    "weibull": Law("weibull", True, "loglogistic"),
}


def law_of(dist: str) -> Law:
    return LAWS[checks.option("dist", dist, LAWS)]


class Axis(NamedTuple):
    """A *height* is the stimulus or its log, centred and scaled, and turned so that the response
    rises with it. No unit or origin reaches it."""

    is_log: bool
    sign: float  # -1 if the response falls
    centre: float = 0.0
    span: float = 1.0

    def plain(self, stimulus: Any) -> Floats:
        """On the scale of the location."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(stimulus, 0)) if self.is_log else stimulus)

    def height(self, stimulus: Any) -> Floats:
        return (self.plain(stimulus) - self.centre) * (self.sign / self.span)

    def stimulus(self, height: Any) -> Floats:
        with np.errstate(over="ignore"):
            plain = self.centre + np.multiply(height, self.sign * self.span)
            return np.asarray(np.exp(plain) if self.is_log else plain)

    def around(self, stimulus: Floats) -> "Axis":
        """With these levels from -1/2 to 1/2."""
        low, high = (float(self.plain(x)) for x in (stimulus.min(), stimulus.max()))
        if high - low == np.inf:
            raise ValueError("the stimulus spans more than a double can hold: rescale it")
        return self._replace(centre=low / 2 + high / 2, span=high - low or 1.0)

    def is_certain(self, stimulus: Floats) -> Flags:
        """On a log scale every threshold is above 0, so a shot there says nothing."""
        return np.asarray(self.is_log & (stimulus <= 0))

    def check_certain(self, stimulus: Floats, responded: Counts, tested: Counts) -> None:
        if (bad := self.is_certain(stimulus) & (responded != tested * (self.sign < 0))).any():
            what = "did not respond" if self.sign < 0 else "responded"
            raise ValueError(
                f"a device {what} at a stimulus of {stimulus[bad][0]:g}, but a distribution on the "
                "log of the stimulus has only positive thresholds. Leave out such controls "
                "(--where 'COLUMN!=0'), or use the normal, logistic or extreme distribution"
            )


def axis_for(dist: str, falling: bool) -> Axis:
    return Axis(law_of(dist).is_log, -1.0 if checks.flag("falling", falling) else 1.0)


def parameters(axis: Axis, frame: Floats, theta: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """The location, scale and shifts, and their covariance, from the parts of any number of states.
    Each is a linear function of theta over its last entry."""
    size, rows = theta.shape[-1], theta.shape[:-1]
    centres, spreads = frame[..., : size - 1], frame[..., size - 1 :]
    shifts, unit = np.arange(size - 2), axis.span * spreads[..., -1:]
    slopes = np.zeros((*rows, size, size))
    slopes[..., 0, 0] = -axis.sign
    slopes[..., 0, 1:-1] = axis.sign * centres[..., :-1] / spreads[..., :-1]
    slopes[..., shifts + 2, shifts + 1] = -axis.sign / spreads[..., :-1]
    values = (slopes * theta[..., None, :]).sum(axis=-1)
    values[..., 1] = 1
    values /= theta[..., -1:]
    slopes[..., -1] = -values
    slopes *= (unit / theta[..., -1:])[..., None]
    values *= unit
    values[..., 0] += axis.centre + axis.sign * axis.span * centres[..., -1]
    with np.errstate(over="ignore", invalid="ignore"):
        return values, slopes @ cov.reshape(*rows, size, size) @ np.swapaxes(slopes, -1, -2)

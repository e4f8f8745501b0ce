"""Profile bounds, and their calibration by simulation. See "Bounds" in docs/method.md.

Hold a target at some value, and fit the rest. The objective then *rises* above its least. That rise
times a scale is the likelihood ratio, whose square root is the value's *root*. A profile bound is
the value whose root is the normal score of the confidence. A calibrated bound is the value at which
simulated tables reach the observed root as seldom as the confidence allows.
"""

import math
from typing import NamedTuple

import numpy as np

from oneshot_fast._library.inference import replay, restricted
from oneshot_fast._library.inference.estimates import Bounds
from oneshot_fast._library.inference.information import information, invert
from oneshot_fast._library.inference.restricted import LOST, NO_RISE, Restriction
from oneshot_fast._library.inference.roots import find_crossing
from oneshot_fast._library.inference.targets import Target
from oneshot_fast._library.inference.trials import Calibration, Replay, Trial
from oneshot_fast._library.model import draws, states
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.support import progress, special
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.status import ConvergenceError

BELOW, ABOVE = -1, 1  # the direction from the estimate to a bound
FARTHEST_CURVED = 1e3  # first steps: farther along a flat valley, a rise shows only a lost fit
TABLES_BEYOND = 100  # simulated tables expected beyond a calibrated bound
MOST_TABLES = 10**6
MOST_CALIBRATED = 1000  # cells; beyond them calibration is slow, and changes little
LEAST_SCORE = 0.5  # with no estimate, a search for a calibrated bound starts no nearer than this
LEAST_ROOT = 0.01  # of a likelihood ratio that can be told from none


def rise_scale(model: Model, state: Floats, beta: float, gradients: Floats) -> float:
    """Return the factor that turns a rise in the objective into a chi-square variable.

    `gradients` are those of the restrictions by theta. For maximum likelihood the factor is twice
    the devices. Otherwise it allows for the sandwich: see "Tests" in docs/method.md.
    """
    if model.options.is_likelihood(beta):
        return 2 * model.devices
    if model.dud_trials and states.split(model, state).theta[-1] == 0:
        state = state.copy()  # with no duds, the covariance too is that of half a failure
        states.split(model, state).theta[-1] = 0.5 / model.dud_trials
    parts = information(model, state, beta)
    rows = np.atleast_2d(gradients) @ model.plan.directions
    naive = rows @ parts.inverse @ rows.T
    robust = rows @ parts.cov @ rows.T
    trace = robust[0, 0] / naive[0, 0] if len(rows) == 1 else np.sum(invert(naive) * robust)
    return float(2 / (1 + beta) * len(rows) / trace)


class Scaling(NamedTuple):
    """How a target's profile is measured."""

    se: float  # of its working value, which sets the first step of a search
    scale: float  # see rise_scale

    @classmethod
    def at_estimate(cls, solution: Solution, se: float, gradient: Floats) -> "Scaling":
        """Return the scaling of a target with this standard error and gradient by theta."""
        if not gradient.any():
            return cls(se, 2 * solution.model.devices)
        return cls(se, rise_scale(solution.model, solution.state, solution.beta, gradient))

    @classmethod
    def without_estimate(cls, model: Model) -> "Scaling":
        """Return the scaling of maximum likelihood, with no standard error."""
        return cls(math.nan, 2 * model.devices)


class Ray(NamedTuple):
    """The working values of a target on one side of its estimate."""

    target: Target
    scaling: Scaling
    centre: float
    direction: int
    limit: float = math.inf  # the greatest distance that counts as a bound

    def value_at(self, distance: float) -> float:
        return self.centre + self.direction * distance

    def first_step(self, root: float) -> float:
        """Return a guess of the distance at which this root is reached."""
        if 0 < self.scaling.se < math.inf:
            return root * self.scaling.se
        return 0.01 if self.target.is_floored else 1.0


class Interval(NamedTuple):
    """Two bounds on a target's own scale."""

    lower: float
    upper: float
    is_settled: bool  # false only for replays whose noise leaves a bound in doubt: see replay.py


def _open_end(target: Target, direction: int) -> float:
    """Return the working value that stands for no bound in this direction."""
    if direction == BELOW and target.is_floored:
        return target.ends[0]
    return direction * math.inf


class Profile:
    """One table's least objective, as a function of a target. It needs no estimate.

    Bounds are calibrated on new counts in the same cells, unless there is a `replay`.
    """

    def __init__(
        self, model: Model, failed: Counts, beta: float, replay: Replay | None = None
    ) -> None:
        self.model = model
        self.table = failed[None]
        self.beta = beta
        self.replay = replay
        self.best = restricted.minimise(model, self.table, beta)
        self.latest = self.best  # the last restricted fit, from which the next one starts
        self.is_limit = bool(np.isnan(self.best.params).any())  # the best fit is at infinity

    def interval(
        self, target: Target, scaling: Scaling, bounds: Bounds, bad_cells: Flags | None = None
    ) -> Interval:
        """Return profile or calibrated bounds. `bad_cells` are those that a mixture found."""
        calibration = None
        if bounds.method_for(self.model) == "calibrated":
            calibration = Calibration(draws.seed_value(bounds.seed), bad_cells, self.replay)
        widened = Scaling(scaling.se * bounds.widen, scaling.scale / bounds.widen**2)

        def end(direction: int, tail: float) -> tuple[float, bool]:
            if not tail:
                return _open_end(target, direction), True
            return self._bound(target, widened, direction, tail, calibration)

        below, above = bounds.tails()
        lower, is_lower_settled = end(BELOW, below)
        upper, is_upper_settled = end(ABOVE, above)
        is_settled = is_lower_settled and is_upper_settled
        return Interval(target.natural(lower), target.natural(upper), is_settled)

    def _bound(
        self,
        target: Target,
        scaling: Scaling,
        direction: int,
        tail: float,
        calibration: Calibration | None,
    ) -> tuple[float, bool]:
        """Return the working value with this chance beyond it, and whether it is settled."""
        centre = self._centre(target)
        if direction == BELOW and not self.table.any():
            calibration = None  # with no failures, the critical root is exact
        root = self._critical_root(tail, is_calibrated=calibration is not None)
        if self.is_limit and scaling.scale * self._rise(target, centre) > root * root:
            return direction * math.inf, True  # no value was found that the data accept
        if root == 0:
            return centre, True
        if root < 0:  # a confidence below a half lies on the other side of the estimate
            return self._bound(target, scaling, -direction, 1 - tail, calibration)
        pole = target.pole if direction == ABOVE else None
        if pole and scaling.scale * self._rise_under(pole) < root * root:
            return math.inf, True

        ray = self._limited(Ray(target, scaling, centre, direction), root)
        distance, is_settled = self._distance_of_bound(ray, tail, root, calibration)
        if distance == math.inf:
            return _open_end(target, direction), is_settled
        return ray.value_at(distance), is_settled

    def _critical_root(self, tail: float, is_calibrated: bool) -> float:
        """Return the root at which a bound lies. A calibration only starts from it."""
        score = -float(special.ndtri(tail))
        is_normal = self.table.any() and not self.is_limit
        if is_normal or (is_calibrated and score >= LEAST_SCORE):
            return score
        # With no failures, this is the root at which seeing none has the chance `tail`.
        return math.sqrt(-2 * math.log(tail))

    def _limited(self, ray: Ray, root: float) -> Ray:
        """Return the ray with the greatest distance at which a value still counts as a bound."""
        lowest, highest = ray.target.ends
        limit = abs((highest if ray.direction == ABOVE else lowest) - ray.centre)
        if self.model.is_curved:
            limit = min(limit, FARTHEST_CURVED * ray.first_step(root))
        return ray._replace(limit=limit)

    def _distance_of_bound(
        self, ray: Ray, tail: float, root: float, calibration: Calibration | None
    ) -> tuple[float, bool]:
        """Return how far along the ray the bound lies, and whether that is settled."""
        if ray.limit == 0:
            return math.inf, True
        if calibration is None:
            return self._distance_at(ray, root), True
        if self.replay:
            return self._calibrate_by_replay(ray, tail, calibration)
        first_guess = self._distance_at(ray, root)
        if first_guess == math.inf:
            first_guess = ray.first_step(root)
        return self._calibrate(ray, tail, first_guess, calibration), True

    def _rise(self, target: Target, working: float, start: Floats | None = None) -> float:
        """Return the rise in the objective when a target is held at this value."""
        return self._rise_under(target.restriction(working), start)

    def _rise_under(self, restriction: Restriction, start: Floats | None = None) -> float:
        """Return the rise under a restriction, starting from this state or else the latest."""
        if start is None:
            nearest = self.latest if self.latest.objective[0] < np.inf else self.best
            start = nearest.states[0]
        self.latest = restricted.minimise(self.model, self.table, self.beta, restriction, start)
        rise = float(self.latest.objective[0] - self.best.objective[0])
        if math.isnan(rise):
            raise ConvergenceError(LOST)
        return max(rise, 0.0)

    def _centre(self, target: Target) -> float:
        """Return the target's estimate, or what stands for it where the best fit is a limit."""
        if self.is_limit:
            return self._value_with_least_rise(target)
        with np.errstate(invalid="ignore", divide="ignore"):
            return float(np.clip(target.working(self.best)[0], *target.ends))

    def _value_with_least_rise(self, target: Target) -> float:
        """Search ever finer grids for a value that loses nothing, trying those nearest 0 first."""
        log_ages = np.unique(self.model.log_time(self.model.time))
        log_ages = log_ages[log_ages > -np.inf]
        grid = np.append(np.sinh(np.linspace(-7, 7, 29)), log_ages[:: len(log_ages) // 10 + 1])
        grid = np.unique(np.clip(grid, *target.ends))
        for _ in range(12):
            rises = np.full(len(grid), np.inf)
            for j in np.argsort(np.abs(grid), kind="stable"):
                rises[j] = self._rise(target, grid[j])
                if rises[j] < NO_RISE / self.model.devices:
                    return float(grid[j])
            best = int(np.lexsort([np.abs(grid), rises])[0])
            centre = float(grid[best])
            low, high = grid.take([best - 1, best + 1], mode="clip")
            grid = np.sort(np.append(np.linspace(low, high, 6), centre))
        return centre

    def _distance_at(self, ray: Ray, root: float) -> float:
        """Return the distance at which this root is reached, or infinity past the limit."""
        step, scale = ray.first_step(root), ray.scaling.scale
        self.latest = self.best
        origin = self.best.states[0]
        heading = None  # the change of state for each unit of distance, at the last value accepted

        def excess(distance: float) -> float:
            nonlocal heading
            working = ray.value_at(distance)
            rise = self._rise(ray.target, working)
            is_doubtful = distance > 2 * step or scale * rise > 4 * root * root
            if scale * rise < root * root:
                heading = (self.latest.states[0] - origin) / distance
            elif self.model.is_curved and heading is not None and is_doubtful:
                # Far along a flat valley, a fit that starts from the latest can miss it.
                rise = min(rise, self._rise(ray.target, working, origin + distance * heading))
            return math.sqrt(scale * rise) - root

        is_rough = self.is_limit and self.model.is_curved  # such fits stop short of their limit
        return find_crossing(excess, -root, step, ray.limit, 1e-4 if is_rough else 1e-7)

    def _trial(self, ray: Ray, distance: float, calibration: Calibration) -> Trial:
        """Return the simulation under the value at this distance."""
        working = ray.value_at(distance)
        root = math.sqrt(self._rise(ray.target, working))
        return Trial(
            self.model, self.table[0], self.beta, calibration, ray.target, working, ray.direction,
            self.latest.states[0], root,
        )  # fmt: skip

    def _tables_for(self, tail: float) -> int:
        """Return how many tables a trial draws."""
        beyond = max(20, min(TABLES_BEYOND, 10**4 // len(self.model.time)))
        count = round(beyond / min(tail, 0.05)) - 1
        if count > MOST_TABLES:
            raise ValueError(
                "confidence is too high to calibrate by simulation: use method='profile' "
                "(--bounds profile)"
            )
        return count

    def _calibrate(self, ray: Ray, tail: float, step: float, calibration: Calibration) -> float:
        """Return the distance at which new counts in the same cells give the p-value `tail`."""
        count = self._tables_for(tail)
        goal = -float(special.ndtri(tail))
        at_centre = -max(goal, LEAST_SCORE)

        def excess(distance: float) -> float:
            trial = self._trial(ray, distance, calibration)
            if not math.isfinite(trial.root):
                return math.inf
            if self.is_limit and trial.root**2 < NO_RISE / self.model.devices:
                return at_centre  # this value is as good as the best
            return replay.score_of(trial.count_beyond(0, count), count) - goal

        with progress.doing("calibrating by simulation"):
            return find_crossing(excess, at_centre, step, ray.limit, 0.01)

    def _calibrate_by_replay(
        self, ray: Ray, tail: float, calibration: Calibration
    ) -> tuple[float, bool]:
        """Return the distance at which replays give the p-value `tail`, and if it is settled."""
        count = self._tables_for(tail)
        self.latest = self.best
        farthest = math.sqrt(ray.scaling.scale * self._rise(ray.target, ray.value_at(ray.limit)))

        def distance_at(root: float) -> float:
            return self._distance_at(ray, max(root, LEAST_ROOT))

        def counter_at(root: float) -> replay.Counter:
            return self._trial(ray, min(distance_at(root), ray.limit), calibration).count_beyond

        search = replay.Search(tail, farthest, distance_at, counter_at)
        with progress.doing("calibrating by simulation"):
            return search.bound(count, MOST_TABLES)

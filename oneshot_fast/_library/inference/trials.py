"""One trial of a calibration: tables drawn under a trial value of the bound.

The trial counts those that lie as far from that value as the observed table does.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from oneshot_fast._core.sampling import Sampler
from oneshot_fast._library.inference import restricted
from oneshot_fast._library.inference.information import information
from oneshot_fast._library.inference.restricted import LOST, NO_RISE
from oneshot_fast._library.inference.targets import Target
from oneshot_fast._library.model import draws
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.tables import OwnCells
from oneshot_fast._library.support import workers
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.status import ConvergenceError

DRAWN_CELLS = 2**20  # memory: at a time
# Speed: with more parameters, as for a factor's levels, only the tables that may count are fitted.
MANY_PARAMETERS = 8
LEAST_RUN = 96  # tables in a row that must fall well short, before the rest are passed over
WELL_SHORT = 0.85  # as a share of the observed root

# Given a state, a seed, the first test and their number, it runs tests again from the beginning.
Replay = Callable[[Floats, int, int, int], OwnCells]


class Calibration(NamedTuple):
    """How tables are drawn: in the same cells, unless there is a `replay`."""

    seed: int
    bad: Flags | None  # the cells that a mixture found bad, which keep their observed shares
    replay: Replay | None


@dataclass(frozen=True)
class Trial:
    """The simulation under one value of a target."""

    model: Model
    failed: Counts
    beta: float
    calibration: Calibration
    target: Target
    working: float  # the trial value
    direction: int  # -1 if that is below the estimate, and 1 if it is above
    state: Floats  # of the fit that is restricted to it
    root: float  # of the observed table's rise in the objective

    @cached_property
    def _draw(self) -> Callable[[int, int], Counts | OwnCells]:
        """The function that draws tables, given the first and their number."""
        model = self.model
        seed, bad, replay = self.calibration
        terms = model.terms(model.eta(self.state))
        failure, survival = terms.failure, terms.survival
        if np.isnan(failure).any():
            raise ConvergenceError(LOST)
        order = model.sorted_cells  # so that the cells' own order changes no bound
        # Each table has its own stream: with one for all, its error would not average out.
        stream = seed << 32 | zlib.crc32(self.failed[order].tobytes())
        if replay:
            return partial(replay, self.state, stream)
        if bad is not None:
            shares = self.failed / np.maximum(model.tested, 1)
            failure, survival = np.where(bad, shares, failure), np.where(bad, 1 - shares, survival)
        sampler = Sampler(model.tested[order], failure[order], survival[order], True)
        places = np.argsort(order)
        return lambda first, count: draws.draw(sampler, stream, first, count).take(places, axis=1)

    @cached_property
    def _least_root(self) -> float:
        """The least root that counts. Ties do, which errs on the safe side."""
        devices = self.model.devices
        root = self.root if self.root**2 >= NO_RISE / devices else 0.0
        return root * (1 - 1e-6) - 1e-7 / math.sqrt(devices)

    def _signed_roots(self, tables: Counts | OwnCells, threads: int | None = None) -> Floats:
        """Return each table's signed root, or NaN if it cannot be solved.

        One whose estimate is on the other side of the trial value may get -infinity.
        """
        model, threads = self.model, workers.thread_count(threads)
        # Speed: these start from their own truth, where the cells that are bad are known.
        is_known = model.is_curved or model.options.contamination
        search = "local" if is_known else model.options.refit_search()
        near = self.state if model.options.contamination else None
        free = restricted.minimise(
            model, tables, self.beta, start=near, search=search, threads=threads
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = self.working - self.target.working(free)
            signs = np.nan_to_num(self.direction * np.sign(gaps), nan=1)
        # Speed: an estimate on the other side has a root below 0, whatever its restricted fit.
        near_side = np.flatnonzero((signs > 0) | (self._least_root <= 0))
        roots = np.full(len(tables), -np.inf)
        if not near_side.size:
            return roots
        restriction = self.target.restriction(self.working)
        search = "local" if restriction.constraint else search
        held = restricted.minimise(
            model, tables[near_side], self.beta, restriction, self.state, search, threads
        )
        with np.errstate(invalid="ignore"):
            rises = held.objective - free.objective[near_side]
            rises = np.where(rises < NO_RISE / model.devices, 0, rises)
            roots[near_side] = signs[near_side] * np.sqrt(rises)
        return roots

    def _reach(self, roots: Floats, share: float = 1.0) -> Flags:
        """Return which roots reach this share of the observed one. NaN does, to be safe."""
        return ~(roots < share * self._least_root)

    def _first_order_roots(self, tables: Counts) -> Floats | None:
        """Return a multiple of each table's signed root to first order, which needs no fit.

        It is None where that would not pay, or is no guide.
        """
        model, gradient = self.model, self.target.gradient
        is_plain = not (model.is_curved or model.options.contamination or self.beta)
        if gradient is None or not is_plain or model.free <= MANY_PARAMETERS or self.root == 0:
            return None
        parts = information(model, self.state, self.beta)
        moves = parts.x @ (parts.inverse @ (gradient(self.state) @ model.plan.directions))
        for_each_failure = -self.direction * moves * parts.weights / np.maximum(model.tested, 1)
        if not np.isfinite(for_each_failure).all():
            return None
        return np.asarray(tables @ for_each_failure)

    def _count_likeliest_first(self, tables: Counts, guide: Floats) -> int:
        """Count among the tables in falling order of a guide to their roots.

        It stops after a run in which every one fell well short. Under a poor guide no run does, and
        all are fitted.
        """
        order, found = np.argsort(-guide, kind="stable"), 0
        run = max(LEAST_RUN, len(tables) // 20)
        for first in range(0, len(tables), run):
            # Speed: a run is too short to pay for another thread's workspace.
            roots = self._signed_roots(tables[order[first : first + run]], threads=1)
            found += int(self._reach(roots).sum())
            if not self._reach(roots, WELL_SHORT).any():
                break
        return found

    def _count_among(self, tables: Counts | OwnCells) -> int:
        """Count the tables that reach the observed root, by the quickest way that suits them."""
        if isinstance(tables, OwnCells):
            return int(self._reach(self._signed_roots(tables)).sum())
        rarer = np.minimum(tables, self.model.tested - tables)
        if rarer.sum() < 4 * len(tables):  # speed: most tables are equal
            distinct, times = np.unique(tables, axis=0, return_counts=True)
            return int(times[self._reach(self._signed_roots(distinct))].sum())
        guide = self._first_order_roots(tables)
        if guide is not None:
            return self._count_likeliest_first(tables, guide)
        return int(self._reach(self._signed_roots(tables)).sum())

    def count_beyond(self, first: int, count: int) -> int:
        """Return how many of these tables have a signed root as great as the observed one."""
        cells = int(self.model.devices) if self.calibration.replay else len(self.model.time)
        longest, found = max(1, DRAWN_CELLS // cells), 0
        for begin in range(first, first + count, longest):
            found += self._count_among(self._draw(begin, min(longest, first + count - begin)))
        return found

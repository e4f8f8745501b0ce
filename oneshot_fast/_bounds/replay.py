"""Where a bound lies that is calibrated by replaying a test, and whether the replays settle it.

A trial value is known here by its root, the signed root of its likelihood ratio, and is judged by
its score, the normal score of its simulated p-value. The bound is where the score reaches that of
the confidence. In a short test the root levels off as the curve flattens, so a little noise in a
score moves the bound a long way. But the score is nearly straight in the root. So trials are made
at fixed roots, the same for every level and confidence, and the crossing is interpolated between
them. See "Replay" in docs/method.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from oneshot_fast._model.lifetimes import special

SPACING = 0.5  # between the roots that are tried
WIDEST_GAP, MOST_HALVINGS = 0.9, 4  # scores that are farther apart get a trial between them
BEYOND_DOUBT = 3.0  # a root so far above the score that is sought is rejected without a trial
HIGHEST_ROOT = 12.0
CLEAR = 3.5  # speed: standard errors from the level, at which a trial needs no more tables
ERRORS = 2.0  # standard errors on each side, in a bound's Monte Carlo range
SETTLED = 0.25  # the widest range of a settled bound, over its distance from the estimate
DOUBLINGS = 3  # of the number of replays, while the bound is not settled

# From the first table and their number: how many lie as far out as the observed one.
Counter = Callable[[int, int], int]


def score_of(found: int, drawn: int) -> float:
    """Return the normal score of a p-value that was simulated."""
    return -float(special().ndtri(min((found + 1) / (drawn + 1), 1 - 1 / drawn)))


@dataclass
class Trial:
    """The replays at one root, which go on from where they stopped when more are wanted."""

    count_beyond: Counter
    found: int = 0
    drawn: int = 0

    def score(self, tables: int) -> float:
        """Return the score from at least so many tables."""
        if self.drawn < tables:
            self.found += self.count_beyond(self.drawn, tables - self.drawn)
            self.drawn = tables
        return score_of(self.found, self.drawn)

    def rough_score(self, tables: int, level: float) -> float:
        """Return the score from up to so many tables: fewer, once its side of `level` is clear."""
        score = self.score(tables // 8 + 1)
        while self.drawn < tables:
            expected = self.drawn * level
            if abs(self.found - expected) > CLEAR * math.sqrt(expected):
                break
            score = self.score(min(2 * self.drawn, tables))
        return score


class Crossing(NamedTuple):
    """The line through the two trials around the bound."""

    roots: tuple[float, float]
    scores: tuple[float, float]

    def root_at(self, score: float) -> float:
        (low, high), (first, last) = self
        if not 0 < last - first <= WIDEST_GAP:  # the score jumps: take the far side
            return high
        return max(0.0, low + (score - first) * (high - low) / (last - first))


class Search:
    """The search for one bound.

    Parameters
    ----------
    level : float
        The chance that the bound may miss.
    farthest : float
        The root of the farthest value that counts as a bound.
    distance_at : callable
        From a root to its value's distance from the estimate, which is infinite beyond that.
    counter_at : callable
        From a root to the replays under its value.
    """

    def __init__(
        self,
        level: float,
        farthest: float,
        distance_at: Callable[[float], float],
        counter_at: Callable[[float], Counter],
    ) -> None:
        self.level, self.goal = level, -float(special().ndtri(level))
        self.top = min(farthest, HIGHEST_ROOT)
        self.distance_at, self.counter_at = distance_at, counter_at
        self.trials: dict[float, Trial] = {}

    def _trial(self, root: float) -> Trial:
        if root not in self.trials:
            self.trials[root] = Trial(self.counter_at(root))
        return self.trials[root]

    def _score(self, root: float, tables: int, is_rough: bool = False) -> float:
        if root <= 0:  # the estimate is never rejected
            return min(0.0, self.goal - SPACING)
        if is_rough:
            return self._trial(root).rough_score(tables, self.level)
        return self._trial(root).score(tables)

    def _root(self, place: int) -> float:
        return max(0.0, self.top - place * SPACING)

    def _crossing(self, tables: int) -> Crossing:
        """Return the line through the first root that is rejected and the one below it."""
        place = max(0, math.floor((self.top - max(self.goal, 0) - SPACING / 2) / SPACING))
        for is_rough in (True, False):
            while place > 0 and self._score(self._root(place), tables, is_rough) < self.goal:
                place -= 1
            while self._score(self._root(place + 1), tables, is_rough) >= self.goal:
                place += 1
        low, high = self._root(place + 1), self._root(place)
        for _ in range(MOST_HALVINGS):
            if self._score(high, tables) - self._score(low, tables) <= WIDEST_GAP:
                break
            middle = (low + high) / 2
            if self._score(middle, tables) < self.goal:
                low = middle
            else:
                high = middle
        return Crossing((low, high), (self._score(low, tables), self._score(high, tables)))

    def _distances(self, tables: int) -> list[float]:
        """Return the bold end of the bound's Monte Carlo range, its middle, and its safe end."""
        density = math.exp(-(self.goal**2) / 2) / math.sqrt(2 * math.pi)
        margin = ERRORS * math.sqrt(self.level * (1 - self.level) / tables) / density
        goals = self.goal - margin, self.goal, self.goal + margin
        highest = math.inf
        if self.top < self.goal + BEYOND_DOUBT:
            highest = self._score(self.top, tables, is_rough=True)
        if highest < goals[0]:
            return [math.inf] * 3
        crossing = self._crossing(tables)
        return [
            self.distance_at(crossing.root_at(goal)) if goal <= highest else math.inf
            for goal in goals
        ]

    def bound(self, tables: int, most_tables: int) -> tuple[float, bool]:
        """Return the bound's distance from the estimate, and whether it is settled. If it is not,
        this is the safe end of its range."""
        for _ in range(DOUBLINGS + 1):
            bold, middle, safe = self._distances(tables)
            if bold == math.inf or safe - bold <= SETTLED * middle < math.inf:
                return middle, True
            tables = min(2 * tables, most_tables)
        return safe, False

"""A formula bound to a start and to any restrictions, and the calls of the core for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._core.programs import Outcomes
from oneshot_fast._library.custom import metric
from oneshot_fast._library.custom.formula import Formula, Substitution
from oneshot_fast._library.inference import hypotheses
from oneshot_fast._library.model import solving
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import Stored

COST_OF_OUTCOME = 5  # next to that of a plain model's cell
CLEARLY_LOWER = 1e-9  # the share of the objective by which another start must do better


def axes_of(shape: tuple[int, ...]) -> tuple[str, ...]:
    """Return what a message calls the axes of a table of this shape."""
    return ("group", "outcome")[-len(shape) :]


def describe_place(index: Sequence[Any]) -> str:
    """Return what a message calls one entry of a table."""
    return ", ".join(f"{axis} {i}" for axis, i in zip(axes_of(tuple(index)), index, strict=True))


@dataclass(frozen=True, eq=False)
class Solver(Stored):
    """All that a fit of a user's model needs but the counts and beta.

    A *point* is the free parameters, or the logs of the positive ones, in the metric's units.
    Tables of counts have the formula's shape, and one more axis in front.
    """

    formula: Formula
    names: tuple[str, ...]
    substitution: Substitution
    given: tuple[float, ...]  # for each tied parameter
    start: Floats  # all the parameters
    starts: int = 1

    duds_index = None  # as hypotheses.Parameters asks

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"substitution": tuple(self.substitution)}

    def _restore(self) -> None:
        object.__setattr__(self, "substitution", Substitution(*self.substitution))

    @cached_property
    def free(self) -> list[int]:
        return self.substitution.free

    @cached_property
    def positive(self) -> Flags:
        return np.array(self.substitution.positive)

    @property
    def held(self) -> dict[int, float]:
        """The value of each fixed parameter."""
        tied = zip(self.substitution.tied, self.substitution.rows, self.given, strict=True)
        return {index: value for index, row, value in tied if not any(row)}

    @property
    def groups(self) -> int:
        return self.formula.shape[0] if len(self.formula.shape) == 2 else 1

    @property
    def cost(self) -> int:
        """The rough cost of one outcome in a fit, in the units of solving.BRIEF_WORK."""
        return COST_OF_OUTCOME * len(self.free) ** 2 * self.starts

    def restricted(self, system: Floats) -> "Solver":
        """Return the solver that also meets the independent rows [M | d], on its free parameters.

        It ties a parameter that need not be positive, where a row has one.
        """
        rows = np.eye(len(self.names), len(self.names) + 1)[list(self.held)]
        rows[:, -1] = list(self.held.values())
        reduced = np.vstack([rows, system])
        tied = []
        for row in reduced:
            sizes = np.abs(row[:-1])
            if sizes[~self.positive].any():
                sizes[self.positive] = 0
            tied.append(int(np.argmax(sizes)))
            row /= row[tied[-1]]
            for other in reduced:
                if other[tied[-1]] != 0 and not np.shares_memory(other, row):
                    hypotheses.clear_entry(other, row, tied[-1])
        free = [j for j in range(len(self.names)) if j not in tied]
        entries = tuple(map(tuple, reduced[:, free].tolist()))
        substitution = Substitution(self.substitution.positive, tuple(tied), entries)
        return replace(self, substitution=substitution, given=tuple(reduced[:, -1].tolist()))

    def unknowns_of(self, params: Floats) -> Floats:
        """Return the free parameters, with the logs of the positive ones."""
        unknowns, is_log = params[..., self.free], self.positive[self.free]
        with np.errstate(divide="ignore", invalid="ignore"):
            unknowns[..., is_log] = np.log(unknowns[..., is_log])
        return unknowns

    def point_of(self, params: Floats) -> Floats:
        return np.ascontiguousarray(self.unknowns_of(params) / self.metric.units)

    def with_tied(self, free: Floats) -> Floats:
        """Return all the parameters, from the free ones. Where those are NaN, so are the rest."""
        if not self.given:
            return free
        params = np.empty((*free.shape[:-1], len(self.names)))
        params[..., self.free] = free
        for index, row, value in zip(*self.substitution[1:], self.given, strict=True):
            params[..., index] = value - (free * row).sum(axis=-1)
        return params

    def params_at(self, points: Floats) -> Floats:
        """Return all the parameters at these points."""
        free, is_log = points * self.metric.units, self.positive[self.free]
        with np.errstate(over="ignore"):
            free[..., is_log] = np.exp(free[..., is_log])
        return self.with_tied(free)

    def slopes_at(self, params: Floats) -> Floats:
        """Return the slope of each free parameter in its coordinate of a point."""
        return np.where(self.positive[self.free], params[..., self.free], 1) * self.metric.units

    @cached_property
    def metric(self) -> metric.Metric:
        first, _ = self.formula.programs(self.substitution)
        unknowns = self.unknowns_of(self.start)
        [chances], [slopes] = first.run(np.array([[*unknowns, *self.given]]), True)
        return metric.metric_at(unknowns, self.positive[self.free], chances, slopes)

    @cached_property
    def _outcomes(self) -> Outcomes:
        is_log = self.positive[self.free].astype(np.int64)
        programs = self.formula.programs(self.substitution)
        return Outcomes(*programs, self.groups, np.array(self.given), *self.metric, is_log)

    @cached_property
    def _first_point(self) -> Floats:
        return self.point_of(self.start)

    @cached_property
    def _moves_to_other_starts(self) -> Floats:
        unknowns, is_log = self.unknowns_of(self.start), self.positive[self.free]
        return metric.scattered(self.metric, unknowns, is_log, self.starts - 1)

    def refuse_counts(self, tables: NDArray[Any]) -> NoReturn:
        """Raise for the first bad count among these tables, whichever thread met one."""
        piece = max(1, solving.PIECE // tables[0].size)
        for first in range(0, len(tables), piece):
            part = checks.rounded(tables[first : first + piece])
            is_bad = checks.invalid_counts(part, MAX_TESTED)
            if is_bad.any():
                row, *index = np.argwhere(is_bad)[0]
                raise ValueError(
                    f"counts must be whole numbers from 0 to {MAX_TESTED:.0e}, but table "
                    f"{first + row}, {describe_place(index)} has {part[(row, *index)]}"
                )
        raise RuntimeError("counts was changed while it was being fitted")

    def _as_counts(self, tables: NDArray[Any], part: slice) -> Counts:
        """Return some of the tables as the core takes them. It checks their range."""
        some = tables[part]
        if some.dtype.kind == "f":  # casting could hide a fault
            some = checks.rounded(some)
            if checks.invalid_counts(some, MAX_TESTED).any():
                self.refuse_counts(tables)
        return np.require(some, np.int64, ["C", "A"])

    def _blank(self, tables: int, cov: bool, ends: bool) -> Solved:
        """Return empty arrays for the free parameters. `states` is for the points."""
        size = len(self.free)
        return Solved(
            status=np.empty(tables, np.int32),
            iterations=np.empty(tables, np.int32),
            params=np.empty((tables, size)),
            se=np.empty((tables, size)) if cov else None,
            cov=np.empty((tables, size, size)) if cov else None,
            states=np.empty((tables, size)) if ends else None,
            objective=np.empty(tables) if ends else None,
        )

    def _try_other_starts(self, counts: Counts, beta: float, points: Floats, best: Solved) -> None:
        """Replace each table's result by that from any other start that ends clearly lower.

        A run to infinity counts too: if it gets below every minimum, there is no estimate.
        """
        other = self._blank(len(counts), best.cov is not None, ends=True)
        for move in self._moves_to_other_starts:
            self._outcomes.fit(counts, beta, points + move, other)
            is_lower = other.objective < best.objective * (1 - CLEARLY_LOWER) - 1e-20
            is_as_low = other.objective <= best.objective * (1 + CLEARLY_LOWER) + 1e-20
            settles = (best.status == Status.NOT_CONVERGED) & (other.status != Status.NOT_CONVERGED)
            is_better = is_lower | (is_as_low & settles)
            best.put(is_better, other.part(is_better))

    def _with_held(self, solved: Solved) -> Solved:
        """Return results for all the parameters. Only fixed ones get their se and cov, of 0."""
        solved = solved._replace(params=self.with_tied(solved.params))
        if solved.cov is None or not self.given:
            return solved
        se = np.where(np.isnan(solved.params), np.nan, 0.0)
        cov = se[:, :, None] * se[:, None, :]
        se[:, self.free] = solved.se
        cov[np.ix_(range(len(cov)), self.free, self.free)] = solved.cov
        return solved._replace(se=se, cov=cov)

    def solve(
        self, tables: NDArray[Any], beta: float, threads: int = 1, *, cov: bool = False,
        ends: bool = False, points: Floats | None = None,
    ) -> Solved:  # fmt: skip
        """Fit each table, from the start or from its own point.

        With `ends`, the objective and the point (as `states`) are those where each search ended,
        with or without an estimate.
        """
        solved = self._blank(len(tables), cov, ends or self.starts > 1)

        def fit_piece(first: int, last: int) -> None:
            part = slice(first, last)
            counts = self._as_counts(tables, part)
            starts = self._first_point if points is None else points[part]
            results = solved.part(part)
            if not self._outcomes.fit(counts, beta, starts, results):
                self.refuse_counts(tables)
            if self.starts > 1:
                self._try_other_starts(counts, beta, starts, results)

        solving.share_out(fit_piece, len(tables), len(self.formula.values), self.cost, threads)
        return self._with_held(solved)

    def evaluate(self, tables: NDArray[Any], beta: float, params: Floats, *wanted: str) -> Any:
        """Return the wanted ones of objective, gradient, hessian, sensitivity and variability.

        They are at each table's parameters, and by the coordinates of a point.
        """
        axes = {"objective": 0, "gradient": 1}
        size, points = len(self.free), self.point_of(params)
        found = {name: np.empty((len(tables), *[size] * axes.get(name, 2))) for name in wanted}
        counts = self._as_counts(tables, slice(None))
        if not self._outcomes.evaluate(counts, beta, points, **found):
            self.refuse_counts(tables)
        return list(found.values())

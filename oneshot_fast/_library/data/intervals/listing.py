"""Rows that count failures between two ages, or survivors at one, and the cells made of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._library.data.columns import count_cells
from oneshot_fast._library.data.labels import is_missing
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.text import rows_called


class BadRows(ValueError):
    """Some rows have a problem. Whoever took them from a file can name them by its own numbers."""

    rows: list[int]  # from 0
    problem: str


class Intervals(NamedTuple):
    """A row's devices worked at `lower`, and had failed by `upper` unless that is infinite."""

    lower: Floats
    upper: Floats
    devices: Counts
    levels: Counts  # of stress
    groups: Counts  # of devices that were inspected together
    sources: Counts  # the user's row that has each one's stresses

    @property
    def is_closed(self) -> Flags:
        """Which rows count failures."""
        return self.upper < np.inf

    @property
    def is_exact(self) -> Flags:
        """Which rows count failures that were seen as they happened."""
        return np.asarray((self.lower == self.upper) & (self.upper > 0))

    @property
    def ends(self) -> Floats:
        """The last age at which each row's devices were seen."""
        return np.where(self.is_closed, self.upper, self.lower)

    def take(self, places: Any) -> "Intervals":
        return Intervals._make(column[places] for column in self)

    def refuse(self, places: Any, problem: str) -> NoReturn:
        """Raise an error that names the user's rows which these came from."""
        rows = np.unique(self.sources[places]).tolist()
        error = BadRows(f"{rows_called(rows)}: {problem}")
        error.rows, error.problem = rows, problem
        raise error


class Cut(NamedTuple):
    """The cells, and for each the user's row that has its stresses."""

    start: Floats
    time: Floats
    tested: Counts
    failed: Counts
    sources: Counts

    def take(self, places: Any) -> "Cut":
        return Cut._make(column[places] for column in self)


Table = TypeVar("Table", Intervals, Cut)


def joined(parts: Sequence[Table]) -> Table:
    """Join several sets of rows, or of cells, end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def _end(name: str, values: ArrayLike, open_end: float) -> Floats:
    """Return one end of each interval, with `open_end` for each that is missing or infinite."""
    checks.refuse_masked(name, values, ("row",))
    array = np.asarray(values)
    count_cells({name: array})
    if array.dtype.kind == "O":
        array = np.where(np.vectorize(is_missing, otypes=[bool])(array), np.nan, array)
    array = checks.numeric(name, array, ("row",)).astype(float)
    is_open = np.isnan(array) | (array == (np.inf if open_end else -np.inf))
    checks.not_negative(name, np.where(is_open, 0, array), ("row",))
    return np.where(is_open, open_end, array)


def ends(lower: ArrayLike, upper: ArrayLike) -> dict[str, Floats]:
    """Check the ends that a user gave. Those that are open become 0 and infinity."""
    return {"lower": _end("lower", lower, 0), "upper": _end("upper", upper, np.inf)}


def check(rows: Intervals) -> None:
    """Refuse intervals that run backwards, and a list in which no device was inspected."""
    is_uninspected = (rows.lower == 0) & (rows.upper == np.inf) & (rows.devices > 0)
    if is_uninspected.all():
        rows.refuse(is_uninspected, "both ends are open, so no device was ever inspected")
    is_backwards = rows.upper < rows.lower
    if is_backwards.any():
        rows.refuse(is_backwards, "the interval ends before it starts")


def refuse_unknown_step(rows: Intervals, places: Any, earliest: float, latest: float) -> NoReturn:
    """Raise the error for a change of stress at an age that no row gives."""
    rows.refuse(
        places,
        f"the stress changes between {earliest:g} and {latest:g}, but no row says when. List each "
        "interval of such a group, also those with a count of 0",
    )

"""A test plan, and the plan with its results."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._core.engine import MAX_TESTED, is_within
from oneshot_fast._library.data import chains, labels, pairing
from oneshot_fast._library.data.columns import (
    PlainCells,
    Stress,
    checked_starts,
    count_cells,
    is_zero,
    paired_rows,
    plain_cells,
    spread,
    stress_columns,
    stress_label,
)
from oneshot_fast._library.data.inspections import Inspections, Schedule, by_group, same_for_all
from oneshot_fast._library.data.labels import Factor, Levels, as_shown, named_apart, values_of
from oneshot_fast._library.data.origin import Origin
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.immutable import Immutable
from oneshot_fast._library.support.text import plural


class Design(Immutable):
    """A test plan, with one entry for each cell. Scalars broadcast.

    Parameters
    ----------
    time : array_like
        When each cell is inspected (t), in any unit. At time 0 only a dud can have failed.
    tested : array_like
        Devices in each cell (K). A cell with none is ignored.
    stress : array_like or mapping, optional
        Shape (cells,) or (cells, stresses), a mapping of name to column, or a data frame (w).
        A column of text is a factor. Pandas columns are paired by their labels.
    start : array_like
        The age at which the cell's devices were last known to work, as when they are inspected
        again. `tested` is the number then at risk, and `stress` is that from then on.

    Examples
    --------
    >>> osf.Design(time=[10, 20], tested=5, stress={"volts": [3, 4]})
    <Design: 2 cells, 10 devices, stresses: volts>
    """

    __slots__ = (
        "_index", "_levels", "_models", "_previous", "_schedule", "_start", "_stresses",
        "_withdrawn", "stress_names", "tested", "time",
    )  # fmt: skip
    _stored = (
        "time", "tested", "_stresses", "stress_names", "_levels", "_start", "_previous",
        "_withdrawn",
    )  # fmt: skip
    _added = MappingProxyType(
        {"_levels": {}, "_start": None, "_previous": None, "_withdrawn": None}
    )
    time: Floats
    tested: Counts
    stress_names: tuple[str, ...]
    _start: Floats | None  # None if all are 0
    _stresses: Floats
    _levels: dict[str, Levels]
    _models: dict[object, Any]
    _index: Any  # the cells' pandas labels, or None. They are no part of equality
    _schedule: Schedule  # nor is this
    _previous: Counts | None  # in a followed plan, the cell that each continues, or -1
    _withdrawn: Counts | None  # and the devices taken off test after each

    def __init__(
        self, *, time: ArrayLike, tested: ArrayLike, stress: Stress = None, start: ArrayLike = 0
    ) -> None:
        cells = plain_cells(time, tested, 0, stress) if is_zero(start) else None
        if cells is not None:
            self._keep_plain(cells)
            return
        given, index = paired_rows(
            {"time": time, "tested": tested, "stress": stress, "start": start}
        )
        self._fill(**given, index=index, others={})

    def _fill(
        self, time: ArrayLike, tested: ArrayLike, stress: Stress, start: ArrayLike, index: Any,
        others: dict[str, Any],
    ) -> None:  # fmt: skip
        """Check and keep the columns. `others` are further columns that must be as long."""
        named = stress_columns(stress)
        given = {"time": time, "tested": tested}
        if not is_zero(start):
            given["start"] = start
        for name, column in named.items():
            given[stress_label(name)] = values_of(column)
        columns = {name: checks.numeric(name, column) for name, column in given.items()}
        cells = count_cells(columns | others)
        columns = {name: spread(column, cells) for name, column in columns.items()}
        stresses = np.empty((cells, len(named)))
        for j, label in enumerate(map(stress_label, named)):
            stresses[:, j] = checks.finite(label, columns[label])
        times = checks.not_negative("time", columns["time"])
        self._keep(
            time=times,
            _start=checked_starts(columns["start"], times) if "start" in columns else None,
            tested=checks.counts("tested", columns["tested"]),
            _stresses=stresses,
            stress_names=tuple(named),
            _levels={name: x.levels for name, x in named.items() if isinstance(x, Factor)},
            _index=index,
            _schedule="known",
            _previous=None,
            _withdrawn=None,
        )

    def _keep_plain(self, cells: PlainCells) -> None:
        """Keep cells that the core has checked and made read-only. Speed: it skips `_keep`."""
        keep = object.__setattr__
        keep(self, "time", cells.time)
        keep(self, "tested", cells.tested)
        keep(self, "_stresses", cells.stresses)
        keep(self, "stress_names", cells.stress_names)
        keep(self, "_levels", {})
        keep(self, "_start", None)
        keep(self, "_models", {})
        keep(self, "_index", cells.labels)
        keep(self, "_schedule", "known")
        keep(self, "_previous", None)
        keep(self, "_withdrawn", None)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self._index is not None:
            state["index"] = pairing.storable(self._index)
        return state | {"schedule": self._schedule}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._keep(_index=state.get("index"), _schedule=state.get("schedule", "known"))

    def _restore(self) -> None:
        super()._restore()
        object.__setattr__(self, "_models", {})

    @classmethod
    def grid(
        cls, *, stress: Stress = None, time: ArrayLike, tested: ArrayLike, start: ArrayLike = 0
    ) -> "Design":
        """Make the plan of every stress at every time, flattened row by row.

        `tested` is as for `Data.grid`, and `start` has an entry for each time.

        Examples
        --------
        >>> osf.Design.grid(stress=[35, 45], time=[10, 20], tested=5).stress
        array([35., 35., 45., 45.])
        """
        from oneshot_fast._library.data.grids import flatten_grid

        return cls(**flatten_grid(stress, time, start, tested=tested))

    @property
    def start(self) -> Floats:
        """The age at which each cell's devices were last known to work."""
        return np.broadcast_to(0.0, len(self)) if self._start is None else self._start

    @property
    def stress(self) -> Floats:
        """The stresses: of shape (cells,) if there is one, and otherwise (cells, stresses).

        A factor of text holds each level's place in `levels`.
        """
        return self._stresses[:, 0] if len(self.stress_names) == 1 else self._stresses

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The levels of each stress that is a factor, in sorted order."""
        return {name: tuple(levels.values()) for name, levels in self._levels.items()}

    def to_frame(self) -> Any:
        """Return the cells as a pandas table."""
        return data_frame(self._columns())

    def with_tested(self, tested: ArrayLike) -> "Design":
        """Return the same cells with other numbers of devices.

        A followed plan stays one, and takes only the number in each group's first cell.
        """
        design = self._plain(pairing.for_cells(self, "tested", tested))
        if self._previous is None or self._withdrawn is None:
            return design
        return design._linked(self._previous, self._withdrawn)

    def followed(self, withdrawn: ArrayLike = 0) -> "Design":
        """Return the same cells as a plan in which only the survivors of a read-out go on.

        A cell that starts when another ends continues it, and the devices of each group's first
        cell enter. `simulate` then draws read-out by read-out, and `with_failed` and `fit_batch`
        work out each table's numbers at risk. The plan's own `tested` is the number at risk if
        nothing fails. A later cell with no devices is left out, unless no later cell has any.

        Parameters
        ----------
        withdrawn : array_like
            The devices taken off test after each cell, as far as any remain.

        Examples
        --------
        >>> plan = osf.Design(start=[0, 168, 500], time=[168, 500, 1000], tested=77).followed(10)
        >>> plan.tested, plan.with_failed([2, 5, 9]).tested
        (array([77, 67, 57]), array([77, 65, 50]))
        """
        leaving = checks.counts("withdrawn", pairing.for_cells(self, "withdrawn", withdrawn))
        leaving = spread(leaving, count_cells({"the design": self.time, "withdrawn": leaving}))
        if self._previous is not None:
            return self._linked(self._previous, leaving)
        if self._start is None:
            return self
        is_late = self._start > 0
        sized = self
        if not self.tested[is_late].any():  # only the first cells were given a size
            sized = self._plain(np.where(is_late, 1, self.tested))
        previous = chains.predecessors(sized._spans())
        return self._linked(previous, leaving) if (previous >= 0).any() else self

    def _changed(self, **changes: object) -> "Design":
        """Return a copy with these attributes replaced, unchecked."""
        design = Design.__new__(Design)
        names = (*self._stored, "_index", "_schedule")
        design._keep(**{name: getattr(self, name) for name in names} | changes)
        return design

    def _plain(self, tested: Any) -> "Design":
        """Return the same cells with these numbers at risk, and not followed."""
        column = checks.numeric("tested", tested)
        column = spread(column, count_cells({"time": self.time, "tested": column}))
        return self._changed(
            tested=checks.counts("tested", column), _previous=None, _withdrawn=None
        )

    def _linked(self, previous: Counts, withdrawn: Counts) -> "Design":
        """Return the same cells as a followed plan, with these links between them."""
        plan = self._changed(_previous=previous, _withdrawn=withdrawn)
        return plan._changed(tested=plan._at_risk(np.zeros_like(self.tested)))

    def _at_risk(self, failed: Counts) -> Counts:
        """Return each cell's number at risk, given one table's counts."""
        if self._previous is None or self._withdrawn is None:
            return self.tested
        links = chains.compiled(self.time, self.tested, self._previous, self._withdrawn)
        return np.asarray(links.numbers_at_risk(failed[None])[0])

    def with_failed(self, failed: ArrayLike) -> "Data":
        """Return this plan with its results, as `Data`.

        Fits of such data share the plan's preparation. The data of a followed plan have the numbers
        at risk that these results leave.
        """
        data = Data.__new__(Data)
        data._fill(self, checks.numeric("failed", pairing.for_cells(self, "failed", failed)))
        return data

    def _named_stresses(self, cells: Any = slice(None)) -> dict[str, Any]:
        """Return these cells' stresses by name, in a form that makes the same design again."""
        pairs = zip(self.stress_names, self._stresses[cells].T, strict=True)
        return {n: Factor(x, self._levels[n]) if n in self._levels else x for n, x in pairs}

    def _spare_name(self) -> str:
        """Return a name for one more stress, unlike any that the design has."""
        return "lot" + "'" * max(map(len, self.stress_names), default=0)

    def _columns(self, **others: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Return the columns for people: the stresses, with factors as labels, then the rest."""
        own = {} if self._start is None else {"start": self._start}
        own |= {"time": self.time, "tested": self.tested, **others}
        return named_apart(self._shown_stresses(), own) | own

    def _spans(self, failed: Counts | int = 0) -> chains.Spans:
        """Return the cells as chains.py takes them, to find which hold the same devices."""
        left = self.tested - failed
        return chains.Spans(self.start, self.time, self.tested, left, self._stresses)

    def _devices(self, failed: Counts | int = 0) -> float:
        """Count the devices, each once however often it was inspected."""
        if self._start is None:
            return float(self.tested.sum(dtype=float))
        return float(chains.devices(self._spans(failed), np.zeros_like(self.tested))[0])

    def _shown_stresses(self, cells: Any = slice(None)) -> dict[str, NDArray[Any]]:
        """Return these cells' stresses by name, with factors as their labels."""
        return {name: as_shown(column) for name, column in self._named_stresses(cells).items()}

    def _describe(self, failed: Counts | int = 0) -> str:
        """Count the cells and the devices, in words."""
        return f"{len(self)} {plural('cell', len(self))}, {self._describe_devices(failed)}"

    def _describe_devices(self, failed: Counts | int) -> str:
        devices = self._devices(failed)
        return f"{devices:.0f} {plural('device', devices)}"

    def __len__(self) -> int:
        return len(self.time)

    def __hash__(self) -> int:
        return hash((self.time.tobytes(), self.tested.tobytes(), self.stress_names))

    def __repr__(self) -> str:
        counts = self._describe() if self._previous is None else f"{self._describe()}, followed"
        return f"<Design: {counts}, stresses: {', '.join(self.stress_names) or 'none'}>"


class Data(Immutable):
    """A test plan with its results.

    Parameters
    ----------
    time, tested, stress, start
        As for `Design`.
    failed : array_like
        Devices found failed in each cell (n).

    Examples
    --------
    >>> osf.Data(time=[10, 20], tested=5, failed=[1, 3])
    <Data: 2 cells, 10 devices, 4 failed>
    """

    __slots__ = ("_read_from", "design", "failed")
    _stored = ("design", "failed")
    design: Design
    failed: Counts

    def __init__(
        self, *, time: ArrayLike, tested: ArrayLike, failed: ArrayLike, stress: Stress = None,
        start: ArrayLike = 0,
    ) -> None:  # fmt: skip
        design = Design.__new__(Design)
        cells = plain_cells(time, tested, failed, stress) if is_zero(start) else None
        if cells is not None:
            design._keep_plain(cells)
            object.__setattr__(self, "design", design)
            object.__setattr__(self, "failed", cells.failed)
            return
        given, index = paired_rows(
            {"time": time, "tested": tested, "failed": failed, "stress": stress, "start": start}
        )
        column = checks.numeric("failed", given.pop("failed"))
        design._fill(**given, index=index, others={"failed": column})
        self._fill(design, column)

    def _fill(self, design: Design, column: NDArray[Any]) -> None:
        """Check and keep a design's failures."""
        cells = count_cells({"the design": design.time, "failed": column})
        failed = checks.counts("failed", spread(column, cells))
        if design._previous is not None:
            design = design._plain(design._at_risk(failed))
        check_not_over(failed, design)
        self._keep(design=design, failed=failed)

    @classmethod
    def grid(
        cls, *, stress: Stress = None, time: ArrayLike, tested: ArrayLike, failed: ArrayLike,
        start: ArrayLike = 0,
    ) -> "Data":  # fmt: skip
        """Make data from a table with a row for each stress and a column for each time.

        A data frame whose labels are the stresses and times, such as a pivot, may have them in any
        order, or be transposed.

        Examples
        --------
        >>> osf.Data.grid(stress=[35, 45], time=[10, 20], tested=5, failed=[[0, 1], [2, 4]]).failed
        array([0, 1, 2, 4])
        """
        from oneshot_fast._library.data.grids import flatten_grid

        return cls(**flatten_grid(stress, time, start, tested=tested, failed=failed))

    @classmethod
    def from_intervals(
        cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike, stress: Stress = None, *,
        groups: ArrayLike | None = None, inspections: ArrayLike | Mapping[Any, Any] | None = None,
    ) -> "Data":  # fmt: skip
        """Make data from rows that count the devices which failed between two inspections.

        The schedule of inspections is known if each group's intervals, also those with a count of
        0, leave no gap and do not overlap, or if it is given. Otherwise only the likelihood can be
        trusted: standard errors are from the observed information, and what needs the schedule
        gives a `ScheduleWarning`, or for intervals that overlap a ValueError.

        Parameters
        ----------
        lower, upper : array_like
            The last age at which they worked, and the first at which they had failed. A `lower` of
            None or NaN is 0. An `upper` of None, NaN or infinity means still working at `lower`.
            Equal ends are an exact time of failure, and at 0 they count duds.
        count : array_like
        stress : array_like or mapping, optional
            As for `Design`, with an entry for each row.
        groups : array_like, optional
            A label for the devices that were inspected together; by default their stress level.
            The stress may change from one of a group's intervals to the next.
        inspections : array_like or mapping, optional
            The ages at which every device was looked at: one list, or one for each group's label.
            Exact times and shorter intervals are grouped by them.

        Examples
        --------
        >>> data = osf.Data.from_intervals([0, 168, 500], [168, 500, None], [2, 5, 70])
        >>> data, data.start, data.tested
        (<Data: 2 cells, 77 devices, 7 failed>, array([  0., 168.]), array([77, 75]))
        """
        from oneshot_fast._library.data.intervals import cutting, listing

        given, _ = paired_rows(
            {"lower": lower, "upper": upper, "count": count, "stress": stress, "groups": groups}
        )
        ends = listing.ends(given["lower"], given["upper"])
        counts = checks.counts("count", given["count"], ("row",))
        rows = Design.__new__(Design)
        others = ends | {"count": counts}
        rows._fill(time=0, tested=0, stress=given["stress"], start=0, index=None, others=others)
        size = len(rows)
        low, high, counts = (spread(x, size) for x in (*ends.values(), counts))
        levels = labels.group_rows(rows._stresses.T, size)
        names, places = None, levels
        if groups is not None:
            names, places = labels.classify("groups", given["groups"], size)
        listed = listing.Intervals(low, high, counts, levels, places, np.arange(size))
        cells, schedule = cutting.cut(listed, _inspections(inspections, rows, names, places))
        data = cls(
            start=cells.start, time=cells.time, tested=cells.tested, failed=cells.failed,
            stress=rows._named_stresses(cells.sources),
        )  # fmt: skip
        return data._with_schedule(schedule)

    def _with_schedule(self, schedule: Schedule) -> "Data":
        if schedule == self.design._schedule:
            return self
        return self.design._changed(_schedule=schedule).with_failed(self.failed)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if hasattr(self, "_read_from"):
            state["origin"] = self._origin
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "origin" in state:
            self._keep(_read_from=state["origin"])

    @property
    def _origin(self) -> Origin:
        """What the file said, if `read` made the data. It is no part of equality."""
        return getattr(self, "_read_from", None) or Origin()

    @property
    def time(self) -> Floats:
        return self.design.time

    @property
    def start(self) -> Floats:
        return self.design.start

    @property
    def tested(self) -> Counts:
        return self.design.tested

    @property
    def stress(self) -> Floats:
        return self.design.stress

    @property
    def stress_names(self) -> tuple[str, ...]:
        return self.design.stress_names

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        return self.design.levels

    def to_frame(self) -> Any:
        """Return the cells as a pandas table."""
        return data_frame(self.design._columns(failed=self.failed))

    def _without(self, cells: Flags) -> "Data":
        """Return the data with nothing tested in these cells, so the rest keep their places."""
        design = self.design.with_tested(np.where(cells, 0, self.tested))
        return design.with_failed(np.where(cells, 0, self.failed))

    def _take(self, cells: Any) -> "Data":
        """Return only these cells."""
        return Data(
            time=self.time[cells],
            tested=self.tested[cells],
            failed=self.failed[cells],
            stress=self.design._named_stresses(cells),
            start=self.start[cells],
        )._with_schedule(self.design._schedule)

    def _describe(self) -> str:
        """Count the cells, the devices and the failures, in words."""
        if self.design._schedule == "overlaps":  # its cells are no part of the test
            counts = self.design._describe_devices(self.failed)
        else:
            counts = self.design._describe(self.failed)
        return f"{counts}, {self.failed.sum(dtype=float):.0f} failed"

    def __len__(self) -> int:
        return len(self.design)

    def __hash__(self) -> int:
        return hash((self.design, self.failed.tobytes()))

    def __repr__(self) -> str:
        return f"<Data: {self._describe()}>"


def _inspections(
    given: Any, rows: Design, names: NDArray[Any] | None, places: Counts
) -> Inspections | None:
    """Return the user's schedules, checked. A group without a name goes by its stresses."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return same_for_all(given, len(rows))
    if names is not None:
        return by_group(given, names.tolist(), places)
    if not rows.stress_names:
        raise ValueError("inspections is a mapping by group, so it needs groups or a stress")
    _, first_rows = np.unique(places, return_index=True)
    columns = [column.tolist() for column in rows._shown_stresses(first_rows).values()]
    keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
    return by_group(given, keys, places)


def check_not_over(failed: Counts, design: Design) -> None:
    """Refuse more failures than devices in any cell."""
    if not is_within(design.tested - failed, 0, MAX_TESTED):
        cell = int(np.argmax(failed > design.tested))
        raise ValueError(
            f"failed cannot exceed tested, but cell {cell} has {failed[cell]} failed "
            f"of {design.tested[cell]} tested"
        )


def check_data(data: object) -> None:
    if not isinstance(data, Data):
        raise TypeError(f"data must be a Data, not {type(data).__name__}")


def design_of(design: object) -> Design:
    """Return the plan that was passed, or the plan of the data that were."""
    if isinstance(design, Data):
        return design.design
    if not isinstance(design, Design):
        raise TypeError(f"design must be a Design, not {type(design).__name__}")
    return design

"""A column, described once: what its name says, its unit, and what its values are.

Every later step reads this description, and never the cells themselves.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._app.files.cells import (
    A_FAILURE,
    A_SURVIVOR,
    UNCALCULATED,
    Cell,
    Holds,
    Value,
    describe_cell,
)
from oneshot_fast._app.files.names import Name, describe_name, is_measure, key_of
from oneshot_fast._app.files.words import PLURALS, TIME_UNITS
from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._library.data.labels import Factor, number_levels
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats

# The fields of a Value.
RECORD = np.dtype(list(zip(Value._fields, ["i4", "O", "O", "f8", "f8", "i1", "i1"], strict=True)))
MADE = -1  # the place of a column that the file does not have


@dataclass(eq=False)
class Column:
    """One column of a table. Each distinct cell is described once, so long files cost little."""

    header: str  # as messages and notes call it
    name: Name
    role: str
    place: int = MADE  # among the file's columns, from 0
    is_chosen: bool = False  # an option gave it its role
    is_group: bool = False  # it tells apart the groups that were inspected together
    reference: str = ""  # as an option can call it: by its header, or else by its place
    captions: tuple[str, ...] = ()  # between the header and the data, where units may stand
    title: str = ""  # in the model, if it is a stress
    decimal: str = ""  # until the mark is known, a number is read with whichever suits it

    distinct: NDArray[Any] = field(default_factory=lambda: np.zeros(0, RECORD))
    codes: NDArray[np.intc] = field(default_factory=lambda: np.zeros(0, np.intc))  # for each row
    row_numbers: NDArray[np.intc] = field(default_factory=lambda: np.zeros(0, np.intc))
    headers: NDArray[Any] | None = None  # of each row's cell, if it came from a grid

    def __post_init__(self) -> None:
        """Sum up the values."""
        self.is_unnamed = self.header == f"column {self.place + 1}"
        cells = self.distinct
        self.amounts: Floats = np.fmin(cells["with_point"], cells["with_comma"])
        self.decimals = np.maximum(cells["point_decimals"], cells["comma_decimals"])
        if self.decimal == ".":
            self.amounts, self.decimals = cells["with_point"], cells["point_decimals"]
        elif self.decimal == ",":
            self.amounts, self.decimals = cells["with_comma"], cells["comma_decimals"]
        self.kinds = Holds(int(np.bitwise_or.reduce(cells["holds"])))  # all that any cell holds
        self.is_blank = bool((cells["holds"] & Holds.BLANK.value).all())
        self.has_numbers = Holds.NUMBER in self.kinds
        self.has_only_numbers = not np.isnan(self.amounts).any()
        known = self.amounts[~np.isnan(self.amounts)]
        self.is_whole = self.has_numbers and bool(((known >= 0) & (known % 1 == 0)).all())

        # A 0 needs no unit.
        has_unit = (self.amounts != 0) | (cells["unit"] != "")
        self.unit: str = cells["unit"][np.argmax(has_unit)] if len(cells) else ""
        self.is_share = bool(self.name.scales) or self.unit == "%"
        self.has_time_unit = self.unit.casefold() in TIME_UNITS
        # Whether its name and its unit allow it to hold numbers of devices.
        is_label = self.name.role == "label" and not self.name.says & {"count", "label or count"}
        self.may_count = not (
            is_label or self.name.says & {"measure", "date"} or is_measure(self.unit)
        )

        given = cells["holds"][cells["holds"] & Holds.MISSING.value == 0]
        are_results = given & (A_FAILURE | A_SURVIVOR).value > 0
        are_marks = given & (Holds.YES | Holds.NO).value > 0
        self.has_only_results = bool(len(given) and are_results.all())
        self.is_flag = bool(len(given) and (are_results | are_marks).all())
        has_code = self.has_only_results and self.kinds & (Holds.RIGHT | Holds.LEFT | Holds.EXACT)
        self.tells_censoring = bool(has_code or Holds.CENSORED in self.kinds)

    @property
    def values(self) -> Floats:
        """Each row's number, or NaN where it has none."""
        return self.amounts[self.codes]

    @cached_property
    def words(self) -> NDArray[Any]:
        """Each distinct cell in a form to compare results in, where 1.0 is 1 and NG is ng."""
        return np.array([word_of(text) for text in self.distinct["text"]], dtype=object)

    def holds(self, kinds: Holds) -> Flags:
        """Return which rows hold any of these things."""
        return np.asarray(self.distinct["holds"] & kinds.value > 0)[self.codes]

    def keep(self, rows: Any) -> "Column":
        """Return the column with only these rows, given as flags or as places."""
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return replace(
            self,
            distinct=self.distinct[is_used],
            codes=(np.cumsum(is_used) - 1).astype(np.intc)[codes],
            row_numbers=self.row_numbers[rows],
            headers=None if self.headers is None else self.headers[rows],
        )

    def rewritten(self, pattern: re.Pattern[str], replacement: str) -> "Column":
        """Return the column with a part of each text that has this pattern, as 3 is of 3/10."""
        distinct = self.distinct.copy()
        for code in np.flatnonzero(distinct["holds"] & Holds.NUMBER.value == 0):
            found = pattern.fullmatch(distinct["text"][code])
            if found:
                distinct[code] = describe_cell(found.expand(replacement))
        return replace(self, distinct=distinct)

    def refuse(self, bad_rows: Flags, problem: str) -> NoReturn:
        """Raise an error that names the first of these rows, and its cell."""
        row = int(np.argmax(bad_rows))
        cell = Value(*self.distinct[self.codes[row]].item())
        shown = repr(cell.text[:40]) if cell.text else "the value"
        if cell.holds & Holds.STORED:
            shown = f"{cell.text} {cell.unit}".strip()
        fault = f"{shown} {problem}"
        if cell.text == UNCALCULATED:
            fault = "its formula was never calculated: open and save the workbook in a spreadsheet"
        elif cell.holds & Holds.ERROR:
            fault = f"{shown} is a spreadsheet's error value: correct it there"
        header = self.name.text if self.headers is None else self.headers[row]
        raise ValueError(f"row {self.row_numbers[row]}, column {header!r}: {fault}")

    def numbers(self, advice: str = "") -> Floats:
        """Return each row's number, or refuse one that is none or is in another unit."""
        if not self.has_only_numbers:
            self.refuse(np.isnan(self.values), f"is not a number{advice}")
        units, own = self.distinct["unit"], PLURALS.get(self.unit, self.unit)
        others = [unit for unit in set(units) if PLURALS.get(unit, unit) != own]
        differs = np.isin(units, others) & ((self.amounts != 0) | (units != ""))
        if differs.any():
            self.refuse(differs[self.codes], "does not have the unit of the first row")
        return self.values

    def ages(self, open_end: float | None = None) -> Floats:
        """Return each row's age, with `open_end` for one that is open if that is allowed."""
        if open_end is not None and Holds.OPEN in self.kinds:
            is_given = ~self.holds(Holds.OPEN)
            ages = np.full(len(is_given), open_end)
            ages[is_given] = self.keep(is_given).ages()
            return ages
        for_clocks = ". For a duration, give hours, or a workbook's format [h]:mm"
        ages = self.numbers(for_clocks if Holds.CLOCK in self.kinds else "")
        if (ages < 0).any():
            self.refuse(ages < 0, "is not zero or a positive time")
        return ages

    def counts(self) -> Counts:
        """Return each row's number of devices. A workbook's format may say what is counted."""
        units = self.distinct["unit"]
        is_typed = self.distinct["holds"] & Holds.STORED.value == 0
        measures = [unit for unit in set(units) if is_measure(unit)]
        has_unit = (is_typed & (units != "")) | np.isin(units, measures)
        values = checks.rounded(self.values)
        bad = np.isnan(values) | has_unit[self.codes]
        if bad.any():
            self.refuse(bad, "is not a number of devices" if has_unit.any() else "is not a number")
        bad = checks.invalid_counts(values, MAX_TESTED)
        if bad.any():
            self.refuse(bad, f"is not a whole number from 0 to {MAX_TESTED:.0e}")
        return values.astype(np.int64)

    def factor(self) -> Factor:
        """Return each row's level."""
        is_absent = self.holds(Holds.MISSING | Holds.ERROR)
        if is_absent.any():
            self.refuse(is_absent, "is no level: the value is missing")
        cells = self.distinct
        is_stored = cells["holds"] & Holds.STORED.value > 0
        units = set(cells["unit"])
        if self.has_only_numbers and (units == {""} or (len(units) == 1 and is_stored.all())):
            return Factor(self.values, number_levels(self.values))
        labels = np.where(is_stored, cells["text"] + " " + cells["unit"], cells["text"])
        names, places = np.unique([label.strip() for label in labels], return_inverse=True)
        levels = {float(place): str(name) for place, name in enumerate(names)}
        return Factor(places[self.codes].astype(float), levels)


def word_of(text: str) -> str:
    """Return a result in a form to compare, where 1.0 is 1 and -1 is not."""
    if describe_cell(text).holds & Holds.NUMBER.value:
        return re.sub(r"[.,]0*$", "", text.strip())
    return key_of(text)


def filled_with(column: Column, cells: list[Cell], codes: Any, row_numbers: Any) -> Column:
    """Return a column with these distinct cells, of which each row has the one of its code."""
    distinct = np.fromiter(map(describe_cell, cells), RECORD, len(cells))
    codes, row_numbers = np.asarray(codes, np.intc), np.asarray(row_numbers, np.intc)
    return replace(column, distinct=distinct, codes=codes, row_numbers=row_numbers)


def constant(role: str, value: float, row_numbers: NDArray[np.intc]) -> Column:
    """Return a column for a number that an option gave for every row."""
    column = Column(f"--{role}", describe_name(role), role, is_chosen=True)
    return filled_with(column, [float(value)], np.zeros_like(row_numbers), row_numbers)


def decimal_mark(columns: list[Column], delimiter: str | None) -> str:
    """Return the mark that the numbers themselves show. "1,000" alone is refused."""
    shown: dict[str, tuple[Column, Flags]] = {}
    doubtful = []
    for column in columns:
        point, comma = np.abs(column.distinct["with_point"]), np.abs(column.distinct["with_comma"])
        for mark, own, other in ((".", point, comma), (",", comma, point)):
            shows_it = ~np.isnan(own) & np.isnan(other)
            if shows_it.any():
                shown.setdefault(mark, (column, shows_it))
        # Commas between cells imply a decimal point, unless 1.000 stands beside 500.
        is_round = (point == comma).any() & (comma % 100 == 0)
        is_doubtful = (comma < point) | ((point < comma) & ((delimiter != ",") | is_round))
        if is_doubtful.any():
            doubtful.append((column, is_doubtful))
    if len(shown) == 2:
        column, cells = shown[","]
        column.refuse(cells[column.codes], "has a decimal comma, but other numbers have a point")
    if doubtful and not shown:
        column, cells = doubtful[0]
        column.refuse(
            cells[column.codes],
            "is ambiguous: its mark may be decimal or for thousands. "
            "Give --decimal . or --decimal ,",
        )
    return next(iter(shown), ".")

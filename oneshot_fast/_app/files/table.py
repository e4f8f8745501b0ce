"""The table that the steps of reading pass along, and how an option names one of its columns."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from oneshot_fast._app.files.columns import MADE, Column
from oneshot_fast._app.files.names import key_of
from oneshot_fast._app.files.options import Notes, Options, Unclear
from oneshot_fast._app.files.series import Gaps, Series
from oneshot_fast._app.files.sheets import Sheet
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.text import printable, rows_called

OUTCOMES = ("result", "failed", "survived")
AGES = ("time", "start", "end")
SIZES = ("tested", "frequency")
SINGLE_ROLES = (*AGES, *SIZES, *OUTCOMES, "since")  # which only one column can have
STRESSES = ("stress", "factor", "unknown")  # the last is one only because it holds numbers
MAY_MATTER = ("label", "text", "numbering", "ignored", "unasked", "group")  # though not fitted
# The roles of columns that are left out, with the reason that is given.
LEFT_OUT = {
    "label": "a label or note",
    "derived": "a share, or worked out from the counts",
    "outcome": "another outcome",
    "ignored": "as asked",
    "unasked": "not named as a stress",
    "displaced": "another column was named",
    "text": "it holds no numbers (--factor would fit its levels)",
    "numbering": "it numbers the rows or replicates (--stress would keep it)",
    "constant": "it has one value, and the results hold for that alone (--stress would keep it)",
    "withdrawn": "it counts withdrawals",
    "alike": "it goes closely with the stimulus",
    "lone": "it has one value, and the results hold for that alone",
    "beside the grid": "it is not headed by a time",
}
# What a row stands for.
CELL, DEVICE, LIKE_RESULTS = "cell", "device", "group of like results"
MOST_COLUMNS_SHOWN = 40


@dataclass
class Table:
    """A file's columns with their roles, and in the later steps its rows as numbers."""

    columns: list[Column]
    options: Options
    sheet: Sheet
    header_row: int
    notes: Notes = field(default_factory=Notes)
    has_header: bool = True
    is_grid: bool = False  # it was one, before it was made a listing

    form: str = ""  # CELL, DEVICE or LIKE_RESULTS, once the roles supply an outcome
    rows: Rows = field(init=False)
    series: list[Series] = field(default_factory=list)  # each way to follow groups through time
    gaps: Gaps | None = None  # between the intervals, if the rows are counts with a start

    @cached_property
    def time_ranks(self) -> Counts:
        """Each row's place among the distinct times, as they were first read."""
        return group_rows([self.rows.time], len(self.rows.time))

    def having(self, *roles: str) -> list[Column]:
        """Return the columns that have any of these roles."""
        return [column for column in self.columns if column.role in roles]

    def one(self, *roles: str) -> Column | None:
        """Return a column with the first of these roles that any has."""
        return next((column for role in roles for column in self.having(role)), None)

    def recast(self, old: str, new: str) -> None:
        """Give a new role to the columns that have the old one, unless an option chose it."""
        for column in self.having(old):
            if not column.is_chosen:
                column.role = new

    def called(self, name: str) -> Column:
        """Return the column that an option names."""
        own = [column for column in self.columns if column.place != MADE]
        found = matches([column.header for column in own], name)
        if len(found) > 1:
            raise Unclear(
                f"several columns are called {name!r}: choose one by its place, as "
                f"'#{found[0] + 1}'"
            )
        if not found:
            raise Unclear(f"no column is called {name!r}. {self.shown()}")
        return own[found[0]]

    def labels(self) -> list[Column]:
        """Return the columns that are left out, and may tell groups of devices apart."""
        return [x for x in self.having(*MAY_MATTER) if 1 < len(x.distinct) < len(x.codes)]

    def apart_by_labels(self, groups: Counts) -> Counts:
        """Return these groups of rows, split wherever any label differs."""
        return group_rows([groups, *(label.codes for label in self.labels())], len(groups))

    def conditions(self, without: Column | None = None) -> list[Floats]:
        """Return each row's stresses and time, perhaps without one column."""
        return [*self.rows.stress_values(without.title if without else None), self.rows.time]

    def groups(self) -> Counts | None:
        """Return each row's group of devices, or None if each level of stress is one."""
        columns = [column for column in self.columns if column.is_group]
        if self.options.group is None and not columns:
            return None
        return group_rows([column.factor().values for column in columns], len(self.rows.time))

    def rows_called(self, *places: Counts | Flags | int) -> str:
        """Name these rows, given as places or as flags, as the file numbers them."""
        return rows_called(np.unique(self.columns[0].row_numbers[np.hstack(places)]).tolist())

    def shown(self) -> str:
        """Return a sentence that lists the columns, with the first few values of each."""
        parts = []
        for column in sorted(self.columns, key=lambda column: column.place):
            texts = [text[:20] for text in column.distinct["text"][:4] if text][:3]
            if column.place != MADE and (texts or column.reference == column.header):
                values = f": {printable(', '.join(texts))}" if texts else ""
                parts.append(f"{column.header!r} (#{column.place + 1}{values})")
        if len(parts) > MOST_COLUMNS_SHOWN:
            parts[MOST_COLUMNS_SHOWN:] = [f"and {len(parts) - MOST_COLUMNS_SHOWN} more"]
        opening = "The columns" if self.has_header else "There is no header, and the columns"
        return f"{opening} are {', '.join(parts)}"


def place_of(name: str) -> int | None:
    """Return the place, from 0, that a name such as #3 gives."""
    found = re.fullmatch(r"\s*#([1-9]\d{0,5})\s*", name)
    return int(found[1]) - 1 if found else None


def matches(headers: list[str], name: str) -> list[int]:
    """Return the places of the headers that a name means.

    It is tried as it is, then as a place, then in any case and spacing, and then without units.
    """
    place = place_of(name)
    if name in headers:
        return [j for j, header in enumerate(headers) if header == name]
    if place is not None:
        return [place] if place < len(headers) else []
    wanted = key_of(name)
    found = [j for j, header in enumerate(headers) if key_of(header) == wanted]
    bare = (re.split(r"[(\[]", header)[0] for header in headers)
    return found or [j for j, header in enumerate(bare) if key_of(header) == wanted]

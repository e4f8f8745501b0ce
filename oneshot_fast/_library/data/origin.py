"""What a file said beyond its counts, which an analysis of its data uses and reports."""

from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Literal

from oneshot_fast._library.support.arrays import Counts
from oneshot_fast._library.support.stored import Stored

Kind = Literal[
    "layout", "assumed", "rows left out", "column left out", "constant column", "other reading"
]


@dataclass(frozen=True, eq=False)
class Grouping(Stored):
    """Labels that are not in the model, but may explain failures: lots, or a column left out."""

    name: str
    is_lot: bool
    labels: tuple[str, ...]
    places: Counts  # each row's, among the labels
    rows: Any = None  # as Data, if they were merged to make the cells
    column: str = ""  # "left out" or "ignored", if it is one of a file


@dataclass(frozen=True)
class Notice(Stored):
    """One thing about how a file was understood."""

    kind: Kind
    text: str
    is_guess: bool = False  # the file's own names did not settle it
    column: str = ""


@dataclass(frozen=True, eq=False)
class Origin(Stored):
    """The file that data came from, and how it was understood."""

    name: str = ""
    checksum: str = ""
    unit: str = ""  # of time
    notices: tuple[Notice, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)  # from header to role
    groupings: tuple[Grouping, ...] = ()
    places: dict[str, int] = field(default_factory=dict)  # each stress's column, from 0

    _added = MappingProxyType({"places": dict[str, int]()})

    def described(self) -> list[str]:
        """Return lines on how the file was read, or none if there was no file."""
        if not self.checksum:
            return []
        taken = [f"{name!r} as {role}" for name, role in self.columns.items() if role != "left out"]
        texts = [notice.text for notice in self.notices if notice.kind != "other reading"]
        return [*texts, f"columns: {', '.join(taken)}"]

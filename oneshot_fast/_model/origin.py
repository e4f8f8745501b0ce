"""What a file said beyond its counts, which an analysis of its data uses and reports."""

from dataclasses import dataclass, field
from typing import Any

from oneshot_fast._model.checks import Counts
from oneshot_fast._model.stored import Stored


@dataclass(frozen=True, eq=False)
class Grouping(Stored):
    """Labels that are not in the model, but may explain failures: lots, or a column left out."""

    name: str
    is_lot: bool
    labels: tuple[str, ...]
    places: Counts  # each row's, among the labels
    rows: Any = None  # as Data, if they were merged to make the cells
    column: str = ""  # "left out" or "ignored", if it is one of a file


@dataclass(frozen=True, eq=False)
class Origin(Stored):
    name: str = ""
    checksum: str = ""
    unit: str = ""  # of time
    notes: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)  # from header to role
    constant: tuple[str, ...] = ()  # the columns left out for having one value
    groupings: tuple[Grouping, ...] = ()

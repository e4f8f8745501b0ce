"""A file seen as rows of cells, whether it is text, a workbook or a data frame."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Real

from oneshot_fast._app.files.cells import Cell, Row, Shown
from oneshot_fast._app.files.formats import EPOCH
from oneshot_fast._library.data.labels import is_missing

MAX_BYTES = 256 * 2**20  # of a file, and of a workbook once unpacked
MAX_COLUMNS = 1000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")  # a workbook's for a control character


@dataclass
class Marks:
    """What differs from how a sheet looks. They are found as its rows are read."""

    rows: dict[str, set[int]] = field(default_factory=dict)  # their numbers, by the reason
    hidden_columns: set[int] = field(default_factory=set)


@dataclass
class Sheet:
    """One way to see a file as rows: a worksheet, a data frame, or text split at one delimiter."""

    rows: Callable[[Marks], Iterator[Row]]
    description: str
    name: str | None = None  # of a worksheet
    delimiter: str | None = None
    guessed_page: str | None = None  # the code page of a text that is not Unicode
    epoch: datetime = EPOCH  # from which a date that is a plain number counts its days
    marks: Marks = field(default_factory=Marks)


def check_size(size: int, what: str) -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_BYTES:
        raise ValueError(f"{what} is too large: the size limit is {MAX_BYTES >> 20} MiB")


def as_cell(value: object) -> Cell:
    """Return a value of a workbook or a data frame as a cell."""
    if isinstance(value, str):
        return ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x" in value else value
    if is_missing(value):
        return ""
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        number = float(value)
        is_exact = math.isfinite(number) and (abs(number) < 1e15 or isinstance(value, float))
        return number if is_exact else str(value)  # a long serial number keeps all its digits
    if isinstance(value, timedelta):
        return Shown(value / timedelta(hours=1), "h", is_duration=True)
    return str(value)

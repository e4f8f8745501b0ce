"""What a user may say about a file, and what reading it found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from oneshot_fast._model.data import Data


@dataclass
class Options:
    """The keywords of `read`."""

    time: str | None = None
    tested: str | int | None = None
    failed: str | None = None
    survived: str | None = None
    result: str | None = None
    failed_value: str | int | None = None
    stress: Sequence[str] | None = None
    ignore: Sequence[str] = ()
    layout: str = "auto"
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


@dataclass
class Notes:
    """How the file was understood. `guesses` are the parts that its names did not settle."""

    lines: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # from header to role

    def add(self, line: str, is_guess: bool = False) -> None:
        self.lines.append(line)
        if is_guess:
            self.guesses.append(line)

    def skipped(self, rows: Sequence[int], why: str) -> None:
        if len(rows):
            more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
            listing = ", ".join(map(str, rows[:5]))
            self.add(f"row{'s' * (len(rows) > 1)} {listing}{more} left out: {why}", is_guess=True)


@dataclass
class Reading:
    data: Data
    notes: Notes

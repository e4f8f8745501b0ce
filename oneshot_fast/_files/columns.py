"""A table's columns, and the numbers in them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._core.engine import MAX_TESTED
from oneshot_fast._files.sources import Cell
from oneshot_fast._model import checks
from oneshot_fast._model.checks import Counts, Floats

QUANTITY = re.compile(
    r"([+-]?(?:[0-9][0-9., ']*|[.,][0-9]+))([eE][+-]?[0-9]+)?\s*((?:[^\W\d]|[%°/ ])*)"
)
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?")
UNGROUPED = {mark: re.compile(rf"[+-]?\d*(\{mark}\d*)?") for mark in ".,"}
OTHER_MARK = {".": ",", ",": "."}


def split_quantity(cell: Cell) -> tuple[str, str, str] | None:
    """The digits, exponent and unit of something like "1,5e3 h"; None if it is not a number."""
    if isinstance(cell, float):
        return "0", "", ""
    text = cell.strip()
    if text.isascii() and text.replace(".", "", 1).isdigit() and len(text) < 100:  # speed
        return text, "", ""
    if not text.isascii():
        text = re.sub("[²³¹]", "?", text).replace("−", "-").replace("’", "'").replace("º", "°")
        text = unicodedata.normalize("NFKC", text.replace("\u200b", "").replace("\ufeff", ""))
    match = QUANTITY.fullmatch(text.removeprefix("'")) if len(text) < 100 else None
    if match is None:
        return None
    digits = match[1].strip()
    if SPACED.fullmatch(digits):
        digits = re.sub("[ ']", "", digits)
    return digits, match[2] or "", match[3].strip()


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _value(digits: str, exponent: str, decimal: str) -> float | None:
    whole, mark, fraction = digits.partition(decimal)
    if GROUPED[OTHER_MARK[decimal]].fullmatch(whole):
        digits = whole.replace(OTHER_MARK[decimal], "") + mark + fraction
    if not UNGROUPED[decimal].fullmatch(digits):
        return None
    return float(digits.replace(",", ".") + exponent)


@dataclass
class Column:
    """Only distinct cells are kept and parsed, so long files cost little."""

    name: str
    distinct: list[Cell]
    codes: NDArray[np.intc]  # into distinct, for each row
    row_numbers: NDArray[np.intc]

    def refuse(self, bad_rows: checks.Flags, problem: str) -> NoReturn:
        row = int(np.argmax(bad_rows))
        cell = self.distinct[self.codes[row]]
        shown = f"{cell:g}" if isinstance(cell, float) else repr(cell.strip()[:40])
        fault = "the value is missing" if is_blank(cell) else f"{shown} {problem}"
        raise ValueError(f"row {self.row_numbers[row]}, column {self.name!r}: {fault}")

    def keep(self, rows: checks.Flags) -> "Column":
        if rows.all():
            return self
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        distinct = [self.distinct[code] for code in used]
        return Column(self.name, distinct, codes.astype(np.intc), self.row_numbers[rows])

    @cached_property
    def _is_number(self) -> checks.Flags:
        return np.array([split_quantity(cell) is not None for cell in self.distinct], dtype=bool)

    def holds_numbers(self) -> checks.Flags:
        return self._is_number[self.codes]

    def holds_text(self, test: Callable[[Cell], bool]) -> checks.Flags:
        """The rows that hold no number, and pass the test."""
        found = np.zeros(len(self.distinct), dtype=bool)
        for code in np.flatnonzero(~self._is_number):
            found[code] = test(self.distinct[code])
        return found[self.codes]

    def numbers(self, decimal: str, advice: str = "", allow_unit: bool = True) -> Floats:
        values, units = np.full(len(self.distinct), np.nan), []
        for code, cell in enumerate(self.distinct):
            digits, exponent, unit = split_quantity(cell) or ("", "", "")
            value = (
                cell if isinstance(cell, float) else digits and _value(digits, exponent, decimal)
            )
            if isinstance(value, float) and math.isfinite(value) and (allow_unit or not unit):
                values[code] = value
            units.append(unit)
        if np.isnan(values).any():
            self.refuse(np.isnan(values)[self.codes], f"is not a number{advice}")
        differs = np.array([unit != units[self.codes[0]] for unit in units])
        if differs.any():
            self.refuse(differs[self.codes], "does not have the unit of the first row")
        return values[self.codes]

    def times(self, decimal: str) -> Floats:
        values = self.numbers(decimal)
        if (values <= 0).any():
            self.refuse(values <= 0, "is not a positive time")
        return values

    def counts(self, decimal: str) -> Counts:
        values = self.numbers(decimal, allow_unit=False)
        if (bad := checks.invalid_counts(values, MAX_TESTED)).any():
            self.refuse(bad, f"is not a whole number from 0 to {MAX_TESTED:.0e}")
        return values.astype(np.int64)

    def check_not_over(self, counts: Counts, tested: Counts | int) -> None:
        if (counts > tested).any():
            self.refuse(counts > tested, "is more than the number tested")


def decimal_mark(columns: Iterable[Column], delimiter: str | None) -> str:
    """The mark that the numbers themselves show. "1,000" alone shows none, and is refused."""
    shown: dict[str, tuple[Column, int]] = {}
    doubtful: tuple[Column, int] | None = None
    for column in columns:
        parsed = [split_quantity(cell) or ("", "", "") for cell in column.distinct]
        has_plain = any(digits.isdigit() for digits, _, _ in parsed)
        for code, (digits, exponent, _) in enumerate(parsed):
            if "." not in digits and "," not in digits:
                continue
            readings = [mark for mark in ".," if _value(digits, exponent, mark) is not None]
            if len(readings) == 2 and exponent:
                readings = [mark for mark in readings if mark in digits]
            if len(readings) == 1:
                shown.setdefault(readings[0], (column, code))
            elif len(readings) == 2 and not doubtful:
                # Commas between cells imply a decimal point, unless 1.000 stands beside 500.
                is_usual = "." in digits and delimiter == ","
                if not is_usual or (has_plain and digits.endswith("00")):
                    doubtful = column, code
    if len(shown) == 2:
        column, code = shown[","]
        column.refuse(column.codes == code, "has a decimal comma, but other numbers have a point")
    if doubtful and not shown:
        column, code = doubtful
        column.refuse(
            column.codes == code,
            "is ambiguous: its mark may be decimal or for thousands. "
            "Give --decimal . or --decimal ,",
        )
    return next(iter(shown), ".")

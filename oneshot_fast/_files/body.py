"""The rows under a header: collecting them, and setting aside those that are not data."""

from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np

from oneshot_fast._files.columns import Column, is_blank, split_quantity
from oneshot_fast._files.options import Notes
from oneshot_fast._files.sources import Cell, Row
from oneshot_fast._files.vocabulary import TOTAL, key_of
from oneshot_fast._model.checks import Flags

PIECE = 256  # rows; small, so that they die young and the garbage collector stays idle


class _Codes(dict[Cell, int]):
    def __missing__(self, cell: Cell) -> int:
        self[cell] = len(self)
        return self[cell]


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(TOTAL.match(key_of(cell)))


def _fit_to_header(row: Row, width: int, unheaded: list[int]) -> list[Cell]:
    number, cells = row
    extra = [cell for cell in cells[width:] if not is_blank(cell)]
    if any(map(split_quantity, extra)) and any(map(split_quantity, cells[:width])):
        raise ValueError(
            f"row {number}, column {width + 1}: there are more values than headers. A comma "
            "inside a number needs quotation marks around it"
        )
    unheaded.extend([number] * bool(extra))
    return cells[:width] + [""] * (width - len(cells))


def collect(
    rows: Iterator[Row], names: list[str], wanted: list[int], notes: Notes
) -> dict[int, Column]:
    """The wanted columns, by index."""
    width, numbers, unheaded = len(names), array("i"), list[int]()
    tables = {j: (_Codes(), array("i")) for j in wanted}
    while piece := list(islice(rows, PIECE)):
        piece = [row for row in piece if row[1]]
        numbers.extend([row[0] for row in piece])
        cells = [r[1] if len(r[1]) == width else _fit_to_header(r, width, unheaded) for r in piece]
        for j, (codes, column) in tables.items():
            column.extend([codes[each[j]] for each in cells])
    if unheaded:
        notes.add(f"text beyond the last header left out, first in row {unheaded[0]}", True)
    row_numbers = np.array(numbers, dtype=np.intc)
    return {
        j: Column(names[j], list(codes), np.array(column, dtype=np.intc), row_numbers)
        for j, (codes, column) in tables.items()
    }


def _is_sum_of_rest(counts: list[Column], kept: Flags, row: int) -> bool:
    rest = kept.copy()
    rest[row:] = False

    def whole(cell: Cell) -> float:
        digits = cell if isinstance(cell, float) else "".join(filter(str.isdecimal, cell))[:20]
        return float(digits or 0)

    values = [np.array(list(map(whole, each.distinct)))[each.codes] for each in counts]
    return bool(values) and rest.sum() > 1 and all(v[row] == v[rest].sum() for v in values)


def data_rows(key: Column, counts: list[Column], every: list[Column], notes: Notes) -> Flags:
    """Which rows are data. `key` must hold a number in each; a row that breaks this and is not
    recognised here is kept, so that it gets its error."""
    numbers = key.row_numbers
    kept: Flags = ~np.all([column.holds_text(is_blank) for column in every], axis=0)
    has_key = key.holds_numbers()
    has_number = np.any([column.holds_numbers() for column in every], axis=0)

    def set_aside(rows: Flags, why: str) -> None:
        notes.skipped(numbers[rows & kept].tolist(), why)
        kept[rows] = False

    is_labelled = np.any([column.holds_text(is_total) for column in every], axis=0)
    set_aside(is_labelled & ~has_key, "totals")
    repeats = key.holds_text(lambda cell: key_of(cell) == key_of(key.name))
    set_aside(repeats & ~has_number, "the header again")
    comments = every[0].holds_text(lambda cell: str(cell).lstrip().startswith("#"))
    errors = every[0].holds_text(lambda cell: str(cell).strip().endswith(("!", "N/A", "?")))
    set_aside(comments & ~errors, "a comment")
    inside = np.flatnonzero(has_number & kept)
    if not len(inside):
        raise ValueError("there are no rows of numbers under the header")
    place = np.arange(len(kept))
    set_aside((place < inside[0]) | (place > inside[-1]), "no numbers, before or after the data")

    last = inside[-1]
    has_bad_condition = any(
        not column.holds_numbers()[last] and column.holds_numbers()[inside[0]] for column in every
    )
    if (is_labelled[last] or has_bad_condition) and _is_sum_of_rest(counts, kept, last):
        set_aside(place == last, "totals")
    return kept

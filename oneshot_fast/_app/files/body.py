"""The rows under a header: collecting them, and setting aside those that are not wanted."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from operator import itemgetter

import numpy as np

from oneshot_fast._app.files import words
from oneshot_fast._app.files.cells import Cell, Holds, Row, Shown, describe_cell
from oneshot_fast._app.files.columns import Column, filled_with
from oneshot_fast._app.files.names import describe_name, is_measure, key_of
from oneshot_fast._app.files.options import Empty, Unclear
from oneshot_fast._app.files.table import AGES, LEFT_OUT, OUTCOMES, Table
from oneshot_fast._library.data.quantities import split_unit, temperature_unit
from oneshot_fast._library.support.arrays import Flags
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.text import rows_called

NO_ROWS = "there are no rows of numbers under the header"
MOST_LABELS = 20_000  # memory: a label that has more values is not kept
PIECE = 256  # rows; speed: they die young, and the garbage collector stays idle
PER_HOUR = {"s": 3600, "se": 3600, "mi": 60, "d": 1 / 24, "da": 1 / 24, "we": 1 / 168}


def _as_wide_as(width: int, row: Row, unheaded: list[int]) -> list[Cell]:
    """Return a row's cells cut or filled to the header's width, or refuse a number beyond it."""
    number, cells = row
    extra = [value for value in map(describe_cell, cells[width:]) if value.text]
    if extra:
        unheaded.append(number)
    has_extra_number = any(value.holds & Holds.NUMBER for value in extra)
    if has_extra_number and any(describe_cell(x).holds & Holds.NUMBER for x in cells[:width]):
        raise ValueError(
            f"row {number}, column {width + 1}: there are more values than headers. A comma "
            "inside a number needs quotation marks around it"
        )
    return cells[:width] + [""] * (width - len(cells))


def _in_named_unit(cells: list[Cell], column: Column) -> list[Cell]:
    """Return a column's cells with any durations in the unit of its name, and not in hours."""
    unit = column.name.time_unit
    scale = PER_HOUR.get(unit[:2].casefold())
    if scale is None or column.role in ("stress", "factor"):
        return cells
    return [
        Shown(float(f"{x.value * scale:.15g}"), unit)
        if isinstance(x, Shown) and x.is_duration
        else x
        for x in cells
    ]


def collect(table: Table, rows: Iterator[Row], aside: set[int]) -> None:
    """Fill the table's columns with its rows. The places in `aside` are those of mere labels."""
    width, numbers, unheaded = len(table.columns), array("i"), list[int]()
    # For each column: the code of each distinct cell, which a new one gets in turn, and each row's.
    found = {j: (defaultdict[Cell, int](count().__next__), array("i")) for j in range(width)}
    while piece := list(islice(rows, PIECE)):
        piece = [row for row in piece if row[1]]
        numbers.extend([row[0] for row in piece])
        cells = [x[1] if len(x[1]) == width else _as_wide_as(width, x, unheaded) for x in piece]
        for j, (code_of, codes) in list(found.items()):
            codes.extend(map(code_of.__getitem__, map(itemgetter(j), cells)))
            if j in aside and len(code_of) > MOST_LABELS:
                del found[j]
    if unheaded:
        text = f"text beyond the last header left out, first in row {unheaded[0]}"
        table.notes.add("column left out", text, is_guess=True)
    for j, column in enumerate(table.columns):
        if j in found:
            code_of, codes = found.pop(j)
            table.columns[j] = filled_with(
                column, _in_named_unit(list(code_of), column), codes, numbers
            )
        else:
            table.columns[j] = filled_with(column, ["…"], np.zeros(len(numbers)), numbers)
    if all(column.is_blank for column in table.columns):
        if all(column.reference == column.header for column in table.columns):  # all are names
            raise Empty(NO_ROWS)
        raise ValueError(NO_ROWS)


def set_aside(table: Table, kept: Flags, rows: Flags, why: str, is_guess: bool = True) -> None:
    """Take these rows out of those that are kept, with a notice."""
    numbers = table.columns[0].row_numbers[rows & kept].tolist()
    if numbers:
        table.notes.add("rows left out", f"{rows_called(numbers)} left out: {why}", is_guess)
    kept[rows] = False


def _comments(first: Column, has_counts: Flags, has_key: Flags) -> Flags:
    """Return which rows begin with a # that is no label and no error value."""
    is_comment = first.holds(Holds.COMMENT) & ~first.holds(Holds.ERROR)
    for row in np.flatnonzero(is_comment & has_counts):
        # One word before a row of numbers is an error value in a form that is not known.
        is_word = re.fullmatch(r"#[^\d\s]+", first.distinct["text"][first.codes[row]])
        is_label = has_key[row] and first.role in (*LEFT_OUT, "factor")
        is_comment[row] = not (is_word or is_label)
    return np.asarray(is_comment)


def _is_total(row: int, kept: Flags, counts: list[Column], every: list[Column]) -> bool:
    """Return whether the last row is unlike the first, and its counts are the sums of the rest."""
    first = int(np.argmax(kept))
    is_labelled = any(column.holds(Holds.TOTAL)[row] for column in every)
    lacking = [x for x in every if x.holds(Holds.NUMBER)[first] > x.holds(Holds.NUMBER)[row]]
    if any(x.holds(Holds.NUMBER)[row] for x in every if x.role in AGES):
        lacking = [x for x in lacking if x.role not in ("start", "end")]  # which may be open
    is_damaged = any(column.holds(Holds.ERROR)[row] for column in every)
    if not counts or kept[:row].sum() < 2 or not (is_labelled or (lacking and not is_damaged)):
        return False
    for column in counts:
        digits = [re.sub(r"\D", "", text)[:20] or "0" for text in column.distinct["text"]]
        is_stored = column.distinct["holds"] & Holds.STORED.value > 0
        values = np.where(is_stored, column.amounts, np.array(digits, dtype=float))[column.codes]
        if values[row] != values[:row][kept[:row]].sum():
            return False
    return True


def data_rows(table: Table, keys: list[Column], counts: list[Column], aside: set[int]) -> Flags:
    """Return which rows are data, and not titles, comments or totals.

    One of `keys` must hold figures in each. A row that breaks this and is not recognised here is
    kept, so that it gets its error.
    """
    every = [column for column in table.columns if column.place not in aside]
    kept: Flags = ~np.all([column.holds(Holds.BLANK) for column in every], axis=0)
    has_key = np.any([np.zeros_like(kept), *(x.holds(Holds.FIGURES) for x in keys)], axis=0)
    with_counts = [column.holds(Holds.FIGURES) for column in counts]
    has_number = np.any([has_key, *with_counts, *(x.holds(Holds.NUMBER) for x in every)], axis=0)
    if not keys:  # a device may have nothing but its result
        has_number |= np.all([~column.holds(Holds.BLANK) for column in every], axis=0)
    # A row with a result like the others' only lacks its age.
    for column in table.having(*OUTCOMES):
        is_alike = np.isin(column.codes, column.codes[has_key])
        has_number |= is_alike & ~column.holds(Holds.MISSING)

    is_labelled = np.any([column.holds(Holds.TOTAL) for column in every], axis=0)
    set_aside(table, kept, is_labelled & ~has_key, "totals")
    key = keys[0] if keys else every[0]
    unfigured = np.unique(key.codes[~key.holds(Holds.NUMBER)])
    again = [code for code in unfigured if key_of(key.distinct["text"][code]) == key_of(key.header)]
    set_aside(table, kept, np.isin(key.codes, again) & ~has_key, "the header again")
    has_counts = np.all([has_number, *with_counts], axis=0)
    comments = _comments(every[0], has_counts, has_key if keys else has_counts)
    set_aside(table, kept, comments, "a comment")

    inside = np.flatnonzero(has_number & kept)
    if not len(inside):
        raise ValueError(NO_ROWS)
    place = np.arange(len(kept))
    is_outside = (place < inside[0]) | (place > inside[-1])
    set_aside(table, kept, is_outside, "no numbers, before or after the data")
    if _is_total(inside[-1], kept, counts, every):
        set_aside(table, kept, place == inside[-1], "totals")
    return kept


def _with_captions(column: Column, first_row: int, is_sensitivity: bool) -> Column:
    """Return a column with any unit from the rows under the header added to its name."""
    captions = tuple(column.distinct["text"][column.codes[: min(first_row, 3)]])
    if not captions:
        return column
    name = column.name.text
    is_time = column.name.role.endswith("time") and not re.search(r"[(\[]", name)
    is_stimulus = is_sensitivity and column.role == "time" and not split_unit(name)[1]
    for caption in (text.strip("([)]") for text in captions):
        degrees = temperature_unit(caption) if len(caption.split()) < 3 else None
        if degrees in ("K", "°F") and not temperature_unit(name):
            return replace(column, name=describe_name(f"{name} ({degrees})"), captions=captions)
        is_share = caption == "%" and column.name.role in OUTCOMES
        is_age = is_time and caption.casefold() in words.TIME_UNITS
        if is_share or is_age or (is_stimulus and is_measure(caption)):
            return replace(column, name=describe_name(f"{name} ({caption})"), captions=captions)
    return replace(column, captions=captions)


def _rows_with(column: Column, value: str, among: Flags) -> Flags:
    """Return the rows that have a value which --where gives, in any case or form of the number."""
    held = []
    for text in [*column.distinct["text"], " ".join(value.split())]:
        try:
            held.append(repr(float(text.replace(",", ".")) + 0))
        except ValueError:
            held.append(text.casefold())
    rows = (np.array(held[:-1], dtype=object) == held[-1])[column.codes] & among
    if not rows.any():
        listing = ", ".join(column.keep(among).distinct["text"][:10])
        raise ValueError(f"--where: no row has {value!r} in {column.header!r}: it has {listing}")
    return np.asarray(rows)


def keep_data(table: Table, data: Flags) -> None:
    """Keep those of the rows of data that --where asks for, and any units from the rows above."""
    kept, conditions = data, table.options.conditions()
    for (name, is_equal), values in conditions.items():
        column = table.called(name)
        errors = data & column.holds(Holds.ERROR) & ~column.holds(Holds.MISSING)
        if errors.any():
            column.refuse(errors, "")
        found = np.any([_rows_with(column, value, data) for value in values], axis=0)
        kept = kept & (found == is_equal)
    if not kept.any():
        raise ValueError("--where: no row meets all the conditions")
    if conditions:
        table.notes.add("rows left out", f"{kept.sum()} of {data.sum()} rows meet --where")
    first_row, is_sensitivity = int(np.argmax(data)), table.options.is_sensitivity
    table.columns = [_with_captions(x, first_row, is_sensitivity).keep(kept) for x in table.columns]


def _result_lost_with(table: Table, missing: Flags) -> str:
    """Return a clause if leaving out these rows would leave out all those of one result."""
    end = table.one("end")
    if end and end.holds(Holds.OPEN).any() and missing[end.holds(Holds.OPEN)].all():
        return "they hold all the survivors"
    for column in table.having(*OUTCOMES):
        is_lost = np.bincount(column.codes, ~missing) == 0
        is_lost &= column.distinct["holds"] & Holds.MISSING.value == 0
        if column.is_flag and is_lost.any() and not missing.all():
            text = column.distinct["text"][np.argmax(is_lost)]
            return f"they hold every {text!r} of {column.header!r}"
    return ""


def settle_missing(table: Table) -> None:
    """Leave out the rows that lack a value if that was asked for, and otherwise stop at them."""
    options = table.options
    needed = [x for x in table.columns if x.role not in (*LEFT_OUT, "start", "end")]
    gaps = [column.holds(Holds.MISSING) for column in needed]
    if options.failed_value is not None and not options.skip_missing:  # ND may be the other value
        gaps = [
            gap & (x.words[x.codes] == "") if x.role in OUTCOMES else gap
            for x, gap in zip(needed, gaps, strict=True)
        ]
    missing = np.any([np.zeros(len(table.columns[0].codes), dtype=bool), *gaps], axis=0)
    if not missing.any():
        return
    row = int(np.argmax(missing))
    column = next(x for x, gap in zip(needed, gaps, strict=True) if gap[row])
    numbers, lost = column.row_numbers[missing].tolist(), _result_lost_with(table, missing)
    which = f"{len(numbers)} of {len(missing)} rows ({rows_called(numbers)})"
    where = f"row {numbers[0]}, column {column.header!r}: the value is missing"
    if missing.all():
        raise Unclear(f"{where}, and every row lacks one. Leave out such a column with --ignore")
    if lost and not options.skip_missing:
        raise Unclear(
            f"{where}. Leaving out {which} would bias the result, since {lost}. Fill the cells, or "
            "leave out the column with --ignore. If it is the age at which devices were last known "
            "to work, name it with --start"
        )
    if not options.skip_missing:
        raise Unclear(f"{where}. Fill it, or give --skip-missing, which leaves out {which}")
    if lost:
        text = f"--skip-missing leaves out {which}, and {lost}, so the result is biased"
        table.notes.add(
            "other reading", f"{text}. To keep them, give --ignore {quote(column.reference)}"
        )
    kept = np.ones(len(missing), dtype=bool)
    set_aside(table, kept, missing, "a value is missing", is_guess=False)
    table.columns = [column.keep(kept) for column in table.columns]

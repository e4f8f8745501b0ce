"""The paper's layout: failures in a grid, a row for each stress and a column for each time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from oneshot_fast._files import body, kinds, outcomes
from oneshot_fast._files.columns import Column, decimal_mark, is_blank, is_missing, split_quantity
from oneshot_fast._files.header import LEFT_OUT, column_called, display_name, matches, stress_name
from oneshot_fast._files.options import Notes, Options, Reading
from oneshot_fast._files.rows import Rows
from oneshot_fast._files.sources import Cell, Row, Sheet
from oneshot_fast._files.vocabulary import is_cumulative, role_of, says_outcome
from oneshot_fast._model.checks import Counts


def _without_label(cell: Cell) -> Cell:
    """Keep the 10 of t1 = 10, or of time 10."""
    if isinstance(cell, float):
        return cell
    return re.sub(r"^\s*([^=]*=|[^\W\d]+[ _:]*(?=[-+\d]))", "", cell)


def grid_columns(header: list[Cell]) -> list[int]:
    """The columns headed by a time, if this row could head a grid; else []."""
    times = [j for j, cell in enumerate(header) if split_quantity(_without_label(cell))]
    if not times or times[0] == 0:
        return []
    prefix = re.match(r"[^\W\d]{2,}", str(header[times[0]]).strip())
    if prefix and role_of(prefix[0]) == "label":  # rep1, rep2
        return []
    if prefix and says_outcome(prefix[0]) and role_of(header[times[0] - 1]).endswith("tested"):
        return []  # n, dead24, dead48: outcomes to choose from
    others = [cell for j, cell in enumerate(header) if j > times[0] and j not in times]
    is_aside = (is_blank(c) or body.is_total(c) or role_of(c) == "label" for c in others)
    return times if all(is_aside) else []


def _stress_columns(header: Row, leading: list[int], options: Options) -> list[int]:
    """Of the columns before the times. Failures under a damaged time must not become a stress."""
    number, cells = header
    asked = [j for name in options.stress or () for j in matches(cells, name)]
    ignored = [j for name in options.ignore for j in matches(cells, name)]
    kept = [j for j in leading if j not in ignored]
    asked = [j for j in asked if j in leading]
    kept = asked or [j for j in kept if j == kept[-1] or role_of(cells[j]) != "label"]
    for j in kept[1:]:
        if not asked and role_of(cells[j]) != "stress":
            raise ValueError(
                f"row {number}, column {j + 1}: {cells[j]!r} is neither a time nor a usual stress. "
                "Correct it, or name the stresses with --stress"
            )
    return kept


def _grid_counts(
    column: Column, options: Options, decimal: str, notes: Notes
) -> tuple[Counts, Counts]:
    """Tested and failed. A cell that is skipped has no devices."""
    kept = np.ones(len(column.codes), dtype=bool)
    if options.skip_missing:
        kept = ~column.holds_text(is_missing)
        notes.skipped(column.row_numbers[~kept].tolist(), f"no value at {column.name}", False)
    tested, failed = np.zeros((2, len(kept)), dtype=np.int64)
    if kept.any():
        size = np.full(kept.sum(), options.tested) if isinstance(options.tested, int) else None
        named = {"failed": column.keep(kept)}
        if size is None and not outcomes.holds_ratios(named["failed"]):
            named["failed"].refuse(kept[kept], "is not a count out of a total, such as 3/10")
        tested[kept], failed[kept] = outcomes.cell_counts(named, size, set(), decimal, Notes())
    return tested, failed


def read_grid(
    header: Row, lines: Iterator[Row], sheet: Sheet, options: Options, notes: Notes
) -> Reading:
    number, cells = header
    times = grid_columns(cells)
    names = [display_name(cell, j) for j, cell in enumerate(cells)]
    columns = body.collect(lines, names, set(), notes)
    counts = [columns[j] for j in times]
    has_ratios = any(map(outcomes.holds_ratios, counts))
    if not isinstance(options.tested, int) and not has_ratios:
        raise ValueError(
            f"row {number}: this looks like a stress-by-time grid of failures, which needs the "
            "number of devices in each cell: give --tested"
        )
    corner = cells[times[0] - 1]
    if role_of(corner) == "time" and options.layout != "grid":
        raise ValueError(
            f"row {number}, column {corner!r}: times may run down or across. A grid needs a row "
            "for each stress and a column for each time; if it has, give --layout grid"
        )
    factors = [column_called(cells, name) for name in options.factor]
    keys = [_unlabelled(columns[times[0] - 1])]
    has_labels = times[0] > 1 and role_of(cells[0]) == "label"
    kept = body.data_rows(keys, counts, [*columns.values()], has_labels, notes)
    body.add_units(columns, kept, list(range(times[0])), sheet)
    kept = body.select(columns, body.filters(cells, options), kept, notes)
    columns = {j: column.keep(kept) for j, column in columns.items()}
    filled = [j for j, column in columns.items() if not all(map(is_blank, column.distinct))]
    leading = [j for j in filled if j < times[0] and j not in factors]
    before = sorted(factors) + _stress_columns(header, leading, options) or [times[0] - 1]
    levels = {j: columns[j] if j in factors else _unlabelled(columns[j]) for j in before}
    layout = "failed/tested" if has_ratios else f"failures out of {options.tested}"
    notes.add("layout", f"a grid of {layout}, with the times in row {number}")

    order = np.arange(len(times), dtype=np.intc)
    heads = _unlabelled(
        Column("time", [cells[j] for j in times], order, np.full_like(order, number))
    )
    counts = [columns[j] for j in times]
    decimal = options.decimal or decimal_mark([heads, *levels.values(), *counts], sheet.delimiter)
    tested, failed = np.stack([_grid_counts(x, options, decimal, notes) for x in counts], axis=-1)
    rows = Rows(np.tile(heads.times(decimal), len(tested)), {}, tested.ravel(), failed.ravel())
    for j, column in levels.items():
        spread = replace(column, codes=np.repeat(column.codes, len(times)))
        spread.row_numbers = np.repeat(column.row_numbers, len(times))
        name = "stress" if is_blank(cells[j]) else stress_name(column.titled())
        rows.stress[name] = spread.factor(decimal) if j in factors else spread.numbers(decimal)
        notes.places[name] = j
        if options.stress is None and name in body.constant_stresses(rows, options):
            del rows.stress[name]
            before.remove(j)
    for j in filled:
        role = "factor" if j in factors else "stress"
        notes.columns[names[j]] = "failed" if j in times else role if j in before else "left out"
        if j not in times and j not in before:
            why = LEFT_OUT["constant"] if j in levels else "it is not headed by a time"
            notes.left_out(names[j], why, j in levels)
    notes.unit = heads.unit()
    if not options.independent:
        above = (row for place, row in islice(sheet.rows(), number) if place == number - 1)
        titles = [str(cell) for cell in (*next(above, []), corner, *(cells[j] for j in times))]
        counted = [x for x in titles if says_outcome(x) or (x == corner and is_cumulative(x))]
        kinds.check_one_shot(rows, kinds.Names(counted, [], titles), [], notes)
    return rows.cells(), ()


def _unlabelled(column: Column) -> Column:
    cells = [cell if body.is_total(cell) else _without_label(cell) for cell in column.distinct]
    return replace(column, distinct=cells)

"""The paper's layout: failures in a grid, a row for each stress and a column for each time."""

import re
from collections.abc import Iterator

import numpy as np

from oneshot_fast._files import body
from oneshot_fast._files.columns import Column, decimal_mark, is_blank, split_quantity
from oneshot_fast._files.header import display_name, matches, stress_name
from oneshot_fast._files.options import Notes, Options
from oneshot_fast._files.sources import Cell, Row
from oneshot_fast._files.vocabulary import role_of
from oneshot_fast._model.data import Data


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
    others = [cell for j, cell in enumerate(header) if j > times[0] and j not in times]
    is_aside = (is_blank(c) or body.is_total(c) or role_of(c) == "label" for c in others)
    return times if all(is_aside) else []


def _stress_columns(header: Row, leading: list[int], options: Options) -> list[int]:
    """Of the columns before the times. Failures under a damaged time must not become a stress."""
    number, cells = header
    asked = [j for name in options.stress or () for j in matches(cells, name)]
    ignored = [j for name in options.ignore for j in matches(cells, name)]
    kept = [j for j in leading if j not in ignored]
    kept = asked or [j for j in kept if j == kept[-1] or role_of(cells[j]) != "label"]
    for j in kept[1:]:
        if not asked and role_of(cells[j]) != "stress":
            raise ValueError(
                f"row {number}, column {j + 1}: {cells[j]!r} is neither a time nor a usual stress. "
                "Correct it, or name the stresses with --stress"
            )
    return kept


def read_grid(
    header: Row, rows: Iterator[Row], delimiter: str | None, options: Options, notes: Notes
) -> Data:
    number, cells = header
    if not isinstance(options.tested, int):
        raise ValueError(
            f"row {number}: this looks like a stress-by-time grid of failures, which needs the "
            "number of devices in each cell: give --tested"
        )
    times = grid_columns(cells)
    corner = cells[times[0] - 1]
    if role_of(corner) == "time" and options.layout != "grid":
        raise ValueError(
            f"row {number}, column {corner!r}: times may run down or across. A grid needs a row "
            "for each stress and a column for each time; if it has, give --layout grid"
        )
    names = [display_name(cell, j) for j, cell in enumerate(cells)]
    columns = body.collect(rows, names, list(range(len(cells))), notes)
    counts = [columns[j] for j in times]
    kept = body.data_rows(_unlabelled(columns[times[0] - 1]), counts, [*columns.values()], notes)
    columns = {j: column.keep(kept) for j, column in columns.items()}
    filled = [j for j, column in columns.items() if not all(map(is_blank, column.distinct))]
    before = _stress_columns(header, [j for j in filled if j < times[0]], options)
    levels = {
        "stress" if is_blank(cells[j]) else stress_name(names[j]): _unlabelled(columns[j])
        for j in before or [times[0] - 1]
    }
    notes.add(f"a grid of failures out of {options.tested}, with the times in row {number}")
    for j in filled:
        notes.columns[names[j]] = (
            "failed" if j in times else "stress" if j in before else "left out"
        )
        if j not in times and j not in before:
            notes.add(f"{names[j]!r} is left out: it is not headed by a time", True)

    order = np.arange(len(times), dtype=np.intc)
    heads = _unlabelled(
        Column("time", [cells[j] for j in times], order, np.full_like(order, number))
    )
    counts = [columns[j] for j in times]
    decimal = options.decimal or decimal_mark([heads, *levels.values(), *counts], delimiter)
    failed = [column.counts(decimal) for column in counts]
    for column, values in zip(counts, failed, strict=True):
        column.check_not_over(values, options.tested)
    return Data.grid(
        stress={name: column.numbers(decimal) for name, column in levels.items()},
        time=heads.times(decimal),
        tested=options.tested,
        failed=np.transpose(failed),
    )


def _unlabelled(column: Column) -> Column:
    cells = [cell if body.is_total(cell) else _without_label(cell) for cell in column.distinct]
    return Column(column.name, cells, column.codes, column.row_numbers)

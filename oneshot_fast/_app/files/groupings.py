"""Columns that the model leaves out, but whose levels may explain failures."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.table import CELL, MAY_MATTER, Table
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.origin import Grouping
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.data.shots import Shots
from oneshot_fast._library.support.arrays import Counts

MOST_LEVELS = 30  # of a column that is not the lot, for it to be worth comparing them

# From each row's label to the rows that labels are compared on, and the labels of those. The rows
# are None if they are the cells themselves, and the whole is None if labels cannot be compared.
Split = Callable[[Counts], tuple[Data | None, Counts] | None]


class Reading(NamedTuple):
    """A table's data, and how to take them apart by a label."""

    data: Data | Shots
    split: Split


def row_by_row(table: Table, rows: Rows) -> Reading:
    """Return a cell for each row, or for each set of conditions if the rows are devices."""
    if table.options.inspections is not None:
        raise ValueError(
            "--inspections is for a list of the intervals in which devices failed, with an open "
            "end for survivors. These rows give the result of each inspection: list those that "
            "found nothing too, and drop --inspections"
        )
    if table.form == CELL:
        return Reading(rows.cells(), lambda labels: (None, labels))
    each_row = cache(rows.cells)
    return Reading(rows.merged()[0], lambda labels: (each_row(), labels))


def groupings(table: Table, split: Split) -> tuple[Grouping, ...]:
    """Return the columns that are left out, and whose levels can be compared."""
    found = []
    for column in table.having(*MAY_MATTER):
        is_lot = "lot" in column.name.says
        if not is_lot and len(column.distinct) > min(2 * MOST_LEVELS, len(column.codes) - 1):
            continue
        if Holds.ERROR in column.kinds:
            text = f"the levels of {column.header!r} are not compared: one is an error value"
            table.notes.add("assumed", text, is_guess=True)
            continue
        labels, places = np.unique(column.distinct["text"].tolist(), return_inverse=True)
        if len(labels) == 1 or (len(labels) > MOST_LEVELS and not is_lot):
            continue
        parts = split(places[column.codes])
        if parts is not None:
            role = "ignored" if column.role == "ignored" else "left out"
            names = tuple(labels.tolist())
            found.append(Grouping(column.name.text, is_lot, names, parts[1], parts[0], role))
    return tuple(found)

"""Which rows of a table are of the same devices, seen again.

`ways_to_follow` lists the candidates. What is asked of them depends on what is known of the test.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.series import Gaps, Series, series_of
from oneshot_fast._app.files.table import CELL, Table
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.support.arrays import Counts


class Grouped(NamedTuple):
    """One way to put a table's rows into groups, and their steps through time."""

    groups: Counts
    series: Series
    labels: list[Column]  # the columns that were needed to tell these groups apart


def ways_to_follow(
    table: Table, named: Counts | None, labels: list[Column], without: Column | None = None
) -> Iterator[Grouped]:
    """Yield the ways to follow groups through time, from the plainest.

    The first is by the groups that were `named`, if any were. The next splits those by the levels
    of stress, since a lot may have been shared among them. The rest split them by labels too.
    """
    rows = table.rows
    levels = group_rows(table.conditions(without)[:-1], len(rows.time))
    if named is not None:
        yield Grouped(named, series_of(rows, named), [])
        levels = group_rows([named, levels], len(levels))
    yield Grouped(levels, series_of(rows, levels), [])
    choices = [[label] for label in labels]
    if len(labels) > 1:
        choices.append(labels)
    for apart in choices:
        groups = group_rows([levels, *(label.codes for label in apart)], len(levels))
        yield Grouped(groups, series_of(rows, groups), apart)


def possible_read_outs(table: Table, without: Column | None = None) -> list[Series]:
    """Return the series that rows may form, although they were not said to be read-outs."""
    labels = table.labels()
    if (table.rows.tested == 1).all():
        labels = [column for column in labels if "identity" in column.name.says]
        if not labels:
            return []
    found = []
    for _, series, apart in ways_to_follow(table, None, labels, without):
        if len(series.now) and not series.repeats.any():
            found.append(series)
            if not apart:
                break
    return found


def follow_read_outs(table: Table, named: Counts | None) -> Grouped:
    """Return the groups of rows that were said to be read-outs, or stop if one is read twice."""
    enough = []  # the labels that would each tell the groups apart
    for grouped in ways_to_follow(table, named, table.labels()):
        has_repeats = grouped.series.repeats.any()
        if not grouped.labels and not has_repeats:
            return grouped
        if not grouped.labels:
            series = grouped.series
        elif len(grouped.labels) == 1 and not has_repeats:
            enough += grouped.labels
    step = int(np.argmax(series.repeats))
    is_clear = len(enough) == 1 and enough[0].name.role == "label"
    raise Unclear(
        f"{table.rows_called(series.now[step], series.later[step])}: one group is read twice at "
        f"one time. Each column that tells the groups apart must follow --group. {table.shown()}",
        {"group": [enough[0].reference]} if is_clear else None,
    )


def follow_over_gaps(table: Table) -> Gaps | None:
    """Return the groups and their steps, if intervals leave gaps and no devices join in them."""
    rows, options, size = table.rows, table.options, table.one("tested")
    if rows.start is None or table.form != CELL or options.independent:
        return None
    if options.readouts:  # which are followed by `follow_read_outs`
        return None
    named = table.groups()
    for groups, series, apart in ways_to_follow(table, named, table.labels()):
        if len(apart) > 1 or (apart and named is not None):
            break
        gaps, drops = series.gaps(rows), series.drops(rows)
        if (gaps < 0).any():
            continue
        if not gaps.any() or (drops < 0).any():
            return None
        is_named = size is not None and "at risk" in size.name.says
        after_failures = drops[rows.failed[series.now] > 0]
        keep_survivors = 2 * (after_failures == 0).sum() > len(after_failures)
        return Gaps(groups, series, bool(is_named or keep_survivors))
    return None

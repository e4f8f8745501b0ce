"""What to say of a table whose columns lack a role that every layout needs.

A command is suggested only where a column's name and its values both single it out for each role.
Nothing is found by trying options, and none is ever applied unasked.
"""

import numpy as np

from oneshot_fast._app.files import dates, words
from oneshot_fast._app.files.cells import A_FAILURE, Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.layouts import LAYOUTS
from oneshot_fast._app.files.options import Suggestion, Unclear
from oneshot_fast._app.files.table import OUTCOMES, SIZES, Table

FREE = ("unknown", "unasked", "label", "text")  # roles that no clear name or option gave
MOST_LAYOUTS = 3
USAGE = {
    "time": "--time COLUMN",
    "start": "--start COLUMN",
    "end": "--end COLUMN",
    "failed": "--failed COLUMN (or --survived)",
    "tested": "--tested COLUMN",
    "result": "--result COLUMN --failed-value VALUE",
    "layout": "--layout lives",
}
ABOUT_TIME = (
    "If all devices had the same exposure, give --time 1. For a go/no-go test, in which a current, "
    "load, dose or size is varied, use oneshot-fast sensitivity (for doses, usually with --dist "
    "lognormal)"
)


def _ordered_pairs(table: Table) -> list[tuple[Column, Column]]:
    """Return the pairs of columns that could be two ends: the second is later, or else open."""
    columns = [x for x in table.having(*FREE, "time", "start", "end") if x.has_numbers][:20]
    pairs = []
    for start in columns:
        for end in columns:
            is_open = start.holds(Holds.OPEN) | end.holds(Holds.OPEN)
            is_ordered = (is_open | (start.values <= end.values)).all()
            is_linked = is_open.any() or np.isin(start.values, end.values).mean() > 0.5
            if start is not end and is_ordered and is_linked and (start.values < end.values).any():
                pairs.append((start, end))
    return pairs


def _the_one(option: str, columns: list[Column]) -> Suggestion:
    """Return an option for a column, if there is just one."""
    return {option: columns[0].reference} if len(columns) == 1 else {}


def _suggested_ages(table: Table) -> Suggestion:
    """Return the options for the time: one named as a duration, or else two dates."""
    free = table.having(*FREE)
    days = [column for column in free if dates.holds_dates(column)]
    durations = [
        column
        for column in free
        if "duration" in column.name.says and column.has_only_numbers and column not in days
    ]
    if len(days) != 2 or durations:
        is_an_age = all(x.amounts.min() >= 0 and not dates.holds_years(x) for x in durations)
        return _the_one("time", durations) if is_an_age else {}
    first, second = (dates.seconds_in(x, dates.STYLES[0], table.sheet.epoch) for x in days)
    since, until = days if np.nansum(second - first) > 0 else days[::-1]
    is_made = not words.MADE_WORDS.isdisjoint(since.name.stems)
    return {"since": since.reference, "time": until.reference} if is_made else {}


def _suggested_outcome(table: Table) -> tuple[Suggestion, Column | None]:
    """Return the option for an outcome, and its column if that holds counts which need a size."""
    free = table.having(*FREE)
    worded = [x for x in free if x.has_only_results and x.kinds & A_FAILURE and len(x.distinct) > 1]
    worded = [column for column in worded if max(map(len, column.words)) > 2]
    if worded:
        return _the_one("result", worded), None
    named = {}
    for column in free:
        stems, says = set(column.name.stems), column.name.says
        is_count = column.is_whole or column.is_share or Holds.RATIO in column.kinds
        if is_count and not says & {"negation", "duration", "cumulative", "new", "censoring"}:
            if stems & (words.FAILURE_WORDS | words.HARM_WORDS):
                named[column] = "failed"
            elif stems & words.SURVIVAL_WORDS:
                named[column] = "survived"
    if len(named) != 1:
        return {}, None
    column, option = named.popitem()
    return {option: column.reference}, None if Holds.RATIO in column.kinds else column


def _suggested_size(table: Table, outcome: Column) -> Suggestion:
    """Return the option for the number tested: named as a count, and never below the outcome."""
    sizes = [
        column
        for column in table.having(*FREE)
        if column is not outcome and column.is_whole and column.may_count
        if outcome.is_share or not (column.values < outcome.values).any()
    ]
    named = [
        column
        for column in sizes
        if set(column.name.stems) <= words.SIZE_WORDS and column.name.says & {"count", "devices"}
    ]
    return _the_one("tested", named)


def _suggestion(table: Table) -> Suggestion:
    """Return options for all the roles that are lacking, or none unless each is singled out."""
    outcome, found = table.one(*OUTCOMES), Suggestion()
    if outcome is None and not table.form:
        for start, end in _ordered_pairs(table):
            is_named = start.name.stems == end.name.stems or end.name.role == "end"
            if is_named and Holds.OPEN in end.kinds and not table.having("time"):
                return {"start": start.reference, "end": end.reference}
        found, outcome = _suggested_outcome(table)
        if not found:
            return {}
    if outcome and not table.form and not table.having(*SIZES):
        size = _suggested_size(table, outcome)
        if not size:
            return {}
        found |= size
    if not table.having("time", "end"):
        ages = _suggested_ages(table)
        return ages | found if ages else {}
    return found


def _possible_layouts(table: Table) -> list[str]:
    """Return the layouts that the values allow, each with the options that it still needs."""
    free = table.having(*FREE, *OUTCOMES)
    has_ends = bool(_ordered_pairs(table))
    has_results = any(
        x.is_flag or len(x.distinct) in (2, 3) for x in free if not x.is_whole or x.is_flag
    )
    has_counts = any(x.is_whole or x.is_share or Holds.RATIO in x.kinds for x in free)
    allows = {"start": has_ends, "result": has_results, "failed": has_counts}
    present = {column.role for column in table.columns}
    if table.having("failed", "survived"):
        present |= {"failed", "result"}
    offered = [layout for layout in LAYOUTS if layout.options]
    possible = [x for x in offered if all(allows.get(option, True) for option in x.options)]
    if len(possible) < 2:
        possible += [layout for layout in reversed(offered) if layout not in possible][:1]
    texts = []
    for layout in sorted(possible, key=lambda x: ("start" not in x.options, -LAYOUTS.index(x))):
        usage = " ".join(USAGE[option] for option in layout.options if option not in present)
        texts.append(f"{layout.name}, with {usage}")
    return texts[:MOST_LAYOUTS]


def ask_for_roles(table: Table) -> Unclear:
    """Return the error that says which roles are lacking, and what the table could be."""
    outcome, lacks_time = table.one(*OUTCOMES), not table.having("time", "end")
    lacking = []
    if outcome is None:
        lacking.append("no failed column")
    elif not table.form:
        row = outcome.row_numbers[np.argmax(~outcome.holds(Holds.YES | Holds.NO))]
        lacking.append(
            f"row {row}, column {outcome.header!r} is not one device's result, and there is no "
            "number tested"
        )
    if lacks_time:
        lacking.append("no time column")
    parts = [" and ".join(lacking), table.shown()]
    end = table.one("end")
    if outcome and end and Holds.OPEN in end.kinds:
        parts.append(
            f"A row with an open end counts survivors: if {outcome.header!r} has those too, name it "
            "with --tested"
        )
        return Unclear(". ".join(parts))
    parts.append(f"They could be {'; or '.join(_possible_layouts(table))}")
    heads = [column for column in table.columns if column.reference != column.header]
    heads = [column for column in heads if not column.header.startswith("column ")]
    if lacks_time and len(heads) > 1:
        parts.append(
            "If it has a column for each time, those must stand together, after the others; and if "
            "they are read-outs of the same devices, give --readouts"
        )
        return Unclear(". ".join(parts))
    if lacks_time and not any("duration" in column.name.says for column in table.columns):
        has_dates = any(map(dates.holds_dates, table.columns))
        parts.append(
            "Ages from dates need two columns, as --time and --since" if has_dates else ABOUT_TIME
        )
    return Unclear(". ".join(parts), _suggestion(table))

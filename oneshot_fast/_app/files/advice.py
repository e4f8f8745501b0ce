"""What to say of a table whose columns lack a role that every layout needs.

A command is suggested only where a column's name and its values both single it out for each role.
Nothing is found by trying options, and none is ever applied unasked.
"""

import numpy as np

from oneshot_fast._app.files import dates, words
from oneshot_fast._app.files.cells import A_FAILURE, Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.layouts import AT_RISK, INTERVALS, LAYOUTS, READ_OUTS, Layout
from oneshot_fast._app.files.options import Suggestion, Unclear
from oneshot_fast._app.files.table import CELL, OUTCOMES, SIZES, Table
from oneshot_fast._library.support.system import quote

FREE = ("unknown", "unasked", "label", "text")  # roles that no clear name or option gave
MOST_LAYOUTS = 3
USAGE = {
    "time": "--time COLUMN",
    "start": "--start COLUMN",
    "end": "--end COLUMN",
    "failed": "--failed COLUMN (or --survived)",
    "tested": "--tested COLUMN",
    "result": "--result COLUMN",
    "failed_value": "--failed-value VALUE",
    "layout": "--layout lives",
    "readouts": "--readouts at-risk, new or cumulative",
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
            if not (is_open | (start.values <= end.values)).all():
                continue
            follows = np.isin(start.values, end.values) | (start.values > np.roll(end.values, 1))
            is_linked = is_open.any() or follows.mean() > 0.5
            has_one_age_a_row = is_open.all() and start.place < end.place
            is_later = has_one_age_a_row or (start.values < end.values).any()
            if is_linked and is_later:
                pairs.append((start, end))
    return pairs


def _suggested_ages(table: Table) -> Suggestion:
    """Return the options for the time: one column that is named as a duration, or two dates."""
    free = table.having(*FREE)
    days = [column for column in free if dates.holds_dates(column)]
    durations = [
        column
        for column in free
        if "duration" in column.name.says and column.has_only_numbers and column not in days
    ]
    if len(durations) == 1:
        is_an_age = durations[0].amounts.min() >= 0 and not dates.holds_years(durations[0])
        return {"time": durations[0].reference} if is_an_age else {}
    if durations or len(days) != 2:
        return {}
    first, second = (dates.seconds_in(x, dates.STYLES[0], table.sheet.epoch) for x in days)
    since, until = days if np.nansum(second - first) > 0 else days[::-1]
    is_made = not words.MADE_WORDS.isdisjoint(since.name.stems)
    return {"since": since.reference, "time": until.reference} if is_made else {}


def _suggested_outcome(table: Table) -> tuple[str, Column] | None:
    """Return the option for the outcome and its column, if just one is worded or named as that."""
    worded, named = [], []
    for column in table.having(*FREE):
        stems, says = set(column.name.stems), column.name.says
        has_both = column.has_only_results and column.kinds & A_FAILURE and len(column.distinct) > 1
        is_count = column.is_whole or column.is_share or Holds.RATIO in column.kinds
        if has_both and max(map(len, column.words)) > 2:
            worded.append(("result", column))
        elif not is_count or says & {"negation", "duration", "cumulative", "new", "censoring"}:
            continue
        elif stems & (words.FAILURE_WORDS | words.HARM_WORDS):
            named.append(("failed", column))
        elif stems & words.SURVIVAL_WORDS:
            named.append(("survived", column))
    found = worded or named
    return found[0] if len(found) == 1 else None


def _suggested_size(table: Table, outcome: Column) -> Suggestion:
    """Return the option for the number tested: named as a size, and never below the outcome."""
    sizes = [
        column
        for column in table.having(*FREE)
        if "size" in column.name.says and column.is_whole and column.may_count
        if outcome.is_share or not (column.values < outcome.values).any()
    ]
    if len(sizes) != 1 or table.having(*SIZES):
        return {}
    return {"tested": sizes[0].reference}


def _suggestion(table: Table, pairs: list[tuple[Column, Column]]) -> Suggestion:
    """Return options for the roles that are lacking, where each is singled out.

    The reader drops them all unless they are enough to read the file.
    """
    outcome, found = table.one(*OUTCOMES), Suggestion()
    if outcome is None and not table.form:
        for start, end in pairs:
            is_named = start.name.stems == end.name.stems or end.name.role == "end"
            if is_named and Holds.OPEN in end.kinds and not table.having("time"):
                return {"start": start.reference, "end": end.reference}
        named = _suggested_outcome(table)
        if named is None:
            return {}
        option, outcome = named
        found[option] = outcome.reference
    if outcome and outcome.has_numbers and outcome.role != "result":
        found |= _suggested_size(table, outcome)
    if not table.having("time", "end"):
        found = _suggested_ages(table) | found
    return found


def _possible_layouts(table: Table, has_pairs: bool) -> list[Layout]:
    """Return the layouts that the values allow, the likeliest first."""
    outcomes = table.having(*OUTCOMES)
    candidates = outcomes or table.having(*FREE)
    has_results = any(
        column.is_flag or (len(column.distinct) in (2, 3) and not column.kinds & Holds.FIGURES)
        for column in candidates
    )
    has_counts = any(x.is_whole or x.is_share or Holds.RATIO in x.kinds for x in candidates)
    allows = {
        "start": has_pairs or bool(table.having("end")),
        "result": has_results or not has_counts,
        "failed": has_counts,
    }
    possible = [x for x in reversed(LAYOUTS) if x.options]
    possible = [x for x in possible if all(allows.get(option, True) for option in x.options)]
    if table.having("end"):
        possible = [layout for layout in possible if layout.kind in (AT_RISK, READ_OUTS)]
    possible.sort(key=lambda x: (x.kind != INTERVALS, "result" not in x.options))
    return possible[:MOST_LAYOUTS]


def _still_needed(table: Table, layout: Layout) -> str:
    """Return the options of a layout that neither the columns nor the user has supplied."""
    options, supplied = table.options, {column.role for column in table.columns}
    is_supplied = {
        "time": table.having("time", "end"),
        "failed": table.having(*OUTCOMES),
        "result": table.having(*OUTCOMES),
        "failed_value": table.having(*OUTCOMES) or options.failed_value is not None,
        "tested": table.having(*SIZES) or table.form == CELL,
        "readouts": options.readouts,
        "layout": options.layout == "lives",
    }
    return " ".join(USAGE[x] for x in layout.options if not is_supplied.get(x, x in supplied))


def _ask_for_shots(table: Table) -> Unclear:
    """Return the error that says which role a sensitivity test lacks."""
    outcome, suggestion = table.one(*OUTCOMES), None
    if outcome is None:
        text = "no column is clearly the response: name it with --responded"
    elif not table.form:
        suggestion = _suggested_size(table, outcome)
        text = (
            f"{outcome.header!r} is not one shot's result, and there is no number tested. Give "
            "that with --tested, as a column or a number; or give --survived for the devices that "
            "did not respond, or --responded-value if these are codes"
        )
    else:
        text = "no column is clearly the stimulus: name it with --stimulus"
    return Unclear(f"{text}. {table.shown()}", suggestion)


def ask_for_roles(table: Table) -> Unclear:
    """Return the error that says which roles are lacking, and what the table could be."""
    if table.options.is_sensitivity:
        return _ask_for_shots(table)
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
            f"A row with an open end counts survivors: if {outcome.header!r} has those too, give "
            f"--tested {quote(outcome.reference)}"
        )
        return Unclear(". ".join(parts))
    heads = [x for x in table.columns if x.reference != x.header and not x.is_unnamed]
    if lacks_time and len(heads) > 1:
        parts.append("If it has a column for each time, they must stand together, after the others")
        if not table.options.readouts:
            parts.append("If they are read-outs of the same devices, give --readouts")
        return Unclear(". ".join(parts))
    pairs = _ordered_pairs(table)
    needs = {x.name: _still_needed(table, x) for x in _possible_layouts(table, bool(pairs))}
    layouts = [f"{name}, with {needed}" for name, needed in needs.items() if needed]
    if layouts:
        parts.append(f"They could be {'; or '.join(layouts)}")
    if lacks_time and not any("duration" in column.name.says for column in table.columns):
        has_dates = any(map(dates.holds_dates, table.columns))
        parts.append(
            "Ages from dates need two columns, as --time and --since" if has_dates else ABOUT_TIME
        )
    return Unclear(". ".join(parts), _suggestion(table, pairs))

"""Saying how a table was understood, column by column."""

from oneshot_fast._app.files.columns import MADE, Column
from oneshot_fast._app.files.sources import HOLDS_ROWS
from oneshot_fast._app.files.table import LEFT_OUT, Table
from oneshot_fast._app.files.workbooks import IS_HIDDEN
from oneshot_fast._library.support.text import rows_called, sentence_case

ASKED_FOR = ("ignored", "unasked", "displaced", "withdrawn", "beside the grid")  # and so no guess
VAGUE_NAMES = ("maybe failed", "maybe survived", "unknown")
SHOWN_AS = {"unknown": "stress", "bands": "time"}


def _explain_role(table: Table, column: Column, header: str) -> None:
    """Record a column's role, with a notice if it is left out or its name was vague."""
    notes, role = table.notes, column.role
    if role in LEFT_OUT:
        notes.columns[header] = "left out"
        text = f"{header!r} is left out: {LEFT_OUT[role]}"
        if role == "constant":
            notes.add("constant column", text, True, header)
        else:
            notes.add("column left out", text, role not in ASKED_FOR, header)
        return
    notes.columns[header] = table.options.option_for(SHOWN_AS.get(role, role))
    is_vague = column.name.role in VAGUE_NAMES and "new failures" not in column.name.says
    # The response of a sensitivity test has its own notice.
    is_guessed = is_vague and not (column.is_chosen or table.options.is_sensitivity)
    if role == "unknown":
        notes.add("assumed", f"{header!r} is taken as a stress: it holds numbers", is_guess=True)
    elif role in ("failed", "survived") and is_guessed:
        notes.add("assumed", f"{header!r} is taken as the devices that {role}", is_guess=True)


def explain(table: Table) -> None:
    """Add to a table's notes each column's role, and what differs from how its sheet looks."""
    marks, seen, hidden = table.sheet.marks, set(), []
    for column in sorted(table.columns, key=lambda column: column.place):
        if column.place == MADE or (column.is_unnamed and column.is_blank):
            continue
        header = f"{column.header} #{column.place + 1}" if column.header in seen else column.header
        seen.add(header)
        _explain_role(table, column, header)
        if column.place in marks.hidden_columns:
            hidden.append(header)
    for why, rows in marks.rows.items():
        inside = sorted(row for row in rows if row >= table.header_row)
        if inside and why == HOLDS_ROWS:
            table.notes.add("other reading", sentence_case(f"{rows_called(inside)}: {why}"))
        elif inside:
            table.notes.add("assumed", f"{rows_called(inside)}: {why}", is_guess=True)
    for header in hidden:
        table.notes.add("assumed", f"column {header!r}: {IS_HIDDEN}", is_guess=True)

"""What is particular to a sensitivity test: its roles, its order of shots, and its response."""

import re

import numpy as np

from oneshot_fast._app.files import body, counts, evidence, listing, responses
from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.groupings import Reading
from oneshot_fast._app.files.options import Empty
from oneshot_fast._app.files.table import CELL, OUTCOMES, Table
from oneshot_fast._library.data.data import Design
from oneshot_fast._library.data.quantities import split_unit
from oneshot_fast._library.data.shots import Shots

PLUS = re.compile(r"\+")
SIGNS = {"plus": "+", "minus": "-"}  # as results, they are kept as these words


def settle_roles(table: Table) -> None:
    """Find a response and a stimulus that no name gave. Go and No-Go need none."""
    for j, column in enumerate(table.columns):
        if "+" in column.distinct["text"][:10]:  # beside a plus, a minus is no missing value
            table.columns[j] = column.rewritten(PLUS, "plus").rewritten(responses.MINUS, "minus")
    worded = [
        column
        for column in table.having("text", "label")
        if len(column.distinct) < 20
        and responses.responding(set(counts.results_in(column)) - {""}) is not None
    ]
    if len(worded) == 1 and not table.having(*OUTCOMES):
        worded[0].role = "result"
    count = len(table.columns[0].codes)
    running = [x for x in table.columns if np.array_equal(x.values, np.arange(count) + 1)]
    for column in running:
        if column.name.role == "maybe tested" and column.role == "tested" and not column.is_chosen:
            column.role = "numbering"  # as N may be
    amounts = [column for column in table.having("unasked") if column.has_numbers]
    amounts = [column for column in amounts if column not in running or count < 3] or amounts
    if len(amounts) == 1 and table.having(*OUTCOMES) and not table.having("time"):
        amounts[0].role = "time"
        text = f"{amounts[0].header!r} is taken as the stimulus: no other column could be"
        table.notes.add("assumed", text, is_guess=True)


def keep_shots(table: Table) -> None:
    """Leave out the last rows if they wait to be filled, and put numbered shots in their order."""
    is_blank = np.all([x.holds(Holds.BLANK) for x in table.having("time", *OUTCOMES)], axis=0)
    if is_blank.all():
        raise Empty(body.NO_ROWS)
    kept = np.ones(len(is_blank), dtype=bool)
    is_waiting = np.arange(len(kept)) > np.flatnonzero(~is_blank)[-1]
    body.set_aside(table, kept, is_waiting, "no shot yet", is_guess=False)
    table.columns = [column.keep(kept) for column in table.columns]
    body.settle_missing(table)
    for column in table.having("label"):
        name = " ".join(word for word in responses.core_of(column.header) if word != "no")
        if name not in responses.ORDER or not column.has_only_numbers:
            continue
        is_unique = len(np.unique(column.values)) == len(column.codes)
        if is_unique and (np.diff(column.values) < 0).any():
            text = f"the rows are put in the order of {column.header!r}"
            table.notes.add("assumed", text, is_guess=True)
            order = np.argsort(column.values)
            table.columns = [each.keep(order) for each in table.columns]
            return


def _note_response(table: Table, column: Column) -> str | None:
    """Note what is taken as the response, and return the verb for it if the file has one."""
    if table.form == CELL:
        is_rest = column.role == "survived"
        taken = f"the rest, beside {column.header!r}," if is_rest else repr(column.header)
        table.notes.add("assumed", f"{taken} is taken as the devices that responded")
        return responses.verb_for(column.name.text, not is_rest)
    words, texts = counts.results_in(column), column.distinct["text"]
    chosen = counts.response_words(table, column)
    sides = np.array([word in chosen for word in words])
    shown = " or ".join({SIGNS.get(text, text): None for text in texts[sides == sides.any()]})
    said = "the response" if sides.any() else "no response"
    table.notes.add("assumed", f"in {column.header!r}, {shown} is taken as {said}")
    verbs = [responses.verb_for(text, side) for text, side in zip(texts, sides, strict=True)]
    if set(words) <= responses.YES | responses.NO:  # marks say only yes or no to their name
        verbs.append(responses.verb_for(column.name.text, chosen == set(words) & responses.YES))
    return next(filter(None, verbs), None)


def _judge_the_rest(table: Table) -> None:
    """Of the columns that are left out, find those that need no test of whether they matter."""
    outcome = table.having(*OUTCOMES)[0]
    listing.leave_out_like_results(table, outcome)
    for column in table.having("unasked"):
        if not column.has_only_numbers or not np.ptp(column.amounts):
            continue
        if evidence.follows_from_counts(table, column):
            column.role = "derived"
        elif column.name.kinship(outcome.name) or "outcome" in column.name.says:
            column.role = "outcome"
        elif abs(evidence.correlation(column.values, table.rows.time)) > 0.9:
            column.role = "alike"


def from_shots(table: Table) -> Reading:
    """Read rows that are shots, or counts at each level. Labels are compared on those rows."""
    rows, stimulus, outcome = table.rows, table.having("time")[0], table.one(*OUTCOMES)
    assert outcome is not None
    verb = _note_response(table, outcome) or "respond"
    _judge_the_rest(table)
    name, unit = split_unit(stimulus.name.text if table.has_header else "")
    design = Design(time=1, tested=rows.tested, stress=rows.stress)
    test = Shots(rows.time, rows.failed, design, name, stimulus.unit or unit, verb)
    return Reading(test, lambda labels: (None, labels))

"""The layouts of a sensitivity test: a row for each shot, or counts at each level."""

import re

import numpy as np

from oneshot_fast._app.files import advice, body, counts, evidence, listing, responses, stops
from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.columns import Column, word_of
from oneshot_fast._app.files.layouts import SENSITIVITY
from oneshot_fast._app.files.options import Empty, Unclear
from oneshot_fast._app.files.table import CELL, DEVICE, OUTCOMES, SIZES, Table
from oneshot_fast._library.data.data import Design
from oneshot_fast._library.data.quantities import split_unit
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.data.shots import Shots
from oneshot_fast._library.support.arrays import Counts, Flags

PLUS, MINUS = re.compile(r"\+"), re.compile(r"[-−–]")
SIGNS = {"plus": "+", "minus": "-"}  # as results, they are kept as these words


def _results_in(column: Column) -> list[str]:
    """Return each distinct result without its spaces, so that "no go" is "nogo"."""
    return [word.replace(" ", "") for word in column.words]


def _settle_roles(table: Table) -> None:
    """Find a response and a stimulus that no name gave. Go and No-Go need none."""
    for j, column in enumerate(table.columns):
        if "+" in column.distinct["text"][:10]:  # beside a plus, a minus is no missing value
            table.columns[j] = column.rewritten(PLUS, "plus").rewritten(MINUS, "minus")
    worded = [
        column
        for column in table.having("text", "label")
        if len(column.distinct) < 20
        and responses.responding(set(_results_in(column)) - {""}) is not None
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


def _check_roles(table: Table) -> None:
    """Stop unless there is a stimulus, and a response of one shot or out of some number."""
    outcome, suggestion = table.one(*OUTCOMES), None
    if outcome is None:
        text = "no column is clearly the response: name it with --responded"
    elif not table.form:
        suggestion = advice.suggested_size(table, outcome)
        text = (
            f"{outcome.header!r} is not one shot's result, and there is no number tested. Give "
            "that with --tested, as a column or a number; or give --survived for the devices that "
            "did not respond, or --responded-value if these are codes"
        )
    elif not table.having("time"):
        text = "no column is clearly the stimulus: name it with --stimulus"
    else:
        return
    raise Unclear(f"{text}. {table.shown()}", suggestion)


def _keep_shots(table: Table) -> None:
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
        is_order = name in responses.ORDER and column.has_only_numbers
        is_unique = len(np.unique(column.values)) == len(column.codes)
        if is_order and is_unique and (np.diff(column.values) < 0).any():
            text = f"the rows are put in the order of {column.header!r}"
            table.notes.add("assumed", text, is_guess=True)
            table.columns = [each.keep(np.argsort(column.values)) for each in table.columns]
            return


def _responding(table: Table, column: Column) -> set[str]:
    """Return those of a column's results that are a response."""
    words, given = set(_results_in(column)), table.options.responded_value
    held = [repr(text) for text in column.distinct["text"][:10]]
    if given is not None:
        value = word_of(MINUS.sub("minus", given) if len(given) == 1 else given).replace(" ", "")
        others = words - {"plus" if given == "+" else value}
        if len(others) > 1 or (others == words and others <= responses.RESPONSES.keys()):
            raise ValueError(
                f"{column.header!r} needs {given!r} and one value for no response, but has "
                f"{', '.join(held)}"
            )
        return words - others
    if words <= responses.YES | responses.NO and column.role != "survived":
        return words & responses.YES
    if words <= responses.YES | responses.NO and responses.verb_for(column.name.text, False):
        return words - responses.YES
    found = responses.responding(words)
    if found is not None:
        return found
    if len(words) > 2:
        common = np.argsort(-np.bincount(column.codes), kind="stable")[:2]
        column.refuse(~np.isin(column.codes, common), "is a third kind of result")
    raise Unclear(
        f"it is unclear whether {' or '.join(held)} in {column.header!r} is the response: say "
        "which value is, with --responded-value"
    )


def _single_results(table: Table, column: Column) -> tuple[Flags, str | None]:
    """Return which rows responded, and the verb for that."""
    if Holds.ERROR in column.kinds:
        column.refuse(column.holds(Holds.ERROR), "")
    words, texts = _results_in(column), column.distinct["text"]
    chosen = _responding(table, column)
    sides = np.array([word in chosen for word in words])
    shown = " or ".join({SIGNS.get(text, text): None for text in texts[sides == sides.any()]})
    said = "the response" if sides.any() else "no response"
    table.notes.add("assumed", f"in {column.header!r}, {shown} is taken as {said}")
    verbs = [responses.verb_for(text, side) for text, side in zip(texts, sides, strict=True)]
    if set(words) <= responses.YES | responses.NO:  # marks say only yes or no to their name
        verbs.append(responses.verb_for(column.name.text, chosen == set(words) & responses.YES))
    return sides[column.codes], next(filter(None, verbs), None)


def _results(table: Table) -> tuple[Counts, Counts, str | None]:
    """Return each row's numbers tested and responding, and the verb for that."""
    outcomes, size = [x for role in OUTCOMES for x in table.having(role)], table.one(*SIZES)
    outcome, tested = outcomes[0], size.counts() if size else None
    if table.form != CELL:
        stands_for = "shot" if table.form == DEVICE else table.form
        table.notes.add("layout", f"a row for each {stands_for}")
        flags, verb = _single_results(table, outcome)
        tested = np.ones(len(flags), dtype=np.int64) if tested is None else tested
        return tested, tested * flags, verb
    table.notes.add("layout", "counts at each level")
    tested, responded = counts.cell_counts(table, outcomes, tested)
    is_rest = outcome.role == "survived"
    taken = f"the rest, beside {outcome.header!r}," if is_rest else repr(outcome.header)
    table.notes.add("assumed", f"{taken} is taken as the devices that responded")
    return tested, responded, responses.verb_for(outcome.name.text, not is_rest)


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


def read_shots(table: Table) -> Shots:
    """Return the shots of a table whose rows of data have been chosen."""
    _settle_roles(table)
    table.form = counts.form_of(table)
    _check_roles(table)
    _keep_shots(table)
    listing.settle_decimal(table)
    stimulus = table.having("time")[0]
    levels = stimulus.numbers()
    tested, responded, verb = _results(table)
    table.rows = Rows(levels, listing.stresses(table), tested, responded)
    listing.leave_out_constants(table, "lone")
    stops.check(table, SENSITIVITY)
    _judge_the_rest(table)
    name, unit = split_unit(stimulus.name.text if table.has_header else "")
    design = Design(time=1, tested=tested, stress=table.rows.stress)
    return Shots(levels, responded, design, name, stimulus.unit or unit, verb or "respond")

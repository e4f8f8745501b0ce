"""Numbers tested and failed, from counts, shares, "3/10" or each row's one result."""

import numpy as np

from oneshot_fast._app.files import responses
from oneshot_fast._app.files.cells import A_FAILURE, A_SURVIVOR, RATIO, Holds
from oneshot_fast._app.files.censoring import says_lives
from oneshot_fast._app.files.columns import Column, word_of
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.table import CELL, DEVICE, LIKE_RESULTS, OUTCOMES, SIZES, Table
from oneshot_fast._library.support.arrays import Counts, Flags


def _scales(column: Column, is_named: bool) -> tuple[int, ...]:
    """Return what a column's shares may be out of, or nothing for plain counts."""
    if column.unit == "%":
        return (100,)
    if is_named and len(column.name.scales) > 1 and not column.decimals.any():
        return ()
    return column.name.scales


def _is_weighted_flag(table: Table, outcome: Column, size: Column) -> bool:
    """Return whether a 0 or 1 is the result of all a row's devices, and not a count among them."""
    options = table.options
    if not outcome.is_flag:
        return False
    if size.role == "frequency" or "weight" in size.name.says:
        return True
    if size.name.role == "tested" or options.is_sensitivity:
        return False
    return options.failed_value is not None or says_lives(table)


def form_of(table: Table) -> str:
    """Return what each row stands for, or "" if the roles do not give its devices' results."""
    options, outcomes, size = table.options, table.having(*OUTCOMES), table.one(*SIZES)
    one_result = LIKE_RESULTS if size else DEVICE
    if not outcomes:
        has_ends = table.having("start") and table.having("end")
        is_implied = not options.is_sensitivity and (has_ends or says_lives(table))
        return one_result if is_implied else ""
    outcome = outcomes[0]
    if len(outcomes) > 1 or Holds.RATIO in outcome.kinds:
        return CELL
    is_result = outcome.role == "result" and not (options.is_sensitivity and size)
    if is_result or not outcome.has_numbers or options.responded_value is not None:
        return one_result
    if size:
        return LIKE_RESULTS if _is_weighted_flag(table, outcome, size) else CELL
    is_count = ((outcome.amounts > 0) & (outcome.amounts != 1)).any()
    if _scales(outcome, is_named=True) or (is_count and options.failed_value is None):
        return ""
    return DEVICE


def _by_failed_value(column: Column, failed_value: str) -> Flags:
    """Return which rows have this result. The commonest other one is survival."""
    is_failure = column.words == word_of(failed_value)
    others = column.words[column.codes[(~is_failure & (column.words != ""))[column.codes]]]
    words, sizes = np.unique(others, return_counts=True)
    is_known = is_failure | np.isin(column.words, words[np.argsort(-sizes)[:1]])
    if not is_known.all():
        problem = f"only {failed_value!r} and one other value may appear"
        column.refuse(~is_known[column.codes], f"is not one device's pass or fail: {problem}")
    return np.asarray(is_failure[column.codes])


def results_in(column: Column) -> list[str]:
    """Return each distinct result without its spaces, so that "no go" is "nogo"."""
    return [word.replace(" ", "") for word in column.words]


def response_words(table: Table, column: Column) -> set[str]:
    """Return those of a column's results that are a response."""
    words, given = set(results_in(column)), table.options.responded_value
    held = [repr(text) for text in column.distinct["text"][:10]]
    if given is not None:
        value = "minus" if responses.MINUS.fullmatch(given) else word_of(given).replace(" ", "")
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


def single_results(table: Table, column: Column) -> Flags:
    """Return which rows are failures, from a word or a mark in each."""
    if Holds.ERROR in column.kinds:
        column.refuse(column.holds(Holds.ERROR), "")
    if table.options.is_sensitivity:
        return np.isin(results_in(column), list(response_words(table, column)))[column.codes]
    if table.options.failed_value is not None:
        return _by_failed_value(column, str(table.options.failed_value))
    failing, surviving = A_FAILURE, A_SURVIVOR
    if "censored" in column.name.says or column.role == "survived":
        failing, surviving = failing | Holds.NO, surviving | Holds.YES
    elif column.role == "failed":
        failing, surviving = failing | Holds.YES, surviving | Holds.NO
    is_unknown = ~column.holds(failing | surviving)
    if not is_unknown.any():
        return column.holds(failing)
    if column.is_flag:
        problem = "is ambiguous: it could mean failed or passed. Say which value is a failure with"
        column.refuse(is_unknown, f"{problem} --failed-value")
    if Holds.CENSORED not in column.kinds or column.has_numbers:
        advice = "give --failed-value" if column.role == "result" else "for counts, give --tested"
        column.refuse(is_unknown, f"is not one device's pass or fail: {advice}")
    modes = ", ".join(map(repr, column.keep(is_unknown).distinct["text"][:10]))
    text = f"In {column.header!r}, these are taken as failures: {modes}"
    table.notes.add("other reading", f"{text}. Write 'censored' for any that is not")
    return ~column.holds(surviving)


def _from_shares(table: Table, column: Column, scales: tuple[int, ...], tested: Counts) -> Counts:
    """Return the counts that shares were worked out from, or refuse shares that none could give."""
    values = column.numbers()
    slack = (0.5 + 1e-6) * 10.0 ** -column.decimals[column.codes] + 1e-12
    readings, misfits = {}, []
    for scale in scales:
        one_device = scale / np.maximum(tested, 1) if scale else np.ones(len(tested))
        counts = np.rint(np.clip(values / one_device, 0, tested))
        misfit = np.abs(counts * one_device - values) > (slack if scale else 1e-9)
        misfits.append(misfit | (values < 0) | (values > (scale or tested) * (1 + 1e-12)))
        if not misfits[-1].any():
            readings[counts.tobytes()] = counts, scale, one_device
    if not readings:
        problem = "is a share that no count out of the number tested could give"
        column.refuse(min(misfits, key=np.sum), problem)
    if len(readings) > 1:
        raise ValueError(
            f"column {column.header!r} may hold counts, percentages or fractions: put % or "
            "'fraction' in its header, or for counts name it with its option, such as --failed"
        )
    counts, scale, one_device = readings.popitem()[1]
    if scale and not table.is_grid:
        kind = "percentages" if scale == 100 else "fractions"
        text = f"counts are worked out from the {kind} in {column.name.text!r}"
        if (np.abs(counts * one_device - values) + one_device <= slack.min()).any():
            text += ", which are too rounded to settle each count exactly"
        table.notes.add("assumed", text, is_guess=True)
    return np.asarray(counts, dtype=np.int64)


def _from_ratios(table: Table, column: Column, tested: Counts | None) -> tuple[Counts, Counts]:
    """Return the 10 and the 3 of 3/10. A plain count may stand among them if its size is known."""
    is_ratio = column.holds(Holds.RATIO)
    if tested is None and not is_ratio.all():
        column.refuse(~is_ratio, "is not a count out of a total, such as 3/10")
    counts, totals = (column.rewritten(RATIO, part).counts() for part in (r"\1", r"\2"))
    if not table.is_grid:
        role = "survived" if column.role == "survived" else "failed"
        table.notes.add("assumed", f"{column.header!r} is read as {role}/tested", is_guess=True)
    if tested is None:
        return totals, counts
    differs = is_ratio & (totals != tested)
    if differs.any() and not (table.is_grid and table.options.readouts):  # of which fewer are left
        column.refuse(differs, "is not out of the number tested")
    return np.where(is_ratio, totals, tested), counts


def cell_counts(
    table: Table, outcomes: list[Column], tested: Counts | None
) -> tuple[Counts, Counts]:
    """Return the numbers tested and failed, from the failures, the survivors or both."""
    found = []
    for column in outcomes:
        scales = _scales(column, column.is_chosen)
        if Holds.RATIO in column.kinds:
            tested, counts = _from_ratios(table, column, tested)
        elif scales and tested is None:
            raise ValueError(
                f"column {column.header!r} holds shares, which need the number of devices: give "
                "--tested"
            )
        elif scales and tested is not None:
            counts = _from_shares(table, column, scales, tested)
        else:
            counts = column.counts()
        found.append(counts)
    total = np.sum(found, axis=0)
    tested = total if tested is None else tested
    for column, counts in zip(outcomes, found, strict=True):
        if (counts > tested).any():
            column.refuse(counts > tested, "is more than the number tested")
    if len(found) == 2 and (total != tested).any():
        row = int(np.argmax(total != tested))
        problem = "and the number failed do not add up to tested"
        if row > 0 and total[row] == found[1][row - 1]:
            problem += (
                ", but to the last row's survivors, so the same devices were counted more than "
                "once. Leave the column out with --ignore: the rest are read-outs of new failures"
            )
        outcomes[1].refuse(total != tested, problem)
    return tested, tested - found[0] if outcomes[0].role == "survived" else found[0]

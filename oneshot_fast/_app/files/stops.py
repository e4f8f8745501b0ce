"""The reasons to stop reading a table, and to doubt a reading that is kept.

A reason to stop is for a reading that is likely to be wrong. A doubt is for one that has a
plausible rival: it names that one and its options, and an analysis shows it as a concern. No reason
is held against the role that an option gave to a column of numbers.
"""

from collections.abc import Callable
from typing import NamedTuple

from oneshot_fast._app.files import evidence, signs
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.following import possible_read_outs
from oneshot_fast._app.files.layouts import (
    AT_RISK,
    INTERVALS,
    LIVES,
    ONE_SHOT,
    READ_OUTS,
    SENSITIVITY,
)
from oneshot_fast._app.files.options import Suggestion, Unclear
from oneshot_fast._app.files.series import choice_among
from oneshot_fast._app.files.table import LIKE_RESULTS, OUTCOMES, SIZES, STRESSES, Table
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.text import listing


class Reason(NamedTuple):
    """One reason to stop, to doubt, or to do either by the strength of the evidence.

    Its messages may have the {columns} that it holds for, its predicate's {detail}, the
    {outcome} with its mark of a {failure} and its {opposite} role, that column as the value of
    --{result}, and options for the counts that are still {unnamed}.
    """

    holds: Callable[[Table, Column], str | bool]
    kinds: tuple[str, ...]  # of test, for which it is tried
    roles: tuple[str, ...]  # of the columns that it is tried on
    stop: str = ""
    doubt: str = ""
    # If the name of each such column has this hint, the option and value to suggest. A value of
    # "" stands for the columns.
    suggestion: tuple[str, str, str] | None = None


ONCE = "inspected once"  # a one-shot test, unless --independent has said so
COUNTED = (ONE_SHOT, READ_OUTS, AT_RISK)
RECORDS = (INTERVALS, LIVES)
ANY = (*COUNTED, *RECORDS)
SPARE = ("unknown", "unasked", "label")

AS_STRESS = "with --stress if it is an amount, or leave it out with --ignore"
STANDS_FOR = (
    f"{{columns}} may say how many devices each row stands for: name it with --tested, {AS_STRESS}"
)
SEEN_AGAIN = "so the same devices were counted more than once. Give"
IF_FRESH = "If each row did use fresh devices, give --independent"
AS_FLAG = "If it is the result of all of them, give --result {result} --failed-value {failure}"
AS_ENDS = "If it ends each row's interval, name the two ends with --start and --end"
AS_EXACT = "If they are exact times of failure, give --layout lives"

REASONS = (
    # A column that would be a stress
    Reason(
        signs.has_unit_by_code_page, (*ANY, SENSITIVITY), STRESSES,
        "the file does not say its encoding, and a unit depends on it: {detail}. Give the right "
        "one, or save the file as UTF-8",
    ),
    Reason(
        signs.ends_intervals, ANY, ("unknown",),
        f"{{columns}} is named as an end, but another column is the time. {AS_ENDS}. Otherwise "
        "confirm the time with --time",
        doubt=f"{{columns}} is taken as a stress, and another column as the time. {AS_ENDS}",
    ),
    Reason(
        signs.may_hold_the_times, COUNTED, ("stress",),
        doubt="{columns} is taken as a stress, and the header as the times. If the times run down "
        "the rows, name their column with --time",
    ),
    Reason(
        signs.may_be_start, (ONE_SHOT, LIVES), ("unknown", "unasked"),
        "{columns} may be the age at which devices were last known to work: name it with --start, "
        + AS_STRESS,
    ),
    Reason(
        signs.counts_lives, RECORDS, SPARE, STANDS_FOR,
        doubt="Each row is taken as one device. If {columns} says how many it stands for, name it "
        "with --tested",
        suggestion=("size", "tested", ""),
    ),
    Reason(
        signs.may_number_kinds, ANY, ("unknown",),
        f"{{columns}} may number kinds of device: name it with --factor, {AS_STRESS}",
    ),
    Reason(
        signs.may_be_replicates, ANY, ("unknown",),
        "{columns} may number replicates, or levels: name it with --factor for levels, "
        + AS_STRESS,
    ),
    Reason(
        evidence.is_running_total, (ONCE,), ("derived", "unknown", "unasked", "ignored"),
        f"{{columns}} is a running total of one group, {SEEN_AGAIN} {choice_among(['new'])}. "
        + IF_FRESH,
    ),
    Reason(
        signs.is_other_outcome, ANY, ("unknown",),
        "{columns} may be another outcome, like {outcome}, and so no stress. Leave it out with "
        "--ignore, or name the stresses with --stress",
        suggestion=("outcome", "ignore", ""),
    ),
    Reason(
        signs.is_lifetime, (ONCE, LIVES), ("unknown",),
        f"{{columns}} is named as a lifetime, but another column is the time: name the right one "
        f"with --time, or this {AS_STRESS}",
    ),
    # How many devices a row stands for
    Reason(signs.may_be_frequencies, ANY, SPARE, STANDS_FOR, suggestion=("size", "tested", "")),
    Reason(
        signs.may_be_number_tested, COUNTED, SPARE,
        "{columns} may be the number of devices, of which {outcome} counts some: name it with "
        f"--tested, with --{{opposite}} if it counts the rest, {AS_STRESS}",
        suggestion=("size", "tested", ""),
    ),
    Reason(signs.repeats_a_frequency, ANY, ("frequency",), STANDS_FOR),
    Reason(
        signs.weighs_a_flag, COUNTED, ("tested",),
        "{outcome} is always 0 or 1, and may be a count among the devices in {columns}. "
        f"{AS_FLAG}. If it is a count, confirm that with {{unnamed}}",
        doubt="{outcome} is always 0 or 1, and is taken as a count among the devices in {columns}. "
        + AS_FLAG,
    ),
    Reason(
        signs.may_count_failures, (INTERVALS,), ("unknown", "unasked"),
        "every device would be taken to have failed, but {columns} may count the failures: name it "
        f"with --failed, {AS_STRESS}",
    ),
    Reason(
        signs.may_count_those_on_test, (INTERVALS,), ("tested",),
        doubt="{columns} is taken as the devices that failed in each interval. If it counts those "
        "on test, add a column of failures",
    ),
    # The same devices, seen again
    Reason(
        signs.has_open_end, COUNTED, ("end",),
        "{detail}: {columns} leaves the band open, so it has no midpoint. Give it an end. If the "
        "row counts survivors, and each other row failures, keep that count alone",
    ),
    Reason(
        signs.is_named_cumulative, (ONCE,), ("failed", "survived", "tested", "derived", "unknown"),
        f"{{columns}} is a running total, {SEEN_AGAIN} {choice_among(['cumulative'])}. {IF_FRESH}",
        suggestion=("outcome", "readouts", "cumulative"),
    ),
    Reason(
        signs.tests_survivors, (ONCE,), ("time", "end"),
        f"those tested at each time are the survivors of the last, {SEEN_AGAIN} "
        f"{choice_among(['at-risk'])}. {IF_FRESH}",
    ),
    Reason(
        signs.is_named_read_out, (ONCE,), ("time", "end", "failed", "survived"),
        f"{{columns}} speaks of one group read again, {SEEN_AGAIN} {{detail}}. {IF_FRESH}",
    ),
    Reason(
        signs.counts_new_failures, (ONCE,), ("time", "end"),
        "one sample size stands beside failures that are by intervals or fall with time, "
        f"{SEEN_AGAIN} {{detail}}. {IF_FRESH}",
    ),
    Reason(
        signs.never_falls, (ONCE,), ("time", "end"),
        f"the failures never fall, as in a cumulative count, {SEEN_AGAIN} "
        f"{choice_among(['cumulative'])}. {IF_FRESH}",
        doubt="The failures rise unusually steadily. If they are cumulative counts of the same "
        "devices, give --readouts cumulative",
    ),
    Reason(
        signs.has_one_size_a_row, (ONCE,), ("tested",),
        f"each row has one {{columns}} for all its times, {SEEN_AGAIN} {{detail}}. {IF_FRESH}",
    ),
    Reason(
        signs.belies_the_kind, (READ_OUTS,), ("failed", "survived"),
        "this kind of read-out goes against the name of {columns}. In its place give {detail}",
    ),
    Reason(
        signs.counts_like_results, (READ_OUTS,), SIZES,
        "read-outs need a row for each read-out of a group, or of one device, but {columns} counts "
        "like results. Give each row the interval that it failed in, and drop --readouts",
    ),
    Reason(
        signs.may_carry_over_gaps, (AT_RISK,), ("start",),
        doubt="Each interval is taken to have its own devices. If the same devices went on across "
        "the gaps between them, give --readouts at-risk",
    ),
    Reason(
        signs.may_omit_the_first_interval, (AT_RISK,), ("start",),
        doubt="The devices are taken to have been screened at their first {columns}. If they were "
        "on test from age 0, add a row for the time until then, with 0 failures",
    ),
    # Lives
    Reason(
        signs.has_exact_times, (ONCE,), OUTCOMES,
        "the failures have times of their own, and come no later than the survivors', so these do "
        f"not look like inspections. {AS_EXACT}. If each is the time of a device's one inspection, "
        "give --independent",
        doubt="The times are taken as those of inspections, by which devices had failed. "
        + AS_EXACT,
    ),
    Reason(
        signs.may_have_inspections, (LIVES,), ("time", "end"),
        doubt="The times are taken as exact times of failure. If each is that of a device's one "
        "inspection, give --independent; if the devices were inspected again and again, add a "
        "column of their last inspections",
    ),
    Reason(
        signs.may_mark_censoring, (LIVES,), ("time", "unknown", "unasked", "text"),
        "every device would be taken to have failed, but {columns} may speak of survivors. Name "
        "any column of results with --result, or leave it out with --ignore",
    ),
    Reason(
        signs.is_not_of_lives, RECORDS, ("tested",),
        "lives have one result in each row, or counts of failures and of survivors, but here "
        "{outcome} counts some of those in {columns}. For numbers at risk, give --readouts at-risk",
    ),
    Reason(
        signs.has_survivors_with_two_ages, (INTERVALS,), ("start",),
        "{detail}: survivors have two ages. If they were still working at the later, and {columns} "
        "is each row's last inspection, give --layout lives. If they were last seen at the "
        "earlier, leave the end open. Exact times with a late entry cannot be read",
    ),
    Reason(
        signs.may_be_last_inspection, (AT_RISK,), ("start",),
        doubt="{columns} is taken as the age at which devices entered the test. If they were on "
        "test from age 0, and it is their last inspection, give --layout lives",
    ),
    Reason(
        signs.closes_the_last_interval, (INTERVALS,), ("end",),
        "{detail}: equal ends are an exact time of failure, but these are the last devices, and no "
        "row has survivors. Leave the end open for devices that survived, and the start for those "
        "found failed",
    ),
    Reason(
        signs.may_end_in_a_code, (INTERVALS,), ("end",),
        doubt="Every device is taken to have failed. If {detail} in {columns} marks survivors, "
        "leave that end open",
    ),
    # Sensitivity tests
    Reason(
        signs.may_count_shots, (SENSITIVITY,), ("unasked", "label"),
        "{columns} may say how many devices each row stands for: name it with --tested, or leave "
        "it out with --ignore",
        suggestion=("size", "tested", ""),
    ),
    Reason(
        signs.counts_at_several_times, (SENSITIVITY,), ("unasked",),
        "a level has counts at several values of {columns}, perhaps of the same devices. To keep "
        "the last, {detail}. If the devices differ, use --factor or --independent",
    ),
    Reason(
        signs.may_count_all_shots, (SENSITIVITY,), ("failed",),
        "{columns} is the same in every row, so it may count all the shots: name it with --tested, "
        "or with --responded",
    ),
    Reason(
        signs.weighs_a_flag, (SENSITIVITY,), ("tested",),
        "{columns} may count the devices tested, or those with each row's result. Name it with "
        "--tested for the first, or give --responded-value for the second",
    ),
)  # fmt: skip


def _kinds_of(table: Table, kind: str) -> set[str]:
    """Return the kinds of test whose reasons are tried on a table of this kind."""
    rows, options = table.rows, table.options
    is_once = kind == ONE_SHOT
    if kind == INTERVALS and rows.start is not None and options.inspections is None:
        is_once = not (rows.start * rows.failed).any() and not table.having(*OUTCOMES)
    return {kind, ONCE} if is_once and not options.independent else {kind}


def _suggestion(reason: Reason, columns: list[Column]) -> Suggestion:
    """Return the options that settle a reason, if the names of its columns agree with it."""
    if reason.suggestion is None:
        return {}
    hint, option, value = reason.suggestion
    if not all(hint in column.name.says for column in columns):
        return {}
    references = [column.reference for column in columns]
    if option == "ignore":
        return {option: references}
    return {option: value or references[0]} if len(columns) == 1 else {}


def check(table: Table, kind: str) -> None:
    """Stop at the first reason that holds for a table of this kind, and note each doubt."""
    kinds, outcome = _kinds_of(table, kind), table.one(*OUTCOMES)
    if ONCE in kinds and table.form != LIKE_RESULTS:
        table.series = possible_read_outs(table)
    counts = table.having("tested", "failed", "survived")
    counts_survivors = outcome is not None and outcome.role == "survived"
    for reason in REASONS:
        if kinds.isdisjoint(reason.kinds):
            continue
        details = {column: reason.holds(table, column) for column in table.having(*reason.roles)}
        found = [column for column, detail in details.items() if detail]
        clear = [column for column in found if details[column] != evidence.POSSIBLE]
        must_stop = bool(reason.stop and clear)
        message, columns = (reason.stop, clear) if must_stop else (reason.doubt, found)
        if not (message and columns):
            continue
        text = message.format(
            columns=listing([repr(column.header) for column in columns]),
            detail=details[columns[0]],
            outcome=repr(outcome.header) if outcome else "",
            result=quote(outcome.reference) if outcome else "",
            unnamed=" ".join(f"--{x.role} {quote(x.reference)}" for x in counts if not x.is_chosen),
            failure=0 if counts_survivors else 1,
            opposite="failed" if counts_survivors else "survived",
        )
        if must_stop:
            raise Unclear(text, _suggestion(reason, columns))
        table.notes.add("other reading", text)

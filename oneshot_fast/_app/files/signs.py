"""The predicates of the reasons to stop, in stops.py.

Each takes a table and one of its columns. One that has more to say returns that in place of True.
One that is both a stop and a doubt returns NO_SIGN, POSSIBLE for the doubt, or CLEAR_SIGN.
"""

import math
import re
from contextlib import suppress

import numpy as np

from oneshot_fast._app.files import evidence
from oneshot_fast._app.files.cells import Holds
from oneshot_fast._app.files.columns import MADE, Column
from oneshot_fast._app.files.evidence import (
    CLEAR,
    CLEAR_SIGN,
    INCREDIBLE,
    NO_SIGN,
    POSSIBLE,
    SAMPLE,
    UNLIKELY,
)
from oneshot_fast._app.files.names import names_a_time
from oneshot_fast._app.files.series import choice_among, kinds_that_fit, series_of
from oneshot_fast._app.files.table import CELL, DEVICE, LIKE_RESULTS, OUTCOMES, Table
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.data.quantities import temperature_unit
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.text import rows_called

PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950",
    "euc_jp", "cp850", "mac_roman",
)  # fmt: skip
# Half of a two-byte character can read as a letter. A degree sign does not arise so by chance.
STRAY = re.compile(r"[^\x00-\x7f°º˚][CFKКcfk](?![^\W\d])|\bК[^\w\x00-\x7f]")


# A column that would be a stress


def has_unit_by_code_page(table: Table, column: Column) -> str | bool:
    """Return the two readings of a unit whose bytes are ℉ in one code page, and K in another."""
    guess = table.sheet.guessed_page
    for text in (column.header, *column.captions, *column.distinct["text"][:5]):
        if guess is None or text.isascii():
            continue
        unit, pages = temperature_unit(text) or "°C", dict[str, str]()
        for page in PAGES:
            with suppress(UnicodeError):
                pages.setdefault(text.encode(guess).decode(page), page)
        rivals = [other for other in pages if (temperature_unit(other) or "°C") != unit]
        firm = [other for other in rivals if temperature_unit(other) and not STRAY.search(other)]
        if firm or (rivals and unit != "°C" and STRAY.search(text)):
            other = (firm or rivals)[0]
            return f"{text!r} with --encoding {guess} is {other!r} with --encoding {pages[other]}"
    return False


def ends_intervals(table: Table, column: Column) -> str:
    """Return how clearly a column named as an end is one, although another column is the time.

    It may also be the top of a range of stress, which has a few levels that recur.
    """
    if column.name.role != "end" or table.having("time", "end")[0].is_chosen:
        return NO_SIGN
    starts = [x for x in table.columns if x.name.role == "start" and x.has_numbers]
    if len(starts) != 1 or starts[0].role == "ignored":
        return NO_SIGN
    start, end = np.where(starts[0].holds(Holds.OPEN), 0, starts[0].values), column.values
    if not ((start >= 0) & (start <= end)).all():
        return NO_SIGN
    is_named = "start" in starts[0].name.says
    is_chained = 2 * np.isin(start, end).sum() > np.count_nonzero(start)
    if is_named and table.form != CELL and 2 * len(column.distinct) > len(end):
        return CLEAR_SIGN
    if is_chained and starts[0].role == "start":  # so the starts are ages, and the ends are too
        return CLEAR_SIGN
    return POSSIBLE if is_named or is_chained else NO_SIGN


def may_hold_the_times(table: Table, column: Column) -> bool:
    """Return whether a grid's stress looks like a time, and its header does not."""
    time = table.having("time", "end")[0]
    if not table.is_grid or time.place != MADE or column.is_chosen:
        return False
    if table.options.layout == "grid" or time.has_time_unit or "duration" in time.name.says:
        return False
    return column.has_time_unit if column.unit else names_a_time(column.name.text)


def may_number_kinds(table: Table, column: Column) -> bool:
    """Return whether a column such as "type" has three or more whole numbers."""
    if "kind" not in column.name.says:
        return False
    return bool((column.amounts % 1 == 0).all()) and len(np.unique(column.amounts)) > 2


def may_be_replicates(table: Table, column: Column) -> bool:
    """Return whether a column counts 1, 2, ... with one sign of replicates, and one of levels."""
    return evidence.as_replicates(table, column) in [(True, False), (False, True)]


def is_other_outcome(table: Table, column: Column) -> bool:
    """Return whether a column of counts is named like the outcome, or goes with the failures."""
    rows, outcome, values = table.rows, table.one(*OUTCOMES), column.values
    if outcome is None or np.ptp(values) == 0:
        return False
    if (rows.tested == 1).all() and np.isin(column.amounts, outcome.amounts).all():
        values = 1.0 * (values > values.min())  # whatever the codes
    is_serial = any(time.name.kinship(outcome.name) == 2 for time in table.having("time"))  # V1, V2
    kinship = 0 if is_serial else column.name.kinship(outcome.name)
    is_count = ((values % 1 == 0) & (values >= 0) & (values <= rows.tested)).all()
    if not (is_count or (kinship and outcome.is_share)):
        return False
    if kinship == 2 or column.name.says & {"outcome", "censoring"}:
        return True
    step = max(1, len(values) // SAMPLE) | 1
    conditions, own = [each[::step] for each in table.conditions(column)], values[::step]
    cells = group_rows(conditions, len(own))
    if group_rows([cells, own], len(own)).max() + 1 == (cells.max() + 1) * len(np.unique(own)):
        return False  # every level stands under all conditions
    if kinship or evidence.looks_chosen(table, column):
        return bool(kinship)
    tested = np.maximum(rows.tested[::step], 1)
    return evidence.follows_conditions(own / tested, rows.failed[::step] / tested, conditions)


def is_lifetime(table: Table, column: Column) -> bool:
    """Return whether a column is named as a lifetime, beside single results."""
    return table.form != CELL and "life" in column.name.says


def may_be_start(table: Table, column: Column) -> bool:
    """Return whether a column's values come before the failures' times, and are such times too."""
    rows, values = table.rows, column.values
    if table.having("start") or table.options.independent or not rows.failed.any():
        return False
    if "measure" in column.name.says and "duration" not in column.name.says:
        return False
    is_earlier = (values < rows.time)[rows.failed > 0].all() and not (values > rows.time).any()
    later = np.unique(values[values > 0])
    is_chained = len(later) > 1 and np.isin(later, rows.time).all()
    return bool(is_earlier and is_chained and (table.form != CELL or values.min() == 0))


# How many devices a row stands for


def may_be_number_tested(table: Table, column: Column) -> bool:
    """Return whether each row may be many devices, of which 0 or 1 happened to fail."""
    options, outcome = table.options, table.one("failed", "survived")
    if table.form != DEVICE or outcome is None or options.failed_value is not None:
        return False
    if not outcome.has_numbers or not evidence.may_be_sizes(column):
        return False
    if column.name.role == "label" and "count" in column.name.says:  # as "Qty of items" does
        return True
    ones, rows = outcome.values.sum(), len(outcome.codes)
    return bool(ones * (ones - 1) / (2 * rows) < -math.log(UNLIKELY))  # that none shared a row


def may_be_frequencies(table: Table, column: Column) -> bool:
    """Return whether no row repeats but for a column, which pairs off or is large for survivors."""
    rows, values = table.rows, column.values
    if table.form != DEVICE or not column.is_whole or np.isnan(values).any() or not np.ptp(values):
        return False
    if column.role == "unknown" and evidence.are_paired(table.conditions(column), rows.failed):
        return True
    is_tally = evidence.records_of(table, column).max() == len(values) - 1
    if not is_tally or rows.failed.all() or not evidence.may_be_sizes(column):
        return False
    return bool(values[rows.failed > 0].max(initial=0) < values[rows.failed == 0].min() / 2)


def repeats_a_frequency(table: Table, column: Column) -> bool:
    """Return whether a table of frequencies says something twice, so they may be vibrations."""
    if table.form == CELL or column.name.role != "frequency":
        return False
    records = table.apart_by_labels(evidence.records_of(table, column))
    return bool(np.bincount(records[table.rows.tested > 0], minlength=1).max() > 1)


def weighs_a_flag(table: Table, column: Column) -> str:
    """Return how clearly failures that are all 0 or 1 are a flag for all of a row's devices.

    That is clear if most ages have one row of each value, and no name or option says otherwise.
    """
    outcomes, is_sensitivity = table.having(*OUTCOMES), table.options.is_sensitivity
    if table.form != CELL or column.place == MADE or table.is_grid or len(outcomes) > 1:
        return NO_SIGN
    outcome = outcomes[0]
    if not outcome.is_flag or len(np.unique(outcome.amounts)) < 2:
        return NO_SIGN
    is_named_tested = column.name.role == "tested"
    if not evidence.are_paired(table.conditions(), outcome.values.astype(np.int64)):
        return POSSIBLE if len(column.distinct) > 1 and not is_named_tested else NO_SIGN
    if is_named_tested and not is_sensitivity:
        return POSSIBLE
    if column.is_chosen and (outcome.is_chosen or is_sensitivity):
        return POSSIBLE
    return CLEAR_SIGN


def may_count_failures(table: Table, column: Column) -> bool:
    """Return whether all the devices of each interval would fail, beside a smaller count."""
    rows = table.rows
    if table.having(*OUTCOMES) or table.form == DEVICE or (rows.failed < rows.tested).any():
        return False
    return column.is_whole and column.may_count and bool((column.values <= rows.tested).all())


def may_count_those_on_test(table: Table, column: Column) -> bool:
    """Return whether devices that are named as tested, or at risk, are all taken to have failed."""
    all_failed = bool((table.rows.failed == table.rows.tested).all())
    return all_failed and column.name.role == "tested" and not table.having(*OUTCOMES)


def counts_lives(table: Table, column: Column) -> str:
    """Return how clearly a column says how many devices share each row's life.

    That is clear if it has a count's name, or if the rows are listed as counts are: once for each
    replicate; or just once, with some count as low as 1.
    """
    if table.form != DEVICE or not evidence.may_be_sizes(column):
        return NO_SIGN
    if "count" in column.name.says:
        return CLEAR_SIGN
    if column.role == "label" or evidence.looks_chosen(table, column):
        return NO_SIGN
    records = evidence.records_of(table, column)
    repeats = np.bincount(records)
    if repeats.min() == repeats.max() > 1:
        return CLEAR_SIGN
    if repeats.max() > 1:
        differ_by_labels = table.apart_by_labels(records).max() == len(records) - 1
        return CLEAR_SIGN if differ_by_labels and 2 * len(repeats) <= len(records) else POSSIBLE
    is_like_counts = "weight" in column.name.says or np.nanmin(column.amounts) <= 1
    if is_like_counts and (table.having(*OUTCOMES) or not table.having("end")):
        return CLEAR_SIGN
    return POSSIBLE


# The same devices, seen again


def is_named_cumulative(table: Table, column: Column) -> bool:
    """Return whether a count's name says that it is a running total."""
    is_count = column.role not in ("derived", "unknown") or "outcome" in column.name.says
    return table.form != LIKE_RESULTS and is_count and "cumulative" in column.name.says


def tests_survivors(table: Table, column: Column) -> bool:
    """Return whether those tested at each time are the survivors of the last."""
    is_named = any("at risk" in size.name.says for size in table.having("tested"))
    for series in table.series:
        is_shrinking = (series.drops(table.rows) >= 0).all()
        if (is_named and is_shrinking) or evidence.loses_its_failures(table.rows, series):
            return True
    return False


def is_named_read_out(table: Table, column: Column) -> str | bool:
    """Return the kinds that fit, if a name speaks of read-outs and no more devices come later."""
    rows, says_new = table.rows, "new" in column.name.says and column.role in OUTCOMES
    if not (says_new or "read-out" in column.name.says):
        return False
    for series in table.series:
        if (rows.tested[series.later] <= rows.tested[series.now]).all():
            kinds = kinds_that_fit(rows, series)
            return choice_among([kind for kind in kinds if not (says_new and kind == "cumulative")])
    return False


def counts_new_failures(table: Table, column: Column) -> str | bool:
    """Return the kinds that fit, if one size stands beside failures in intervals or that fall."""
    rows = table.rows
    for series in table.series:
        if rows.tested.max() > 1 and evidence.are_one_group(rows, series):
            is_banded = table.having("end") and len(series.now) > 1
            if is_banded or evidence.trend(table) < -CLEAR:
                return choice_among(kinds_that_fit(rows, series))
    return False


def never_falls(table: Table, column: Column) -> str:
    """Return how clearly the failures rise more steadily than those of fresh devices would.

    Less is asked of single devices, since their serial numbers come back too.
    """
    chances = [evidence.chance_of_never_falling(table.rows, series) for series in table.series]
    chance = min(chances, default=1.0)
    if chance >= UNLIKELY:
        return NO_SIGN
    return CLEAR_SIGN if chance < INCREDIBLE or table.rows.tested.max() == 1 else POSSIBLE


def has_one_size_a_row(table: Table, column: Column) -> str | bool:
    """Return the kinds that fit, if a grid's row has one number of devices for all its times."""
    if not table.is_grid or column.place == MADE or table.having("time")[0].place != MADE:
        return False
    is_read = table.rows.tested > 0
    rows, lines = table.rows.take(is_read), table.having("line")[0].codes[is_read]
    kinds = kinds_that_fit(rows, series_of(rows, lines.astype(np.int64)))
    return choice_among(kinds) if kinds else False


def belies_the_kind(table: Table, column: Column) -> str | bool:
    """Return the kind that a count's name gives, if that is not the kind of read-out asked for."""
    kind, says = table.options.readouts, column.name.says
    if table.is_grid:
        return False
    if column.role == "survived":
        is_running = kind == "new" and table.having("tested") and not table.having("failed")
        return choice_among(["cumulative", "at-risk"]) if is_running else False
    if "cumulative" in says:
        return kind != "cumulative" and choice_among(["cumulative"])
    return "new" in says and kind == "cumulative" and choice_among(["new"])


def counts_like_results(table: Table, column: Column) -> bool:
    """Return whether each row counts devices that have one result."""
    return table.form == LIKE_RESULTS


def may_carry_over_gaps(table: Table, column: Column) -> bool:
    """Return whether the same devices may go on across gaps, although nothing shows it."""
    return table.gaps is not None and not table.gaps.carry_over


def may_omit_the_first_interval(table: Table, column: Column) -> bool:
    """Return whether counts are taken to begin late, although no option calls that their entry."""
    starts_late = table.rows.start is not None and table.rows.start.min() > 0
    if table.form != CELL or column.is_chosen or not starts_late:
        return False
    # Devices that carry over gaps are taken to be on test from age 0.
    return table.gaps is None or not table.gaps.carry_over


# Lives


def has_open_end(table: Table, column: Column) -> str | bool:
    """Return the rows with an open end, if there are any."""
    return Holds.OPEN in column.kinds and table.rows_called(column.holds(Holds.OPEN))


def has_exact_times(table: Table, column: Column) -> str:
    """Return how clearly the failures have times of their own, by their values or their codes."""
    rows = table.rows
    is_one_time = table.having("time", "end")[0].is_chosen and not np.ptp(rows.time)
    if table.is_grid or is_one_time:
        return NO_SIGN
    sign = evidence.sign_of_exact_times(table)
    if sign != NO_SIGN:
        return sign
    if evidence.is_coded_f_and_s(table):
        return POSSIBLE
    if (table.form == CELL and rows.tested.max() > 1) or not column.has_numbers:
        return NO_SIGN
    lateness = evidence.trend(table)
    is_repeated = 4 * (table.time_ranks.max() + 1) <= rows.tested.sum()
    if {"status", "event"}.intersection(column.name.stems):
        return NO_SIGN if is_repeated and lateness > CLEAR else POSSIBLE
    is_mixed = 4 < rows.failed.sum() < rows.tested.sum()
    return POSSIBLE if is_mixed and not is_repeated and lateness < CLEAR else NO_SIGN


def may_have_inspections(table: Table, column: Column) -> bool:
    """Return whether lives are read from no more than an S, or most failures are tied."""
    rows = table.rows
    if table.options.layout == "lives" or "life" in column.name.says:
        return False
    failed = np.bincount(table.time_ranks, rows.failed)
    return evidence.is_coded_f_and_s(table) or 2 * (failed > 1).sum() > (failed > 0).sum()


def may_mark_censoring(table: Table, column: Column) -> bool:
    """Return whether every life is taken for a failure, beside a column that may mark survivors."""
    if table.having(*OUTCOMES) or table.having("end"):
        return False
    if column.role == "time":
        return "censoring" in column.name.says
    is_coded = column.is_flag or (column.role == "text" and len(column.distinct) < 4)
    is_named = bool(column.name.says & {"censoring", "outcome"})
    return len(column.distinct) > 1 and (is_coded or is_named)


def is_not_of_lives(table: Table, column: Column) -> bool:
    """Return whether counts out of a number tested were called lives."""
    return table.form == CELL


def has_survivors_with_two_ages(table: Table, column: Column) -> str | bool:
    """Return the rows whose survivors have two ages, unless something says which is their last."""
    rows = table.rows
    assert rows.start is not None
    has_two = (rows.start > 0) & (rows.start < rows.time) & (rows.failed < rows.tested)
    is_said = table.options.layout == "lives" or "last inspection" in column.name.says
    if not has_two.any() or is_said or evidence.only_failures_start(rows):
        return False
    return table.rows_called(has_two)


def may_be_last_inspection(table: Table, column: Column) -> bool:
    """Return whether single results start late, and do not go on from rows of survivors."""
    rows = table.rows
    assert rows.start is not None
    if table.form == CELL or table.options.independent:
        return False
    has_late_survivors = (rows.start > 0)[rows.failed < rows.tested].any()
    return not (has_late_survivors and evidence.continues_survivors(rows))


def closes_the_last_interval(table: Table, column: Column) -> str | bool:
    """Return the rows of the last devices, if they have equal ends and no row has survivors."""
    rows = table.rows
    is_last = (rows.start == rows.time) & (rows.time == rows.time.max()) & (rows.time > 0)
    has_survivors = (rows.failed < rows.tested).any()
    if table.having(*OUTCOMES) or has_survivors or rows.failed[is_last].sum() < 2:
        return False
    return table.rows_called(is_last)


def may_end_in_a_code(table: Table, column: Column) -> str | bool:
    """Return the greatest end, if it is such as 9999 and no row has survivors."""
    rows, last = table.rows, f"{table.rows.time.max():.0f}"
    return bool(re.fullmatch("9{3,}", last) and (rows.failed == rows.tested).all()) and last


# Sensitivity tests


def may_count_shots(table: Table, column: Column) -> bool:
    """Return whether a column is named as a count, beside rows that are taken for single shots."""
    is_named = "count" in column.name.says
    return is_named and table.rows.tested.max() == 1 and evidence.may_be_sizes(column)


def counts_at_several_times(table: Table, column: Column) -> str | bool:
    """Return a --where for the last time, if some level has counts at several."""
    rows = table.rows
    is_time = column.name.role.endswith("time") and column.has_only_numbers
    if not is_time or table.options.independent or rows.tested.max() == 1:
        return False
    cells = group_rows(table.conditions(), len(rows.time))
    if group_rows([cells, column.codes], len(cells)).max() == cells.max():
        return False
    last = int(np.argmax(column.amounts))
    others = column.row_numbers[column.codes != last].tolist()
    condition = f"{column.reference}={column.distinct['text'][last]}"
    return (
        f"--where {quote(condition)} leaves out {len(others)} of {len(cells)} rows "
        f"({rows_called(others)})"
    )


def may_count_all_shots(table: Table, column: Column) -> bool:
    """Return whether the responses are the same in every row, beside a count of the rest."""
    rows, outcomes = table.rows, table.having(*OUTCOMES)
    if len(outcomes) < 2 or table.having("tested") or any(x.is_chosen for x in outcomes):
        return False
    return bool(np.ptp(rows.failed) == 0 < np.ptp(rows.tested))

"""The column that says which lives were censored, and whether a file says that it lists lives."""

from oneshot_fast._app.files.cells import A_FAILURE, A_SURVIVOR, Holds
from oneshot_fast._app.files.columns import MADE, Column
from oneshot_fast._app.files.responses import sensitivity_role
from oneshot_fast._app.files.table import OUTCOMES, SIZES, Table
from oneshot_fast._library.data.labels import group_rows

MOST_RESULTS = 12  # in a column that names the modes of failure, and the censored
SIDES = {"l", "r", "left", "right"}  # which may be those of a vehicle


def _tells_censoring(table: Table, column: Column) -> bool:
    """Return whether a column with no role says which lives were censored, or on which side."""
    if len(column.distinct) > MOST_RESULTS:
        return False
    if "censoring" in column.name.says and column.is_flag:
        return True
    if Holds.CENSORED in column.kinds and not column.kinds & (Holds.MISSING | Holds.NUMBER):
        return True
    may_be_sides = set(column.words) <= SIDES and "kind" not in column.name.says
    if may_be_sides or column.role == "label":
        return False
    start, end = table.one("start"), table.one("end")
    if not (start and end):
        return column.tells_censoring and Holds.MISSING not in column.kinds
    if not column.kinds & (A_SURVIVOR | Holds.LEFT):
        return False
    # A gap or a slip in a column of types must get its error, or its rows would be misread.
    is_known = column.holds(A_FAILURE | A_SURVIVOR)
    is_named = Holds.INTERVAL in column.kinds or column.name.says & {"kind", "censoring"}
    if not (is_known.all() or (is_named and is_known.mean() >= 0.5)):
        return False
    has_two_ages = (start.values > 0) & (start.values < end.values)
    return not has_two_ages[column.holds(A_SURVIVOR | Holds.LEFT)].any()


def _adds_nothing_to_open_ends(table: Table, outcome: Column, end: Column) -> bool:
    """Return whether a column of results only repeats what the open ends say, or says nothing."""
    is_open, size = end.holds(Holds.OPEN), table.one("tested")
    if not is_open.any() or table.options.readouts or (size and size.name.role == "tested"):
        return False
    if outcome.role != "result" and not outcome.is_flag:
        return False
    has_types = outcome.tells_censoring or Holds.INTERVAL in outcome.kinds
    is_known = outcome.has_numbers or outcome.is_flag or has_types
    says_nothing = not is_known or len(outcome.distinct) == 1
    if says_nothing and outcome.role == "result" and not outcome.is_chosen:
        return True
    survivors, failures = outcome.keep(is_open), outcome.keep(~is_open)
    if survivors.kinds & A_FAILURE or failures.kinds & (A_SURVIVOR | Holds.LEFT | Holds.EXACT):
        return False
    return len(set(survivors.words)) == 1 and survivors.words[0] not in failures.words


def settle_censoring(table: Table) -> None:
    """Give its role to any column that marks or counts the censored lives."""
    has_size = table.having(*SIZES) or table.options.tested is not None or table.options.readouts
    for column in sorted(table.having("unknown", "label"), key=lambda x: not x.is_flag):
        outcomes = table.having(*OUTCOMES)
        if not outcomes and _tells_censoring(table, column):
            column.role = "result"
        elif len(outcomes) == 1 and "censoring" in column.name.says:
            pairs = group_rows([outcomes[0].codes, column.codes], len(column.codes)).max() + 1
            if outcomes[0].is_flag and column.is_flag and pairs == len(column.distinct) == 2:
                column.role = "outcome"  # it says the same
            elif outcomes[0].role == "failed" and "censored" in column.name.says and not has_size:
                column.role = "survived"
    outcomes, end = table.having(*OUTCOMES), table.one("end")
    if end and len(outcomes) == 1 and _adds_nothing_to_open_ends(table, outcomes[0], end):
        outcomes[0].role = "outcome"


def says_lives(table: Table) -> bool:
    """Return whether the options, names or words say that a failure's time is its own.

    Inspections are censored too, but then the failures are, on the left.
    """
    options, time = table.options, table.one("time", "end")
    if options.layout == "lives":
        return True
    if options.independent or options.readouts or time is None or time.place == MADE:
        return False
    if sensitivity_role(time.name.text).endswith("time"):  # a load, with failures and run-outs
        return False
    marks = table.having(*OUTCOMES, "outcome")
    for column in marks:
        has_exact = column.kinds & (Holds.FAILED | Holds.EXACT)
        is_one_sided = Holds.LEFT in column.kinds and not has_exact
        if is_one_sided or "side of censoring" in column.name.says:
            return False
    is_marked = any(column.tells_censoring or "censoring" in column.name.says for column in marks)
    return is_marked or "life" in time.name.says

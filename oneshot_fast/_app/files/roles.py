"""Which column is what: by the options, then by its name, and then by what it holds.

In the end each has one of the roles in table.py.
"""

from collections import Counter

import numpy as np

from oneshot_fast._app.files.cells import Holds, Value
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.dates import holds_dates
from oneshot_fast._app.files.names import describe_name, key_of, usual_role
from oneshot_fast._app.files.options import Options, Unclear
from oneshot_fast._app.files.responses import sensitivity_role
from oneshot_fast._app.files.table import AGES, OUTCOMES, SINGLE_ROLES, Table


def asked_for(options: Options) -> list[tuple[str, str]]:
    """Return each role that an option gives, with the column's name."""
    singles = [(role, getattr(options, role, None)) for role in SINGLE_ROLES]
    singles += [("time", options.stimulus), ("failed", options.responded)]
    return [
        *((role, name) for role, name in singles if isinstance(name, str)),
        *(("factor", name) for name in options.factor),
        *(("stress", name) for name in options.stress or () if name not in options.factor),
        *(("ignored", name) for name in options.ignore),
    ]


def role_by_name(text: str, options: Options) -> str:
    """Return the role that a header gives its column."""
    if options.readouts and "new failures" in describe_name(text).says:
        return "derived" if options.readouts == "cumulative" else "failed"
    return sensitivity_role(text) if options.is_sensitivity else usual_role(text)


def named_columns(header: list[Value], options: Options) -> list[Column]:
    """Return a column for each cell of the header, with the role of its name and no rows yet."""
    columns, seen = [], set()
    uses = Counter(value.text for value in header)
    for place, value in enumerate(header):
        text = value.text or f"column {place + 1}"
        # A header that is used again gets its place too, so that notes can tell the two apart.
        name = describe_name(f"{text} #{place + 1}" if text in seen else text)
        seen.add(text)
        is_usable = uses[value.text] == 1 and text.isprintable() and not text.startswith("-")
        is_name = value.text and not value.holds & Holds.NUMBER
        reference = text if is_usable and is_name else f"#{place + 1}"
        role = role_by_name(value.text, options)
        if not value.text:  # under a header, a column with no name is an index
            role = "unknown" if uses[""] == len(header) else "label"
        columns.append(Column(text, name, role, place, reference=reference))
    return columns


def apply_options(table: Table) -> None:
    """Give their roles to the columns that options name."""
    for role, name in asked_for(table.options):
        column = table.called(name)
        if column.is_chosen and column.role != role:
            raise ValueError(f"column {name!r} was named as both {column.role} and {role}")
        column.role, column.is_chosen = role, True
    for column in map(table.called, table.options.group or ()):
        column.is_group = True
        if not column.is_chosen and column.role != "stress":
            column.role, column.is_chosen = "group", True


def _pair_opposites(table: Table) -> None:
    """Take the negation of the failures for the survivors, and the other way round."""
    sides = table.having("failed", "survived", "maybe failed", "maybe survived")
    for side in [column for column in sides if column.is_chosen] or sides:
        opposite = "survived" if side.role.endswith("failed") else "failed"
        for other in table.columns:
            is_negated = side.is_chosen and side.name.negates(other.name)
            if not (is_negated or other.name.negates(side.name)):
                continue
            if other.is_chosen and other.role == "tested":
                raise ValueError(
                    f"{other.header!r} beside {side.header!r} counts the devices that {opposite}, "
                    f"not all that were tested: name it with --{opposite}"
                )
            has_size = table.having("tested") or table.options.tested is not None
            if not (other.is_chosen or has_size or table.having(opposite)):
                other.role = opposite


def settle_by_names(table: Table) -> None:
    """Settle the roles that depend on the other columns' names."""
    vague = table.having("maybe tested")
    if len(vague) == 2 and not table.having(*OUTCOMES):  # the paper's K and n
        for column in vague:
            column.role = "failed" if key_of(column.header) == "n" else "tested"
    table.recast("maybe tested", "tested")
    _pair_opposites(table)
    chosen = {column.role for column in table.having(*SINGLE_ROLES) if column.is_chosen}
    for role in chosen:
        table.recast(role, "displaced")
    if chosen.intersection(OUTCOMES):
        table.recast("result", "displaced")
    if table.having("tested") and table.having("failed", "survived"):
        table.recast("result", "label")


def _settle_ends(table: Table) -> None:
    """Choose between a column of times and two ends."""
    options = table.options
    if table.having("end") and not table.having("start"):  # beside age_max, min is no unit
        for column in table.having("time"):
            if not column.is_chosen and key_of(column.header).endswith(" min"):
                column.role = "start"
    has_ends = len(table.having("start")) == len(table.having("end")) == 1
    if has_ends and (options.start or options.end):
        table.recast("time", "displaced")
    if table.having("time") or options.time is not None or not has_ends:
        table.recast("end", "unknown")
    if options.end and options.time is not None:
        raise ValueError("--end takes the place of --time: drop one")
    if options.end and not table.having("start"):
        raise Unclear(f"an end needs a start: name its column with --start. {table.shown()}")


def _settle_time(table: Table) -> None:
    """Where no column is plainly the time, take one with a vaguer name or that of a lifetime."""
    if not table.having("time", "end") and table.options.time is None:
        vague = table.having("maybe time")
        lives = [column for column in table.having("unknown") if "life" in column.name.says]
        if table.options.is_sensitivity:
            lives = []
        has_counts = table.having("tested") and table.having("failed", "survived")
        for columns in (vague, lives) if has_counts else (lives, vague):
            if not table.having("time"):
                for column in columns:
                    column.role = "time" if Holds.FIGURES in column.kinds else "unknown"
    table.recast("maybe time", "unknown")


def _settle_lone_end(table: Table) -> None:
    """Take a column such as "End time" for the time of results, if nothing could be its start."""
    amounts = [column for column in table.having("unknown", *AGES) if column.has_numbers]
    if len(amounts) == 1 and table.having("result") and table.options.time is None:
        name = amounts[0].name
        if amounts[0].role == "unknown" and name.role == "end" and "duration" in name.says:
            amounts[0].role = "time"


def _settle_lone_start(table: Table) -> None:
    """Beside a column of times, keep a start only if its name and its values say that it is one."""
    options, start, time = table.options, table.one("start"), table.one("time")
    if start is None or table.having("end"):
        return
    is_barred = options.since or options.independent or len(table.having("start")) > 1
    if time is None or is_barred or not start.name.says & {"start", "last inspection"}:
        table.recast("start", "unknown")
        return
    is_open = start.holds(Holds.OPEN) | time.holds(Holds.OPEN)
    is_mostly_earlier = np.mean(is_open | (start.values <= time.values)) > 0.5
    if "last inspection" in start.name.says and is_mostly_earlier:
        time.role = "end"
    elif np.mean(is_open | (start.values < time.values)) <= 0.5:
        table.recast("start", "unknown")


def _settle_outcome(table: Table) -> None:
    """Use a vaguer name, or a share, only where the counts lack something."""
    has_size = bool(table.having("tested")) or table.options.tested is not None
    for role in ("failed", "survived"):
        has_enough = table.having(role, "result") or (has_size and table.having(*OUTCOMES))
        table.recast(f"maybe {role}", "unknown" if has_enough else role)
    for role in ("failed", "survived"):
        table.recast(f"{role} share", "derived" if table.having(*OUTCOMES) else role)
    if not table.having(*OUTCOMES) and not table.having("end"):
        for column in table.having("unknown"):
            if "new failures" in column.name.says:
                column.role = "failed"
    if has_size or len(table.having("failed", "survived")) > 1:
        table.recast("frequency", "unknown")


def _check_rivals(table: Table) -> None:
    """Stop where two columns have a role that only one can have."""
    options = table.options
    for role in SINGLE_ROLES:
        rivals = [f"{x.header!r} (column {x.place + 1})" for x in table.having(role)]
        if len(rivals) > 1:
            called = options.option_for(role)
            option = "tested" if role == "frequency" else called
            raise Unclear(
                f"{' and '.join(rivals)} could each be {called}: choose with --{option}. "
                f"{table.shown()}"
            )
        if rivals and isinstance(getattr(options, role, None), int | float):
            raise ValueError(
                f"--{role} is a number, but {rivals[0]} also gives that: drop one, with --ignore "
                "for the column"
            )
    if table.having("result") and table.having("failed", "survived"):
        rivals = [repr(column.header) for column in table.having(*OUTCOMES)]
        flags = dict.fromkeys(f"--{options.option_for(role)}" for role in ("result", "failed"))
        raise Unclear(
            f"{' and '.join(rivals)} could each give the outcome: choose with "
            f"{' or '.join(flags)}, or use --ignore. {table.shown()}"
        )


def settle_by_values(table: Table) -> None:
    """Settle the roles that say which rows are data."""
    _settle_ends(table)
    _settle_time(table)
    _settle_lone_end(table)
    _settle_lone_start(table)
    _settle_outcome(table)
    if table.options.stress is not None:
        table.recast("stress", "unasked")
    _check_rivals(table)


def settle_the_rest(table: Table) -> None:
    """Settle the roles of the columns whose names gave none, from the rows of data alone."""
    options = table.options
    may_be_followed = options.readouts or table.having("start")
    for column in table.having("unknown"):
        says = column.name.says
        if not column.has_numbers:
            column.role = "text"
        elif may_be_followed and "withdrawn" in says:
            column.role = "withdrawn"
        elif (options.readouts and "identity" in says) or holds_dates(column):
            column.role = "label"
        elif options.readouts and says >= {"cumulative", "outcome"}:
            column.role = "derived"
        elif options.stress is not None:
            column.role = "unasked"

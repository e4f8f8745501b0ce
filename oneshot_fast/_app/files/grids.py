"""A grid of failures, by stress and time, made into a listing with a row for each entry."""

import re
from dataclasses import replace

import numpy as np

from oneshot_fast._app.files import body, words
from oneshot_fast._app.files.cells import Holds, Value, describe_cell
from oneshot_fast._app.files.columns import MADE, RECORD, Column, filled_with
from oneshot_fast._app.files.names import Name, describe_name, is_measure, names_a_time, usual_role
from oneshot_fast._app.files.options import Unclear
from oneshot_fast._app.files.table import Table
from oneshot_fast._library.data.quantities import temperature_unit
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.text import rows_called

LABELLED = re.compile(r"([^=]*=|[^\W\d]+[ _:]*(?=[-+\d]))\s*(.*)")  # as in t1 = 10, or time 10
LEAST_KELVIN = 200  # below it, a K after a number may be for thousands


def _head(value: Value) -> Value:
    """Return a header without any label before its number."""
    found = LABELLED.fullmatch(value.text)
    return describe_cell(found[2]) if found else value


def grid_places(header: list[Value], has_read_outs: bool) -> list[int]:
    """Return the places of the headers that are numbers, if this row could head a grid."""
    places = [j for j, value in enumerate(header) if _head(value).holds & Holds.NUMBER.value]
    if not places or places[0] == 0:
        return []
    prefix = re.match(r"[^\W\d]{2,}", header[places[0]].text)
    if prefix:
        label, before = describe_name(prefix[0]), usual_role(header[places[0] - 1].text)
        if label.role == "label":  # rep1, rep2
            return []
        if "outcome" in label.says and before.endswith("tested") and not has_read_outs:
            return []  # n, dead24, dead48 are outcomes to choose from
    beside = ("label", "tested") if has_read_outs else ("label",)
    for j in set(range(places[0], len(header))).difference(places):
        if not (header[j].holds & Holds.TOTAL or usual_role(header[j].text).endswith(beside)):
            return []
    return places


def _has_times_down(table: Table, corner: Column, heads: Column) -> bool:
    """Return whether the times are in the rows, and the stresses in the header.

    A corner that is named as a time may name either, so then a unit or an option must say.
    """
    is_across = table.options.layout == "grid"
    if corner.role == "time" and corner.is_chosen and not is_across:
        return True
    if heads.name.text == "T" and not (heads.unit or is_across) and corner.name.role == "time":
        text = f"{corner.header!r} is taken as the time, and T as a stress"
        table.notes.add("other reading", f"{text}. If T is the time, give --layout grid")
        return True
    if heads.has_time_unit or heads.name.role.endswith("time"):
        return False
    if corner.name.role == "stress" or corner.is_chosen:
        return False
    is_time = corner.name.role.endswith("time") or "duration" in corner.name.says
    may_be_thousands = heads.unit in ("k", "K") and heads.amounts.min() < LEAST_KELVIN
    are_stresses = heads.name.role == "stress" or (is_measure(heads.unit) and not may_be_thousands)
    if "°" in heads.unit or ((is_time or corner.has_time_unit) and are_stresses):
        return True
    if is_across or corner.place + 1 != heads.place:
        return False
    if corner.name.role != "time":
        names_no_stress = corner.name.role == "maybe time" or corner.is_unnamed
        return names_no_stress and corner.has_time_unit and not heads.unit
    if corner.unit:
        return corner.has_time_unit
    raise Unclear(
        f"row {table.header_row}, column {corner.header!r}: times may run down or across. Give "
        f"--time {quote(corner.reference)} if that column holds them, or --layout grid if the "
        "header does"
    )


def _size_column(table: Table, first_entry: int) -> Column | None:
    """Return the column that says how many devices each row has, if there is one."""
    if table.options.tested is not None:
        return next((column for column in table.having("tested") if column.is_chosen), None)
    found = None
    for column in table.having("tested", "maybe tested"):
        is_total = describe_cell(column.header).holds & Holds.TOTAL
        if column.place < first_entry or (not is_total and not found):
            found = column
    return found


def _stresses(table: Table, leading: list[Column], has_groups: bool) -> list[Column]:
    """Return the factors, and then the stresses, among the columns before the entries.

    Where each row is a group of devices, there may be labels alone.
    """
    factors = [column for column in leading if column.role == "factor"]
    if table.options.stress is not None:
        asked = map(table.called, table.options.stress)
        return factors + [column for column in asked if column.role == "stress"]
    free = [column for column in leading if not column.is_chosen]
    if has_groups:
        found = [
            x for x in free if x.role == "stress" or (x.has_numbers and x.name.role != "label")
        ]
    else:
        found = [x for x in free if x.role != "label" or (x.has_numbers and x is free[-1])]
    for column in found:
        if column.role != "stress" and column is not found[0]:  # it may have been a time
            raise Unclear(
                f"row {table.header_row}, column {column.place + 1}: {column.header!r} is neither "
                "a time nor a usual stress. Correct it, or name the stresses with --stress"
            )
        taken = f"{column.header!r} is taken as a stress"
        if column.name.role == "label":
            table.notes.add("other reading", f"{taken}. If it is a label, give --ignore")
        elif has_groups and column.role != "stress":
            table.notes.add("assumed", f"{taken}: it holds numbers", is_guess=True)
    return factors + found


def _heads(table: Table, header: list[Value], places: list[int]) -> Column:
    """Return the numbers over the entries as a column, named by any label before the first."""
    labelled = LABELLED.fullmatch(header[places[0]].text)
    label = labelled[1].strip(" _:=") if labelled else "stress"
    name = describe_name(label) if labelled else replace(describe_name(label), role="unknown")
    codes = np.arange(len(places), dtype=np.intc)
    return Column(
        "time", name, "time", places[0], codes=codes,
        distinct=np.array([tuple(_head(header[j])) for j in places], RECORD),
        row_numbers=np.full_like(codes, table.header_row),
    )  # fmt: skip


def _stacked(entries: list[Column], titles: list[Name], is_down: bool) -> Column:
    """Return the columns of entries end to end, under a name that says what the titles do."""
    offsets = np.cumsum([0, *(len(column.distinct) for column in entries)])
    codes = [column.codes + offset for column, offset in zip(entries, offsets, strict=False)]
    headers = np.array([column.header for column in entries], dtype=object)
    role = "survived" if words.SURVIVAL_WORDS.intersection(entries[0].name.stems) else "failed"
    says = frozenset().union(*(title.says for title in titles))
    scales = () if is_down else entries[0].name.scales  # a humidity of 85% makes no shares
    name = replace(entries[0].name, role=role, says=says, scales=scales)
    return Column(
        titles[0].text if titles else role, name, role,
        distinct=np.concatenate([column.distinct for column in entries]),
        codes=np.concatenate(codes).astype(np.intc), headers=np.repeat(headers, len(codes[0])),
        row_numbers=np.tile(entries[0].row_numbers, len(entries)),
    )  # fmt: skip


def _settle_roles(table: Table, heads: Column, size: Column | None) -> bool:
    """Give roles to the header and the columns beside the entries, and put the stresses first.

    Return whether the times run down the rows.
    """
    for j, column in enumerate(table.columns[: heads.place]):
        if column.role != "factor" and column.name.role != "label":
            table.columns[j] = column if column is size else column.rewritten(LABELLED, r"\2")
    others = [x for x in table.columns if x.role != "entries" and not x.is_blank]
    leading = [column for column in others if column.place < heads.place and column is not size]
    # The corner is the last of those, or else the one that --time names.
    leading.sort(key=lambda column: column.role == "time" and column.is_chosen)
    is_down = bool(leading) and _has_times_down(table, leading[-1], heads)
    time = leading.pop() if is_down else None
    stresses = _stresses(table, leading, bool(table.options.readouts or size or is_down))
    for column in others:
        if column in stresses:
            column.role = "factor" if column.role == "factor" else "stress"
        elif column is size or column is time:
            column.role = "tested" if column is size else "time"
        elif table.options.readouts and "lot" in column.name.says:
            column.role = "label"
        else:
            column.role = "beside the grid"
    table.columns = stresses + [column for column in others if column not in stresses]
    return is_down


def _keep_entries(table: Table) -> None:
    """Leave out the entries that have no value, where that is allowed, or refuse them."""
    options, entries = table.options, table.having("failed", "survived")[0]
    assert entries.headers is not None
    is_missing = entries.holds(Holds.MISSING)
    if is_missing.all():
        raise ValueError(body.NO_ROWS)
    if is_missing.any() and not (options.readouts or options.skip_missing):
        count, rows = is_missing.sum(), table.rows_called(is_missing)
        entries.refuse(
            is_missing,
            f"is missing. Fill it, or give --skip-missing, which leaves out {count} of "
            f"{len(is_missing)} entries ({rows})",
        )
    for header in dict.fromkeys(entries.headers[is_missing]):
        rows = entries.row_numbers[is_missing & (entries.headers == header)].tolist()
        text = f"no value at {header} in {rows_called(rows)}, so that time is left out there"
        table.notes.add("rows left out", text, is_guess=not options.skip_missing)
    if options.readouts:
        table.columns = [column.keep(~is_missing) for column in table.columns]


def make_listing(table: Table, header: list[Value], title: list[Value]) -> None:
    """Make a table's grid a listing. `title` is the row above its header."""
    options, places = table.options, grid_places(header, bool(table.options.readouts))
    for j in places:
        table.columns[j].role = "entries"
    key = table.columns[places[0] - 1].rewritten(LABELLED, r"\2")
    body.keep_data(table, body.data_rows(table, [key], table.having("entries"), set()))
    entries, heads = table.having("entries"), _heads(table, header, places)
    size = _size_column(table, places[0])
    has_ratios = any(Holds.RATIO in column.kinds for column in entries)
    if not (has_ratios or size or options.tested):
        raise Unclear(
            f"row {table.header_row}: this looks like a stress-by-time grid of failures, which "
            "needs the number of devices in each cell: give --tested"
        )
    filled = [column for column in table.columns if not column.is_blank]
    table.notes.columns = dict.fromkeys((column.header for column in filled), "failed")
    is_down = _settle_roles(table, heads, size)
    counts = "failed/tested" if has_ratios else "failures"
    if not has_ratios:
        counts += f" out of {size.header!r}" if size else f" out of {options.tested}"
    where = "stresses" if is_down else "times"
    table.notes.add("layout", f"a grid of {counts}, with the {where} in row {table.header_row}")

    titles = [describe_name(value.text) for value in (*title, *header[places[0] - 1 :])]
    if is_down:
        label = "Temperature" if temperature_unit(heads.unit) else heads.name.text
        name = describe_name(f"{label} ({heads.unit})" if heads.unit else label)
        heads = replace(heads, header=name.text, name=name, role="stress", place=MADE)
    else:
        says = frozenset().union(*(title.says for title in titles)) & {"read-out"}
        # A label, or a title over them, can say that plain numbers are times.
        over = [heads.name, *titles[places[0] : len(title)]]
        if any(names_a_time(name.text) for name in over):
            says |= {"duration"}
        heads = replace(heads, name=replace(describe_name("time"), says=says), place=MADE)
    corner = describe_name(key.header)
    counted = [x for x in titles if "outcome" in x.says or (x == corner and "cumulative" in x.says)]

    # Each group's entries stand together: a row of the grid, or a column if the times run down.
    stacked = np.arange(len(places) * len(entries[0].codes)).reshape(len(places), -1)
    order = stacked.ravel() if is_down else stacked.T.ravel()
    across, down = np.divmod(order, len(entries[0].codes))
    table.columns = [column.keep(down) for column in table.columns]
    table.columns += [heads.keep(across), _stacked(entries, counted, is_down).keep(order)]
    lines = across if is_down else down
    line = Column("line", describe_name("line"), "line", is_group=options.group is None)
    numbers = table.columns[-1].row_numbers
    table.columns.append(
        filled_with(line, list(map(float, range(lines.max() + 1))), lines, numbers)
    )
    table.is_grid = True
    _keep_entries(table)

"""Where the table begins: which sheet or delimiter, and which row is its header."""

import math
from collections import Counter
from itertools import islice
from typing import NamedTuple

from oneshot_fast._app.files import roles
from oneshot_fast._app.files.cells import Cell, Holds, Value, describe_cell
from oneshot_fast._app.files.grids import grid_places
from oneshot_fast._app.files.names import usual_role
from oneshot_fast._app.files.options import Empty, Options
from oneshot_fast._app.files.sheets import MAX_COLUMNS, Sheet
from oneshot_fast._app.files.table import OUTCOMES, matches, place_of

HEADER_WITHIN = 100  # rows
WEAK, GRID, PARTIAL, COMPLETE = range(4)  # how much a row's names look like a header's
LOOSE, HEADLESS, HEADS = range(3)  # and how it stands to the rows of numbers


class Line(NamedTuple):
    """One of a sheet's first rows, described."""

    number: int
    cells: list[Cell]
    values: list[Value]
    filled: int  # how many cells are not blank
    numeric: list[int]  # the places of its numbers


class Header(NamedTuple):
    """A row that may be the header. If the table has none, it is one of blanks above it."""

    rank: tuple[int, int, int]  # the greatest is chosen
    line: Line
    sheet: Sheet


def _line(number: int, cells: list[Cell]) -> Line:
    """Describe a row, or refuse one that is too wide."""
    while len(cells) > MAX_COLUMNS and not describe_cell(cells[-1]).text:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        raise ValueError(f"row {number} has more columns than the limit of {MAX_COLUMNS}")
    described = {cell: describe_cell(cell) for cell in set(cells)}
    values = [described[cell] for cell in cells]
    numeric = [j for j, value in enumerate(values) if value.holds & Holds.NUMBER.value]
    return Line(number, cells, values, sum(bool(value.text) for value in values), numeric)


def _likeness(line: Line, options: Options, has_places: bool) -> tuple[int, int]:
    """Return how much a row looks like a header, and how many roles it would supply.

    Any wide row has the places that options ask for, so those count only with `has_places`.
    """
    texts = [value.text for value in line.values]
    names = {value.text for value in line.values if math.isnan(value.with_point) or value.unit}
    found = {roles.role_by_name(name, options) for name in names} - {"maybe tested"}
    for role, name in roles.asked_for(options):
        if (has_places or name in texts or place_of(name) is None) and matches(texts, name):
            found.add(role)
    found = {role.removeprefix("maybe ").removesuffix(" share") for role in found}
    if {"start", "end"} <= found:
        found |= {"time", "result"}
    if isinstance(options.time, float) and found.intersection(OUTCOMES):
        found.add("time")
    found &= set() if options.layout == "grid" else {"time", "tested", "stress", *OUTCOMES}
    if "time" in found and found.intersection(OUTCOMES):
        return COMPLETE, len(found)

    may_be_grid = options.layout in ("auto", "grid") and not isinstance(options.time, float)
    heads = grid_places(line.values, bool(options.readouts)) if may_be_grid else []
    are_two_ends = sorted(texts[j].casefold() for j in heads) in (["t0", "t1"], ["t1", "t2"])
    if are_two_ends and options.layout == "auto" and (options.tested is None or options.readouts):
        heads = []
    is_beside_heads = len(heads) > 1 and found == {"stress", "tested"}
    if len(found) > 1 and not is_beside_heads:
        return PARTIAL, len(found)
    if len(heads) > 1 or (heads and isinstance(options.tested, int)):
        return GRID, min(len(heads), 2)
    return WEAK, len(found) + (line.filled > 1)


def _is_under_names(line: Line, names: list[str], options: Options) -> bool:
    """Return whether a row that could head a grid is rather data, under a name for each cell."""
    heads = grid_places(line.values, True)
    above = {names[j] for j in heads if j < len(names) and names[j]}
    if len(above) < len(heads):
        return False
    corner, over_corner = line.values[heads[0] - 1].text, names[heads[0] - 1]
    if not corner:  # it may be an open start, before an end and a count
        is_named = any(names[: heads[0]]) and usual_role(over_corner) != "stress"
        return is_named and len(heads) == 2 and options.tested is None
    return usual_role(corner) != "stress" or usual_role(over_corner) == "label"  # lot A


def _is_data(line: Line, below: Line, options: Options) -> bool:
    """Return whether a row is data. A header has some name over a number that is needed."""
    if not line.numeric:
        return False
    for own, under in zip(line.values, below.values, strict=False):
        if own.holds & Holds.NUMBER.value:
            continue
        if {usual_role(own.text), usual_role(under.text)} <= set(OUTCOMES):  # pass over fail
            return True
    counted = {"tested", "survived", "stress"}
    counted |= set() if options.since else {"time"}
    counted |= set() if options.is_sensitivity else {"failed"}
    asked = [place_of(name) for role, name in roles.asked_for(options) if role in counted]
    places = [j for j in asked if j is not None and j < len(line.values)]
    if len(places) < 2:
        places = [j for j in below.numeric if j < len(line.values)]
    return all(line.values[j].holds & (Holds.NUMBER | Holds.MISSING) for j in places)


def _by_shape(lines: list[Line], sheet: Sheet, options: Options) -> list[Header]:
    """Return the row that is about as wide as the numbers under it, whatever its names."""
    numeric = [line for line in lines if line.numeric]
    if not numeric:
        return []
    usual = Counter(line.filled for line in reversed(numeric)).most_common(1)[0][0]
    first, *rest = [line for line in numeric if line.filled >= usual]
    above = [line for line in lines if line.number <= first.number]
    wide = [line for line in above if usual / 2 < line.filled and usual <= len(line.cells)]
    if sheet.delimiter == " " and not options.delimiter:  # a title so split looks like anything
        wide = [line for line in wide if line.filled == usual > 1]
    if not wide:
        return []
    named = [line for line in wide if not _is_data(line, rest[0] if rest else first, options)]
    if named:
        header = max(named, key=lambda line: (*_likeness(line, options, True), line.filled))
    else:
        titles = [x.number for x in above if x.number < wide[0].number and not x.numeric]
        width = max(len(line.cells) for line in [first, *rest])
        header = _line(max(titles, default=lines[0].number - 1), [""] * width)
    stance = HEADS if named else HEADLESS
    kind, count = _likeness(header, options, True)
    return [Header(_rank(kind, count, LOOSE if usual == 1 else stance), header, sheet)]


def _rank(kind: int, count: int, stance: int) -> tuple[int, int, int]:
    """Rank a row. One familiar word in a title says less than standing over the numbers does."""
    return (kind, stance, count) if kind == WEAK else (kind, count, stance)


def _candidates(sheet: Sheet, options: Options) -> list[Header]:
    """Return the rows of one sheet that may be its header."""
    lines = [_line(*row) for row in islice(sheet.rows(sheet.marks), HEADER_WITHIN + 1)]
    is_by_spaces = sheet.delimiter == " " and not options.delimiter
    is_split = any(len(line.cells) > 1 and line.numeric for line in lines[1:])
    found, names = list[Header](), list[str]()
    for line, below in zip(lines[:HEADER_WITHIN], [*lines[1:], *lines[-1:]], strict=False):
        kind, count = _likeness(line, options, False)
        if not line.filled or (kind != GRID and _is_data(line, below, options)):
            continue
        if kind == GRID and options.layout != "grid" and _is_under_names(line, names, options):
            continue
        if len(line.cells) >= len(names) and all(line.values[j].unit for j in line.numeric):
            names = [value.text + value.unit for value in line.values]  # 168 h is a name too
        if not is_by_spaces or (kind == COMPLETE and is_split):
            found.append(Header(_rank(kind, count, LOOSE), line, sheet))
    if any(header.rank[0] == COMPLETE for header in found):
        return found
    return found + _by_shape(lines, sheet, options)


def find_header(sheets: list[Sheet], options: Options) -> Header:
    """Return the row that is most like a header, in any of the sheets."""
    found: list[Header] = []
    errors = []
    for sheet in sheets:
        if sheet.delimiter == " " and any(each.rank[:2] >= (WEAK, HEADS) for each in found):
            continue
        try:
            candidates = _candidates(sheet, options)
        except ValueError as error:  # perhaps only under the wrong delimiter
            errors.append(error)
            continue
        if candidates:
            found.append(max(candidates, key=lambda each: each.rank))
    best = max(found, key=lambda each: each.rank, default=None)
    if errors and (best is None or best.rank[0] < COMPLETE or best.sheet.name):
        raise errors[0]
    if best is None:
        cells = (cell for sheet in sheets for _, row in sheet.rows(sheet.marks) for cell in row)
        is_used = any(describe_cell(cell).text for cell in cells)
        error_type = ValueError if is_used or not sheets else Empty
        raise error_type("no header row was found, such as stress,time,tested,failed")
    rivals = [
        repr(each.sheet.name)
        for each in found
        if each.sheet.name and (each.rank[0] == best.rank[0] > WEAK or each.rank == best.rank)
    ]
    if len(rivals) > 1:
        raise ValueError(f"sheets {', '.join(rivals)} each hold data: give --sheet")
    if options.layout == "grid" and best.rank[0] != GRID:
        raise ValueError("no row of times was found to head the grid")
    return best

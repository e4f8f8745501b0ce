"""What a workbook's number format makes of a number: ECMA-376, Part 1, section 18.8.31.

A format may give a unit, a percentage, a date or a duration. Its rounding changes nothing.
"""

import operator
import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from oneshot_fast._app.files.cells import Cell, Shown
from oneshot_fast._library.support.extras import require

EPOCH = datetime(1899, 12, 30)  # day 0, as seen from after the leap day that 1900 never had
# The built-in dates of East Asian and Thai editions. A workbook has only their numbers.
LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}

# Quoted text; an escape, a space as wide as a letter, or a fill; brackets; and single letters.
TOKEN = re.compile(r'(?is)"[^"]*"?|[\\_*].|\[[^\]]*\]|general|e[+-]|/\d+|.')
DIGIT = re.compile(r"(?i)[0#?@]|general|e[+-]|/\d+")
CONDITION = re.compile(r"\[\s*(<>|[<>]=?|=)\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*\]")
COMPARE = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip
# A duration in one unit looks like any number. One like a clock is read in hours.
PER_DAY = {"h": (24, "h"), "m": (1440, "min"), "s": (86400, "s")}
IN_ONE_UNIT = re.compile(r"\[([hms])+\][^hms]*")
LIKE_A_CLOCK = re.compile(r".*\[(h+|m+|s+)\].*|[^ydhms]*m+[^ydhms]*s[^ydhm]*")


class Section(NamedTuple):
    """One part of a format, for the numbers that meet its condition."""

    kind: str  # "number", "thousands", "duration", "date", or "words" if it shows no number
    scale: float = 1
    unit: str = ""
    condition: tuple[str, float] | None = None


def _printed(tokens: list[str]) -> str:
    """Return what these tokens print, without the brackets, signs and currencies around a unit."""
    literals = [token.strip('"').removeprefix("\\") for token in tokens if token[0] not in "_*["]
    text = " ".join("".join(literals).split())
    return re.sub(r"^[^\w%‰°˚℃℉]+|[^\w%‰°˚℃℉]+$", "", text)


def _section(tokens: list[str]) -> Section:
    """Return what the tokens of one section show."""
    library = require("openpyxl.styles.numbers", "files", "reading an Excel workbook")
    if library.is_date_format("".join(tokens)):
        codes = "".join(x for x in tokens if re.fullmatch(r"(?i)[a-z:]|\[[hms]+\]", x)).lower()
        in_one_unit = IN_ONE_UNIT.fullmatch(codes)
        if in_one_unit:
            return Section("number", *PER_DAY[in_one_unit[1]])
        return Section("duration" if LIKE_A_CLOCK.fullmatch(codes) else "date")
    digits = [j for j, token in enumerate(tokens) if DIGIT.fullmatch(token)]
    if not digits:
        return Section("words")
    before, after = tokens[: digits[0]], tokens[digits[-1] + 1 :]
    if after[:1] == [","] or after[:2] == [".", ","]:
        return Section("thousands")
    percents = tokens.count("%")
    if percents:
        return Section("number", 100**percents, "%" * percents)
    prefix = re.search(r"[%℃℉]$|[°˚] ?[CFK]$", _printed(before))
    return Section("number", 1, _printed(after) or (prefix[0] if prefix else ""))


@lru_cache(maxsize=1024)
def sections_of(code: str) -> tuple[Section, ...]:
    """Return the sections of a format that are for numbers."""
    parts: list[list[str]] = [[]]
    for token in TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    sections: list[Section] = []
    for tokens in parts[:3]:  # a fourth is for text
        if "@" in tokens and sections:  # and so is a last with @
            continue
        test = next(filter(None, map(CONDITION.fullmatch, tokens)), None)
        condition = (test[1], float(test[2])) if test else None
        sections.append(_section(tokens)._replace(condition=condition))
    return tuple(sections)


def section_for(value: float, code: str) -> Section:
    """Return the section of a format that shows this number.

    Without conditions, the first is for positive numbers and the second for negative ones. A 0,
    and a number that is shown as a word or a dash, have the unit of the rest.
    """
    sections, usual = sections_of(code), [(">", 0.0), ("<", 0.0)]
    for place, chosen in enumerate(sections):
        test = chosen.condition or (usual[place] if place < len(sections) - 1 else None)
        if test is None or COMPARE[test[0]](value or 1e-300, test[1]):
            break
    return next((x for x in (chosen, *sections) if x.kind != "words"), Section("number"))


def as_shown(value: float, section: Section, epoch: datetime) -> Cell:
    """Return a number as a section shows it. A date, or a time of day, is its ISO text."""
    if section.kind == "date":
        try:
            moment = epoch + timedelta(milliseconds=round(value * 86_400_000))
        except OverflowError:
            return "#####"
        return str(moment.time() if 0 <= value < 1 else moment)
    if section.kind == "duration":
        return Shown(float(f"{round(value * 86_400_000) / 3_600_000:.15g}"), "h", is_duration=True)
    if section.unit:
        return Shown(float(f"{value * section.scale:.15g}"), section.unit)
    return float(value)

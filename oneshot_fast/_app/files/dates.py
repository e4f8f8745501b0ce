"""Ages from two columns of dates."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from oneshot_fast._app.files.cells import CLOCK, Holds
from oneshot_fast._app.files.columns import Column
from oneshot_fast._app.files.table import Table
from oneshot_fast._library.support.arrays import Floats

FORMS = (
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y",
    "%b %d, %Y", "%B %d, %Y", "%b %d %Y",
)  # fmt: skip
# Each style is one way to write every date of a file.
STYLES = ((*FORMS, "%d/%m/%Y", "%d-%m-%Y"), (*FORMS, "%m/%d/%Y", "%m-%d-%Y"))
DAY_AND_CLOCK = re.compile(rf"(.{{8,}}?)(?:[ T]{CLOCK})?")
DAY, YEAR = 86_400, 365.25
FIRST_SERIAL, LAST_SERIAL = 20_000, 73_050  # a spreadsheet's numbers for the years 1954 to 2099


def holds_dates(column: Column) -> bool:
    """Return whether a column begins with a date. A serial number counts if its name says so."""
    first = column.codes[0]
    if FIRST_SERIAL <= column.amounts[first] <= LAST_SERIAL:
        return "date" in column.name.says
    return bool(column.distinct["holds"][first] & Holds.DATE.value)


def holds_years(column: Column) -> bool:
    """Return whether a column holds nothing but calendar years."""
    return column.is_whole and bool(((column.amounts >= 1900) & (column.amounts < 2100)).all())


def seconds_in(column: Column, style: tuple[str, ...], epoch: datetime) -> Floats:
    """Return each row's date in seconds from the epoch, or NaN where it has none in this style."""
    is_serial = (column.amounts >= FIRST_SERIAL) & (column.amounts < LAST_SERIAL + 1)
    seconds = np.where(is_serial, np.round(column.amounts * DAY, 3), np.nan)
    for code in np.flatnonzero(~is_serial):
        found = DAY_AND_CLOCK.fullmatch(column.distinct["text"][code])
        if found is None:
            continue
        hours, minutes, rest = (float(x.replace(",", ".")) for x in found.groups("0")[1:])
        for form in style:
            with suppress(ValueError):
                day = datetime.strptime(found[1], form)
                seconds[code] = (day - epoch).total_seconds() + (3600 * hours + 60 * minutes + rest)
                break
    return np.asarray(seconds[column.codes])


def years_between(table: Table, since: Column, until: Column) -> Floats:
    """Return each row's age, or refuse dates that are none or could be read in two ways."""
    if holds_years(since) and holds_years(until):
        readings = [until.values - since.values]
    else:
        epoch = table.sheet.epoch
        pairs = [
            [seconds_in(column, style, epoch) for column in (since, until)] for style in STYLES
        ]
        pairs.sort(key=lambda pair: np.isnan(pair).sum())
        for column, seconds in zip((since, until), pairs[0], strict=True):
            if np.isnan(seconds).any():
                column.refuse(np.isnan(seconds), "is not a date, such as 2021-06-15")
            if (column.amounts < LAST_SERIAL + 1).any():
                text = f"numbers in {column.header!r} are taken as a spreadsheet's serial dates"
                table.notes.add("assumed", text, is_guess=True)
        # Accuracy: equal ages must stay equal, whenever they began.
        spans = [np.round(end - start, 5) for start, end in pairs]
        readings = [span / DAY / YEAR for span in spans if not np.isnan(span).any()]
    differs = readings[0] != readings[-1]
    if differs.any():
        problem = f"and {since.header!r} may have the day or the month first: write 2021-06-15"
        until.refuse(differs, problem)
    if (readings[0] < 0).any():
        until.refuse(readings[0] < 0, f"is before {since.header!r}")
    text = f"ages are in years of {YEAR} days, from {since.header!r} to {until.header!r}"
    table.notes.add("assumed", text)
    return readings[0]

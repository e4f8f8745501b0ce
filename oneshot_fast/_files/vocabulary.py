"""The usual names of columns, and the usual words for a device's result."""

import re
import unicodedata

from oneshot_fast._files.sources import Cell


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


TIME_UNITS = _words(
    "s, sec, secs, seconds, min, mins, minutes, h, hr, hrs, hour, hours, d, day, days, wk, week, "
    "weeks, mo, month, months, y, yr, yrs, year, years, cycles"
)
TEMPERATURE_UNITS = _words("c, k, f, degc, deg c, celsius, kelvin")
# Dropped from a header before it is looked up: "Number of units failed" is "failed".
FILLERS = _words(
    "number, no, num, nr, n, of, count, qty, units, devices, items, total, in, at, the"
)
ROLES = {
    "time": _words(
        "time, times, age, duration, inspection time, inspection, test time, time on test, "
        "test duration, exposure time, exposure, storage time, aging time, ageing time, "
        "elapsed time, time inspection, inspection age, zeit, temps, tiempo, hours, hrs, days, "
        "weeks, months, years, cycles, minutes, seconds"
    ),
    "tested": _words("tested, trials, sample size, samples, on test, inspected, tests, exposed"),
    "failed": _words(
        "failed, failures, failure, fail, fails, is failed, defective, defects, dead, deaths, "
        "duds, events, event"
    ),
    "survived": _words(
        "survived, survivors, survivals, surviving, passed, pass, passes, successes, success, ok, "
        "alive, working"
    ),
    "result": _words(
        "result, results, status, outcome, state, pass fail, fail pass, passfail, p f, "
        "test result, go go, verdict"
    ),
    "stress": _words(
        "stress, stress level, temperature, temp, test temperature, voltage, volts, humidity, "
        "relative humidity, rh, pressure, load, dose, current, vibration, w"
    ),
    "label": _words(
        "id, serial, sn, s, unit, device, item, sample, specimen, lot, batch, index, row, cell, "
        "run, test, group, date, test date, timestamp, operator, unnamed 0, note, notes, comment, "
        "comments, remark, remarks, description"
    ),
}
# These mean "tested" only where no column says so outright.
MAYBE_TESTED = _words(
    "n, k, total, units, devices, count, qty, quantity, size, number, total units, total devices, "
    "number of units, number of devices, no of units, no of devices, n total, n units"
)
DERIVED = _words("fraction, proportion, percent, percentage, pct, rate, ratio, share, reliability")
OUTCOME_WORDS = ROLES["failed"] | ROLES["survived"]

FAILED_WORDS = _words("fail, failed, failure, f, ng, nok, not ok, no go, nogo, dud, bad, dead")
SURVIVED_WORDS = _words("pass, passed, p, ok, good, go, survived, success, s, alive, working")
YES_WORDS, NO_WORDS = _words("1, yes, y, true"), _words("0, no, n, false")
TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|all|overall)\b")


def key_of(cell: Cell) -> str:
    """Lower-case words, with no punctuation."""
    if isinstance(cell, float):
        return f"{cell:g}"
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).casefold()
    return " ".join(re.findall(r"[^\W_]+", text))


def role_of(header: Cell) -> str:
    """A key of ROLES, "maybe tested", "derived" or "unknown"."""
    text = str(header)
    bare = re.sub(r"[(\[].*?[)\]]", " ", text)
    name, unit = key_of(bare), key_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)))
    if name in MAYBE_TESTED:
        return "maybe tested"
    words = key_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", bare)).split()
    words = words if "".join(words) not in ("failed", "tested", "time", "stress") else [name]
    if len(words) > 1 and words[-1] in TIME_UNITS | TEMPERATURE_UNITS and name != "p f":
        *shorter, last = words
        if " ".join(shorter).removesuffix(" in") in ROLES["time"] | ROLES["stress"] | {"t"}:
            words, unit = shorter, last
    core = " ".join(word for word in words if word not in FILLERS)
    if core == "t":
        return "stress" if unit in TEMPERATURE_UNITS else "time"
    is_share = "%" in text or bool(DERIVED.intersection([*words, unit]))
    if is_share and (OUTCOME_WORDS.intersection(words) or core in DERIVED or not core):
        return "derived"
    if not core or words[-1] == "id":
        return "label"
    return next((role for role, names in ROLES.items() if core in names), "unknown")

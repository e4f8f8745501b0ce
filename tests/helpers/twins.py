"""Simulated tests, written down in each layout under familiar and unfamiliar names.

Each writer returns the file's text, the options that no reader could do without, and the data.
"""

from collections import Counter

import numpy as np

import oneshot_fast as osf

TIMES = ["Hours", "time", "Age (years)", "Cycles", "Days", "t", "Miles", "Soak", "Storage (weeks)"]
LIVES = ["Time to failure (h)", "Lifetime", "Cycles to failure", "TTF", "Failure time"]
WEIGHTS = ["Count", "Qty", "Weight", "n", "Freq", "Number", "Units", "wt", "Number of units", "Pcs"]
SIZES = ["Tested", "n", "Sample size", "Rounds", "Qty", "Specimens", "Menge", "Lot size"]
FAILURES = ["Failed", "Failures", "Dead", "Duds", "Leaking", "Cracked", "Versager", "Qty damaged"]
ENDS = [
    ("Start", "End"), ("Lower", "Upper"), ("left", "right"), ("From (h)", "To (h)"), ("L", "R"),
    ("t1", "t2"), ("Start time", "End time"), ("Last OK", "First failed"), ("von", "bis"),
]  # fmt: skip
OPEN = ["", "Inf", "-1", "Survived", "NA", "censored", "*", "Still working", "-999"]
# A name, and its marks for a failure and for a survivor.
CODES = [
    ("Censored", "0", "1"), ("Censored", "no", "yes"), ("Suspended", "FALSE", "TRUE"),
    ("Status", "F", "C"), ("State", "F", "S"), ("Result", "Failed", "Suspended"),
    ("Event", "1", "0"), ("status", "1", "0"), ("Failed", "1", "0"), ("Type", "exact", "right"),
    ("Code", "F", "C"), ("Outcome", "Failure", "Runout"), ("delta", "1", "0"), ("cens", "1", "0"),
]  # fmt: skip


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def as_text(rng, header, rows):
    """Return a table as CSV, with its columns in any order."""
    order = rng.permutation(len(header)) if rng.random() < 0.3 else range(len(header))
    return "\n".join(",".join(str(row[j]) for j in order) for row in [header, *rows])


def inspected(rng, size):
    """Return ages of inspection from 0, the failures between them, and the survivors."""
    ages = np.cumsum([0, *rng.integers(2, 9, rng.integers(4, 8))]) * pick(rng, [1, 12, 50])
    lives = rng.weibull(1.6, size) * ages[-1] * 0.9
    failed = np.histogram(lives, ages)[0]
    return ages.tolist(), failed.tolist(), size - int(failed.sum())


def as_intervals(ages, failed, survivors):
    return osf.Data.from_intervals(ages, [*ages[1:], np.inf], [*failed, survivors])


def exact_lives(rng):
    size, (name, failure, survivor) = rng.integers(15, 60), pick(rng, CODES)
    lives = np.ceil(rng.weibull(1.5, size) * pick(rng, [30, 900])).astype(int)
    limits = np.full(size, int(np.quantile(lives, 0.7)))
    if rng.random() < 0.5:
        limits = np.ceil(rng.uniform(0.1, 2.5, size) * np.median(lives)).astype(int)
    records = list(zip(np.minimum(lives, limits).tolist(), lives <= limits, strict=True))
    header = [pick(rng, TIMES + LIVES), name]
    rows = [[age, failure if has_failed else survivor] for age, has_failed in records]
    if rng.random() < 0.4:
        header.append(pick(rng, WEIGHTS))
        rows = [[*row, count] for row, count in sorted(Counter(map(tuple, rows)).items())]
    upper = np.where(lives <= limits, lives, np.inf)
    data = osf.Data.from_intervals(np.minimum(lives, limits), upper, 1)
    return as_text(rng, header, rows), {}, data


def intervals(rng):
    ages, failed, survivors = inspected(rng, 70)
    rows = list(zip(ages, [*ages[1:], pick(rng, OPEN)], [*failed, survivors], strict=True))
    header = [*pick(rng, ENDS), pick(rng, [*WEIGHTS, "Sprouts"])]
    return as_text(rng, header, rows), {}, as_intervals(ages, failed, survivors)


def typed_intervals(rng):
    ages, failed, survivors = inspected(rng, 70)
    left, inside, right = pick(rng, ["LIR", ("left", "interval", "right"), ("LC", "IC", "RC")])
    rows = [[*pair, inside, n] for *pair, n in zip(ages, ages[1:], failed, strict=False)]
    first, last = ages[1], ages[-1]
    rows[0][:3] = *pick(rng, [(first, first), (first, ""), ("", first), (0, first)]), left
    rows.append([*pick(rng, [(last, last), (last, ""), ("", last)]), right, survivors])
    kind = pick(rng, ["Type", "Censoring", "Cens. type", "Status", "Kind"])
    header = [*pick(rng, ENDS), kind, pick(rng, WEIGHTS)]
    return as_text(rng, header, rows), {}, as_intervals(ages, failed, survivors)


def last_inspections(rng):
    ages, failed, survivors = inspected(rng, 70)
    failure, survivor = pick(rng, ["FS", "FC", ("Failed", "Survived"), ("Failed", "Suspended")])
    rows = [[end, failure, n, start] for start, end, n in zip(ages, ages[1:], failed, strict=False)]
    rows.append([ages[-1], survivor, survivors, pick(rng, ["", ages[-1]])])
    start = pick(rng, ["Last inspection", "Previous check", "Last inspected", "Last seen", "Prior"])
    header = [pick(rng, [*TIMES, "State end time"]), "State", pick(rng, WEIGHTS), start]
    return as_text(rng, header, rows), {}, as_intervals(ages, failed, survivors)


def gaps(rng):
    ages, failed, survivors = inspected(rng, 90)
    for gap in range(1, len(failed) - 1, 2):
        survivors, failed[gap] = survivors + failed[gap], 0
    at_risk = 90 - np.cumsum([0, *failed])
    rows = [row for row in zip(ages, ages[1:], failed, at_risk, strict=False) if row[2]]
    data = osf.Data.from_intervals(
        [row[0] for row in rows] + [rows[-1][1]], [row[1] for row in rows] + [np.inf],
        [row[2] for row in rows] + [survivors],
    )  # fmt: skip
    header = [*pick(rng, ENDS), pick(rng, FAILURES), pick(rng, ["At risk", "On test", *SIZES])]
    if rng.random() < 0.5:
        return as_text(rng, header, rows), {}, data
    return as_text(rng, header[:3], rows), {"tested": 90, "readouts": "new"}, data


def replicates(rng):
    ages, _, _ = inspected(rng, 1)
    counts = [np.histogram(rng.weibull(2, 30) * ages[-2], [*ages, np.inf])[0] for _ in range(3)]
    rows = [
        [tray, *row]
        for tray, own in zip(pick(rng, ["123", "ABC"]), counts, strict=True)
        for row in zip(ages, [*ages[1:], "Inf"], own, strict=True)
    ]
    label = pick(rng, ["Tray", "Dish", "Rep"])
    header = [label, *pick(rng, ENDS), pick(rng, [*WEIGHTS, "Sprouts", "Emerged"])]
    total = np.sum(counts, axis=0)
    return (
        as_text(rng, header, rows),
        {"ignore": [label]},
        as_intervals(ages, total[:-1], total[-1]),
    )


def one_shot(rng):
    """Return the ages, sizes and failures of devices that were each inspected once."""
    ages = np.cumsum(rng.integers(1, 6, rng.integers(4, 7))) * pick(rng, [1, 100])
    sizes = rng.integers(25, 60, len(ages))
    return osf.Data(time=ages, tested=sizes, failed=rng.binomial(sizes, ages / ages[-1] * 0.6))


def counts(rng):
    data = one_shot(rng)
    header = [pick(rng, TIMES), pick(rng, SIZES), pick(rng, FAILURES)]
    return as_text(rng, header, zip(data.time, data.tested, data.failed, strict=True)), {}, data


def weighted_flags(rng):
    data, rows = one_shot(rng), []
    for age, tested, failed in zip(data.time, data.tested, data.failed, strict=True):
        rows += [[age, 1, failed], [age, 0, tested - failed]]
    header = [pick(rng, TIMES), pick(rng, [*FAILURES, "Status"]), pick(rng, WEIGHTS)]
    return as_text(rng, header, [row for row in rows if row[2]]), {}, data


def grid(rng):
    ages, heats = [100, 250, 500, 1000][: rng.integers(3, 5)], [85, 105, 125]
    failed = rng.binomial(20, 1 - np.exp(-np.outer(ages, [1, 2, 5]) / 4000))
    stress, time = np.meshgrid(heats, ages)
    data = osf.Data(time=time.ravel(), tested=20, failed=failed.ravel(), stress=stress.ravel())
    form = pick(rng, ["{} °C", "{}C", "T = {}", "Temp {}", "{}", "{} V", "{}%"])
    lines = [[pick(rng, [*TIMES[:5], "Time (h)"]), *map(form.format, heats)]]
    lines += [[age, *row] for age, row in zip(ages, failed, strict=True)]
    return "\n".join(",".join(map(str, line)) for line in lines), {"tested": 20}, data


WRITERS = (
    exact_lives, intervals, typed_intervals, last_inspections, gaps, replicates, counts,
    weighted_flags, grid,
)  # fmt: skip

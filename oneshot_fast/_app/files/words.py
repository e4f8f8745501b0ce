"""The words that the reader knows, in names and in results. Phrases are in lower case."""

import re


def words_in(text: str) -> frozenset[str]:
    """Return the words or phrases of a list that commas separate."""
    return frozenset(word.strip() for word in text.split(","))


# Units

TIME_UNITS = words_in(
    "s, sec, secs, seconds, min, mins, minutes, h, hr, hrs, hour, hours, d, day, days, wk, week, "
    "weeks, mo, month, months, y, yr, yrs, year, years, cycles"
)
UNITS = TIME_UNITS | words_in("c, k, f, degc, celsius, kelvin")
PLURALS = {
    form: f"{word}s"
    for word in ("second", "minute", "hour", "day", "week", "month", "year", "cycle")
    for form in (word, f"{word}s")
}
SYMBOLS = words_in(  # that look like words
    "ppm, ppb, dppm, fit, psi, ksi, bar, atm, rpm, mol, mil, deg, rad, lbs, lbf, inch"
)
SCALES = words_in("log, ln, log10, sqrt, hundred, hundreds, thousand, thousands, million, millions")

# Roles

# These are dropped from a name before it is looked up: "Number of units failed" is "failed".
FILLERS = words_in(
    "number, no, num, nr, n, of, count, qty, units, devices, items, total, in, at, the"
)
# A role that begins with "maybe" is taken only where no plainer name supplies it.
ROLES = {
    "time": words_in(
        "time, times, age, duration, inspection time, inspection, test time, time on test, "
        "test duration, exposure time, exposure, storage time, aging time, ageing time, "
        "elapsed time, time inspection, inspection age, zeit, temps, tiempo, hours, hrs, days, "
        "weeks, months, years, cycles, minutes, seconds"
    ),
    "maybe time": words_in(
        "hour, hr, h, day, week, month, year, yr, yrs, minute, mins, cycle, period, storage "
        "period, storage, storage age, exposure period, age group, age band, age class, age range, "
        "age test, readout, read out, read point, shelf age, service time"
    ),
    "tested": words_in(
        "tested, trials, sample size, samples, on test, inspected, tests, exposed, samp size, "
        "examined, treated, sampled, risk, entering, ss"
    ),
    "frequency": words_in("freq, frequency, frequencies, counts, multiplicity"),
    "maybe failed": words_in(
        "killed, kill, died, death, positive, positives, pos, seropositive, infected, affected, "
        "response, responses, responded, responders, broken, cracked, misfires, misfired, rejects, "
        "rejected, defectives, nok, ng, immobile, immobilised, immobilized"
    ),
    "maybe survived": words_in(
        "survive, survivor, live, living, negative, negatives, neg, seronegative, viable, "
        "germinated, good, unaffected, intact, not failed, unfailed"
    ),
    "failed": words_in(
        "failed, failures, failure, fail, fails, is failed, defective, defects, dead, deaths, "
        "duds, events, event"
    ),
    "survived": words_in(
        "survived, survivors, survivals, surviving, passed, pass, passes, successes, success, ok, "
        "alive, working"
    ),
    "result": words_in(
        "result, results, status, outcome, state, pass fail, fail pass, passfail, p f, "
        "test result, go go, verdict, f s, f or s, state f or s"
    ),
    "stress": words_in(
        "stress, stress level, temperature, temp, test temperature, voltage, volts, humidity, "
        "relative humidity, rh, pressure, load, dose, current, vibration, w"
    ),
    "label": words_in(
        "id, serial, sn, s, unit, device, item, sample, specimen, lot, batch, index, row, cell, "
        "run, test, group, date, test date, timestamp, operator, unnamed 0, note, notes, comment, "
        "comments, remark, remarks, description, rep, reps, repl, replicate, replication, repeat, "
        "repetition, obs, observation, record, rownames, dut"
    ),
}
ROLE_OF_CORE = {name.replace(" ", ""): role for role, names in ROLES.items() for name in names}
MAYBE_TESTED = words_in(
    "n, k, total, tot, units, devices, count, qty, quantity, size, number, total units, "
    "total devices, number of units, number of devices, no of units, no of devices, n total, "
    "n units, number in state"
)
ENDS = {
    "start": words_in("start, from, min, lower, low, lo, left, l, begin"),
    "end": words_in("end, to, max, upper, high, hi, right, r, u, stop"),
}
MEASURED = ROLES["time"] | ROLES["stress"] | {"t"}  # names that a unit may follow, as in temp_C
AROUND_AN_END = ROLES["time"] | TIME_UNITS | words_in("t, date, interval, bound, state")
AROUND_A_UNIT = frozenset(
    " ".join([*ROLES["time"], *ROLES["maybe time"], *TIME_UNITS, *FILLERS, *ENDS["end"]]).split()
) | words_in("t, since, after, aged, stored, failure")
# As "wafer lot" is, but not "failures per lot" or "lot size".
A_LOT = re.compile(r"((?!(per|in|of|each|from|by) )\w+ )*(lot|batch)( (no|nr|num|number|code))?")

# Outcomes and shares

PERCENT = words_in("percent, percentage, pct, perc")
FRACTION = words_in("fraction, frac, proportion, prop")
SHARE = PERCENT | FRACTION | words_in("rate, ratio, share, probability, prob")
FAILED_SHARE = words_in(
    "mortality, prevalence, seroprevalence, incidence, unreliability, lethality"
)
SURVIVED_SHARE = words_in("reliability, survival, viability, germination")
FAILURE_WORDS = ROLES["failed"] | ROLES["maybe failed"] | FAILED_SHARE
SURVIVAL_WORDS = ROLES["survived"] | ROLES["maybe survived"] | SURVIVED_SHARE
OUTCOME_WORDS = FAILURE_WORDS | SURVIVAL_WORDS | ROLES["result"]
# Further words for a failure, which may suggest a column but never choose it.
HARM_WORDS = words_in("damaged, leaking, leaks, corroded, faulty, ruptured, burst, losses, bad")
NEGATIONS = words_in("not, non, no, without, free, nicht")
NO_FOR_NUMBER = re.compile(r"(?i)\bno(\.|\s+of\b)")
TWO_CODES = re.compile(r"(?i)[01yn] ?[/=]")  # in brackets, where a unit might stand
NO_STEMS = FILLERS | TIME_UNITS | {"column"}  # names that share only these are not alike

# Counts

COUNTING = words_in(
    "qty, quantity, count, counts, total, size, n, pcs, pc, pieces, ea, each, off, units, devices, "
    "items, parts"
)
# A name that has no other stems is of all the devices, and not of those with some result.
SIZE_WORDS = COUNTING | words_in(
    "rounds, shots, runs, sample, samples, specimens, animals, seeds, subjects, patients, tested, "
    "test, lot, batch, group"
)
MADE_WORDS = words_in(  # for the date that ages count from
    "made, manufactured, manufacture, mfg, built, produced, production, installed, born, birth, "
    "start, since, from"
)
NUMBER = words_in("number, no, num, nr")  # of something if it comes first; of one thing if last

# What else a name may say. Each pattern is searched for among its words.

HINTS = {
    hint: re.compile(rf"\b({pattern})\b")
    for hint, pattern in {
        # Devices that are seen again
        "cumulative": r"cum|cumul\w*|accumulated|running|to date|so far|kumul\w*",
        "new": r"new(ly)?|additional|further|incremental|since (the )?(last|prev\w*|prior)|"
        r"(in|this|per|during) (the )?(interval|period)",
        "read-out": r"read ?(outs?|points?|downs?)|check ?points?",
        "at risk": r"risk|entering",
        "withdrawn": r"withdrawn|withdrawals|removed|removals|censored|suspended|suspensions|"
        r"pulled|lost",
        # Ages
        "start": r"start|begin|from",
        "duration": r"times?|ages?|aged|age?ing|duration|storage|stored|elapsed|seconds|minutes|"
        r"hours|hrs|days|weeks|months|years|yrs|(kilo)?cycles|mileage|"
        r"(miles|kilomet(re|er)s|revolutions)(?! per)",
        "date": r"dated?|datum|timestamp|(?<=. )on$",
        # Results
        "censoring": r"censor\w*|cens|uncensored|suspen(ded|sions?)|run ?outs?",
        # A yes under one of these is a survivor. Under "censor" or "cens" it is as often a failure.
        "censored": r"^((is|was|right|n|no|num|number|of|units|qty) )*((right|is)?censored|"
        r"suspen(ded|sions?)|run ?outs?)"
        r"( (flag|indicator|units|y n|yes no|0 1|1 0|1 yes( 0 no)?))?$",
        "side of censoring": r"left|interval",
        "negation": r"not|non|without|free|nicht",
        # Numbers of devices
        "count": "|".join(sorted(COUNTING)) + r"|^(number|no|num|nr)(?= )",
        "devices": r"rounds|shots|runs|samples?|specimens|animals|seeds|subjects|patients",
        "label or count": r"^(sample|test|group|reps|run|no|nr|num)$",
        "weight": r"weights?|wts?|wgt|freq|frequency",
        # Labels
        "lot": r"lots?|batch|charge",
        "identity": r"id|serial|sn|^s n$|unit|device|item|specimen|subject|animal|dut",
        "kind": r"type|kind|maker|manufacturer|supplier|vendor|model|brand|design|variant|material|"
        r"site|plant|species|strain|category|class|treatment|formulation",
    }.items()
}
AS_AN_AGE = r"( (time|age|at|in|h|hrs|hours|days|weeks|months|years|cycles|good|ok))*$"
HINTS_OUTSIDE_BRACKETS = {
    "last inspection": re.compile(
        r"^((time|age|hours|days) (of |at )?)?(last|previous|prev|prior|preceding)( known| seen)? "
        r"(inspect\w*|insp|check(ed)?|read ?(out|point)?|visit|seen|good|ok|pass(ed)?|working|"
        rf"alive|negative){AS_AN_AGE}"
    ),
    "first failure": re.compile(rf"^first( seen| found)? (fail\w*|bad|dead|positive){AS_AN_AGE}"),
    "band": re.compile(r"\b(age|min|band)\b"),
    "life": re.compile(
        r"\b((to|until|till|before) (first )?(fail\w*|death|event|break\w*|rupture|fracture|f or s)"
        r"|(fail\w*|death|survival|event|rupture|breakdown) (times?|ages?)|"
        r"(at|of) (failure|death)$|ttf|tte|life ?(times?|spans?)|(fatigue|cycle) life|"
        r"^life( (in )?(cycles|h|hrs|hours|days))?$)\b"
    ),
}

# A device's result

FAILED_WORDS = words_in("fail, failed, failure, f, ng, nok, not ok, no go, nogo, dud, bad, dead")
SURVIVED_WORDS = words_in("pass, passed, p, ok, good, go, survived, success, s, alive, working")
YES_WORDS, NO_WORDS = words_in("yes, y, true"), words_in("no, n, false")
# These mean a censored life wherever they stand. Those in RIGHT_WORDS do so only among other
# known results, since C may also be "conforming".
CENSORED_WORDS = words_in(
    "censored, censor, cens, right censored, rightcensored, suspended, suspension, susp, runout, "
    "run out, withdrawn"
)
RIGHT_WORDS = words_in("c, r, rc, right, removed, running, survivor, unfailed")
LEFT_WORDS = words_in("l, lc, left, left censored, leftcensored")
INTERVAL_WORDS = words_in("i, ic, interval, interval censored, intervalcensored")
EXACT_WORDS = words_in("e, exact, observed, uncensored, complete, event")
# In place of an end, beside the longer words for a survivor.
OPEN_WORDS = words_in(
    "none, never, open, no failure, not failed, did not fail, still working, still running, "
    "still alive, surviving, survivors, intact, ongoing, ok"
)

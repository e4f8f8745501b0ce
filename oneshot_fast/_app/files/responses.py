"""The words of sensitivity tests: for a stimulus, and for a response and its absence."""

import re

from oneshot_fast._app.files.names import usual_role, words_of
from oneshot_fast._app.files.words import FILLERS, words_in
from oneshot_fast._library.data.quantities import split_unit

STIMULI = words_in(
    "stimulus, level, x, current, amps, amperage, voltage, volts, energy, power, height, velocity, "
    "speed, gap, load, stress, amplitude, pressure, force, impulse, dose, dosage, conc, "
    "concentration, length, depth, ma, kv"
)
MAYBE_STIMULI = words_in("size, temperature, temp")
QUALIFIERS = words_in(
    "test, applied, firing, fire, drop, impact, striking, peak, pulse, flaw, crack, defect, "
    "stimulus, stress, load, dose, current, voltage, energy"
)
ORDER = words_in("shot, order, sequence, seq, run, trial, shot order, firing order, test order")
SIZES = words_in("shots, flaws, drops, specimens")
# What devices do, and the words for one that did and one that did not.
VERBS = {
    "fire": ("fire, fired, fires, firings", "misfire, misfired, misfires, no fire, not fired, nf"),
    "go": ("go, goes, gos", "no go, no goes, no gos, ng"),
    "are hit": ("hit, hits", "miss, missed, misses"),
    "are detected": ("detect, detected, detection, detections, found", "not detected, not found"),
    "ignite": ("ignite, ignited, ignition, ignitions", "no ignition"),
    "detonate": ("detonate, detonated, detonation, detonations", "no detonation"),
    "explode": ("explode, exploded, explosion, explosions", "no explosion"),
    "react": ("react, reacted, reaction, reactions", "no reaction"),
    "function": ("function, functioned", "no function, dud, duds"),
    "penetrate": ("penetrated, penetration, penetrations", "no penetration, stopped"),
    "respond": ("respond, responded, response, responses", "no response, non response"),
}
# These are the response only beside their own opposites: a device that fails to fire has none.
HARMS = {
    "die": ("dead, died, death, deaths, killed, mortality", "alive, live, survived, survivors"),
    "break": ("broke, broken, break, fractured", "unbroken, intact, survived, run out"),
    "fail": ("fail, failed, failure, failures", "survived, survival, run out, run outs"),
}
YES, NO = words_in("1, yes, y, true, x, plus"), words_in("0, no, n, false, o, minus")
MINUS = re.compile(r"[-−–]")
NOTHING = NO | words_in("none, fail, failed, failure")  # beside a word for a response
# From each of those words, without its spaces, to its verb.
RESPONSES, ABSENCES, HARMED, UNHARMED = (
    {word.replace(" ", ""): verb for verb, pair in table.items() for word in words_in(pair[side])}
    for table in (VERBS, HARMS)
    for side in (0, 1)
)


def core_of(name: str) -> list[str]:
    """Return the words of a name, without its unit and its fillers. "No" may negate, and stays."""
    return [word for word in words_of(split_unit(name)[0]) if word not in FILLERS - {"no"}]


def _side_and_verb(name: str) -> tuple[str, str | None]:
    """Return the role and the verb of a name such as Fired, Misfires or Hit/Miss, if it has any."""
    words = core_of(name)
    is_number = "." in name or " of " in name  # as in "No. fired"
    joined = "".join(words[1:] if words[:1] == ["no"] and is_number else words)
    if joined in RESPONSES:
        return "failed", RESPONSES[joined]
    if joined in ABSENCES:
        return "survived", ABSENCES[joined]
    for response, verb in RESPONSES.items():
        if joined.startswith(response) and joined[len(response) :].removeprefix("or") in ABSENCES:
            return "result", verb
    return "", None


def sensitivity_role(name: str) -> str:
    """Return a name's usual role, with "time" for the stimulus and "failed" for the response."""
    words = [word for word in core_of(name) if word != "no"]
    if words and set(words[:-1]) <= QUALIFIERS and words[-1] in STIMULI | MAYBE_STIMULI:
        return "time" if words[:-1] or words[0] in STIMULI else "maybe time"
    side, _ = _side_and_verb(name)
    if side:
        return side
    if " ".join(words) in ORDER | SIZES:
        return "tested" if words[0] in SIZES else "label"
    role = usual_role(name)
    return "unknown" if role in ("time", "maybe time", "stress", "start", "end") else role


def verb_for(text: str, is_response: bool) -> str | None:
    """Return what responding devices do, from a name or a result that is for them or the rest."""
    role, verb = _side_and_verb(text)
    if role == "result" or role == ("failed" if is_response else "survived"):
        return verb
    harms = HARMED if is_response else {"alive": "die", "live": "die"}
    return next((harms[word] for word in core_of(text) if word in harms), None)


def responding(words: set[str]) -> set[str] | None:
    """Return those of a column's results that mean a response, or None if that is unclear."""
    if words & {*RESPONSES, *ABSENCES}:
        return words & RESPONSES.keys() if words <= {*RESPONSES, *ABSENCES, *NOTHING} else None
    if words <= {*HARMED, *UNHARMED} and not words <= NOTHING:
        return words & HARMED.keys()
    return None

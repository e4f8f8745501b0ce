"""What a column's name says: its usual role, its unit, and what else its words hint at."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from oneshot_fast._app.files import words as known
from oneshot_fast._library.data.quantities import temperature_unit

BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


@dataclass(frozen=True)
class Name:
    """The meaning of a column's name."""

    text: str
    role: str  # see `usual_role`
    says: frozenset[str]  # keys of words.HINTS, and those that `_hints` adds
    stems: tuple[str, ...]  # its words, without digits and fillers
    time_unit: str
    scales: tuple[int, ...]  # what a share may be out of: 100, 1, or 0 for a plain count

    def kinship(self, other: "Name") -> int:
        """Return 2 if two names differ only by digits, like op1 and op2, or 1 for a shared word."""
        if self.stems and self.stems == other.stems:
            return 2
        return int(not set(self.stems).isdisjoint(other.stems))

    def negates(self, other: "Name") -> bool:
        """Return whether this is to the other as "Not cracked" or "Uncracked" is to "Cracked"."""
        negations, other_negations = (
            known.NEGATIONS.intersection(words_of(known.NO_FOR_NUMBER.sub(" ", name.text)))
            for name in (self, other)
        )
        rest = [stem for stem in self.stems if stem not in known.NEGATIONS]
        if not rest or len(rest) != len(other.stems):
            return False
        if negations > other_negations:
            return all(a[:4] == b[:4] for a, b in zip(rest, other.stems, strict=True))
        return "".join(rest) in [prefix + "".join(other.stems) for prefix in ("un", "non", "not")]


def key_of(text: str) -> str:
    """Return a text as lower-case words, with no punctuation."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return " ".join(re.findall(r"[^\W_]+", plain))


def words_of(name: str) -> list[str]:
    """Return the words of a name, also of one such as NumFailed or viabilitypercent."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=percent|pct)", " ", name)
    spaced = re.sub(r"^(percent|pct|prop)(?=fail|dead|surv)", r"\1 ", spaced)
    return key_of(spaced).split()


def is_measure(unit: str) -> bool:
    """Return whether a unit is a symbol, such as V or ppm, and not a word for what is counted."""
    if temperature_unit(unit) or unit.casefold() in known.TIME_UNITS:
        return True
    is_word = re.fullmatch(r"[A-Za-z][a-z]{2,}", unit) and unit.casefold() not in known.SYMBOLS
    is_count = key_of(unit) in known.COUNTING | known.NUMBER or unit == "#"
    return 0 < len(unit) <= 4 and not (is_word or is_count)


def _share_scales(name: str) -> tuple[int, ...]:
    """Return what a name says that its numbers are out of, or nothing if they are no share."""
    words = set(words_of(name))
    if "%" in name or words & known.PERCENT:
        return (100,)
    if words & known.FRACTION:
        return (1,)
    if words & (known.SHARE | known.FAILED_SHARE | known.SURVIVED_SHARE):
        return (100, 1, 0)
    return ()


def _time_unit(name: str) -> str:
    """Return the unit that a name gives for a time.

    Where any word might scale the unit, as in "thousand hours", there is none: no unit is better
    than a wrong one.
    """
    words = words_of(BRACKETS.sub(" ", name))
    if any(word in known.SCALES or re.fullmatch(r"x?\d+", word) for word in words):
        return ""
    found = [each.strip().removeprefix("in ") for each in BRACKETS.findall(name)]
    if not found and set(words) <= known.AROUND_A_UNIT:
        found = [word for word in words if word in known.TIME_UNITS - {"min"}]  # min may be least
    if len(found) != 1 or not re.fullmatch(r"[^\W\d][^\s\d]{0,11}", found[0]):
        return ""
    return known.PLURALS.get(found[0].casefold(), found[0])


def _share_role(name: str, core: str) -> str | None:
    """Return the role of a name that speaks of a share, or None for any other."""
    if not _share_scales(name):
        return None
    words = set(words_of(name))
    fails, survives = bool(words & known.FAILURE_WORDS), bool(words & known.SURVIVAL_WORDS)
    if fails != survives and not words & {"not", "non"}:
        return "failed share" if fails else "survived share"
    if fails or survives or not core or core in known.SHARE:
        return "derived"
    return None


def _role_by_words(name: str) -> str:
    """Return the role of a name by its core: the words that are left without unit and fillers."""
    bare = BRACKETS.sub(" ", name)
    key, words = key_of(bare), words_of(bare)
    unit = key_of(" ".join(BRACKETS.findall(name)))
    if key in known.MAYBE_TESTED:
        return "maybe tested"
    if key in ("failed", "tested", "time", "stress"):  # whatever their capitals
        words = [key]
    if " ".join(words[:-1]).removesuffix(" in") in known.MEASURED and words[-1] in known.UNITS:
        *words, unit = words
    core = " ".join(word for word in words if word not in known.FILLERS)
    if core == "t":
        return "stress" if temperature_unit(unit) else "time"
    share = _share_role(name, core)
    if share:
        return share
    if not core or words[-1] == "id" or known.A_LOT.fullmatch(key):
        return "label"
    rest = set(core.split()) - known.AROUND_AN_END
    for role, names in known.ENDS.items():
        if len(rest) == 1 and rest <= names:
            return role
    role = known.ROLE_OF_CORE.get(core.replace(" ", ""), "unknown")
    return "stress" if role == "frequency" and unit else role


@lru_cache(maxsize=4096)
def usual_role(name: str) -> str:
    """Return the role that a column of this name usually has.

    That is a key of words.ROLES or words.ENDS, "maybe tested", "failed share", "survived share",
    "derived" or "unknown".
    """
    bare = BRACKETS.sub(" ", name)
    above, _, below = bare.partition("/")
    if key_of(above) and _role_by_words(below).endswith("tested") and key_of(bare) != "s n":
        role = _role_by_words(above).removeprefix("maybe ")  # as in failed/tested
        if role == "failed" or key_of(above) in ("r", "x"):
            return "failed share"
        return "survived share" if role == "survived" else "unknown"
    phrase = " ".join(words_of(bare))
    if known.HINTS["cumulative"].search(phrase):
        percent = "%" if "%" in name else ""
        role = _role_by_words(known.HINTS["cumulative"].sub("", phrase) + percent)
        return f"maybe {role}" if role in ("failed", "survived") else role
    if known.HINTS_OUTSIDE_BRACKETS["last inspection"].search(phrase):
        return "start"
    if known.HINTS_OUTSIDE_BRACKETS["first failure"].search(phrase):
        return "end"
    return _role_by_words(name)


def _hints(name: str, stems: set[str]) -> set[str]:
    """Return the hints that a name's words give."""
    phrase, bare = " ".join(words_of(name)), " ".join(words_of(BRACKETS.sub(" ", name)))
    hints = {hint for hint, pattern in known.HINTS.items() if pattern.search(phrase)}
    hints |= {
        hint for hint, pattern in known.HINTS_OUTSIDE_BRACKETS.items() if pattern.search(bare)
    }
    units = [unit.strip() for unit in BRACKETS.findall(name) if not known.TWO_CODES.search(unit)]
    if any(map(is_measure, units)):
        hints = hints - {"censoring", "censored"} | {"measure"}
    if "lot" in hints:
        hints.discard("identity")
    if name.startswith("# "):
        hints.add("count")
    if hints & {"count", "devices"} and stems <= known.SIZE_WORDS:
        hints.add("size")
    if _time_unit(name).casefold() in known.TIME_UNITS:
        hints.add("duration")
    if stems & known.OUTCOME_WORDS and not stems & known.ROLES["stress"]:
        hints.add("outcome")
    if "new" in hints and usual_role(known.HINTS["new"].sub("", phrase)).endswith("failed"):
        hints.add("new failures")
    return hints


@lru_cache(maxsize=4096)
def describe_name(text: str) -> Name:
    """Return all that a column's name says."""
    without_digits = (re.sub(r"\d", "", word) for word in words_of(text))
    stems = tuple(word for word in without_digits if word and word not in known.NO_STEMS)
    says = frozenset(_hints(text, set(stems)))
    return Name(text, usual_role(text), says, stems, _time_unit(text), _share_scales(text))


def names_a_time(text: str) -> bool:
    """Return whether a name may be that of a time, as "Storage" is and "Storage temp" is not.

    In a grid's corner such as "Temp / hours", only the first part names the column.
    """
    name = describe_name(re.split(r"[\\/]", text)[0])
    if known.ROLES["stress"].intersection(name.stems) or temperature_unit(name.text):
        return False
    return name.role.endswith("time") or "duration" in name.says

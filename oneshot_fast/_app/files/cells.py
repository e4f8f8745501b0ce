"""What one cell holds: a number with its unit, a known word, a date, a band or nothing."""

import math
import re
import unicodedata
from enum import IntFlag, auto
from typing import NamedTuple

from oneshot_fast._app.files import words
from oneshot_fast._app.files.names import key_of

UNCALCULATED = "(an uncalculated formula)"
LONGEST_NUMBER = 100  # characters


class Shown(NamedTuple):
    """A workbook's number, with the unit that it is shown in: 85 and % for 85%."""

    value: float
    unit: str
    is_duration: bool = False  # it is shown like a clock, so the unit is only our choice


Cell = str | float | Shown  # a float is stored as a number, and so needs no decimal mark
Row = tuple[int, list[Cell]]  # its number in the file, and its cells


class Holds(IntFlag):
    """The things that a cell may hold. It often holds several, as a blank is also missing."""

    NUMBER = auto()
    STORED = auto()  # as a number, not as text
    FIGURES = auto()  # a number, or something like 3/10, 5-9 or a date
    BLANK = auto()
    MISSING = auto()
    ERROR = auto()  # a spreadsheet's
    RATIO = auto()
    BAND = auto()
    OPEN_BAND = auto()
    DATE = auto()
    CLOCK = auto()
    OPEN = auto()  # what stands for an open end
    TOTAL = auto()
    COMMENT = auto()
    YES = auto()
    NO = auto()
    FAILED = auto()
    SURVIVED = auto()
    CENSORED = auto()
    RIGHT = auto()
    LEFT = auto()
    INTERVAL = auto()
    EXACT = auto()


A_FAILURE = Holds.FAILED | Holds.LEFT | Holds.INTERVAL | Holds.EXACT
A_SURVIVOR = Holds.SURVIVED | Holds.CENSORED | Holds.RIGHT


class Value(NamedTuple):
    """The description of a cell. A number is read with either decimal mark, or is NaN."""

    holds: int
    text: str
    unit: str = ""
    with_point: float = math.nan
    with_comma: float = math.nan
    point_decimals: int = 0  # the decimal places that it shows
    comma_decimals: int = 0


QUANTITY = re.compile(
    r"'?([+-]?(?:[0-9][0-9., ']*|[.,][0-9]+))([eE][+-]?[0-9]+)?\s*((?:[^\W\d]|[%°/ ])*)"
)
# A number with no unit, whose point cannot be for thousands.
PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.([0-9]{1,2}|[0-9]{4,15}))?")
LOOKALIKES = str.maketrans("−’º", "-'°", "\u200b\ufeff")
SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?")
# For each decimal mark: the digits before it, perhaps in thousands, and those after it.
DIGITS = {
    ".": re.compile(r"([+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*))(?:\.(\d*))?"),
    ",": re.compile(r"([+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*))(?:,(\d*))?"),
}
RATIO = re.compile(r"'?(\d+)\s*(?:/|⁄|of|out of)\s*(\d+)")
BAND = re.compile(r"[\[(]?([\d.,]+)\s*(?:[-–—]|to|\.\.)\s*([\d.,]+)[\])]?\s*(\D*)")
UNDER = re.compile(r"(?:<=?|≤|under)\s*([\d.,]+)\s*(\D*)")  # a band from 0
CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
PATTERNS = {
    Holds.BLANK: re.compile(""),
    Holds.MISSING | Holds.OPEN: re.compile(r"(?i)|na|#?n/a|n\.a\.|nan|null|nd|missing|--?|[–?.]"),
    # In any language, most errors end in ! or ?. Those for "not available" do not.
    Holds.ERROR: re.compile(
        r"#[¡¿]?[^\W\d][\w/.]+ ?[!?]|#[^\W\d]/[^\W\d]|#(NV|NA|YOK|HIÁNYZIK|ERROR)|#[A-ZÍÝ]+(_\w+)+|"
        rf"#{{3,}}|Err:\d{{3}}|{re.escape(UNCALCULATED)}"
    ),
    Holds.FIGURES: re.compile(r"['(\[<>≤≥]?\s*\d.*|.*\b(19|20)\d\d"),
    Holds.RATIO: RATIO,
    Holds.BAND: re.compile(f"{BAND.pattern}|{UNDER.pattern}"),
    Holds.OPEN_BAND: re.compile(r"[^+>≥]*[+>≥].*"),
    Holds.DATE: re.compile(
        r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}|"
        rf"[A-Za-z]{{3,9}} \d\d?,? \d{{4}})([ T]{CLOCK})?|(19|20)\d\d-(0[1-9]|1[0-2])"
    ),
    Holds.CLOCK: re.compile(r"\d+(:\d\d){1,2}"),
    Holds.OPEN: re.compile(r"(?i)\*|—|[+-]?(inf(inity)?|∞)"),
    Holds.TOTAL: re.compile(
        r"(?i)[\W_]*(grand[\W_]+|sub[\W_]*)?(totals?|sum|summe|gesamt|all|overall)([\W_].*)?"
    ),
    Holds.COMMENT: re.compile(r"#.*"),
}
SURVIVOR_WORDS = words.SURVIVED_WORDS | words.CENSORED_WORDS | words.RIGHT_WORDS
VOCABULARY = {
    Holds.YES: words.YES_WORDS,
    Holds.NO: words.NO_WORDS,
    Holds.FAILED: words.FAILED_WORDS,
    Holds.SURVIVED: words.SURVIVED_WORDS,
    Holds.CENSORED: words.CENSORED_WORDS,
    Holds.RIGHT: words.RIGHT_WORDS,
    Holds.LEFT: words.LEFT_WORDS,
    Holds.INTERVAL: words.INTERVAL_WORDS,
    Holds.EXACT: words.EXACT_WORDS,
    Holds.OPEN: words.OPEN_WORDS | {word for word in SURVIVOR_WORDS if len(word) > 2},
}
# Speed: these are plain integers, since arithmetic on flags is slow.
A_NUMBER = int(Holds.NUMBER | Holds.FIGURES)
STORED, ERROR, MISSING = int(Holds.STORED), int(Holds.ERROR), int(Holds.MISSING)
MATCHERS = [(int(kind), pattern.fullmatch) for kind, pattern in PATTERNS.items()]
MEANINGS = {
    word: sum(int(kind) for kind, among in VOCABULARY.items() if word in among)
    for word in frozenset().union(*VOCABULARY.values())
}
CODES: dict[float, int] = {1: int(Holds.YES), 0: int(Holds.NO)}
CODES |= dict.fromkeys((-1, -9, -99, -999, -9999), int(Holds.OPEN))


def _with_mark(digits: str, exponent: str, mark: str) -> tuple[float, int]:
    """Return a number and its decimal places, if this is its decimal mark; or else NaN."""
    found = DIGITS[mark].fullmatch(digits)
    if not found:
        return math.nan, 0
    whole, fraction = found[1].replace(",", "").replace(".", ""), found[2] or ""
    value = float(f"{whole}.{fraction}{exponent}")
    decimals = max(0, min(15, len(fraction) - int(exponent[1:] or 0)))
    return value if math.isfinite(value) else math.nan, decimals


def _as_number(text: str) -> Value | None:
    """Describe a text such as "1,5e3 h", or return None if it is no number."""
    plain = text
    if not text.isascii():
        # Signs such as ², ① and ½ are no digits, although they are normalised to some.
        plain = "".join("?" if unicodedata.category(sign) == "No" else sign for sign in text)
        plain = unicodedata.normalize("NFKC", plain.translate(LOOKALIKES))
    found = QUANTITY.fullmatch(plain) if len(plain) < LONGEST_NUMBER else None
    if not found or PATTERNS[Holds.DATE].fullmatch(plain):
        return None
    digits, exponent, unit = found[1].strip(), found[2] or "", found[3].strip()
    if SPACED.fullmatch(digits):
        digits = re.sub("[ ']", "", digits)
    point, point_decimals = _with_mark(digits, exponent, ".")
    comma, comma_decimals = _with_mark(digits, exponent, ",")
    if exponent and point < comma:  # thousands are not marked before an exponent
        comma = math.nan
    elif exponent and comma < point:
        point = math.nan
    code = 0 if unit else CODES.get(point, CODES.get(comma, 0))
    return Value(A_NUMBER | code, text, unit, point, comma, point_decimals, comma_decimals)


def describe_cell(cell: Cell) -> Value:
    """Return what a cell holds."""
    if not isinstance(cell, str):
        value, unit = (cell, "") if isinstance(cell, float) else cell[:2]
        decimals = len(f"{value:.12f}".partition(".")[2].rstrip("0"))
        holds = A_NUMBER | STORED | CODES.get(value, 0)
        return Value(holds, f"{value:.15g}", unit, value, value, decimals, decimals)
    plain = PLAIN.fullmatch(cell)
    if plain:  # speed: most cells are like this
        value, decimals = float(cell), len(plain[1] or "")
        holds = A_NUMBER | CODES.get(value, 0)
        return Value(holds, cell, "", value, math.nan if decimals else value, decimals, 0)
    text = " ".join(cell.split())
    number = _as_number(text)
    if number is not None:
        return number
    holds = MEANINGS.get(key_of(text), 0)
    for kind, matches in MATCHERS:
        if matches(text):
            holds |= kind
    if holds & ERROR and not holds & MISSING:
        holds |= Holds.FIGURES.value  # which the error has taken the place of
    return Value(holds, text)

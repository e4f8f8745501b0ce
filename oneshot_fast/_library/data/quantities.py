"""What a stress's name says that it measures, and in which unit."""

import re
import unicodedata

UNIT_WORDS = {
    "°C": re.compile(r"(deg(rees?)?|grad|o)?c|celsius|celcius|centigrade"),
    "K": re.compile(r"(deg(rees?)?|grad|o)?k|kelvins?|кельвин\w*|.*(开尔文|ケルビン|켈빈).*"),
    "°F": re.compile(
        r"(deg(rees?)?|grad|o)?f|fahr|fah?renh[ei]+t|фаренгейт\w*|.*(华氏|華氏|화씨).*"
    ),
}
SAID_AS_UNIT = re.compile(r"(/|(\b|_)(in|deg|degrees?|grad)[ _.]) ?[ckf]\b")  # T/K, deg F
HEAT = re.compile(r"\b(temp\w*|therm\w*|heat|oven|t)\b")
OTHER_QUANTITY = re.compile(
    r"\b(r ?h|hum\w*|\w*feucht\w*|moist\w*|volt\w*|bias|current|amps?|pressure|load|force|torque|"
    r"dose|conc\w*|vib\w*|freq\w*|speed|power|strain|salinity|ph|percent|pct)\b"
)
# In brackets, or last after a slash or an underscore.
OTHER_UNIT = re.compile(
    r"([(\[/]|_(?![AWNg]$))\s*"
    r"([kmµμuM]?(V(dc|ac|rms)?|A|W|Pa|N|Hz|Gy|bar|g|grms)|psi|atm|rpm|pp[mb])(/\w+)?\s*([)\]]|$)"
)
BRACKETED = re.compile(r"(.*?\S)\s*[(\[（]([^()\[\]]{1,15})[)\]）]")
SIMPLE_UNIT = (
    r"[kmµμuM]?(?:V|A|W|J|Pa|N|Gy|bar)|[kmµμ]g|[cmµμu]m|inch|mils?|[pk]si|pp[mb]|[mµμu]s|°[CF]"
)
# One unit for each of another, as in mg/kg, mg_per_L and mg kg-1. A lone U, l or m counts only
# before some units, since in U/V or l/mm it is the symbol of what is measured.
COMPOUND_UNIT = (
    rf"(?:{SIMPLE_UNIT}|[kmµμunp](?:g|mol|[lL]|m)|g|mol|mcg|IU|ft|lbf?|[kM]?Bq|CFU|cfu|cells|units"
    r"|m(?=\W+s)|U(?=\W+(?:kg|m?[lL]))|[lL](?=\W+(?:min|s|h)))"
    r"(?:(?:\s*/\s*|[ _.]per[ _.])[^\W\d_][\w^]*(?: [bB][wW])?"
    r"|[_.](?:kg|m?[lL])|[ .·](?:kg|m?[lL]|s)(?:\^?-1|⁻¹))+"
)
SUFFIXED = re.compile(rf"(.*?\w)(?: in |\s*[_./,]\s*| (?=\S\S))({COMPOUND_UNIT}|{SIMPLE_UNIT})")
TRANSFORMED = re.compile(r"(?i)\b10*\s*/\s*\(?k?(t|temp\w*|k)\b|\b(inv(erse)?|reciprocal|log|ln)\b")


def _in_words(name: str) -> str:
    """Return a name in lower case, with spaces where words were run together, as in TempK."""
    text = unicodedata.normalize("NFKC", name.replace("º", "°"))
    text = re.sub(r"\bК\b", "K", text)  # the Cyrillic letter
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=temp)(?=[ckf]\b)|(?<=temperature))", " ", text)
    return re.sub(r"^T(?=[CKF]$)", "T ", text).casefold()


def _unit_in(name: str) -> tuple[str | None, bool]:
    """Return the unit of temperature that a name gives, and whether only a bare letter gives it."""
    text = _in_words(name)
    # A unit in brackets or after a degree sign outranks a stray letter, as in "Oven F (°C)".
    marked = " ".join(re.findall(r"[(\[{°˚](.*?)(?:[)\]}]|$)", text))
    for part in (marked, text):
        for word in reversed(re.findall(r"[^\W\d_]+", part)):
            for unit, pattern in UNIT_WORDS.items():
                if pattern.fullmatch(word):
                    is_said_as_unit = part == marked or SAID_AS_UNIT.search(text)
                    return unit, len(word) == 1 and not is_said_as_unit
    return None, False


def temperature_unit(name: str) -> str | None:
    """Return the unit that a column's name gives, however spelt: T/K, temp_degF, TempK, (℃)."""
    return _unit_in(name)[0]


def has_unit_by_letter(name: str) -> bool:
    """Return whether the unit is read from a letter that may mean something else, as in T_f."""
    return _unit_in(name)[1]


def is_temperature(name: str) -> bool | None:
    """Return whether a stress of this name is a temperature, or None if the name does not say."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    words = " ".join(re.findall(r"[^\W\d_]+", spaced)).casefold()
    if TRANSFORMED.search(spaced) or "%" in name or re.search(r"° ?R\b", name):
        return False
    if HEAT.search(words) or re.search("[°º˚℃℉]", name):
        return True
    if OTHER_QUANTITY.search(words) or OTHER_UNIT.search(name):
        return False
    return True if temperature_unit(name) else None


def split_unit(header: str) -> tuple[str, str]:
    """Split a header into a name and any unit, as for Current (mA), U/V or Dose mg/kg."""
    if re.fullmatch(COMPOUND_UNIT, header.strip()):
        return header, header.strip()
    found = BRACKETED.fullmatch(header.strip()) or SUFFIXED.fullmatch(header.strip())
    return (found[1], found[2].removeprefix("in ").strip()) if found else (header, "")

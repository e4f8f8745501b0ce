"""How a stress enters the log failure rate."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from oneshot_fast._core import engine
from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.columns import stress_label
from oneshot_fast._library.data.labels import Levels
from oneshot_fast._library.data.quantities import (
    has_unit_by_letter,
    is_temperature,
    temperature_unit,
)
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.system import quote
from oneshot_fast._library.support.warning import warn

Relation = str | Sequence[str] | Mapping[str, str]


class Rule(NamedTuple):
    """One relation."""

    code: int  # in oneshot_fast.h
    words: str  # what a stress must be
    unit: str = ""  # of temperature, for the Arrhenius relation


RELATIONS = {
    "linear": Rule(0, "finite"),
    "arrhenius": Rule(1, "above absolute zero (-273.15 °C) for the Arrhenius relation", "°C"),
    "arrhenius_celsius": Rule(1, "above absolute zero (-273.15 °C) for Arrhenius", "°C"),
    "arrhenius_kelvin": Rule(2, "above absolute zero (0 K) for the Arrhenius relation", "K"),
    "arrhenius_fahrenheit": Rule(3, "above absolute zero (-459.67 °F) for Arrhenius", "°F"),
    "power": Rule(4, "zero or positive for the power relation"),
    "factor": Rule(0, "one of its levels"),
}
NOT_CELSIUS = frozenset({"arrhenius_kelvin", "arrhenius_fahrenheit"})


def _resolved(relation: str, name: str, is_factor: bool, is_own: bool) -> str:
    """Return one stress's relation: "factor" for a factor, and with a temperature's unit.

    `is_own` is false if the user gave one relation for all stresses.
    """
    checks.option("relation", relation, RELATIONS)
    if is_factor:
        if is_own and relation != "factor":
            raise ValueError(
                f"{stress_label(name)} is a factor, so its relation cannot be {relation}"
            )
        return "factor"
    unit = temperature_unit(name) if RELATIONS[relation].unit else None
    if unit is None or unit == RELATIONS[relation].unit:
        return relation
    if relation != "arrhenius" and has_unit_by_letter(name):
        return relation
    if relation != "arrhenius":
        raise ValueError(
            f"the name of {stress_label(name)} says {unit}, but its relation is {relation}: "
            "use arrhenius, which follows the name, or rename the column"
        )
    return next(each for each, rule in RELATIONS.items() if rule.unit == unit)


def _check_temperatures(relations: tuple[str, ...], names: tuple[str, ...], is_own: bool) -> None:
    """Refuse the Arrhenius relation for a stress that does not seem to be a temperature.

    If a name does not say, that is refused only beside one that does, under a shared relation.
    """
    pairs = zip(relations, names, strict=True)
    answers = {name: is_temperature(name) for each, name in pairs if RELATIONS[each].unit}
    is_doubt_refused = not is_own and any(answers.values())
    for name, answer in answers.items():
        if answer is False or (answer is None and is_doubt_refused):
            heat = next(filter(is_temperature, names), "NAME")
            raise ValueError(
                f"the Arrhenius relation needs a temperature, and the name of {stress_label(name)} "
                f"does not say one. Give each stress its own, as in relation={{{heat!r}: "
                f"'arrhenius'}} (--relation {quote(f'{heat}=arrhenius')}), or rename it"
            )


def _is_shared(relation: Relation) -> bool:
    return isinstance(relation, str) or not np.iterable(relation)


def _as_given(
    relation: Relation, names: tuple[str, ...], factors: Collection[str]
) -> Sequence[str]:
    """Return the relation that the user gave each stress."""
    if _is_shared(relation):
        return [checks.option("relation", relation, RELATIONS)] * len(names)
    relation = pairing.by_name(relation, names)
    amounts = [name for name in names if name not in factors]
    if not isinstance(relation, Mapping) and len(relation) == len(amounts) < len(names):
        relation = dict(zip(amounts, relation, strict=True))  # a factor needs no entry
    if isinstance(relation, Mapping):
        for name in relation:
            checks.option("each key of relation", name, names)
        relation = [relation.get(n, "factor" if n in factors else "linear") for n in names]
    if len(relation) != len(names):
        raise ValueError(
            f"relation needs one entry for each of the {len(names)} stresses, not {len(relation)}"
        )
    return relation


def one_for_each(
    relation: Relation, names: tuple[str, ...], factors: Collection[str]
) -> tuple[str, ...]:
    """Return each stress's relation, with the unit that its name gives."""
    is_own = not _is_shared(relation)
    pairs = zip(_as_given(relation, names, factors), names, strict=True)
    resolved = tuple(_resolved(each, name, name in factors, is_own) for each, name in pairs)
    _check_temperatures(resolved, names, is_own)
    return resolved


def warn_of_letters(relation: Relation, names: tuple[str, ...], factors: Collection[str]) -> None:
    """Warn of each temperature that is not taken in Celsius because of one letter in its name."""
    for given, name in zip(_as_given(relation, names, factors), names, strict=True):
        if given != "arrhenius" or not has_unit_by_letter(name):
            continue
        resolved = _resolved(given, name, name in factors, False)
        if resolved in NOT_CELSIUS:
            warn(
                f"{stress_label(name)} is taken in {RELATIONS[resolved].unit}, because of a letter "
                f"in its name. If it is in °C, give the relation arrhenius_celsius; if not, give "
                f"{resolved}"
            )


def transform(
    stresses: Floats, relations: tuple[str, ...], names: tuple[str, ...], levels: dict[str, Levels]
) -> Floats:
    """Return the columns that the slopes multiply. The last axis runs over stresses.

    A factor has a column for each level after its first. Dose 0 under the power relation gives
    -infinity.
    """
    if relations.count("linear") == len(relations):
        return stresses
    columns = []
    for j, (relation, name) in enumerate(zip(relations, names, strict=True)):
        stress = stresses[..., j]
        if relation == "factor":
            columns += [np.where(stress == level, 1.0, 0.0) for level in list(levels[name])[1:]]
            continue
        columns.append(engine.relate(RELATIONS[relation].code, stress))
        if not engine.is_within(columns[-1], -np.inf, np.inf):
            rule = RELATIONS[relation].words
            checks.refuse(stress_label(name), rule, stress, np.asarray(np.isnan(columns[-1])))
    return np.stack(columns, axis=-1)

"""How a stress enters the log failure rate."""

from collections.abc import Mapping, Sequence

import numpy as np

from oneshot_fast._model import checks
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import stress_label

Relation = str | Sequence[str] | Mapping[str, str]

BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV/K, exact in the SI
# For each relation: the value a stress must exceed, and that rule in words.
RELATIONS = {
    "linear": (-np.inf, "finite"),
    "arrhenius": (-273.15, "above absolute zero (-273.15 °C) for the Arrhenius relation"),
    "arrhenius_kelvin": (0.0, "above absolute zero (0 K) for the Arrhenius relation"),
    "power": (0.0, "positive for the power relation"),
}


def one_for_each(relation: Relation, names: tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(relation, Mapping):
        for name in relation:
            checks.option("each key of relation", name, names)
        relation = [relation.get(name, "linear") for name in names]
    elif isinstance(relation, str) or not np.iterable(relation):
        relation = [checks.option("relation", relation, RELATIONS)] * len(names)
    if len(relation) != len(names):
        raise ValueError(
            f"relation needs one entry for each of the {len(names)} stresses, not {len(relation)}"
        )
    return tuple(checks.option("relation", each, RELATIONS) for each in relation)


def transform(stresses: Floats, relations: tuple[str, ...], names: tuple[str, ...]) -> Floats:
    """The columns that the slopes multiply. The last axis runs over stresses."""
    if all(relation == "linear" for relation in relations):
        return stresses
    columns = stresses.copy()
    for j, (relation, name) in enumerate(zip(relations, names, strict=True)):
        floor, rule = RELATIONS[relation]
        column = stresses[..., j]
        if (column <= floor).any():
            checks.refuse(stress_label(name), rule, column, np.asarray(column <= floor))
        if relation == "power":
            columns[..., j] = np.log(column)
        elif relation != "linear":
            columns[..., j] = -1 / (BOLTZMANN * (column - floor))
    return columns

"""Input that carries labels: pandas indexes, named columns, factors and groups."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._model import checks
from oneshot_fast._model.checks import Counts, Floats

Levels = dict[float, str]  # from the number that stands for a level to its label, in order


class Factor(NamedTuple):
    values: Floats
    levels: Levels

    def labels(self) -> NDArray[Any]:
        places = np.searchsorted(list(self.levels), self.values)
        return np.array(list(self.levels.values()), dtype=object)[places]


def number_levels(values: Floats) -> Levels:
    return {value: f"{value:.15g}" for value in np.unique(values).tolist()}


def _index_of(values: Any) -> Any:
    """The labels of a pandas Series or DataFrame; None for anything else."""
    return values.index if hasattr(values, "iloc") else None


def named_columns(stress: Any) -> dict[str, Any] | None:
    """The columns of a mapping or a data frame; None for anything else."""
    if type(stress) is np.ndarray:  # speed
        return None
    if isinstance(stress, Mapping):
        keys = list(stress)
    elif hasattr(stress, "columns") and not hasattr(stress, "dtype"):
        keys = list(stress.columns)
    else:
        return None
    columns = {str(key): stress[key] for key in keys}
    if len(columns) < len(keys):
        raise ValueError(f"stress has two columns of the same name: {keys}")
    return columns


def aligned(given: dict[str, Any]) -> dict[str, Any]:
    """Put the rows of every pandas column, also inside a mapping, in the order of the first."""
    leader: list[tuple[str, Any]] = []

    def align(name: str, values: Any) -> Any:
        if type(values) is np.ndarray:  # speed
            return values
        if isinstance(values, Mapping):
            return {key: align(f"{name} {key!r}", column) for key, column in values.items()}
        if (index := _index_of(values)) is None:
            return values
        if not leader:
            leader.append((name, index))
        first_name, first = leader[0]
        if index.equals(first) or len(index) != len(first):  # lengths get their own error
            return values
        if index.is_unique and first.is_unique and index.isin(first).all():
            return values.reindex(first)
        raise ValueError(
            f"{first_name} and {name} have different index labels, so their rows cannot be "
            "paired: align them, or pass .to_numpy() to pair them by position"
        )

    return {name: align(name, values) for name, values in given.items()}


def is_one_condition(stress: Any, names: Sequence[str]) -> bool:
    """Whether a pandas Series runs over the stresses, and not over conditions."""
    index = _index_of(stress)
    return index is not None and np.ndim(stress) == 1 and (len(names) != 1 or names[0] in index)


def has_names(labels: Any) -> bool:
    """Whether pandas labels say more than their position does."""
    return list(labels) != list(range(len(labels)))


def by_label(values: Any) -> Any:
    """A pandas Series whose labels are names, as a mapping. Anything else as it is."""
    index = _index_of(values)
    if index is None or np.ndim(values) != 1 or not has_names(index):
        return values
    if not index.is_unique:
        raise ValueError(f"a label is given twice among {list(index)}")
    return dict(zip(map(str, index), values.tolist(), strict=True))


def in_order(name: str, values: Any, names: Sequence[str]) -> Any:
    """An entry for each name, from a labelled Series or a mapping. Anything else as it is."""
    values = by_label(values)
    if not isinstance(values, Mapping):
        return values
    if set(values) != set(names):
        raise ValueError(
            f"{name} is labelled {', '.join(map(str, values))}, but needs {', '.join(names)}"
        )
    return [values[each] for each in names]


def _is_missing(label: Any) -> bool:
    try:
        return bool(label is None or label != label or not str(label).strip())
    except TypeError:  # pandas.NA has no truth value
        return True


class Runs(NamedTuple):
    """Equal labels usually stand together, and then only one of each run need be sorted."""

    distinct: NDArray[Any]  # the labels, sorted
    places: Counts  # of each run among them
    edges: Counts  # run i is the cells edges[i]:edges[i + 1]

    def of_cells(self) -> Counts:
        return np.repeat(self.places, np.diff(self.edges))


def find_runs(name: str, labels: Any, cells: int | None = None) -> Runs:
    checks.refuse_masked(name, labels)
    array = np.asarray(labels)
    if array.dtype.kind in "US" and not isinstance(labels, np.ndarray):
        array = np.asarray(labels, dtype=object)  # NumPy would turn a NaN among words into one
    if array.ndim != 1 or (cells is not None and len(array) != cells):
        wanted = "" if cells is None else f"of the {cells} "
        raise ValueError(
            f"{name} must have one label for each {wanted}cells, but its length or shape is "
            f"{array.shape}"
        )
    try:
        is_new = np.concatenate([[True], array[1:] != array[:-1]])[: len(array)]
    except TypeError:
        is_new = np.ones(len(array), dtype=bool)
    starts = np.flatnonzero(is_new)
    heads = array[starts]
    missing = heads != heads if heads.dtype.kind not in "OUS" else list(map(_is_missing, heads))
    if np.any(missing):
        cell = starts[np.argmax(missing)]
        raise ValueError(f"{name} has a missing label: cell {cell} has {array[cell]!r}")
    try:
        distinct, places = np.unique(heads, return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} mixes labels that cannot be sorted, such as 1 and 'a'") from None
    return Runs(distinct, places.astype(np.int64), np.append(starts, len(array)).astype(np.int64))


def classify(name: str, labels: Any, cells: int | None = None) -> tuple[NDArray[Any], Counts]:
    """The sorted distinct labels, and each cell's place among them."""
    runs = find_runs(name, labels, cells)
    return runs.distinct, runs.of_cells()


def _is_word(label: Any) -> bool:
    try:
        float(label)
    except (TypeError, ValueError):
        return isinstance(label, str)
    return False


def as_factor(name: str, column: Any) -> Factor | None:
    """A column of text. Numbers held as text are refused elsewhere, unless the column is
    categorical: they are more often amounts that were never converted."""
    if isinstance(column, Factor):
        return column
    if getattr(getattr(column, "dtype", None), "kind", "O") in "biuf":
        return None
    try:
        array = np.asarray(column)
    except ValueError:
        return None
    if array.dtype.kind not in "OU" or array.ndim > 1:
        return None
    values = np.asarray(column, dtype=object).ravel().tolist()
    words = {value for value in values if isinstance(value, str)}
    is_categorical = str(getattr(column, "dtype", "")).lower().startswith(("categor", "enum"))
    if not words or not (is_categorical or all(map(_is_word, words))):
        return None
    checks.refuse_masked(name, column)
    distinct, places = classify(name, values)
    levels = {float(place): str(label) for place, label in enumerate(distinct)}
    return Factor(places.reshape(array.shape).astype(float), levels)

"""Pairing inputs by their labels. Every public call that takes two of them comes through here.

Labels that can be matched are followed, and those that contradict each other are refused.

- Pandas columns in one call go by their index.
- A later column for each cell goes by the index that the design was made from, or by the cells'
  stresses and times if its own index holds those. It goes by position if its index is the default
  one, if the cells have no labels, or if it is other rows of a long frame in their order. It is
  refused where the same numbers in another order could be either labels or places.
- A pivot table goes by the stresses and times, in any order and either way round. Labels that are
  other numbers, as in another unit, must be in the same order.
- A use condition, params, m or relation goes by the names of the stresses or parameters.
"""

import re
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oneshot_fast._library.data.labels import Factor

PLAIN = frozenset({np.ndarray, float, int, str, type(None)})  # speed: these carry no labels
OUR_NAMES = re.compile(r"stress\d*|alpha\d+|shape|duds")  # which the user did not choose
Columns = dict[str, Any]


def index_of(values: Any) -> Any:
    """Return the labels of a pandas Series or DataFrame, and None for anything else."""
    return values.index if hasattr(values, "iloc") else None


def has_names(labels: Any) -> bool:
    """Return whether labels say more than their position does."""
    try:
        return not np.array_equal(np.asarray(labels), np.arange(len(labels)))
    except TypeError:  # pandas.NA has no truth value
        return True


def mismatch(first: str, second: str, why: str = "have different index labels") -> ValueError:
    """Return the error for two inputs whose labels contradict each other."""
    return ValueError(
        f"{first} and {second} {why}, so they cannot be paired: align them, or pass .to_numpy() to "
        "pair them by position"
    )


FirstIndexes = dict[int, tuple[str, Any]]  # for each length, the first column's name and index


def _bare(values: Any, pandas: ModuleType, indexes: list[Any]) -> Any:
    """Return pandas columns as arrays, by name if they have names, and list their indexes."""
    if type(values) is pandas.Series:
        indexes.append(values.index)
        return values.values
    if type(values) is dict:
        return {name: _bare(column, pandas, indexes) for name, column in values.items()}
    if type(values) is pandas.DataFrame and values.columns.is_unique:
        indexes.append(values.index)
        return dict(zip(values.columns.tolist(), values.values.T, strict=True))
    return values


def without_shared_index(columns: list[Any]) -> tuple[list[Any], Any]:
    """Return the columns with any that are from pandas as arrays, and the one index of those.

    If there is no such index, it is None and the columns are as given.
    """
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return columns, None
    indexes: list[Any] = []
    arrays = [_bare(column, pandas, indexes) for column in columns]
    if not indexes:
        return columns, None
    first = indexes[0]
    for index in indexes:
        if index is not first and not index.equals(first):
            return columns, None
    return arrays, first


def _order(labels: Any, wanted: Any) -> NDArray[np.intp] | None:
    """Return where each wanted label stands in a pandas index, or None unless it has just those."""
    if not labels.is_unique:
        return None
    if labels.nlevels > 1 and set(labels.names) == set(getattr(wanted, "names", ())) - {None}:
        labels = labels.reorder_levels(wanted.names)
    try:
        order: NDArray[np.intp] = labels.get_indexer(wanted)
    except (TypeError, ValueError):  # labels of kinds that cannot be compared
        return None
    except sys.modules["pandas"].errors.InvalidIndexError:  # it looks inside intervals that overlap
        places = {label: place for place, label in enumerate(labels)}
        order = np.array([places.get(label, -1) for label in wanted])
    is_permutation = np.array_equal(np.sort(order), np.arange(len(order)))
    return order if is_permutation else None


def _record_columns(values: Any) -> Columns | None:
    """Return the columns of a named tuple, a polars struct, a structured array or labelled rows."""
    if isinstance(values, tuple) and hasattr(values, "_fields") and not isinstance(values, Factor):
        pairs = zip(values._fields, values, strict=True)
        return {name: value for name, value in pairs if name != "Index"}  # as in itertuples()
    dtype = getattr(values, "dtype", None)
    field_names = getattr(dtype, "names", None)
    if field_names:
        return {name: values[name] for name in field_names}
    if type(dtype).__name__ == "Struct":
        return named_columns(values.struct.unnest())
    if not isinstance(values, list | tuple) or not values:
        return None
    first = _entries(values[0])
    if not first:
        return None
    rows = list(map(_entries, values))
    if any(row.keys() != first.keys() for row in rows):
        raise ValueError(f"every row needs the labels of the first: {', '.join(first)}")
    return {name: [row[name] for row in rows] for name in first}


def _entries(values: Any) -> Columns:
    """Return the named entries of one row, or none if it has no names."""
    return _series_entries(values) or named_columns(values) or {}


def _series_entries(values: Any) -> Columns | None:
    """Return the entries of a pandas Series by their labels, if those are names."""
    index = index_of(values)
    if index is None or np.ndim(values) != 1 or not has_names(index):
        return None
    if not index.is_unique:
        raise ValueError(f"a label is given twice among {list(index)}")
    return dict(zip(map(str, index), values.tolist(), strict=True))


def _is_frame(values: Any) -> bool:
    return hasattr(values, "columns") and not hasattr(values, "dtype")


def _column_names(frame: Any) -> Any:
    """Return a frame's header. The `columns` of a pyarrow table are its data."""
    return frame.column_names if hasattr(type(frame), "column_names") else frame.columns


def named_columns(values: Any) -> Columns | None:
    """Return the columns of a mapping, a data frame or records, and None for anything else."""
    if type(values) in PLAIN and getattr(getattr(values, "dtype", None), "names", None) is None:
        return None
    if not (isinstance(values, Mapping) or _is_frame(values)):
        return _record_columns(values)
    keys = list(values if isinstance(values, Mapping) else _column_names(values))
    if len(set(map(str, keys))) < len(keys):
        raise ValueError(f"two columns have the same name: {keys}")
    return {str(key): values[key] for key in keys}


def by_name(values: Any, names: Sequence[str] = ()) -> Any:
    """Return a mapping if the entries or columns of the values have names, and else the values.

    `names` are those that the caller expects.
    """
    if isinstance(values, Mapping):
        return values
    if _is_frame(values) and not has_names(_column_names(values)):
        return values
    columns = _entries(values)
    if not columns:
        return values
    if index_of(values) is not None or _is_frame(values):
        return columns
    if len(columns) == len(names):  # pandas calls a field _1 if its name is not an identifier
        pairs = zip(columns, names, strict=True)
        keys = [name if re.fullmatch(r"_\d+", key) else key for key, name in pairs]
        columns = dict(zip(keys, columns.values(), strict=True))
    if names and columns.keys().isdisjoint(names) and all(map(OUR_NAMES.fullmatch, names)):
        return values  # the user never named these, so the fields go by position
    return columns


def conditions(stress: Any, names: Sequence[str]) -> Any:
    """Return use conditions as a mapping if they name their stresses, and else as they are.

    For one stress a pandas Series runs over conditions, unless that stress is among its labels.
    """
    if type(stress) in (int, float):  # speed
        return stress
    index = index_of(stress)
    if index is not None and np.ndim(stress) == 1:
        if len(names) == 1 and names[0] not in index:
            return stress
        if not has_names(index):
            return stress.to_numpy()
    if _is_frame(stress) or isinstance(stress, Mapping):
        return named_columns(stress)
    return by_name(stress, names)


def in_order(name: str, values: Any, names: Sequence[str]) -> Any:
    """Return named values in the order of `names`, on the last axis. Others stay as they are."""
    named = by_name(values, names)
    if not isinstance(named, Mapping):
        return values
    if set(named) != set(names):
        raise ValueError(
            f"{name} is labelled {', '.join(map(str, named))}, but needs {', '.join(names)}"
        )
    entries = [named[each] for each in names]
    return np.transpose(entries) if np.ndim(entries[0]) else entries


def aligned(given: Columns, first_indexes: FirstIndexes | None = None) -> Columns:
    """Put the rows of every pandas column in the order of the first that has its length.

    Columns inside a mapping count too. `first_indexes` is filled, if it is given.
    """
    firsts = {} if first_indexes is None else first_indexes

    def align(name: str, values: Any) -> Any:
        if type(values) in PLAIN:
            return values
        if isinstance(values, Mapping):
            return {key: align(f"{name} {key!r}", column) for key, column in values.items()}
        index = index_of(values)
        if index is None:
            return values
        first_name, first_index = firsts.setdefault(len(index), (name, index))
        if len(index) == 1 or index.equals(first_index):
            return values
        order = _order(index, first_index)
        if order is None:
            raise mismatch(first_name, name)
        return values.take(order)

    return {name: align(name, values) for name, values in given.items()}


def _order_by_conditions(labels: Any, columns: Columns) -> NDArray[np.intp] | None:
    """Return the cells' order among labels that are their stresses and times, as from groupby."""
    if None in labels.names:
        return None
    keys = []
    for level, name in enumerate(labels.names):
        values = set(labels.get_level_values(level))
        alike = [key for key, x in columns.items() if key != "tested" and set(x.tolist()) == values]
        if name in alike:
            keys.append(columns[name].tolist())
        elif len(alike) == 1:
            keys.append(columns[alike[0]].tolist())
        else:
            return None
    return _order(labels, keys[0] if len(keys) == 1 else list(zip(*keys, strict=True)))


def _check_position_is_meant(name: str, labels: Any, own: Any, is_header: bool) -> None:
    """Refuse labels that do not match the cells' `own`, unless they may go by position."""
    if not has_names(labels):
        return
    if own is None:
        if _order(labels, np.arange(len(labels))) is not None:
            raise mismatch(name, "the cells", "may differ in order, and the cells have no labels")
        return
    if is_header and not has_names(own):
        return
    is_numbered = labels.dtype.kind == own.dtype.kind == "i"
    if is_numbered and labels.is_monotonic_increasing and not labels.isin(own).any():
        return  # other rows of a long frame, in their order
    raise mismatch(name, "the cells")


def _cell_order(name: str, labels: Any, design: Any, is_header: bool) -> NDArray[np.intp] | None:
    """Return where each cell stands among the labels, or None if they go by position."""
    own, comparable = design._index, labels
    if own is not None and not hasattr(own, "equals"):  # it was stored
        make_index = sys.modules["pandas"].Index
        own, comparable = make_index(own), make_index(storable(labels))
    if own is not None:
        if comparable.equals(own):
            return None
        order = _order(comparable, own)
        if order is not None and has_names(labels):
            return order
        if order is not None:
            # They may be the labels of a frame that was sorted later, or only places.
            raise mismatch(name, "the cells", "have the same index labels in different orders")
    order = _order_by_conditions(labels, design._columns())
    if order is None:
        _check_position_is_meant(name, labels, own, is_header)
    return order


def for_cells(design: Any, name: str, values: Any, axis: int = 0) -> Any:
    """Put one axis of values in the order of a design's cells, which remember their labels."""
    if type(values) in PLAIN:
        return values
    if isinstance(values, Mapping):
        return {key: for_cells(design, f"{name} {key!r}", x) for key, x in values.items()}
    if axis and isinstance(values, list | tuple):
        return [for_cells(design, name, row) for row in values]
    if index_of(values) is None or np.ndim(values) <= axis or values.shape[axis] != len(design):
        return values
    if len(design) == 1:
        return values
    order = _cell_order(name, values.axes[axis], design, is_header=axis > 0)
    return values if order is None else values.take(order, axis=axis)


def storable(index: Any) -> Any:
    """Return labels in a form that opens without pandas. One of an unusual type becomes text."""

    def plain(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(plain, label))
        return label if type(label) in (int, float, str, bool) else str(label)

    if isinstance(index, list):  # it was stored before
        return index
    array = np.asarray(index)
    return list(map(plain, array.tolist())) if array.dtype.kind == "O" else array

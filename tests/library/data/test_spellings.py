"""Plain columns take the fast path however they are spelled, and give what the checks would."""

import numpy as np
import pandas as pd
import pytest

import oneshot_fast as osf
from oneshot_fast._library.data import data as data_module
from oneshot_fast._library.data.columns import plain_cells

TABLE = {
    "time": np.array([10.0, 20, 30]), "tested": np.array([20, 20, 20]),
    "failed": np.array([1, 4, 9]), "stress": np.array([35.0, 45, 55]),
}  # fmt: skip
FRAME = pd.DataFrame(TABLE, index=["c", "a", "b"])
MATRIX = np.column_stack(list(TABLE.values()))
PLAIN = {
    "arrays": {},
    "a scalar": {"tested": 20},
    "a scalar float": {"tested": 20.0},
    "NumPy scalars": {"tested": np.int32(20), "stress": np.array(3.0), "failed": np.float32(2)},
    "only scalars": {"time": 1, "tested": 2, "failed": 1, "stress": None},
    "lists": {name: column.tolist() for name, column in TABLE.items()},
    "a list of NumPy numbers": {"failed": list(TABLE["failed"])},
    "a tuple and a range": {"time": (10, 20.5, 30), "failed": range(3)},
    "flags": {"failed": [True, False, True], "stress": np.array([True, False, True])},
    "strided floats": dict(zip(TABLE, MATRIX.T, strict=True)),
    "small types": {"failed": np.array([1, 4, 9], np.uint8), "time": np.ones(3, np.float16)},
    "the other byte order": {"failed": np.array([1, 4, 9], ">i8"), "time": np.ones(3, ">f8")},
    "rows of stresses": {"stress": [[1, 2], [3, 4], [5, 7.5]]},
    "a matrix by columns": {"stress": np.asfortranarray(MATRIX)},
    "no columns of stress": {"stress": np.empty((3, 0))},
    "named stresses": {"stress": {"volts": [3, 4, 5], "heat": 60}},
    "pandas columns": dict(FRAME.items()),
    "named pandas columns": {"failed": FRAME["failed"], "stress": {"heat": FRAME["stress"]}},
    "a frame of stresses": {"stress": FRAME[["stress", "failed"]]},
}
# These need converting, pairing or refusing.
NOT_PLAIN = {
    "a fraction": {"failed": [1, 4.5, 9]},
    "nearly whole": {"failed": [1, 4 + 1e-12, 9]},
    "not a number": {"failed": [1, np.nan, 9]},
    "too many": {"failed": [1, 21, 9]},
    "negative": {"tested": -20},
    "an overflow": {"tested": np.full(3, 2**64 - 1, np.uint64)},
    "a huge integer": {"tested": [20, 20, 10**30]},
    "a huge float": {"tested": 1e300},
    "text": {"time": ["10", "20", "30"]},
    "a gap": {"time": [10, None, 30]},
    "a mask": {"time": np.ma.array([10, 20, 30], mask=[0, 1, 0])},
    "a masked entry": {"time": [10, np.ma.masked, 30]},
    "an infinite stress": {"stress": [1, np.inf, 2]},
    "a negative time": {"time": [1, -1, 2]},
    "one entry for three": {"tested": [20]},
    "a grid": {"time": [[10, 20, 30]]},
    "ragged rows": {"stress": [[1, 2], [3], [4, 5]]},
    "too many stresses": {"stress": np.ones((3, 33))},
    "no cells": {"time": [], "tested": [], "failed": [], "stress": None},
    "a factor": {"stress": {"lot": ["A", "B", "A"]}},
    "a name that is no text": {"stress": {1: [3, 4, 5]}},
    "labels in another order": {"time": FRAME["time"], "failed": FRAME["failed"].sort_index()},
}


@pytest.mark.parametrize("name", PLAIN)
def test_the_fast_path_gives_what_the_general_checks_give(name, monkeypatch):
    given = TABLE | PLAIN[name]
    assert plain_cells(**given) is not None
    fast = osf.Data(**given)
    plan = osf.Design(time=given["time"], tested=given["tested"], stress=given["stress"])
    monkeypatch.setattr(data_module, "plain_cells", lambda *columns: None)
    general = osf.Data(**given)
    assert fast == general
    assert plan == general.design
    assert fast.stress_names == general.stress_names
    assert np.array_equal(fast.design._index, general.design._index)
    for column in (fast.time, fast.tested, fast.failed, fast.design._stresses):
        assert column.flags.c_contiguous
        assert not column.flags.writeable
    assert fast.tested.dtype == fast.failed.dtype == np.int64


@pytest.mark.parametrize("name", NOT_PLAIN)
def test_anything_else_is_left_to_the_general_checks(name):
    assert plain_cells(**(TABLE | NOT_PLAIN[name])) is None


def test_the_fast_path_copies_its_columns():
    matrix = MATRIX.copy()
    data = osf.Data(**dict(zip(TABLE, matrix.T, strict=True)))
    matrix[:] = 0
    assert data == osf.Data(**TABLE)

"""What is accepted, and the words for what is not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import oneshot_fast as osf

GOOD = {"stress": [1, 2, 3], "time": [1, 2, 4], "tested": [9, 9, 9], "failed": [1, 4, 8]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"failed": [1, 10, 8]}, "failed cannot exceed tested, but cell 1"),
        ({"failed": [1, -4, 8]}, "failed .* cell 1 has -4"),
        ({"failed": [1, 4, 7.5]}, "failed .* cell 2 has 7.5"),
        ({"tested": [9, np.nan, 9]}, "tested .* cell 1 has nan"),
        ({"tested": [9, 9, 10**13]}, "tested .* cell 2"),
        ({"tested": [9, 9, 10**400]}, "tested .* cell 2"),
        ({"time": [1, -1, 4]}, "time must be .*positive, but cell 1"),
        ({"time": [1, 2, np.inf]}, "time .* cell 2 has inf"),
        ({"time": [1, "2", 4]}, "time must be numeric, but cell 1"),
        ({"time": [1, 2j, 4]}, "time must hold real"),
        ({"time": np.ma.array([1, 2, 4], mask=[0, 1, 0])}, "time .* cell 1"),
        ({"failed": pd.array([1, None, 8], dtype="Int64")}, "failed .* cell 1"),
        ({"stress": {"volts": [1, np.nan, 3]}}, "stress 'volts' .* cell 1"),
        ({"failed": [1, 4]}, "lengths differ.* failed has 2"),
        ({"failed": [[1, 4, 8]]}, "failed must have one entry a cell"),
        ({"stress": np.ones((3, 33))}, "limit of 32"),
        (dict.fromkeys(GOOD, ()), "not 0"),
        (dict.fromkeys(GOOD, np.broadcast_to(1, 10**11)), "limit"),
    ],
)
def test_bad_data(change, words):
    with pytest.raises(ValueError, match=words):
        osf.Data(**GOOD | change)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({}, {"beta": -0.1}, "beta must be from 0"),
        ({}, {"beta": np.nan}, "beta"),
        ({}, {"beta": [0, 1]}, "beta must be one number"),
        ({}, {"dist": "gumbel"}, "dist must be one of"),
        ({}, {"weights": ["size"]}, "weights must be one of"),
        ({}, {"relation": ["power", "power"]}, "relation needs one entry"),
        ({"stress": 0.1}, {}, "stress is constant .one level"),
        ({"tested": [9, 0, 0], "failed": [1, 0, 0]}, {}, "one level"),
        ({"tested": 0, "failed": 0}, {}, "tested is 0 in every cell"),
        ({"time": 5}, {"dist": "weibull"}, "one inspection time"),
        ({}, {"dist": "weibull"}, "stress and time are collinear"),
        (
            {"stress": {"C": [1, 2, 3], "F": [33.8, 35.6, 37.4]}},
            {},
            "'C' and stress 'F' are collinear",
        ),
        (
            {"stress": {"oven": [5, -300, 9]}},
            {"relation": "arrhenius"},
            "'oven' .* absolute zero.* cell 1",
        ),
        ({"stress": [-1, 1, 2]}, {"relation": "power"}, "positive .* cell 0"),
        ({"stress": [0, 1, 2]}, {"relation": "power"}, "cell 0 has failures .*duds=True"),
    ],
)
def test_bad_models(change, options, words):
    with pytest.raises(ValueError, match=words) as caught:
        osf.fit(osf.Data(**GOOD | change), **options)
    assert not isinstance(caught.value, osf.NoEstimateError)


@pytest.mark.parametrize("beta", [0, 0.5])
@pytest.mark.parametrize(
    ("change", "dist", "words"),
    [
        ({"failed": 0}, "exponential", "none failed"),
        ({"failed": 9}, "exponential", "all failed"),
        ({"failed": [0, 4, 9]}, "exponential", "separated by stress:"),
        ({"failed": [0, 4, 9], "stress": None}, "lognormal", "separated by time:"),
        ({"failed": [8, 4, 1], "stress": None}, "weibull", "falls with time"),
        ({"failed": 4, "stress": None}, "weibull", "does not rise"),
    ],
)
def test_no_estimate(change, dist, words, beta):
    with pytest.raises(osf.NoEstimateError, match=words):
        osf.fit(osf.Data(**GOOD | change), beta, dist=dist)


@pytest.mark.parametrize("cells", [60, 5000])
def test_separation_in_several_dimensions_names_its_columns(cells):
    a, b, c = np.random.default_rng(0).normal(size=(3, cells))
    data = osf.Data(
        stress={"heat": a, "damp": b, "volts": c}, time=1, tested=3, failed=3 * (a + c > 0)
    )
    with pytest.raises(osf.NoEstimateError, match="by stress 'heat' and stress 'volts':"):
        osf.fit(data)


@pytest.mark.parametrize("frames", [pd, pl])
def test_data_frames(frames):
    frame = frames.DataFrame(GOOD)
    assert osf.Data(**{name: frame[name] for name in GOOD}) == osf.Data(**GOOD)
    assert osf.Data(**GOOD | {"stress": frame[["stress", "time"]]}).stress_names == (
        "stress",
        "time",
    )


def test_data_is_immutable_and_owns_its_arrays():
    failed = np.array([1, 4, 8])
    data = osf.Data(**GOOD | {"failed": failed})
    failed[0] = 9
    assert data.failed[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.stress[0] = 0
    with pytest.raises(AttributeError):
        data.design.time = None


def test_a_transposed_grid_is_refused():
    with pytest.raises(ValueError, match=r"a row for each stress.*\(2, 3\)"):
        osf.Data.grid(stress=[1, 2], time=[1, 2, 3], tested=5, failed=np.ones((3, 2)))


def test_results_too_large_are_refused_at_once(design):
    with pytest.raises(ValueError, match="limit"):
        osf.fit_batch(design, np.broadcast_to(1, (10**12, 9)))
    with pytest.raises(ValueError, match="limit"):
        osf.simulate(design, [0.004, 0.05], 10**12, seed=0)

"""Tables that have misled some search. Each one's entry says what makes it hard."""

from functools import partial

import multistart
import numpy as np
import oracle
import pytest
from hard import HARD, HARD_BATCHES, named
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from shortcuts import disagree

import oneshot_fast as osf


def fit(table, search=None):
    return osf.fit(table.data, table.beta, search=search or table.search, **table.model)


def columns_of(data):
    return np.column_stack([np.ones(len(data)), data.stress, np.log(data.time)])


def cost_of_a_device(table):
    return (1 + 1 / table.beta) / len(table.data)


@pytest.mark.parametrize("name", HARD)
def test_the_search_gets_it_right_alone_and_in_a_batch(name):
    table = HARD[name]
    others = np.minimum(np.roll(table.data.failed, 1), table.data.tested)
    batch = partial(
        osf.fit_batch, table.data, [others, table.data.failed], table.beta, **table.model
    )
    found = batch(search=table.search)
    assert not disagree(found, batch(search="exhaustive"))[1], table.why
    if not table.is_estimate:
        assert found.status[1] == osf.Status.NO_ESTIMATE, table.why
        with pytest.raises(osf.NoEstimateError):
            fit(table)
        return
    alone = fit(table)
    assert_allclose(alone.objective, table.lowest, 1e-6, 1e-15, err_msg=table.why)
    assert alone.params.tolist() == found.params[1].tolist()


@pytest.mark.parametrize("search", ["global", "exhaustive"])
@pytest.mark.parametrize("name", HARD_BATCHES)
def test_the_search_gets_every_table_of_a_hard_batch_right(name, search):
    hard = HARD_BATCHES[name]
    found = osf.fit_batch(hard.design, hard.failed, hard.beta, search=search, **hard.model)
    assert found.ok.tolist() == hard.is_estimate, hard.why
    for row in np.flatnonzero(found.ok):
        data = hard.design.with_failed(hard.failed[row])
        alone = osf.fit(data, hard.beta, search=search, **hard.model)
        assert_allclose(alone.objective, hard.lowest[row], 1e-6, 1e-15, err_msg=hard.why)
        assert alone.params.tolist() == found.params[row].tolist()


@pytest.mark.parametrize("name", [x for x in named("close call") if len(HARD[x].data) < 20])
def test_close_calls_agree_with_an_independent_search(name):
    table = HARD[name]
    assert oracle.fault(table.data, table.beta, table.model["dist"]) is None


@pytest.mark.parametrize("name", named("few devices"))
def test_a_steep_curve_is_above_the_best_of_all_planes(name):
    table = HARD[name]
    wrong = oracle.fewest_wrong(columns_of(table.data), table.data.failed)
    assert fit(table, "local").objective > wrong * cost_of_a_device(table)
    assert_allclose(table.lowest, wrong * cost_of_a_device(table), 1e-6)


def test_a_linear_programme_finds_the_plane_that_has_one_device_wrong():
    table = HARD["one wrong 1"]
    sides = -columns_of(table.data) * (2 * table.data.failed - 1)[:, None]
    separate = partial(linprog, np.zeros(5), b_ub=-np.ones(99), bounds=(None, None))
    assert any(separate(A_ub=np.delete(sides, i, 0)).success for i in range(100))
    assert fit(table, "local").objective > cost_of_a_device(table)


def test_the_minimum_just_below_a_limit_has_the_same_devices_wrong():
    table = HARD["just below 1"]
    best = fit(table)
    assert best.objective < 22 * cost_of_a_device(table) < fit(table, "local").objective
    assert (best.cells().fitted.round() != table.data.failed).sum() == 22


@pytest.mark.parametrize("name", named("near times")[:3])
def test_a_steep_curve_tells_apart_times_that_agree_to_four_digits(name):
    assert fit(HARD[name]).params[-1] > 20_000


@pytest.mark.parametrize("name", named("curved minimum"))
def test_scipy_finds_the_same_objective_at_a_curved_minimum(name):
    table = HARD[name]
    data, found = table.data, fit(table)
    working, shape = found.params.copy(), found.names.index("shape")
    working[[0, shape]] = np.log(working[[0, shape]])
    stress = data.stress.reshape(len(data), -1)
    chances = multistart.chances(stress, data.time, working, **table.model)
    assert_allclose(multistart.loss(data, *chances, table.beta), table.lowest, 1e-6)


def test_a_shape_that_is_a_step_in_the_stress_beats_a_gentle_minimum():
    table = HARD["stepped shape 1"]
    # Two cells lie on the plane and fit. The highest stress has a shape of 0; the rest are steps.
    chances = np.array([0, 1 - 1 / np.e, 0, 0, 0, 11 / 22, 1, 0, 1 / 7, 0, 0, 0])
    limit = multistart.loss(table.data, chances, 1 - chances, table.beta)
    assert limit < fit(table, "local").objective


@pytest.mark.parametrize("name", named("far minimum")[:2])
def test_a_minimum_with_a_tiny_shape_beats_the_flat_curve_that_it_nears(name):
    table = HARD[name]
    data = table.data
    flat = np.full(len(data), data.failed.sum() / data.tested.sum())
    limit = multistart.loss(data, flat, 1 - flat, table.beta)
    assert fit(table).params[-1] < 0.01
    assert table.lowest + 1e-9 < limit < table.lowest + 1e-6

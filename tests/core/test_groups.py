"""Many tables at once: groups, and predictions from a batch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf


@pytest.fixture
def grouped():
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(40), rng.integers(5, 15, 40)))
    stress, time = rng.uniform(0, 1, len(labels)), rng.uniform(1, 9, len(labels))
    stress[labels == 3] = 0.5
    failed = rng.binomial(30, -np.expm1(-0.1 * np.exp(stress) * time)) * (labels != 7)
    return osf.Data(stress=stress, time=time, tested=30, failed=failed), labels


@pytest.mark.parametrize("model", [{}, {"dist": "weibull"}, {"dist": "gamma", "search": "local"}])
def test_groups_are_separate_fits(grouped, model):
    data, labels = grouped
    batch = osf.fit_groups(data, labels, 0.5, threads=2, **model)
    assert batch.status[[3, 7]].tolist() == [osf.Status.NOT_IDENTIFIABLE, osf.Status.NO_ESTIMATE]
    assert batch.ok.sum() > 30
    bounds = batch.reliability(4, 0.2).lower
    for group in np.flatnonzero(batch.ok):
        alone = osf.fit(data._take(labels == group), 0.5, **model)
        assert_array_equal(batch.params[group], alone.params)
        assert_array_equal(batch[group].cov, alone.cov)
        assert_allclose(bounds[group], alone.reliability(4, 0.2).lower, 1e-12)


@pytest.mark.parametrize("arrangement", ["rising", "falling", "twice"])
def test_groups_that_stand_together(grouped, arrangement):
    data, labels = grouped
    keys = {
        "rising": labels,
        "falling": -labels,
        "twice": labels + 100 * (np.arange(len(labels)) > 150),
    }
    order = np.argsort(keys[arrangement], kind="stable")
    batch = osf.fit_groups(data._take(order), labels[order], 0.5)
    assert_array_equal(batch.groups, np.arange(40))
    assert_array_equal(batch.params, osf.fit_groups(data, labels, 0.5).params)


def test_doses_among_cells_that_say_nothing():
    """Those are left out of the rows before the logs of the doses are taken."""
    rng = np.random.default_rng(1)
    stress, time = rng.uniform(1, 5, (40, 2)), rng.uniform(1, 9, 40)
    tested = rng.choice([0, 30, 30], 40)
    stress[::5, 1], time[3::7] = 0, 0
    failed = rng.binomial(tested, -np.expm1(-0.05 * stress[:, 1] * time))
    data = osf.Data(stress=stress, time=time, tested=tested, failed=failed)
    kept = data._take((tested > 0) & (time > 0) & (stress[:, 1] > 0))
    columns = np.column_stack([kept.stress[:, 0], np.log(kept.stress[:, 1])])
    logged = osf.Data(stress=columns, time=kept.time, tested=kept.tested, failed=kept.failed)
    batch = osf.fit_groups(data, np.zeros(40), 0.5, relation=["linear", "power"])
    assert_allclose(batch.params[0], osf.fit(logged, 0.5).params, 1e-7)


def test_bad_labels(grouped):
    data, labels = grouped
    with pytest.raises(ValueError, match="one label for each"):
        osf.fit_groups(data, labels[1:])
    with pytest.raises(ValueError, match="missing label"):
        osf.fit_groups(data, [None, *labels[1:]])


def test_a_batch_predicts_as_its_fits_do(design):
    tables = osf.simulate(design, [0.004, 0.05], 5, seed=1)
    tables[1] = 0
    batch = osf.fit_batch(design, tables, 0.5, dist="weibull")
    fit = osf.fit(design.with_failed(tables[4]), 0.5, dist="weibull")
    for name, arguments in [
        ("reliability", (10, 25)),
        ("quantile", (0.1, 25)),
        ("mean_life", [25]),
    ]:
        found = np.array(getattr(batch, name)(*arguments))
        assert_allclose(found[:, 4], getattr(fit, name)(*arguments), 1e-12)
        assert np.isnan(found[:, 1]).all()
    assert_allclose(batch.conf_int()[4], fit.conf_int(), 1e-12)
    with pytest.raises(osf.NoEstimateError):
        batch[1]

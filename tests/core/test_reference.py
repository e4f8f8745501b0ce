"""Published and independently computed estimates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oneshot_fast as osf


def check(fit, expected, within=1e-7):
    assert (abs(fit.params - expected["params"]) < within * np.array(expected["se"])).all()
    assert_allclose(fit.se, expected["se"], within)


def test_electro_explosive(reference, devices):
    for row in reference("paper")["electro_explosive"]["rows"]:
        fit = osf.fit(devices, row["beta"])
        check(fit, row["exact"])
        ours = [*fit.params, *fit.reliability([10, 20, 30], 25).value, fit.mean_life(25).value]
        # The differences in docs/paper.md, plus the rounding of the print.
        allowed = np.array([1e-5, 3e-5, 2e-4, 2e-4, 2e-4, 0.05]) + 5e-6
        assert (abs(np.array(ours) - row["printed"]) <= allowed).all()


@pytest.mark.parametrize("study", ["ed01", "benzidine"])
def test_mice(reference, study):
    design, failed = getattr(osf.datasets, f"{study}_competing")()
    for row in reference("paper")[study]["rows"]:
        for r, cause in enumerate(["natural", "tumour"]):
            data = getattr(osf.datasets, study)(cause)
            for weights in ("size", "equal"):
                check(osf.fit(data, row["beta"], weights=weights), row[f"per_cause_{weights}"][r])
            if study == "benzidine":
                times = np.repeat([12, 18, 33], 2)
                data = osf.Data(
                    stress=data.stress, time=times, tested=data.tested, failed=data.failed
                )
                expected = row["per_cause_equal_at_times_12_18_33"][r]
                check(osf.fit(data, row["beta"], weights="equal"), expected)
        fit = osf.fit_competing(design, failed, row["beta"])
        assert (abs(fit.params - row["competing_size"]) < 1e-6 * fit.se).all()


def test_every_distribution_on_the_papers_devices(reference, devices):
    rows = [row for row in reference("real_data") if row["data"] == "electro_explosive"]
    assert len(rows) == 8
    for row in rows:
        check(osf.fit(devices, row["beta"], dist=row["dist"]), row)


def test_hard_tables(reference):
    rng = np.random.default_rng(0)
    for row in reference("hard_tables"):
        data = osf.Data(**{key: row[key] for key in ("stress", "time", "tested", "failed")})
        tables = rng.integers(0, row["tested"] + 1, (11, len(data)))
        tables[5] = data.failed
        batch = osf.fit_batch(data.design, tables, row["beta"])
        if row["params"] is None:
            assert batch.status[5] == osf.Status.NO_ESTIMATE
            assert np.isnan(batch.params[5]).all()
            with pytest.raises(osf.NoEstimateError):
                osf.fit(data, row["beta"])
        else:
            assert_allclose(batch.params[5], row["params"], 1e-7)
            assert np.array_equal(osf.fit(data, row["beta"]).params, batch.params[5])

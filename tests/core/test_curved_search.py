"""The search of the curved models: duds, a varying shape and gamma."""

import numpy as np
import pytest
import trials
from numpy.testing import assert_allclose

import oneshot_fast as osf

SEARCHES = ["global", "exhaustive"]


@pytest.mark.parametrize("search", SEARCHES)
def test_duds_and_one_step_can_beat_every_curve(search):
    time = np.array([1.65, 2.08, 2.09, 2.18, 8.1, 8.29, 13.68, 15.83])
    data = osf.Data(time=time, tested=20, failed=[6, 8, 6, 9, 14, 13, 2, 18])
    shares, model = data.failed[:-1] / 20, {"dist": "weibull", "duds": True}
    limit = 2 * np.sum((shares - shares.mean()) ** 2) / 8  # the last cell fits; the rest are duds
    assert osf.fit(data, 1, search="local", **model).objective > limit
    with pytest.raises(osf.NoEstimateError):
        osf.fit(data, 1, search=search, **model)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("beta", "tested", "failed"),
    [
        (0.5, 20, [[0, 0, 0, 1], [1, 1, 5, 2]]),
        (0.5, 20, [[0, 0, 0, 1], [8, 13, 13, 15]]),
        (0, 200, [[16, 38, 51], [198, 200, 200]]),
    ],
)
def test_a_level_with_one_mixed_cell_has_no_shape(search, beta, tested, failed):
    """With two levels each has its own curve, and here one of them is a step."""
    design = osf.Design.grid(stress=[0, 1], time=np.arange(len(failed[0])) + 1, tested=tested)
    data = design.with_failed(np.ravel(failed))
    with pytest.raises(osf.NoEstimateError):
        osf.fit(data, beta, dist="weibull", shape_stress=True, search=search)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_duds_and_two_mixed_cells_fix_no_curve(search, beta):
    """Any share of duds below the first cell's fits both exactly, and the last cell all but."""
    design = osf.Design(time=[1.15, 1.37, 3.43], tested=20)
    tables = [(first, second, 20) for second in range(2, 13) for first in range(1, second)]
    batch = osf.fit_batch(design, tables, beta, dist="weibull", duds=True, search=search)
    assert (batch.status == osf.Status.NO_ESTIMATE).all()


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_no_duds_at_time_0_fix_their_share_in_an_exact_fit(beta):
    data = osf.Data(time=[0, 1, 2, 100], tested=20, failed=[0, 5, 15, 20])
    shape = np.log2(np.log(0.25) / np.log(0.75))
    fit = osf.fit(data, beta, dist="weibull", duds=True, search="exhaustive")
    assert_allclose(fit.params[:2], [(-np.log(0.75)) ** (1 / shape), shape], 1e-7)
    assert fit.params[2] <= (1e-8 if beta == 1 else 0)  # there D is quartic in the unknown


def test_a_run_that_stalls_does_not_stand_for_a_steeper_one():
    data = osf.Data(stress=[2.043, 3.243, 8.421], time=6.545, tested=5, failed=[3, 4, 5])
    with pytest.raises(osf.NoEstimateError):
        osf.fit(data, duds=True)


@pytest.mark.parametrize("index", [175, 519, 622, 815])
def test_a_run_gets_past_a_point_with_no_duds(index):
    _, design, model, beta, tables = trials.other_trial(11, index)
    local = osf.fit_batch(design, tables, beta, search="local", **model)
    assert (local.status != osf.Status.NOT_CONVERGED).all()

"""A batch does all that one fit does: its tests, its objective, and a choice of beta."""

import numpy as np
import outcomes
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import oneshot_fast as osf

GRID = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=30)
FRESH = osf.Design.grid(stress=[35, 45, 55], time=[0, 10, 20, 30], tested=30)
READ_OUTS = osf.Design.grid(stress=[35, 45, 55], start=[0, 10, 20], time=[10, 20, 30], tested=40)
LARGE = osf.Design(stress=np.linspace(35, 55, 2100), time=np.resize([10, 30], 2100), tested=2)
CASES = {
    "exponential": (GRID, [0.004, 0.05], {}),
    "equal weights": (GRID.with_tested(np.arange(10, 55, 5)), [0.004, 0.05], {"weights": "equal"}),
    "weibull": (GRID, [0.004, 0.05, 1.5], {"dist": "weibull"}),
    "fixed shape": (GRID, [0.004, 0.05, 1.5], {"dist": "lognormal", "fixed": {"shape": 1.5}}),
    "gamma": (GRID, [0.008, 0.05, 2], {"dist": "gamma"}),
    "duds": (FRESH, [0.004, 0.05, 0.005], {"duds": True}),
    "varying shape": (GRID, [0.004, 0.05, 1.5, 0], {"dist": "weibull", "shape_stress": True}),
    "followed": (READ_OUTS.followed(withdrawn=2), [0.004, 0.05, 1.5], {"dist": "weibull"}),
    "too large for the lanes": (LARGE, [0.004, 0.05], {}),
}
USES = [
    lambda x: x.objective,
    lambda x: x.wald_test(["alpha0", "alpha1"], [0.004, 0.05]).pvalue,
    lambda x: x.wald_test("alpha1", 0.04).statistic,
    lambda x: x.lr_test("alpha1", 0.04).statistic,
    lambda x: x.lr_test(["alpha0", "alpha1"], [0.004, 0.05]).pvalue,
    lambda x: x.score_test("alpha0", 0.005).statistic,
]


def assert_like_its_fits(batch, uses=USES):
    for use in uses:
        whole = use(batch)
        assert_array_equal(np.isnan(whole), ~batch.ok)
        for index in map(tuple, np.argwhere(batch.ok)):
            assert_allclose(whole[index], use(batch[index]), 1e-6, 1e-9)


@pytest.mark.parametrize("name", CASES)
def test_each_table_gets_what_its_fit_does(name):
    design, truth, model = CASES[name]
    failed = osf.simulate(design, truth, 6, seed=1, **model)
    failed[3] = 0
    assert_like_its_fits(osf.fit_batch(design, failed, [0, 0.5], **model))


def test_so_do_groups_and_the_mixture():
    failed = osf.simulate(GRID, [0.004, 0.05, 1.5], 4, seed=1, dist="weibull")
    columns = {"time": np.tile(GRID.time, 4), "stress": np.tile(GRID.stress, 4) + np.arange(36) / 9}
    data = osf.Data(**columns, tested=30 + np.arange(36), failed=failed.ravel())
    groups = osf.fit_groups(
        data, np.repeat(["d", "b", "a", "c"], [8, 10, 9, 9]), 0.5, dist="weibull"
    )
    assert_like_its_fits(groups)
    assert groups[[3, 0]].groups.tolist() == ["d", "a"]
    assert_like_its_fits(groups[[3, 0]])
    mixture = osf.fit_batch(GRID, failed, contamination=0.05)
    assert_like_its_fits(mixture, USES[:-1])
    with pytest.raises(ValueError, match="no score test"):
        mixture.score_test("alpha1")


def test_the_score_test_is_that_of_statsmodels(devices):
    counts = np.column_stack([devices.failed, devices.tested - devices.failed])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    null = sm.GLM(counts, np.ones(9), family, offset=np.log(devices.time)).fit(tol=1e-13)
    expected = null.score_test(exog_extra=devices.stress[:, None], observed=False)
    test = osf.fit(devices).score_test("alpha1")
    assert_allclose([test.statistic, test.pvalue], np.hstack([expected[0], expected[1]]), 1e-7)
    assert (test.method, test.df) == ("score", 1)


@pytest.mark.parametrize("fixed", [{"shape": 1.5}, {"alpha0": 0.01}, {"alpha1": 0.03, "shape": 1}])
def test_the_robust_score_test_follows_its_formula(devices, fixed):
    def chances(alpha0, alpha1, shape):
        return outcomes.both(
            np.exp(-((alpha0 * np.exp(alpha1 * devices.stress) * devices.time) ** shape))
        )

    fit, held = (osf.fit(devices, 0.6, dist="weibull", fixed=x) for x in (None, fixed))
    matrix = np.eye(3)[[fit.names.index(name) for name in fixed]]
    counts = outcomes.with_survivors(devices, devices.failed)
    expected = outcomes.score_statistic(chances, held.params, counts, 0.6, matrix)
    assert_allclose(fit.score_test(matrix, list(fixed.values())).statistic, expected, 1e-6)


def test_profile_bounds_invert_the_test_where_no_duds_were_seen():
    failed = [0, 3, 12, 16, 0, 6, 15, 24, 0, 12, 22, 27]
    fit = osf.fit(FRESH.with_failed(failed), 0.8, duds=True)
    assert fit.params[-1] == 0
    upper = fit.conf_int(method="profile")[1, 1]
    assert_allclose(fit.lr_test("alpha1", upper).pvalue, 0.05, 1e-3)
    with pytest.raises(ValueError, match=r"edge of its range.*lr_test"):
        fit.score_test("duds")


@pytest.mark.parametrize("beta", [0.5, [0, 0.5]])
@pytest.mark.parametrize(
    "index", [slice(1, None, 2), [4, -1, 4], np.arange(6) % 3 == 0, [], slice(0, 0)]
)
def test_slices_masks_and_indices_give_batches(beta, index):
    batch = osf.fit_batch(GRID, osf.simulate(GRID, [0.004, 0.05], 6, seed=1), beta)
    part = batch[index]
    assert isinstance(part, osf.BatchFit)
    assert_array_equal(part.cov, batch.cov[..., index, :, :])
    for use in (*USES, lambda x: x.mean_life(25).lower):
        assert_allclose(use(part), use(batch)[..., index], 1e-9)


def test_one_beta_of_a_sequence_can_be_taken():
    batch = osf.fit_batch(GRID, osf.simulate(GRID, [0.004, 0.05], 6, seed=1), [0, 0.5, 1])
    assert (batch[1, :].beta, batch[1, :].status.shape) == (0.5, (6,))
    assert_array_equal(batch[[0, 2], [1, 3, 5]].params, batch.params[::2, 1::2])
    assert batch[:, 2].status.shape == (3, 1)
    assert batch[1, 2:][0].params.tolist() == batch.params[1, 2].tolist()
    with pytest.raises(IndexError, match="the mask has 2 entries"):
        batch[[True, False]]
    with pytest.raises(IndexError, match="flat mask"):
        batch[batch.ok]
    with pytest.raises(TypeError, match="beta's index, table"):
        batch[0]


def test_a_sequence_keeps_the_minima_that_its_own_starts_found():
    design, model = GRID.with_tested(4), {"dist": "weibull", "search": "local"}
    failed = [[1, 0, 1, 0, 3, 3, 3, 4, 3], [1, 1, 2, 1, 2, 3, 2, 3, 4], [0, 1, 1, 1, 4, 4, 3, 3, 4]]
    batch = osf.fit_batch(design, failed, [0, 0.5, 1], **model)
    alone = osf.fit_batch(design, failed, 1, **model)
    is_elsewhere = (np.abs(batch.params[2] - alone.params) > 0.01 * alone.se).any(axis=1)
    assert is_elsewhere.any()
    part = batch[2, is_elsewhere]
    assert_array_equal(part.objective, batch.objective[2, is_elsewhere])
    assert_like_its_fits(part, [*USES[:4], lambda x: x.mean_life(25).lower])
    assert_allclose(part.objective[0], osf.objective(part[0].data, part.params[0], 1, **model))


def test_a_table_in_which_a_chance_underflows_still_has_its_tests():
    design, model = GRID.with_tested(6), {"dist": "weibull", "shape_stress": True}
    batch = osf.fit_batch(design, [[1, 0, 3, 2, 1, 5, 3, 4, 6]] * 2, 1, **model)
    assert_allclose(
        batch.lr_test("alpha1", batch[0].conf_int(method="profile")[1, 0]).pvalue, 0.05, 1e-3
    )


def test_tests_notice_that_a_large_batch_s_tables_changed():
    failed = osf.simulate(GRID, [0.004, 0.05], 20_000, seed=1)
    batch = osf.fit_batch(GRID, failed)
    failed[-1, 0] += 1
    with pytest.raises(ValueError, match="changed after the fit"):
        batch.lr_test("alpha1")


@pytest.mark.parametrize("name", ["exponential", "fixed shape", "duds", "followed"])
def test_beta_is_chosen_for_each_table(name):
    design, truth, model = CASES[name]
    outliers = {len(design.time) - 1: [truth[0] / 6, *truth[1:]]}
    failed = osf.simulate(design, truth, 12, seed=1, outliers=outliers, **model)
    failed[3] = 0
    batch = osf.choose_beta(design, failed, betas=[0, 0.2, 0.4, 0.7, 1], **model)
    assert len(set(batch.beta)) > 1
    assert batch.ok.sum() == 11
    for row in np.flatnonzero(batch.ok):
        fit = osf.choose_beta(design.with_failed(failed[row]), betas=[0, 0.2, 0.4, 0.7, 1], **model)
        assert fit.beta == batch.beta[row] == batch[row].beta
        assert_array_equal(fit.cov, batch.cov[row])
    assert_like_its_fits(batch[2:6], [*USES, lambda x: x.reliability(10, 25).lower])
    assert_array_equal(batch.to_frame()["beta"], batch.beta)


def test_bad_counts_are_refused_before_a_beta_is_chosen():
    with pytest.raises(ValueError, match="table 1, cell 0 has 31 of 30"):
        osf.choose_beta(GRID, [[1] * 9, [31] * 9])
    with pytest.raises(ValueError, match="table 1, cell 1 has 25 of 15 still on test"):
        osf.choose_beta(READ_OUTS.followed(), [[1] * 9, [25] * 9])


@pytest.mark.parametrize("method", ["wald", "lr", "score"])
@pytest.mark.parametrize("name", ["weibull", "followed"])
def test_a_study_can_use_any_test(name, method):
    design, truth, model = CASES[name]
    test = (["alpha1", "shape"], [0.05, 1.5])
    options = {"replicates": 2000, "seed": 1, **model}
    study = osf.study(design, truth, betas=[0, 0.5], test=test, test_method=method, **options)
    batch = osf.fit_batch(design, osf.simulate(design, truth, **options), [0, 0.5], **model)
    pvalues = getattr(batch, f"{method}_test")(*test).pvalue
    assert_allclose(study.rejection_rate, (pvalues < 0.05).sum(1) / np.isfinite(pvalues).sum(1))
    assert_allclose(study.rejection_rate, 0.05, atol=0.025)


def test_the_tests_that_refit_keep_their_level_for_alpha0(design):
    options = {"betas": 0.5, "replicates": 20_000, "seed": 1, "test": ("alpha0", 0.004)}
    z, lr, score = (
        osf.study(design, [0.004, 0.05], test_method=method, **options).rejection_rate
        for method in ("z", "lr", "score")
    )
    assert z > 0.09
    assert_allclose([lr, score], 0.05, atol=0.006)


@pytest.mark.parametrize(
    ("params", "options", "words"),
    [
        ([0.004, 0.05], {"test_method": "lr"}, "needs a hypothesis"),
        ([0.004, 0.05], {"test": ("alpha1", 0), "test_method": "t"}, "one of z, wald, lr, score"),
        ([0.004, 0.05], {"test": (np.eye(2), 1), "test_method": "z"}, "one restriction"),
        ([[0.004, 0.05]] * 2, {"test": ([0, 1, 0, 0], 0), "test_method": "lr"}, "competing risks"),
    ],
)
def test_a_study_refuses_a_test_that_it_cannot_make(params, options, words):
    with pytest.raises(ValueError, match=words):
        osf.study(GRID, params, betas=0, replicates=10, seed=1, **options)


@pytest.mark.parametrize("name", ["weibull", "duds", "followed"])
def test_each_table_can_be_drawn_from_its_own_parameters(name):
    design, truth, model = CASES[name]
    other = [2 * truth[0], *truth[1:]]
    options = {"seed": 1, "outliers": {1: other}, **model}
    params = np.tile([truth, other], (4000, 1))
    failed = osf.simulate(design, params, 8000, per_table=True, **options)
    for own, part in ((truth, failed[::2]), (other, failed[1::2])):
        expected = osf.simulate(design, own, 4000, **options)
        assert_allclose(part.mean(axis=0), expected.mean(axis=0), atol=0.25)
        assert_allclose(part.std(axis=0), expected.std(axis=0), atol=0.2)
    assert_array_equal(osf.simulate(design, params[:9], 9, per_table=True, **options), failed[:9])


def test_rows_that_may_be_replicates_give_a_warning(recwarn):
    rows = [[0.004, 0.05], [0.002, 0.05], [0.001, 0.05]]
    assert osf.simulate(GRID, rows, 3, seed=1, per_table=False).shape == (3, 9, 3)
    assert osf.simulate(GRID, rows, 4, seed=1).shape == (4, 9, 3)
    assert not recwarn
    with pytest.warns(UserWarning, match="per_table=True"):
        assert osf.simulate(GRID, rows, 3, seed=1).shape == (3, 9, 3)
    with pytest.raises(ValueError, match="each of the 4 replicates"):
        osf.simulate(GRID, rows, 4, seed=1, per_table=True)
    with pytest.raises(ValueError, match="alpha0 in row 1 of params must be positive"):
        osf.simulate(GRID, [[1, 0], [0, 0]], 2, seed=1, per_table=True)


def test_confirm_power_takes_threads():
    one, two = (
        osf.confirm_power(GRID, [0.004, 0.05], "alpha1", 0, seed=1, replicates=9000, threads=n)
        for n in (1, 2)
    )
    assert one == two


def test_slopes_have_p_values(devices):
    fit = osf.fit(devices, 0.5, dist="weibull", shape_stress=True)
    expected = 2 * stats.norm.sf(np.abs(fit.params / fit.se)) * [np.nan, 1, np.nan, 1]
    assert_allclose(fit.to_frame()["pvalue"], expected)
    assert f"{expected[1]:.2g}" in fit.summary()
    mixture = osf.fit(devices, contamination=0.05)
    assert_allclose(mixture.to_frame()["pvalue"]["alpha1"], mixture.lr_test("alpha1").pvalue)
    assert osf.fit(devices, fixed={"alpha1": 0.05}).to_frame()["pvalue"].isna().all()
    competing = osf.fit_competing(*osf.datasets.ed01_competing())
    assert_allclose(competing.to_frame()["pvalue"].iloc[3], competing.z_test([0, 0, 0, 1]).pvalue)
    assert "p-value" in competing.summary()

"""A batch gives what single fits give, whatever its size, order and threads."""

import multiprocessing
import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import pytest
import trials
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf

FIELDS = "params", "se", "cov", "status", "iterations"


@pytest.fixture
def mixed(design):
    """Easy, doubtful and hopeless tables together."""
    plan = design.with_tested(6)
    tables = oracle.random_tables(np.random.default_rng(0), plan, 700)
    tables[3], tables[40] = 0, 6
    return plan, tables


@pytest.mark.parametrize("dist", ["exponential", "lognormal"])
@pytest.mark.parametrize("beta", [0, 0.7, [0, 0.3, 1]])
def test_bits_do_not_depend_on_neighbours_position_or_threads(mixed, beta, dist):
    plan, tables = mixed
    first = osf.fit_batch(plan, tables, beta, dist=dist, threads=1)
    order = np.random.default_rng(1).integers(len(tables), size=7001)
    second = osf.fit_batch(plan, tables[order], beta, dist=dist, threads=3)
    for name in FIELDS:
        assert_array_equal(getattr(first, name).take(order, np.ndim(beta)), getattr(second, name))
    bare = osf.fit_batch(plan, tables, beta, dist=dist, cov=False)
    assert bare.se is None
    assert_array_equal(bare.params, first.params)


@pytest.mark.parametrize("beta", [0.7, [0.3, 0.7]])
@pytest.mark.parametrize(("count", "every"), [(64, 61), (129, 64), (641, 50), (2000, 37), (99, 1)])
def test_tables_in_doubt_are_screened_however_far_apart_they_lie(design, count, every, beta):
    plan = design.with_tested(6)
    tables = oracle.random_tables(np.random.default_rng(0), plan, 7000)
    first, local = (osf.fit_batch(plan, tables, beta, search=x) for x in ("global", "local"))
    is_hard = local.ok & ~np.isclose(first.params, local.params, 1e-3).all(axis=-1)
    is_hard = np.atleast_2d(is_hard).any(axis=0)
    assert is_hard.sum() > 5
    order = np.full(count, np.argmin(is_hard))
    order[::every] = np.resize(np.flatnonzero(is_hard), len(order[::every]))
    second = osf.fit_batch(plan, tables[order], beta, threads=1)
    for name in FIELDS:
        assert_array_equal(getattr(first, name).take(order, np.ndim(beta)), getattr(second, name))


def test_fit_is_a_batch_of_one(mixed):
    plan, tables = mixed
    batch = osf.fit_batch(plan, tables[:120], 0.7)
    z = batch.z_test([1, 0.1], 0.01)
    assert 0 < batch.ok.sum() < 120
    for row, failed in enumerate(tables[:120]):
        if batch.ok[row]:
            fit = osf.fit(plan.with_failed(failed), 0.7)
            assert_array_equal([fit.params, *fit.cov], [batch.params[row], *batch.cov[row]])
            assert fit.z_test([1, 0.1], 0.01).pvalue == z.pvalue[row]
        else:
            assert np.isnan([*batch.params[row], *batch.se[row], z.statistic[row]]).all()
            with pytest.raises(osf.NoEstimateError):
                osf.fit(plan.with_failed(failed), 0.7)


@pytest.mark.parametrize("index", range(49))
@pytest.mark.parametrize("search", ["global", "exhaustive"])
def test_every_model_has_the_same_bits_alone_and_in_a_batch(index, search):
    _, plan, model, beta, tables = trials.other_trial(2, index, 0.02)
    # Tables with no failures are soon done, and put the three copies in other lanes and blocks.
    filler = np.zeros((3 * len(tables) + 1, len(plan)), int)
    failed = np.vstack([tables, filler, tables, filler, tables])
    batch = osf.fit_batch(plan, failed, beta, search=search, threads=2, **model)
    for row in range(6):
        alone = osf.fit_batch(plan, tables[[row]], beta, search=search, **model)
        for copy in range(row, len(failed), len(tables) + len(filler)):
            for name in FIELDS:
                assert_array_equal(getattr(alone, name)[0], getattr(batch, name)[copy])


@pytest.mark.parametrize("cells", [1, 2, 3, 5, 7, 33, 255, 256, 257, 2048, 2049])
@pytest.mark.parametrize("count", [0, 1, 3, 5, 9, 31, 33, 65])
def test_sizes_that_do_not_fill_a_vector(cells, count):
    plan = osf.Design(time=np.linspace(1, 3, cells), tested=40)
    tables = osf.simulate(plan, [0.3], count, seed=cells)
    batch = osf.fit_batch(plan, tables, 0.5)
    assert batch.params.shape == (count, 1)
    for failed, params in zip(tables, batch.params, strict=True):
        assert abs(osf.gradient(plan.with_failed(failed), params, 0.5)[0]) < 1e-8


def test_a_sequence_of_betas_matches_separate_fits(mixed):
    plan, tables = mixed
    betas = [1, 0, 0.1, 0.1, 0.6, 3]
    together = osf.fit_batch(plan, tables, betas)
    assert together.cov.shape == (6, 700, 2, 2)
    for b, beta in enumerate(betas):
        alone = osf.fit_batch(plan, tables, beta)
        assert_array_equal(alone.status, together.status[b])
        assert (abs(alone.params - together.params[b]) <= 1e-7 * alone.se)[alone.ok].all()


@pytest.mark.parametrize(
    "dtype", [np.uint8, np.int32, ">i8", np.float16, np.float32, np.uint64, object]
)
def test_any_numeric_type_and_order(mixed, dtype):
    plan, tables = mixed
    given = np.asfortranarray(tables[::2].astype(dtype))
    assert_array_equal(osf.fit_batch(plan, given).params, osf.fit_batch(plan, tables[::2]).params)


@pytest.mark.parametrize("value", [-1, 21, 2**52, 2**63 - 1, -(2**63), 1.5, np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 29_999])
def test_a_bad_count_is_named(design, value, row):
    tables = np.full((30_000, 9), 5, dtype=type(value))
    tables[row, 4] = value
    with pytest.raises(ValueError, match=f"failed .* table {row}, cell 4"):
        osf.fit_batch(design, tables)


def test_failures_in_an_empty_cell_are_refused(design):
    with pytest.raises(ValueError, match="table 0, cell 8"):
        osf.fit_batch(design.with_tested([9] * 8 + [0]), [[1] * 9])


def test_extra_memory_does_not_grow(design):
    extra = []
    for count in (20_000, 200_000):
        tables = osf.simulate(design, [0.004, 0.05], count, seed=0).astype(np.int8)
        tracemalloc.start()
        batch = osf.fit_batch(design, tables, threads=1)
        extra.append(
            tracemalloc.get_traced_memory()[1] - sum(getattr(batch, n).nbytes for n in FIELDS)
        )
        tracemalloc.stop()
    assert_allclose(extra[1], extra[0], 0.1)


FIT_TRIALS = """
import hashlib, oneshot_fast as osf, trials
digest = hashlib.sha256()
for index in range(0, 49, 2):
    _, design, model, beta, failed = trials.other_trial(1, index, effort=0)
    for options in (model, model | {"search": "local"}, {}):
        try:
            batch = osf.fit_batch(design, failed, [0, beta], threads=1, **options)
        except ValueError:  # the design cannot identify the model
            continue
        digest.update(batch.params.tobytes() + batch.cov.tobytes() + batch.iterations.tobytes())
print(batch.ok.any(), digest.hexdigest())
"""


def test_bits_do_not_depend_on_what_memory_held(python):
    """glibc fills new blocks with the complement of this byte: here 0, 1.4e306 and -5.3e303."""
    folder = Path(trials.__file__).parent
    printed = {python("-c", FIT_TRIALS, cwd=folder, MALLOC_PERTURB_=x) for x in ("255", "128", "1")}
    assert len(printed) == 1
    assert printed.pop().startswith("True")


def test_concurrent_calls_share_a_design(mixed):
    plan, tables = mixed
    expected = [osf.fit_batch(plan, tables, beta / 8).params for beta in range(8)]
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda i: osf.fit_batch(plan, tables, i % 8 / 8).params, range(32))
        for i, params in enumerate(results):
            assert_array_equal(params, expected[i % 8])


@pytest.mark.posix("Windows has no fork")
@pytest.mark.skipif(
    "ONESHOT_FAST_TEST_QEMU" in os.environ,
    reason="qemu 7 aborts when the child of a process with threads starts a thread",
)
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_after_fork(design):
    tables = osf.simulate(design, [0.004, 0.05], 20_000, seed=0)
    expected = osf.fit_batch(design, tables, 0.5, threads=2).params

    def child():
        assert_array_equal(osf.fit_batch(design, tables, 0.5, threads=2).params, expected)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0

"""The function table, called as a program compiled against version 1 would call it."""

import ctypes
import os
import re
from ctypes import CFUNCTYPE, byref, c_char_p, c_double, c_int, c_int64
from ctypes import c_void_p as pointer
from pathlib import Path

import exact
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf
from oneshot_fast import Status, capi


class Version1(ctypes.Structure):
    """This layout may be added to, never changed."""

    _fields_ = (
        ("version", c_int),
        ("instruction_set", c_char_p),
        ("status_name", CFUNCTYPE(c_char_p, c_int)),
        ("design_create", CFUNCTYPE(c_int, c_int64, c_int, *[pointer] * 3, c_int, c_int, pointer)),
        ("design_free", CFUNCTYPE(None, pointer)),
        ("workspace_create", CFUNCTYPE(c_int, pointer, pointer)),
        ("workspace_free", CFUNCTYPE(None, pointer)),
        ("cell_count", CFUNCTYPE(c_int64, pointer)),
        ("parameter_count", CFUNCTYPE(c_int, pointer)),
        ("fit", CFUNCTYPE(c_int, pointer, pointer, c_double, pointer, pointer)),
        ("fit_batch", CFUNCTYPE(c_int, pointer, c_int64, pointer, c_double, *[pointer] * 3)),
        ("covariance", CFUNCTYPE(c_int, pointer, pointer, c_double, pointer)),
        ("z_statistic", CFUNCTYPE(c_int, c_int, *[pointer] * 3, c_double, pointer)),
        ("evaluate", CFUNCTYPE(c_int, *[pointer] * 3, c_double, *[pointer] * 3)),
    )


capsule = ctypes.PYFUNCTYPE(pointer, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
api = Version1.from_address(capsule(capi._table, b"oneshot_fast.capi._table"))
HEADER = Path(osf.get_include(), "oneshot_fast.h").read_text()


def create(time, tested, stress, dist=0, weights=0):
    arrays = np.array(time, float), np.array(tested, np.int64), np.array(stress, float)
    design = pointer(1)
    status = api.design_create(
        len(time),
        arrays[2].size // len(time),
        *(a.ctypes for a in arrays),
        dist,
        weights,
        byref(design),
    )
    return status, design


@pytest.fixture
def workspace_for():
    handles = []

    def make(data, *codes):
        (status, design), workspace = create(data.time, data.tested, data.stress, *codes), pointer()
        assert status == api.workspace_create(design, byref(workspace)) == Status.OK
        handles.append((design, workspace))
        return workspace

    yield make
    for design, workspace in handles:
        api.workspace_free(workspace)
        api.design_free(design)


def test_every_function_is_declared_everywhere_and_tested_here():
    names = re.findall(r"\(\*(\w+)\)\(", HEADER)
    declarations = Path(osf.__file__).with_name("capi.pxd").read_text()
    assert names == [name for name, _ in Version1._fields_[2:]]
    for name in names:
        assert f" {name}(" in declarations
        assert f"api.{name}(" in Path(__file__).read_text()
    constants = dict(re.findall(r"OSF_(\w+) = (\d+)", HEADER)) | {"API_VERSION": str(api.version)}
    assert constants == dict(re.findall(r"(\w+) = (\d+)", declarations))
    for status in Status:
        assert constants[api.status_name(status).decode()] == str(Status[status.name].value)
    assert api.status_name(-5) == b"UNKNOWN"
    assert api.instruction_set.decode() == osf.instruction_set()


@pytest.mark.parametrize("dist", range(4))
@pytest.mark.parametrize("stresses", [0, 1, 3])
def test_it_is_the_python_solver(workspace_for, dist, stresses):
    rng, options = np.random.default_rng(1), {"dist": exact.DISTS[dist], "weights": "equal"}
    design = osf.Design(
        time=rng.uniform(1, 5, 13),
        tested=rng.integers(30, 90, 13),
        stress=3 + rng.random((13, stresses)),
    )
    size = 1 + stresses + (dist > 0)
    tables = osf.simulate(design, [0.2, *[0.05] * stresses, 1.5][:size], 37, seed=0, **options)
    tables[7] = 0
    expected, workspace = (
        osf.fit_batch(design, tables, 0.4, **options),
        workspace_for(design, dist, 1),
    )
    assert (api.cell_count(workspace), api.parameter_count(workspace)) == (13, size)

    params, cov, status = np.zeros((37, size)), np.zeros((37, size, size)), np.zeros(37, np.int32)
    assert (
        api.fit_batch(workspace, 37, tables.ctypes, 0.4, params.ctypes, cov.ctypes, status.ctypes)
        == 0
    )
    assert_array_equal(params, expected.params)
    assert_array_equal(cov, expected.cov)
    assert_array_equal(status, expected.status)
    assert api.fit(workspace, tables[7].ctypes, 0.4, params[1].ctypes, None) == Status.NO_ESTIMATE
    assert api.fit(workspace, tables.ctypes, 0.4, params[1].ctypes, None) == Status.OK
    assert_array_equal(params[1], params[0])
    assert api.covariance(workspace, params.ctypes, 0.4, cov[1].ctypes) == Status.OK
    assert_allclose(cov[1], cov[0], 1e-6)
    number, m = c_double(), np.ones(size)
    assert (
        api.z_statistic(size, params.ctypes, cov.ctypes, m.ctypes, 0.1, byref(number)) == Status.OK
    )
    assert_allclose(number.value, expected.z_test(m, 0.1).statistic[0], 1e-12)
    outputs = byref(number), params[1].ctypes, cov[1].ctypes
    assert api.evaluate(workspace, tables[2].ctypes, params.ctypes, 0.4, *outputs) == Status.OK
    problem = design.with_failed(tables[2]), params[0], 0.4
    for found, function in (
        (number.value, osf.objective),
        (params[1], osf.gradient),
        (cov[1], osf.hessian),
    ):
        assert_allclose(found, function(*problem, **options), 1e-9)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (([1, 0], [5, 5], []), Status.BAD_ARGUMENT),
        (([1, 2], [5, -1], []), Status.BAD_COUNT),
        (([1, 2], [5, 5], [1, np.nan]), Status.BAD_ARGUMENT),
        (([1, 2], [5, 5], [], 4), Status.BAD_ARGUMENT),
        (([1, 2], [5, 5], [], 0, -1), Status.BAD_ARGUMENT),
        (([1, 2], [5, 5], np.ones(66)), Status.BAD_ARGUMENT),
        (([1, 2], [5, 5], [3, 3]), Status.NOT_IDENTIFIABLE),
        (([1, 2], [0, 0], []), Status.NOT_IDENTIFIABLE),
    ],
)
def test_bad_designs(arguments, status):
    found, design = create(*arguments)
    assert (found, design.value) == (status, None)


def test_bad_calls(workspace_for, devices):
    workspace, failed = workspace_for(devices), devices.failed.ctypes
    out, good, status = np.ones(8).ctypes, np.array([0.004, 0.05]).ctypes, np.zeros(2, np.int32)
    calls = [
        (api.design_create, [2, 1, good, failed, good, 0, 0, out], [2, 3, 4, 7]),
        (api.workspace_create, [workspace, out], [0, 1]),
        (api.fit, [workspace, failed, 0.5, out, None], [0, 1, 3]),
        (api.fit_batch, [workspace, 1, failed, 0.5, out, None, status.ctypes], [0, 2, 4, 6]),
        (api.covariance, [workspace, good, 0.5, out], [0, 1, 3]),
        (api.z_statistic, [2, good, out, good, 0.0, out], [1, 2, 3, 5]),
        (api.evaluate, [workspace, failed, good, 0.5, None, None, None], [0, 1, 2]),
    ]
    for function, arguments, required in calls:
        for i in required:
            assert function(*arguments[:i], None, *arguments[i + 1 :]) == Status.NULL_POINTER
        for beta in (-1, np.nan, np.inf) if 0.5 in arguments else ():
            assert function(*(beta if a == 0.5 else a for a in arguments)) == Status.BAD_BETA
    api.design_free(None)
    api.workspace_free(None)
    assert api.cell_count(None) == api.parameter_count(None) == 0
    assert api.fit_batch(workspace, -1, failed, 0, out, None, status.ctypes) == Status.BAD_ARGUMENT
    assert api.covariance(workspace, np.zeros(2).ctypes, 0, out) == Status.BAD_ARGUMENT
    assert api.z_statistic(2, good, out, np.zeros(2).ctypes, 0, out) == Status.BAD_ARGUMENT

    tables, params = np.array([devices.failed + 5, devices.failed]), np.zeros((2, 2))
    assert api.evaluate(workspace, tables.ctypes, good, 0, None, None, None) == Status.BAD_COUNT
    assert (
        api.fit_batch(workspace, 2, tables.ctypes, 0, params.ctypes, None, status.ctypes)
        == Status.BAD_COUNT
    )
    assert status.tolist() == [Status.BAD_COUNT, Status.OK]
    assert_array_equal(params, [[np.nan] * 2, osf.fit(devices).params])


@pytest.mark.parametrize("dist", range(4))
def test_wild_tables_always_end_with_a_status(dist):
    rng = np.random.default_rng(dist)
    for _ in range(25):
        cells, stresses = rng.integers(6, 20), rng.integers(0, 4)
        design = osf.Design(
            time=10 ** (rng.choice([1, 5, 200]) * rng.uniform(-1, 1, cells)),
            tested=10 ** rng.integers(0, rng.choice([2, 13]), cells),
            stress=rng.standard_cauchy((cells, stresses)) * 10.0 ** rng.integers(-200, 200),
        )
        tables = np.round(np.clip(rng.uniform(-1, 2, (5, cells)), 0, 1) * design.tested)
        batch = osf.fit_batch(design, tables, [0, 1e-9, 0.5, 100], dist=exact.DISTS[dist])
        assert set(batch.status.ravel()) <= {0, 1, 2}
        assert_array_equal(np.isnan(batch.params).any(axis=-1), ~batch.ok)


def test_the_instruction_set_is_the_one_asked_for():
    assert osf.instruction_set() == os.environ.get(
        "ONESHOT_FAST_ISA", osf._core.engine.AVAILABLE[0]
    )

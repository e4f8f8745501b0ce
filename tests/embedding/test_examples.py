"""Build and run each example outside the checkout, and compare it with fit_batch."""

import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf


@pytest.fixture
def example(root, tmp_path):
    return lambda name: shutil.copytree(root / "examples" / name, tmp_path / name)


def test_c(example, design):
    command = [
        "make",
        "-s",
        "--no-print-directory",
        "run",
        f"PYTHON={sys.executable}",
        "ARGUMENTS=tables",
    ]
    done = subprocess.run(command, cwd=example("c"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = np.loadtxt(done.stdout.splitlines())
    batch = osf.fit_batch(design.with_tested(50), rows[:, :9], 0.5)
    assert len(rows) == 10_004
    assert_array_equal(rows[:, 9:11], batch.params)
    assert_allclose(rows[:, 11], batch.z_test([0, 1], 0.05).statistic, 1e-13)
    assert_allclose(float(done.stdout.split("power ")[1][:6]), 0.567, atol=0.02)


def test_cython(example, python):
    folder = example("cython")
    python("setup.py", "build_ext", "--inplace", cwd=folder)
    check = """
from run import *
tables, estimates = monte_carlo.run(design, [0.004, 0.05], 1.0, 0.5, 5001)
np.testing.assert_array_equal(estimates, osf.fit_batch(design, tables, 0.5).params)
"""
    assert "spread 0.0: RMSE 0.01" in python("-c", check, cwd=folder, OMP_NUM_THREADS="3")


def test_numba(example, python):
    check = """
from sequential import *
import oneshot_fast as osf
failed = draw(0.03, 3001)
last, z = run_trials(failed)
assert set(last) == set(range(STAGES))
for stage in range(STAGES):
    design = osf.Design(stress=STRESS, time=TIME, tested=DEVICES * (stage + 1))
    expected = osf.fit_batch(design, failed[:, stage], BETA).z_test([0, 1]).statistic
    np.testing.assert_allclose(z[last == stage], expected[last == stage], 1e-13)
    assert not (abs(expected[last > stage]) > BOUNDARY).any()
print((abs(run_trials(draw(0.0, 20_000))[1]) > BOUNDARY).mean())
"""
    assert_allclose(float(python("-c", check, cwd=example("numba"))), 0.05, atol=0.015)


@pytest.mark.parametrize(
    ("compiler", "language", "standard"), [("cc", "c", "c99"), ("c++", "c++", "c++11")]
)
def test_the_header_stands_alone(compiler, language, standard):
    source = "#include <oneshot_fast.h>\nint main(void) { return sizeof(osf_api) == 0; }\n"
    flags = [f"-std={standard}", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"]
    if shutil.which(compiler) is None:
        pytest.skip(f"no {compiler}")
    command = [compiler, "-x", language, *flags, f"-I{osf.get_include()}", "-"]
    assert subprocess.run(command, input=source, text=True).returncode == 0


def test_a_program_that_needs_a_newer_library_is_refused(example):
    folder = example("c")
    with open(f"{osf.get_include()}/oneshot_fast.h") as header:
        (folder / "oneshot_fast.h").write_text(
            header.read().replace("API_VERSION 1", "API_VERSION 99")
        )
    includes = f"INCLUDES=-I. -I{sysconfig.get_config_var('INCLUDEPY')}"
    command = ["make", "-s", "run", f"PYTHON={sys.executable}", includes]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert "needs version 99" in done.stderr

"""Build and run each example outside the checkout, and compare it with fit_batch."""

import ctypes
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oneshot_fast as osf


def builds_with(*commands):
    """Mark a test that builds a program with these tools of Unix."""

    def mark(test):
        test = pytest.mark.posix("it builds with the tools of Unix")(test)
        return pytest.mark.needs(*commands)(test)

    return mark


@pytest.fixture
def example(root, tmp_path):
    return lambda name: shutil.copytree(root / "examples" / name, tmp_path / name)


@pytest.fixture
def version_1(root, tmp_path):
    return shutil.copytree(root / "tests/reference/version_1", tmp_path / "version_1")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def config(*flags):
    return run(sys.executable, "-m", "oneshot_fast", "config", *flags).strip()


def with_cmake(folder, program, *arguments, where=None):
    where = where or f"-Doneshot_fast_DIR={config('--cmake-dir')}"
    run("cmake", "-B", "build", where, cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    return run(folder / "build" / program, *arguments, env={})


def check_power(output, design):
    rows = np.loadtxt(output.splitlines())
    batch = osf.fit_batch(design.with_tested(50), rows[:, :9], 0.5)
    assert len(rows) == 10_004
    assert_array_equal(rows[:, 9:11], batch.params)
    assert_allclose(rows[:, 11], batch.z_test([0, 1], 0.05).statistic, 1e-13)
    assert_allclose(float(output.split("power ")[1][:6]), 0.567, atol=0.02)


@builds_with("cc", "cmake")
def test_c(example, design):
    check_power(with_cmake(example("c"), "power", "tables"), design)


@builds_with("cmake", "c++")
def test_cpp(example):
    assert "9 cells: 0.4057 eV" in with_cmake(example("cpp"), "sequential")


@builds_with("cmake", "gfortran")
def test_fortran(example, root):
    data = osf.read(root / "examples/igniters.csv")
    fit = osf.fit(data, dist="weibull", relation="arrhenius", contamination=0.05)
    output = with_cmake(example("fortran"), "igniters")
    assert "{:.4f} eV, shape {:.4f}".format(*fit.params[1:]) in output
    assert f"{fit.quantile(0.1, 25, method='wald').value:.0f} hours" in output


@builds_with("c++")
def test_cpp_results_outlive_their_fits_and_show_a_throw(tmp_path):
    source, flags = Path(__file__).with_name("owner.cpp"), shlex.split(config("--cflags", "--libs"))
    run(
        "c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", source, "-o", tmp_path / "owner", *flags
    )
    assert run(tmp_path / "owner", env={"MALLOC_PERTURB_": "165"}, timeout=60) == "ok\n"


@builds_with("gfortran")
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_fortran_arguments_may_be_absent_or_strided(tmp_path, level):
    sources = Path(osf.get_include(), "oneshot_fast.f90"), Path(__file__).with_name("relay.f90")
    flags = "-std=f2008", level, *shlex.split(config("--libs"))
    run("gfortran", *sources, "-o", "relay", *flags, cwd=tmp_path)
    assert run(tmp_path / "relay", env={}, timeout=60) == "ok\n"


@builds_with("cc")
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("José_(温度),o'b&c", "cc main.c $({})"),
        ("two wörds", "eval cc main.c $({})"),
    ],
)
def test_the_flags_work_under_any_path(tmp_path, name, command):
    package = Path(osf.__file__).parent
    copy = shutil.copytree(package, tmp_path / name / package.name)
    (tmp_path / "main.c").write_text(
        "#include <oneshot_fast.h>\nint main(void) { return !osf_get_api(OSF_API_VERSION); }\n"
    )
    ask = shlex.join([sys.executable, "-m", "oneshot_fast", "config", "--cflags", "--libs"])
    variables = os.environ | {"PYTHONPATH": str(copy.parent)}
    assert name in run("sh", "-c", ask, cwd=tmp_path, env=variables)
    run("sh", "-c", command.format(ask) + " && ./a.out", cwd=tmp_path, env=variables)


@builds_with("cc", "cmake", "pkg-config")
def test_an_installed_copy_with_cmake_and_pkg_config(example, tmp_path, design):
    folder, prefix = example("c"), tmp_path / "prefix"
    config("--install", prefix)
    assert "power 0.5" in with_cmake(folder, "power", where=f"-DCMAKE_PREFIX_PATH={prefix}")
    for flags in (
        config("--cflags", "--libs"),
        *(
            run(
                "pkg-config",
                "--cflags",
                "--libs",
                "oneshot_fast",
                env=os.environ | {"PKG_CONFIG_PATH": str(x)},
            )
            for x in (config("--pkgconfig-dir"), prefix / "lib/pkgconfig")
        ),
    ):
        run("cc", "power.c", "-o", "power", "-pthread", *shlex.split(flags), "-lm", cwd=folder)
        assert "power 0.5" in run(folder / "power", env={})


@pytest.mark.skipif(sys.platform != "linux", reason="it reads an ELF file")
@pytest.mark.needs("readelf")
def test_the_library_stands_alone():
    library = Path(osf.get_include()).parent / "lib/liboneshot_fast.so"
    dynamic = run("readelf", "-d", library)
    assert "[liboneshot_fast.so.1]" in dynamic
    assert set(re.findall(r"NEEDED.*\[(\w+)", dynamic)) <= {"libc", "libm", "ld"}
    exported = run("nm", "-D", "--defined-only", library)
    assert re.findall(r" [A-Z] (\w+)", exported) == ["osf_get_api"]
    used = run("nm", "-D", "--undefined-only", library)
    assert not re.search(r"Py|print|puts|write|abort|exit|pthread|alloc|mmap", used)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it needs glibc's traps and malloc")
@pytest.mark.needs("cc")
def test_the_library_is_a_good_guest(tmp_path):
    source, flags = Path(__file__).with_name("guest.c"), shlex.split(config("--cflags", "--libs"))
    run("cc", "-O1", "-frounding-math", source, "-o", tmp_path / "guest", *flags, "-lm")
    assert run(tmp_path / "guest", env={}) == "ok\n"


@builds_with("cc", "make")
def test_a_program_compiled_for_version_1(version_1, design):
    command = "make", "-s", "--no-print-directory", "run", f"PYTHON={sys.executable}"
    check_power(run(*command, "ARGUMENTS=tables", cwd=version_1), design)


@builds_with("cc")
def test_cython(example, python):
    folder = example("cython")
    python("setup.py", "build_ext", "--inplace", cwd=folder)
    check = """
from run import *
tables, estimates = monte_carlo.run(design, [0.004, 0.05], 1.0, 0.5, 5001)
np.testing.assert_array_equal(estimates, osf.fit_batch(design, tables, 0.5).params)
"""
    assert "spread 0.0: RMSE 0.01" in python("-c", check, cwd=folder, OMP_NUM_THREADS="3")


def test_the_library_is_where_config_says():
    names = {"win32": "oneshot_fast.dll", "darwin": "liboneshot_fast.dylib"}
    path = Path(config("--library-dir"), names.get(sys.platform, "liboneshot_fast.so"))
    get_api = ctypes.CDLL(str(path)).osf_get_api
    get_api.restype = ctypes.POINTER(ctypes.c_int)
    assert get_api(1).contents.value >= 4  # the table begins with its version
    assert not get_api(99)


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


@pytest.mark.needs("cc")
@pytest.mark.parametrize(
    ("compiler", "language", "standard"),
    [("cc", "c", "c99"), pytest.param("c++", "c++", "c++11", marks=pytest.mark.needs("c++"))],
)
def test_the_header_stands_alone(compiler, language, standard):
    source = "#include <oneshot_fast.h>\nint main(void) { return sizeof(osf_api) == 0; }\n"
    flags = [f"-std={standard}", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"]
    command = [compiler, "-x", language, *flags, f"-I{osf.get_include()}", "-"]
    assert subprocess.run(command, input=source, text=True).returncode == 0


@builds_with("cc", "make")
def test_a_program_that_needs_a_newer_library_is_refused(version_1):
    header = version_1 / "oneshot_fast.h"
    header.write_text(header.read_text().replace("API_VERSION 1", "API_VERSION 99"))
    command = ["make", "-s", "run", f"PYTHON={sys.executable}"]
    done = subprocess.run(command, cwd=version_1, capture_output=True, text=True)
    assert "needs version 99" in done.stderr

"""The package as a whole: its names, its imports and its instruction sets."""

import os
import subprocess
import sys

import pytest

import oneshot_fast as osf
from oneshot_fast._core.engine import AVAILABLE


@pytest.mark.parametrize(
    "part",
    [
        "core/test_kernels.py",
        "core/test_reference.py",
        pytest.param("core", marks=pytest.mark.slow),
        pytest.param("library/data", marks=pytest.mark.slow),
        pytest.param("library/fits", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("name", [name for name in AVAILABLE if name != osf.instruction_set()])
def test_the_other_instruction_sets(python, root, name, part):
    arguments = "-q", "-p", "no:cacheprovider", root / "tests" / part
    assert " passed" in python("-m", "pytest", *arguments, ONESHOT_FAST_ISA=name)


def test_an_unknown_instruction_set_is_refused():
    command, variables = (
        [sys.executable, "-c", "import oneshot_fast"],
        os.environ | {"ONESHOT_FAST_ISA": "mmx"},
    )
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert "ONESHOT_FAST_ISA is 'mmx'" in done.stderr


@pytest.mark.posix("on Windows the build brings its own compiler")
def test_a_build_with_no_compiler_says_what_to_install(root, tmp_path):
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--build-temp", tmp_path]
    variables = os.environ | {"CC": "no-such-compiler"}
    done = subprocess.run(command, cwd=root, env=variables, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert line.startswith("oneshot-fast needs a C compiler")
    assert "apt-get install gcc" in line or "xcode-select --install" in line


def test_importing_and_fitting_load_only_numpy(python):
    script = """
import sys, oneshot_fast as osf
osf.fit(osf.datasets.electro_explosive(), 0.5)
print({"scipy", "matplotlib", "numba", "tqdm", "openpyxl", "pandas", "chardet"} & set(sys.modules))
"""
    assert python("-c", script) == "set()\n"


def test_nothing_else_is_public():
    public = {name for name in dir(osf) if not name.startswith("_")}
    modules = {"plot", "numba", "capi", "sensitivity", "custom"}
    assert public - modules == set(osf.__all__) - {"__version__"}


def test_a_kept_fit_holds_no_workspace(python):
    script = """
import numpy as np, psutil, oneshot_fast as osf
def fits(count):
    times = np.arange(1.0, 10) * np.linspace(1, 2, count)[:, None]
    return [osf.fit(osf.Data(time=t, tested=20, failed=np.arange(2, 11)), 0.5) for t in times]
fits(100)
before = psutil.Process().memory_info().vms
kept = fits(2000)
print((psutil.Process().memory_info().vms - before) // len(kept))
"""
    assert int(python("-c", script)) < 20_000  # bytes; a workspace is ten times that

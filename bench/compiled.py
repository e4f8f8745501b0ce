"""caller.c, compiled as the kernels are and linked to the library."""

import ctypes
import os
import runpy
import shlex
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import oneshot_fast as osf

HERE = Path(__file__).resolve().parent
BUILDS = HERE.parent / "oneshot_fast/_core/builds"


def _config(*flags: str) -> str:
    command = [sys.executable, "-m", "oneshot_fast", "config", *flags]
    return subprocess.check_output(command, encoding="utf-8").strip()


@cache
def _caller() -> ctypes.CDLL:
    flags = runpy.run_path(str(BUILDS / "flags.py"))["FLAGS"]
    if sys.platform == "win32":
        compiler = runpy.run_path(str(BUILDS / "systems.py"))["zig"]()
        flags += _config("--cflags", "--libs").splitlines()
        os.add_dll_directory(_config("--library-dir"))
    else:
        compiler = ["cc", "-fPIC"]
        flags += shlex.split(_config("--cflags", "--libs"))
    # Windows cannot delete a library that is loaded.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = f"{folder}/caller.so"
        subprocess.run([*compiler, "-shared", HERE / "caller.c", "-o", path, *flags], check=True)
        return ctypes.CDLL(path)


def through_library(
    design: osf.Design, failed: NDArray[np.int64], beta: float, singly: bool,
    dist: str = "exponential",
) -> NDArray[np.float64]:  # fmt: skip
    """Return the exponential or Weibull estimates, from one batch or from one table a call."""
    stresses, is_weibull = len(design.stress_names), dist == "weibull"
    params = np.empty((len(failed), 1 + stresses + is_weibull))
    status = np.empty(len(failed), np.int32)
    error = _caller().fit_tables(
        ctypes.c_int64(len(design)), stresses, design.time.ctypes, design.tested.ctypes,
        design.stress.ctypes, is_weibull, ctypes.c_int64(len(failed)), failed.ctypes,
        ctypes.c_double(beta), singly, params.ctypes, status.ctypes,
    )  # fmt: skip
    assert not error
    return params

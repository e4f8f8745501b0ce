"""caller.c, compiled as the kernels are and linked to the library."""

import ctypes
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


@cache
def _caller() -> ctypes.CDLL:
    flags = runpy.run_path(str(HERE.parent / "oneshot_fast/_core/builds/flags.py"))["FLAGS"]
    config = [sys.executable, "-m", "oneshot_fast", "config", "--cflags", "--libs"]
    flags += shlex.split(subprocess.check_output(config, text=True))
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/caller.so"
        subprocess.run(
            ["cc", "-shared", "-fPIC", HERE / "caller.c", "-o", path, *flags], check=True
        )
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

"""Build the kernels once for each instruction set and precision."""

import os
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("oneshot_fast/_core")
# Contraction is off so that only muladd() fuses: the compiler cannot round two copies of a
# formula differently, and a table's result does not depend on where it sits in a batch.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing", "-fno-wrapv"]
NUMPY_API = "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def targets_x86() -> bool:
    """Whether every architecture being built is x86-64, when cross-compiling too."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return "x86_64" in target and "arm64" not in target


def extension(name: str, *flags: str) -> Extension:
    """Describe the module built from the .pyx file of the same name."""
    return Extension(
        f"oneshot_fast.{name}",
        [f"oneshot_fast/{name.replace('.', '/')}.pyx"],
        include_dirs=[str(CORE), "oneshot_fast/include", numpy.get_include()],
        depends=[*map(str, CORE.glob("*.h")), "oneshot_fast/include/oneshot_fast.h"],
        extra_compile_args=[*FLAGS, *flags, *os.environ.get("ONESHOT_FAST_CFLAGS", "").split()],
        libraries=["m"],
    )


instruction_sets: dict[str, list[str]] = {"portable": []}
if targets_x86():
    instruction_sets["avx2"] = ["-mavx2", "-mfma", "-DOSF_AVX2"]

extensions = [
    extension("_core.engine", *(["-DOSF_HAS_AVX2_BUILD"] if targets_x86() else [])),
    extension("_core.sampling", NUMPY_API),
    extension("_core.tally", NUMPY_API),
    extension("capi"),
]
for name, flags in instruction_sets.items():
    extensions.append(extension(f"_core.{name}", *flags))
    extensions.append(extension(f"_core.{name}_rough", *flags, "-DOSF_SINGLE"))

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)

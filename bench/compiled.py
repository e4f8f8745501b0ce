"""Build the benchmarks' own Cython modules, with the package's optimisation flags."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from Cython.Build import cythonize
from setuptools import Distribution, Extension

import oneshot_fast as osf

ROOT = Path(__file__).resolve().parents[1]


def build(name: str) -> ModuleType:
    core, folder = ROOT / "oneshot_fast/_core", ROOT / "build/bench" / osf.instruction_set()
    flags = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing", "-fno-wrapv"]
    if osf.instruction_set() == "avx2":
        flags += ["-mavx2", "-mfma", "-DOSF_AVX2"]
    extension = Extension(
        name,
        [str(ROOT / "bench" / f"{name}.pyx")],
        include_dirs=[str(core), osf.get_include()],
        extra_compile_args=[*flags, "-w"],
    )
    modules = cythonize(
        [extension],
        build_dir=str(folder),
        include_path=[str(ROOT), str(core)],
        compiler_directives={"boundscheck": False, "wraparound": False, "cdivision": True},
        quiet=True,
    )
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = str(folder)
    command.ensure_finalized()
    command.run()
    sys.path.insert(0, str(folder))
    return importlib.import_module(name)

"""The platforms that get a wheel, and the toolchain that cross-compiles for each.

Linux has GCC, whose kernels are faster than Clang's, with the C library of manylinux2014.
Windows and macOS have zig, which is Clang with those systems' headers.
"""

import runpy
import shlex
from pathlib import Path
from typing import NamedTuple

from machine import OLDEST_PYTHON, ROOT, conda_packages, install_foreign, new_folder

SYSTEMS = runpy.run_path(str(ROOT / "oneshot_fast/_core/builds/systems.py"))


class Target(NamedTuple):
    """One platform, as each tool names it."""

    conda: str
    python: str  # as sysconfig.get_platform() does
    triple: str  # as its compiler does
    tags: tuple[str, ...]  # of the wheels that it can install; ours has the first
    gcc: int | None = None  # the version, or None for zig


LINUX = Target(
    "linux-64", "linux-x86_64", "x86_64-conda-linux-gnu",
    ("manylinux_2_17_x86_64", "manylinux_2_28_x86_64"), gcc=12,
)  # fmt: skip
ARM_LINUX = Target(
    "linux-aarch64", "linux-aarch64", "aarch64-conda-linux-gnu",
    ("manylinux_2_17_aarch64", "manylinux2014_aarch64", "manylinux_2_28_aarch64"), gcc=14,
)  # fmt: skip
WINDOWS = Target("win-64", "win-amd64", "x86_64-windows-gnu", ("win_amd64",))
ARM_MAC = Target("osx-arm64", "macosx-11.0-arm64", "aarch64-macos.11.0", ("macosx_11_0_arm64",))
INTEL_MAC = Target("osx-64", "macosx-11.0-x86_64", "x86_64-macos.11.0", ("macosx_11_0_x86_64",))
TARGETS = {target.conda: target for target in (LINUX, WINDOWS, ARM_LINUX, ARM_MAC, INTEL_MAC)}


def python_of(target: Target, version: str = OLDEST_PYTHON) -> Path:
    """Install the target's own Python, and return its folder."""
    return conda_packages(f"python-{version}-{target.conda}", [f"python={version}"], target.conda)


def gcc_for(target: Target) -> Path:
    """Install GCC for a Linux target, and return its command."""
    packages = [f"gcc_impl_{target.conda}={target.gcc}", f"sysroot_{target.conda}=2.17"]
    folder = conda_packages(f"gcc-{target.conda}", packages)
    # As installed, it would have all that it links look for libraries in its own folder.
    for specs in folder.glob("lib/gcc/*/*/specs"):
        specs.write_text(specs.read_text().replace(f"-rpath {folder}/lib", ""))
    return folder / "bin" / f"{target.triple}-gcc"


def compiler_for(target: Target) -> list[str]:
    """Return the command that compiles and links for a target, with no debugging symbols."""
    if target.gcc is not None:
        return [str(gcc_for(target)), "-s"]
    return list(SYSTEMS["zig"](target.triple))


def headers_for(target: Target) -> list[Path]:
    """Return the folders of Python's and NumPy's headers, which hold the target's type sizes."""
    packages = new_folder(f"numpy-{target.conda}")
    install_foreign(packages, target.tags, "numpy>=2.0")
    [python_header] = python_of(target).glob("include/**/Python.h")
    return [python_header.parent, packages / "numpy/_core/include"]


def build_variables(target: Target) -> dict[str, str]:
    """Return the environment in which setup.py builds a stable-ABI wheel for a target."""
    compiler = compiler_for(target)
    flags = ["-DNDEBUG", *(f"-I{folder}" for folder in headers_for(target))]
    linker = [*compiler, "-shared"]
    if target == WINDOWS:
        linker.append(str(python_of(target) / "libs/python3.lib"))
    elif target in (ARM_MAC, INTEL_MAC):
        linker += ["-undefined", "dynamic_lookup"]
    else:
        flags.append("-fno-plt")  # speed: the stable ABI calls Python even to count a reference
    return {
        "_PYTHON_HOST_PLATFORM": target.python,
        "CC": shlex.join(compiler),
        "LDSHARED": shlex.join(linker),
        "CFLAGS": shlex.join(flags),
        "ONESHOT_FAST_STABLE_ABI": "1",
        # Whatever the caller has set for builds of its own must not reach a wheel.
        "ONESHOT_FAST_SETS": "all",
        "ONESHOT_FAST_CFLAGS": "",
        "ARCHFLAGS": "",
        "CPPFLAGS": "",
        "LDFLAGS": "",
    }

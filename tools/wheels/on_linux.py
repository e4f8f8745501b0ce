"""The checks of the Linux wheels, and of the sdist on a Python that they do not serve."""

import json
import re
import shlex
from pathlib import Path

import suite
from machine import (
    OLDEST_PYTHON,
    PIP_INSTALL,
    ROOT,
    built,
    conda_packages,
    install_foreign,
    micromamba,
    new_folder,
    run,
)
from targets import ARM_LINUX, LINUX, python_of


def wheel_versions() -> list[str]:
    """Return each released Python that conda-forge has, from the oldest that the wheels serve."""
    found = json.loads(micromamba("search", "--json", f"python>={OLDEST_PYTHON}"))
    versions = [package["version"] for package in found["result"]["pkgs"]]
    minors = {int(each.split(".")[1]) for each in versions if re.fullmatch(r"3\.\d+\.\d+", each)}
    return [f"3.{minor}" for minor in sorted(minors)]


def new_python(version: str, *packages: str | Path) -> Path:
    """Make an environment with only these packages, and return its Python."""
    base = python_of(LINUX, version)
    folder = new_folder("environment")
    run(base / "bin/python", "-m", "venv", folder)
    run(folder / "bin/python", *PIP_INSTALL, *packages)
    return folder / "bin/python"


def wheel_with_no_compiler(version: str) -> None:
    """Install the x86-64 wheel, with nothing built from source, and run the tests."""
    wheel = built(f"*{LINUX.tags[0]}*")
    python = new_python(version, "--only-binary=:all:", f"{wheel}[test]")
    # The manual's examples need the first. The second is to paste suggested commands into.
    tools = conda_packages("shell-tools", ["coreutils", "powershell"])
    variables = {"PATH": str(tools / "bin"), "DOTNET_ROOT": str(tools / "lib/dotnet")}
    suite.run_tests(f"linux-{version}", [python], **variables)


def from_source(version: str) -> None:
    """Build the sdist with this machine's compiler, and run the tests."""
    python = new_python(version, f"{built('*.tar.gz')}[test]")
    suite.run_tests(f"source-{version}", [python])


def under_qemu() -> None:
    """Run the core's tests on the aarch64 wheel."""
    run(ROOT / ".ci/need", "qemu-aarch64:qemu-user")
    folder = new_folder("qemu")
    needed = ["pytest", "pytest-xdist", "hypothesis", "mpmath", "statsmodels"]
    install_foreign(folder / "packages", ARM_LINUX.tags, built("*aarch64*"), *needed)
    # NumPy needs a newer C library than the one that the wheel was built with, and C++'s too.
    system = conda_packages("system-aarch64", ["sysroot_linux-aarch64=2.28"])
    base = python_of(ARM_LINUX)
    python = folder / "python"
    # Python takes the name after -0 for its own, so the processes that it starts are emulated too.
    emulator = ["qemu-aarch64", "-L", system / ARM_LINUX.triple / "sysroot", "-0", python]
    command = shlex.join(map(str, [*emulator, base / "bin/python"]))
    python.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    python.chmod(0o755)
    places = {"PYTHONHOME": str(base), "PYTHONPATH": str(folder / "packages")}
    suite.run_tests("aarch64", [python], "core", ONESHOT_FAST_TEST_QEMU="1", **places)

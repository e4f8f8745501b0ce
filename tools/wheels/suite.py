"""Run the tests that are in the sdist on an installed package."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from machine import WORK, Word, built, new_folder, run, unpack

# Tests are named from the empty folder that they are run in. In the source's own folder Python
# would import the source, and not the wheel.
TESTS = "../source/tests"
IS_INSTALLED = """
import importlib.metadata, os, oneshot_fast
installed = importlib.metadata.distribution("oneshot-fast").locate_file("oneshot_fast/__init__.py")
assert os.path.samefile(installed, oneshot_fast.__file__), oneshot_fast.__file__
assert not os.path.exists(installed.parent.with_name("setup.py")), installed
"""


@cache
def empty_folder() -> Path:
    """Unpack the sdist, and return an empty folder beside it."""
    unpack(built("*.tar.gz"), new_folder("suite/source"))
    return new_folder("suite/empty")


def source() -> Path:
    """Return the unpacked sdist."""
    return empty_folder().with_name("source")


@cache
def memo() -> Path:
    """Return the folder in which the runs share their reference values: tests/helpers/memo.py."""
    return new_folder("suite/memo")


def check_installed(python: Sequence[Word], variables: Mapping[str, str]) -> None:
    """Stop unless the package that the tests will import is one that pip has installed."""
    run(*python, "-c", IS_INSTALLED, cwd=empty_folder(), variables=variables)


def run_tests(name: str, python: Sequence[Word], part: str = "", **variables: str) -> None:
    """Run all but the slow tests, or a part of them, and print how many ran and why others did not.

    The whole output is kept in build/wheels/logs.
    """
    check_installed(python, variables)
    log = WORK / "logs" / f"{name}.log"
    log.parent.mkdir(exist_ok=True)
    shared = {"ONESHOT_FAST_TEST_MEMO": str(memo()), "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | shared | variables
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # packages are compiled as they are first used
    environment.pop("ONESHOT_FAST_NO_SKIPS", None)
    options = ["-q", "-m", "not slow", "--numprocesses", "auto", "--dist", "worksteal"]
    options += ["--max-worker-restart", "0"]  # a run that replaces a crashed worker can hang
    # Under Wine, Python cannot start with a file for its output, so tee fills the log.
    with subprocess.Popen(["tee", log], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as tee:
        done = subprocess.run(
            [*python, "-m", "pytest", *options, f"{TESTS}/{part}"],
            cwd=empty_folder(), env=environment, check=False,
            stdin=subprocess.DEVNULL, stdout=tee.stdin, stderr=subprocess.STDOUT,
        )  # fmt: skip
    lines = log.read_text("utf-8", errors="replace").splitlines()
    outcomes = [line for line in lines if line.startswith(("SKIPPED", "FAILED", "ERROR"))]
    for line in [*outcomes, *lines[-1:]]:
        print(f"   {line}", flush=True)
    if done.returncode != 0:
        raise SystemExit(f"the tests failed: see {log}")

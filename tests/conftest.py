"""The fixtures and settings that all tests share."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from pathlib import Path

import memo
import pytest
from hypothesis import settings

import oneshot_fast as osf

os.environ["MPLBACKEND"] = "Agg"
os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# Debian's, where the command has another name.
PACKAGES = {"cc": "gcc", "c++": "g++", "readelf": "binutils"}


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*commands): skipped without them, except in CI")
    config.addinivalue_line("markers", "posix(reason): skipped on Windows")
    config.addinivalue_line("markers", "slow: left to make test-slow")
    if memo.FOLDER not in os.environ:  # workers and inner runs inherit it
        folder = tempfile.TemporaryDirectory()
        os.environ[memo.FOLDER] = folder.name
        config.add_cleanup(folder.cleanup)


def pytest_runtest_setup(item):
    for mark in item.iter_markers("posix"):
        if sys.platform == "win32":
            pytest.skip(*mark.args)
    for command in (name for mark in item.iter_markers("needs") for name in mark.args):
        if shutil.which(command) is None:
            stop = pytest.fail if os.environ.get("ONESHOT_FAST_NO_SKIPS") else pytest.skip
            stop(f"no {command}; on Debian: sudo apt-get install {PACKAGES.get(command, command)}")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def reference(root):
    return lambda name: json.loads((root / "tests/reference" / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def case(root):
    """Return a function that reads one of the small made-up files."""

    def read(name, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", osf.ReadWarning)
            return osf.read(root / "tests/reference/cases" / f"{name}.csv", **options)

    return read


@pytest.fixture
def devices():
    return osf.datasets.electro_explosive()


@pytest.fixture
def design():
    """Return the design of the paper's simulations."""
    return osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=20)


@pytest.fixture(scope="session")
def python():
    """Run a new interpreter, insist that it succeeds, and return what it printed."""

    def run(*arguments, cwd=None, **variables):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=900,
        )  # fmt: skip
        assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
        return done.stdout

    return run

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import oneshot_fast as osf

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def reference(root):
    return lambda name: json.loads((root / "tests/reference" / f"{name}.json").read_text())


@pytest.fixture
def devices():
    return osf.datasets.electro_explosive()


@pytest.fixture
def design():
    """The design of the paper's simulations."""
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

"""What building and testing the wheels need from this machine, which is Linux on x86-64.

Everything that is fetched goes in build/wheels, and is kept for the next time.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DIST = ROOT / "dist"
WORK = ROOT / "build" / "wheels"
OLDEST_PYTHON = "3.11"  # that the wheels serve
PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]

Word = str | Path


def run(*command: Word, cwd: Path = WORK, variables: Mapping[str, str] | None = None) -> str:
    """Run a command and return what it printed. If it fails, show that and stop.

    It does not run in the checkout, where Python would import the source and not a wheel.
    """
    cwd.mkdir(parents=True, exist_ok=True)
    done = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | dict(variables or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode != 0:
        raise SystemExit(f"{done.stdout}{done.stderr}\nThis failed: {' '.join(map(str, command))}")
    return done.stdout


@contextmanager
def step(name: str) -> Iterator[None]:
    """Announce a piece of work, and then say how long it took."""
    print(f"== {name}", flush=True)
    start = time.monotonic()
    yield
    print(f"   {time.monotonic() - start:.0f} s", flush=True)


def new_folder(name: str) -> Path:
    """Return an empty folder to work in."""
    folder = WORK / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def unpack(sdist: Path, folder: Path) -> None:
    """Put an sdist's files in a folder."""
    run("tar", "--extract", "--strip-components=1", "--file", sdist, cwd=folder)


def micromamba(*arguments: Word) -> str:
    """Run micromamba on conda-forge alone."""
    if shutil.which("micromamba") is None:
        raise SystemExit("the compilers and Pythons come from conda-forge: install micromamba")
    return run("micromamba", *arguments, "--override-channels", "--channel", "conda-forge")


def conda_packages(name: str, packages: Sequence[str], platform: str = "linux-64") -> Path:
    """Install packages from conda-forge, unless that was done before, and return their folder."""
    folder = WORK / name
    record = folder / "asked.txt"
    asked = " ".join([platform, *packages])
    if not record.exists() or record.read_text() != asked:
        shutil.rmtree(folder, ignore_errors=True)
        micromamba("create", "--yes", "--prefix", folder, "--platform", platform, *packages)
        record.write_text(asked)
    return folder


def install_foreign(folder: Path, tags: Sequence[str], *packages: Word) -> None:
    """Install PyPI's packages for the oldest Python on a platform that has these tags."""
    target = ["--python-version", OLDEST_PYTHON, *(f"--platform={tag}" for tag in tags)]
    run(sys.executable, *PIP_INSTALL, "--target", folder, "--only-binary=:all:", *target, *packages)


def built(pattern: str) -> Path:
    """Return the one file in dist that has this pattern."""
    found = list(DIST.glob(pattern))
    if len(found) != 1:
        raise SystemExit(f"dist has {len(found)} files like {pattern}, not one: run make wheels")
    return found[0]

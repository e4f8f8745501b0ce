"""Other builds of the package, for the tools that compare or tune them.

Each has a folder of its own under build/. Source is compiled for this machine's best instruction
set.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build(source: Path, target: Path, flags: str = "") -> Path:
    """Build the package in `source` with these extra C flags, and return the folder to import."""
    print(f"Building {target.relative_to(ROOT)}", file=sys.stderr)
    settings = {"ONESHOT_FAST_SETS": "fastest", "ONESHOT_FAST_CFLAGS": flags}
    command = [sys.executable, "setup.py", "--quiet", "build", "--build-lib", str(target)]
    done = subprocess.run(
        command, cwd=source, env=os.environ | settings, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise SystemExit(f"the build failed:\n{done.stdout}{done.stderr}")
    return target


def build_working_tree(name: str, flags: str = "") -> Path:
    """Build the files as they are now, committed or not."""
    return build(ROOT, ROOT / "build" / name, flags)


def build_commit(revision: str) -> Path:
    """Build a commit. Only what an earlier build of it lacks is compiled."""
    command = ["git", "rev-parse", "--short", "--verify", "--quiet", "--end-of-options"]
    found = subprocess.run(
        [*command, f"{revision}^{{commit}}"], cwd=ROOT, capture_output=True, text=True, check=False
    )
    if found.returncode:
        raise SystemExit(f"{revision!r} is neither a commit nor a folder that holds oneshot_fast")
    commit = found.stdout.strip()
    folder = ROOT / "build" / "commits" / commit
    if not (folder / "source").exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "source")
    return build(folder / "source", folder / "package")


def unpack_wheel(wheel: Path) -> Path:
    """Return a folder from which a wheel for this system can be imported."""
    folder = ROOT / "build" / wheel.stem
    shutil.rmtree(folder, ignore_errors=True)
    shutil.unpack_archive(wheel, folder, "zip")
    return folder


def under_wine(wheel: Path, script: Path) -> list[str | Path]:
    """Install a wheel for Windows under Wine, and return the command that runs a script there."""
    sys.path.append(str(ROOT / "tools/wheels"))
    import wine
    from machine import OLDEST_PYTHON

    wanted = wine.with_extra(wheel.resolve(), "test")
    python = wine.new_python("bench", OLDEST_PYTHON, wanted, "ziglang")
    # Under Wine, Python cannot start with a file for its errors, so they pass through cat.
    return ["bash", "-c", 'exec "$@" 2> >(cat >&2)', "bash", *wine.command(python, script)]

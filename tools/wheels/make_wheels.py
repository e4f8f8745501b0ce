"""Build the sdist, and from it a wheel for each platform; check them, and leave them in dist."""

import argparse
import shutil
import sys
from pathlib import Path

import binaries
from machine import DIST, ROOT, new_folder, run, step, unpack
from targets import TARGETS, Target, build_variables

BUILD = [sys.executable, "-m", "build", "--no-isolation"]


def build_sdist(folder: Path) -> Path:
    """Build the sdist in a folder, and return the place where it is unpacked."""
    run(*BUILD, "--sdist", "--outdir", folder, ROOT)
    [sdist] = folder.glob("*.tar.gz")
    unpacked = new_folder("source")
    unpack(sdist, unpacked)
    return unpacked


def build_wheel(target: Target, source: Path) -> Path:
    """Build a target's wheel. The targets share the source, so Cython translates it once."""
    folder = new_folder("wheel")
    run(*BUILD, "--wheel", "--outdir", folder, source, variables=build_variables(target))
    [wheel] = folder.glob("*.whl")
    if target.gcc is None:
        return wheel
    # This gives the wheel the oldest manylinux tag whose rules it keeps.
    run(sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", folder / "tagged", wheel)
    [tagged] = folder.glob("tagged/*.whl")
    if target.tags[0] not in tagged.name:
        raise SystemExit(f"{tagged.name} needs a newer system than {target.tags[0]}")
    return tagged


def check_wheel(target: Target, wheel: Path) -> None:
    """Stop unless a wheel uses only the stable ABI, and has binaries that its platform can load."""
    run(sys.executable, "-m", "abi3audit", "--strict", wheel)
    unpacked = new_folder("unpacked")
    shutil.unpack_archive(wheel, unpacked, "zip")
    binaries.check(target, unpacked)


def put_in_dist(finished: Path) -> None:
    """Add the new files to dist. Other platforms' wheels stay, unless their version is another."""
    [sdist] = finished.glob("*.tar.gz")
    release = sdist.name.removesuffix(".tar.gz")
    for path in DIST.glob("oneshot_fast-*"):
        if not path.name.startswith(f"{release}-"):
            path.unlink()
    shutil.copytree(finished, DIST, dirs_exist_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TARGETS, default=list(TARGETS))
    options = parser.parse_args()
    finished = new_folder("finished")
    with step("sdist"):
        source = build_sdist(finished)
    for name in options.only:
        with step(name):
            wheel = build_wheel(TARGETS[name], source)
            check_wheel(TARGETS[name], wheel)
            shutil.move(wheel, finished)
    run(sys.executable, "-m", "twine", "check", "--strict", *finished.iterdir())
    put_in_dist(finished)
    for path in sorted(DIST.iterdir()):
        print(f"{path.stat().st_size / 1e6:5.1f} MB  {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()

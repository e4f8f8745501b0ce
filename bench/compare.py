"""Compare the speed of two builds, and print each ratio with its uncertainty.

    python bench/compare.py HEAD           # the last commit, against the files as they are now
    python bench/compare.py HEAD~3 HEAD

Each may be a commit, or a folder that holds a compiled oneshot_fast. The two run in processes of
their own, and take turns at each piece of work, so that a change in the machine's speed falls on
both alike. Both do the work of bench/comparisons.py as it is now.
"""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import builds
import numpy as np
from scipy import stats


def use_build(folder: Path) -> None:
    """Make this process, and any that it starts, import the package from a folder."""
    sys.path.insert(0, str(folder))
    os.chdir(folder)


@cache
def pieces() -> dict[str, list[Any]]:
    """Return the calls that make up each kind of work. It imports the package."""
    import comparisons

    return comparisons.work_by_name()


def list_work() -> dict[str, int]:
    """Return how many calls each kind of work has."""
    return {name: len(calls) for name, calls in pieces().items()}


def time_call(name: str, index: int) -> float:
    """Return the seconds that one call takes."""
    from timing import seconds

    return seconds(pieces()[name][index])


def time_round(sides: list[ProcessPoolExecutor], name: str, calls: int, first: int) -> float:
    """Return the mean log of the old time over the new. The side `first` leads."""
    times = np.empty((calls, 2))
    for index in range(calls):
        for side in (first, 1 - first):
            times[index, side] = sides[side].submit(time_call, name, index).result()
    return float(np.log(times[:, 0] / times[:, 1]).mean())


def describe(logs: list[float]) -> str:
    """Return the ratio, its 95% interval and what that shows, from each round's log."""
    mean = np.mean(logs)
    half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    low, high = np.exp([mean - half, mean + half])
    verdict = ""
    if low > 1:
        verdict = "faster"
    elif high < 1:
        verdict = "slower"
    return f"{np.exp(mean):7.3f}  ({low:.3f} to {high:.3f})  {verdict}"


def folder_of(build: str | None) -> Path:
    """Return the folder to import for a commit, a folder, or the working tree if None."""
    if build is None:
        return builds.build_working_tree("working")
    if (Path(build) / "oneshot_fast").is_dir():
        return Path(build).resolve()
    return builds.build_commit(build)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("old")
    parser.add_argument("new", nargs="?", help="by default, the files as they are now")
    parser.add_argument("--rounds", type=int, default=10, help="more narrow the intervals")
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("an interval needs at least 2 rounds")
    context = multiprocessing.get_context("spawn")
    folders = folder_of(options.old), folder_of(options.new)
    sides = [ProcessPoolExecutor(1, context, use_build, (folder,)) for folder in folders]
    print(f"{'Old time / new time':44}{'Ratio':>7}  95% interval")
    with sides[0], sides[1]:
        for name, calls in sides[0].submit(list_work).result().items():
            time_round(sides, name, calls, 0)  # to fill caches
            logs = [time_round(sides, name, calls, turn % 2) for turn in range(options.rounds)]
            print(f"{name:44}{describe(logs)}", flush=True)


if __name__ == "__main__":
    main()

"""Compare the speed of two builds, and print each ratio with its uncertainty.

    python bench/compare.py HEAD           # the last commit, against the files as they are now
    python bench/compare.py HEAD~3 HEAD

Each may be a commit, a wheel, or a folder that holds a compiled oneshot_fast. A wheel for Windows
runs under Wine. The two run in processes of their own, and take turns at each piece of work, so
that a change in the machine's speed falls on both alike. Both do the work of bench/comparisons.py
as it is now.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import builds
import numpy as np
from scipy import stats

TIMER = Path(__file__).resolve().with_name("timer.py")


class Side:
    """A process that times calls on a build: a commit, wheel or folder, or the files if None."""

    def __init__(self, build: str | None) -> None:
        if build is not None and build.endswith("win_amd64.whl"):
            command, folder = builds.under_wine(Path(build), TIMER), TIMER.parent
        else:
            command, folder = [sys.executable, TIMER], folder_of(build)
        self._process = subprocess.Popen(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)},
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        )  # fmt: skip
        self.calls: dict[str, int] = json.loads(self._answer())

    def _answer(self) -> str:
        line = self._process.stdout.readline()
        if not line:
            raise SystemExit("a build could not do the work")
        return line

    def time_call(self, name: str, index: int) -> float:
        """Return the seconds that one call takes."""
        print(json.dumps([name, index]), file=self._process.stdin, flush=True)
        return float(self._answer())


def time_round(sides: list[Side], name: str, calls: int, first: int) -> float:
    """Return the mean log of the old time over the new. The side `first` leads."""
    times = np.empty((calls, 2))
    for index in range(calls):
        for side in (first, 1 - first):
            times[index, side] = sides[side].time_call(name, index)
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
    """Return the folder to import for a commit, a wheel, a folder, or the working tree if None."""
    if build is None:
        return builds.build_working_tree("working")
    if build.endswith(".whl"):
        return builds.unpack_wheel(Path(build))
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
    sides = [Side(options.old), Side(options.new)]
    print(f"{'Old time / new time':44}{'Ratio':>7}  95% interval")
    for name, calls in sides[0].calls.items():
        time_round(sides, name, calls, 0)  # to fill caches
        logs = [time_round(sides, name, calls, turn % 2) for turn in range(options.rounds)]
        print(f"{name:44}{describe(logs)}", flush=True)


if __name__ == "__main__":
    main()

"""The measurements of tune_search.py. They need the package to be built with -DOSF_TUNING."""

import ctypes
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from check_search import draw
from numpy.typing import NDArray
from shortcuts import disagree  # check_search has put it on the path

import oneshot_fast as osf
from oneshot_fast._core import engine

KERNELS = ctypes.CDLL(engine.__file__)
TIMED_SHARE = 8  # one in so many of a trial's tables is timed
Settings = dict[str, float]


def variable(name: str) -> ctypes.c_double:
    return ctypes.c_double.in_dll(KERNELS, name)


@contextmanager
def changed(settings: Settings) -> Iterator[None]:
    """Give the search's numbers these values for a while."""
    before = {name: variable(name).value for name in settings}
    for name, value in settings.items():
        variable(name).value = value
    yield
    for name, value in before.items():
        variable(name).value = value


@dataclass
class Trial:
    """A random design, model and beta, and tables for them."""

    design: osf.Design
    model: dict[str, Any]
    beta: float
    tables: NDArray[np.int64]

    def fit(self, tables: NDArray[np.int64], search: str = "global") -> osf.BatchFit:
        return osf.fit_batch(self.design, tables, self.beta, threads=1, search=search, **self.model)

    @cached_property
    def hard(self) -> NDArray[np.int64]:
        """The tables whose answer the default search changes. It can lose no others."""
        return self.tables[disagree(self.fit(self.tables, "local"), self.fit(self.tables))]

    @cached_property
    def right_answers(self) -> osf.BatchFit:
        return self.fit(self.hard, "exhaustive")

    def count_wrong(self, settings: Settings) -> int:
        """Return how many tables the default search gets wrong under these settings."""
        if not len(self.hard):
            return 0
        right = self.right_answers
        with changed(settings):
            return int(disagree(self.fit(self.hard), right).sum())

    def seconds(self, settings: Settings) -> float:
        """Return the time of a batch of the first tables, hard or not, under these settings."""
        tables = self.tables[: 1 + len(self.tables) // TIMED_SHARE]
        with changed(settings):
            start = time.perf_counter()
            self.fit(tables)
            return time.perf_counter() - start


def draw_trials(tables: str, seed: int, count: int) -> list[Trial]:
    """Return the trials of this kind, but for any whose design cannot identify its model."""
    trials = []
    for index in range(count):
        try:
            trial = Trial(*draw(tables, seed, index))
            trial.fit(trial.tables[:1])
        except ValueError:
            continue
        trials.append(trial)
    return trials


def print_stages(trials: dict[str, list[Trial]]) -> None:
    """Print the share of the tables that reach each stage, and the steps of runs for each table."""
    tallies = (ctypes.c_longlong * 4).in_dll(KERNELS, "TALLIES")  # see tally, in the core
    titles = "Count", "Screen", "Full search", "Second look", "Run steps"
    print(f"{'Tables':10}", *(f"{title:>12}" for title in titles))
    for name, group in trials.items():
        tallies[:] = [0] * len(tallies)
        for trial in group:
            trial.fit(trial.tables)
        count = sum(len(trial.tables) for trial in group)
        *stages, steps = np.array(tallies) / count
        shares = [f"{share:12.2%}" for share in stages]
        print(f"{name:10} {count:12,}", *shares, f"{steps:12.1f}", flush=True)


def change_in_time(trials: list[Trial], settings: Settings) -> float:
    """Return the relative change in time. Which side goes first alternates, to cancel caches."""
    logs = []
    for index, trial in enumerate(trials):
        if index % 2:
            after, before = trial.seconds(settings), trial.seconds({})
        else:
            before, after = trial.seconds({}), trial.seconds(settings)
        logs.append(np.log(after / before))
    return float(np.expm1(np.mean(logs)))


def _print_row(title: str, entries: list[str]) -> None:
    print(f"{title:26}", *(f"{entry:>15}" for entry in entries), flush=True)


def print_changes(trials: dict[str, list[Trial]], changes: dict[str, Settings]) -> None:
    """Print the tables that each change loses, and what it does to the time."""
    groups = list(trials.values())
    _print_row("", list(trials))
    _print_row("tables", [f"{sum(len(trial.tables) for trial in group):,}" for group in groups])
    _print_row("hard", [f"{sum(len(trial.hard) for trial in group):,}" for group in groups])
    wrong = [sum(trial.count_wrong({}) for trial in group) for group in groups]
    _print_row("of those, still wrong", [str(count) for count in wrong])
    print("Tables lost, and change in time:")
    for title, settings in changes.items():
        entries = []
        for group, before in zip(groups, wrong, strict=True):
            lost = sum(trial.count_wrong(settings) for trial in group) - before
            entries.append(f"{lost:,} {change_in_time(group, settings):+5.0%}")
        _print_row(title, entries)

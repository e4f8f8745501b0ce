"""Exact binomial tables from a seed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from oneshot_fast._core.sampling import ChainSampler, Sampler
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts


def seed_value(seed: Any) -> int:
    """Return a user's seed as an integer. A NumPy generator gives a draw; None a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63))
    return checks.whole("seed", seed, 0, 2**128)


def stream_at(seed: int, table: int, numbers: int) -> "np.random.PCG64":
    """Return the seed's stream at this table. Each takes so many numbers, to be drawn alone."""
    stream = np.random.PCG64(seed)
    stream.advance(table * numbers)
    return stream


def generators(seed: int, tables: int, cells: int) -> Iterator[tuple[slice, "np.random.Generator"]]:
    """Yield pieces of the tables, each with its own generator, for chances that vary by table."""
    piece = max(1, 2**18 // cells)
    for first in range(0, tables, piece):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[first]))
        yield slice(first, first + piece), rng


def draw(sampler: Sampler | ChainSampler, seed: int, first: int, tables: int) -> Counts:
    """Draw so many tables of the seed's stream, from the table `first` on."""
    failed = np.empty((tables, sampler.cells), dtype=np.int64)
    stream = stream_at(seed, first, sampler.numbers)
    piece = max(1, 2**22 // sampler.cells)  # Ctrl-C is seen between pieces
    for start in range(0, tables, piece):
        sampler.fill(stream, failed[start : start + piece])
    return failed

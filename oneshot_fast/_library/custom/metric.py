"""How far apart two points of a user's model are: the measure of steps, and of other starts.

The built-in models measure a step by how far it moves eta. Here log(-log chance) stands in for eta,
which it is for a Weibull's survival. Its slopes are taken once, at the start.
"""

from typing import NamedTuple

import numpy as np

from oneshot_fast._library.support import special
from oneshot_fast._library.support.arrays import Flags, Floats

# A move counts for this much even where the chances do not feel it, so that a run to a boundary
# never looks finished. It is for a unit of a log, or for the size of any other unknown.
LEAST_STRIDE_OF_LOG, LEAST_STRIDE = 0.3, 0.01
SCATTER = 4.0  # the typical stride to the nearest other starts
REACHES = (2.0, 1.0, 3.0)  # successive starts go so many times as far


class Metric(NamedTuple):
    """The stride of a step s, in these units of the unknowns, is sqrt(s' matrix s)."""

    units: Floats
    matrix: Floats  # with 1 on its diagonal


def _sizes(unknowns: Floats, is_log: Flags) -> Floats:
    """Return a move of each unknown that is large for its value."""
    return np.where(is_log, 1.0, np.maximum(np.abs(unknowns), 1))


def metric_at(unknowns: Floats, is_log: Flags, chances: Floats, slopes: Floats) -> Metric:
    """Return a metric in which a stride is at least the move of any outcome's eta."""
    with np.errstate(all="ignore"):
        rows = slopes / (chances * np.log(chances))[:, None]
    is_felt = (chances > 1e-290) & (chances < 1 - 1e-12) & (np.abs(rows) < 1e100).all(axis=1)
    rows = rows[is_felt]
    least = np.where(is_log, LEAST_STRIDE_OF_LOG, LEAST_STRIDE) / _sizes(unknowns, is_log)

    # By Cauchy and Schwarz, no eta moves by more than the root of its leverage times the root of
    # the sum of all their squared moves.
    basis, _ = np.linalg.qr(np.vstack([rows, np.diag(least)]))
    leverage = np.square(basis[: len(rows)]).sum(axis=1).max(initial=0)
    matrix = leverage * (rows.T @ rows) + np.diag(least**2)
    units = 1 / np.sqrt(matrix.diagonal())
    return Metric(units, matrix * units * units[:, None])


def scattered(metric: Metric, unknowns: Floats, is_log: Flags, count: int) -> Floats:
    """Return the moves, in units, from a start to so many others. More only adds to the list.

    They are a normal sample from Roberts's evenly spread sequence. They go farthest where the
    chances change least, but seldom far beyond the size of an unknown.
    """
    size = len(unknowns)
    ratio = 2.0
    for _ in range(50):  # to the root of x^(size + 1) = x + 1
        ratio = (1 + ratio) ** (1 / (size + 1))
    uniform = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, size + 1))) % 1
    precision = metric.matrix / SCATTER**2 + np.diag((metric.units / _sizes(unknowns, is_log)) ** 2)
    values, axes = np.linalg.eigh(precision)
    root = axes / np.sqrt(np.maximum(values, 1e-14)) @ axes.T
    return np.asarray(
        np.einsum("s,si,ij->sj", np.resize(REACHES, count), special.ndtri(uniform), root)
    )

"""The quadratic forms of the tests, for many tables at once (docs/method.md, "Tests").

Arrays have a row for each table. `rows` are the gradients of the restrictions, of shape
(restrictions, P) or with such a row too. A table whose matrix is singular gets NaN.
"""

from collections.abc import Callable

import numpy as np

from oneshot_fast._core.engine import solve_definite
from oneshot_fast._library.support.arrays import Flags, Floats

PIECE = 2**16  # numbers in the matrices of one piece; speed: they stay in the cache


def in_pieces(find: Callable[[slice], Floats], tables: int, size: int) -> Floats:
    """Return a number for each table, found a piece at a time, for so many parameters."""
    result = np.empty(tables)
    length = max(1, PIECE // size**2)
    for first in range(0, tables, length):
        part = slice(first, first + length)
        with np.errstate(all="ignore"):
            result[part] = find(part)
    return result


def are_in_range(se: Floats) -> Flags:
    """Return which tables have standard errors that can be divided by."""
    return np.asarray((np.isfinite(se) & (se > 1e-305)).all(axis=-1))


def congruence(rows: Floats, matrices: Floats) -> Floats:
    """Return rows matrix rows', for each table."""
    return rows @ matrices @ np.swapaxes(rows, -1, -2)


def _quadratic_forms(matrices: Floats, vectors: Floats) -> Floats:
    """Return vector' matrix^-1 vector, for each table."""
    solved = solve_definite(matrices, vectors[..., None])[..., 0]
    return np.asarray(np.einsum("ti,ti->t", vectors, solved))


def wald_statistics(system: Floats, params: Floats, se: Floats, cov: Floats) -> Floats:
    """Return Wald's statistic of the rows [M | d], with no variance squared unscaled."""
    matrix, targets = system[:, :-1], system[:, -1]
    correlation = cov / se[:, None, :] / se[:, :, None]
    diagonal = np.arange(se.shape[1])
    correlation[:, diagonal, diagonal] = 1
    lengths = se @ np.abs(matrix).T
    rows = matrix * se[:, None, :] / lengths[:, :, None]
    return _quadratic_forms(congruence(rows, correlation), (params @ matrix.T - targets) / lengths)


def naive_and_sandwich(sensitivity: Floats, variability: Floats) -> tuple[Floats, Floats]:
    """Return J^-1 and J^-1 V J^-1."""
    identity = np.broadcast_to(np.eye(sensitivity.shape[-1]), sensitivity.shape)
    naive = solve_definite(sensitivity, identity)
    return naive, naive @ variability @ naive


def score_statistics(rows: Floats, step: Floats, cov: Floats) -> Floats:
    """Return Rao's statistic, from the step of scoring and the sandwich at the restricted fit."""
    return _quadratic_forms(congruence(rows, cov), (rows @ step[..., None])[..., 0])


def rise_scales(rows: Floats, naive: Floats, cov: Floats, beta: float) -> Floats:
    """Return the factor that gives a rise in the objective the mean of a chi-square variable."""
    ratio = solve_definite(congruence(rows, naive), congruence(rows, cov))
    trace = np.einsum("tii->t", ratio)  # only rounding in a J that is all but singular can spoil it
    return np.asarray(2 / (1 + beta) * rows.shape[-2] / np.where(trace > 0, trace, np.nan))

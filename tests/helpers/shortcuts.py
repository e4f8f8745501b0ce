"""Compare the default search with one that takes no shortcut."""

import numpy as np

import oneshot_fast as osf
from oneshot_fast._library.model.model import bind
from oneshot_fast._library.model.solving import solve_tables


def searches(design, tables, beta, **model):
    """Return which tables the default search gets wrong, which a local one, and the batch."""
    default, full, local = (
        osf.fit_batch(design, tables, beta, threads=1, search=search, **model)
        for search in ("global", "exhaustive", "local")
    )
    return disagree(default, full), disagree(local, full), default


def difference_of(design, failed, beta, **model):
    """Return how the default search differs from the exhaustive one, on a table where it does."""
    default, full = (
        solve_tables(
            bind(design, search=search, **model), failed[None], np.array([beta]), objective=True
        )
        for search in ("global", "exhaustive")
    )
    ours, theirs = default.objective[0, 0], full.objective[0, 0]
    if ours > theirs * (1 + 1e-12):
        return "ends higher"
    if theirs > ours * (1 + 1e-12):
        return "ends lower"
    if default.status[0, 0] != full.status[0, 0]:
        return "has another status"
    return "ties at another minimum"


def disagree(a, b):
    """Return which tables two batches answer differently.

    Slopes and shapes identify a minimum. Where there is no standard error to measure by, they must
    agree to six digits.
    """
    with np.errstate(invalid="ignore"):
        error = np.minimum(a.se, b.se)
        allowed = np.where(np.isfinite(error), 1e-4 * error, 1e-6 * abs(b.params))
        together = (a.params == b.params) | (abs(a.params - b.params) <= allowed)
    apart = ~together[:, min(1, len(a.names) - 1) :].all(axis=1)
    return (a.status != b.status) | (a.ok & apart)

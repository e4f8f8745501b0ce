"""Compare the default search with one that takes no shortcut."""

import numpy as np

import oneshot_fast as osf
from oneshot_fast._model.options import EXHAUSTIVE


def searches(design, tables, beta, **model):
    """Which tables the default search gets wrong, which mislead a local one, and its batch."""
    default, full, local = (
        osf.fit_batch(design, tables, beta, threads=1, search=search, **model)
        for search in ("global", EXHAUSTIVE, "local")
    )
    return disagree(default, full), disagree(local, full), default


def disagree(a, b):
    """Which tables two batches answer differently. Slopes and shapes identify a minimum."""
    with np.errstate(invalid="ignore"):
        apart = abs(a.params - b.params) > 1e-4 * np.minimum(a.se, b.se)
    return (a.status != b.status) | apart[:, min(1, len(a.names) - 1) :].any(axis=1)

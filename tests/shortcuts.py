"""Switch off the solver's shortcuts, to compare its answers with and without them."""

from contextlib import contextmanager
from importlib import import_module

import numpy as np

import oneshot_fast as osf


@contextmanager
def risk_bounds(*bounds):
    """(0, 0) searches every table in full; (inf, 0) takes the first minimum found; () is usual."""
    name = f"oneshot_fast._core.{osf.instruction_set()}"
    modules = import_module(name), import_module(f"{name}_rough")
    before = [module.set_risk_bounds(*bounds) for module in modules]
    try:
        yield
    finally:
        for module, earlier in zip(modules, before, strict=True):
            module.set_risk_bounds(*earlier)


def disagree(a, b):
    """Which tables two batches answer differently. Slopes and shapes identify a minimum."""
    with np.errstate(invalid="ignore"):
        apart = (abs(a.params - b.params) > 1e-4 * np.minimum(a.se, b.se))[:, 1:].any(axis=1)
    return (a.status != b.status) | apart

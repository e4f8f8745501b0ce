"""Multinomial tables from the chances of a user's model."""

import numpy as np

from oneshot_fast._core.sampling import Chains, ChainSampler
from oneshot_fast._library.custom.solver import describe_place
from oneshot_fast._library.support.arrays import Counts, Floats

BELOW_ZERO, OFF_ONE = 1e-13, 1e-8  # what rounding may do, as in _core/custom/outcomes.pxi


def are_chances(values: Floats) -> bool:
    """Return whether none is negative or NaN, and they sum to 1 along the last axis."""
    return bool((values >= -BELOW_ZERO).all() and (np.abs(values.sum(axis=-1) - 1) < OFF_ONE).all())


def check_chances(values: Floats, where: str) -> None:
    """Refuse one table's chances unless they are chances. `where` says whose they are."""
    if are_chances(values):
        return
    for is_bad, fault in ((~np.isfinite(values), "not finite"), (values < -BELOW_ZERO, "negative")):
        if is_bad.any():
            index = np.argwhere(is_bad)[0].tolist()
            raise ValueError(
                f"a chance is {fault} {where}: {describe_place(index)} has "
                f"{values[tuple(index)]:.6g}"
            )
    sums = np.atleast_1d(values.sum(axis=-1))
    group = int(np.argmax(np.abs(sums - 1)))
    advice = "Include every outcome, survival too"
    if values.ndim == 2 and are_chances(values.T):
        advice = "Each column does: give a row for each group, as np.column_stack does"
    whose = f"those of group {group}" if values.ndim == 2 else "they"
    raise ValueError(
        f"each group's chances must sum to 1, but {where} {whose} sum to {sums[group]:.10g}. "
        + advice
    )


def sampler_for(chances: Floats, tested: Counts) -> ChainSampler:
    """Return a sampler of flattened tables, for chances of groups x outcomes.

    Each count is binomial, among the devices that had none of the earlier outcomes.
    """
    chances = np.maximum(chances, 0)
    from_here = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
    later = np.column_stack([from_here[:, 1:], np.zeros(len(chances))])
    is_reached = from_here > 0
    this = np.divide(chances, from_here, out=np.zeros_like(chances), where=is_reached)
    other = np.divide(later, from_here, out=np.ones_like(chances), where=is_reached)

    cells = np.arange(chances.size)
    previous = np.where(cells % chances.shape[1] == 0, -1, cells - 1)
    most = np.repeat(tested, chances.shape[1])
    chains = Chains(cells, previous, most, np.zeros_like(cells))
    return ChainSampler(chains, most, this.ravel(), other.ravel())

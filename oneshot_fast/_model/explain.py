"""Put the solver's refusals into an engineer's words. Nothing here runs for a good fit."""

import numpy as np

from oneshot_fast._model.checks import Counts, Floats


def _listing(labels: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _standardised(columns: Floats) -> Floats:
    scaled = columns / np.abs(columns).max(axis=0)
    return np.asarray((scaled - scaled.mean(axis=0)) / scaled.std(axis=0))


def why_not_identifiable(columns: Floats, labels: list[str]) -> str:
    """`columns` has a row for each cell with something tested."""
    if len(columns) == 0:
        return "tested is 0 in every cell, so there is nothing to estimate from"
    for label, column in zip(labels, columns.T, strict=True):
        low, high = float(column.min()), float(column.max())
        if high - low == np.inf:
            return f"{label} spans more than a double can hold: rescale it"
        if high - low > 2e-13 * max(abs(low), abs(high)) + 1e-300:
            continue
        if label == "time":
            return (
                "time is the same in every cell, and one inspection time cannot show a shape: "
                "use the exponential distribution, or inspect at a second time"
            )
        return (
            f"{label} is constant (one level only), so its effect cannot be estimated: "
            "leave it out, or test at a second level"
        )
    x = _standardised(columns)
    involved = labels
    for j in range(1, len(labels)):
        mix = np.linalg.lstsq(x[:, :j], x[:, j], rcond=None)[0]
        if np.mean((x[:, j] - x[:, :j] @ mix) ** 2) < 1e-10:
            involved = [labels[i] for i in np.flatnonzero(np.abs(mix) > 1e-4)] + [labels[j]]
            break
    return (
        f"{_listing(involved)} are collinear: one follows from the rest in the cells tested, so "
        "their effects cannot be told apart. Leave one out, or add cells that vary them separately"
    )


def _is_separated(x: Floats, side: Floats) -> bool:
    """Whether some v has x . v >= 0 where all failed (side 1), <= 0 where none did (side -1)
    and = 0 elsewhere, without being 0 everywhere. Constraints are added as they are broken,
    which keeps the linear programme small for any number of cells."""
    from scipy.optimize import linprog

    rows = np.vstack([x[side >= 0], -x[side <= 0]])
    goal = side @ x / len(x)
    active = np.zeros(len(rows), dtype=bool)
    active[:: len(rows) // 200 + 1] = True
    while True:
        result = linprog(-goal, -rows[active], np.zeros(active.sum()), bounds=(-1, 1))
        if result.x is None or goal @ result.x < 1e-7 / len(x):
            return False
        slack = np.where(active, 0, rows @ result.x)
        if slack.min() > -1e-9:
            return True
        active[np.argsort(slack)[:200]] = True


def separating_labels(
    columns: Floats, labels: list[str], failed: Counts, tested: Counts
) -> list[str]:
    """A set of columns that separates failures from survivals and has none to spare, or []."""
    x = np.column_stack([np.ones(len(columns)), _standardised(columns)])
    side = (failed == tested) * 1.0 - (failed == 0)
    kept = list(range(x.shape[1]))
    if not _is_separated(x, side):
        return []
    for j in reversed(kept[1:]):
        fewer = [i for i in kept if i != j]
        if _is_separated(x[:, fewer], side):
            kept = fewer
    return [labels[j - 1] for j in kept[1:]]


def why_no_estimate(
    columns: Floats, labels: list[str], failed: Counts, tested: Counts, beta: float
) -> str | None:
    """For cells with something tested. None if the data give no reason."""
    if not failed.any():
        return (
            "no device failed (none failed in any cell), so the data set no limit on how long "
            "they last: test for longer or at a higher stress"
        )
    if (failed == tested).all():
        return (
            "every device failed (all failed in every cell), so the data do not show how early: "
            "inspect sooner or at a lower stress"
        )
    if separating := separating_labels(columns, labels, failed, tested):
        return (
            f"the data are separated by {_listing(separating)}: on one side of a threshold no "
            "device failed and on the other no device survived, so a steeper effect always fits "
            "better. Test more devices near that threshold"
        )
    if beta > 0:
        return (
            f"at beta = {beta:g} the best fit sets some cells aside as outliers, and the rest are "
            f"then separated{f' by {_listing(labels)}' if labels else ''} into none failed and "
            "all failed, so it lies at infinity. Use a smaller beta, or test more devices"
        )
    return None

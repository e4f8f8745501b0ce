"""Plots. Each function draws on `ax`, or on a new figure, and returns the Axes.

They need matplotlib, from the ``plot`` extra.
"""

from __future__ import annotations

import typing as _typing

import numpy as _np

import oneshot_fast as _osf
from oneshot_fast._files import drawing as _drawing
from oneshot_fast._fits import summary as _summary
from oneshot_fast._model import checks as _checks
from oneshot_fast._model.data import design_of as _design_of
from oneshot_fast._model.model import bind as _bind

if _typing.TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from oneshot_fast import Data, Design, Fit, Study
    from oneshot_fast._checks.hypotheses import Restriction
    from oneshot_fast._model.checks import Flags
    from oneshot_fast._model.data import Stress

__all__ = [
    "beta_path", "fitted", "life", "power", "probability", "rejection_rate", "reliability", "rmse",
]  # fmt: skip

_MARKERS = "os^Dvx+*"  # open and unlike, because observed shares often coincide


def _name(fit: Fit) -> str:
    return _summary.method_name(fit.beta, fit._model.options)


def _conditions(fit: Fit, used: Flags) -> list[tuple[Flags, dict[str, Any], str]]:
    """For each stress level: its cells, its stresses and its label. [] if there are too many."""
    stresses = fit.data.design._stresses
    levels = _np.unique(stresses[used], axis=0)
    found = []
    for level in levels if len(levels) <= len(_MARKERS) else ():
        here = used & (stresses == level).all(axis=1)
        stress = _summary.stress_of(fit._model, fit.data, int(_np.argmax(here)))
        label = ", ".join(x if isinstance(x, str) else f"{x:g}" for x in stress.values())
        found.append((here, stress, label or "observed"))
    return found


def _failure(fit: Fit, time: Any, stress: Any) -> Any:
    return 1 - fit.reliability(time, stress, method="wald").value


def _ring(ax: Axes, x: Any, y: Any, flags: Flags) -> None:
    if flags.any():
        ax.plot(x[flags], y[flags], "o", label="suspect cell", ms=15, mfc="none", mec="black")


def fitted(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Observed shares failed, with a fitted curve for each stress level. Suspect cells are ringed.

    With one inspection time the curve runs over stress; with more than eight stress levels,
    observed is drawn against fitted.

    Examples
    --------
    >>> osf.plot.fitted(osf.fit(osf.datasets.electro_explosive(), 0.5)).get_xlabel()
    'time'
    """
    ax = _drawing.axes(ax)
    data, cells = fit.data, fit.cells()
    used, names = data.tested > 0, data.stress_names
    title = None
    if len(names) == 1 and not fit._model.levels and _np.ptp(data.time[used]) == 0:
        x, label = data.stress, names[0]
        grid = _np.linspace(x[used].min(), x[used].max(), 200)
        ax.plot(grid, _failure(fit, data.time[used][0], grid), label="fitted")
        ax.plot(x[used], cells.observed[used], "o", color="C0", label="observed")
    elif conditions := _conditions(fit, used):
        x, label, title = data.time, "time", ", ".join(names)
        grid = _np.linspace(0, 1.1 * x[used].max(), 200)
        for (here, stress, name), marker in zip(conditions, _MARKERS, strict=False):
            (line,) = ax.plot(grid, _failure(fit, grid, stress))
            style: dict[str, Any] = {"color": line.get_color(), "fillstyle": "none", "mew": 1.5}
            ax.plot(x[here], cells.observed[here], marker, label=name, **style)
    else:
        x, label = cells.fitted, "fitted probability of failure"
        ax.plot([0, x[used].max()], [0, x[used].max()], label="fitted")
        ax.plot(x[used], cells.observed[used], ".", color="C1", label="observed")
    _ring(ax, x, cells.observed, cells.outlier)
    heading = f"Observed and fitted: {fit.dist}, {_name(fit)}"
    return _drawing.finish(ax, label, "share failed", heading, title)


def probability(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Shares failed against log time, on the distribution's probability paper (Weibull's for
    gamma). A cell where none or all failed is a triangle, half a device from the edge.

    With more than eight stress levels, observed is drawn against fitted.

    Examples
    --------
    >>> osf.plot.probability(osf.fit(osf.datasets.electro_explosive())).get_xscale()
    'log'
    """
    ax = _drawing.axes(ax)
    data, cells = fit.data, fit.cells()
    used = (data.tested > 0) & ~fit._model.fresh
    edge = 0.5 / (data.tested + 1)
    shares = _np.clip(cells.observed, edge, 1 - edge)
    shown = [shares[used].min() / 1.5, 1 - (1 - shares[used].max()) / 1.5]

    def points(x: Any, here: Flags, colour: Any, label: str) -> None:
        none, every = data.failed == 0, data.failed == data.tested
        for kind, marker in ((~none & ~every, "o"), (none, "v"), (every, "^")):
            name = label if marker == "o" else None
            ax.plot(
                x[here & kind], shares[here & kind], marker, color=colour, mfc="none", label=name
            )

    if conditions := _conditions(fit, used):
        x, label, title = data.time, "time", ", ".join(data.stress_names)
        grid = _np.geomspace(x[used].min() / 1.3, x[used].max() * 1.3, 100)
        for here, stress, name in conditions:
            points(x, here, ax.plot(grid, _failure(fit, grid, stress))[0].get_color(), name)
        ax.set_xscale("log")
        _drawing.plain_ticks(ax.xaxis)
    else:
        x, label, title = _np.clip(cells.fitted, *shown), "fitted share failed", None
        ax.plot(shown, shown, label="fitted")
        points(x, used, "C1", "observed")
        _drawing.probability_paper(ax, "x", fit.dist, shown)
    _ring(ax, x, shares, cells.outlier & used)
    _drawing.probability_paper(ax, "y", fit.dist, shown)
    heading = f"Probability plot: {fit.dist}, {_name(fit)}"
    return _drawing.finish(ax, label, "share failed", heading, title)


def reliability(
    fit: Fit,
    stress: Stress = None,
    time: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    side: str = "both",
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Reliability at one stress with its pointwise band; by default up to the last inspection.

    Examples
    --------
    >>> osf.plot.reliability(osf.fit(osf.datasets.electro_explosive()), 25).get_ylabel()
    'reliability'
    """
    if fit._model.columns_at(stress).ndim > 1:
        raise ValueError("stress must be one use condition")
    times = _np.linspace(0, fit.data.time.max(), 200) if time is None else _np.asarray(time)
    estimate = fit.reliability(times, stress, confidence, side, method=method)
    ax = _drawing.axes(ax)
    _drawing.band(ax, times, estimate, _name(fit), side)
    title = f"Reliability at use stress, {_drawing.band_name(confidence, side)}"
    return _drawing.finish(ax, "time", "reliability", title)


def life(
    fit: Fit,
    stress: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    p: float | None = None,
    confidence: float = 0.95,
    side: str = "both",
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mean life, or the quantile `p`, against stress; by default over the range tested.

    With several stresses, pass a mapping with an array for one and a number for each other.

    Examples
    --------
    >>> osf.plot.life(osf.fit(osf.datasets.electro_explosive()), [25, 40, 55]).get_yscale()
    'log'
    """
    names = fit.data.stress_names
    if stress is None and len(names) == 1:
        tested, levels = fit.data.stress[~fit._model.fresh], fit._model.levels.get(names[0])
        stress = list(levels.values()) if levels else _np.linspace(tested.min(), tested.max(), 200)
    given: Any = stress if hasattr(stress, "keys") else dict.fromkeys(names, stress)
    varying = [name for name in given if _np.ndim(given[name]) == 1]
    if len(varying) != 1:
        raise ValueError("life needs one stress to vary and a number for each other stress")
    where = given, confidence, side
    estimate = (
        fit.mean_life(*where, method=method)
        if p is None
        else fit.quantile(p, *where, method=method)
    )
    if _np.isinf(estimate.value).all():
        raise ValueError("the mean life of this fit is infinite: pass p=0.5 for the median")
    ax = _drawing.axes(ax)
    draw = _drawing.bars if varying[0] in fit._model.levels else _drawing.band
    draw(ax, given[varying[0]], estimate, _name(fit), side)
    ax.set_yscale("log")
    label = "mean life" if p is None else f"time to {100 * p:g}% failed"
    title = f"Life against stress, {_drawing.band_name(confidence, side)}"
    return _drawing.finish(ax, varying[0], label, title)


def beta_path(
    data: Data,
    betas: ArrayLike | None = None,
    *,
    parameter: int | str | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
    **model: Any,
) -> Axes:
    """One parameter's estimate against beta; by default the first slope. A trend means that some
    cell is pulling maximum likelihood, and a gap that there is no estimate.

    Examples
    --------
    >>> osf.plot.beta_path(osf.datasets.ed01("natural")).get_ylabel()
    'alpha1'
    """
    grid = _np.linspace(0, 1, 21) if betas is None else _checks.beta_values(betas, "betas").ravel()
    names = _bind(data, **model).names
    j = _drawing.index_of(min(1, len(names) - 1) if parameter is None else parameter, names)
    rows = _np.full((len(grid), 4), _np.nan)
    for row, beta in zip(rows, grid, strict=True):
        try:
            fit = _osf.fit(data, beta, **model)
        except (_osf.NoEstimateError, _osf.ConvergenceError):
            continue
        row[:] = fit.params[j], fit.se[j], *fit.conf_int(confidence)[j]
    ax = _drawing.axes(ax)
    _drawing.band(ax, grid, _osf.Estimate(*rows.T), None)
    label = f"slope for {names[j]}" if names[j] in data.stress_names else names[j]
    return _drawing.finish(ax, "β", label, f"Estimate against β, {100 * confidence:g}% band")


def power(
    design: Design | Data,
    params: ArrayLike,
    m: Restriction,
    d: float,
    *,
    sizes: Sequence[int] = range(5, 151, 5),
    betas: Sequence[float] = (0.0, 0.5, 1.0),
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Asymptotic power against the devices in each cell. `options` go to `oneshot_fast.power`.

    Examples
    --------
    >>> len(osf.plot.power(osf.datasets.electro_explosive(), [0.004, 0.02], [0, 1], 0.05).lines)
    3
    """
    plan = _design_of(design)
    plans = [plan.with_tested(size * (plan.tested > 0)) for size in sizes]
    values = [[_osf.power(each, params, m, d, beta=b, **options) for b in betas] for each in plans]
    ax = _drawing.axes(ax)
    _drawing.curves(ax, sizes, values, betas)
    return _drawing.finish(ax, "devices in each cell", "power", "Asymptotic power")


def _betas_of(studies: Sequence[Study], x: ArrayLike) -> list[float]:
    if not studies or _np.shape(x) != (len(studies),):
        raise ValueError("x needs one value for each study")
    if any(not _np.array_equal(each.betas, studies[0].betas) for each in studies):
        raise ValueError("the studies must have the same betas")
    return list(studies[0].betas)


def rmse(
    studies: Sequence[Study],
    x: ArrayLike,
    *,
    parameter: int | str | None = None,
    xlabel: str = "",
    ax: Axes | None = None,
) -> Axes:
    """RMSE against whatever `x` varies between studies; Euclidean unless a parameter is given.

    Examples
    --------
    >>> runs = [osf.study(osf.Design(time=[1, 2], tested=k), [0.5], betas=[0, 1],
    ...                   replicates=1000, seed=1) for k in (10, 40)]
    >>> osf.plot.rmse(runs, [10, 40], parameter="alpha0").get_ylabel()
    'RMSE of alpha0'
    """
    betas = _betas_of(studies, x)
    values, label = [each.euclidean_rmse for each in studies], "Euclidean RMSE"
    if parameter is not None:
        j = _drawing.index_of(parameter, studies[0].names)
        values, label = [each.rmse[:, j] for each in studies], f"RMSE of {studies[0].names[j]}"
    ax = _drawing.axes(ax)
    _drawing.curves(ax, x, values, betas)
    return _drawing.finish(ax, xlabel, label)


def rejection_rate(
    studies: Sequence[Study], x: ArrayLike, *, xlabel: str = "", ax: Axes | None = None
) -> Axes:
    """Simulated level or power against whatever `x` varies between studies.

    Examples
    --------
    >>> runs = [osf.study(osf.Design(time=[1, 2], tested=k), [0.5], betas=0, test=([1], 0.3),
    ...                   replicates=1000, seed=1) for k in (10, 40)]
    >>> osf.plot.rejection_rate(runs, [10, 40]).get_ylabel()
    'rejection rate'
    """
    betas = _betas_of(studies, x)
    ax = _drawing.axes(ax)
    _drawing.curves(ax, x, [each.rejection_rate for each in studies], betas)
    return _drawing.finish(ax, xlabel, "rejection rate")

"""What the plots share, and pictures as bytes."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from oneshot_fast._fits.intervals import Estimate
from oneshot_fast._model import checks
from oneshot_fast._model.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def _matplotlib(module: str) -> Any:
    return require(f"matplotlib{module}", "plot", "plotting")


def axes(ax: Axes | None) -> Axes:
    return ax if ax is not None else _matplotlib(".pyplot").subplots(layout="constrained")[1]


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    """A figure that needs no display, and its grid of Axes."""
    size = 5.2 * columns, 3.9 * rows
    figure = _matplotlib(".figure").Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def picture(figure: Figure, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=110)
    return stream.getvalue()


def index_of(parameter: int | str, names: tuple[str, ...]) -> int:
    if isinstance(parameter, str):
        return names.index(checks.option("parameter", parameter, names))
    return checks.whole("parameter", parameter, 0, len(names) - 1)


def band(ax: Axes, x: Any, estimate: Estimate, label: str | None) -> None:
    (line,) = ax.plot(x, estimate.value, label=label)
    ax.fill_between(x, estimate.lower, estimate.upper, color=line.get_color(), alpha=0.15, lw=0)


def curves(ax: Axes, x: Any, values: Any, betas: Sequence[float]) -> None:
    """A curve for each beta, from dark to light."""
    colours = _matplotlib("").colormaps["viridis"](np.linspace(0, 0.9, len(betas)))
    for beta, column, colour in zip(betas, np.transpose(values), colours, strict=True):
        ax.plot(x, column, marker=".", color=colour, label=f"β = {beta:g}")


def finish(
    ax: Axes, xlabel: str, ylabel: str, title: str = "", legend_title: str | None = None
) -> Axes:
    """Column names stay text: dollar signs in them are not mathematics."""
    ax.set_xlabel(xlabel, parse_math=False, usetex=False)
    ax.set_ylabel(ylabel, parse_math=False, usetex=False)
    ax.set_title(title, fontsize="medium")
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        legend = ax.legend(title=legend_title or None, fontsize="small", title_fontsize="small")
        legend.get_title().set(parse_math=False, usetex=False)
    return ax

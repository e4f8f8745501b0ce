"""The report: one self-contained page of HTML."""

import base64
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from oneshot_fast import __version__, plot
from oneshot_fast._cli import answer
from oneshot_fast._cli.analysis import Analysis
from oneshot_fast._files import drawing
from oneshot_fast._fits import summary
from oneshot_fast._model.display import Table, printable
from oneshot_fast._model.extras import require

MOST_ROWS = 300


def _image(draw: Callable[[Any], object]) -> str:
    figure, ((axes,),) = drawing.panels(1, 1)
    draw(axes)
    return base64.b64encode(drawing.picture(figure, dpi=160)).decode()


def _draw_bound(analysis: Analysis, axes: Any) -> None:
    """The same bound as the answer's, over time."""
    found, data = analysis.answer, analysis.reading.data
    last = 1.5 * (found.oldest_age() or data.time.max())
    times = last * np.linspace(0, 1, 11) ** 1.5
    ask = found.ask._replace(use=found.stress, times=times.tolist(), has_mission=True)
    ask = ask._replace(shelf_life=None, quantiles=[])
    if analysis.fits:
        claims = answer.from_fit(analysis.fits[0], ask).claims
        fine = np.linspace(0, last, 200)
        curve = analysis.fits[0].reliability(fine, found.stress, method="wald").value
        axes.plot(fine, curve, label="estimate")
    else:
        claims = answer.without_estimate(analysis.model, data, ask).claims
    label = f"{100 * ask.confidence:g}% {claims[0].side} bound"
    axes.plot(times, [claim.bound for claim in claims], "--", color="C3", label=label)
    for claim in found.claims:
        if not claim.says_nothing() and claim.kind != "quantile":
            point = claim.amount, claim.bound
            axes.plot(*(point if claim.kind == "reliability" else point[::-1]), "o", color="C3")
    drawing.finish(axes, "time", "reliability", "Reliability in use")


def _draw_life(analysis: Analysis, name: str, axes: Any) -> None:
    fit, stress = analysis.fits[0], analysis.answer.stress
    tested = fit.data.design._named_stresses()[name]
    tested = tested[(fit.data.tested > 0) & ~analysis.model.fresh]
    grid = np.linspace(min(tested.min(), stress[name]), max(tested.max(), stress[name]), 100)
    confidence = analysis.answer.ask.confidence
    plot.life(fit, stress | {name: grid}, p=0.5, confidence=confidence, method="wald", ax=axes)
    axes.axvspan(tested.min(), tested.max(), color="0.5", alpha=0.1, lw=0, label="range tested")
    axes.axvline(stress[name], color="C3", linestyle=":", label="use")
    axes.legend(fontsize="small")


def _figures(analysis: Analysis) -> list[tuple[str, str]]:
    """Each one's caption and picture."""
    method = answer.METHOD_NAMES[analysis.answer.claims[0].method]
    figures = [
        (f"Reliability in use, with its {method} bound.", _image(partial(_draw_bound, analysis)))
    ]
    if not analysis.fits:
        return figures
    caption = "Probability plot: points should lie near their line. Triangles mark 0% or 100%."
    figures.append((caption, _image(lambda axes: plot.probability(analysis.robust, ax=axes))))
    for name in analysis.model.stress_names:
        if name not in analysis.model.levels:
            caption = f"Median life against {name}, with a two-sided Wald band."
            with suppress(ValueError):  # duds can leave no median
                figures.append((caption, _image(partial(_draw_life, analysis, name))))
    return figures


def _rows(columns: dict[str, Any]) -> list[list[str]]:
    shown = (column[:MOST_ROWS] for column in columns.values())
    return Table(list(columns), list(zip(*shown, strict=True)), digits=10).strings()


def _question(analysis: Analysis) -> str:
    found = analysis.answer
    where = f" at {summary.describe_stress(found.stress)}" if found.stress else ""
    subjects = "; ".join(claim.subject() for claim in found.claims)
    confidence = f"with {100 * found.ask.confidence:g}% confidence"
    return f"What can be claimed{where}, {confidence}, for {subjects}?"


def render(analysis: Analysis, source: str, command: str) -> bytes:
    jinja = require("jinja2", "report", "--report")
    environment = jinja.Environment(
        autoescape=True, undefined=jinja.StrictUndefined, trim_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )  # fmt: skip
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    data = analysis.reading.data
    cells = analysis.cell_table(np.arange(min(len(data), MOST_ROWS))) if analysis.fits else None
    page: str = environment.from_string(template).render(
        source=source,
        question=_question(analysis),
        answer=analysis.answer.lines(),
        warnings=analysis.warnings,
        reading=analysis.reading_lines(),
        data=_rows(data.design._columns(failed=data.failed)),
        more=max(0, len(data) - MOST_ROWS),
        assumptions=analysis.assumptions(),
        heading=analysis.heading() if analysis.fits else None,
        parameters=analysis.table.strings() if analysis.fits else None,
        figures=_figures(analysis),
        diagnostics=analysis.diagnostics(),
        cells=cells and cells.strings(),
        version=__version__,
        checksum=analysis.reading.checksum,
        command=command,
    )
    return page.encode(errors="replace")

"""What oneshot-fast fit shows: as text, as JSON and as a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from oneshot_fast import Cells, Comparison, Estimate, Fit, HypothesisTest, plot
from oneshot_fast._bounds.intervals import Bounds
from oneshot_fast._cli import concerns
from oneshot_fast._cli.answer import METHOD_NAMES, Answer, Ask, number
from oneshot_fast._files import drawing
from oneshot_fast._files.options import Reading
from oneshot_fast._fits import summary
from oneshot_fast._model.checks import Counts
from oneshot_fast._model.display import Report, Table
from oneshot_fast._model.model import Model
from oneshot_fast._model.relations import RELATIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SUSPECTS = 20


def _bounded(value: float | str, lower: float | str, upper: float | str) -> str:
    return f"{number(value)} [{number(lower)}, {number(upper)}]"


def _name(fit: Fit) -> str:
    return summary.method_name(fit.beta, fit._model.options)


def _effects(fit: Fit) -> dict[str, HypothesisTest]:
    """The test of no effect, for each slope that is estimated."""
    if not np.isfinite(fit.se[1:]).all():
        return {}
    model = fit._model
    return {
        fit.names[j] if name in model.levels else name: fit.z_test(np.eye(model.size)[j])
        for j, (name, _) in enumerate(model.column_stresses, 1)
        if j not in model.held
    }


@dataclass
class Analysis:
    reading: Reading
    model: Model
    fits: list[Fit]  # none if there is no estimate
    remarks: list[str]
    answer: Answer
    comparison: Comparison | None = None

    @property
    def ask(self) -> Ask:
        return self.answer.ask

    @property
    def method(self) -> str:
        """Of every bound but the answer's."""
        return Bounds(method=self.ask.method).method_for(self.model)

    @property
    def robust(self) -> Fit:
        return max(self.fits, key=lambda fit: fit.beta)

    @cached_property
    def cells(self) -> Cells:
        return self.robust.cells()

    @cached_property
    def _concerns(self) -> concerns.Concerns:
        return concerns.Concerns(self.reading, self.fits, self.answer, self.cells)

    @cached_property
    def warnings(self) -> list[str]:
        if self.fits:
            return self._concerns.lines
        return self.remarks + concerns.reach(self.model, self.reading.data, self.answer)

    def _predictions(self, fit: Fit) -> tuple[list[Estimate], list[Estimate], Estimate]:
        """Reliabilities, quantiles and the mean life."""
        where, method = (self.ask.use, self.ask.confidence, self.ask.side), self.method
        return (
            [fit.reliability(time, *where, method=method) for time in self.ask.times],
            [fit.quantile(share, *where, method=method) for share in self.ask.quantiles],
            fit.mean_life(*where, method=method),
        )

    def _column(self, fit: Fit) -> dict[tuple[str, str], str]:
        """One fit's entries, by section and label."""
        ask, column = self.ask, {}
        if ask.use is not None:
            where = f"at {summary.describe_stress(ask.use)}" if ask.use else "predictions"
            column["use", where + ("" if ask.side == "both" else f", {ask.side} bounds")] = ""
            labels = [f"reliability at time {time:g}" for time in ask.times]
            labels += [*(f"time to {100 * p:g}% failed" for p in ask.quantiles), "mean life"]
            reliabilities, quantiles, mean = self._predictions(fit)
            for label, each in zip(labels, [*reliabilities, *quantiles, mean], strict=True):
                column["use", f"  {label}"] = _bounded(each.value, each.lower, each.upper)
        bounds = Bounds(ask.confidence, method=self.method)
        rows = summary.parameter_rows(fit._solution, bounds)
        for name, value, se, lower, upper in rows:
            is_fixed = name in fit.fixed
            column["", name] = f"{value} (fixed)" if is_fixed else _bounded(value, lower, upper)
            if not is_fixed:
                column[name, "  std. error"] = number(se)
        for name, value, _, *ends in summary.quoted_rows(fit._solution, rows, bounds, ask.use):
            column["", name] = _bounded(value, *ends)
        for name, test in _effects(fit).items():
            column["", f"no effect of {name}"] = f"Z = {test.statistic:.3f}, p = {test.pvalue:.3g}"
        return column

    @cached_property
    def table(self) -> Table:
        columns = [self._column(fit) for fit in self.fits]
        keys = dict.fromkeys(key for column in columns for key in column)
        rows = [[key[1], *(column.get(key) for column in columns)] for key in keys]
        return Table(["", *map(_name, self.fits)], rows)

    def heading(self) -> str:
        bounds = f"{100 * self.ask.confidence:g}% {METHOD_NAMES[self.method]} bounds"
        sides = "two-sided " * (self.ask.side == "both")
        return f"{summary.model_name(self.model.options)}, with {sides}{bounds}"

    def cell_table(self, cells: Counts) -> Table:
        columns = self.cells.to_dict()
        shown = [name for name in columns if name not in ("weight", "influence", "pvalue")]
        shown = [name for name in shown if name != "outlier" or not self.cells.outlier[cells].all()]
        return Table(shown, [[columns[name][cell] for name in shown] for cell in cells], digits=4)

    def _suspects(self) -> list[str | Table]:
        flagged, heading = (
            np.flatnonzero(self.cells.outlier),
            f"Suspect cells ({_name(self.robust)})",
        )
        if not self._concerns.can_judge_cells:
            return ["Cells are not judged, because the model does not fit."]
        if not len(flagged):
            return [f"{heading}: none"]
        worst = flagged[np.argsort(-np.abs(self.cells.residual[flagged]))][:MOST_SUSPECTS]
        return [f"{heading}: {len(flagged)}, the worst first", self.cell_table(worst)]

    def diagnostics(self) -> list[str]:
        if not self.fits:
            return []
        pvalue = self._concerns.pvalue
        fit = [f"Goodness of fit ({_name(self.fits[0])}): p = {pvalue:.2g}"] * (pvalue >= 0)
        cautions = (note for each in self.fits for note in summary.cautions(each._solution))
        return [
            *fit,
            str(self._suspects()[0]).removesuffix(", the worst first"),
            *self.remarks,
            *dict.fromkeys(cautions),
        ]

    def _units(self) -> list[str]:
        pairs = zip(self.model.stress_names, self.model.relations, strict=True)
        return [
            f"{name!r} is taken in {RELATIONS[relation].unit}, and so is its use stress"
            for name, relation in pairs
            if RELATIONS[relation].unit
        ]

    def assumptions(self) -> list[str]:
        pairs = zip(self.model.stress_names, self.model.relations, strict=True)
        shape = "" if self.model.options.shape_stress else " Stress changes only the time scale."
        return [
            self.answer.basis,
            "Each device was tested once, and failed or not independently of the others.",
            "Devices in use age in the same way as those tested." + shape * bool(self.model.slopes),
            *(f"{name}: {relation.partition('_')[0]} relation." for name, relation in pairs),
        ]

    def reading_lines(self) -> list[str]:
        data, notes = self.reading.data, self.reading.notes
        taken = (f"{name!r} as {x}" for name, x in notes.columns.items() if x != "left out")
        return [
            f"Read {data.design._describe()}, {data.failed.sum(dtype=float):.0f} failed",
            *notes.lines,
            "columns: " + ", ".join(taken),
            *self._units(),
        ]

    def report(self) -> Report:
        parts: list[str | Table] = [*self.answer.lines()]
        if self.ask.use is None:
            parts.append("For the conditions of use, give --use-stress and --mission-time.")
        if self.warnings:
            parts += ["", "What could make this wrong", *(f"  - {x}" for x in self.warnings)]
        first, *rest = self.reading_lines()
        parts += ["", first, *(f"  {line}" for line in rest)]
        if self.fits:
            heading, *table = self._suspects()
            parts += ["", self.heading(), self.table, ""]
            for line in self.diagnostics():
                parts += [heading, *table] if str(heading).startswith(line) else [line]
        if self.comparison is not None:
            parts += ["", "Distributions at beta = 0", *self.comparison._report().parts]
        return Report(parts)

    def _fit_to_dict(self, fit: Fit) -> dict[str, Any]:
        ask = self.ask
        values = fit.to_dict() | {
            "conf_int": fit.conf_int(ask.confidence, method=self.method),
            "suspect_cells": np.flatnonzero(fit.cells().outlier),
            "no_effect": [
                {"stress": name, "statistic": test.statistic, "pvalue": test.pvalue}
                for name, test in _effects(fit).items()
            ],
        }
        if ask.use is not None:
            reliabilities, quantiles, mean = self._predictions(fit)
            pairs = zip(ask.times, reliabilities, strict=True)
            values["reliability"] = [{"time": time, **each._asdict()} for time, each in pairs]
            pairs = zip(ask.quantiles, quantiles, strict=True)
            values["quantile"] = [{"p": share, **each._asdict()} for share, each in pairs]
            values["mean_life"] = mean._asdict()
        return values

    def to_dict(self) -> dict[str, Any]:
        values = {
            "answer": self.answer.to_dict(),
            "warnings": self.warnings,
            "fits": [self._fit_to_dict(fit) for fit in self.fits],
            "use_stress": self.ask.use,
            "confidence": self.ask.confidence,
            "side": self.ask.side,
            "bounds": self.method,
            "columns": self.reading.notes.columns,
            "notes": self.reading.notes.lines + self._units() + self.remarks,
        }
        if self.comparison is not None:
            values["comparison"] = [fit.to_dict() for fit in self.comparison.fits.values()]
        return values

    def figure(self) -> "Figure":
        ask = self.ask
        figure, (axes,) = drawing.panels(1, 1 if ask.use is None else 2)
        plot.fitted(self.robust, ax=axes[0])
        if ask.use is not None:
            last = max(*ask.times, self.robust.data.time.max())
            times = np.linspace(0, last, 200 if self.method == "wald" else 20)
            for fit in self.fits:
                plot.reliability(
                    fit, ask.use, times, confidence=ask.confidence, side=ask.side,
                    method=self.method, ax=axes[1],
                )  # fmt: skip
        return figure

"""What oneshot-fast fit shows: as text, as JSON and as a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from oneshot_fast import Cells, Comparison, Estimate, Fit, HypothesisTest, plot
from oneshot_fast._files import drawing
from oneshot_fast._files.options import Reading
from oneshot_fast._fits import summary
from oneshot_fast._fits.report import Report, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SUSPECTS = 20


def _number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    # A reliability of 0.99999 must not be shown as 1.
    nines = int(-np.log10(1 - value)) if 0.99 < value < 1 else 0
    return f"{value:.{min(16, max(4, nines + 2))}g}"


def _bounded(value: float | str, lower: float | str, upper: float | str) -> str:
    return f"{_number(value)} [{_number(lower)}, {_number(upper)}]"


@dataclass
class Analysis:
    reading: Reading
    fits: list[Fit]
    remarks: list[str]
    use: dict[str, float] | None  # None when the use stress is unknown
    times: list[float]
    confidence: float
    side: str
    comparison: Comparison | None = None

    @property
    def robust(self) -> Fit:
        return max(self.fits, key=lambda fit: fit.beta)

    @cached_property
    def cells(self) -> Cells:
        return self.robust.cells()

    def _reliabilities(self, fit: Fit) -> list[Estimate]:
        return [fit.reliability(time, self.use, self.confidence, self.side) for time in self.times]

    def _mean_life(self, fit: Fit) -> Estimate:
        return fit.mean_life(self.use, self.confidence, self.side)

    def _effects(self, fit: Fit) -> dict[str, HypothesisTest]:
        """The test of no effect, for each stress."""
        if not np.isfinite(fit.se[1:]).all():
            return {}
        rows = np.eye(len(fit.names))[1:]
        return {name: fit.z_test(m) for name, m in zip(fit.data.stress_names, rows, strict=False)}

    def _column(self, fit: Fit) -> dict[tuple[str, str], str]:
        """One fit's entries, by section and label."""
        column = {}
        for name, value, se, lower, upper in summary.parameter_rows(fit, self.confidence):
            column["", name] = _bounded(value, lower, upper)
            column[name, "  std. error"] = _number(se)
        for name, value, _, lower, upper in summary.quoted_rows(fit, self.confidence, self.use):
            column["", name] = _bounded(value, lower, upper)
        for name, test in self._effects(fit).items():
            column["", f"no effect of {name}"] = f"Z = {test.statistic:.3f}, p = {test.pvalue:.3g}"
        if self.use is not None:
            where = f"at {summary.describe_stress(self.use)}" if self.use else "predictions"
            column["use", where + ("" if self.side == "both" else f", {self.side} bounds")] = ""
            labels = [*(f"reliability at time {time:g}" for time in self.times), "mean life"]
            estimates = [*self._reliabilities(fit), self._mean_life(fit)]
            for label, (value, _, lower, upper) in zip(labels, estimates, strict=True):
                column["use", f"  {label}"] = _bounded(value, lower, upper)
        return column

    def _suspects(self) -> list[str | Table]:
        flagged = np.flatnonzero(self.cells.outlier)
        judge = summary.method_name(self.robust.beta, self.robust.weights)
        if not len(flagged):
            return [f"Suspect cells ({judge}): none"]
        columns = self.cells.to_dict()
        shown = [*list(columns)[: len(self.robust.relation) + 3], "observed", "fitted", "residual"]
        worst = flagged[np.argsort(-np.abs(self.cells.residual[flagged]))][:MOST_SUSPECTS]
        return [
            f"Suspect cells ({judge}): {len(flagged)}, the worst first",
            Table(shown, [[columns[name][cell] for name in shown] for cell in worst], digits=4),
        ]

    def report(self) -> Report:
        data, notes = self.reading.data, self.reading.notes
        taken = [
            f"{name!r} as {role}" for name, role in notes.columns.items() if role != "left out"
        ]
        columns = [self._column(fit) for fit in self.fits]
        keys = dict.fromkeys(key for column in columns for key in column)
        header = ["", *(summary.method_name(fit.beta, fit.weights) for fit in self.fits)]
        parts: list[str | Table] = [
            f"Read {data.design._describe()}, {data.failed.sum(dtype=float):.0f} failed",
            *(f"  {line}" for line in [*notes.lines, "columns: " + ", ".join(taken)]),
            "",
            f"{self.fits[0].dist.capitalize()} lifetimes, with {100 * self.confidence:g}% bounds",
            Table(header, [[key[1], *(column.get(key) for column in columns)] for key in keys]),
            "",
            *self._suspects(),
            *self.remarks,
            *dict.fromkeys(note for fit in self.fits for note in summary.cautions(fit)),
        ]
        if self.use is None:
            parts.append("For reliability and mean life, give --use-stress and --mission-time.")
        if self.comparison is not None:
            parts += ["", "Distributions at beta = 0", *self.comparison._report().parts]
        return Report(parts)

    def _fit_to_dict(self, fit: Fit) -> dict[str, Any]:
        values = fit.to_dict() | {
            "conf_int": fit.conf_int(self.confidence),
            "suspect_cells": np.flatnonzero(fit.cells().outlier),
            "no_effect": [
                {"stress": name, "statistic": test.statistic, "pvalue": test.pvalue}
                for name, test in self._effects(fit).items()
            ],
        }
        if self.use is not None:
            pairs = zip(self.times, self._reliabilities(fit), strict=True)
            values["reliability"] = [{"time": time, **each._asdict()} for time, each in pairs]
            values["mean_life"] = self._mean_life(fit)._asdict()
        return values

    def to_dict(self) -> dict[str, Any]:
        values = {
            "fits": [self._fit_to_dict(fit) for fit in self.fits],
            "use_stress": self.use,
            "confidence": self.confidence,
            "side": self.side,
            "columns": self.reading.notes.columns,
            "notes": self.reading.notes.lines + self.remarks,
        }
        if self.comparison is not None:
            values["comparison"] = [fit.to_dict() for fit in self.comparison.fits.values()]
        return values

    def figure(self) -> "Figure":
        figure, (axes,) = drawing.panels(1, 1 if self.use is None else 2)
        plot.fitted(self.robust, ax=axes[0])
        if self.use is not None:
            times = np.linspace(0, max(*self.times, self.robust.data.time.max()), 200)
            for fit in self.fits:
                plot.reliability(fit, self.use, times, confidence=self.confidence, ax=axes[1])
        return figure

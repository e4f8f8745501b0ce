"""What could make the answer wrong."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import oneshot_fast as osf
from oneshot_fast._cli import answer
from oneshot_fast._cli.answer import Answer, number
from oneshot_fast._files import vocabulary
from oneshot_fast._files.columns import Column, text_of
from oneshot_fast._files.options import Reading
from oneshot_fast._fits import summary
from oneshot_fast._model.checks import Flags
from oneshot_fast._model.lifetimes import LIFETIMES
from oneshot_fast._model.model import Model

POOR, ADEQUATE = 0.01, 0.05  # p-values
FEW_FAILURES = 10
MOST_TESTED_CELLS = 5000  # beyond them the test of fit would be slow
MOST_LOT_WORK = 2_000_000  # cells times lots
NO_FIT = (ValueError, osf.ConvergenceError)


def refit(fit: osf.Fit, data: osf.Data, beta: float | None = None, **changes: Any) -> osf.Fit:
    options = fit._model.options.keywords() | changes
    return osf.fit(data, fit.beta if beta is None else beta, **options)


def _without(data: osf.Data, cells: Flags) -> osf.Data:
    return data.design.with_tested(data.tested * ~cells).with_failed(data.failed * ~cells)


def _fit_pvalue(fit: osf.Fit) -> float:
    try:
        return fit.goodness_of_fit().pvalue if len(fit.data) <= MOST_TESTED_CELLS else np.nan
    except NO_FIT:
        return np.nan


def _are_few(cells: Flags) -> bool:
    return bool(0 < cells.sum() <= max(1, len(cells) / 5))


def reach(model: Model, data: osf.Data, found: Answer) -> list[str]:
    """How far the question lies outside the test."""
    lines, used = [], data.tested > 0
    for name, column in zip(model.stress_names, data.design._stresses[used].T, strict=True):
        value, low, high = found.stress[name], column.min(), column.max()
        if name not in model.levels and not low <= value <= high:
            gap, way = (low - value, "below") if value < low else (value - high, "above")
            widths = f", {gap / (high - low):.2g} times its width" if high > low else ""
            relation = model.relations[model.stress_names.index(name)].partition("_")[0]
            lines.append(
                f"Extrapolation: {name} = {value:g} is {gap:g} {way} the range tested ({low:g} to "
                f"{high:g}){widths}. The {relation} relation must hold that far."
            )
    oldest, last = found.oldest_age(), data.time[used].max()
    if oldest > last > 0:
        lines.append(
            f"Extrapolation: time {number(oldest)} is {oldest / last:.3g} times the longest tested "
            f"({last:g})."
        )
    return lines


@dataclass
class Concerns:
    reading: Reading
    fits: list[osf.Fit]
    found: Answer
    cells: osf.Cells  # of the most robust fit

    def _restated(self, data: osf.Data) -> str:
        """The first claim, from other data."""
        first, fit = self.found.claims[0], self.fits[0]
        try:
            other = refit(fit, data)
            again = answer.claim(other, self.found.ask, first.kind, first.amount, self.found.stress)
        except NO_FIT:
            return "there is no estimate"
        return f"{again.brief()} (estimate {number(again.estimate)})"

    @cached_property
    def pvalue(self) -> float:
        return _fit_pvalue(self.fits[0])

    @cached_property
    def better(self) -> dict[str, float]:
        """If the model does not fit, the other distributions that do, the best first."""
        fit, others = self.fits[0], []
        for dist in set(LIFETIMES) - {fit.dist} if self.pvalue < POOR else ():
            with suppress(*NO_FIT):
                others.append(refit(fit, fit.data, 0.0, dist=dist))
        pairs = ((x.dist, _fit_pvalue(x)) for x in sorted(others, key=lambda x: (x.aic, x.dist)))
        # With as many parameters as cells there is no test, and nothing left unexplained.
        return {dist: pvalue for dist, pvalue in pairs if not pvalue < ADEQUATE}

    @cached_property
    def can_judge_cells(self) -> bool:
        """Under the wrong model, good cells look suspect."""
        flags = self.cells.outlier
        return not (self.pvalue < POOR and flags.any() and (self.better or not _are_few(flags)))

    def _fits_but_for_cells(self) -> str:
        """Another distribution that fits, once the few cells that it suspects are set aside."""
        fit, found = self.fits[0], []
        for dist in LIFETIMES:
            with suppress(*NO_FIT):
                flags = refit(fit, fit.data, 1.0, dist=dist, contamination=0.0).cells().outlier
                rest = refit(fit, _without(fit.data, flags), dist=dist)
                if _are_few(flags) and _fit_pvalue(rest) > ADEQUATE:
                    found.append((int(flags.sum()), dist != fit.dist, rest.aic, dist))
        if not found:
            return "No other distribution fits either: look at --relation, --duds and the lots."
        count, is_other, _, dist = min(found)
        who = f"--dist {dist}" if is_other else "It"
        return f"{who} does fit without {count} suspect cell{'s' * (count > 1)}."

    def _lack_of_fit(self) -> list[str]:
        if np.isnan(self.pvalue):
            why = "many" if len(self.cells) > MOST_TESTED_CELLS else "few"
            return [f"The model's fit was not tested: there are too {why} cells."]
        if self.pvalue >= POOR:
            return []
        text = f"The {self.fits[0].dist} model does not fit these data (p = {self.pvalue:.2g}). "
        if not self.better:
            return [text + self._fits_but_for_cells()]
        listing = ", ".join(
            f"{dist} ({'too few cells to test' if np.isnan(p) else f'p = {p:.2g}'})"
            for dist, p in self.better.items()
        )
        return [f"{text}These do: {listing}. Use --dist {next(iter(self.better))}."]

    def _suspect_cells(self) -> list[str]:
        flags, data = self.cells.outlier, self.fits[0].data
        if not flags.any() or not self.can_judge_cells:
            return []
        worst = int(np.argmax(np.abs(self.cells.residual) * flags))
        where = summary.stress_of(self.fits[0]._model, data, worst) | {"time": data.time[worst]}
        is_one, tested = flags.sum() == 1, data.tested[worst]
        text = (
            "One cell is suspect:" if is_one else f"{flags.sum()} cells are suspect. The worst is"
        )
        text += (
            f" {summary.describe_stress(where)}, where {data.failed[worst]} of {tested} failed and "
            f"{tested * self.cells.fitted[worst]:.3g} were expected. "
        )
        if self.fits[0].contamination:
            return [text + "The answer describes the good cells."]
        return [
            f"{text}Without {'it' if is_one else 'them'}, {self._restated(_without(data, flags))}. "
            "--contamination 0.05 allows for bad cells."
        ]

    def _left_out(self, column: Column) -> list[str]:
        is_lot, name = vocabulary.is_lot(column.name), column.name
        names, places = np.unique(list(map(text_of, column.distinct)), return_inverse=True)
        if not is_lot and len(names) > 30:
            return []
        data, rows = self.reading.rows.merged(places[column.codes])
        if len(data) * len(names) > MOST_LOT_WORK:
            return [f"The levels of {name!r} were not compared: there are too many."]
        places = places[column.codes[rows]]
        try:
            lots = refit(self.fits[0], data).lots(places, ADEQUATE if is_lot else POOR)
        except NO_FIT:
            return []
        flagged = np.flatnonzero(lots.flag)
        if not len(flagged):
            return []
        listing = "; ".join(
            f"{'Lot' if is_lot else name} {names[j]} has {lots.failed[j]} of the "
            f"{lots.failed.sum()} failures, at {lots.ratio[j]:.2g} times the rate of the rest "
            f"(p = {lots.pvalue[j]:.2g})"
            for j in flagged[:5]
        )
        flag = f"--factor {name!r}" if " " in name else f"--factor {name}"
        if not is_lot:
            return [f"{name!r} was left out, but explains failures: {listing}. Add {flag}."]
        rest = self._restated(_without(data, lots.flag[places]))
        them = "it" if len(flagged) == 1 else f"these {len(flagged)}"
        return [
            f"{listing}. With {them}, {self.found.claims[0].brief()}; without, {rest}. "
            f"{flag} fits each lot."
        ]

    def _disagreement(self) -> list[str]:
        first, lines = self.found.claims[0], []
        quick = self.found.ask._replace(method="wald")
        for fit in self.fits[1:]:
            other = answer.claim(fit, quick, first.kind, first.amount, self.found.stress)
            if abs(other.estimate - first.estimate) > min(first.se, other.se) > 0:
                names = [summary.method_name(x.beta, x._model.options) for x in (self.fits[0], fit)]
                lines.append(
                    f"The fits disagree: {first.subject()} is {number(first.estimate)} by "
                    f"{names[0]} and {number(other.estimate)} by {names[1]}."
                )
        return lines

    @cached_property
    def lines(self) -> list[str]:
        fit = self.fits[0]
        count = int(fit.data.failed.sum())
        few = f"Only {count} device{'s' * (count != 1)} failed, so the answer rests on the model."
        return [
            *self._lack_of_fit(),
            *self._suspect_cells(),
            *(line for column in self.reading.labels for line in self._left_out(column)),
            *self._disagreement(),
            *reach(fit._model, fit.data, self.found),
            *[few] * (count < FEW_FAILURES),
        ]

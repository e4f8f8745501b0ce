"""Lines and tables, shown as text or HTML, and values made plain for JSON."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np


def plain(value: Any) -> Any:
    """Built-in types only, with None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Names come from files, and must not move a terminal's cursor."""
    return "".join(c if c.isprintable() else " " for c in text)


def from_logarithm(log_value: float) -> float | str:
    """e to this power, as text where a double cannot hold it."""
    if abs(log_value) < 700 or not math.isfinite(log_value):
        return math.exp(log_value)
    exponent, rest = divmod(log_value / math.log(10), 1)
    return f"{10**rest:.4f}e{exponent:+.0f}"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    digits: int = 5

    def _cell(self, value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else ""
        if isinstance(value, float):
            return f"{value:.{self.digits}g}"
        return "" if value is None else printable(str(value))

    def strings(self) -> list[list[str]]:
        return [[self._cell(value) for value in row] for row in [self.header, *self.rows]]

    def text(self) -> str:
        rows = self.strings()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join(
                cell.rjust(width) if j else cell.ljust(width)
                for j, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in rows
        )

    def html(self) -> str:
        lines = (
            "".join(f"<t{'d' if i else 'h'}>{escape(cell)}</t{'d' if i else 'h'}>" for cell in row)
            for i, row in enumerate(self.strings())
        )
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


class Report(NamedTuple):
    parts: Sequence[str | Table]

    def text(self) -> str:
        return "\n".join(printable(p) if isinstance(p, str) else p.text() for p in self.parts)

    def html(self) -> str:
        # The classes stop Jupyter reading dollar signs in names as mathematics.
        parts = (f"<div>{escape(p)}</div>" if isinstance(p, str) else p.html() for p in self.parts)
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

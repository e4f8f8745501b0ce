"""Concerns about lots, and about columns of the file that the model leaves out."""

from collections.abc import Iterator

import numpy as np

from oneshot_fast._app.analysis.case import Case
from oneshot_fast._app.analysis.comparisons import Compared
from oneshot_fast._app.analysis.diagnostics import refit
from oneshot_fast._app.report.concern import Concern
from oneshot_fast._core.engine import MAX_STRESSES
from oneshot_fast._library.data.labels import Factor, group_rows
from oneshot_fast._library.data.origin import Grouping
from oneshot_fast._library.data.rows import Rows
from oneshot_fast._library.inference.lots import Lots
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.system import quote

MOST_NAMED = 5  # labels in one concern


def _as_factor(case: Case, compared: Compared) -> str:
    """Return the advice to fit each level, or nothing if that cannot be done."""
    grouping, data, _, _ = compared
    if not case.best or len(data.stress_names) == MAX_STRESSES:
        return ""
    levels = {float(j): label for j, label in enumerate(grouping.labels)}
    factor = Factor(compared.places.astype(float), levels)
    stress = data.design._named_stresses()
    stress[data.design._spare_name()] = factor
    each = Rows.of(data)._replace(stress=stress).cells()
    fit = case.best
    if refit(fit, each, relation=(*fit.relation, "factor")) is None:
        return ""
    if not grouping.column:
        return "To fit each lot, add the lots to the stresses as a factor."
    instead = ", in place of ignoring it," if grouping.column == "ignored" else ""
    what = "lot" if grouping.is_lot else "level"
    return f"--factor {quote(grouping.name)}{instead} fits each {what}."


def _is_confounded(lots: Counts, stress: Floats) -> bool:
    """Return whether each lot has one level of this stress, in a way that scatter cannot show.

    A lot for each cell shows as scatter, unless it is also the only cell at its stress.
    """
    cell_count, lot_count, level_count = len(lots), len(np.unique(lots)), len(np.unique(stress))
    is_nested = group_rows([lots, stress], cell_count).max() + 1 == lot_count
    if not is_nested or level_count == 1:
        return False
    return lot_count < cell_count or lot_count == level_count


def _confounded(case: Case) -> Iterator[Concern]:
    """Yield a concern if the lots cannot be told from the effect of a stress."""
    for grouping, data, places, _ in case.compared:
        if not grouping.is_lot:
            continue
        used = data.tested > 0
        for name, column in zip(data.stress_names, data.design._stresses[used].T, strict=True):
            if name not in case.model.levels and _is_confounded(places[used], column):
                yield Concern(
                    "confounded_lots",
                    f"Each lot was tested at its own {name}, so a difference between lots cannot "
                    f"be told from the effect of {name}, and the bounds do not allow for it.",
                    "Spread each lot over the stresses in the next test.",
                )
                break


def _pace(ratio: float) -> str:
    if not ratio >= 0.01:
        return "far more slowly than"
    if ratio >= 99:
        return "far faster than"
    return f"{ratio:.2g} times as fast as"


def _describe(grouping: Grouping, lots: Lots, place: int) -> str:
    """Say how one label stands out."""
    noun = "Lot" if grouping.is_lot else grouping.name
    return (
        f"{noun} {grouping.labels[place]} has {lots.failed[place]} of the {lots.failed.sum()} "
        f"failures, and ages {_pace(lots.ratio[place])} the rest (p = {lots.pvalue[place]:.2g})"
    )


def _about_flagged(case: Case, compared: Compared, lots: Lots) -> Concern:
    grouping, flagged = compared.grouping, compared.flagged()
    clauses = [_describe(grouping, lots, place) for place in flagged[:MOST_NAMED]]
    if len(flagged) > MOST_NAMED:
        clauses.append(f"and {len(flagged) - MOST_NAMED} more stand out")
    named = "; ".join(clauses)
    advice = _as_factor(case, compared)
    if not grouping.is_lot:
        text = f"{grouping.name!r} was left out, but explains failures: {named}."
        return Concern("left_out", text, advice)
    others = compared.data._without(lots.flag[compared.places])
    rest = case.restated(others, case.request, "leaving out a lot")
    them = "it" if len(flagged) == 1 else f"these {len(flagged)}"
    return Concern("lot", f"{named}. With {them}, the claim is as above; without, {rest}.", advice)


def _standing_out(case: Case) -> Iterator[Concern]:
    """Yield a concern for each grouping in which some labels differ from the rest."""
    for compared in case.compared:
        if compared.lots is not None and compared.flagged():
            yield _about_flagged(case, compared, compared.lots)


def _not_compared(case: Case) -> Iterator[Concern]:
    for grouping, data, _, lots in case.compared:
        if case.best and lots is None and 1 < len(grouping.labels) < len(data):
            text = f"The levels of {grouping.name!r} were not compared: there are too many."
            yield Concern("not_checked", text)


CHECKS = (_standing_out, _not_compared, _confounded)

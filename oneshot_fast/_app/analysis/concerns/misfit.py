"""Concerns that the model does not describe the data, or some of their cells."""

from collections.abc import Iterator

import numpy as np

from oneshot_fast._app.analysis import claims, grounds
from oneshot_fast._app.analysis.case import Case
from oneshot_fast._app.analysis.diagnostics import MOST_TESTED_CELLS, POOR, Diagnostics
from oneshot_fast._app.report.concern import Concern
from oneshot_fast._app.report.wording import dist_name
from oneshot_fast._library.data import chains
from oneshot_fast._library.fits.fit import Fit
from oneshot_fast._library.model.conditions import describe_stress
from oneshot_fast._library.support.arrays import Flags
from oneshot_fast._library.support.text import plural

LEAST_MIXED = 5  # devices in a cell, for the mixture to be of use


def _mixture_given_up(case: Case) -> Iterator[Concern]:
    """Yield a concern if bad cells were to be allowed for, but could not be."""
    mixture = case.answer.grounds.given_up
    if mixture is None or not case.answer.grounds.fits:
        return
    name, ending = dist_name(mixture.model.dist), "So no cell is set aside"
    if mixture.fit is None:
        text = f"With bad cells allowed for, the {name} model has no estimate."
        yield Concern("suspect_cells", f"{text} {ending}, and the claim counts them all.")
        return
    bad, cells = mixture.fit._solution.bad_cells().sum(), np.count_nonzero(mixture.model.tested)
    yield Concern(
        "lack_of_fit",
        f"The {name} model does not fit these data: it takes {bad} of {cells} cells for bad ones, "
        f"too many to be chance (p = {mixture.fit._solution.chance_of_so_many_bad():.2g}). "
        f"{ending}, and the claim is the cautious one, which allows for other models.",
    )


def _not_tested(case: Case) -> Iterator[Concern]:
    if case.diagnostics and np.isnan(case.diagnostics.pvalue):
        why = "many cells" if len(case.data) > MOST_TESTED_CELLS else "few cells or failures"
        yield Concern("not_checked", f"The model's fit was not tested: there are too {why}.")


def _what_would_fit(case: Case, found: Diagnostics) -> tuple[str, str]:
    """Return a sentence on the models that do fit, and the advice that goes with it."""

    def subject(dist: str) -> str:
        return "It" if dist == found.fit.dist else f"The {dist_name(dist)} model"

    def test(pvalue: float) -> str:
        return "too few cells to test" if np.isnan(pvalue) else f"p = {pvalue:.2g}"

    if found.remedies:
        best = found.remedies[0]
        if best.adds_duds:
            text = f"{subject(best.dist)} does with a share of duds ({test(best.pvalue)})."
            return text, f"Use --dist {best.dist} --duds."
        listed = ", ".join(f"{each.dist} ({test(each.pvalue)})" for each in found.remedies)
        return f"These do: {listed}.", f"Use --dist {best.dist}."
    nearly = found.fits_but_for_cells()
    if nearly:
        dist, count = nearly
        return f"{subject(dist)} does fit without {count} suspect {plural('cell', count)}.", ""
    causes = "the relation to stress and the lots" if case.model.slopes else "the lots"
    return "No other distribution that has an estimate fits either.", f"Look at {causes}."


def _lack_of_fit(case: Case) -> Iterator[Concern]:
    found = case.diagnostics
    if found and found.pvalue < POOR:
        name = dist_name(found.fit.dist)
        more, advice = _what_would_fit(case, found)
        text = f"The {name} model does not fit these data (p = {found.pvalue:.2g}). {more}"
        yield Concern("lack_of_fit", text, advice)


def _name_cell(case: Case, cell: int) -> str:
    """Name a cell by its stresses and its ages."""
    data, words = case.data, case.words
    stress = describe_stress(case.model.stress_of(cell))
    age = words.age(data.time[cell])
    if data.start[cell] > chains.JUST_AFTER:
        return f"{stress or 'that'} from {words.age(data.start[cell])} to {age}"
    return f"{stress} at {age}" if stress else age


def _worst_cell(case: Case, found: Diagnostics, flags: Flags) -> str:
    """Describe the flagged cell with the greatest residual."""
    cell = int(np.argmax(np.abs(found.cells.residual) * flags))
    tested, failed = case.data.tested[cell], case.data.failed[cell]
    return (
        f"{_name_cell(case, cell)}, where {failed} of {tested} failed and "
        f"{tested * found.cells.fitted[cell]:.3g} were expected"
    )


def _wear_out(case: Case) -> Iterator[Concern]:
    """Yield a concern if the claim counts bad cells, since they may be wear-out."""
    found, counted = case.diagnostics, case.answer.grounds.counted
    if found and counted is not None:
        cells = "that cell" if counted.sum() == 1 else f"these {counted.sum()} cells"
        yield Concern(
            "wear_out",
            f"Too many failed at the oldest age: {_worst_cell(case, found, counted)}. That may be "
            f"wear-out and not a bad lot, so the claim counts {cells}.",
        )


def _all_suspects(case: Case, found: Diagnostics) -> Flags:
    """Return the cells that the diagnostics or any mixture suspect, but for those of wear-out."""
    flags = found.suspects | found.fit._solution.bad_cells()
    for basis in case.answer.makers:
        if basis.fit and basis.data is case.data:
            flags |= basis.fit._solution.bad_cells()
    if case.answer.grounds.counted is not None:
        flags &= ~case.answer.grounds.counted
    return flags


def _mixture_would_help(case: Case, fit: Fit, flags: Flags) -> bool:
    """Return whether --contamination could be added, and could tell these cells from the rest."""
    if set(case.request.betas) != {0} or fit.weights != "size":
        return False
    if case.request.options["contamination"]:
        return False
    return bool(case.data.tested[flags].max() >= LEAST_MIXED)


def _effect_of_suspects(case: Case, found: Diagnostics, flags: Flags) -> tuple[str, str]:
    """Return a sentence on what these cells do to the claims, and any advice."""
    request, fit = case.request, found.fit
    them = "it" if flags.sum() == 1 else "them"
    if fit.contamination or fit.beta:
        every = case.restated(case.data, request.counting_every_cell(), "counting every cell")
        if fit.contamination:
            return f"The answer describes the good cells. With {them}, {every}.", ""
        return f"The answer gives {them} less weight. With {them} in full, {every}.", ""
    if grounds.may_be_wear_out(found.robust._solution, flags)[flags].all():
        return f"At the oldest age that may be wear-out, so do not set {them} aside.", ""
    rest = case.restated(case.data._without(flags), request, "leaving out the suspect cells")
    advice = ""
    if _mixture_would_help(case, fit, flags):
        advice = "--contamination 0.05 allows for bad cells."
    return f"Without {them}, {rest}.", advice


def _suspect_cells(case: Case) -> Iterator[Concern]:
    found = case.diagnostics
    if found is None:
        return
    flags = _all_suspects(case, found)
    if not flags.any():
        return
    opening = "One cell is suspect:"
    if flags.sum() > 1:
        opening = f"{flags.sum()} cells are suspect. The worst is"
    effect, advice = _effect_of_suspects(case, found, flags)
    yield Concern("suspect_cells", f"{opening} {_worst_cell(case, found, flags)}. {effect}", advice)


def _disagreement(case: Case) -> Iterator[Concern]:
    """Yield a concern for each other fit whose estimate is more than a standard error away."""
    found = case.diagnostics
    if found is None:
        return
    claim, words = case.answer.claims[0], case.words
    topic = claim.kind, claim.amount

    def put(value: float, fit: Fit) -> str:
        name = f"a robust fit (tuning constant {fit.beta:g})" if fit.beta else "maximum likelihood"
        return f"{words.value(claim, value)} by {name}"

    value, se = claims.estimate(found.fit, topic, claim.stress)
    for other in dict.fromkeys([*found.others, found.robust]):
        other_value, other_se = claims.estimate(other, topic, claim.stress)
        if abs(other_value - value) > min(se, other_se) > 0:
            subject = words.with_level(claim, words.subject(claim))
            both = f"{put(value, found.fit)} and {put(other_value, other)}"
            yield Concern("disagreement", f"The fits disagree: {subject} is {both}.")


CHECKS = (_mixture_given_up, _not_tested, _lack_of_fit, _wear_out, _suspect_cells, _disagreement)

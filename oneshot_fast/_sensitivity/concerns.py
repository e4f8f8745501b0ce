"""What could make a sensitivity test's claims wrong."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from oneshot_fast._analysis.concern import Concern
from oneshot_fast._analysis.wording import listing, sentence_case
from oneshot_fast._bounds import restricted
from oneshot_fast._checks import goodness
from oneshot_fast._model import explain
from oneshot_fast._model.data import Design
from oneshot_fast._model.labels import Factor
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.origin import Grouping
from oneshot_fast._model.status import NoEstimateError
from oneshot_fast._sensitivity.claims import Claim, Request, make_claim
from oneshot_fast._sensitivity.curve import Curve
from oneshot_fast._sensitivity.procedures import Departure, Procedure, UpAndDown
from oneshot_fast._sensitivity.wording import Words, law_name, percent, procedure_name

UNLIKELY = 0.01
FEW = 5  # devices expected beyond a level, below which the shots cannot check it
MOST_ADAPTIVE = 100  # shots: a longer test is seldom sequential, and then it matters little
LESS_SURE = (0.95, 0.9, 0.8)  # confidences to try where there is no bound
FAR = 3.0  # times the range tested, beyond it


def why_no_estimate(curve: Curve) -> str:
    words, (responded, tested) = Words(curve), (curve.data.failed, curve.data.tested)
    if not responded.any():
        return "the results are all alike: no device responded"
    if (responded == tested).all():
        return "the results are all alike: every device responded"
    if curve.is_one_level:
        return f"every shot was at {words.recorded(curve.levels[0])}, which cannot show a curve"
    sign = curve.axis.sign
    quiet = (sign * curve.levels[responded < tested]).max()
    loud = (sign * curve.levels[responded > 0]).min()
    if quiet <= loud + 1e-9 * np.ptp(curve.levels):
        below, above = ("below", "above")[:: int(sign)]
        first, last = words.recorded(sign * loud), words.recorded(sign * quiet)
        return (
            f"the results do not overlap: no device responded {below} {first}, and every one did "
            f"{above} {last}"
        )
    outline = curve.model.outline()
    if labels := explain.separating_labels(outline.columns, outline.labels, responded, tested):
        return f"the results do not overlap, once they are told apart by {listing(labels)}"
    if curve.is_flat:
        return "the share that responds does not change with the stimulus"
    if curve.recipe.beta:
        return (
            f"at beta = {curve.recipe.beta:g} the best fit sets some results aside, and the rest "
            "do not overlap. The bounds are by maximum likelihood"
        )
    return "the results barely overlap, and no curve could be confirmed as the best"


def departure(procedure: Procedure, found: Departure, unit: str) -> Concern:
    shot, others = found.shot, found.others
    level, advised = (
        f"{x} {unit}".strip() for x in (f"{found.level:.10g}", f"{found.advised:.7g}")
    )
    more = f", and {others} later shot{'s were' if others > 1 else ' was'} off too" * bool(others)
    return Concern(
        "procedure",
        f"Shot {shot} was at {level}, where {procedure_name(procedure)} gives {advised}{more}. "
        "Replay holds only for a test that followed its procedure, so a calibrated bound is the "
        "safer of the replayed one and that at the recorded levels, and its confidence is not "
        "assured.",
        "Check the procedure's settings, its resolution, and the order of the shots.",
    )


def _unnamed_procedure(curve: Curve) -> Iterator[Concern]:
    """A short series of single shots whose levels go both up and down may have had one."""
    shots, falling = curve.shots, curve.recipe.falling
    if not shots.is_single or not 5 < len(shots) <= MOST_ADAPTIVE or shots.design.stress_names:
        return
    moves = np.diff(shots.stimulus)
    if (moves >= 0).all() or (moves <= 0).all():
        return
    advice = "Name it with procedure= (--neyer, --langlie or --up-and-down)."
    opening = "If each level was chosen from the results before it,"
    if moves[0] and not UpAndDown(shots.stimulus[0], abs(moves[0]))._departure(shots, falling):
        settings = f"{shots.stimulus[0]:.10g} {abs(moves[0]):.10g}"
        advice = (
            f"Give --up-and-down {settings}, or procedure=UpAndDown({settings.replace(' ', ', ')})."
        )
        opening = "The levels are those of an up-and-down test, so"
    yield Concern(
        "procedure",
        f"{opening} these bounds are too bold: only a replay gives them their confidence.",
        advice,
    )


def _misfit(curve: Curve) -> Iterator[Concern]:
    solution, is_grouped = curve.solution, np.median(curve.data.tested) > 1
    if not (solution and is_grouped and goodness.degrees_of_freedom(solution) > 0):
        return
    try:
        pvalue = goodness.goodness_of_fit(solution, "auto", None, 0).pvalue
    except NoEstimateError:
        return
    if pvalue < UNLIKELY:
        yield Concern(
            "lack_of_fit",
            f"The counts scatter about the {law_name(curve.recipe.dist)} curve more than chance "
            f"allows (p = {pvalue:.2g}), so the bounds are too bold.",
            "Try another --dist, or a --factor for groups that differ.",
        )


def _least_loss(curve: Curve) -> float:
    """Minus the log-likelihood of the single results, which no grouping of them changes."""
    model, responded, tested = curve.model, curve.data.failed, curve.data.tested
    entropy = sum(special().entr(x / tested) @ tested for x in (responded, tested - responded))
    return float(
        model.devices * restricted.lowest(model, responded[None], 0.0).objective[0] + entropy
    )


def _left_out(curve: Curve, grouping: Grouping) -> Iterator[Concern]:
    design = curve.shots.design
    if curve.model.devices < 2 * FEW * len(grouping.labels):  # too few for the test to hold
        return
    factor = Factor(grouping.places.astype(float), dict(enumerate(grouping.labels)))
    try:
        stress: dict[str, Any] = design._named_stresses() | {design._spare_name(): factor}
        shots = replace(curve.shots, design=Design(time=1, tested=design.tested, stress=stress))
        wider = Curve(shots, curve.recipe._replace(beta=0.0, procedure=None))
    except ValueError:  # it follows from the stimulus, or has too many levels
        return
    gain, extra = _least_loss(curve) - _least_loss(wider), wider.model.size - curve.model.size
    if (pvalue := special().chdtrc(extra, 2 * max(gain, 0))) < UNLIKELY:
        yield Concern(
            "left_out",
            f"The response differs by {grouping.name!r} (p = {pvalue:.2g}), which is not in the "
            "model. The claims are for the mixture that was tested, and may hold for no one part.",
            "Fit it with --factor or --stress, or keep one part with --where.",
        )


def _no_bound(curve: Curve, request: Request, claim: Claim) -> Concern:
    words, text = Words(curve), "The results cannot rule out a curve too flat to give a bound."
    for confidence in (x for x in LESS_SURE if x < request.bounds.confidence):
        bounds = request.bounds._replace(confidence=confidence)
        weaker = make_claim(curve, (claim.kind, claim.amount), claim.stress, bounds)
        if not words.says_nothing(weaker):
            text += " " + words.sentence(weaker._replace(estimate=np.nan), confidence)
            break
    return Concern("no_bound", text, "Test more devices, over a wider range.")


def _reach(curve: Curve, claims: list[Claim]) -> Iterator[Concern]:
    words, devices = Words(curve), curve.model.devices
    ends = [getattr(x, end) for x in claims for end in ("lower", "upper") if words.has_end(x, end)]
    if not ends or curve.is_one_level:
        return
    if (beyond := np.abs(curve.axis.height(np.array(ends))).max() - 0.5) > FAR:
        yield Concern(
            "extrapolation",
            f"A bound lies beyond the levels tested by {beyond:,.0f} times their range, because "
            "the results say little about the scale.",
            "More shots would narrow it.",
        )
    if min(ends) < 0 <= curve.levels.min():
        yield Concern(
            "extrapolation",
            "A bound is below 0. If the stimulus cannot be, it shows no level at all.",
            "Thresholds that must be positive may suit --dist lognormal.",
        )
    shares = [x.amount for x in claims if x.rival and devices * min(x.amount, 1 - x.amount) < FEW]
    if shares:
        names = listing(list(map(percent, dict.fromkeys(shares))), "or")
        yield Concern(
            "tails",
            f"A level for {names} rests on the tails of the distribution, which {devices:,.0f} "
            "devices cannot check. The figures under other tails show how much that matters.",
        )


def concerns(curve: Curve, request: Request, claims: list[Claim]) -> list[Concern]:
    """The worst first."""
    found, method = [], claims[0].method
    if not curve.solution:
        found.append(Concern("no_estimate", f"There is no estimate: {why_no_estimate(curve)}."))
    for claim in list(filter(Words(curve).says_nothing, claims))[:1]:
        found.append(_no_bound(curve, request, claim))
    if curve.departure and curve.recipe.procedure:
        found.append(departure(curve.recipe.procedure, curve.departure, curve.shots.unit))
    elif method == "calibrated":
        found += _unnamed_procedure(curve)
    if method in ("wald", "profile") and curve.method(None) == "calibrated":
        text = f"{method} bounds often hold less than they claim, above all after a procedure."
        found.append(Concern("method", sentence_case(text), "The default is calibrated."))
    if not curve.is_one_level:
        found += _misfit(curve)
        found += [x for each in curve.shots.origin.groupings for x in _left_out(curve, each)]
    return [*found, *_reach(curve, claims)]

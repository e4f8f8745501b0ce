"""What could make a sensitivity test's claims wrong."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from oneshot_fast._app.report.concern import Concern, other_readings
from oneshot_fast._app.report.wording import dist_name, each_once
from oneshot_fast._app.sensitivity.claims import Claim, Request, make_claims
from oneshot_fast._app.sensitivity.wording import Wording, procedure_name
from oneshot_fast._library.data.data import Design
from oneshot_fast._library.data.labels import Factor
from oneshot_fast._library.data.origin import Grouping
from oneshot_fast._library.data.shots import Shots
from oneshot_fast._library.inference import goodness, restricted
from oneshot_fast._library.model import explain
from oneshot_fast._library.sensitivity import bounding
from oneshot_fast._library.sensitivity.axis import GIVE_NATURAL
from oneshot_fast._library.sensitivity.curve import Curve
from oneshot_fast._library.sensitivity.procedures import Departure, Procedure, UpAndDown
from oneshot_fast._library.support import special
from oneshot_fast._library.support.status import NoEstimateError
from oneshot_fast._library.support.text import listing, percent, sentence_case

UNLIKELY = 0.01
FEW = 5  # devices expected beyond a level, below which the shots cannot check it
MOST_ADAPTIVE = 100  # shots: a longer test is seldom sequential, and then it matters little
LESS_SURE = (0.95, 0.9, 0.8)  # confidences to try where there is no bound
FEW_A_LEVEL = 5  # devices: with fewer at a typical level, levels are pooled to test the fit
FAR = 3.0  # times the range tested, beyond it


def _gap_in_results(curve: Curve) -> str | None:
    """Return where the responses part from the other results, or None if the two overlap."""
    responded, tested, sign = curve.data.failed, curve.data.tested, curve.axis.sign
    # With the sign, a greater level is always the likelier to give a response.
    last_without = (sign * curve.levels[responded < tested]).max()
    first_with = (sign * curve.levels[responded > 0]).min()
    if last_without > first_with + 1e-9 * np.ptp(curve.levels):
        return None
    words = Wording(curve)
    before, after = ("above", "below") if curve.axis.is_falling else ("below", "above")
    return (
        f"no device responded {before} {words.recorded(sign * first_with)}, and every one did "
        f"{after} {words.recorded(sign * last_without)}"
    )


def why_no_estimate(curve: Curve) -> str:
    """Return a clause on why a curve has no estimate."""
    responded, tested = curve.data.failed, curve.data.tested
    if not responded.any():
        return "the results are all alike: no device responded"
    if (responded == tested).all():
        return "the results are all alike: every device responded"
    if curve.is_one_level:
        level = Wording(curve).recorded(curve.levels[0])
        return f"every shot was at {level}, which cannot show a curve"
    if gap := _gap_in_results(curve):
        return f"the results do not overlap: {gap}"
    if curve.options.natural:
        return (
            "the best fit takes the responses at the milder levels for natural ones, and the rest "
            "do not overlap"
        )
    outline = curve.model.outline()
    if labels := explain.separating_labels(outline.columns, outline.labels, responded, tested):
        return f"the results do not overlap, once they are told apart by {listing(labels)}"
    if curve.is_flat:
        return "the share that responds does not change with the stimulus"
    if curve.options.beta:
        return (
            f"at beta = {curve.options.beta:g} the best fit sets some results aside, and the rest "
            "do not overlap. The bounds are by maximum likelihood"
        )
    return "the results barely overlap, and no curve could be confirmed as the best"


def departure(procedure: Procedure, found: Departure, unit: str) -> Concern:
    """Return the concern that a test left its procedure."""
    level = f"{found.level:.10g} {unit}".strip()
    advised = f"{found.advised:.7g} {unit}".strip()
    more = ""
    if found.others == 1:
        more = ", and 1 later shot was off too"
    elif found.others:
        more = f", and {found.others} later shots were off too"
    return Concern(
        "procedure",
        f"Shot {found.shot} was at {level}, where {procedure_name(procedure)} gives "
        f"{advised}{more}. Replay holds only for a test that followed its procedure, so a "
        "calibrated bound is the safer of the replayed one and that at the recorded levels, and "
        "its confidence is not assured.",
        "Check the procedure's settings, its resolution, and the order of the shots.",
    )


def _staircase(shots: Shots, falling: bool) -> UpAndDown | None:
    """Return the up-and-down test that gives these levels, by equal steps or equal ratios."""
    levels = shots.stimulus
    if not np.diff(levels).all():
        return None
    candidates = [UpAndDown(levels[0], abs(levels[1] - levels[0]))]
    if levels.min() > 0:
        ratio = float(f"{np.exp(np.abs(np.diff(np.log(levels))).mean()):.4g}")
        if ratio > 1:
            candidates.append(UpAndDown(levels[0], ratio, log=True))
    for candidate in candidates:
        if not candidate._departure(shots, falling):
            return candidate
    return None


def _looks_sequential(shots: Shots) -> bool:
    """Return whether these are a short series of single shots whose levels go up and down."""
    if not shots.is_single or shots.design.stress_names:
        return False
    moves = np.diff(shots.stimulus)
    return bool(5 < len(shots) <= MOST_ADAPTIVE and (moves > 0).any() and (moves < 0).any())


def _unnamed_procedure(curve: Curve) -> Iterator[Concern]:
    """Yield a concern if the levels may have come from a procedure that was not named."""
    shots, falling = curve.shots, curve.options.falling
    if not _looks_sequential(shots):
        return
    advice = "Name it with procedure= (--neyer, --langlie or --up-and-down)."
    opening = "If each level was chosen from the results before it,"
    if staircase := _staircase(shots, falling):
        start, step = f"{staircase.start:.10g}", f"{staircase.step:.10g}"
        flag, keyword = (" --log-steps", ", log=True") if staircase.log else ("", "")
        advice = (
            f"Give --up-and-down {start} {step}{flag}, or "
            f"procedure=UpAndDown({start}, {step}{keyword})."
        )
        opening = "The levels are those of an up-and-down test, so"
    yield Concern(
        "procedure",
        f"{opening} these bounds are too bold: only a replay gives them their confidence.",
        advice,
    )


def fit_pvalue(curve: Curve) -> float:
    """Return the p-value of a test of the curve's fit; NaN if it cannot be tested."""
    solution = curve.solution
    if solution is None or goodness.degrees_of_freedom(solution) < 1:
        return np.nan
    try:
        if np.median(curve.data.tested) < FEW_A_LEVEL:
            return goodness.pooled_pvalue(solution)
        return float(goodness.goodness_of_fit(solution, "auto", None, 0).pvalue)
    except NoEstimateError:  # in almost every table that was drawn
        return np.nan


def _misfit(curve: Curve) -> Iterator[Concern]:
    pvalue = fit_pvalue(curve)
    if not pvalue < UNLIKELY:
        return
    advice = "Try another --dist, or a --factor for groups that differ."
    if curve.options.beta == 0:
        advice = f"Stray or misrecorded results pull a robust fit less: give --beta 1. {advice}"
    yield Concern(
        "lack_of_fit",
        f"The results stray from the {dist_name(curve.options.dist)} curve more than chance allows "
        f"(p = {pvalue:.2g}), so its levels may be far out and their bounds too bold.",
        advice,
    )


def _controls(curve: Curve) -> Iterator[Concern]:
    """Yield a concern if devices responded with no stimulus, which the curve must then explain."""
    options, is_control = curve.options, curve.levels == 0
    if options.natural or options.falling or options.procedure or curve.levels.min() < 0:
        return
    if responded := curve.data.failed[is_control].sum():
        yield Concern(
            "controls",
            f"{responded} of {curve.data.tested[is_control].sum()} devices responded at a stimulus "
            "of 0. If they are controls, the curve is bent to explain responses that the stimulus "
            "did not cause.",
            f"{GIVE_NATURAL}.",
        )


def _unsettled(claims: list[Claim]) -> Iterator[Concern]:
    """Yield a concern if a bound still depends on the seed of its replays."""
    made = [*claims, *(claim.rival for claim in claims if claim.rival)]
    if shares := [claim.amount for claim in made if not claim.is_settled]:
        names = listing(each_once(map(percent, shares)))
        yield Concern(
            "unsettled",
            f"The replays did not settle a bound for {names}, since the results barely rule out a "
            "flat curve. It is given at the safe end of its Monte Carlo range, and another seed "
            "may move it.",
            "More shots would settle it, or a lower confidence.",
        )


def _least_loss(curve: Curve) -> float:
    """Return minus the log-likelihood of the single results, which no grouping changes."""
    model, responded, tested = curve.model, curve.data.failed, curve.data.tested
    entropy = sum(special.entr(x / tested) @ tested for x in (responded, tested - responded))
    return float(
        model.devices * restricted.minimise(model, responded[None], 0.0).objective[0] + entropy
    )


def _left_out(curve: Curve, grouping: Grouping) -> Iterator[Concern]:
    """Yield a concern if a column that is not in the model would improve the fit."""
    design = curve.shots.design
    if curve.model.devices < 2 * FEW * len(grouping.labels):  # too few for the test to hold
        return
    factor = Factor(grouping.places.astype(float), dict(enumerate(grouping.labels)))
    try:
        stress: dict[str, Any] = design._named_stresses() | {design._spare_name(): factor}
        shots = replace(curve.shots, design=Design(time=1, tested=design.tested, stress=stress))
        wider = Curve(shots, curve.options._replace(beta=0.0, procedure=None))
    except ValueError:  # it follows from the stimulus, or has too many levels
        return
    gain = _least_loss(curve) - _least_loss(wider)
    pvalue = special.chdtrc(wider.model.size - curve.model.size, 2 * max(gain, 0))
    if pvalue < UNLIKELY:
        yield Concern(
            "left_out",
            f"The response differs by {grouping.name!r} (p = {pvalue:.2g}), which is not in the "
            "model. The claims are for the mixture that was tested, and may hold for no one part.",
            "Fit it with --factor or --stress, or keep one part with --where.",
        )


def _no_bound(curve: Curve, request: Request, claim: Claim) -> Concern:
    """Return the concern that a claim has no bound, with what can be said less surely."""
    words = Wording(curve)
    text = "The results cannot rule out a curve too flat to give a bound."
    for confidence in (x for x in LESS_SURE if x < request.bounds.confidence):
        bounds = request.bounds._replace(confidence=confidence)
        [weaker] = make_claims(curve, claim.kind, [claim.amount], claim.stress, bounds)
        if not words.says_nothing(weaker):
            text += " " + words.sentence(weaker._replace(estimate=np.nan), confidence)
            break
    return Concern("no_bound", text, "Test more devices, over a wider range.")


def _reach(curve: Curve, claims: list[Claim]) -> Iterator[Concern]:
    """Yield concerns about bounds that lie beyond what the shots can show."""
    words, devices = Wording(curve), curve.model.devices
    ends = [getattr(x, end) for x in claims for end in ("lower", "upper") if words.has_end(x, end)]
    if not ends or curve.is_one_level:
        return
    beyond = np.abs(curve.axis.coded(np.array(ends))).max() - 0.5
    if beyond > FAR:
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
        names = listing(each_once(map(percent, shares)), "or")
        yield Concern(
            "tails",
            f"A level for {names} rests on the tails of the distribution, which {devices:,.0f} "
            "devices cannot check. The figures under other tails show how much that matters.",
        )


def find_concerns(curve: Curve, request: Request, claims: list[Claim]) -> list[Concern]:
    """Run the checks, and return their concerns, the worst first."""
    found, method = [], claims[0].method
    if not curve.solution:
        found.append(Concern("no_estimate", f"There is no estimate: {why_no_estimate(curve)}."))
    unbounded = [claim for claim in claims if Wording(curve).says_nothing(claim)]
    if unbounded:
        found.append(_no_bound(curve, request, unbounded[0]))
    found += other_readings(curve.shots.origin)
    found += _unsettled(claims)
    if curve.departure and curve.options.procedure:
        found.append(departure(curve.options.procedure, curve.departure, curve.shots.unit))
    elif method == "calibrated":
        found += _unnamed_procedure(curve)
    if method in ("wald", "profile") and bounding.choose_method(curve) == "calibrated":
        text = f"{method} bounds often hold less than they claim, above all after a procedure."
        found.append(Concern("method", sentence_case(text), "The default is calibrated."))
    if not curve.is_one_level:
        found += _controls(curve)
        found += _misfit(curve)
        for grouping in curve.shots.origin.groupings:
            found += _left_out(curve, grouping)
    return [*found, *_reach(curve, claims)]

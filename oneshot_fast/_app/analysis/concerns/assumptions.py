"""Concerns about what the data cannot show, and what the claims assume in its place."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oneshot_fast._app.analysis import claims, grounds
from oneshot_fast._app.analysis.case import Case
from oneshot_fast._app.analysis.claims import Claim, says_nothing
from oneshot_fast._app.analysis.wording import relation_name
from oneshot_fast._app.report.concern import Concern
from oneshot_fast._app.report.wording import dist_name, each_once
from oneshot_fast._library.data import chains, records
from oneshot_fast._library.data.inspections import GIVE_INSPECTIONS
from oneshot_fast._library.fits.fit import Fit
from oneshot_fast._library.inference import assurance, horizon
from oneshot_fast._library.model import explain
from oneshot_fast._library.model.explain import Explanation
from oneshot_fast._library.model.solution import UNCONFIRMED, Unsolved
from oneshot_fast._library.model.solving import attempt
from oneshot_fast._library.support import progress
from oneshot_fast._library.support.rounding import significant
from oneshot_fast._library.support.text import listing, plural

FEW_FAILURES = 10
MUCH_WORSE = 0.1  # a cautious claim, as a share of the one that was asked for
# Beyond these a curved fit is barely determined.
WILD_SHAPE = 50.0  # or its reciprocal
LOOSE_SHAPE = 1.0  # the standard error of the shape's log
LOOSE_DUDS = 0.15  # that of the share of duds


def _why_no_estimate(case: Case) -> Explanation:
    basis = case.answer.grounds.bases[0]
    found = attempt(basis.model, basis.data, 0.0)
    assert isinstance(found, Unsolved)
    return found.explain() or UNCONFIRMED


def _no_estimate(case: Case) -> Iterator[Concern]:
    if not case.answer.grounds.fits:
        why = _why_no_estimate(case)
        yield Concern("no_estimate", f"No estimate: {why.reason}.", f"{why.advice}.")


def _bound_without_estimate(case: Case) -> Iterator[Concern]:
    """Yield a concern if a claim's bound and the estimate beside it are of different models."""
    fits = case.answer.grounds.fits
    names = each_once(dist_name(x.model.dist) for x in case.answer.makers if x.fit is None)
    if fits and names:
        allowing = ", allowing for bad cells" if fits[0].contamination else ""
        yield Concern(
            "weak_fit",
            f"With {listing(names, 'or')} lifetimes the data give a bound but no estimate. The "
            f"estimate beside it is for {dist_name(fits[0].dist)} lifetimes{allowing}.",
        )


def _if_constant(case: Case) -> str:
    """Return advice on what could be claimed by assuming a constant failure rate, or nothing."""
    if len(case.request.dists()) < 2 or "exponential" not in case.answer.grounds.ranking:
        return ""
    if case.answer.grounds.ranking["exponential"] > grounds.AS_GOOD:
        return ""
    found = case.again(case.data, replace(case.request, dist="exponential"), "assuming more")
    if not found or all(map(says_nothing, found)):
        return ""
    then = case.words.briefs(found)
    return f" If the failure rate is known to be constant (--dist exponential), {then}."


def _no_bound(case: Case) -> Iterator[Concern]:
    """Yield a concern about the first claim that says nothing."""
    answer = case.answer
    for claim, basis, is_cut in zip(answer.claims, answer.makers, answer.is_cut_short, strict=True):
        if not says_nothing(claim):
            continue
        why = assurance.why_no_bound(basis.model, basis.data.failed)
        if is_cut:
            why = Explanation("it lies beyond the ages tested", why.advice)
        elif basis.fit and basis.model.options.duds and claim.kind in ("shelf_life", "quantile"):
            why = Explanation("duds alone may fall short of it", "Ask for a lower reliability")
        subject = case.words.subject(claim)
        text = f"The data give no {claim.side} bound on {subject}: {why.reason}."
        yield Concern("no_bound", text, f"{why.advice}.{_if_constant(case)}")
        return


def _cut_short(case: Case) -> Iterator[Concern]:
    """Yield a concern if a claim stops at the oldest age tested."""
    answer = case.answer
    if not any(answer.is_cut_short):
        return
    first = answer.is_cut_short.index(True)
    model = answer.makers[first].model
    oldest = horizon.oldest_age(model, model.columns_at(answer.claims[first].stress or None))
    age = case.words.age(significant(oldest, 4, "lower"))
    advice = ""  # if a claim says nothing, the concern about that has it
    if not any(map(says_nothing, answer.claims)):
        advice = f"Test at older ages, or {explain.advise_fixing(['shape'])}.{_if_constant(case)}"
    yield Concern(
        "shape",
        "The data do not show that failures rise with age, so they cannot show how. Nothing "
        f"is claimed beyond the oldest age tested, {age}.",
        advice,
    )


def _shape_unknown(case: Case) -> Iterator[Concern]:
    found = case.answer.grounds
    if found.unidentified and set(found.ranking) == {"exponential"}:
        yield Concern(
            "shape",
            "These cells cannot show whether devices wear out, so the claim assumes a constant "
            "failure rate.",
            f"Inspect at more ages, or {explain.advise_fixing(['shape'])}.",
        )


def _has_loose_shape(fit: Fit, index: int) -> bool:
    """Return whether the shape, which has this index, is wild or barely known in any cell."""
    model, params = fit._model, fit.params
    rows = np.ones((1, 1))  # that give the log of the shape, from its log and its slopes
    if model.options.shape_stress:
        aged = model.columns[model.has_aged]
        rows = np.column_stack([np.ones(len(aged)), aged])
    part = slice(index, index + rows.shape[1])
    with np.errstate(all="ignore"):
        logs = rows @ np.append(np.log(params[index]), params[part][1:])
        rows[:, 0] /= params[index]  # they are now gradients
        variances = (rows @ fit.cov[part, part] * rows).sum(axis=1)
    return not ((np.abs(logs) < np.log(WILD_SHAPE)) & (variances < LOOSE_SHAPE**2)).all()


def _is_weak(fit: Fit) -> bool:
    """Return whether the data barely determine a fit."""
    model = fit._model
    if not fit._solution.has_covariance():
        return True
    if not model.is_curved:
        return False
    if model.options.duds and not fit.se[-1] < LOOSE_DUDS:
        return True
    return model.shape_index is not None and _has_loose_shape(fit, model.shape_index)


def _weak_fit(case: Case) -> Iterator[Concern]:
    if any(map(_is_weak, {basis.fit for basis in case.answer.makers if basis.fit})):
        yield Concern(
            "weak_fit",
            "The data barely determine this model, so its estimates may be far out.",
            "Test more devices, or use a simpler model.",
        )


def _scatter(case: Case) -> Iterator[Concern]:
    factor = case.answer.scatter
    if factor > 1:
        yield Concern(
            "scatter",
            f"The cells scatter about the best fit with {factor:.3g} times the variance of chance "
            "alone, as when lots differ. The bounds are widened for that.",
        )


def _is_much_worse(cautious: Claim, given: Claim) -> bool:
    """Return whether a bound is much weaker: for a reliability, also as a chance of failure."""

    def is_lower(new: float, old: float) -> bool:
        return new < (1 - MUCH_WORSE) * old

    def is_higher(new: float, old: float) -> bool:
        return new > (1 + MUCH_WORSE) * old

    new, old = cautious.bound, given.bound
    is_reliability = given.kind == "reliability"
    if given.side == "lower":
        return is_lower(new, old) or (is_reliability and is_higher(1 - new, 1 - old))
    return is_higher(new, old) or (is_reliability and is_lower(1 - new, 1 - old))


def _cautious_claim(case: Case) -> Iterator[Concern]:
    """Yield a concern if a claim that takes its model at its word is far above the cautious one."""
    given = case.answer.claims
    if case.request.cautious or all(map(says_nothing, given)):
        return
    request, worse = replace(case.request, cautious=True), []
    with progress.doing("checking the claim against other models"):
        found = grounds.choose(case.data, request)
        is_widened = any(basis.widen > 1 for basis in found.bases)
        if len(request.dists()) == 1 and not is_widened:
            return
        for claim in given:
            cautious = claims.worst(found, request, (claim.kind, claim.amount), claim.stress).claim
            if cautious.side == claim.side and _is_much_worse(cautious, claim):
                worse.append(cautious)
    if not worse:
        return
    causes = []
    others = each_once(dist_name(claim.dist) for claim in worse if claim.dist != given[0].dist)
    if others:
        causes.append(f"{listing(others, 'or')} lifetimes")
    if is_widened:
        causes.append("the scatter between cells")
    yield Concern(
        "cautious_claim",
        f"The cautious claim, which allows for {listing(causes or ['other models'])}, is "
        f"worse: {case.words.briefs(worse)}.",
        "oneshot-fast analyse makes it.",
    )


def _beyond_stresses_tested(case: Case) -> Iterator[Concern]:
    model, used = case.model, case.data.tested > 0
    for j, name in enumerate(model.stress_names):
        value, column = case.answer.conditions[0][name], case.data.design._stresses[used, j]
        low, high = column.min(), column.max()
        if name in model.levels or low <= value <= high:
            continue
        gap, side = (low - value, "below") if value < low else (value - high, "above")
        tested = f"the one level tested ({low:g})"
        if high > low:
            widths = gap / (high - low)
            tested = f"the range tested ({low:g} to {high:g}), {widths:.2g} times its width"
        relation = relation_name(model.relations[j])
        yield Concern(
            "extrapolation",
            f"Extrapolation: {name} = {value:g} is {gap:g} {side} {tested}. This assumes one "
            f"mechanism of failure, and that the {relation} relation holds that far.",
        )


def _beyond_ages_tested(case: Case) -> Iterator[Concern]:
    ages = [claims.age_of(claim) for claim in case.answer.claims if not says_nothing(claim)]
    claimed = max((age for age in ages if age < np.inf), default=0)
    tested = case.data.time[case.data.tested > 0].max()
    if claimed > tested * (1 + 1e-9) > 0:
        yield Concern(
            "extrapolation",
            f"Extrapolation: {case.words.named_life(claimed, 'lower')} is {claimed / tested:.3g} "
            f"times the longest tested ({case.words.life(tested)}). This assumes one mechanism of "
            "failure, and that no other sets in later.",
        )


def _step_stress(case: Case) -> Iterator[Concern]:
    """Yield a concern if devices changed stress, and their failure rate depends on their age."""
    data = case.data
    if not data.start.any():
        return
    if data.design._schedule == "overlaps":
        previous = records.feeding_cells(data)
    else:
        previous = chains.predecessors(data.design._spans(data.failed))
    has_shape = any(basis.model.lifetime.free_shape for basis in case.answer.makers)
    if has_shape and records.changes_stress(data, previous):
        yield Concern(
            "step_stress",
            "The stress changes during the test. The claim assumes that a device's failure rate "
            "depends on its age and its present stress, and not on the stress that came before. "
            "For cumulative exposure, write the model for oneshot_fast.custom.",
        )


def _never_seen_new(case: Case) -> Iterator[Concern]:
    first = case.data.start[case.data.tested > 0].min()
    if first > chains.JUST_AFTER:
        yield Concern(
            "extrapolation",
            f"Extrapolation: every device had been seen to work at {case.words.age(first)} or "
            "later. The claim is for a new device, so it rests on the model for the failures "
            "before that.",
        )


def _unknown_schedule(case: Case) -> Iterator[Concern]:
    if case.model.schedule == "known":
        return
    if case.model.schedule == "gaps":
        cause = "The intervals listed leave gaps, so the schedule of inspections is not known."
        advice = f"{GIVE_INSPECTIONS}."
    else:
        cause = "The intervals overlap or hold exact times, so they share no schedule."
        advice = "Compare the fit with Turnbull's estimate in a plot (--plot or --report)."
    effect = (
        "The claim rests on the likelihood alone: the model's fit is not tested, and no allowance "
        "is made for scatter."
    )
    fits = [*case.answer.grounds.fits, *case.others]
    if any(fit.beta or fit.contamination or fit.weights == "equal" for fit in fits):
        effect = (
            "Any fit but maximum likelihood is then biased, and its bounds may hold far less often "
            "than they claim. The model's fit is not tested."
        )
    yield Concern("schedule", f"{cause} {effect}", advice)


def _few_failures(case: Case) -> Iterator[Concern]:
    count = int(case.data.failed.sum())
    if case.answer.grounds.fits and count < FEW_FAILURES:
        text = f"Only {count} {plural('device', count)} failed, so the answer rests on the model."
        yield Concern("few_failures", text)


CHECKS = (
    _no_estimate,
    _bound_without_estimate,
    _no_bound,
    _cut_short,
    _shape_unknown,
    _weak_fit,
    _scatter,
    _cautious_claim,
    _beyond_stresses_tested,
    _beyond_ages_tested,
    _step_stress,
    _never_seen_new,
    _unknown_schedule,
    _few_failures,
)

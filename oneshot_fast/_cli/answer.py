"""The engineer's question, and its answer in plain sentences."""

from typing import Any, NamedTuple

import numpy as np

from oneshot_fast import Data, Fit
from oneshot_fast._bounds import assurance, profile, shelf
from oneshot_fast._bounds.intervals import Bounds
from oneshot_fast._core import engine
from oneshot_fast._fits import summary
from oneshot_fast._model.model import Model
from oneshot_fast._solution import questions
from oneshot_fast._solution.questions import Question

MOST_CALIBRATED = 1000  # cells; beyond them calibration is slow, and changes little
METHOD_NAMES = {
    "wald": "Wald",
    "profile": "profile",
    "calibrated": "calibrated profile",
    "exact": "exact",
}


def number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    # A reliability of 0.99999 must not be shown as 1.
    nines = int(-np.log10(1 - value)) if 0.99 < value < 1 else 0
    whole = int(np.log10(value)) + 1 if 1 < value < 1e7 else 0
    return f"{value:.{min(16, max(4, whole, nines + 2))}g}"


class Ask(NamedTuple):
    """What the user wants to know."""

    use: dict[str, Any] | None  # None when the use stress is unknown
    times: list[float]
    has_mission: bool  # whether the user gave the times
    shelf_life: float | None
    quantiles: list[float]
    confidence: float
    side: str
    method: str | None

    def topics(self) -> list[tuple[str, float]]:
        found = [] if self.shelf_life is None else [("shelf_life", self.shelf_life)]
        found += [("reliability", time) for time in self.times * self.has_mission]
        found += [("quantile", share) for share in self.quantiles]
        return found or [("reliability", self.times[-1])]


class Claim(NamedTuple):
    """One one-sided statement. `amount` is a time, a target reliability or a share failed."""

    kind: str
    amount: float
    estimate: float
    se: float
    bound: float
    side: str
    method: str

    def says_nothing(self) -> bool:
        if self.side == "lower":
            return not self.bound > 0
        return not self.bound < (1 if self.kind == "reliability" else np.inf)

    def subject(self) -> str:
        if self.kind == "reliability":
            return f"reliability at time {self.amount:g}"
        if self.kind == "quantile":
            return f"the time to {100 * self.amount:g}% failed"
        return f"the shelf life for reliability {self.amount:.15g}"

    def brief(self) -> str:
        if self.says_nothing():
            return f"{self.subject()} has no {self.side} bound"
        limit = "least" if self.side == "lower" else "most"
        return f"{self.subject()} is at {limit} {number(self.bound)}"

    def sentence(self) -> str:
        text = self.brief()
        if self.kind == "shelf_life":
            target = f"above {self.amount:.15g}"
            text = f"reliability stays {target} up to time {number(self.bound)}, the shelf life"
            if self.says_nothing():
                text = f"reliability cannot be shown to be {target} at any age"
        return text + ("" if np.isnan(self.estimate) else f" (estimate {number(self.estimate)})")


class Answer(NamedTuple):
    claims: list[Claim]
    stress: dict[str, Any]
    ask: Ask
    basis: str

    def lines(self) -> list[str]:
        where = f" at {summary.describe_stress(self.stress)}" if self.stress else ""
        where += " (as tested)" * (self.ask.use is None)
        opening = f"With {100 * self.ask.confidence:g}% confidence,{where}"
        if len(self.claims) == 1:
            return [f"{opening}{',' * bool(where)} {self.claims[0].sentence()}.", self.basis]
        listed = (f"  {claim.sentence()}" for claim in self.claims)
        return [opening.removesuffix(",") + ":", *listed, self.basis]

    def oldest_age(self) -> float:
        """The greatest finite age that a claim speaks of, or 0."""
        ages = (x.amount if x.kind == "reliability" else x.bound for x in self.claims)
        return max((age for age in ages if age < np.inf), default=0)

    def to_dict(self) -> dict[str, Any]:
        claims = [claim._asdict() for claim in self.claims]
        return {"text": self.lines(), "stress": self.stress, "claims": claims}


def _question(model: Model, kind: str, amount: float, stress: dict[str, Any]) -> Question:
    if kind == "reliability":
        return questions.reliability(model, amount, stress)
    return questions.quantile(model, amount if kind == "quantile" else 1 - amount, stress)


def _basis(model: Model, beta: float | None, method: str) -> str:
    how = "no estimate" if beta is None else summary.method_name(beta, model.options)
    assumed = ", which assume a constant failure rate" * (model.dist == "exponential")
    if model.options.fixed:
        assumed += f", assuming {summary.describe_stress(dict(model.options.fixed))}"
    name = summary.model_name(model.options)
    return f"{name}{assumed}; {how}; one-sided {METHOD_NAMES[method]} bounds."


def method_for(fit: Fit, ask: Ask) -> str:
    if ask.method is not None:
        return ask.method
    if fit.beta == 0 and assurance.is_exact(fit._model) and ask.side != "upper":
        return "exact"
    is_small = len(fit.data) <= MOST_CALIBRATED and ask.confidence < 0.9999
    return "calibrated" if is_small else "profile"


def claim(fit: Fit, ask: Ask, kind: str, amount: float, stress: dict[str, Any]) -> Claim:
    model, solution, method = fit._model, fit._solution, method_for(fit, ask)
    side = "upper" if ask.side == "upper" and kind != "shelf_life" else "lower"
    question, bounds = _question(model, kind, amount, stress), Bounds(ask.confidence, side, method)
    value, se = profile.estimate(solution, question, Bounds(method="wald"))[:2]
    if method == "exact":
        bound = assurance.lower_bound(model, fit.data.failed, question, ask.confidence, 0)
    elif kind == "shelf_life":
        bound = shelf.shelf_life(solution, np.array(1 - amount), stress, bounds)
    else:
        bound = getattr(profile.estimate(solution, question, bounds), side)
    return Claim(kind, amount, value, se, bound, side, method)


def from_fit(fit: Fit, ask: Ask) -> Answer:
    stress = summary.mildest_stress(fit._solution) if ask.use is None else ask.use
    claims = [claim(fit, ask, kind, amount, stress) for kind, amount in ask.topics()]
    return Answer(claims, stress, ask, _basis(fit._model, fit.beta, method_for(fit, ask)))


def without_estimate(model: Model, data: Data, ask: Ask) -> Answer:
    """The lower bounds that the data support all the same."""
    stress = ask.use
    if stress is None:
        used = np.flatnonzero((model.tested > 0) & ~model.fresh)
        stress = summary.stress_of(model, data, used[np.argmin(model.columns[used].sum(axis=1))])
    method = "exact" if assurance.is_exact(model) else "calibrated"
    claims = []
    for kind, amount in ask.topics():
        question = _question(model, kind, amount, stress)
        is_new = question.quantity == engine.RELIABILITY and amount == 0 and not model.options.duds
        bound = is_new or assurance.lower_bound(model, data.failed, question, ask.confidence, 0)
        claims.append(Claim(kind, amount, np.nan, np.nan, float(bound), "lower", method))
    return Answer(claims, stress, ask, _basis(model, None, method))

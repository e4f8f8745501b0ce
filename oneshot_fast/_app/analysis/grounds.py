"""The fits that a claim must hold under, and how far their bounds are widened."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneshot_fast._app.analysis.request import Request
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.labels import group_rows
from oneshot_fast._library.fits.fit import Fit
from oneshot_fast._library.fits.tuning import choose_beta
from oneshot_fast._library.inference import restricted
from oneshot_fast._library.inference.goodness import IMPLAUSIBLE
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solution import Solution, Unsolved
from oneshot_fast._library.model.solving import attempt
from oneshot_fast._library.support import progress, special
from oneshot_fast._library.support.arrays import Flags, Floats
from oneshot_fast._library.support.status import NotIdentifiableError
from oneshot_fast._library.support.stored import Stored

SCATTERED = 0.15  # Pearson's p-value below which scatter is allowed for
AS_GOOD = 6  # a distribution within this of the least AIC cannot be ruled out


@dataclass(frozen=True, eq=False)
class Basis(Stored):
    """One model of the data. With no estimate it may still give bounds."""

    model: Model
    data: Data
    fit: Fit | None
    scatter: float = 1.0  # the heterogeneity factor
    widen: float = 1.0  # for that, as in Bounds


@dataclass(frozen=True, eq=False)
class Grounds(Stored):
    """The bases of an answer, and how they were chosen."""

    bases: tuple[Basis, ...]  # the best first
    ranking: dict[str, float]  # each distribution's criterion, less the least
    unidentified: tuple[str, ...] = ()  # distributions that these cells could never fit
    given_up: Basis | None = None  # a mixture that could not be used
    counted: Flags | None = None  # bad cells that may be wear-out

    @property
    def fits(self) -> list[Fit]:
        return [basis.fit for basis in self.bases if basis.fit is not None]


class _Candidate(NamedTuple):
    """A distribution's maximum likelihood, at the estimate or at the limit that stands for one."""

    found: Solution | Unsolved
    deviance: float
    state: Floats

    def criterion(self, scatter: float = 1.0) -> float:
        """Return the quasi-AIC, rounded so that equal fits keep their order."""
        return round(self.deviance / scatter + 2 * self.found.model.free, 5)

    def basis(self) -> Basis:
        fit = Fit(self.found) if isinstance(self.found, Solution) else None
        return Basis(self.found.model, self.found.data, fit)


def _fit_candidate(data: Data, request: Request, dist: str) -> _Candidate:
    with progress.doing(f"fitting the {dist} model"):
        model = request.model(data, dist, weights="size")
        found = attempt(model, data, 0.0)
        if isinstance(found, Solution):
            return _Candidate(found, 2 * model.devices * found.objective(), found.state)
        limit = restricted.minimise(model, data.failed[None], 0.0)
    deviance = 2 * model.devices * float(limit.objective[0])
    return _Candidate(found, math.inf if math.isnan(deviance) else deviance, limit.states[0])


def _fit_candidates(data: Data, request: Request) -> tuple[list[_Candidate], tuple[str, ...]]:
    """Return the candidates, the best first, and the distributions that cannot be identified."""
    candidates, refused = [], {}
    for dist in request.dists():
        try:
            candidates.append(_fit_candidate(data, request, dist))
        except NotIdentifiableError as error:
            refused[dist] = error
    if not candidates:
        raise next(iter(refused.values()))
    return sorted(candidates, key=_Candidate.criterion), tuple(refused)


def _scatter(best: _Candidate, request: Request) -> tuple[float, int]:
    """Return Finney's heterogeneity factor and its degrees of freedom, or 1 and 0 for no scatter.

    Rows under equal conditions count as one cell, unless they are lots of several devices.
    """
    model, data = best.found.model, best.found.data
    if not request.cautious or model.schedule != "known":
        return 1.0, 0
    tested, failed = model.tested, data.failed
    if isinstance(best.found, Solution):
        is_bad = best.found.bad_cells()
        tested, failed = np.where(is_bad, 0, tested), np.where(is_bad, 0, failed)
    cells = np.arange(len(data))
    if tested.max() == 1 or not request.has_lots:
        cells = group_rows([*model.stresses.T, data.start, model.time], len(data))
    terms = model.terms(model.eta(best.state))
    sizes = np.bincount(cells, tested)
    excess = np.bincount(cells, terms.excess(failed, tested))
    variance = np.bincount(cells, tested * terms.failure * terms.survival)

    can_scatter = sizes > 1  # a single device cannot
    df = int(np.count_nonzero(can_scatter)) - model.free
    if df < 1 or 2 * sizes[can_scatter].sum() < sizes.sum():
        return 1.0, 0
    used = can_scatter & (variance > 0)
    pearson = float(np.sum(excess[used] ** 2 / np.maximum(variance[used], 1e-200)))
    if special.chdtrc(df, pearson) < SCATTERED:
        return pearson / df, df
    return 1.0, 0


def _widening(scatter: float, df: int, confidence: float) -> float:
    """Return the factor on a normal score that allows for scatter, with Student's t."""
    if df == 0 or confidence <= 0.5:
        return 1.0
    ratio = special.stdtrit(df, confidence) / special.ndtri(confidence)
    return math.sqrt(scatter) * float(ratio)


def may_be_wear_out(solution: Solution, bad: Flags) -> Flags:
    """Return the bad cells with too many failures that no good cell outlasted.

    That is none anywhere, or none at their own stress, or, where all have one age, none that is
    likelier to have failed.
    """
    model, terms = solution.model, solution.cell_terms()
    good = model.has_aged & ~bad
    is_high = bad & ~model.is_unaged & (terms.excess(solution.data.failed, model.tested) > 0)
    if not is_high.any() or not good.any():
        return np.asarray(is_high)
    age = model.time if np.ptp(model.time[good | is_high]) else terms.failure
    levels = group_rows(model.stresses.T, len(age))
    oldest = np.full(levels.max() + 1, -np.inf)
    np.maximum.at(oldest, levels[good], model.time[good])
    is_last_here = (model.time > oldest[levels]) & (oldest[levels] > 0)
    is_last_here &= 2 * len(oldest) <= len(age)  # scattered stresses meet only by chance
    return np.asarray(is_high & ((age >= age[good].max()) | is_last_here))


def _as_asked(candidate: _Candidate, request: Request, beta: float) -> Basis:
    """Return a candidate refitted at the beta and the weights that were asked for.

    Of several, one that has no estimate so is taken by maximum likelihood, since to leave it out
    could only raise the claim.
    """
    data = candidate.found.data
    if beta == 0 and request.options["weights"] == "size":
        return candidate.basis()
    with progress.doing(f"fitting the {candidate.found.model.dist} model at beta = {beta:g}"):
        found = attempt(request.model(data, candidate.found.model.dist), data, beta)
    if isinstance(found, Solution):
        return Basis(found.model, data, Fit(found))
    if isinstance(candidate.found, Solution) and len(request.dists()) == 1:
        raise found.error()
    return candidate.basis()


def chosen_beta(basis: Basis, request: Request) -> float:
    """Return the beta with the least estimated squared error, or 0 with no estimate."""
    if basis.fit is None:
        return 0.0
    with progress.doing("choosing beta"):
        options = request.model(basis.data, basis.model.dist).options
        return float(choose_beta(basis.data, **options.refit_keywords()).beta)


def _counting_wear_out(mixture: Solution, is_worn: Flags, request: Request) -> Grounds:
    """Return grounds that count these bad cells, and the others only if the model needs them."""
    rest = mixture.data._without(mixture.bad_cells() & ~is_worn)
    if mixture.model.keeps_levels(rest.design):
        with suppress(NotIdentifiableError):
            return choose(rest, request.counting_every_cell())
    return choose(mixture.data, request.counting_every_cell())


def _instead_of_mixture(data: Data, request: Request, mixtures: list[_Candidate]) -> Grounds | None:
    """Return grounds that count every cell, if these mixtures, the best first, cannot be used."""
    every_cell = request.counting_every_cell()
    for mixture in mixtures:
        if isinstance(mixture.found, Unsolved):
            return replace(choose(data, every_cell), given_up=mixture.basis())
    best = mixtures[0]
    if isinstance(best.found, Solution) and best.found.chance_of_so_many_bad() < IMPLAUSIBLE:
        # The model does not fit, so even one that was named cannot be taken at its word.
        dist = request.dist if "shape" in request.options["fixed"] else None
        cautious = choose(data, replace(every_cell, cautious=True, dist=dist))
        return replace(cautious, given_up=best.basis())
    return None


def choose(data: Data, request: Request) -> Grounds:
    """Return the models that the data cannot rule out. See docs/claims.md."""
    candidates, unidentified = _fit_candidates(data, request)
    best = candidates[0]
    scatter, df = _scatter(best, request)
    candidates.sort(key=lambda candidate: candidate.criterion(scatter))
    least = candidates[0].criterion(scatter)
    ranking = {each.found.model.dist: each.criterion(scatter) - least for each in candidates}
    kept = [each for each in candidates if not ranking[each.found.model.dist] > AS_GOOD]

    counted = None
    wear_out_bases: tuple[Basis, ...] = ()
    if request.options["contamination"]:
        instead = _instead_of_mixture(data, request, [best, *kept])
        if instead is not None:
            return instead
        assert isinstance(best.found, Solution)
        is_worn = may_be_wear_out(best.found, best.found.bad_cells())
        if is_worn.any():
            counted = is_worn
            wear_out_bases = _counting_wear_out(best.found, is_worn, request).bases

    beta = request.betas[0]
    if beta is None:
        beta = chosen_beta(best.basis(), request)
    widen = _widening(scatter, df, request.confidence)
    bases = [replace(_as_asked(each, request, beta), scatter=scatter, widen=widen) for each in kept]
    return Grounds((*bases, *wear_out_bases), ranking, unidentified, counted=counted)

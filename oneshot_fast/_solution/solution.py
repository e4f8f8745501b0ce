"""The plain record of one table's fit, which all inference starts from."""

from typing import NamedTuple, NoReturn

import numpy as np

from oneshot_fast._model import explain, solving, states
from oneshot_fast._model.checks import Counts, Flags, Floats
from oneshot_fast._model.data import Data
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import CellTerms, Model
from oneshot_fast._model.status import ConvergenceError, NoEstimateError, Status


class Solution(NamedTuple):
    model: Model
    data: Data
    beta: float
    iterations: int
    params: Floats
    se: Floats
    cov: Floats
    state: Floats  # see _model/states.py

    def cell_terms(self, beta: float = 0.0) -> CellTerms:
        return self.model.terms(self.model.eta(self.state), beta, self.data.failed)

    def log_chances(self) -> tuple[Floats, Floats]:
        """Of each cell's count together with the cell being good, and with it being bad."""
        terms, failed, tested = self.cell_terms(), self.data.failed, self.model.tested
        survived = tested - failed
        good = -np.log1p(tested) - special().betaln(failed + 1, survived + 1)
        good += failed * np.where(failed > 0, terms.log_failure, 0)
        good += survived * np.where(survived > 0, terms.log_survival, 0)
        prior = self.model.formula.prior_chances(tested)
        with np.errstate(divide="ignore"):
            return good + np.log1p(-prior), np.log(prior) - np.log1p(tested)

    def chance_bad(self) -> Floats:
        good, bad = self.log_chances()
        with np.errstate(invalid="ignore"):
            return np.where(bad > -np.inf, special().expit(bad - good), 0.0)

    def bad_cells(self) -> Flags:
        return self.chance_bad() > 0.5

    def has_covariance(self) -> bool:
        return bool(np.isfinite(states.split(self.model, self.state)[2]).all())


def unpack(values: Floats, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The params, se, cov and state in the array that the kernels fill for one table."""
    end = size * (size + 2)
    cov = values[2 * size : end].reshape(size, size)
    return values[:size], values[size : 2 * size], cov, values[end:]


def check_aged(model: Model, failed: Counts) -> None:
    for cell in np.flatnonzero(failed > model.tested):
        raise ValueError(explain.needs_duds(f"cell {cell}"))


def _raise_for(status: int, model: Model, data: Data, beta: float, state: Floats) -> NoReturn:
    check_aged(model, data.failed)
    if np.isfinite(states.split(model, state)[1]).all():
        raise NoEstimateError(
            "no estimate: the share failed falls with time, or does not rise, so the best "
            f"{model.dist} shape is not positive. Check the time column, use the exponential "
            f"distribution, or {explain.advise_fixing(['shape'])}"
        )
    outline, is_limit = model.outline(), status == Status.NO_ESTIMATE
    reason = explain.why_no_estimate(
        outline, data.failed, data.tested, beta if is_limit and not model.is_curved else 0.0
    )
    if reason is None and is_limit:
        reason = explain.why_at_infinity(outline)
    if reason is None:
        raise ConvergenceError(
            "the solver could not confirm a minimum: the objective is flat to rounding error in "
            "some direction. Too few cells have both failures and survivals to fix every "
            f"parameter: test more devices, or {explain.advise_fixing(['one'])}"
        )
    raise NoEstimateError(f"no estimate: {reason}")


def solve(model: Model, data: Data, beta: float) -> Solution:
    model.check_betas(beta)
    status, iterations, values = solving.solve_table(model, data.failed, beta)
    params, se, cov, state = unpack(values, model.size)
    if status:
        _raise_for(status, model, data, beta, state)
    return Solution(model, data, beta, iterations, params, se, cov, state)

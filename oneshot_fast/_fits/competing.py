"""Exponential competing risks."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.engine import MAX_UNKNOWNS
from oneshot_fast._fits import intervals, predictions
from oneshot_fast._fits.hypotheses import Tests
from oneshot_fast._fits.intervals import Estimate
from oneshot_fast._fits.report import Report, Table, plain
from oneshot_fast._fits.summary import bounds_header, method_name
from oneshot_fast._model import checks, workers
from oneshot_fast._model.checks import Counts, Floats
from oneshot_fast._model.data import Data, Design, Stress, check_not_over, design_of, named_columns
from oneshot_fast._model.explain import separating_labels, why_no_estimate
from oneshot_fast._model.lifetimes import special
from oneshot_fast._model.model import Model, bind
from oneshot_fast._model.relations import Relation
from oneshot_fast._model.status import ConvergenceError, NoEstimateError, Status
from oneshot_fast._model.stored import Stored


def to_params(model: Model, theta: Floats, theta_cov: Floats) -> tuple[Floats, ...]:
    """Flat params, se and cov, then the params and se with each alpha0 as its log."""
    _, to_raw, offset_centre = model.basis
    jacobian = np.kron(np.eye(theta.size // model.size), to_raw)
    is_rate = np.arange(theta.size) % model.size == 0
    working = jacobian @ theta.ravel() - is_rate * offset_centre
    cov = jacobian @ theta_cov @ jacobian.T
    se = np.sqrt(cov.diagonal())
    scale = np.where(is_rate, intervals.from_log(working)[0], 1)
    with np.errstate(over="ignore", invalid="ignore"):
        return (
            np.where(is_rate, scale, working),
            se * scale,
            cov * scale * scale[:, None],
            working,
            se,
        )


class CompetingFit(Tests, Stored):
    """The estimate for competing causes. Made by `fit_competing`.

    Attributes
    ----------
    params, se : ndarray, (causes, P)
    cov : ndarray, (causes * P, causes * P)
        In the order of ``params.ravel()``, which `z_test` and `wald_test` also use. They know
        a parameter by a name such as "tumour:alpha1".
    causes, names : tuple of str
        For the rows and the columns of params.
    beta, objective, iterations
    """

    _stored = ("causes", "beta", "iterations", "objective", "_model", "_theta", "_theta_cov")

    def __init__(
        self,
        model: Model,
        causes: tuple[str, ...],
        beta: float,
        solution: tuple[int, float, Floats, Floats],
    ) -> None:
        self._model, self.causes, self.beta = model, causes, beta
        self.iterations, self.objective, self._theta, self._theta_cov = solution
        self._restore()

    def _restore(self) -> None:
        self.names = self._model.names
        params, se, self.cov, *self._working = to_params(self._model, self._theta, self._theta_cov)
        self.params, self.se = (part.reshape(len(self.causes), -1) for part in (params, se))

    @property
    def _tested(self) -> tuple[tuple[str, ...], Floats, Floats, Floats]:
        names = tuple(f"{cause}:{name}" for cause in self.causes for name in self.names)
        return names, self.params.ravel(), self.se.ravel(), self.cov

    def conf_int(self, confidence: float = 0.95, side: str = "both") -> Floats:
        """Wald bounds, shape (causes, P, 2); on the log scale for alpha0."""
        working, se = (part.reshape(self.params.shape) for part in self._working)
        return intervals.parameter_bounds(working, se, self._model.positive, confidence, side)

    def _log_hazard(
        self, columns: Floats, log_time: Floats | float, cause: int | str | None
    ) -> tuple[Floats, Floats]:
        """Of one cause or of all together, with its standard error."""
        x, offset = self._model.rows(columns, log_time)
        eta = x @ self._theta.reshape(self.params.shape).T + offset[..., None]
        if cause is not None:
            if isinstance(cause, str):
                cause = self.causes.index(checks.option("cause", cause, self.causes))
            chosen = checks.whole("cause", cause, 0, len(self.causes) - 1)
            eta = np.where(np.arange(len(self.causes)) == chosen, eta, -np.inf)
        total = special().logsumexp(eta, axis=-1, keepdims=True)
        gradient = np.exp(eta - total)[..., None] * x[..., None, :]
        flat = gradient.reshape(*offset.shape, self._theta.size)
        return total[..., 0], intervals.spread(flat, self._theta_cov)

    def mean_life(
        self,
        stress: Stress = None,
        confidence: float = 0.95,
        side: str = "both",
        *,
        cause: int | str | None = None,
    ) -> Estimate:
        """The mean time to failure by any cause, or if `cause` (a name or index) acted alone."""
        log_rate, se = self._log_hazard(self._model.columns_at(stress), 0.0, cause)
        return intervals.delta_estimate(-log_rate, se, intervals.from_log, confidence, side)

    def reliability(
        self,
        time: ArrayLike,
        stress: Stress = None,
        confidence: float = 0.95,
        side: str = "both",
        *,
        cause: int | str | None = None,
    ) -> Estimate:
        """The chance of surviving every cause, or `cause` if it acted alone."""
        columns = self._model.columns_at(stress)
        log_time, is_new = predictions.log_reliability_times(time, columns)
        eta, se = self._log_hazard(columns, log_time, cause)
        natural = predictions.to_reliability(self._model, is_new)
        return intervals.delta_estimate(-eta, se, natural, confidence, side)

    def _report(self, confidence: float = 0.95) -> Report:
        bounds = self.conf_int(confidence).reshape(-1, 2).T
        rows = list(zip(*self._tested[:3], *bounds, strict=True))
        return Report(
            [
                f"Exponential competing risks, {method_name(self.beta, self._model.weights)}",
                "",
                Table(["", "estimate", "std. error", *bounds_header(confidence)], rows),
            ]
        )

    def summary(self, confidence: float = 0.95) -> str:
        """The fit as text."""
        return self._report(confidence).text()

    def to_dict(self) -> dict[str, Any]:
        """The fit in plain types for strict JSON."""
        keys = "beta", "causes", "names", "params", "se", "cov", "objective", "iterations"
        return {key: plain(getattr(self, key)) for key in keys}

    def _repr_html_(self) -> str:
        return self._report().html()

    def __repr__(self) -> str:
        return f"<CompetingFit: beta={self.beta:g}, causes: {', '.join(self.causes)}>"


def check_cause_count(model: Model, causes: int, name: str) -> None:
    if not 0 < causes * model.size <= MAX_UNKNOWNS:
        raise ValueError(
            f"{name} has {causes} causes of {model.size} parameters each, but there must be from "
            f"1 to {MAX_UNKNOWNS} parameters in all"
        )


def _raise_for(
    status: int, model: Model, failed: Counts, causes: tuple[str, ...], beta: float
) -> NoReturn:
    columns, used = model.tested_columns(), model.tested > 0
    failed, tested = failed[used], model.tested[used]
    total = failed.sum(axis=1)
    reason = why_no_estimate(columns, model.labels, total, tested, 0.0)
    for cause, counts in zip(causes, failed.T, strict=True):
        if reason is None and not counts.any():
            reason = f"no device failed by {cause}, so its rate has no lower limit: leave it out"
        if reason is None and (labels := separating_labels(columns, model.labels, counts, tested)):
            reason = f"failures by {cause} are separated by {' and '.join(labels)}"
    if reason is None and status == Status.NO_ESTIMATE:
        reason = f"at beta = {beta:g} the fit keeps improving as some cause's slope grows"
    if reason is None:
        raise ConvergenceError("the solver could not confirm a minimum for these competing risks")
    raise NoEstimateError(f"no estimate: {reason}")


def fit_competing(
    design: Design | Data,
    failed: ArrayLike | Mapping[str, ArrayLike],
    beta: float = 0.0,
    *,
    causes: Sequence[str] | None = None,
    weights: str = "size",
    relation: Relation = "linear",
) -> CompetingFit:
    """Fit an exponential rate to each of several causes, when a failure's cause is known.

    Parameters
    ----------
    design : Design
    failed : array_like or mapping
        Shape (cells, causes), or a mapping of cause to column.
    beta, weights, relation
        As for `fit`.
    causes : sequence of str, optional
        Names for the columns.

    Examples
    --------
    >>> design, failed = osf.datasets.ed01_competing()
    >>> fit = osf.fit_competing(design, failed, causes=["natural", "tumour"])
    >>> fit.params.round(4)
    array([[ 0.0062, -0.128 ],
           [ 0.0024,  0.2475]])
    >>> round(fit.mean_life(1, cause="tumour").value), round(fit.mean_life(1).value)
    (331, 118)
    """
    model, beta = bind(design, "exponential", weights, relation), checks.beta_value(beta)
    if columns := named_columns(failed):
        causes = causes or list(columns)
        failed = checks.numeric("failed", list(columns.values()), ("cause", "cell")).T
    table = checks.counts("failed", failed, ("cell", "cause"))
    if table.ndim != 2 or len(table) != len(model.time):
        raise ValueError(
            f"failed must have shape ({len(model.time)}, causes), a row for each cell, "
            f"but it has shape {table.shape}"
        )
    count = table.shape[1]
    check_cause_count(model, count, "failed")
    check_not_over(table.sum(axis=1), design_of(design))
    names = tuple(map(str, [f"cause{r + 1}" for r in range(count)] if causes is None else causes))
    if not len(set(names)) == len(names) == count:
        raise ValueError(f"causes needs {count} different names, one for each column of failed")
    plan = model.plan
    [(status, *solution)] = workers.run(
        lambda cancel: plan.fit_causes(table, beta, cancel), 100 * model.work * count**3
    )
    if status:
        _raise_for(status, model, table, names, beta)
    return CompetingFit(model, names, beta, tuple(solution))  # type: ignore[arg-type]

"""Exponential competing risks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.columns import Stress
from oneshot_fast._library.data.data import Data, Design, design_of
from oneshot_fast._library.fits import summary
from oneshot_fast._library.inference import questions, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate
from oneshot_fast._library.inference.hypotheses import Estimates, WaldTests, pvalues_of_zero
from oneshot_fast._library.inference.questions import Question
from oneshot_fast._library.model import solving, states
from oneshot_fast._library.model.attrition import as_plan
from oneshot_fast._library.model.explain import separating_labels, why_no_estimate
from oneshot_fast._library.model.model import Model, bind, check_cause_count
from oneshot_fast._library.model.relations import Relation
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.display import Summary, plain
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.status import ConvergenceError, NoEstimateError, Status
from oneshot_fast._library.support.stored import Stored


class CompetingFit(WaldTests, Stored):
    """The estimate for competing causes. Made by `fit_competing`.

    Attributes
    ----------
    params, se : ndarray, (causes, P)
    cov : ndarray, (causes * P, causes * P)
        In the order of ``params.ravel()``, which `z_test` and `wald_test` also use. They know
        a parameter by a name such as "tumour:alpha1".
    causes, names : tuple of str
        For the rows and the columns of params.
    beta, search, objective, iterations
    """

    _stored = (
        "causes", "beta", "iterations", "objective", "params", "se", "cov", "_one", "_all",
        "_state",
    )  # fmt: skip

    def __init__(
        self, one: Model, every: Model, causes: tuple[str, ...], beta: float, solved: solving.Solved
    ) -> None:
        self._one = one  # the model of one cause
        self._all = every  # and that of them all
        self.causes = causes
        self.beta = beta
        self.iterations = int(solved.iterations[0, 0])
        self.objective = float(solved.objective[0, 0])
        self.params = solved.params.reshape(len(causes), -1)
        self.se = solved.se.reshape(len(causes), -1)
        self.cov = solved.cov[0, 0]
        self._state = solved.states[0, 0]

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Convert from format 1, which held only theta and its covariance."""
        one, theta, count = state["_model"], state["_theta"], len(state["causes"])
        every = Model.__new__(Model)
        every.__setstate__(one.__getstate__() | {"causes": count})
        _, to_raw, offset_centre = one.old_basis
        jacobian, is_rate = np.kron(np.eye(count), to_raw), np.arange(theta.size) % one.size == 0
        working = jacobian @ theta - is_rate * offset_centre
        cov = jacobian @ state["_theta_cov"] @ jacobian.T
        scale = np.where(is_rate, wald.from_log(working), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return state | {
                "params": np.where(is_rate, scale, working).reshape(count, -1),
                "se": (np.sqrt(cov.diagonal()) * scale).reshape(count, -1),
                "cov": cov * scale * scale[:, None],
                "_one": one,
                "_all": every,
                "_state": states.from_format_1(one, theta, state["_theta_cov"]),
            }

    @property
    def _model(self) -> Model:
        return self._one

    @property
    def names(self) -> tuple[str, ...]:
        return self._one.names

    @property
    def search(self) -> str:
        return self._one.options.search

    def _states(self) -> Floats:
        """Return the state of each cause alone."""
        frame, theta, cov = states.split(self._all, self._state)
        count, size = self.params.shape
        blocks = np.einsum("rirj->rij", cov.reshape(count, size, count, size))
        return states.join(frame, theta.reshape(count, size), blocks)

    @property
    def _parameters(self) -> Model:
        return self._model

    @property
    def _estimates(self) -> Estimates:
        names = tuple(f"{cause}:{name}" for cause in self.causes for name in self.names)
        return Estimates(names, self.params.ravel(), self.se.ravel(), self.cov)

    def conf_int(self, confidence: float = 0.95, side: str = "both") -> Floats:
        """Return Wald bounds of shape (causes, P, 2). Those of alpha0 are made on the log scale."""
        bounds = Bounds(confidence, side)
        return wald.wald_parameters(self._one, self.params, self.se, self._states(), bounds)

    def _answer(self, question: Question, bounds: Bounds, cause: int | str | None) -> Estimate:
        """Answer a question for one cause, or for all together."""
        if cause is None:
            return wald.wald_estimate(self._all, self._state, question, bounds)
        if isinstance(cause, str):
            cause = self.causes.index(checks.option("cause", cause, self.causes))
        state = self._states()[checks.whole("cause", cause, 0, len(self.causes) - 1)]
        return wald.wald_estimate(self._one, state, question, bounds)

    def mean_life(
        self,
        stress: Stress = None,
        confidence: float = 0.95,
        side: str = "both",
        *,
        cause: int | str | None = None,
    ) -> Estimate:
        """Predict the mean time to failure by any cause, or by `cause` (a name or index) alone."""
        question = questions.life(self._one, engine.MEAN_LIFE, stress)
        return self._answer(question, Bounds(confidence, side), cause)

    def reliability(
        self,
        time: ArrayLike,
        stress: Stress = None,
        confidence: float = 0.95,
        side: str = "both",
        *,
        cause: int | str | None = None,
    ) -> Estimate:
        """Predict the chance of surviving every cause, or `cause` if it acted alone."""
        question = questions.reliability(self._one, time, stress)
        return self._answer(question, Bounds(confidence, side), cause)

    def to_frame(self, confidence: float = 0.95) -> Any:
        """Return a pandas table with a row for each parameter of each cause."""
        names, params, se, _ = self._estimates
        lower, upper = self.conf_int(confidence).reshape(-1, 2).T
        columns = {"estimate": params, "se": se, "lower": lower, "upper": upper}
        return data_frame(columns | {"pvalue": self._slope_pvalues()}, list(names))

    def _slope_pvalues(self) -> Floats:
        return pvalues_of_zero(self.params, self.se, ~self._one.positive).ravel()

    def _summary(self, confidence: float = 0.95) -> Summary:
        names, params, se, _ = self._estimates
        lower, upper = self.conf_int(confidence).reshape(-1, 2).T
        table = summary.estimates_table(
            map(summary.Row, names, params, se, lower, upper), confidence, self._slope_pvalues()
        )
        method = summary.method_name(self.beta, self._one.options)
        return Summary([f"Exponential competing risks, {method}", "", table])

    def summary(self, confidence: float = 0.95) -> str:
        """Return the fit as text."""
        return self._summary(confidence).text()

    def to_dict(self) -> dict[str, Any]:
        """Return the fit in plain types for strict JSON."""
        keys = "beta", "causes", "names", "params", "se", "cov", "objective", "iterations", "search"
        return {key: plain(getattr(self, key)) for key in keys}

    def _repr_html_(self) -> str:
        return self._summary().html()

    def __repr__(self) -> str:
        return f"<CompetingFit: beta={self.beta:g}, causes: {', '.join(self.causes)}>"


def _why_no_estimate(
    status: int, model: Model, failed: Counts, causes: tuple[str, ...], beta: float
) -> str | None:
    """Return the reason in the data, for all causes together or for one; or None."""
    outline = model.outline()
    overall = why_no_estimate(outline, failed.sum(axis=1), model.tested, 0.0)
    if overall:
        return str(overall)
    failed, tested = failed[outline.used], model.tested[outline.used]
    for cause, counts in zip(causes, failed.T, strict=True):
        if not counts.any():
            return f"no device failed by {cause}, so its rate has no lower limit: leave it out"
        separating = separating_labels(outline.columns, outline.labels, counts, tested)
        if separating:
            return f"failures by {cause} are separated by {' and '.join(separating)}"
    if status == Status.NO_ESTIMATE:
        return f"at beta = {beta:g} the fit keeps improving as some cause's slope grows"
    return None


def _pick_causes(columns: dict[str, Any], causes: list[str]) -> list[Any]:
    """Return the columns of these causes. Names that are all new rename the columns in order."""
    if set(causes) == set(columns):
        return [columns[name] for name in causes]
    if set(causes) & set(columns):
        raise ValueError(
            f"causes names {', '.join(causes)}, but the columns of failed are {', '.join(columns)}"
        )
    return list(columns.values())


def _table_and_causes(
    design: Design, failed: Any, causes: Sequence[str] | None
) -> tuple[Counts, tuple[str, ...]]:
    """Return a user's counts with a column for each cause, and the names of the causes."""
    failed = pairing.aligned({"failed": failed})["failed"]
    failed = pairing.for_cells(design, "failed", failed)
    columns = pairing.named_columns(failed)
    if columns:
        causes = list(columns) if causes is None else list(map(str, causes))
        failed = checks.numeric("failed", _pick_causes(columns, causes), ("cause", "cell")).T
    table = checks.counts("failed", failed, ("cell", "cause"))
    if table.ndim != 2 or len(table) != len(design):
        raise ValueError(
            f"failed must have shape ({len(design)}, causes), a row for each cell, "
            f"but it has shape {table.shape}"
        )
    if causes is None:
        causes = [f"cause{r + 1}" for r in range(table.shape[1])]
    return table, tuple(map(str, causes))


def fit_competing(
    design: Design | Data,
    failed: ArrayLike | Mapping[str, ArrayLike],
    beta: float = 0.0,
    *,
    causes: Sequence[str] | None = None,
    weights: str = "size",
    relation: Relation = "linear",
    search: str = "global",
) -> CompetingFit:
    """Fit an exponential rate to each of several causes, when a failure's cause is known.

    For other lifetimes, write the model for `oneshot_fast.custom`.

    Parameters
    ----------
    design : Design
    failed : array_like or mapping
        Shape (cells, causes), or a mapping of cause to column.
    beta, weights, relation, search
        As for `fit`.
    causes : sequence of str, optional
        Names for the columns. Columns that have names already are picked by them, in this order.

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
    options: dict[str, Any] = {"weights": weights, "relation": relation, "search": search}
    model, beta = bind(design, **options), checks.beta_value(beta)
    table, names = _table_and_causes(design_of(design), failed, causes)
    count = table.shape[1]
    check_cause_count(model, count, "failed")
    design = as_plan(design, "a fit of competing risks").with_failed(table.sum(axis=1)).design
    model = bind(design, **options)
    if not len(set(names)) == len(names) == count:
        raise ValueError(f"causes needs {count} different names, one for each column of failed")
    if (table.sum(axis=1) > model.tested).any():
        raise ValueError("competing risks allow no failure at time 0, or at dose 0")
    every, betas = bind(design, count, **options), np.array([beta])
    solved = solving.solve_tables(every, table[None], betas, cov=True, states=True, objective=True)
    status = int(solved.status[0, 0])
    if status == Status.OK:
        return CompetingFit(model, every, names, beta, solved)
    reason = _why_no_estimate(status, model, table, names, beta)
    if reason is None:
        raise ConvergenceError("the solver could not confirm a minimum for these competing risks")
    raise NoEstimateError(f"no estimate: {reason}")

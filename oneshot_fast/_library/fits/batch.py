"""`fit_batch`, for many tables of one design, and the BatchFit that it returns.

`fit_batch` binds the design to the options (model/model.py), and shares the tables among threads
that call the core (model/solving.py).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._library.data.data import Data, Design
from oneshot_fast._library.fits.fit import Fit
from oneshot_fast._library.fits.predictions import Predictions
from oneshot_fast._library.fits.sources import Source, solve_at_own_betas, tables_of
from oneshot_fast._library.fits.sources import Tables as Tables  # old pickles look for it here
from oneshot_fast._library.inference import hypotheses, questions, wald
from oneshot_fast._library.inference.estimates import Bounds, Estimate
from oneshot_fast._library.inference.hypotheses import (
    Estimates,
    HypothesisTest,
    Parameters,
    WaldTests,
)
from oneshot_fast._library.inference.questions import Question
from oneshot_fast._library.model import solving
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.solution import Solution
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.model.tables import AnyTables, devices_of
from oneshot_fast._library.support import checks, progress, workers
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.extras import flat_frame
from oneshot_fast._library.support.selection import Selection, Several, select
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import Stored


class Unbound(NamedTuple):
    """All that a hypothesis can know of the model of a batch that was stored in format 1."""

    names: tuple[str, ...]
    held: Mapping[int, float] = MappingProxyType({})
    duds_index: None = None


@dataclass(frozen=True, eq=False, repr=False)
class BatchFit(Predictions, WaldTests, Stored):
    """Estimates for R tables. A sequence of betas adds a leading axis to every array.

    The predictions, the tests and `conf_int` answer for every table at once, on a leading axis,
    with NaN where there is no estimate. ``batch[i]`` is one table's `Fit`, or ``batch[b, i]``
    with a sequence of betas. A slice, a mask or an array of indices gives a BatchFit.

    Attributes
    ----------
    params : ndarray, (R, P)
        NaN for a table without an estimate.
    se, cov : ndarray, (R, P) and (R, P, P)
        None with ``cov=False``.
    status : ndarray, (R,)
        Values of `Status`.
    objective, iterations : ndarray, (R,)
    names : tuple of str
    beta : float or ndarray
        From `choose_beta` it has an entry for each table, and adds no axis.
    search : str
    groups : ndarray or None
        Each row's label, from `fit_groups`.
    """

    params: Floats
    se: Floats | None
    cov: Floats | None
    status: NDArray[np.int32]
    iterations: NDArray[np.int32]
    names: tuple[str, ...]
    beta: float | Floats
    search: str = "global"
    groups: NDArray[Any] | None = None
    _source: Source | None = None
    # Each beta of a sequence starts from the one before. So a batch that was cut from one keeps the
    # whole sequence, and the places of its own betas in that.
    _cut_from: tuple[Floats, Any] | None = None

    _added = MappingProxyType(
        {"search": "global", "groups": None, "_source": None, "_cut_from": None}
    )

    @property
    def ok(self) -> Flags:
        """Which tables have an estimate."""
        return np.asarray(self.status == Status.OK.value)

    @property
    def _tables(self) -> Source:
        if self._source is None:
            raise ValueError(
                "this BatchFit was stored in format 1, which holds neither its design nor its "
                "tables: fit them again to predict, or for a test that refits"
            )
        return self._source

    @property
    def _model(self) -> Model:
        return self._tables.model

    @property
    def _parameters(self) -> Parameters:
        return Unbound(self.names) if self._source is None else self._source.model

    @property
    def _estimates(self) -> Estimates:
        if self.se is None or self.cov is None:
            raise ValueError(
                "z_test and wald_test need the covariance: call fit_batch with cov=True"
            )
        return Estimates(self.names, self.params, self.se, self.cov)

    @property
    def _has_own_betas(self) -> bool:
        """Whether each table has a beta of its own."""
        return np.ndim(self.beta) == self.status.ndim

    def _by_beta(self) -> Iterator[tuple[tuple[int, ...], float, Flags]]:
        """Yield each beta's index, its value, and which tables have an estimate at it."""
        if self._has_own_betas:
            for beta in np.unique(np.asarray(self.beta)[self.ok]).tolist():
                yield (), beta, self.ok & (self.beta == beta)
            return
        for index, beta in np.ndenumerate(self.beta):
            yield index, float(beta), self.ok[index]

    def _check_unchanged(self, found: Floats, kept: Floats, se: Floats) -> None:
        """Refuse a new solution that differs from the one kept: the tables must have changed."""
        with np.errstate(invalid="ignore"):
            differs = np.abs(found - kept) > 1e-5 * np.fmax(se, 1e-4 * np.abs(kept))
        if (differs | (np.isnan(found) != np.isnan(kept))).any():
            raise ValueError(
                "failed, or this batch's params, changed after the fit: a large batch keeps its "
                "tables by reference, so pass a copy of an array that you reuse"
            )

    def _sequence(self) -> tuple[Floats, Any]:
        """Return the betas that were solved together, and the places of this batch's among them."""
        betas = np.atleast_1d(self.beta)
        return self._cut_from or (betas, np.arange(len(betas)).reshape(np.shape(self.beta)))

    def _solve_again(self) -> Solved:
        """Solve the tables as they were first solved, for their covariances and states."""
        if self._has_own_betas:
            solved = solve_at_own_betas(self._tables, np.asarray(self.beta), states=True).part(0)
        else:
            betas, places = self._sequence()
            solved = self._tables.solve(betas, cov=True, states=True)
            is_whole = np.array_equal(places, range(len(betas)))  # speed: it need not be copied
            solved = solved if is_whole else solved.part(np.asarray(places).tolist())
        self._check_unchanged(solved.params, self.params, solved.se)
        solved.states[solved.status != Status.OK.value] = np.nan
        return solved

    @cached_property
    def _se_and_states(self) -> tuple[Floats, Floats]:
        solved = self._solve_again()
        return solved.se, solved.states

    def _fill_one_by_one(self, results: Floats, answer: Callable[[Fit], Any]) -> Floats:
        """Fill in the answer of each table that has an estimate, for what a batch cannot do."""
        with progress.doing("finding bounds", int(self.ok.sum())) as advance:
            for index in map(tuple, np.argwhere(self.ok)):
                results[index] = answer(self[index])
                advance(1)
        return results

    def _answer(self, question: Question, bounds: Bounds) -> Estimate:
        """Answer a question for every table."""
        questions.check_size(self.status.size * question.amounts.size)
        if bounds.method_for(self._model) == "wald":
            _, states = self._se_and_states
            return wald.wald_estimate(self._model, states, question, bounds)
        answers = np.full((*self.status.shape, len(Estimate._fields), *question.shape), np.nan)
        self._fill_one_by_one(answers, lambda fit: fit._answer(question, bounds))
        return Estimate(*np.moveaxis(answers, self.status.ndim, 0))

    def conf_int(
        self,
        confidence: float = 0.95,
        side: str = "both",
        *,
        method: str | None = None,
        seed: int = 0,
    ) -> Floats:
        """Return each table's bounds as `Fit.conf_int` does, of shape (R, P, 2)."""
        bounds = Bounds(confidence, side, method, seed)
        if bounds.method_for(self._model) != "wald":
            return self._fill_one_by_one(
                np.full((*self.params.shape, 2), np.nan),
                lambda fit: fit.conf_int(confidence, side, method=method, seed=seed),
            )
        ends = wald.wald_parameters(self._model, self.params, *self._se_and_states, bounds)
        # A bound on the share of duds depends on the table's numbers of devices.
        has_own_sizes = self.groups is not None or self._model.previous is not None
        if has_own_sizes and self._model.dud_trials:
            self._fill_one_by_one(ends, lambda fit: fit.conf_int(confidence, side, method="wald"))
        return ends

    def _for_each_estimate(self, find: Callable[[AnyTables, float, Floats], Floats]) -> Floats:
        """Return find(tables, beta, their states) where there is an estimate, and NaN elsewhere."""
        source, states = self._tables, self._solve_again().states
        cost, threads = self._model.cost_of_cell, workers.thread_count(source.threads)

        def find_in(index: tuple[int, ...], beta: float, rows: Counts) -> Floats:
            return find(source.tables(rows), beta, states[index][rows])

        results = np.full(self.status.shape, np.nan)
        for index, beta, wanted in self._by_beta():
            work = partial(find_in, index, beta)
            found = solving.for_rows(work, wanted, source.cells, cost, threads)
            np.copyto(results[index], found, where=wanted)
        return results

    @cached_property
    def objective(self) -> Floats:
        """The divergence D at each estimate, or the mixture's objective."""
        from oneshot_fast._library.inference import restricted

        def own_objective(tables: AnyTables, beta: float, states: Floats) -> Floats:
            model = self._model
            found = restricted.sandwiches(model, tables, beta, states, objective=True).objective
            return found * (model.devices / devices_of(model, tables))

        return self._for_each_estimate(own_objective)

    def _refitting_test(self, M: ArrayLike, d: ArrayLike, method: str) -> HypothesisTest:
        from oneshot_fast._library.inference import refitting

        matrix, targets = hypotheses.contrasts(M, d, self.names)
        hypothesis = refitting.Hypothesis(self._model, matrix, targets, method)
        statistics = self._for_each_estimate(hypothesis.statistics)
        return hypothesis.test(statistics, float(np.nanmax(self.beta, initial=0)))

    def lr_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d in every table by refitting under it, as `Fit.lr_test` does."""
        return self._refitting_test(M, d, "lr")

    def score_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d in every table by Rao's test, as `Fit.score_test` does."""
        return self._refitting_test(M, d, "score")

    def _select(self, chosen: Selection) -> "BatchFit":
        """Return the batch of these betas and tables."""
        rows = chosen.tables
        assert not isinstance(rows, int)
        beta = np.asarray(self.beta)[rows if self._has_own_betas else chosen.betas]
        cut_from = self._cut_from
        if chosen.betas:
            betas, places = self._sequence()
            cut_from = betas, places[chosen.betas]
        return replace(
            self,
            _cut_from=cut_from,
            **chosen.arrays_of(self),
            beta=beta if beta.ndim else float(beta),
            groups=None if self.groups is None else self.groups[rows],
            _source=None if self._source is None else self._source.select(rows),
        )

    @overload
    def __getitem__(self, index: int | tuple[int, int]) -> Fit: ...
    @overload
    def __getitem__(self, index: Several) -> "BatchFit": ...
    def __getitem__(self, index: Any) -> "Fit | BatchFit":
        """Return a BatchFit of several tables, or one's Fit, which raises as `fit` would."""
        chosen = select(index, self.status.shape)
        if not chosen.is_one_fit:
            return self._select(chosen)
        assert isinstance(chosen.tables, int)
        kept = chosen.of(self.params)
        beta = np.asarray(self.beta)[chosen.tables if self._has_own_betas else chosen.betas]
        model, data = self._tables.table(chosen.tables)
        if (chosen.betas or self._cut_from) and chosen.of(self.ok):
            # Alone, this beta could end at another minimum than it did in its sequence.
            again = self._select(chosen._replace(tables=np.array([chosen.tables])))._solve_again()
            _, iterations, params, se, cov, state, *_ = again.part(0)
            solved = Solution(model, data, float(beta), int(iterations), params, se, cov, state)
        else:
            solved = solving.solve(model, data, float(beta))
        if model.names != self.names:
            raise ValueError(
                "this group lacks a level of a factor, so it cannot identify the model"
            )
        self._check_unchanged(solved.params, kept, solved.se)
        return Fit(solved._replace(params=kept.copy()))

    def __len__(self) -> int:
        return int(self.status.shape[-1])

    def __bool__(self) -> bool:
        return True

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each table, or for each beta and table."""
        return batch_frame(self.names, self.params, self.se, self.status, self.beta, self.groups)

    def __repr__(self) -> str:
        return f"<BatchFit: {self.ok.sum()} of {self.status.size} fits have an estimate>"


def batch_frame(
    names: tuple[str, ...], params: Floats, se: Floats | None, status: NDArray[np.int32],
    beta: float | Floats, groups: NDArray[Any] | None = None,
) -> Any:  # fmt: skip
    """Return the pandas table of a batch's arrays."""
    columns = {name: params[..., j] for j, name in enumerate(names)}
    if se is not None:
        columns |= {f"{name}_se": se[..., j] for j, name in enumerate(names)}
    frame = flat_frame(columns)
    frame.insert(frame.shape[1], "status", status.ravel(), allow_duplicates=True)
    if np.ndim(beta) == status.ndim:  # each table has its own
        frame.insert(frame.shape[1], "beta", beta, allow_duplicates=True)
    rows = np.arange(status.shape[-1]) if groups is None else groups
    name = "table" if groups is None else "group"
    if status.ndim == 1:
        return frame.set_axis(rows).rename_axis(name)
    return frame.set_axis(frame.index.from_product([beta, rows], names=["beta", name]))


def batch_of(
    source: Source, solved: Solved, beta: float | Floats, groups: NDArray[Any] | None = None
) -> BatchFit:
    """Return the batch that holds these results."""
    return BatchFit(
        params=solved.params,
        se=solved.se,
        cov=solved.cov,
        status=solved.status,
        iterations=solved.iterations,
        names=source.model.names,
        beta=beta,
        search=source.model.options.search,
        groups=groups,
        _source=source,
    )


def make_batch(
    source: Source, beta: ArrayLike, cov: bool, groups: NDArray[Any] | None = None
) -> BatchFit:
    """Fit a source's tables at one beta or several."""
    betas = checks.beta_values(beta)
    source.model.check_betas(betas.max())
    solved = source.solve(betas.ravel(), bool(cov), states=False)
    if betas.ndim == 0:  # one beta has no axis
        return batch_of(source, solved.part(0), float(betas), groups)
    return batch_of(source, solved, betas, groups)


def fit_batch(
    design: Design | Data,
    failed: ArrayLike,
    beta: ArrayLike = 0.0,
    *,
    cov: bool = True,
    threads: int | None = None,
    **model: Any,
) -> BatchFit:
    """Fit many tables of one design, in vector lanes and across threads.

    Each table gets, bit for bit, what `fit` gives it. One without an estimate gets NaN and
    its status; only invalid input raises.

    Parameters
    ----------
    design : Design
        In a followed plan, each table has the numbers at risk that its counts leave.
    failed : array_like, (R, cells)
        C-ordered int64 is read in place; anything else is converted piece by piece. The batch
        keeps an array of over 131,072 counts by reference, and needs it unchanged to predict.
    beta : float or sequence of float
        Later betas of a sequence start from the earlier ones, so they match separate fits
        within 1e-7 standard errors, not bit for bit.
    cov : bool
        Whether to compute `se` and `cov`.
    threads : int, optional
        By default, one for each processor available.
    **model
        As for `fit`.

    Examples
    --------
    >>> design = osf.Design(time=[10, 20], tested=10)
    >>> batch = osf.fit_batch(design, [[2, 5], [0, 0]], beta=0.5)
    >>> batch.params.round(4), batch.ok
    (array([[0.0303],
           [   nan]]), array([ True, False]))
    >>> batch.reliability(5).value.round(3)
    array([0.859,   nan])
    """
    return make_batch(tables_of(design, failed, threads, model), beta, cov)

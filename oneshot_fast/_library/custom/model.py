"""`Model`: a user's function of the parameters, traced and checked, and all that it can do."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.programs import MAX_PARAMETERS
from oneshot_fast._library.custom import arguments, drawing, tracing
from oneshot_fast._library.custom.arguments import Fixed, Outliers, Values
from oneshot_fast._library.custom.batch import BatchFit
from oneshot_fast._library.custom.fit import Fit, fit_table
from oneshot_fast._library.custom.formula import Substitution
from oneshot_fast._library.custom.job import CustomJob
from oneshot_fast._library.custom.solver import Solver, axes_of
from oneshot_fast._library.custom.tracing import Function, describe_point
from oneshot_fast._library.fits.sources import COPIED_COUNTS
from oneshot_fast._library.model import draws
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.studies.job import read_test
from oneshot_fast._library.studies.study import Study, run_study
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.stored import Stored

MAX_OUTCOMES = 20_000  # in all groups together


def _check_shape(chances: Floats) -> None:
    if chances.ndim not in (1, 2) or chances.shape[-1] < 2 or not chances.size:
        raise ValueError(
            "the function must return chances of shape (outcomes,) or (groups, outcomes), with at "
            f"least two outcomes, but they have shape {chances.shape}"
        )
    if chances.size > MAX_OUTCOMES:
        raise ValueError(
            f"the function returns {chances.size:,} chances, over the limit of {MAX_OUTCOMES:,}: "
            "merge groups that have the same conditions"
        )


def _check_near_start(function: Function, solver: Solver) -> None:
    """Check the record and the sums beside the start too, where a special value hides nothing."""
    turns = np.arange(1, len(solver.names) + 1)
    for move in (0.01 * np.cos(turns), -0.01 * np.sin(turns)):
        params = solver.params_at(solver.point_of(solver.start) + move)
        try:
            chances = tracing.call(function, params)
        except (ValueError, ArithmeticError):  # the start is at the edge of what it accepts
            continue
        tracing.check_record(solver.formula, solver.names, params, chances)
        if (chances >= 0).all():
            drawing.check_chances(chances, f"at {describe_point(solver.names, params)}")


class Model(Stored):
    """A model of outcomes, from a NumPy function that gives their chances.

    The function is traced now, and never called again, so later changes to its constants have no
    effect. A model pickles without it. docs/custom.md says what can be traced.

    Parameters
    ----------
    chances : callable
        It takes one scalar argument for each parameter, and its arguments' names are the
        parameters'. It returns an array of shape (outcomes,) or (groups, outcomes), in which each
        group's chances sum to 1.
    start : array_like or mapping
        Where each fit begins. The search is local, so this should be a plausible value.
    positive : str or sequence of str
        The parameters that must stay above 0.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.array([10, 20, 30])
    >>> def weibull(scale, shape):
    ...     survival = np.exp(-((time / scale) ** shape))
    ...     return np.column_stack([1 - survival, survival])
    >>> model = osf.custom.Model(weibull, start=[20, 1], positive=["scale", "shape"])
    >>> model.fit([[3, 17], [9, 11], [16, 4]], beta=0.5)
    <custom.Fit: beta=0.5, scale=24.5426, shape=2.17227>
    """

    _stored = ("_solver",)

    def __init__(self, chances: Function, start: Values, *, positive: Iterable[str] = ()) -> None:
        names = tracing.parameter_names(chances, start)
        if len(names) > MAX_PARAMETERS:
            raise ValueError(
                f"the function has {len(names)} parameters, over the limit of {MAX_PARAMETERS}"
            )
        listed = [positive] if isinstance(positive, str) else list(positive)
        for name in listed:
            checks.option("each name in positive", name, names)
        is_positive = tuple(name in listed for name in names)
        first = arguments.checked_point("start", start, names, is_positive)

        own = tracing.call(chances, first)
        _check_shape(own)
        drawing.check_chances(own, "at the start")
        formula = tracing.record_function(chances, len(names))
        tracing.check_record(formula, names, first, own)
        self._solver = Solver(formula, names, Substitution(is_positive), (), first)
        _check_near_start(chances, self._solver)

    @property
    def names(self) -> tuple[str, ...]:
        return self._solver.names

    @property
    def start(self) -> Floats:
        return self._solver.start.copy()

    @property
    def positive(self) -> tuple[str, ...]:
        return tuple(self.names[index] for index in np.flatnonzero(self._solver.positive))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the chances, and so of one table's counts."""
        return self._solver.formula.shape

    def fit(
        self,
        counts: ArrayLike,
        beta: float = 0.0,
        *,
        start: Values | None = None,
        starts: int = 1,
        fixed: Fixed = None,
    ) -> Fit:
        """Estimate by minimum density power divergence, with a local search.

        Parameters
        ----------
        counts : array_like
            The devices that had each outcome, in the shape of the chances.
        beta : float
            0 is maximum likelihood. Larger values, usually up to 1, resist bad counts more.
        start : array_like or mapping, optional
            In place of the model's.
        starts : int
            Above 1, so many points around `start` are tried, itself first, and the lowest end is
            kept.
        fixed : mapping, optional
            Parameters held at known values, by name.

        Raises
        ------
        NoEstimateError
            If the search runs to infinity or to a boundary, or the data cannot tell the parameters
            apart. The message says which.
        ConvergenceError
            If a minimum could not be confirmed.

        Examples
        --------
        Of two devices that each fail with chance p, both, one or neither may fail.

        >>> pairs = osf.custom.Model(lambda p: [p**2, 2 * p * (1 - p), (1 - p) ** 2], 0.5)
        >>> pairs.fit([4, 32, 64])
        <custom.Fit: beta=0, p=0.2>
        """
        solver = arguments.solver_for(self._solver, start, starts, fixed)
        table = checks.counts("counts", counts, axes_of(self.shape))
        if table.shape != self.shape:
            raise ValueError(
                f"counts must have the shape of the chances, {self.shape}, with a count for every "
                f"outcome, but it has shape {table.shape}"
            )
        return fit_table(solver, table, checks.beta_value(beta))

    def fit_batch(
        self,
        counts: ArrayLike,
        beta: ArrayLike = 0.0,
        *,
        cov: bool = True,
        threads: int | None = None,
        start: Values | None = None,
        starts: int = 1,
        fixed: Fixed = None,
    ) -> BatchFit:
        """Fit many tables, in vector lanes and across threads.

        Each table gets, bit for bit, what `fit` gives it. One without an estimate gets NaN and its
        status; only invalid input raises.

        Parameters
        ----------
        counts : array_like
            With one more axis in front than the chances. Each table may have its own numbers of
            devices. The batch keeps an array of over 131,072 counts by reference, and needs it
            unchanged for its objective and its tests.
        beta : float or sequence of float
        cov : bool
            Whether to compute `se` and `cov`.
        threads : int, optional
            By default, one for each processor available.
        start, starts, fixed
            As for `fit`.

        Examples
        --------
        >>> pairs = osf.custom.Model(lambda p: [p**2, 2 * p * (1 - p), (1 - p) ** 2], 0.5)
        >>> pairs.fit_batch([[4, 32, 64], [0, 0, 100]]).params.round(3)
        array([[0.2],
               [nan]])
        """
        solver = arguments.solver_for(self._solver, start, starts, fixed)
        betas, thread_count = checks.beta_values(beta), workers.thread_count(threads)
        tables = checks.numeric("counts", counts, ("table", *axes_of(self.shape)))
        if tables.shape[1:] != self.shape:
            raise ValueError(
                f"counts must have shape (tables, {', '.join(map(str, self.shape))}), "
                f"but it has shape {tables.shape}"
            )
        size = len(self.names)
        numbers = 1 + size * (size + 2 if cov else 1)
        checks.result_size("the results", betas.size * len(tables) * numbers, "fit fewer a call")
        if tables.size <= COPIED_COUNTS:
            tables = tables.copy()
        each = [solver.solve(tables, x, thread_count, cov=bool(cov)) for x in betas.flat]
        solved = each[0]
        if betas.ndim:
            solved = Solved._make(
                None if x[0] is None else np.stack(x) for x in zip(*each, strict=True)
            )
        return BatchFit(
            solved.params, solved.se, solved.cov, solved.status, solved.iterations,
            betas if betas.ndim else float(betas), tables, solver, threads,
        )  # fmt: skip

    def simulate(
        self,
        params: Values,
        tested: ArrayLike,
        replicates: int,
        *,
        seed: int,
        outliers: Outliers = None,
        chances: ArrayLike | None = None,
    ) -> Counts:
        """Draw counts, with one more axis in front than the chances. `study` fits the same tables.

        Parameters
        ----------
        params : array_like or mapping
            With a row for each replicate, each table is drawn from its own.
        tested : int or array_like
            Each group's number of devices.
        replicates : int
            A longer run with the same seed begins with the tables of a shorter one.
        seed : int
        outliers : mapping, optional
            From a group's index to the params that it is drawn from instead.
        chances : array_like, optional
            The chances to draw from in place of the model's, for any other contamination.

        Examples
        --------
        >>> pairs = osf.custom.Model(lambda p: [p**2, 2 * p * (1 - p), (1 - p) ** 2], 0.5)
        >>> pairs.simulate([0.2], 100, 100_000, seed=1).mean(axis=0).round()
        array([ 4., 32., 64.])
        """
        values = arguments.checked_values("params", params, self.names, self._solver.positive)
        sizes, seed = arguments.group_sizes(self._solver, tested), draws.seed_value(seed)
        replicates = checks.whole("replicates", replicates, 0, 2**62)
        size = replicates * len(self._solver.formula.values)
        checks.result_size("the tables", size, "lower replicates, or use study()")
        if values.ndim == 1:
            drawn = arguments.true_chances(self._solver, values, outliers, chances)
            sampler = drawing.sampler_for(drawn, sizes)
            return draws.draw(sampler, seed, 0, replicates).reshape(replicates, *self.shape)
        if values.shape[:-1] != (replicates,) or chances is not None:
            raise ValueError(
                f"params has shape {values.shape}. To draw each table from its own, give a row for "
                f"each of the {replicates} replicates, and no `chances`"
            )
        tables = arguments.draw_each(self._solver, values, sizes, outliers, seed)
        return tables.reshape(replicates, *self.shape)

    def study(
        self,
        params: Values,
        tested: ArrayLike,
        *,
        betas: ArrayLike,
        replicates: int,
        seed: int,
        outliers: Outliers = None,
        chances: ArrayLike | None = None,
        test: tuple[Any, ArrayLike] | None = None,
        test_method: str | None = None,
        level: float = 0.05,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        start: Values | None = None,
        starts: int = 1,
        fixed: Fixed = None,
    ) -> Study:
        """Draw tables, fit each at every beta, and add up how the estimators and tests did.

        Memory does not grow with `replicates`, and a seed gives the same bits on any number of
        threads or workers.

        Parameters
        ----------
        params, tested, replicates, seed, outliers, chances
            As for `simulate`. Errors are measured from `params`.
        betas, test, test_method, level, threads, executor, progress
            As for `oneshot_fast.study`.
        start, starts, fixed
            As for `fit`. Each fit begins at the model's start, and not at the truth.

        Examples
        --------
        >>> pairs = osf.custom.Model(lambda p: [p**2, 2 * p * (1 - p), (1 - p) ** 2], 0.5)
        >>> pairs.study([0.2], 100, betas=0, replicates=100_000, seed=1).rmse.round(3)
        array([[0.028]])
        """
        solver = arguments.solver_for(self._solver, start, starts, fixed)
        truth = arguments.point_for(solver, "params", params)
        drawn = arguments.true_chances(solver, truth, outliers, chances)
        sizes = arguments.group_sizes(solver, tested)
        asked = read_test(test, test_method, self.names)
        job = CustomJob.of(truth, betas, seed, asked, level, solver, drawn, sizes)
        return run_study(job, self.names, replicates, threads, executor, progress)

    def __repr__(self) -> str:
        return f"<custom.Model: parameters {', '.join(self.names)}; chances of shape {self.shape}>"

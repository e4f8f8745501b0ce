"""Simulation studies."""

from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, fields
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._library.data.data import Data, Design
from oneshot_fast._library.model.model import bind
from oneshot_fast._library.studies.design_job import DesignJob
from oneshot_fast._library.studies.job import STATUS_ROW, TEST_ROW, Job, read_test
from oneshot_fast._library.studies.simulate import Outliers, bind_for_drawing, truth_of
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.display import Summarised, Summary, Table, plain
from oneshot_fast._library.support.extras import data_frame
from oneshot_fast._library.support.progress import doing
from oneshot_fast._library.support.stored import Stored
from oneshot_fast._library.support.tasks import in_order

MAX_REPLICATES = 10**13
EXECUTOR_WINDOW = 256  # tasks that a user's executor is given at a time


@dataclass(frozen=True, eq=False, repr=False)
class Study(Summarised, Stored):
    """Results for B betas and P parameters. Made by `study`.

    Every figure is over the tables that had an estimate at that beta, and has its Monte Carlo
    standard error in the attribute ending in ``_se``.

    Attributes
    ----------
    bias, rmse, coverage : ndarray, (B, P)
        Coverage is that of `Fit.conf_int` at confidence 1 - level.
    euclidean_rmse : ndarray, (B,)
        The root of the summed mean squared errors.
    rejection_rate : ndarray, (B,)
        NaN without a test.
    excluded : ndarray, (B,)
        Tables without an estimate, of which `not_converged` were the solver's failures.
    untested : ndarray, (B,)
        Tables with an estimate but no statistic, left out of `rejection_rate` only.
    search : str
    """

    betas: Floats
    names: tuple[str, ...]
    params: Floats
    replicates: int
    seed: int
    level: float
    bias: Floats
    bias_se: Floats
    rmse: Floats
    rmse_se: Floats
    coverage: Floats
    coverage_se: Floats
    euclidean_rmse: Floats
    euclidean_rmse_se: Floats
    rejection_rate: Floats
    rejection_rate_se: Floats
    excluded: Counts
    not_converged: Counts
    untested: Counts
    search: str = "global"

    _added = MappingProxyType({"search": "global"})

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each beta and parameter."""
        index = [np.repeat(self.betas, len(self.names)), list(self.names) * len(self.betas)]
        columns = {}
        for name in (field.name for field in fields(self) if field.name not in SETTINGS):
            figure = getattr(self, name)
            is_for_each_beta = figure.ndim == 1
            columns[name] = (
                np.repeat(figure, len(self.names)) if is_for_each_beta else figure.ravel()
            )
        return data_frame(columns, index).rename_axis(["beta", "parameter"])

    def to_dict(self) -> dict[str, Any]:
        """Return the results in plain types for strict JSON."""
        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}

    def _with_error(self, name: str, *index: int) -> str:
        """Return one figure as text, with its Monte Carlo error in brackets."""
        return f"{getattr(self, name)[index]:.4g} ({getattr(self, name + '_se')[index]:.1g})"

    def _summary(self) -> Summary:
        """Return a table for each beta and parameter, and one for each beta."""
        rows = [
            [
                beta,
                name,
                *(self._with_error(figure, b, j) for figure in ("bias", "rmse", "coverage")),
            ]
            for b, beta in enumerate(self.betas)
            for j, name in enumerate(self.names)
        ]
        overall: dict[str, Any] = {"beta": self.betas, "no estimate": self.excluded}
        if np.isfinite(self.rejection_rate).any():
            rates = [self._with_error("rejection_rate", b) for b in range(len(self.betas))]
            overall["rejection rate"] = rates
        parts: list[str | Table] = [
            f"{self.replicates:,} tables, seed {self.seed}; Monte Carlo errors in brackets",
            "",
            Table(["beta", "parameter", "bias", "RMSE", f"{1 - self.level:.3g} coverage"], rows),
            "",
            Table.from_columns(overall),
        ]
        if self.untested.any():
            parts.append(f"Tables without a statistic: {self.untested}")
        return Summary(parts)

    def summary(self) -> str:
        """Return the results as text."""
        return self._summary().text()


def _rate(hits: Floats, tables: Floats) -> tuple[Floats, Floats]:
    """Return the share of tables that were hits, and its standard error."""
    rate = hits / tables
    return rate, np.sqrt(rate * (1 - rate) / tables)


def _root_mean(squares: Floats, fourths: Floats, tables: Floats) -> tuple[Floats, Floats]:
    """Return a root mean square and its standard error, from sums of second and fourth powers."""
    mean = squares / tables
    se = np.sqrt(np.maximum(fourths / tables - mean**2, 0) / (tables - 1))
    return np.sqrt(mean), se / (2 * np.sqrt(mean))


SETTINGS = ("betas", "names", "params", "replicates", "seed", "level", "search")  # of a Study


def _summarise(job: Job, names: tuple[str, ...], replicates: int, sums: Floats) -> Study:
    """Return a study's figures, from the sums of the powers of its errors and of its counts."""
    first, second, fourth, covered = np.moveaxis(sums[:, :STATUS_ROW], -1, 0)
    fitted, no_estimate, not_converged, _ = sums[:, STATUS_ROW].T
    euclidean_fourth, rejected, untested, _ = sums[:, TEST_ROW].T
    tables, units = fitted[:, None], job.units
    if job.test is None:
        rejected = np.full_like(rejected, np.nan)
    with np.errstate(all="ignore"):  # with no table fitted, every figure is NaN
        bias = first / tables
        bias_se = np.sqrt(np.maximum(second / tables - bias**2, 0) / (tables - 1))
        rmse, rmse_se = _root_mean(second, fourth, tables)
        coverage, coverage_se = _rate(covered, tables)
        euclidean_second = (second * units * units).sum(axis=1)
        euclidean_rmse, euclidean_rmse_se = _root_mean(euclidean_second, euclidean_fourth, fitted)
        rejection_rate, rejection_rate_se = _rate(rejected, fitted - untested)
        return Study(
            job.betas, names, job.params, replicates, job.seed, job.level,
            bias * units, bias_se * units, rmse * units, rmse_se * units, coverage, coverage_se,
            euclidean_rmse, euclidean_rmse_se, rejection_rate, rejection_rate_se,
            excluded=(no_estimate + not_converged).astype(np.int64),
            not_converged=not_converged.astype(np.int64),
            untested=untested.astype(np.int64),
            search=job.search,
        )  # fmt: skip


def _add_up(
    job: Job, replicates: int, threads: int, executor: Executor | None, progress: bool | None
) -> Floats:
    """Run a job's tasks on threads or on an executor, and add their sums in order."""
    sums = job.tally.blank(len(job.betas))
    with ExitStack() as stack:
        if executor is None:
            cancel = engine.Cancel()
            pool = stack.enter_context(ThreadPoolExecutor(threads))
            stack.callback(cancel.set)
            tasks = job.tasks(replicates, threads)
            results = in_order(pool, partial(cancel.run, job.run), tasks, 4 * threads)
        else:
            tasks = job.tasks(replicates, EXECUTOR_WINDOW // 16)
            results = in_order(executor, job.run, tasks, EXECUTOR_WINDOW)
        advance = stack.enter_context(doing("simulating", replicates, show=progress))
        for blocks in stack.enter_context(closing(results)):
            for tables, block_sums in blocks:
                with np.errstate(over="ignore", invalid="ignore"):
                    sums += block_sums
                advance(tables)
    return sums


def run_study(
    job: Job, names: tuple[str, ...], replicates: int, threads: int | None,
    executor: Executor | None, progress: bool | None,
) -> Study:  # fmt: skip
    """Check a job and the rest of a user's arguments, and then run it."""
    replicates = checks.whole("replicates", replicates, 1, MAX_REPLICATES)
    threads = workers.thread_count(threads)
    job.check()
    sums = _add_up(job, replicates, threads, executor, progress)
    return _summarise(job, names, replicates, sums)


def study(
    design: Design | Data,
    params: ArrayLike,
    *,
    betas: ArrayLike,
    replicates: int,
    seed: int,
    outliers: Outliers = None,
    test: tuple[Any, ArrayLike] | None = None,
    test_method: str | None = None,
    level: float = 0.05,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **model: Any,
) -> Study:
    """Draw tables, fit each at every beta, and add up how the estimators and tests did.

    Memory does not grow with `replicates`, and a seed gives the same bits on any number of
    threads or workers.

    Parameters
    ----------
    design, params, replicates, seed, outliers, **model
        As for `simulate`. With competing risks the parameters are flattened, cause by cause.
    betas : array_like
    test : (M, d), optional
        The hypothesis M @ params = d. M is one row, as for `Fit.z_test`, or several.
    test_method : {"z", "wald", "lr", "score"}, optional
        By default the two-sided Z-test, or Wald's of several rows. With `contamination` it is the
        likelihood-ratio test.
    level : float
        Of the test; intervals have confidence 1 - level.
    threads : int, optional
        By default, one for each processor available.
    executor : concurrent.futures.Executor, optional
        Runs the work instead of threads, for example Dask's ``client.get_executor()``.
    progress : bool, optional
        By default a long run shows a bar on a terminal.

    Examples
    --------
    >>> design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=100)
    >>> result = osf.study(design, [0.004, 0.05], betas=[0, 1], replicates=100_000, seed=1,
    ...                    outliers={0: [0.001, 0.05]}, test=([0, 1], 0.05))
    >>> result.rejection_rate.round(1), result.excluded
    (array([0.2, 0.1]), array([0, 0]))
    """
    design, bound = bind_for_drawing(design, model)
    truth = truth_of(bound, params, outliers)
    names = bound.names
    if truth.params.ndim == 2:
        names = tuple(f"cause{r + 1}:{name}" for r in range(len(truth.params)) for name in names)
    asked = read_test(test, test_method, names, "lr" if bound.options.contamination else "z")
    fitted = bind(design, len(truth.params), **model) if truth.params.ndim == 2 else bound
    job = DesignJob.of(truth.params, betas, seed, asked, level, fitted, truth)
    bound.check_betas(job.betas.max())
    return run_study(job, names, replicates, threads, executor, progress)

"""Choosing beta from the data, for one table or for each of many."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.engine import solve_definite
from oneshot_fast._library.data.data import Data, Design, check_data
from oneshot_fast._library.fits.batch import BatchFit, batch_of
from oneshot_fast._library.fits.fit import Fit, fit
from oneshot_fast._library.fits.sources import solve_at_own_betas, tables_of
from oneshot_fast._library.inference import restricted
from oneshot_fast._library.model import solving, states
from oneshot_fast._library.model.model import Model, bind
from oneshot_fast._library.model.tables import AnyTables
from oneshot_fast._library.support import checks, workers
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.status import Status


def _squared_errors(
    model: Model, tables: AnyTables, grid: Floats, thetas: Floats, pilot: Floats, pilot_beta: float
) -> Floats:
    """Return the estimated mean squared error of each beta's theta, for tables with one pilot beta.

    `pilot` has their states at that beta. The error is NaN where there is no estimate.
    """
    free = [j for j in range(model.size) if j not in model.held]  # these fix the rest of theta
    block = np.ix_(range(len(tables)), free, free)
    pilot_cov = restricted.sandwiches(model, tables, pilot_beta, pilot).cov[block]
    metric = solve_definite(pilot_cov, np.broadcast_to(np.eye(len(free)), pilot_cov.shape))
    errors = np.empty((len(grid), len(tables)))
    for index, beta in enumerate(grid.tolist()):
        bias = (thetas[index] - states.split(model, pilot).theta)[:, free]
        spread = restricted.sandwiches(model, tables, beta, pilot).cov[block]
        errors[index] = np.einsum("tij,tij->t", metric, spread + bias[:, None, :] * bias[..., None])
    return errors


def _best_betas(model: Model, tables: AnyTables, grid: Floats) -> Floats:
    """Return each table's beta of least error: the smallest, if it has no estimate at any."""
    thetas = np.empty((len(grid), len(tables), model.size))
    pilots = np.empty((len(tables), model.formula.solution_length))
    pilot_places = np.full(len(tables), -1)
    for index, beta in enumerate(grid.tolist()):
        solved = restricted.estimate(model, tables, beta)
        ok = solved.status == Status.OK
        thetas[index] = np.where(ok[:, None], states.split(model, solved.states).theta, np.nan)
        np.copyto(pilots, solved.states, where=ok[:, None])
        pilot_places[ok] = index

    errors = np.full((len(grid), len(tables)), np.nan)
    for place in np.unique(pilot_places[pilot_places >= 0]):
        rows = np.flatnonzero(pilot_places == place)
        errors[:, rows] = _squared_errors(
            model, tables[rows], grid, thetas[:, rows], pilots[rows], float(grid[place])
        )
    # An estimate whose error is not known beats none, and a tie goes to the smaller beta.
    errors = np.where(np.isfinite(errors), errors.round(9), checks.LARGEST)
    errors[np.isnan(thetas[..., 0])] = np.inf
    return np.asarray(grid[np.argmin(errors, axis=0)])


@overload
def choose_beta(data: Data, *, betas: ArrayLike | None = None, **model: Any) -> Fit: ...
@overload
def choose_beta(
    data: Data | Design, failed: ArrayLike, *, betas: ArrayLike | None = None,
    threads: int | None = None, **model: Any,
) -> BatchFit: ...  # fmt: skip
def choose_beta(
    data: Data | Design,
    failed: ArrayLike | None = None,
    *,
    betas: ArrayLike | None = None,
    threads: int | None = None,
    **model: Any,
) -> Fit | BatchFit:
    """Return the fit whose estimated mean squared error is least (Warwick and Jones's rule).

    The error is the squared distance from a robust pilot fit plus the variance, both in units
    of the pilot's covariance, so no choice of units affects it. The pilot is the fit at the
    largest beta that has an estimate. Standard errors do not allow for the choice.

    Parameters
    ----------
    data : Data, or with `failed` a Design
    failed : array_like, (R, cells), optional
        Tables as for `fit_batch`. The result is then a `BatchFit`, whose `beta` has each table's
        choice. One with no estimate at any beta has the smallest.
    betas : array_like, optional
        The candidates; by default 0, 0.05, ..., 1.
    threads : int, optional
        For the tables of `failed`.
    **model
        As for `fit`.

    Examples
    --------
    >>> osf.choose_beta(osf.datasets.electro_explosive()).beta <= 0.1
    True
    >>> osf.choose_beta(osf.datasets.ed01("natural")).beta > 0.5
    True
    >>> design = osf.Design(time=[1, 2, 3, 4, 5], tested=50)
    >>> osf.choose_beta(design, [[5, 9, 13, 16, 20], [5, 9, 13, 16, 45]]).beta > 0.5
    array([False,  True])
    """
    grid = np.arange(21) / 20 if betas is None else np.unique(checks.beta_values(betas, "betas"))
    if failed is None:
        check_data(data)
        assert isinstance(data, Data)
        bound = bind(data, **model)
        bound.check_betas(grid[-1])
        solving.check_aged(bound, data.failed)
        return fit(data, float(_best_betas(bound, data.failed[None], grid)[0]), **model)

    source = tables_of(data, failed, threads, model)
    source.model.check_betas(grid[-1])
    _ = source.model.plan  # refuse a design that no table could be fitted on
    chosen = solving.for_rows(
        lambda rows: _best_betas(source.model, source.tables(rows), grid),
        np.ones(len(source.failed), dtype=bool),
        source.cells,
        source.model.cost_of_cell * len(grid),
        workers.thread_count(threads),
    )
    return batch_of(source, solve_at_own_betas(source, chosen, states=False).part(0), chosen)

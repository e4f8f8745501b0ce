"""Drawing tables from known parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core.sampling import ChainSampler, Sampler
from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.chains import in_order_of_age
from oneshot_fast._library.data.data import Data, Design
from oneshot_fast._library.model import attrition, draws, states
from oneshot_fast._library.model.model import Model, bind, check_cause_count
from oneshot_fast._library.model.options import OWN_MODEL
from oneshot_fast._library.support import checks, special, warning
from oneshot_fast._library.support.arrays import Counts, Floats

Outliers = Mapping[int, ArrayLike] | None


class Truth(NamedTuple):
    """The parameters, and each cell's chances under them or under its outlying ones."""

    params: Floats
    failure: Floats
    survival: Floats
    cause_shares: Floats | None  # (cells, causes), with competing risks


def _cause_params(model: Model, params: ArrayLike, name: str) -> Floats:
    """Return a user's parameters: one row, or a row for each competing cause."""
    values = checks.finite(name, pairing.in_order(name, params, model.names), ("entry",))
    if values.ndim < 2:
        return model.check_params(values, name)
    if model.lifetime.free_shape or model.options.duds or model.held or model.options.contamination:
        raise ValueError(
            f"{name} has a row for each cause, which needs dist='exponential' and none of duds, "
            "fixed and contamination. For a row for each replicate, give simulate per_table=True. "
            + OWN_MODEL
        )
    check_cause_count(model, len(values), name)
    return np.array([model.check_params(row, name) for row in values])


def truth_of(model: Model, params: ArrayLike, outliers: Outliers) -> Truth:
    """Return each cell's chances under the parameters, or under its own if it is an outlier."""
    values = _cause_params(model, params, "params")

    def eta_of(rows: Floats, cells: slice) -> Floats:
        each = np.array([states.from_params(model, row) for row in np.atleast_2d(rows)])
        return model.eta(each, cells=cells).T

    eta = eta_of(values, slice(None))  # a column for each cause
    if not isinstance(outliers, Mapping | None):
        raise ValueError("outliers must map a cell's index to that cell's params")
    for index, given in (outliers or {}).items():
        cell = checks.whole("each cell index in outliers", index, 0, len(eta) - 1)
        name = f"outliers[{cell}]"
        if values.ndim > 1:  # its causes go in the order of those in params
            given = pairing.aligned({"params": params, name: given})[name]
        rows = _cause_params(model, given, name)
        if rows.shape != values.shape:
            raise ValueError(f"{name} must have the shape of params, {values.shape}")
        eta[cell] = eta_of(rows, slice(cell, cell + 1))[0]
    if values.ndim == 1:
        terms = model.terms(eta[:, 0])
        return Truth(values, terms.failure, terms.survival, None)
    eta = np.maximum(eta, -1e100)  # a cell at time 0 still needs shares
    overall = model.terms(special.logsumexp(eta, axis=1))
    return Truth(values, overall.failure, overall.survival, special.softmax(eta, axis=1))


def bind_for_drawing(design: Design | Data, options: dict[str, Any]) -> tuple[Design, Model]:
    """Return the plan to draw from and its model, with a warning if it may not be what is meant."""
    plan = attrition.as_plan(design, "simulation")
    model = bind(plan, **options)
    attrition.warn_if_none_is_lost(plan)
    return plan, model


def sampler_for(model: Model, truth: Truth) -> Sampler | ChainSampler:
    if model.previous is None:
        return Sampler(model.tested, truth.failure, truth.survival)
    return ChainSampler(model.chains, model.tested, truth.failure, truth.survival)


def cause_piece(cells: int) -> int:
    """Return how many tables of competing risks share one generator."""
    return max(1, 2048 // cells)


def draw_tables(
    sampler: Sampler | ChainSampler, truth: Truth, seed: int, first: int, tables: int
) -> Counts:
    """Draw so many tables from the table `first` on.

    With competing risks, `first` must be a multiple of `cause_piece`.
    """
    failed = draws.draw(sampler, seed, first, tables)
    if truth.cause_shares is None:
        return failed
    split = np.empty((tables, *truth.cause_shares.shape), dtype=np.int64)
    piece = cause_piece(sampler.cells)
    for start in range(0, tables, piece):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[first + start]))
        part = slice(start, start + piece)
        split[part] = rng.multinomial(failed[part], truth.cause_shares)
    return split


def _rows_of_params(model: Model, params: ArrayLike, replicates: int) -> Floats:
    """Return a user's parameters, with a row for each replicate."""
    rows = checks.finite(
        "params", pairing.in_order("params", params, model.names), ("row", "entry")
    )
    if rows.shape != (replicates, model.size):
        raise ValueError(
            f"with per_table=True, params needs a row of {', '.join(model.names)} for each of the "
            f"{replicates} replicates, but it has shape {rows.shape}"
        )
    if replicates:
        for index, column in enumerate(rows.T):
            for row in (np.argmin(column), np.argmax(column)):
                model.check_value(index, column[row], f"row {row} of params")
    return rows


def _draw_followed(model: Model, failure: Floats, rng: "np.random.Generator") -> Counts:
    """Draw the tables of a followed plan read-out by read-out, each with its own chances."""
    assert model.previous is not None
    assert model.withdrawn is not None
    at_risk = np.tile(model.tested, (len(failure), 1))
    failed = np.zeros_like(at_risk)
    for cell, own_rng in zip(in_order_of_age(model.time), rng.spawn(len(model.time)), strict=True):
        before = model.previous[cell]
        if before >= 0:
            left = at_risk[:, before] - failed[:, before] - model.withdrawn[before]
            at_risk[:, cell] = np.maximum(left, 0)
        else:
            at_risk[:, cell] = model.listed[cell]
        failed[:, cell] = own_rng.binomial(at_risk[:, cell], failure[:, cell])
    return failed


def _draw_each(model: Model, rows: Floats, outliers: Outliers, seed: int) -> Counts:
    """Draw each table from its own row of parameters."""
    failed = np.empty((len(rows), len(model.time)), dtype=np.int64)
    for part, rng in draws.generators(seed, *failed.shape):
        failure = model.terms(model.eta(states.from_params(model, rows[part]))).failure.copy()
        if outliers is not None:
            outlying = truth_of(model, rows[0], outliers).failure
            cells = [int(cell) for cell in outliers]
            failure[:, cells] = outlying[cells]
        if model.previous is None:
            failed[part] = rng.binomial(model.tested, failure)
        else:
            failed[part] = _draw_followed(model, failure, rng)
    return failed


def _warn_if_a_row_for_each(params: ArrayLike, model: Model, replicates: int) -> None:
    shape = checks.numeric("params", pairing.in_order("params", params, model.names)).shape
    if len(shape) == 2 and shape[0] == replicates:
        warning.warn(
            f"params has {replicates} rows, one for each replicate, but its rows are read as "
            "competing causes. Pass per_table=True to draw each table from its own row, or "
            "per_table=False if they are causes"
        )


def simulate(
    design: Design | Data,
    params: ArrayLike,
    replicates: int,
    *,
    seed: int,
    outliers: Outliers = None,
    per_table: bool | None = None,
    **model: Any,
) -> Counts:
    """Draw failure counts, shape (replicates, cells). `study` fits these same tables.

    Parameters
    ----------
    design : Design
        A followed plan is drawn read-out by read-out. In any other, each cell has its `tested`.
    params : array_like
        With a row for each competing cause, the result is (replicates, cells, causes).
    replicates : int
        A longer run with the same seed begins with the tables of a shorter one.
    seed : int
    outliers : mapping, optional
        From a cell's index to the params that it is drawn from instead.
    per_table : bool, optional
        True draws each table from its own row of `params`. Otherwise rows are causes, with a
        warning if they are as many as the replicates, unless this is False.
    **model
        As for `fit`.

    Examples
    --------
    >>> design = osf.Design(time=[10, 20, 30], tested=20)
    >>> osf.simulate(design, [0.03], 100_000, seed=1, outliers={0: [1e-9]}).mean(axis=0).round(1)
    array([ 0. ,  9. , 11.9])
    """
    _, bound = bind_for_drawing(design, model)
    replicates = checks.whole("replicates", replicates, 0, 2**62)
    advice = "lower replicates, or use study()"
    if per_table is None:
        _warn_if_a_row_for_each(params, bound, replicates)
    elif checks.flag("per_table", per_table):
        checks.result_size("the tables", replicates * len(bound.time), advice)
        rows = _rows_of_params(bound, params, replicates)
        return _draw_each(bound, rows, outliers, draws.seed_value(seed))
    truth = truth_of(bound, params, outliers)
    causes = len(np.atleast_2d(truth.params))
    checks.result_size("the tables", replicates * len(bound.time) * causes, advice)
    sampler = sampler_for(bound, truth)
    return draw_tables(sampler, truth, draws.seed_value(seed), 0, replicates)

"""A design bound to model options, and to the compiled plan for them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._model import checks, relations
from oneshot_fast._model.checks import Floats
from oneshot_fast._model.data import Design, Stress, design_of, named_columns, stress_label
from oneshot_fast._model.explain import why_not_identifiable
from oneshot_fast._model.lifetimes import LIFETIMES
from oneshot_fast._model.relations import Relation
from oneshot_fast._model.stored import Stored

WEIGHTS = ("size", "equal")


class CellTerms(NamedTuple):
    """F, S, their logs, g, a and the divergence, each shaped like eta."""

    failure: Floats
    survival: Floats
    log_failure: Floats
    log_survival: Floats
    density: Floats
    gain: Floats
    divergence: Floats


class Model(Stored):
    """Holds the design's arrays, not the Design, which caches it: no reference cycle delays
    freeing a large plan."""

    # The basis is stored because it gives a stored theta its meaning.
    _stored = (
        "time", "tested", "stresses", "stress_names", "dist", "weights", "relations", "basis",
    )  # fmt: skip

    def __init__(self, design: Design, dist: str, weights: str, relation: Relation) -> None:
        self.time, self.tested, self.stresses = design.time, design.tested, design._stresses
        self.stress_names = design.stress_names
        self.dist, self.weights = dist, weights
        self.relations = relations.one_for_each(relation, design.stress_names)
        self._restore()

    def _restore(self) -> None:
        self.lifetime = LIFETIMES[self.dist]
        self.size = 1 + len(self.stress_names) + self.lifetime.free_shape
        self.columns = relations.transform(self.stresses, self.relations, self.stress_names)
        self.work = len(self.time) * self.size**2  # for one pass over a table

    @property
    def options(self) -> tuple[str, str, tuple[str, ...]]:
        return self.dist, self.weights, self.relations

    @cached_property
    def names(self) -> tuple[str, ...]:
        slopes = [
            f"alpha{j}" if name in ("stress", f"stress{j}", "alpha0", "shape") else name
            for j, name in enumerate(self.stress_names, 1)
        ]
        return ("alpha0", *slopes, *["shape"] * self.lifetime.free_shape)

    @property
    def positive(self) -> checks.Flags:
        """Which parameters must be positive, and so get intervals on the log scale."""
        flags = np.zeros(self.size, dtype=bool)
        flags[[0, -self.lifetime.free_shape]] = True
        return flags

    def _prepare(self, standardise: bool) -> engine.Plan:
        codes = self.lifetime.code, WEIGHTS.index(self.weights)
        try:
            return engine.Plan(self.time, self.tested, self.columns, *codes, standardise)
        except engine.Refused:
            raise ValueError(why_not_identifiable(self.tested_columns(), self.labels)) from None

    @cached_property
    def plan(self) -> engine.Plan:
        return self._prepare(standardise=True)

    @cached_property
    def raw_plan(self) -> engine.Plan:
        """For the objective and its derivatives, which exist for designs that cannot be fitted."""
        return self._prepare(standardise=False)

    @cached_property
    def basis(self) -> tuple[Floats, Floats, float]:
        return self.plan.describe_basis()

    @property
    def labels(self) -> list[str]:
        return [*map(stress_label, self.stress_names), *["time"] * self.lifetime.free_shape]

    def tested_columns(self) -> Floats:
        """The columns after the first, for the cells with something tested."""
        extra = [np.log(self.time)] * self.lifetime.free_shape
        return np.column_stack([self.columns, *extra])[self.tested > 0]

    def cell_weights(self) -> Floats:
        amounts = self.tested if self.weights == "size" else self.tested > 0
        return np.asarray(amounts / amounts.sum(dtype=float))

    def check_params(self, params: ArrayLike, name: str = "params") -> Floats:
        values = np.atleast_1d(checks.finite(name, params, ("entry",)))
        if values.shape != (self.size,):
            raise ValueError(
                f"{name} must be {self.size} numbers ({', '.join(self.names)}), "
                f"but it has shape {values.shape}"
            )
        for j in np.flatnonzero(self.positive & (values <= 0)):
            raise ValueError(f"{self.names[j]} in {name} must be positive, but it is {values[j]}")
        return values

    def columns_at(self, stress: Stress, name: str = "stress") -> Floats:
        """The columns for conditions that a user asks about, stresses on the last axis."""
        names = self.stress_names
        given = {} if stress is None else named_columns(stress)
        if given is None:
            values = checks.finite(name, stress, ())
            values = values[..., None] if len(names) == 1 else values
        elif set(given) != set(names):
            values = np.empty(len(names) + 1)
        else:
            each = [checks.finite(f"{name} {key!r}", given[key], ()) for key in names]
            values = np.stack(np.broadcast_arrays(*each), axis=-1) if names else np.empty(0)
        if values.shape[-1:] != (len(names),):
            if not names:
                raise ValueError(f"{name} was given, but the model has no stress")
            raise ValueError(f"{name} must give a value for each of: {', '.join(names)}")
        return relations.transform(values, self.relations, names)

    def rows(self, columns: Floats, log_time: Floats | float) -> tuple[Floats, Floats]:
        """x and the offset, such that eta = x . theta + offset."""
        centre, to_raw, offset_centre = self.basis
        shape = np.broadcast_shapes(columns.shape[:-1], np.shape(log_time))
        raw = np.ones((*shape, self.size))
        raw[..., 1 : 1 + columns.shape[-1]] = columns
        offset = np.zeros(shape)
        if self.lifetime.free_shape:
            raw[..., -1] = log_time
        else:
            offset += log_time - offset_centre
        raw[..., 1:] = (raw[..., 1:] - centre[1:]) @ to_raw[1:, 1:]
        return raw, offset

    def cell_rows(self) -> tuple[Floats, Floats]:
        return self.rows(self.columns, np.log(self.time))

    def eta_at(self, params: Floats, columns: Floats, time: Floats | float) -> Floats:
        """eta from params, for planning values. Fits predict from theta."""
        slopes = params[1 : 1 + columns.shape[-1]]
        shape = params[-1] if self.lifetime.free_shape else 1.0
        return np.asarray(shape * (np.log(params[0]) + columns @ slopes + np.log(time)))

    def terms(
        self, eta: Floats, beta: float = 0.0, failed: checks.Counts | None = None
    ) -> CellTerms:
        """`failed` is for the design's cells, and only the divergence needs it."""
        flat = np.ascontiguousarray(eta, dtype=np.float64).ravel()
        if failed is None:
            shares = (np.full(flat.shape, 0.5),) * 2
        else:
            tested = np.maximum(self.tested, 1)
            shares = (failed / tested, (tested - failed) / tested)
        table = engine.describe_cells(self.lifetime.code, beta, flat, *shares)
        return CellTerms(*table.T.reshape(len(CellTerms._fields), *np.shape(eta)))


def bind(
    design: object, dist: str = "exponential", weights: str = "size", relation: Relation = "linear"
) -> Model:
    """The model for these options, prepared once for each design."""
    plan = design_of(design)
    if not isinstance(relation, str):
        relation = relations.one_for_each(relation, plan.stress_names)
    checks.option("dist", dist, LIFETIMES)
    checks.option("weights", weights, WEIGHTS)
    model: Model | None = plan._models.get((dist, weights, relation))
    if model is None:
        model = plan._models[dist, weights, relation] = Model(plan, dist, weights, relation)
    return model

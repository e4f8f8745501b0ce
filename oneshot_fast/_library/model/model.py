"""A design bound to model options, and the compiled plan for the two.

The parameters are alpha0, the slopes, the shape, its slopes and the share of duds, as far as the
model has them. One that the user fixed is *held*. A model is *curved* if eta is not linear in its
coefficients: with duds, a varying shape or gamma lifetimes.
"""

from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._core.sampling import Chains
from oneshot_fast._library.data import chains, labels, pairing
from oneshot_fast._library.data.columns import Stress, stress_label
from oneshot_fast._library.data.data import Design, design_of
from oneshot_fast._library.data.inspections import Schedule, require_schedule
from oneshot_fast._library.data.labels import Levels
from oneshot_fast._library.model import explain, relations
from oneshot_fast._library.model.conditions import Condition, use_stresses
from oneshot_fast._library.model.lifetimes import LIFETIMES
from oneshot_fast._library.model.options import SEARCHES, WEIGHTS, Options, check_options
from oneshot_fast._library.support import checks
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.status import NotIdentifiableError
from oneshot_fast._library.support.stored import Stored

GAMMA_SHAPES = 1e-5, 1e5  # the range in which the kernels can sum its tails


# Rough costs of a pass over a table, next to a plain model's.
CURVED_COST, COMPETING_COST = 20, 100
WORKING_VALUE = 4  # its column in the core's predictions: see questions.Prediction
CoreCells = tuple[Floats, Counts, Floats, Floats | None]  # time, tested, columns and start


class CellTerms(NamedTuple):
    """The terms of each cell at some eta, with the symbols of docs/method.md."""

    failure: Floats  # F
    survival: Floats  # S
    log_failure: Floats
    log_survival: Floats
    density: Floats  # g, the slope of F in eta
    gain: Floats  # a, the cell's weight in the estimating equations
    divergence: Floats

    def excess(self, failed: Counts, tested: Counts) -> Floats:
        """Return the failures less those expected, n - K F, accurately in both tails."""
        return failed * self.survival - (tested - failed) * self.failure

    def finite_gain(self) -> Floats:
        """Return the gain, with 0 for a cell so far in a tail that it has no density."""
        return np.where(self.density > 0, self.gain, 0)


class Model(Stored):
    """The cells of a design under one set of options.

    It holds the design's arrays and not the Design, which caches it, so that no reference cycle
    delays freeing a large plan.
    """

    _stored = (
        "time", "start", "listed", "stresses", "stress_names", "factors", "settings", "causes",
        "schedule", "previous", "withdrawn",
    )  # fmt: skip
    _added = MappingProxyType(
        {"start": None, "schedule": "known", "previous": None, "withdrawn": None}
    )
    old_basis: tuple[Floats, Floats, float]  # gives a theta of format 1 its meaning
    has_stimulus = False  # see Form, in _core/interface.pxd

    def __init__(self, design: Design, options: Options, causes: int = 1) -> None:
        self.time = design.time
        self.start = design._start  # None if all are 0
        self.listed = design.tested  # see `tested`
        self.stresses = design._stresses
        self.stress_names = design.stress_names
        self.factors = design._levels
        self.schedule: Schedule = design._schedule
        self.previous = design._previous  # this and the next are None unless the plan is followed
        self.withdrawn = design._withdrawn
        self.settings = tuple(options)
        self.causes = causes
        self._prepare(options)

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        self.old_basis = state["basis"]
        settings = state["dist"], state["weights"], state["relations"]
        return state | {"listed": state["tested"], "factors": {}, "settings": settings, "causes": 1}

    def _restore(self) -> None:
        self._prepare(Options(*self.settings))  # type: ignore[arg-type]

    def _prepare(self, options: Options) -> None:
        """Work out all that follows from the cells and the options, and is not stored."""
        self.options = options
        self.dist, self.weights, self.relations = options.dist, options.weights, options.relation
        self.lifetime = LIFETIMES[self.dist]
        self.levels = self._tested_levels() if "factor" in self.relations else {}
        self.slopes = self._count_slopes()
        self.columns = self.columns_of(self.stresses)

        free_shape, is_gamma = self.lifetime.free_shape, self.dist == "gamma"
        self.is_curved = options.duds or options.shape_stress or is_gamma
        # To the kernels, an exponential's cell that starts late is a plain one.
        self.has_intervals = self.start is not None and (options.duds or free_shape)
        # The shape is then the coefficient of log time in the linear predictor.
        self.has_linear_shape = free_shape and not (is_gamma or options.shape_stress)

        shape_slopes = self.slopes if options.shape_stress else 0
        self.size = 1 + self.slopes + int(free_shape) + shape_slopes + int(options.duds)
        self.held = {self._held_index(name, value): value for name, value in options.fixed}
        if len(self.held) == self.size:
            raise ValueError("fixed holds every parameter, so nothing is left free to estimate")
        self.formula = self.formula_for(options.search)
        self._plan: engine.Plan | None = None

    def _count_slopes(self) -> int:
        slopes = len(self.stress_names)
        for levels in self.levels.values():  # a factor has a slope for each level but the first
            slopes += len(levels) - 2
        if slopes > engine.MAX_STRESSES:
            raise NotIdentifiableError(
                f"the stresses and the levels of the factors need {slopes} slopes, over the "
                f"limit of {engine.MAX_STRESSES}"
            )
        return slopes

    def formula_for(self, search: str) -> engine.Formula:
        """Return the model as the core takes it, apart from its cells, with this search."""
        options = self.options
        uses_observed_information = self.schedule != "known" and self.weights == "size"
        return engine.Formula(
            self.lifetime.code, self.slopes, self.causes, options.shape_stress, options.duds,
            self.has_stimulus, WEIGHTS.index(self.weights), SEARCHES.index(search),
            options.contamination, self.held, uses_observed_information,
        )  # fmt: skip

    def _tested_levels(self) -> dict[str, Levels]:
        """Return the levels of each factor at which devices were tested."""
        found = {}
        for j, name in enumerate(self.stress_names):
            if self.relations[j] != "factor":
                continue
            tested = labels.number_levels(self.stresses[self.listed > 0, j])
            if len(tested) < 2:
                raise NotIdentifiableError(f"the factor {name!r} has one level only: leave it out")
            every_level = self.factors.get(name, tested)
            found[name] = {value: every_level[value] for value in tested}
        return found

    def keeps_levels(self, design: Design) -> bool:
        """Return whether other cells with these stresses test every level of each factor."""
        columns = zip(design.stress_names, design._stresses[design.tested > 0].T, strict=True)
        return all(len(np.unique(x)) == len(self.levels[n]) for n, x in columns if n in self.levels)

    def stress_of(self, cell: int) -> Condition:
        """Return one cell's stresses by name, with a factor's level as its label."""
        pairs = zip(self.stress_names, self.stresses[cell].tolist(), strict=True)
        return {name: self.levels[name][x] if name in self.levels else x for name, x in pairs}

    def _held_index(self, name: str, value: float) -> int:
        index = self.names.index(checks.option("each name in fixed", name, self.names))
        self.check_value(index, value, "fixed")
        return index

    @property
    def shape_index(self) -> int | None:
        return 1 + self.slopes if self.lifetime.free_shape else None

    @property
    def duds_index(self) -> int | None:
        return self.size - 1 if self.options.duds else None

    def check_value(self, index: int, value: float, where: str) -> None:
        """Refuse a value that is outside the range of this parameter."""
        least, most = GAMMA_SHAPES
        is_gamma_shape = self.dist == "gamma" and index == self.shape_index
        if self.positive[index] and value <= 0:
            rule = "positive"
        elif index == self.duds_index and not 0 <= value < 1:
            rule = "from 0 to below 1"
        elif is_gamma_shape and not least <= value <= most:
            rule = f"from {least:g} to {most:g}"
        else:
            return
        raise ValueError(f"{self.names[index]} in {where} must be {rule}, but it is {value}")

    @property
    def free(self) -> int:
        """The number of parameters that are estimated."""
        return self.size - len(self.held)

    @property
    def cost_of_cell(self) -> int:
        """The rough cost of one cell in a fit, in the units of solving.BRIEF_WORK."""
        cost = self.size**2
        if self.causes > 1:
            cost *= COMPETING_COST * self.causes**3
        if self.is_curved or self.has_intervals or self.options.contamination:
            cost *= CURVED_COST
        return cost

    @cached_property
    def column_stresses(self) -> list[tuple[str, str | None]]:
        """The stress of each column, and for a factor its level."""
        columns: list[tuple[str, str | None]] = []
        for name in self.stress_names:
            if name in self.levels:
                _, *later_levels = self.levels[name].values()
                columns += [(name, level) for level in later_levels]
            else:
                columns.append((name, None))
        return columns

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters' names. A slope goes by its stress, unless that has a name of ours."""
        duds = ["duds"] if self.options.duds else []
        slopes = []
        for j, (name, level) in enumerate(self.column_stresses, 1):
            if level is not None:
                slopes.append(f"{name}[{level}]")
            elif name in ("stress", f"stress{j}", "alpha0", "shape", *duds):
                slopes.append(f"alpha{j}")
            else:
                slopes.append(name)
        shape = ["shape"] if self.lifetime.free_shape else []
        if self.options.shape_stress:
            shape += [f"shape:{name}" for name in slopes]
        return ("alpha0", *slopes, *shape, *duds)

    @property
    def positive(self) -> Flags:
        """Which parameters must be positive, and so get intervals on the log scale."""
        flags = np.zeros(self.size, dtype=bool)
        flags[0] = True
        if self.shape_index is not None:
            flags[self.shape_index] = True
        return flags

    def log_time(self, time: Any) -> Any:
        """Return what the shape multiplies, which is -infinity at time 0."""
        if self.has_stimulus:
            return time
        with np.errstate(divide="ignore"):
            return np.log(time)

    @cached_property
    def is_unaged(self) -> Flags:
        """Which cells have not aged: those at time 0, or at dose 0 under the power relation."""
        time_zero = -np.inf if self.has_stimulus else 0
        return np.asarray((self.time == time_zero) | np.isinf(self.columns).any(axis=1))

    @property
    def has_aged(self) -> Flags:
        """Which cells hold devices that have aged, and so say something of lifetimes."""
        return (self.tested > 0) & ~self.is_unaged

    @property
    def starts_late(self) -> Flags:
        """Which cells hold devices that had been seen to work before."""
        return np.zeros(len(self.time), dtype=bool) if self.start is None else self.start > 0

    @cached_property
    def tested(self) -> Counts:
        """The devices in each cell that count: none if it has not aged, unless they may be duds."""
        if not self.options.duds:
            return np.where(self.is_unaged, 0, self.listed)
        if self.start is None:
            return self.listed
        return np.where(self.is_unaged & self.starts_late, 0, self.listed)

    @cached_property
    def devices(self) -> float:
        """The devices that count, each as often as it was inspected."""
        return float(self.tested.sum(dtype=float))

    @cached_property
    def dud_trials(self) -> float:
        """The devices that show the share of duds most directly; 0 if it is not estimated.

        It is at least a twentieth of all the devices, as in _core/design/pack.pxi.
        """
        if self.duds_index is None or self.duds_index in self.held:
            return 0.0
        unaged = float(self.tested[self.is_unaged].sum(dtype=float))
        return max(unaged, self.devices / 20) if unaged else self.devices

    def cells(self) -> CoreCells:
        """Return the cells as the core takes them, with time 0 for each that has not aged."""
        if "power" not in self.relations:
            return self.time, self.listed, self.columns, self.start
        time = np.where(self.is_unaged, 0, self.time)
        tested = np.where(self.is_unaged & self.starts_late, 0, self.listed)
        columns = np.where(self.is_unaged[:, None], 0, self.columns)
        start = None if self.start is None else np.where(self.is_unaged, 0, self.start)
        return time, tested, columns, start

    @cached_property
    def sorted_cells(self) -> Counts:
        """The cells in order of stress, time and start."""
        ages = [self.time] if self.start is None else [self.start, self.time]
        return np.lexsort([*ages, *self.stresses.T[::-1]])

    @cached_property
    def chains(self) -> Chains:
        """The chains of cells in a followed plan."""
        assert self.previous is not None
        assert self.withdrawn is not None
        return chains.compiled(self.time, self.listed, self.previous, self.withdrawn)

    def _compile(self, standardise: bool) -> engine.Plan:
        try:
            return engine.Plan(self.formula, *self.cells(), standardise)
        except engine.Refused:
            raise NotIdentifiableError(explain.why_not_identifiable(self.outline())) from None

    @property
    def plan(self) -> engine.Plan:
        """The design as the core has prepared it for fitting.

        Speed: the first use of a cached_property takes longer than a small table's fit.
        """
        if self._plan is None:
            self._plan = self._compile(standardise=True)
        return self._plan

    @cached_property
    def raw_plan(self) -> engine.Plan:
        """A plan for the objective and its derivatives, which exist even where no fit does."""
        return self._compile(standardise=False)

    def outline(self) -> explain.Outline:
        """Return what explain.py needs to say why a fit was refused."""
        has_aged = self.has_aged
        columns = list(self.columns[has_aged].T)
        words = [
            f"{stress_label(name)} at level {level}" if level else stress_label(name)
            for name, level in self.column_stresses
        ]
        if self.lifetime.free_shape:
            columns.append(self.log_time(self.time[has_aged]))
            words.append("the stimulus" if self.has_stimulus else "time")
        free = [j for j in range(len(words)) if j + 1 not in self.held]
        return explain.Outline(
            used=has_aged,
            columns=np.array([columns[j] for j in free]).reshape(len(free), has_aged.sum()).T,
            labels=[words[j] for j in free],
            names=[self.names[j + 1] for j in free],
            options=self.options,
            free=self.free,
            is_interval=self.starts_late[self.tested > 0] & self.has_intervals,
        )

    def cell_weights(self) -> Floats:
        """Return each cell's share of the objective."""
        amounts = self.tested if self.weights == "size" else self.tested > 0
        return np.asarray(amounts / amounts.sum(dtype=float))

    def check_params(self, params: ArrayLike, name: str = "params") -> Floats:
        """Return a user's values of the parameters as a new array."""
        given = pairing.in_order(name, params, self.names)
        values = np.atleast_1d(checks.finite(name, given, ("entry",)))
        if values.shape != (self.size,):
            raise ValueError(
                f"{name} must be {self.size} numbers ({', '.join(self.names)}), "
                f"but it has shape {values.shape}"
            )
        for index, value in enumerate(values):
            self.check_value(index, value, name)
        return values

    def with_held(self, params: Floats) -> Floats:
        """Return these parameters, with its known value for each that is held."""
        return np.array([self.held.get(j, value) for j, value in enumerate(params)])

    def check_betas(self, largest: float) -> None:
        """Check that the model and the cells allow a fit at every beta up to this one."""
        if largest > 0 and self.options.contamination:
            raise ValueError(
                f"contamination needs beta = 0, but beta is {largest:g}: they are two ways to "
                "resist bad cells, so choose one"
            )
        if self.schedule == "known":
            return
        if largest > 0:
            require_schedule(self.schedule, "a robust fit (beta above 0)")
        elif self.options.contamination:
            require_schedule(self.schedule, "a fit with contamination")
        elif self.weights == "equal":
            require_schedule(self.schedule, "a fit with equal weights")

    def columns_of(self, stresses: Floats) -> Floats:
        """Return the columns that the slopes multiply, from stresses on the last axis."""
        return relations.transform(stresses, self.relations, self.stress_names, self.levels)

    def columns_at(self, stress: Stress, name: str = "stress") -> Floats:
        """Return the columns for the conditions that a user asks about."""
        return self.columns_of(use_stresses(name, stress, self.stress_names, self.levels))

    def eta(
        self, states: Floats, gradients: Floats | None = None, cells: slice = slice(None)
    ) -> Floats:
        """Return each cell's eta for each state (see states.py), and fill any gradients of -eta."""
        start = None if self.start is None else self.start[cells]
        return self.eta_between(states, cells, start, self.time[cells], gradients)

    def eta_between(
        self, states: Floats, cells: Any, start: Floats | None, time: Floats,
        gradients: Floats | None = None,
    ) -> Floats:  # fmt: skip
        """Return eta for other intervals of age, under these cells' stresses."""
        answers = self.formula.predict(
            engine.RELIABILITY, states, self.columns[cells], time, None, 0, 0, gradients, start
        )
        return -answers[:, WORKING_VALUE].reshape(*states.shape[:-1], len(time))

    def terms(
        self, eta: Floats, beta: float = 0.0, failed: Counts | None = None, of_cells: bool = True
    ) -> CellTerms:
        """Return the terms at these values of eta. Only the divergence needs the cells' `failed`.

        For the eta of a prediction, pass ``of_cells=False``: if some cells start late, theirs is on
        another scale.
        """
        flat = np.ascontiguousarray(eta, dtype=np.float64).ravel()
        if failed is None:
            share_failed = share_survived = np.full(flat.shape, 0.5)
        else:
            tested = np.maximum(self.listed, 1)
            share_failed, share_survived = failed / tested, (tested - failed) / tested
        has_starts = of_cells and self.start is not None
        table = self.formula.describe_cells(has_starts, beta, flat, share_failed, share_survived)
        return CellTerms(*table.T.reshape(len(CellTerms._fields), *np.shape(eta)))


class StimulusModel(Model):
    """A model with a stimulus in place of the log of time. It is never stored."""

    has_stimulus = True

    def __init__(self, design: Design, options: Options, stimulus: Floats) -> None:
        super().__init__(design, options)
        self.time = stimulus


def bind(design: object, causes: int = 1, /, **options: Any) -> Model:
    """Return the model of a design under these options, prepared once for each design."""
    plan = design_of(design)
    checked = check_options(plan, **options)
    model: Model | None = plan._models.get((checked, causes))
    if model is None:
        model = Model(plan, checked, causes)
        if not checked.fixed:  # a sweep over fixed values would fill the cache
            plan._models[checked, causes] = model
    return model


def check_cause_count(model: Model, causes: int, name: str) -> None:
    """Refuse so many competing causes if they make too many parameters."""
    if not 0 < causes * model.size <= engine.MAX_UNKNOWNS:
        raise ValueError(
            f"{name} has {causes} causes of {model.size} parameters each, but there must be from "
            f"1 to {engine.MAX_UNKNOWNS} parameters in all"
        )

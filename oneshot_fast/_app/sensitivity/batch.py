"""Many sensitivity tests, each with its own levels."""

import operator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oneshot_fast._app.sensitivity.thresholds import Thresholds
from oneshot_fast._core import engine
from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.shots import check_not_over, make_shots
from oneshot_fast._library.inference import questions
from oneshot_fast._library.inference.estimates import Bounds, Estimate
from oneshot_fast._library.model import solving, states
from oneshot_fast._library.model.model import Model
from oneshot_fast._library.model.tables import OwnCells
from oneshot_fast._library.sensitivity import bounding, curve
from oneshot_fast._library.sensitivity.axis import Axis, axis_for, parameters
from oneshot_fast._library.sensitivity.procedures import Procedure
from oneshot_fast._library.support import checks, progress, workers
from oneshot_fast._library.support.arrays import Counts, Flags, Floats
from oneshot_fast._library.support.extras import flat_frame
from oneshot_fast._library.support.status import Status
from oneshot_fast._library.support.stored import Stored

AXES = "row", "column"
PIECE = 2**20  # memory: shots at a time


def _plain_model(dist: str, natural: bool = False) -> Model:
    """Return the model of a test without stresses. Each test brings its own cells."""
    return curve.model_of(Data(time=1, tested=1, failed=0), np.zeros(1), dist, natural)


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdBatch(Stored):
    """Estimates for R tests. Made by `fit_batch`. ``batch[i]`` is one test's `Thresholds`.

    Attributes
    ----------
    params, se, cov : ndarray, (R, P) and (R, P, P)
        The location, the scale and any natural share. NaN for a test without an estimate.
    status : ndarray, (R,)
        Values of `Status`. A response that runs the other way has NO_ESTIMATE.
    names, dist, beta, falling, procedure, natural
    """

    params: Floats
    se: Floats
    cov: Floats
    status: NDArray[np.int32]
    dist: str
    beta: float
    falling: bool
    procedure: Procedure | None
    _states: Floats
    _tests: tuple[Floats, Counts, Counts]  # the stimulus, responded and tested
    natural: bool = False

    _added = MappingProxyType({"natural": False})

    @property
    def names(self) -> tuple[str, ...]:
        return ("location", "scale", "natural") if self.natural else ("location", "scale")

    @property
    def ok(self) -> Flags:
        """Which tests have an estimate."""
        return np.asarray(self.status == Status.OK.value)

    def level(self, p: ArrayLike, confidence: float = 0.95, side: str = "both") -> Estimate:
        """Return each test's `Thresholds.level` on a leading axis, with Wald bounds."""
        axis, model = axis_for(self.dist, self.falling), _plain_model(self.dist)
        question = questions.make_question(engine.QUANTILE, np.empty(0), checks.fractions("p", p))
        questions.check_size(len(self) * question.amounts.size)
        found = states.without_duds(_plain_model(self.dist, self.natural), self._states)
        coded = questions.predict(model, found, question)
        bounds = bounding.on_coded_level(axis, Bounds(confidence, side))
        return bounding.level_estimate(axis, bounding.with_wald_bounds(coded, bounds))

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each test."""
        columns: dict[str, Any] = dict(zip(self.names, self.params.T, strict=True))
        columns |= {f"se {name}": x for name, x in zip(self.names, self.se.T, strict=True)}
        return flat_frame(columns | {"status": self.status})

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, index: int) -> Thresholds:
        shots = make_shots(*(each[operator.index(index)] for each in self._tests))
        options = curve.CurveOptions(
            self.dist, self.beta, self.falling, self.procedure, self.natural
        )
        return Thresholds(shots, options)

    def __repr__(self) -> str:
        return (
            f"<ThresholdBatch: {self.dist}, beta={self.beta:g}, {len(self):,} tests, "
            f"{self.ok.sum():,} with an estimate>"
        )


def _checked(given: dict[str, Any]) -> tuple[Floats, Counts, Counts]:
    """Check the stimulus, responded and tested, and return copies of one shape.

    A copy takes no room along an axis that it is broadcast on.
    """
    given = pairing.aligned(given)
    headers = [x.columns for x in given.values() if pairing.index_of(x) is not None and x.ndim > 1]
    if any(set(x) == set(headers[0]) and not x.equals(headers[0]) for x in headers):
        raise pairing.mismatch("stimulus", "responded", "have their columns in different orders")
    levels = checks.finite("stimulus", given["stimulus"], AXES)
    responded, tested = (checks.counts(x, given[x], AXES) for x in ("responded", "tested"))
    if responded.ndim != 2 or not responded.size:
        raise ValueError(f"responded must have shape (tests, shots), not {responded.shape}")
    try:
        levels = np.broadcast_to(levels, responded.shape)
        tested = np.broadcast_to(tested, responded.shape)
    except ValueError:
        raise ValueError(
            f"stimulus and tested must broadcast to the shape of responded, {responded.shape}, "
            f"but they have shapes {levels.shape} and {tested.shape}"
        ) from None
    check_not_over(responded, tested, AXES)
    return levels, responded, tested


def _solve(
    axis: Axis, model: Model, tests: tuple[Floats, Counts, Counts], beta: float, threads: int
) -> tuple[NDArray[np.int32], Floats]:
    """Fit these tests, and return the status and state of each."""
    levels, responded, tested = tests
    coded, tested = curve.coded_cells(axis, levels, tested)
    tables = OwnCells(coded, tested, np.minimum(responded, tested))
    solved = tables.as_designs(model).solve(
        model, beta, threads, solving.blank(model, 1, len(tables), cov=True, states=True)
    )
    solved.states[solved.status != 0] = np.nan
    return solved.status[0], solved.states[0]


def fit_batch(
    stimulus: ArrayLike,
    responded: ArrayLike,
    tested: ArrayLike = 1,
    *,
    dist: str = "normal",
    beta: float = 0.0,
    falling: bool = False,
    procedure: Procedure | None = None,
    threads: int | None = None,
    natural: bool = False,
) -> ThresholdBatch:
    """Fit each row by itself. One that has no estimate gets NaN, and does not stop the rest.

    Parameters
    ----------
    stimulus, responded, tested : array_like
        Of shape (tests, shots), as a procedure's `simulate` gives. The first and last broadcast.
    dist, beta, falling, procedure, natural
        As for `fit`. Only ``batch[i]`` uses the procedure.
    threads : int, optional

    Examples
    --------
    >>> tests = osf.sensitivity.Neyer(-4, 4, 1).simulate(0, 1, 20, 10_000, seed=1)
    >>> batch = osf.sensitivity.fit_batch(*tests)
    >>> round(float(batch.params[batch.ok, 1].mean()), 1)  # a procedure underestimates the scale
    0.8
    """
    options = curve.check_curve_options(dist, beta, falling, procedure, natural)
    axis = axis_for(dist, falling, options.natural)
    tests = _checked({"stimulus": stimulus, "responded": responded, "tested": tested})
    if axis.is_log:
        axis.check_certain(*tests)
    model = _plain_model(dist, options.natural)
    count, shots = tests[0].shape
    numbers = count * (model.formula.solution_length + model.size * (model.size + 2))
    checks.result_size("the results", numbers, "fit fewer tests a call")
    status = np.empty(count, np.int32)
    found = np.empty((count, model.formula.solution_length))
    params = np.empty((count, model.size))
    cov = np.empty((count, model.size, model.size))
    piece = max(1, PIECE // shots)
    threads = workers.thread_count(threads)
    with progress.doing("fitting", count, "tests") as advance:
        for first in range(0, count, piece):
            rows = slice(first, first + piece)
            part = tests[0][rows], tests[1][rows], tests[2][rows]
            status[rows], found[rows] = _solve(axis, model, part, options.beta, threads)
            params[rows], cov[rows] = parameters(axis, model, found[rows])
            advance(len(part[0]))
    se = np.sqrt(cov.diagonal(axis1=1, axis2=2))
    return ThresholdBatch(params, se, cov, status, _states=found, _tests=tests, **options._asdict())

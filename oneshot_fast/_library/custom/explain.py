"""Why one table of a user's model has no estimate."""

import numpy as np

from oneshot_fast._library.custom.solver import Solver, describe_place
from oneshot_fast._library.custom.tracing import describe_point
from oneshot_fast._library.model.solving import Solved
from oneshot_fast._library.support.arrays import Counts, Floats
from oneshot_fast._library.support.status import ConvergenceError, NoEstimateError, Status
from oneshot_fast._library.support.text import listing

WIDEN = "The search is local, so another `start`, or more `starts`, may find an estimate"


def _confounded(solver: Solver, counts: Counts, beta: float, end: Floats) -> str:
    """Say which parameters take part in the direction that the data know least of."""
    [[sensitivity]] = solver.evaluate(counts[None], beta, end[None], "sensitivity")
    names = np.array([solver.names[j] for j in solver.free])
    is_idle = ~(sensitivity.diagonal() > 1e-14 * sensitivity.trace())
    if is_idle.any():
        return f"the chances do not change with {listing(names[is_idle].tolist())}"
    _, axes = np.linalg.eigh(sensitivity)
    involved = names[np.abs(axes[:, 0]) > 0.01].tolist()
    if len(involved) == 1:
        return f"the chances hardly change with {involved[0]}"
    return f"the data cannot tell {listing(involved)} apart"


def _stuck_at_start(solver: Solver, counts: Counts) -> str:
    """Say which outcome leaves the likelihood 0 at the start."""
    chances = solver.formula.at(solver.start[None]).reshape(counts.shape)
    index = np.unravel_index(np.argmin(np.where(counts > 0, chances, 1)), counts.shape)
    place = describe_place(index)
    return (
        f"the fit cannot begin: {place} has a count of {counts[index]}, but its chance at the "
        f"start is {max(chances[index], 0):.3g}. Give a `start` at which it can happen"
    )


def why_no_estimate(
    solver: Solver, counts: Counts, beta: float, solved: Solved
) -> NoEstimateError | ConvergenceError:
    """Return the error for a table, from where its search ended."""
    [status], [end] = solved.status, solver.params_at(solved.states)
    if not counts.any():
        return NoEstimateError("no estimate: every count is 0")
    if np.isinf(solved.objective[0]):
        return ConvergenceError(_stuck_at_start(solver, counts))
    where = describe_point(solver.names, end)
    if status == Status.NOT_IDENTIFIABLE:
        return NoEstimateError(
            f"no estimate: {_confounded(solver, counts, beta, end)}, near {where}. Hold a "
            "parameter with `fixed`, test under more conditions, or centre a stress that is far "
            f"from 0. {WIDEN}"
        )
    if status == Status.NO_ESTIMATE:
        return NoEstimateError(
            "no estimate: the objective keeps falling towards infinity, or towards the edge of "
            f"the model's range. The search ended at {where}. Hold the parameter that runs away "
            "with `fixed`, or drop it. If a chance would turn negative there, name the parameter "
            f"that keeps it above 0 in `positive`. {WIDEN}"
        )
    return ConvergenceError(
        f"the solver could not confirm a minimum near {where}. The chances may have a kink or a "
        f"jump there, or lose their digits to cancellation. {WIDEN}"
    )

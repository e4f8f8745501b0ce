"""How a fit can end."""

from enum import IntEnum


class Status(IntEnum):
    """The outcome for one table. The C interface uses the same numbers.

    `fit_batch` reports the first three, and raises for the rest. `fit_groups` also reports
    NOT_IDENTIFIABLE, and BAD_COUNT for a failure at time 0 in a model without duds. A model of a
    user's own reports the first three and NOT_IDENTIFIABLE.

    Examples
    --------
    >>> osf.Status(1).name
    'NO_ESTIMATE'
    """

    OK = 0
    NO_ESTIMATE = 1
    NOT_CONVERGED = 2
    BAD_COUNT = 3
    BAD_BETA = 4
    NULL_POINTER = 5
    BAD_ARGUMENT = 6
    NOT_IDENTIFIABLE = 7
    NO_MEMORY = 8


class NoEstimateError(ValueError):
    """The data are valid, but no finite parameters fit them best. The message says why."""


class NotIdentifiableError(ValueError):
    """No results from these cells could fix every free parameter of the model."""


class ConvergenceError(RuntimeError):
    """The solver could not confirm a minimum, so it returns no coefficients."""

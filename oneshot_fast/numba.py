"""The solver inside ``@numba.njit`` and ``prange``.

These are the functions of oneshot_fast.h, taking C-contiguous arrays whose types and lengths
they check. Handles are integers; free each once. Statuses compare equal to `Status`.

Examples
--------
>>> import numba, numpy as np
>>> from oneshot_fast import numba as osn
>>> @numba.njit
... def rate(time, tested, failed):
...     status, design = osn.design_create(time, tested, np.empty(0))
...     status, workspace = osn.workspace_create(design)
...     params = np.empty(1)
...     status = osn.fit(workspace, failed, 0.5, params)
...     osn.workspace_free(workspace)
...     osn.design_free(design)
...     return status, round(params[0], 4)
>>> rate(np.array([10.0, 20.0]), np.array([10, 10]), np.array([2, 5]))
(0, 0.0303)
"""

from collections.abc import Callable as _Callable
from typing import Any as _Any
from typing import TypeVar as _TypeVar

import numpy as _np

from oneshot_fast import capi as _capi
from oneshot_fast._model.checks import Counts as _Counts
from oneshot_fast._model.checks import Floats as _Floats
from oneshot_fast._model.extras import require as _require
from oneshot_fast._model.status import Status

__all__ = [
    "EXPONENTIAL", "LOGLOGISTIC", "LOGNORMAL", "WEIBULL", "WEIGHTS_EQUAL", "WEIGHTS_SIZE",
    "Status", "cell_count", "covariance", "design_create", "design_free", "evaluate", "fit",
    "fit_batch", "parameter_count", "workspace_create", "workspace_free", "z_statistic",
]  # fmt: skip

_numba = _require("numba", "numba", "oneshot_fast.numba")
_types = _numba.types
_F = _TypeVar("_F", bound=_Callable[..., _Any])

EXPONENTIAL, WEIBULL, LOGNORMAL, LOGLOGISTIC = range(4)
WEIGHTS_SIZE, WEIGHTS_EQUAL = range(2)
_BAD_ARGUMENT, _NULL_POINTER = Status.BAD_ARGUMENT.value, Status.NULL_POINTER.value


def _jit(function: _F) -> _F:
    return _numba.njit(nogil=True)(function)  # type: ignore[no-any-return]


def _external(name: str, result: _Any, *arguments: _Any) -> _Any:
    """Bound by name, not by address, so that callers may use ``cache=True``."""
    symbol = f"oneshot_fast_{name}"
    _require("llvmlite.binding", "numba", "oneshot_fast.numba").add_symbol(
        symbol, _capi._addresses[name]
    )
    return _types.ExternalFunction(symbol, result(*arguments))


def _pointer_to(element: _Any) -> _Any:
    """A function from an array, or None, to its address. A wrong type fails to compile."""

    def typing(context: _Any, array: _Any) -> _Any:
        is_absent = isinstance(array, _types.NoneType | _types.Omitted)
        if not is_absent and not (
            isinstance(array, _types.Array) and array.dtype == element and array.layout == "C"
        ):
            raise _numba.TypingError(f"expected a C-contiguous array of {element}, not {array}")

        def generate(context: _Any, builder: _Any, signature: _Any, arguments: _Any) -> _Any:
            null = context.get_constant_null(_types.voidptr)
            if is_absent:
                return null
            data = context.make_array(array)(context, builder, arguments[0]).data
            return builder.bitcast(data, null.type)

        return _types.voidptr(array), generate

    return _require("numba.extending", "numba", "oneshot_fast.numba").intrinsic(typing)


_reals, _counts, _statuses = map(_pointer_to, (_types.float64, _types.int64, _types.int32))
_int, _long, _real = _types.intc, _types.int64, _types.float64
_handle, _array = _types.intp, _types.voidptr
_design_create = _external("design_create", _int, _long, _int, *[_array] * 3, _int, _int, _array)
_design_free = _external("design_free", _types.void, _handle)
_workspace_create = _external("workspace_create", _int, _handle, _array)
_workspace_free = _external("workspace_free", _types.void, _handle)
_cell_count = _external("cell_count", _long, _handle)
_parameter_count = _external("parameter_count", _int, _handle)
_fit = _external("fit", _int, _handle, _array, _real, _array, _array)
_fit_batch = _external("fit_batch", _int, _handle, _long, _array, _real, *[_array] * 3)
_covariance = _external("covariance", _int, _handle, _array, _real, _array)
_z_statistic = _external("z_statistic", _int, _int, *[_array] * 3, _real, _array)
_evaluate = _external("evaluate", _int, _handle, _array, _array, _real, *[_array] * 3)


@_jit
def _holds(array: _Any, size: int) -> bool:
    if array is None:
        return True
    return bool(array.size == size)


@_jit
def _refusal(workspace: int, tables: int, failed: _Any, vector: _Any, matrix: _Any) -> int:
    """0 if the workspace exists and the arrays have its lengths."""
    size = _parameter_count(workspace)
    if workspace == 0:
        return _NULL_POINTER
    fits = _holds(failed, tables * _cell_count(workspace)) and _holds(vector, tables * size)
    return 0 if fits and _holds(matrix, tables * size * size) else _BAD_ARGUMENT


@_jit
def design_create(
    time: _Floats,
    tested: _Counts,
    stress: _Floats,
    dist: int = EXPONENTIAL,
    weights: int = WEIGHTS_SIZE,
) -> tuple[int, int]:
    """(status, design). `stress` is (cells,), (cells, stresses) or empty."""
    cells = time.size
    if cells == 0 or tested.size != cells or (stress.size and len(stress) != cells):
        return _BAD_ARGUMENT, 0
    design = _np.zeros(1, _np.int64)
    status = _design_create(
        cells, stress.size // cells, _reals(time), _counts(tested), _reals(stress), dist, weights,
        _counts(design),
    )  # fmt: skip
    return status, design[0]


@_jit
def design_free(design: int) -> None:
    """Free a design, after its workspaces."""
    _design_free(design)


@_jit
def workspace_create(design: int) -> tuple[int, int]:
    """(status, workspace). Each thread needs its own."""
    workspace = _np.zeros(1, _np.int64)
    status = _workspace_create(design, _counts(workspace))
    return status, workspace[0]


@_jit
def workspace_free(workspace: int) -> None:
    """Free a workspace."""
    _workspace_free(workspace)


@_jit
def cell_count(workspace: int) -> int:
    """The length of a table."""
    return int(_cell_count(workspace))


@_jit
def parameter_count(workspace: int) -> int:
    """P, the length of params."""
    return int(_parameter_count(workspace))


@_jit
def fit(
    workspace: int, failed: _Counts, beta: float, params: _Floats, cov: _Floats | None = None
) -> int:
    """Fill params (P,) and, if given, cov (P, P). Returns the table's status."""
    return _refusal(workspace, 1, failed, params, cov) or int(
        _fit(workspace, _counts(failed), beta, _reals(params), _reals(cov))
    )


@_jit
def fit_batch(
    workspace: int, failed: _Counts, beta: float, params: _Floats, cov: _Floats | None, status: _Any
) -> int:
    """Fill params (R, P), cov (R, P, P) unless it is None, and status (R,) of int32."""
    tables = status.size
    return _refusal(workspace, tables, failed, params, cov) or int(
        _fit_batch(
            workspace, tables, _counts(failed), beta, _reals(params), _reals(cov), _statuses(status)
        )
    )


@_jit
def covariance(workspace: int, params: _Floats, beta: float, cov: _Floats) -> int:
    """Fill cov (P, P) with the sandwich covariance at params. Returns a status."""
    return _refusal(workspace, 1, None, params, cov) or int(
        _covariance(workspace, _reals(params), beta, _reals(cov))
    )


@_jit
def z_statistic(params: _Floats, cov: _Floats, m: _Floats, d: float) -> tuple[int, float]:
    """(status, Z) for the hypothesis m . params = d."""
    if m.size != params.size or cov.size != params.size**2:
        return _BAD_ARGUMENT, _np.nan
    z = _np.full(1, _np.nan)
    status = _z_statistic(params.size, _reals(params), _reals(cov), _reals(m), d, _reals(z))
    return status, z[0]


@_jit
def evaluate(
    workspace: int,
    failed: _Counts,
    params: _Floats,
    beta: float,
    gradient: _Floats | None = None,
    hessian: _Floats | None = None,
) -> tuple[int, float]:
    """(status, objective). Fills gradient (P,) and hessian (P, P) if they are given."""
    value = _np.full(1, _np.nan)
    status = _refusal(workspace, 1, failed, params, hessian)
    status = status or _refusal(workspace, 1, None, gradient, None)
    if status == 0:
        status = _evaluate(
            workspace, _counts(failed), _reals(params), beta, _reals(value), _reals(gradient),
            _reals(hessian),
        )  # fmt: skip
    return status, value[0]

"""Chooses the instruction set, and lets Python call the kernels with the GIL released.

Callers pass validated, C-contiguous arrays.
"""
import os
from importlib import import_module

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

from oneshot_fast._core cimport interface
from oneshot_fast._core.interface cimport (
    CELL_COLUMNS,
    OSF_NO_MEMORY,
    OSF_OK,
    Evaluation,
    Output,
    Specification,
    raise_flag,
)


cdef extern from *:
    """
    #ifdef OSF_HAS_AVX2_BUILD
    #define can_run_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define can_run_avx2() 0
    #endif
    """
    bint can_run_avx2()

MAX_CELLS = interface.OSF_MAX_CELLS
MAX_STRESSES = interface.OSF_MAX_STRESSES
MAX_TESTED = interface.OSF_MAX_TESTED
MAX_BETA = interface.OSF_MAX_BETA
MAX_UNKNOWNS = interface.MAX_UNKNOWNS
BLOCK = interface.BLOCK

AVAILABLE = ("avx2", "portable") if can_run_avx2() else ("portable",)
INSTRUCTION_SET = os.environ.get("ONESHOT_FAST_ISA", "").strip().lower() or AVAILABLE[0]
if INSTRUCTION_SET not in AVAILABLE:
    raise ImportError(f"ONESHOT_FAST_ISA is {INSTRUCTION_SET!r}, but this machine can only run "
                      + " or ".join(map(repr, AVAILABLE)))

cdef const Kernels* kernels = <const Kernels*>PyCapsule_GetPointer(
    import_module("oneshot_fast._core." + INSTRUCTION_SET).kernels, NULL)
cdef object empty = np.empty


cdef const Kernels* active_kernels() noexcept nogil:
    return kernels


class Refused(ValueError):
    """The kernels refused a design. args[0] is the status."""


cdef class Cancel:
    """Stops the fits that were given it, from another thread."""

    def set(self):
        raise_flag(&self.flag)

    def is_set(self):
        return bool(self.flag)


cdef inline double* row_of(double[:, :, ::1] array, int64_t row) noexcept:
    return NULL if array is None else &array[0, row, 0]


cdef class Plan:
    """A prepared design. Threads may share it."""

    def __cinit__(self, const double[::1] time, const int64_t[::1] tested,
                  const double[:, ::1] stress, int dist, int weights, bint standardise):
        cdef Specification given = Specification(
            time.shape[0], stress.shape[1], &time[0], &tested[0], NULL, dist, weights, standardise)
        if given.stresses:
            given.stress = &stress[0, 0]
        cdef int status
        with nogil:
            status = kernels.create_plan(&given, &self.basis)
        if status == OSF_NO_MEMORY:
            raise MemoryError("not enough memory to prepare the design")
        if status != OSF_OK:
            raise Refused(status)

    def __dealloc__(self):
        kernels.free_workspace(self.idle)
        free(self.basis)

    cdef void* borrow(self) except NULL:
        """The GIL guards the one workspace that is kept between calls."""
        cdef void* workspace = self.idle
        self.idle = NULL
        if workspace == NULL:
            workspace = kernels.create_workspace(self.basis, 1)
        if workspace == NULL:
            raise MemoryError("not enough memory for a workspace")
        return workspace

    cdef void give_back(self, void* workspace) noexcept:
        if self.idle == NULL:
            self.idle = workspace
        else:
            kernels.free_workspace(workspace)

    def describe_basis(self):
        """The raw columns' means, the map from theta to raw coefficients, the offset's mean."""
        cdef int size = self.basis.size
        return (np.array(<double[:size, :size]>self.basis.columns)[:, 0],
                np.array(<double[:size, :size]>self.basis.to_raw), self.basis.offset_centre)

    def fit(self, const int64_t[::1] failed, double beta, Cancel cancel=None):
        """The status, the iterations, and rows of params, se, theta, cov and theta's cov."""
        cdef int size = self.basis.size
        cdef int32_t status = interface.OSF_NOT_CONVERGED, iterations = 0
        result = empty((3 + 2 * size, size))
        cdef double[:, ::1] rows = result
        cdef Output out = Output(&rows[0, 0], &rows[1, 0], &rows[3, 0], NULL, &rows[2, 0],
                                 &rows[3 + size, 0], &status, &iterations, 0)
        cdef const int* flag = NULL if cancel is None else &cancel.flag
        cdef void* workspace = self.borrow()
        with nogil:
            kernels.fit_tables(workspace, 1, &failed[0], &beta, 1, &out, flag)
        self.give_back(workspace)
        return status, iterations, result

    def fit_tables(self, const int64_t[:, ::1] failed, const double[::1] betas, int64_t first,
                   double[:, :, ::1] params, double[:, :, ::1] se, double[:, :, ::1] cov,
                   double[:, :, ::1] theta, int32_t[:, ::1] status, int32_t[:, ::1] iterations,
                   Cancel cancel):
        """Fill the outputs from table `first` on. False if a count is invalid."""
        cdef Output out = Output(row_of(params, first), row_of(se, first), row_of(cov, first),
                                 NULL, row_of(theta, first), NULL, &status[0, first],
                                 &iterations[0, first], status.shape[1])
        cdef void* workspace = self.borrow()
        cdef int result
        with nogil:
            result = kernels.fit_tables(workspace, failed.shape[0], &failed[0, 0], &betas[0],
                                        betas.shape[0], &out, &cancel.flag)
        self.give_back(workspace)
        return result == OSF_OK

    def fit_causes(self, const int64_t[:, ::1] failed, double beta, Cancel cancel):
        """The status, the iterations, the objective, theta and its covariance."""
        cdef int unknowns = failed.shape[1] * self.basis.size, status, iterations = 0
        cdef double objective = NAN
        result = empty((1 + unknowns, unknowns))
        cdef double[:, ::1] rows = result
        cdef void* workspace = kernels.create_workspace(self.basis, failed.shape[1])
        if workspace == NULL:
            raise MemoryError("not enough memory for a workspace")
        with nogil:
            status = kernels.fit_causes(workspace, &failed[0, 0], beta, &rows[0, 0], &rows[1, 0],
                                        &objective, &iterations, &cancel.flag)
        kernels.free_workspace(workspace)
        return status, iterations, objective, result[0], result[1:]

    def derivatives(self, const int64_t[::1] failed, const double[::1] params, double beta):
        """The objective, its gradient and its Hessian."""
        cdef double objective = NAN
        result = np.full((1 + self.basis.size, self.basis.size), NAN)
        cdef double[:, ::1] rows = result
        cdef Evaluation out = Evaluation(&objective, &rows[0, 0], &rows[1, 0], NULL, NULL, NULL)
        cdef void* workspace = self.borrow()
        with nogil:
            kernels.evaluate(workspace, &failed[0], &params[0], beta, &out)
        self.give_back(workspace)
        return objective, result[0], result[1:]

    def sandwich(self, const double[::1] params, double beta):
        """J, V and the covariance, which is NaN where J is singular."""
        result = np.full((3, self.basis.size, self.basis.size), NAN)
        cdef double[:, :, ::1] parts = result
        cdef Evaluation out = Evaluation(NULL, NULL, NULL, &parts[0, 0, 0], &parts[1, 0, 0],
                                         &parts[2, 0, 0])
        cdef void* workspace = self.borrow()
        with nogil:
            kernels.evaluate(workspace, NULL, &params[0], beta, &out)
        self.give_back(workspace)
        return result


def describe_cells(int dist, double beta, const double[::1] eta, const double[::1] failed,
                   const double[::1] survived):
    """A row for each eta: F, S, log F, log S, g, a, and the divergence from the given shares."""
    result = empty((eta.shape[0], CELL_COLUMNS))
    cdef double[:, ::1] rows = result
    if eta.shape[0]:
        with nogil:
            kernels.describe_cells(dist, beta, eta.shape[0], &eta[0], &failed[0], &survived[0],
                                   &rows[0, 0])
    return result


def z_statistics(const double[:, ::1] params, const double[:, ::1] se, const double[:, ::1] cov,
                 const double[::1] m, double d):
    """Z for each row; cov has each matrix flattened."""
    result = empty(params.shape[0])
    cdef double[::1] values = result
    cdef int64_t row
    with nogil:
        for row in range(params.shape[0]):
            values[row] = z_statistic(params.shape[1], &params[row, 0], &se[row, 0],
                                      &cov[row, 0], &m[0], d)
    return result

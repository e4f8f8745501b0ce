"""A compiled caller of the public interface, for the exponential model with one stress."""
import numpy as np

from libc.stdint cimport int32_t, int64_t

from oneshot_fast cimport capi


cdef class Solver:
    cdef capi.Design* design
    cdef capi.Workspace* workspace

    def __cinit__(self, const double[::1] time, const int64_t[::1] tested,
                  const double[::1] stress):
        status = capi.design_create(time.shape[0], 1, &time[0], &tested[0], &stress[0],
                                    capi.EXPONENTIAL, capi.WEIGHTS_SIZE, &self.design)
        status = status or capi.workspace_create(self.design, &self.workspace)
        if status:
            raise ValueError(capi.status_name(status).decode())

    def __dealloc__(self):
        capi.workspace_free(self.workspace)
        capi.design_free(self.design)

    def together(self, const int64_t[:, ::1] failed, double beta):
        cdef double[:, ::1] params = np.empty((failed.shape[0], 2))
        cdef int32_t[::1] status = np.empty(failed.shape[0], np.int32)
        capi.fit_batch(self.workspace, failed.shape[0], &failed[0, 0], beta, &params[0, 0], NULL,
                       &status[0])
        return params.base

    def singly(self, const int64_t[:, ::1] failed, double beta):
        cdef double[:, ::1] params = np.empty((failed.shape[0], 2))
        cdef Py_ssize_t row
        for row in range(failed.shape[0]):
            capi.fit(self.workspace, &failed[row, 0], beta, &params[row, 0], NULL)
        return params.base

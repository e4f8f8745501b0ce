# cython: language_level=3, boundscheck=False, wraparound=False
"""How lot-to-lot variation in the failure rate spreads the estimates, in a prange loop."""
import numpy as np

from cython.parallel cimport parallel, prange
from libc.math cimport exp, expm1
from libc.stdint cimport int64_t

from oneshot_fast cimport capi


cdef extern from "stdlib.h" nogil:
    double erand48(unsigned short* state)


cdef void draw(int64_t table, const double[::1] hazard, const int64_t[::1] tested, double spread,
               int64_t* failed) noexcept nogil:
    """Each cell is a lot whose log rate is off by up to `spread`."""
    cdef unsigned short state[3]
    cdef double chance
    cdef int64_t cell, _device
    state[0], state[1], state[2] = table * 40503, table >> 16, table * 31421 + 1
    for cell in range(hazard.shape[0]):
        chance = -expm1(-hazard[cell] * exp(spread * (2 * erand48(state) - 1)))
        for _device in range(tested[cell]):
            failed[cell] += erand48(state) < chance


def run(design, params, double spread, double beta, int64_t tables):
    """The tables drawn and their estimates, which are NaN where there is none."""
    cdef const double[::1] time = design.time, stress = np.ascontiguousarray(design.stress)
    cdef const double[::1] hazard = params[0] * np.exp(params[1] * design.stress) * design.time
    cdef const int64_t[::1] tested = design.tested
    cdef int64_t[:, ::1] failed = np.zeros((tables, len(design)), np.int64)
    cdef double[:, ::1] estimates = np.full((tables, 2), np.nan)
    cdef capi.Design* prepared
    cdef capi.Workspace* workspace
    cdef int64_t table, refused = 0
    cdef int status = capi.design_create(len(design), 1, &time[0], &tested[0], &stress[0],
                                         capi.EXPONENTIAL, capi.WEIGHTS_SIZE, &prepared)
    if status != capi.OK:
        raise ValueError(capi.status_name(status).decode())
    with nogil, parallel():
        workspace = NULL  # assigning makes it private to each thread
        capi.workspace_create(prepared, &workspace)
        for table in prange(tables):
            draw(table, hazard, tested, spread, &failed[table, 0])
            status = capi.fit(workspace, &failed[table, 0], beta, &estimates[table, 0], NULL)
            refused += status > capi.NOT_CONVERGED
        capi.workspace_free(workspace)
    capi.design_free(prepared)
    if refused:
        raise ValueError("the solver refused its arguments: check beta")
    return np.asarray(failed), np.asarray(estimates)

"""The inner loop of a simulation study: draw, fit, test and add up, in constant memory."""
import numpy as np

from libc.math cimport fabs, isnan, log, sqrt
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t

from oneshot_fast._core.engine cimport Plan, Watch, active_kernels, is_uncut
from oneshot_fast._core.interface cimport OSF_NOT_CONVERGED, OSF_OK, Output, z_statistic
from oneshot_fast._core.sampling cimport Sampler, bits_of

# A beta's sums are rows of four: one for each parameter, one of tables, and one for the rest.
cdef enum:
    ROW = 4
cdef enum:
    ERROR, SQUARED_ERROR, FOURTH_POWER, COVERED
cdef enum:
    WITH_ESTIMATE, WITHOUT_ESTIMATE, NOT_CONVERGED
cdef enum:
    EUCLIDEAN_FOURTH_POWER, REJECTED, WITHOUT_Z


cdef class Tally:
    """What a study compares each fit with. Errors are in multiples of `units`, which keeps
    their fourth powers in range."""

    cdef int size
    cdef const double[::1] truth, scales, centres, m
    cdef const unsigned char[::1] positive
    cdef double d, critical, dud_trials, devices
    cdef bint has_test

    def __init__(self, truth, units, positive, test, double critical, double dud_trials,
                 double devices):
        self.size = len(truth)
        self.truth, self.scales, self.positive = truth, 1 / units, positive.view(np.uint8)
        self.centres = np.where(positive, np.log(np.where(positive, truth, 1)), truth)
        self.has_test = test is not None
        self.m, self.d = test or (truth, 0.0)
        self.critical, self.dud_trials, self.devices = critical, dud_trials, devices

    cdef inline double width_for_duds(self, double share, double se) noexcept nogil:
        """Return the standard error of the duds' share, as it would be at the true share.

        That gives the Wilson-like interval of _library/inference/wald.py.
        """
        cdef double truth = self.truth[self.size - 1], trials = self.devices
        cdef double positive = share or 0.5 / self.dud_trials
        if truth > share:
            trials = max(self.dud_trials, positive * (1 - positive) / (se * se))
        return sqrt(max(0, se * se + (truth - share) * (1 - truth - share) / trials))

    cdef inline void count(self, int status, const double* params, const double* se,
                           const double* cov, const double* log_alpha0,
                           double* sums) noexcept nogil:
        """Add one fit to the sums of its beta."""
        cdef double* tables = &sums[ROW * self.size]
        cdef double* rest = &tables[<int>ROW]
        cdef double error, centre, width, length = 0, z
        cdef bint has_failed
        cdef int j
        if status != OSF_OK:
            has_failed = status == OSF_NOT_CONVERGED
            tables[<int>NOT_CONVERGED if has_failed else <int>WITHOUT_ESTIMATE] += 1
            return
        tables[<int>WITH_ESTIMATE] += 1
        for j in range(self.size):
            error = params[j] - self.truth[j]
            length += error * error
            error *= self.scales[j]
            centre, width = params[j], se[j]
            if j == 0 and log_alpha0 != NULL:
                centre, width = log_alpha0[0], log_alpha0[1]
            elif self.positive[j]:
                centre, width = log(params[j]), se[j] / params[j]
            elif j == self.size - 1 and self.dud_trials:
                width = self.width_for_duds(centre, width)
            sums[ROW * j + ERROR] += error
            sums[ROW * j + SQUARED_ERROR] += error * error
            sums[ROW * j + FOURTH_POWER] += (error * error) * (error * error)
            sums[ROW * j + COVERED] += (error == 0
                                        or fabs(centre - self.centres[j]) <= self.critical * width)
        rest[<int>EUCLIDEAN_FOURTH_POWER] += length * length
        if self.has_test:
            z = z_statistic(self.size, params, se, cov, &self.m[0], self.d)
            rest[<int>REJECTED] += fabs(z) > self.critical
            rest[<int>WITHOUT_Z] += isnan(z) != 0

    def blank(self, int betas):
        return np.zeros((betas, self.size + 2, ROW))

    def add(self, const int32_t[::1] status, const double[:, ::1] params, const double[:, ::1] se,
            const double[:, :, ::1] cov, double[:, ::1] sums):
        """Count fits that were made elsewhere."""
        cdef int64_t i
        for i in range(status.shape[0]):
            self.count(status[i], &params[i, 0], &se[i, 0], &cov[i, 0, 0], NULL, &sums[0, 0])

    def run(self, Plan plan, Sampler sampler, stream, int64_t tables, const double[::1] betas):
        """Return the sums over the stream's next tables."""
        cdef int size = self.size, count = betas.shape[0], b
        cdef int64_t piece = max(1, min(256, 65536 // sampler.cells)), now, row, i
        cdef int64_t[::1] failed = np.empty(piece * sampler.cells, np.int64)
        cdef int32_t[::1] status = np.empty(count * piece, np.int32)
        cdef double[:, ::1] space = np.empty((4, count * piece * max(2, size * size)))
        cdef Output out = Output(&status[0], NULL, &space[0, 0], &space[1, 0], &space[2, 0],
                                 &space[3, 0], NULL, NULL, True, piece, NULL)
        result = self.blank(count)
        cdef double[:, :, ::1] sums = result
        cdef bitgen_t* bits = bits_of(stream)
        cdef Watch watch
        cdef void* workspace = plan.borrow(&watch)
        with nogil:
            while tables > 0 and is_uncut(&watch):
                now = min(piece, tables)
                sampler.draw(bits, now, &failed[0])
                active_kernels().fit_tables(workspace, now, &failed[0], &betas[0], count, &out)
                for b in range(count):
                    for i in range(now):
                        row = b * piece + i
                        self.count(status[row], &out.params[row * size], &out.se[row * size],
                                   &out.cov[row * size * size], &out.log_alpha0[2 * row],
                                   &sums[b, 0, 0])
                tables -= now
        plan.give_back(workspace, &watch)
        return result

"""The least that a fit can cost: read a table, and sum its estimating equations and Hessian
once in double precision, with the package's own kernels."""
import numpy as np

include "lanes.pxi"
include "distributions/table.pxi"
include "divergence.pxi"
include "sums.pxi"

cdef enum:
    MOST_CELLS = 32


def one_pass(const double[::1] stress, const double[::1] time, const int64_t[::1] tested,
             const int64_t[:, ::1] failed, params, double beta):
    """A row for each table: U for (log alpha0, alpha1), and the sum of its slopes."""
    cdef int cells = time.shape[0], i
    if cells > MOST_CELLS or failed.shape[0] % WIDTH:
        raise ValueError("too many cells, or tables that do not fill the last vector")
    cdef double[:, ::1] sums = np.empty((failed.shape[0], 3))
    cdef lanes rows[MOST_CELLS * (X + 2)]
    cdef lanes inverse[MOST_CELLS]
    cdef Terms terms[MOST_CELLS]
    cdef Share shares[MOST_CELLS]
    cdef const int64_t* tables[DOUBLE_WIDTH]
    cdef lanes theta[2]
    cdef lanes score[2]
    cdef lanes hessian[4]
    cdef int64_t group
    theta[0], theta[1] = splat(math.log(params[0])), splat(params[1])
    for i in range(cells):
        rows[i * row_length(2) + OFFSET] = splat(math.log(time[i]))
        rows[i * row_length(2) + WEIGHT] = splat(tested[i] / np.sum(tested))
        rows[i * row_length(2) + X + 1] = splat(stress[i])
        inverse[i] = splat(1.0 / tested[i])
    for group in range(failed.shape[0] // WIDTH):
        for i in range(WIDTH):
            tables[i] = &failed[group * WIDTH + i, 0]
        for i in range(cells):
            shares[i].failed = gather_counts(tables, i) * inverse[i]
            shares[i].survived = 1.0 - shares[i].failed
        predict(rows, cells, 2, theta, terms)
        fill_terms(&DISTRIBUTIONS[<int>OSF_EXPONENTIAL], terms, cells, beta, NO_LOGS)
        sum_equations(rows, shares, terms, cells, 2, beta, score, hessian)
        for i in range(WIDTH):
            sums[group * WIDTH + i, 0] = lane(score[0], i)
            sums[group * WIDTH + i, 1] = lane(score[1], i)
            sums[group * WIDTH + i, 2] = lane(hessian[0] + hessian[2] + hessian[3], i)
    return sums.base

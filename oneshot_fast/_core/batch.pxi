# The batch driver: blocks of tables through the fast path, the rest one by one.

cdef int fit_carefully(Workspace* work, const int64_t* failed, double beta, const Output* out,
                       int64_t row) noexcept nogil:
    cdef const Basis* basis = &work.plan.basis
    cdef int size = basis.size, j
    cdef lanes* sensitivity = work.spare
    cdef lanes* variability = &work.spare[size * size]
    cdef int status = load_table(work, failed, beta)
    work.assess = assess_table
    work.iterations = 0
    if status == OSF_OK:
        status = minimise(work)
    cdef bint is_minimum = status == OSF_OK
    # Accuracy: a shape this near 0 is 0 with rounding.
    if is_minimum and basis.free_shape and work.best[size - 1] < 1e-9:
        status = OSF_NO_ESTIMATE

    for j in range(2 * size * size):
        sensitivity[j] = splat(NAN)
    if status == OSF_OK and out.cov != NULL:
        sum_sandwich(work, work.best, sensitivity, variability)
    for j in range(size):
        work.theta[j] = splat(work.best[j] if status == OSF_OK else NAN)
    report(basis, work.theta, sensitivity, variability, size, &variability[size * size], out,
           row, 1)
    if is_minimum and out.theta != NULL:  # also when the shape is wrong, to tell why
        memcpy(&out.theta[row * size], work.best, size * sizeof(double))
    out.status[row] = status
    if out.iterations != NULL:
        out.iterations[row] = work.iterations
    return status


cdef int fit_tables(void* workspace, int64_t tables, const int64_t* failed, const double* betas,
                    int beta_count, const Output* out, const int* cancel) noexcept nogil:
    """OSF_BAD_COUNT if any table has one. Once cancel is raised the results are void."""
    cdef Workspace* work = <Workspace*>workspace
    cdef int64_t cells = work.plan.basis.cells, first = 0, row
    cdef unsigned int valid = 0, done = 0
    cdef int result = OSF_OK, count, index, i
    work.cancel = cancel
    while first < tables and not is_raised(cancel):
        count = min(<int64_t>BLOCK, tables - first)
        if work.rough != NULL:
            valid = load_block(work, &failed[first * cells], count)
        for index in range(beta_count):
            row = index * out.beta_stride + first
            if work.rough != NULL:
                done = valid & fit_block(work, count, betas, index, out, row)
            if ~done == 0:
                continue
            for i in range(count):
                if not (done >> i & 1 or is_raised(cancel)):
                    if fit_carefully(work, &failed[(first + i) * cells], betas[index], out,
                                     row + i) == OSF_BAD_COUNT:
                        result = OSF_BAD_COUNT
        first += count
    return result

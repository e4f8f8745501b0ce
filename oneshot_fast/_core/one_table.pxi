# One table with its cells in lanes: loading it, and its sums at a point.

cdef inline Outcome* outcomes_of(const Workspace* work, int vector) noexcept nogil:
    return &work.outcomes[<int64_t>vector * (work.causes + 1)]


cdef void restore_weights(Workspace* work) noexcept nogil:
    cdef int v
    for v in range(work.plan.vectors):
        work.weights[v] = packed_row(work.plan, v)[<int>WEIGHT]


cdef int load_table(Workspace* work, const int64_t* failed, double beta) noexcept nogil:
    """failed is cells x causes. Loads it but gives OSF_NO_ESTIMATE if an outcome never occurs."""
    cdef const Plan* plan = work.plan
    cdef int causes = work.causes, v, i, cause
    cdef int64_t cell, count, left
    cdef double rarest = 1
    cdef lanes tested = splat(0), counts, survivors
    cdef lanes* pooled = work.spare
    cdef int64_t cells[DOUBLE_WIDTH]
    for cell in range(plan.basis.cells):
        left = <int64_t>plan.tested[cell]
        for cause in range(causes):
            count = failed[cell * causes + cause]
            if not 0 <= count <= left:
                return OSF_BAD_COUNT
            left -= count

    tune(&work.tuning, beta)
    restore_weights(work)
    clear(pooled, causes + 1)
    for v in range(plan.vectors):
        for i in range(WIDTH):
            cells[i] = plan.source[min(v * WIDTH + i, plan.active - 1)]
            (<double*>&tested)[i] = plan.tested[cells[i]]
        survivors = tested
        for cause in range(causes + 1):
            counts = survivors
            if cause < causes:
                for i in range(WIDTH):
                    (<double*>&counts)[i] = failed[cells[i] * causes + cause]
                survivors = survivors - counts
            observe(&outcomes_of(work, v)[cause], counts / tested, (tested - counts) / tested,
                    work.tuning.beta)
            pooled[cause] = muladd(work.weights[v], outcomes_of(work, v)[cause].share,
                                   pooled[cause])
    for cause in range(causes + 1):
        rarest = min(rarest, total(pooled[cause]))
    work.scale = math.pow(rarest, 1 + beta)
    return OSF_OK if rarest > 0 else OSF_NO_ESTIMATE


cdef inline void spread_theta(Workspace* work, const double* theta) noexcept nogil:
    cdef int j
    for j in range(work.unknowns):
        work.theta[j] = splat(theta[j])


cdef inline int count_chunks(const Plan* plan) noexcept nogil:
    return (plan.vectors + CHUNK - 1) // CHUNK


cdef inline int fill_chunk(Workspace* work, int first) noexcept nogil:
    """The terms of up to CHUNK rows at work.theta. Returns how many."""
    cdef const Plan* plan = work.plan
    cdef int count = min(<int>CHUNK, plan.vectors - first)
    predict(packed_row(plan, first), count, plan.basis.size, work.theta, work.terms)
    fill_terms(&DISTRIBUTIONS[plan.dist], work.terms, count, work.tuning.beta, BOTH_TAILS)
    return count


cdef inline void begin_sums(Workspace* work, Point* point, bint value_only) noexcept nogil:
    spread_theta(work, point.theta)
    if not value_only:
        clear(point.score, work.unknowns)
        clear(point.hessian, work.unknowns * work.unknowns)
        clear(point.fallback, work.unknowns * work.unknowns)


cdef inline void end_sums(Workspace* work, Point* point, lanes value,
                          bint value_only) noexcept nogil:
    cdef int size = work.unknowns, j
    point.value = total(value)
    if not value_only:
        add_lanes(point.score, size)
        for j in range(size):
            add_lanes(&point.hessian[j * size], j + 1)
            add_lanes(&point.fallback[j * size], j + 1)


cdef void assess_table(Workspace* work, Point* point, bint value_only) noexcept nogil:
    """The objective, U and both matrices at point.theta, in one pass."""
    cdef const Plan* plan = work.plan
    cdef int size = plan.basis.size, chunk, first, i
    cdef lanes value = splat(0), weight, bend
    cdef const Outcome* seen
    cdef const lanes* row
    cdef Terms* t
    begin_sums(work, point, value_only)
    for chunk in range(count_chunks(plan)):
        first = chunk * CHUNK
        for i in range(fill_chunk(work, first)):
            t = &work.terms[i]
            seen = outcomes_of(work, first + i)
            weight = work.weights[first + i]
            value = value + choose(less(splat(0), weight),
                                   weight * cell_divergence(seen, t, &work.tuning), splat(0))
            if value_only:
                continue
            row = packed_row(plan, first + i)
            bend = add_equations(point.score, point.hessian, row, size, t,
                                 residual(t, seen[0].share, seen[1].share), weight,
                                 splat(work.tuning.beta))
            add_matrix(point.fallback, row, size, weight * safe_curvature(t, bend))
    end_sums(work, point, value, value_only)


cdef void sum_sandwich(Workspace* work, const double* theta, lanes* sensitivity,
                       lanes* variability) noexcept nogil:
    cdef int size = work.plan.basis.size, chunk, first, i
    spread_theta(work, theta)
    clear(sensitivity, size * size)
    clear(variability, size * size)
    for chunk in range(count_chunks(work.plan)):
        first = chunk * CHUNK
        for i in range(fill_chunk(work, first)):
            fill_gain(&work.terms[i], splat(work.tuning.beta))
            add_sandwich(sensitivity, variability, packed_row(work.plan, first + i), size,
                         &work.terms[i], splat(0))
    add_lanes(sensitivity, size * size)
    add_lanes(variability, size * size)


cdef void least_squares_start(Workspace* work, double* theta) noexcept nogil:
    """Each cause alone against all devices. Also keeps the x . theta that would fit each cell."""
    cdef const Plan* plan = work.plan
    cdef int size = plan.basis.size, cause, chunk, first, count, i
    cdef lanes* target = work.step
    cdef lanes share
    for cause in range(work.causes):
        clear(target, size)
        clear(work.factored, size * size)
        for chunk in range(count_chunks(plan)):
            first = chunk * CHUNK
            count = min(<int>CHUNK, plan.vectors - first)
            for i in range(count):
                share = outcomes_of(work, first + i)[cause].share
                smooth(&work.terms[i], packed_row(plan, first + i), share, 1.0 - share)
            DISTRIBUTIONS[plan.dist].link(work.terms, count)
            add_least_squares(packed_row(plan, first), work.terms, count, size, work.tuning.beta,
                              target, work.factored)
            for i in range(count):
                (<lanes*>work.targets)[<int64_t>cause * plan.vectors + first + i] = (
                    work.terms[i].eta - packed_row(plan, first + i)[<int>OFFSET])
        add_lanes(target, size)
        add_lanes(work.factored, size * size)
        factor_with_ridge(work.factored, size, work.spare)
        solve(work.spare, size, target)
        for i in range(size):
            theta[cause * size + i] = lane(target[i], 0)

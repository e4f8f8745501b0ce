# The fast path: a table in each lane. It finishes what rough.pxi began, and accepts a table
# only after a short enough Newton step on a definite Hessian. The rest are left for search.pxi.

cdef enum:
    LOCKSTEP_STEPS = 3


cdef int load_block(Workspace* work, const int64_t* failed, int tables) noexcept nogil:
    """Turn counts into shares, checking them on the way. Returns a bit for each valid table."""
    cdef const Plan* plan = work.plan
    cdef const int64_t* rows[DOUBLE_WIDTH]
    cdef Share* share = work.shares
    cdef unsigned int accepted = 0
    cdef lanes counts, survivors, inverse
    cdef mask valid
    cdef int group, i
    # The last table also fills the spare lanes, up to a whole single-precision vector.
    for group in range((tables + 2 * WIDTH - 1) // (2 * WIDTH) * 2):
        for i in range(WIDTH):
            rows[i] = &failed[min(group * WIDTH + i, tables - 1) * plan.basis.cells]
        valid = all_lanes()
        for i in range(plan.basis.cells):
            counts = gather_counts(rows, i)
            survivors = splat(plan.tested[i]) - counts
            valid = valid & at_most(splat(0), smaller(counts, survivors))
            if plan.tested[i] > 0:
                inverse = splat(1 / plan.tested[i])
                share.failed = counts * inverse
                share.survived = survivors * inverse
                share += 1
        accepted |= <unsigned int>lane_bits(valid) << (group * WIDTH)
    return accepted


cdef inline int finish_group(Workspace* work, int group, double beta, const Output* out,
                             int64_t row, int tables, int size, lanes* spare) noexcept nogil:
    """Write every lane's result. Returns a bit for each lane that is accepted."""
    cdef const Plan* plan = work.plan
    cdef const Share* shares = &work.shares[group * plan.active]
    cdef lanes* theta = spare
    cdef lanes* step = &spare[size]
    cdef lanes* hessian = &spare[2 * size]
    cdef lanes* sensitivity = &hessian[size * size]
    cdef lanes* variability = &sensitivity[size * size]
    cdef lanes steps = work.block_steps[group] + 1.0
    cdef const lanes* cell
    cdef mask definite, accepted, moving
    cdef int i, attempt
    for i in range(size):
        theta[i] = work.block_theta[group * size + i]
    spare = &variability[size * size]

    for attempt in range(LOCKSTEP_STEPS):
        predict(plan.repeated, plan.active, size, theta, work.terms)
        fill_terms(&DISTRIBUTIONS[plan.dist], work.terms, plan.active, beta, NO_LOGS)
        sum_equations(plan.repeated, shares, work.terms, plan.active, size, beta, step, hessian)
        definite = factor(hessian, size, 1e-6)
        solve(hessian, size, step)
        accepted = definite & less(stride_of(step, plan.reach, size), splat(plan.tolerance))
        moving = definite & ~accepted
        if attempt == LOCKSTEP_STEPS - 1 or not any_lane(moving):
            break
        # A lane that is done stays put and repeats its step, so neighbours change no bit.
        steps = steps + choose(moving, splat(1), splat(0))
        for i in range(size):
            theta[i] = choose(moving, theta[i] - step[i], theta[i])

    for i in range(size):
        theta[i] = theta[i] - step[i]
    if plan.basis.free_shape:
        accepted = accepted & less(splat(1e-3), theta[size - 1])
    clear(sensitivity, 2 * size * size)
    if out.cov != NULL:
        # The step is so short that carrying the terms along it is as good as a new pass.
        for i in range(plan.active):
            cell = &plan.repeated[i * row_length(size)]
            add_sandwich(sensitivity, variability, cell, size, &work.terms[i],
                         -combine(cell, step, size))
    report(&plan.basis, theta, sensitivity, variability, size, spare, out, row, tables)
    for i in range(tables):
        out.status[row + i] = OSF_OK
        if out.iterations != NULL:
            out.iterations[row + i] = <int32_t>lane(steps, i)
    return lane_bits(accepted)


cdef inline unsigned int finish_sized(Workspace* work, int tables, double beta, const Output* out,
                                      int64_t row, int size, lanes* spare) noexcept nogil:
    cdef unsigned int accepted = 0
    cdef int group, first
    for group in range((tables + WIDTH - 1) // WIDTH):
        first = group * WIDTH
        accepted |= <unsigned int>finish_group(work, group, beta, out, row + first,
                                               min(<int>WIDTH, tables - first), size,
                                               spare) << first
    return accepted


cdef unsigned int fit_block(Workspace* work, int tables, const double* betas, int index,
                            const Output* out, int64_t row) noexcept nogil:
    """Fit the loaded block at betas[index]. Returns a bit for each table that is done."""
    cdef int size = work.plan.basis.size
    cdef lanes spare[60]  # speed: with a fixed size the sums stay in registers
    rough_kernels.approach(work.rough, <const double*>work.shares, tables, betas, index,
                           <double*>work.block_theta, <double*>work.block_steps)
    if size == 2:
        return finish_sized(work, tables, betas[index], out, row, 2, spare)
    if size == 3:
        return finish_sized(work, tables, betas[index], out, row, 3, spare)
    return finish_sized(work, tables, betas[index], out, row, size, work.spare)

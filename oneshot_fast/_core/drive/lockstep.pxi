# The fast path: a table in each lane. It finishes what solve/approach.pxi began, and accepts a
# table only after a short enough Newton step on a definite Hessian.

cdef enum:
    LOCKSTEP_STEPS = 4

ctypedef struct Lockstep:
    const Plan* plan
    Reporter* reporter
    Share* shares
    Lot* lots          # of one group
    lanes* theta       # of the block: where the approach landed, and then the minima
    lanes* steps
    lanes* step
    lanes* hessian
    Chunk chunk
    Leads leads[BLOCK]


cdef void lay_out_lockstep(Lockstep* lock, uintptr_t* cursor, const Model* model,
                           size_t cells) noexcept nogil:
    cdef int i
    lock.shares = <Share*>take(cursor, BLOCK // WIDTH * cells * sizeof(Share))
    lock.lots = <Lot*>take(cursor, (model.contamination > 0) * cells * sizeof(Lot))
    lock.theta = take_lanes(cursor, BLOCK // WIDTH * model.size)
    lock.steps, lock.step = take_lanes(cursor, BLOCK // WIDTH), take_lanes(cursor, model.size)
    lock.hessian = take_lanes(cursor, model.size * model.size)
    lay_out_chunk(&lock.chunk, cursor, model, cells)
    for i in range(BLOCK):
        lock.leads[i].theta = take_doubles(cursor, FIRST_STARTS * model.size)


cdef unsigned int load_block(Lockstep* lock, const int64_t* failed, int tables) noexcept nogil:
    """Turn counts into shares, checking them on the way. Returns a bit for each valid table."""
    cdef const Plan* plan = lock.plan
    cdef const int64_t* rows[DOUBLE_WIDTH]
    cdef Share* share = lock.shares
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


cdef void write_objective(Lockstep* lock, const Share* shares, const lanes* theta, double beta,
                          double* out, int64_t row, int tables) noexcept nogil:
    cdef const Plan* plan = lock.plan
    cdef lanes value = splat(0), divergence
    cdef Outcome seen[2]
    cdef Tuning tuning
    cdef int i
    tune(&tuning, beta)
    fill_cells(&plan.basis.model, &lock.chunk, plan.repeated, plan.active, theta, beta, BOTH_TAILS)
    for i in range(plan.active):
        observe_both(seen, &shares[i], tuning.beta)
        divergence = cell_divergence(seen, &lock.chunk.terms[i], &tuning)
        if plan.basis.model.contamination:
            divergence = mixture_objective(&lock.lots[i], divergence)
        value = muladd(plan.repeated[i * plan.length + WEIGHT], divergence, value)
    scatter(&value, 1, out, row, tables)


cdef void sum_afresh(Lockstep* lock, const Share* shares, double beta) noexcept nogil:
    """J and V of any model, at the reporter's theta."""
    cdef const Plan* plan = lock.plan
    cdef const Model* model = &plan.basis.model
    cdef Reporter* r = lock.reporter
    copy(lock.step, r.theta, model.size)
    if has_free_duds(model):
        lock.step[model.size - 1] = duds_for_covariance(plan, r.theta[model.size - 1])
    clear(r.sensitivity, model.size * model.size)
    clear(r.variability, model.size * model.size)
    fill_cells(model, &lock.chunk, plan.repeated, plan.active, lock.step, beta, NO_LOGS)
    add_sandwich(model, &lock.chunk, plan.repeated, shares, lock.lots, plan.active, beta, r.vector,
                 r.sensitivity, r.variability)


cdef inline void carry_sandwich(Lockstep* lock, int size, const lanes* step, lanes* sensitivity,
                                lanes* variability) noexcept nogil:
    """The last step is so short that carrying the terms along it is as good as a new pass."""
    cdef const lanes* row
    cdef Pull pull
    cdef int i
    clear(sensitivity, size * size)
    clear(variability, size * size)
    for i in range(lock.plan.active):
        row = &lock.plan.repeated[i * row_length(size, False)]
        fill_sandwich(&pull, row, &lock.chunk.terms[i], -combine(row, step, size, splat(0)))
        add_matrix(sensitivity, row, size, pull.bend)
        add_matrix(variability, row, size, pull.safe)


cdef inline int finish_group(Lockstep* lock, int group, double beta, const Output* out,
                             int64_t row, int tables, int size, bint is_plain, lanes* step,
                             lanes* hessian, lanes* variability) noexcept nogil:
    """Write every lane's result. Returns a bit for each lane that is accepted."""
    cdef const Plan* plan = lock.plan
    cdef const Model* model = &plan.basis.model
    cdef const Share* shares = &lock.shares[group * plan.active]
    cdef Reporter* r = lock.reporter
    cdef lanes* theta = &lock.theta[group * size]
    cdef lanes steps = lock.steps[group] + 1.0
    cdef mask definite, accepted, moving
    cdef int i, attempt
    for i in range(plan.active if not is_plain and model.contamination else 0):
        fill_lot(&lock.lots[i], &shares[i], splat(plan.tested[plan.source[i]]), model.contamination)
    for attempt in range(LOCKSTEP_STEPS):
        if is_plain:
            sum_plain(model.form.dist, &lock.chunk, plan.repeated, shares, plan.active, theta,
                      beta, size, step, hessian, NULL)
        else:
            sum_cells(model, &lock.chunk, plan.repeated, shares, lock.lots, plan.active, theta,
                      beta, step, hessian)
        definite = factor(hessian, size, 1e-6)
        solve(hessian, size, step)
        accepted = definite & less(stride_of(step, model.reach, size), splat(plan.tolerance))
        moving = definite & ~accepted
        if attempt == LOCKSTEP_STEPS - 1 or not any_lane(moving):
            break
        # A lane that is done stays put and repeats its step, so neighbours change no bit.
        steps = steps + choose(moving, splat(1), splat(0))
        for i in range(size):
            theta[i] = choose(moving, theta[i] - step[i], theta[i])

    for i in range(size):
        r.theta[i] = theta[i] = theta[i] - step[i]
    if not is_plain:
        snap_duds(plan, r.theta)
    if out.objective == NULL:
        accepted = accepted & less(splat(1e-3), framed_shape(plan, theta))
    if out.covariance and is_plain:
        carry_sandwich(lock, size, step, hessian, variability)
        for i in range(size):
            copy(&r.sensitivity[i * size], &hessian[i * size], i + 1)
            copy(&r.variability[i * size], &variability[i * size], i + 1)
    elif out.covariance:
        sum_afresh(lock, shares, beta)
    if out.objective != NULL:
        write_objective(lock, shares, r.theta, beta, out.objective, row, tables)
    report(plan, r, out, row, tables)
    for i in range(tables):
        out.status[row + i] = OSF_OK
        if out.iterations != NULL:
            out.iterations[row + i] = <int32_t>lane(steps, i)
    return lane_bits(accepted)


cdef unsigned int finish_block(Lockstep* lock, int tables, double beta, const Output* out,
                               int64_t row) noexcept nogil:
    """Returns a bit for each table whose first minimum has been written."""
    cdef const Model* model = &lock.plan.basis.model
    cdef lanes step[SMALL]
    cdef lanes hessian[SMALL * SMALL]
    cdef lanes other[SMALL * SMALL]
    cdef unsigned int accepted = 0, done
    cdef int size = model.size if model.is_plain else 0, g, now
    lock.chunk.is_alike = tables == 1
    for g in range((tables + WIDTH - 1) // WIDTH):
        now = min(<int>WIDTH, tables - g * WIDTH)
        if size == 2:
            done = finish_group(lock, g, beta, out, row, now, 2, True, step, hessian, other)
        elif size == 3:
            done = finish_group(lock, g, beta, out, row, now, 3, True, step, hessian, other)
        elif size == 4:
            done = finish_group(lock, g, beta, out, row, now, 4, True, step, hessian, other)
        else:
            done = finish_group(lock, g, beta, out, row, now, model.size, model.is_plain, lock.step,
                                lock.hessian, lock.reporter.cov)
        accepted |= done << (g * WIDTH)
        row += WIDTH
    return accepted

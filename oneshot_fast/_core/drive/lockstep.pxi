# The fast path: a table in each lane. It finishes what solve/approach.pxi began, and accepts a
# table only after a short enough Newton step on a definite Hessian.
#
# A block of tables goes through these steps. One that fails any is finished alone (batch.pxi).
#   double: check the counts while loading them
#   single: start from least squares, and take third-order steps; weigh the doubt
#   double: take the last Newton step; convert to parameters and covariance
#   single: screen the tables that are in doubt

ctypedef struct Lockstep:
    const Plan* plan
    Reporter* reporter
    Problem problem  # of one group
    Sums sums
    Step step
    Block block
    lanes* repeated  # the plan's rows, laid out for TABLES
    bint is_repeated
    Share* shares    # of the block
    lanes* theta     # where the approach landed, and then the minima
    lanes* steps
    Size* sizes      # of each group, for tables that have their own: see sized.pxi
    lanes* fresh     # and their devices that have not aged
    const int64_t* tested  # those tables' numbers; or NULL


cdef void lay_out_lockstep(Lockstep* lock, uintptr_t* cursor, const Model* model,
                           size_t cells) noexcept nogil:
    lock.theta = take_lanes(cursor, BLOCK // WIDTH * model.size)
    lock.steps = take_lanes(cursor, BLOCK // WIDTH)
    lay_out_sums(&lock.sums, cursor, model.size)
    lay_out_step(&lock.step, cursor, model.size)
    lay_out_problem(&lock.problem, cursor, model, cells)
    lock.problem.lots = take_lots(cursor, model, cells)
    lock.problem.outcomes = <Outcome*>take(cursor, 2 * cells * sizeof(Outcome))
    lock.shares = <Share*>take(cursor, BLOCK // WIDTH * cells * sizeof(Share))
    lock.repeated = take_lanes(cursor, cells * model.length)
    lock.sizes = <Size*>take(cursor, BLOCK // WIDTH * sizes_length(cells) * sizeof(Size))
    lock.fresh = take_lanes(cursor, BLOCK // WIDTH)
    lock.block.shares = lock.shares
    lock.block.theta, lock.block.steps = <double*>lock.theta, <double*>lock.steps


cdef void plan_lockstep(Lockstep* lock, const Plan* plan) noexcept nogil:
    lock.plan, lock.step.size = plan, plan.basis.model.size
    lock.problem.model, lock.is_repeated = &plan.basis.model, False
    lock.tested, lock.block.sizes = NULL, NULL


cdef bint load_alone(Lockstep* lock, const int64_t* failed) noexcept nogil:
    """Do as load_block, for one table. The last cell also fills the spare lanes."""
    cdef const Plan* plan = lock.plan
    cdef lanes counts, tested, inverse
    cdef int v
    set_rows(&lock.problem, ALONE, plan.packed, plan.active)
    for v in range(plan.vectors):
        counts, tested = counts_in_row(plan, v, failed, 1), plan.devices[v]
        inverse = splat(1) / tested
        lock.shares[v].failed = counts * inverse
        lock.shares[v].survived = (tested - counts) * inverse
    return are_valid(plan, failed, 1)


cdef inline void use_tables(Lockstep* lock) noexcept nogil:
    """Lay the rows out with a table in each lane."""
    cdef const Plan* plan = lock.plan
    if not lock.is_repeated:
        repeat_cells(lock.repeated, plan.packed, plan.basis.model.length, plan.active)
        lock.is_repeated = True
    set_rows(&lock.problem, TABLES, lock.repeated, plan.active)


cdef uint64_t load_block(Lockstep* lock, const int64_t* failed) noexcept nogil:
    """Turn counts into shares, checking them on the way. Returns a bit for each valid table."""
    cdef const Plan* plan = lock.plan
    cdef const int64_t* rows[DOUBLE_WIDTH]
    cdef Share* share = lock.shares
    cdef uint64_t accepted = 0
    cdef lanes counts, survivors, inverse
    cdef mask valid
    cdef int tables = lock.block.tables, group, i
    use_tables(lock)
    # The last table also fills the spare lanes, up to a whole single-precision vector.
    for group in range((tables + 2 * WIDTH - 1) // (2 * WIDTH) * 2):
        for i in range(WIDTH):
            rows[i] = &failed[min(group * WIDTH + i, tables - 1) * plan.basis.cells]
        valid = all_lanes()
        for i in range(plan.basis.cells):
            prefetch(rows[0], BLOCK * plan.basis.cells + i * WIDTH)  # speed: the next block
            counts = gather_counts(rows, i)
            survivors = splat(plan.tested[i]) - counts
            valid = valid & at_most(splat(0), smaller(counts, survivors))
            if plan.tested[i] > 0:
                inverse = splat(1 / plan.tested[i])
                share.failed = counts * inverse
                share.survived = survivors * inverse
                share += 1
        accepted |= <uint64_t>lane_bits(valid) << (group * WIDTH)
    return accepted


cdef void load_sized_group(Lockstep* lock, int group, const int64_t* tested,
                           const int64_t* failed) noexcept nogil:
    cdef const Plan* plan = lock.plan
    cdef const int64_t* tested_rows[DOUBLE_WIDTH]
    cdef const int64_t* failed_rows[DOUBLE_WIDTH]
    cdef Share* shares = &lock.shares[group * plan.active]
    cdef Size* sizes = &lock.sizes[group * sizes_length(plan.active)]
    cdef lanes devices = splat(0), weight = splat(1.0 / plan.active), size, counts, inverse
    cdef int64_t first
    cdef int i
    for i in range(WIDTH):
        first = min(group * WIDTH + i, lock.block.tables - 1) * plan.basis.cells
        tested_rows[i], failed_rows[i] = &tested[first], &failed[first]
    lock.fresh[group] = splat(0)
    for i in range(plan.active):
        size = gather_counts(tested_rows, plan.source[i])
        counts, inverse = gather_counts(failed_rows, plan.source[i]), splat(1) / size
        shares[i].failed, shares[i].survived = counts * inverse, (size - counts) * inverse
        sizes[i].weight, devices = size, devices + size  # until the devices are known
        if plan.basis.model.form.duds and not is_exposed(plan, i):
            lock.fresh[group] += size
    for i in range(plan.active):
        size = sizes[i].weight
        if plan.basis.recipe.weights == OSF_WEIGHTS_SIZE:
            weight = size / devices
        sizes[i] = size_of(size, weight)
    sizes[plan.active] = Size(devices, splat(0), splat(0))


cdef uint64_t load_sized_block(Lockstep* lock, const int64_t* tested,
                               const int64_t* failed) noexcept nogil:
    """Do as load_block, for valid tables with their own numbers tested."""
    cdef int group
    use_tables(lock)
    for group in range((lock.block.tables + 2 * WIDTH - 1) // (2 * WIDTH) * 2):
        load_sized_group(lock, group, tested, failed)
    return ~<uint64_t>0


ctypedef struct Limits:
    lanes tolerance  # the longest last step
    int steps


cdef inline mask polish(const Problem* problem, Sums* sums, Step* step, Limits limits,
                        lanes* theta, lanes* steps) noexcept nogil:
    """Take Newton's steps until one is short enough, and return the lanes where one was.

    That last step is left in `step`, not taken. The steps are counted in `steps`, and a lane where
    that is NaN takes none.
    """
    cdef mask is_near = less(steps[0], splat(INFINITY)), accepted, moving
    cdef int attempt = 0, j
    while True:
        sum_cells(problem, theta, HESSIAN, sums)
        newton_step(step, sums, FIRM)
        step.definite = step.definite & is_near
        accepted = step.definite & less(stride_of(problem.model, step.direction),
                                        limits.tolerance)
        moving, attempt = step.definite & ~accepted, attempt + 1
        if attempt == limits.steps or not any_lane(moving):
            break
        # A lane that is done stays put and repeats its step, so neighbours change no bit.
        steps[0] += choose(moving, splat(1), splat(0))
        for j in range(step.size):
            theta[j] = choose(moving, theta[j] - step.direction[j], theta[j])
    return accepted


cdef int finish_group(Lockstep* lock, int group, const Output* out, int64_t row) noexcept nogil:
    """Write every lane's result. Returns a bit for each lane that is accepted."""
    cdef const Plan* plan = lock.plan
    cdef Reporter* r = lock.reporter
    cdef int size = lock.step.size, tables = min(<int>WIDTH, lock.block.tables - group * WIDTH), i
    cdef lanes* theta = &lock.theta[group * size]
    cdef lanes steps = lock.steps[group] + 1.0
    lock.problem.shares = &lock.shares[group * plan.active]
    cdef lanes tolerance = splat(plan.tolerance)
    r.least_duds[0] = splat(plan.least_duds)
    if lock.tested != NULL:
        use_sizes(&lock.problem, &lock.sizes[group * sizes_length(plan.active)])
        tolerance = longest_last_step(lock.problem.devices, plan.basis.model.grain)
        r.least_duds[0] = least_duds_among(lock.problem.devices, lock.fresh[group])
    lock.problem.is_kept = out.covariance
    observe_counts(&lock.problem, HESSIAN if out.objective == NULL else VALUE)
    cdef mask accepted = polish(&lock.problem, &lock.sums, &lock.step,
                                Limits(tolerance, LOCKSTEP_STEPS), theta, &steps)
    for i in range(size):
        r.theta[i] = theta[i] = choose(accepted, theta[i] - lock.step.direction[i], theta[i])
    snap_duds(plan, r, r.theta)
    if out.objective == NULL:  # a shape near 0 or below is left for fit_carefully to judge
        accepted = accepted & less(splat(1e-3), framed_shape(plan, theta))
    if out.covariance:
        point_for_covariance(plan, r, lock.step.spare, size)
        sum_sandwich(&lock.problem, lock.step.spare, lock.step.direction, r.sensitivity,
                     r.variability)
    if out.objective != NULL:
        sum_cells(&lock.problem, r.theta, VALUE, &lock.sums)
        scatter(&lock.sums.value, 1, out.objective, row, tables)
    report(plan, r, out, row, tables)
    store_whole(&out.status[row], splat(OSF_OK), tables)
    if out.iterations != NULL:
        store_whole(&out.iterations[row], choose(accepted, steps, splat(0)), tables)
    return lane_bits(accepted)


cdef inline void read_theta(const Lockstep* lock, int table, double* theta) noexcept nogil:
    cdef int size = lock.step.size, j
    for j in range(size):
        theta[j] = (<const double*>&lock.theta[table // WIDTH * size + j])[table % WIDTH]


cdef uint64_t finish_block(Lockstep* lock, const Output* out, int64_t row) noexcept nogil:
    """Finish every group. Returns a bit for each table whose first minimum has been written."""
    cdef uint64_t accepted = 0
    cdef double beta = lock.block.betas[lock.block.index]
    cdef int g
    if beta != lock.problem.tuning.beta:  # speed: each of many groups is a block by itself
        tune(lock.problem.tuning, beta)
    for g in range((lock.block.tables + WIDTH - 1) // WIDTH):
        accepted |= <uint64_t>finish_group(lock, g, out, row + g * WIDTH) << (g * WIDTH)
    return accepted

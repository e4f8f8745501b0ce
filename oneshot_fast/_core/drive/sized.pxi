# The fast path for tables that share their cells but not their numbers tested, as those of a
# followed plan do. The numbers are part of the rows, which all of a block's groups share in single
# precision, so a block here is one such group. The search needs a prepared design, so a table that
# needs it is left UNFITTED, for the caller to fit as a group of its own. The bits are the same.

cdef inline bint can_vary_sizes(const Workspace* work) noexcept nogil:
    """Not where the number of devices also sets how the duds or the mixture are solved."""
    cdef const Basis* basis = &work.plan.basis
    return (work.in_lanes and not basis.model.form.duds and not basis.model.contamination
            and basis.recipe.search != OSF_SEARCH_EXHAUSTIVE)


cdef void load_sized_group(Lockstep* lock, int group, const int64_t* tested,
                           const int64_t* failed) noexcept nogil:
    """Fill one group's shares, and its sizes as take_sizes in single.pxi reads them. The block's
    last table also fills the spare lanes."""
    cdef const Plan* plan = lock.plan
    cdef const int64_t* tested_rows[DOUBLE_WIDTH]
    cdef const int64_t* failed_rows[DOUBLE_WIDTH]
    cdef Share* shares = &lock.shares[group * plan.active]
    cdef Size* sizes = &lock.sizes[group * (plan.active + 1)]
    cdef lanes devices = splat(0), weight = splat(1.0 / plan.active), size, counts, inverse
    cdef int64_t first
    cdef int i
    for i in range(WIDTH):
        first = min(group * WIDTH + i, lock.block.tables - 1) * plan.basis.cells
        tested_rows[i], failed_rows[i] = &tested[first], &failed[first]
    for i in range(plan.active):
        size = gather_counts(tested_rows, plan.source[i])
        counts, inverse = gather_counts(failed_rows, plan.source[i]), splat(1) / size
        shares[i].failed, shares[i].survived = counts * inverse, (size - counts) * inverse
        sizes[i].weight, devices = size, devices + size  # until the devices are known
    for i in range(plan.active):
        size = sizes[i].weight
        if plan.basis.recipe.weights == OSF_WEIGHTS_SIZE:
            weight = size / devices
        sizes[i] = size_of(size, weight)
    sizes[plan.active].weight = devices


cdef void use_sizes(Lockstep* lock, int group) noexcept nogil:
    """Put one group's sizes in the rows of double precision."""
    cdef const Plan* plan = lock.plan
    cdef const Size* sizes = &lock.sizes[group * (plan.active + 1)]
    cdef int i
    for i in range(plan.active):
        set_size(&lock.repeated[i * plan.basis.model.length], sizes[i])
    lock.problem.devices = sizes[plan.active].weight
    lock.tolerance = longest_last_step(lock.problem.devices, plan.basis.model.grain)


cdef uint64_t fit_sized_block(Workspace* work, const Output* out, int64_t row) noexcept nogil:
    """Fit the lockstep's block at its beta. Returns a bit for each table that is finished."""
    cdef const Sample* sample = &work.search.sample
    cdef Lockstep* lock = &work.lockstep
    cdef Block* block = &lock.block
    cdef double beta = block.betas[block.index]
    cdef uint64_t found = 0
    cdef int g
    block.is_screened = not has_one_minimum(&work.plan.basis, beta)
    sample.kernels.approach(sample.single, block)
    if beta != lock.problem.tuning.beta:
        tune(lock.problem.tuning, beta)
    for g in range((block.tables + WIDTH - 1) // WIDTH):
        use_sizes(lock, g)
        found |= <uint64_t>finish_group(lock, g, out, row + g * WIDTH) << (g * WIDTH)
    return found & ~block.doubted & ~block.failed


cdef void fit_sized(void* workspace, int64_t tables, const int64_t* tested, const int64_t* failed,
                    const double* betas, int beta_count, const Output* out) noexcept nogil:
    """The counts must be valid, and every table must have devices in just the plan's cells."""
    cdef Workspace* work = <Workspace*>workspace
    cdef Lockstep* lock = &work.lockstep
    cdef Block* block = &lock.block
    cdef int64_t cells = work.plan.basis.cells, first = 0, row
    cdef uint64_t finished = 0
    cdef bint is_fast
    cdef int index, i
    block.betas, block.sizes = betas, lock.sizes
    while first < tables:
        keep_watch(work.plan.basis.model.look, first // (2 * WIDTH), 4)
        block.tables = min(<int64_t>(2 * WIDTH), tables - first)
        is_fast = block.tables > 1 and can_vary_sizes(work)
        if is_fast:
            use_tables(lock)
            load_sized_group(lock, 0, &tested[first * cells], &failed[first * cells])
            load_sized_group(lock, 1, &tested[first * cells], &failed[first * cells])
        for index in range(beta_count):
            block.index, row = index, index * out.beta_stride + first
            finished = fit_sized_block(work, out, row) if is_fast else 0
            for i in range(block.tables):
                if not finished >> i & 1:
                    out.status[row + i] = UNFITTED
        first += block.tables
    plan_lockstep(lock, work.plan)  # back to the plan's own sizes

# The batch driver: blocks of tables through the fast path, and the rest one by one.

cdef void write_failure(const Form* form, const Output* out, int64_t row,
                        int status) noexcept nogil:
    """Write a status, and NaN for every number that is asked for."""
    cdef Output here = advance(out, form, row)
    cdef int size = form.causes * parameter_count(form), i, j
    cdef double* arrays[7]
    cdef int lengths[7]
    arrays[:] = [here.params, here.se, here.cov, here.log_alpha0, here.solution, here.objective,
                 here.sandwich]
    lengths[:] = [size, size, size * size, 2, solution_length(form), 1, sandwich_length(form)]
    for i in range(7):
        if arrays[i] != NULL:
            for j in range(lengths[i]):
                arrays[i][j] = NAN
    here.status[0] = status
    if here.iterations != NULL:
        here.iterations[0] = 0


cdef void write_point(Workspace* work, const double* theta, const Output* out,
                      int64_t row) noexcept nogil:
    """Write the loaded table's results at theta."""
    cdef Table* table = &work.table
    cdef Reporter* r = &work.reporter
    spread_theta(table, theta)
    r.least_duds[0] = splat(work.plan.least_duds)
    snap_duds(work.plan, r, table.theta)
    r.theta[0] = splat(0)  # where nothing is free
    copy(r.theta, table.theta, table.unknowns)
    point_for_covariance(work.plan, r, table.theta, table.unknowns)
    if out.covariance and table.causes > 1:
        sum_causes_sandwich(table, r.sensitivity, r.variability)
    elif out.covariance:
        sum_sandwich(&table.problem, table.theta, NULL, r.sensitivity, r.variability)
    report(work.plan, r, out, row, 1)


cdef int fit_carefully(Workspace* work, const int64_t* failed, double beta, Lead lead,
                       const Output* out, int64_t row) noexcept nogil:
    """Fit one table with its cells in the lanes, write its results, and return its status.

    A minimum that is given has been written already, and stays as it is if the search upholds it.
    """
    cdef const Plan* plan = work.plan
    cdef Search* search = &work.search
    cdef Table* table = &work.table
    cdef bint wants_limit = out.objective != NULL and table.causes == 1, is_searched = False
    if work.lockstep.tested != NULL:  # the plan does not have this table's numbers
        out.status[row] = UNFITTED
        return UNFITTED
    cdef int status = load_table(table, failed, beta)
    work.newton.iterations, search.inquiry.wants_limit = 0, wants_limit
    # Restrictions can keep a fit finite, and so can the other causes for one that never occurs.
    if status == OSF_NO_ESTIMATE and (wants_limit or plan.is_restricted
                                      or (table.causes > 1 and beta > 0)):
        status = OSF_OK
    if status == OSF_OK and not wants_limit and not lead.is_minimum and table.causes == 1:
        if is_separated(table, search.axes):
            status = OSF_NO_ESTIMATE
    if status == OSF_OK:
        status, is_searched = minimise(search, lead), True
    if status == OSF_OK and lead.is_minimum and not memcmp(search.best, lead.theta,
                                                           table.unknowns * sizeof(double)):
        return OSF_OK

    cdef bint is_minimum = status == OSF_OK
    cdef bint is_stalled = status == OSF_NOT_CONVERGED and search.unfinished < INFINITY
    cdef Output bare = Output(NULL, NULL, NULL, NULL, NULL, NULL, out.solution, NULL, False, 0,
                              NULL)
    spread_theta(table, search.best)
    # Accuracy: a shape this near 0 is 0 with rounding.
    if is_minimum and not wants_limit and lane(framed_shape(plan, table.theta), 0) < 1e-9:
        status = OSF_NO_ESTIMATE
    if status == OSF_OK:
        write_point(work, search.best, out, row)
    else:
        write_failure(&plan.basis.model.form, out, row, status)
        # The solution alone is still written, to tell why there is no estimate, or where it went.
        if is_minimum:
            write_point(work, search.best, &bare, row)
        elif wants_limit and is_stalled:
            write_point(work, search.stalled, &bare, row)
        elif wants_limit and status == OSF_NO_ESTIMATE:
            write_point(work, search.beyond, &bare, row)
    if out.objective != NULL and is_searched:
        out.objective[row] = min(search.minimum, search.infinity, search.unfinished)
    out.status[row] = status
    if out.iterations != NULL:
        out.iterations[row] = work.newton.iterations
    return status


cdef void clear_waiting(Workspace* work, const Output* out) noexcept nogil:
    """Screen the tables that wait, and search those that fail. Their beta is the last block's."""
    cdef const Sample* sample = &work.search.sample
    cdef const Block* block = &work.lockstep.block
    cdef Waiting* waiting = &work.waiting
    cdef uint64_t left = sample.kernels.screen_waiting(sample.single, waiting.count)
    cdef int i
    waiting.count = 0
    while left:
        keep_watch(work.plan.basis.model.look, 0, 1)
        i = next_bit(&left)
        fit_carefully(work, waiting.failed[i], block.betas[block.index],
                      Lead(&waiting.minima[i * work.table.unknowns], True), out, waiting.rows[i])


cdef void join_waiting(Workspace* work, uint64_t tables, const int64_t* failed, const Output* out,
                       int64_t row) noexcept nogil:
    """Add these tables of the lockstep's block to those that wait for the screen."""
    cdef const Sample* sample = &work.search.sample
    cdef Waiting* waiting = &work.waiting
    cdef int i
    while tables:
        sample.kernels.line_up(sample.single, tables, waiting.count)
        while tables and waiting.count < 2 * WIDTH:
            i = next_bit(&tables)
            waiting.failed[waiting.count] = &failed[i * work.plan.basis.cells]
            waiting.rows[waiting.count] = row + i
            read_theta(&work.lockstep, i, &waiting.minima[waiting.count * work.table.unknowns])
            waiting.count += 1
        if waiting.count == 2 * WIDTH:
            clear_waiting(work, out)


cdef int fit_block(Workspace* work, const int64_t* failed, uint64_t valid, const Output* out,
                   int64_t row) noexcept nogil:
    """Fit the lockstep's block at its beta. Some of its tables may be left waiting."""
    if out.sandwich != NULL:
        return measure_block(work, failed, out, row)
    cdef const Basis* basis = &work.plan.basis
    cdef const Sample* sample = &work.search.sample
    cdef Lockstep* lock = &work.lockstep
    cdef Block* block = &lock.block
    cdef int64_t length = basis.cells * work.table.causes
    cdef double beta = block.betas[block.index]
    cdef bint is_open = not has_one_minimum(basis, beta)
    cdef uint64_t found = 0, left = ~<uint64_t>0 >> (64 - block.tables)
    cdef int result = OSF_OK, i
    cdef double theta[MAX_SIZE]
    cdef Lead lead = Lead(NULL, False)
    if work.plan.has_start:
        lead.theta = work.plan.start
    if work.in_lanes:
        block.is_screened = is_open and basis.recipe.search == OSF_SEARCH_GLOBAL
        sample.kernels.approach(sample.single, block)
        found = valid & finish_block(lock, out, row)
        if block.is_screened or not is_open:
            left &= ~found | block.failed
        join_waiting(work, found & block.doubted, failed, out, row)
    while left:
        keep_watch(basis.model.look, 0, 1)
        i = next_bit(&left)
        if work.in_lanes:
            read_theta(lock, i, theta)
            lead = Lead(&theta[0], found >> i & 1)
        if fit_carefully(work, &failed[i * length], beta, lead, out, row + i) == OSF_BAD_COUNT:
            result = OSF_BAD_COUNT
    return result


cdef int fit_tables(void* workspace, int64_t tables, const int64_t* failed, const double* betas,
                    int beta_count, const Output* out) noexcept nogil:
    """Fit each table at each beta. Returns OSF_BAD_COUNT if any table has a bad count."""
    cdef Workspace* work = <Workspace*>workspace
    cdef int64_t length = work.plan.basis.cells * work.table.causes, first = 0
    cdef Block* block = &work.lockstep.block
    cdef uint64_t valid = 0
    cdef int result = OSF_OK, index
    block.betas, work.waiting.count = betas, 0
    while first < tables:
        block.tables = min(<int64_t>BLOCK, tables - first)
        if work.lockstep.tested != NULL:
            valid = load_sized_block(&work.lockstep, &work.lockstep.tested[first * length],
                                     &failed[first * length])
        elif work.in_lanes and block.tables == 1:
            valid = load_alone(&work.lockstep, &failed[first * length])
        elif work.in_lanes:
            valid = load_block(&work.lockstep, &failed[first * length])
        for index in range(beta_count):
            if first or index:  # speed: a lone table is not held up
                keep_watch(work.plan.basis.model.look, 0, 1)
            block.index = index
            if fit_block(work, &failed[first * length], valid, out,
                         index * out.beta_stride + first) == OSF_BAD_COUNT:
                result = OSF_BAD_COUNT
            if work.waiting.count and (beta_count > 1 or first + block.tables == tables):
                clear_waiting(work, out)
        first += block.tables
    return result


cdef int fit_groups(const Recipe* recipe, const Groups* groups, const double* betas, int beta_count,
                    const Output* out, void** workspace) noexcept nogil:
    """Fit each group of cells as a design of its own. The caller releases the workspace."""
    cdef const Cells* cells = &groups.cells
    cdef const int64_t* edges = groups.edges
    cdef int64_t largest = 1, g
    cdef Cells part
    cdef Output here
    cdef int index
    for g in range(groups.count):
        largest = max(largest, edges[g + 1] - edges[g])
    cdef Workspace* work = make_workspace(recipe, largest, largest, cells.since != NULL)
    workspace[0] = work
    if work == NULL:
        return OSF_NO_MEMORY
    for g in range(groups.count):
        keep_watch(recipe.look, g, 16)
        part = Cells(edges[g + 1] - edges[g], &cells.time[edges[g]], &cells.tested[edges[g]],
                     &cells.stress[edges[g] * recipe.form.stresses], NULL)
        if cells.since != NULL:
            part.since = &cells.since[edges[g]]
        here = advance(out, &recipe.form, g)
        if redesign(work, &part, groups.extra) == OSF_OK:
            fit_tables(work, 1, &groups.failed[edges[g] * recipe.form.causes], betas, beta_count,
                       &here)
            continue
        for index in range(beta_count):
            write_failure(&recipe.form, &here, index * out.beta_stride, work.refusal)
    return OSF_OK

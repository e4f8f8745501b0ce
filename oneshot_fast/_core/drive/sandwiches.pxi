# U, J and V of many tables, each at a given solution, as tests and the choice of beta need them.
# They are by theta itself, so the duds' hazard and a soft shape are not reparametrised.

cdef void take_solution(const Plan* plan, const Output* out, int64_t row, lanes* unknowns,
                        int index) noexcept nogil:
    """Put the unknowns of one row's solution in one lane."""
    cdef const Form* form = &plan.basis.model.form
    cdef double point[MAX_SIZE]
    cdef int j
    to_unknowns(plan, &out.solution[row * solution_length(form) + frame_length(form)], point)
    for j in range(plan.basis.model.size):
        set_lane(&unknowns[j], index, point[j])


cdef void write_sandwiches(const Plan* plan, Reporter* r, const lanes* score, const Output* out,
                           int64_t row, int tables) noexcept nogil:
    """Write the first `tables` lanes, as Output in interface.pxd describes them."""
    cdef int size = plan.basis.model.size, full = plan.basis.parameters, i, j
    cdef int length = sandwich_length(&plan.basis.model.form)
    cdef double* target = &out.sandwich[row * length]
    fill_lanes(r.jacobian, plan.basis.to_theta, full * size)
    factor_sensitivity(r.sensitivity, size)
    sandwich(r, full, size)
    scatter_rows(r.cov, full * full, &target[full + full * full], length, tables)
    for j in range(full):
        r.params[j] = dot(&r.jacobian[j * size], score, size)
        fill_lanes(r.vector, &plan.basis.to_theta[j * size], size)
        for i in range(full):
            r.cov[i * full + j] = dot(&r.jacobian[i * size], r.vector, size)
    scatter_rows(r.params, full, target, length, tables)
    scatter_rows(r.cov, full * full, &target[full], length, tables)


cdef void measure_problem(Workspace* work, Problem* problem, Sums* sums, const Output* out,
                          int64_t row, int tables) noexcept nogil:
    """Write the sandwiches of the tables that are loaded, each at its solution."""
    cdef Reporter* r = &work.reporter
    cdef int last = problem.model.size - 1, i
    for i in range(WIDTH):
        take_solution(work.plan, out, row + min(i, tables - 1), r.theta, i)
    problem.is_reparametrised = False
    sum_cells(problem, r.theta, HESSIAN if out.objective == NULL else VALUE | HESSIAN, sums)
    scatter(&sums.value, 1, out.objective, row, tables)
    if has_free_duds(problem.model):  # as for the covariance: see duds_for_covariance
        r.theta[last] = choose(less(splat(0), r.theta[last]), r.theta[last], r.least_duds[0])
    sum_sandwich(problem, r.theta, NULL, r.sensitivity, r.variability)
    problem.is_reparametrised = True
    write_sandwiches(work.plan, r, sums.score, out, row, tables)
    store_whole(&out.status[row], splat(OSF_OK), tables)


cdef void measure_in_lanes(Workspace* work, double beta, const Output* out,
                           int64_t row) noexcept nogil:
    cdef Lockstep* lock = &work.lockstep
    cdef int tables = lock.block.tables, cells = work.plan.active, group
    tune(lock.problem.tuning, beta)
    lock.problem.is_kept = False
    for group in range((tables + WIDTH - 1) // WIDTH):
        lock.problem.shares = &lock.shares[group * cells]
        if lock.tested != NULL:
            use_sizes(&lock.problem, &lock.sizes[group * sizes_length(cells)])
            work.reporter.least_duds[0] = least_duds_among(lock.problem.devices, lock.fresh[group])
        observe_counts(&lock.problem, HESSIAN if out.objective == NULL else VALUE)
        measure_problem(work, &lock.problem, &lock.sums, out, row + group * WIDTH,
                        min(<int>WIDTH, tables - group * WIDTH))


cdef inline bint is_measured(const Form* form, const Output* out, int64_t row) noexcept nogil:
    """Return whether a row's results are numbers. A NaN in U, J or V reaches every one of them."""
    cdef const double* found = &out.sandwich[row * sandwich_length(form)]
    cdef double objective = 0 if out.objective == NULL else out.objective[row]
    return math.isfinite(found[0] + found[sandwich_length(form) - 1] + objective)


cdef int measure_block(Workspace* work, const int64_t* failed, const Output* out,
                       int64_t row) noexcept nogil:
    """Do in place of fit_block, for valid tables of one cause.

    As in a fit, a table that the lanes cannot do, because a chance underflows, is then done alone.
    """
    cdef const Basis* basis = &work.plan.basis
    cdef const Block* block = &work.lockstep.block
    cdef double beta = block.betas[block.index]
    cdef int i
    work.reporter.least_duds[0] = splat(work.plan.least_duds)
    if work.in_lanes:
        measure_in_lanes(work, beta, out, row)
    for i in range(block.tables):
        if work.in_lanes and is_measured(&basis.model.form, out, row + i):
            continue
        if work.lockstep.tested != NULL:  # the plan does not have this table's numbers
            out.status[row + i] = UNFITTED
            continue
        keep_watch(basis.model.look, 0, 1)
        load_table(&work.table, &failed[i * basis.cells], beta)
        measure_problem(work, &work.table.problem, &work.newton.current.sums, out, row + i, 1)
    return OSF_OK

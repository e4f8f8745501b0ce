# What the search of one table has found so far, and the runs that add to it.

cdef enum:
    MOST_LEADS = 64

cdef extern from *:
    """
    #define WORTH_FINISHING 1.3 /* times the lowest so far: where scouts have all but converged */
    """
    const double WORTH_FINISHING

ctypedef struct Search:
    Newton* newton
    Table* table
    Starter starter
    Subsets subsets
    Limits limits
    Summary summary
    Leads leads
    bint is_surveyed   # the scouts hold this table
    double minimum     # the lowest so far, at `best`
    double infinity    # the lowest limit, towards `beyond`
    double unfinished  # the lowest point of a run that did not end
    double* best
    double* first      # the first minimum found
    double* beyond
    double* start
    double* base


cdef void lay_out_search(Search* search, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    cdef size_t unknowns = model.form.causes * model.size, seen = min(cells, <size_t>LANE_CELLS)
    cdef size_t padded = (cells + WIDTH - 1) // WIDTH * WIDTH
    lay_out_starter(&search.starter, cursor, model.size)
    search.best, search.beyond = take_doubles(cursor, unknowns), take_doubles(cursor, unknowns)
    search.start, search.base = take_doubles(cursor, unknowns), take_doubles(cursor, unknowns)
    search.first = take_doubles(cursor, unknowns)
    search.leads.theta = take_doubles(cursor, MOST_LEADS * unknowns)
    search.subsets.axes = take_doubles(cursor, model.size * model.size)
    search.summary.shares = take_doubles(cursor, 2 * seen)
    search.summary.rows = take_lanes(
        cursor, (cells > seen) * seen * row_length(model.size, model.is_curved))
    search.subsets.targets = take_doubles(cursor, model.form.causes * padded)
    search.limits.costs = take_doubles(cursor, 2 * padded)
    search.limits.candidates = <Candidate*>take(
        cursor, 2 * max(cells, <size_t>MOST_SUBSETS) * sizeof(Candidate))


cdef inline bint can_scout(const Plan* plan) noexcept nogil:
    return (plan.basis.model.form.causes == 1 and plan.tie.quantity == NO_QUANTITY
            and plan.basis.model.size > 0)


cdef inline bint beats(double value, double rival) noexcept nogil:
    """By 1e-9; by less where the objective itself is that small, as with rare failures."""
    return value < rival - min(1e-9, 1e-6 * rival)


cdef inline void keep(const Search* search, double* target, const double* theta) noexcept nogil:
    memcpy(target, theta, search.table.unknowns * sizeof(double))


cdef double value_at(Search* search, const double* theta) noexcept nogil:
    keep(search, search.newton.trial.theta, theta)
    assess(search.newton, &search.newton.trial, True)
    return search.newton.trial.value


cdef Ending run_from(Search* search, const double* start, double margin,
                     bint to_the_end) noexcept nogil:
    """Descend while the run may yet get below `margin` times the lowest so far. With two unknowns
    every limit is known, so it may also stop on its way to the lowest, unless `to_the_end`."""
    cdef Newton* newton = search.newton
    cdef bint may_stop = search.table.unknowns <= 2 and not to_the_end
    cdef Ending ending = descend(newton, start, margin * min(search.minimum, search.infinity),
                                 search.best if search.minimum < INFINITY else NULL,
                                 search.infinity if may_stop else INFINITY)
    cdef double value = newton.current.value
    if ending == AT_MINIMUM and value < search.minimum * (1 - 1e-12):
        search.minimum = value
        keep(search, search.best, newton.current.theta)
    elif ending == AT_INFINITY and value < search.infinity:
        search.infinity = value
        keep(search, search.beyond, newton.current.theta)
    elif ending == UNFINISHED and value < search.unfinished:
        search.unfinished = value
    return ending


cdef void least_squares(Search* search, int variant, double* theta) noexcept nogil:
    """Each cause alone against all devices."""
    cdef Table* table = search.table
    cdef int size = table.model.size, cause, j
    search.starter.variant = variant
    for cause in range(table.causes):
        single_out(table, cause)
        find_start(&search.starter, table.plan.packed, table.shares, table.plan.vectors,
                   table.tuning.beta, True, table.theta)
        for j in range(size):
            theta[cause * size + j] = lane(table.theta[j], 0)


cdef void survey_table(Search* search, Leads* leads) noexcept nogil:
    cdef Summary* summary = &search.summary
    cdef int j
    for j in range(0 if search.minimum < INFINITY else search.table.unknowns):
        search.best[j] = NAN  # no run comes home
    summarise(summary, search.table)
    summary.kernels.survey(summary.rough, summary.shares, search.table.tuning.beta, search.best,
                           leads)
    search.is_surveyed = True


cdef void scout_further(Search* search) noexcept nogil:
    """From the starts on offer, or with none from the scouts' own elemental starts."""
    if not search.is_surveyed:
        survey_table(search, NULL)
    search.summary.kernels.follow(search.summary.rough, search.table.tuning.beta, &search.leads)


cdef inline void offer(Search* search, const double* start) noexcept nogil:
    keep(search, &search.leads.theta[search.leads.count * search.table.unknowns], start)
    search.leads.count += 1


cdef void pursue(Search* search) noexcept nogil:
    """Scout from the starts on offer, and finish the runs that stay away."""
    cdef const Table* table = search.table
    cdef bint is_small = table.unknowns <= 2
    cdef bint is_scouted = (search.leads.count and can_scout(table.plan)
                            and (search.minimum < INFINITY or is_small))
    cdef const double* theta
    cdef int i
    if is_scouted:
        scout_further(search)
    for i in range(search.leads.count):
        theta = &search.leads.theta[i * table.unknowns]
        if not (is_scouted and (is_small or table.model.is_curved) and value_at(search, theta)
                > WORTH_FINISHING * min(search.minimum, search.infinity)):
            run_from(search, theta, 1, False)
    search.leads.count = 0

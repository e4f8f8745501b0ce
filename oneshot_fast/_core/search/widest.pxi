# The search's last round: every kind of start, and the limits at infinity themselves.

cdef enum:
    EXACT_FIT_STARTS = 20  # with two unknowns; twice as many with more
    CURVED_STARTS = 40
    STEEP_PLANES = 4
    FITS_A_PLANE = 16


cdef bint build_exact_fit(Search* search, int index, double* theta) noexcept nogil:
    """With several causes, index also picks the one to refit, or all of them."""
    cdef const Table* table = search.table
    cdef int size = table.model.size, choices = table.causes + (table.causes > 1), cause
    cdef bint in_order = binomial(table.plan.active, size) * choices <= subset_budget(table.plan)
    keep(search, theta, search.base)
    for cause in range(table.causes):
        if index % choices == cause or index % choices == table.causes:
            if not fit_subset(&search.subsets, index // choices, size, in_order, cause,
                              &theta[cause * size]):
                return False
    return True


cdef void offer_exact_fits(Search* search) noexcept nogil:
    """The most promising of the curves through P cells: as in elemental.pxi, but all of them
    if they are few enough, and in double precision."""
    cdef Table* table = search.table
    cdef Candidate* candidates = search.limits.candidates
    cdef int choices = table.causes + (table.causes > 1), count = 0, index
    cdef double value
    keep(search, search.base, search.best if search.minimum < INFINITY else search.start)
    for index in range(min(count_subsets(table.plan, table.model.size) * choices,
                           subset_budget(table.plan))):
        if build_exact_fit(search, index, search.start) and not is_raised(search.newton.cancel):
            value = value_at(search, search.start)
            if value < INFINITY:
                candidates[count] = Candidate(value, index, index)
                count += 1
    make_heap(candidates, count)
    for index in range(min(count, EXACT_FIT_STARTS * (1 + (table.unknowns > 2)))):
        build_exact_fit(search, pop_lowest(candidates, &count).index, search.start)
        offer(search, search.start)


cdef void try_steeper(Search* search, const double* minimum) noexcept nogil:
    """Start from a minimum with one cause's slopes multiplied, towards infinity."""
    cdef const Model* model = search.table.model
    cdef int cause, steepness, j
    for cause in range(search.table.causes):
        for steepness in range(3, 10, 6):
            keep(search, search.start, minimum)
            for j in range(model.first):
                search.start[cause * model.size + j] *= steepness
            run_from(search, search.start, 1, False)


cdef double try_limits(Search* search) noexcept nogil:
    """Returns the lowest limit of a plane, where that is below the best minimum. Also starts
    near the cheapest planes, where minima that barely beat infinity lie."""
    cdef Limits* limits = &search.limits
    cdef int count = list_planes(limits, search.start), planes = 0, repeats = 0, depth
    cdef uint64_t group = 0
    cdef double lowest = INFINITY
    cdef lanes normal[MAX_SIZE]
    cdef Candidate plane
    cdef bint could_win
    make_heap(limits.candidates, count)
    while count and not is_raised(search.newton.cancel):
        plane = pop_lowest(limits.candidates, &count)
        repeats = repeats + 1 if planes and plane.group == group else 0
        planes += repeats == 0
        group = plane.group
        could_win = plane.value < min(lowest, search.minimum + 1e-9)
        if not could_win and planes > STEEP_PLANES:
            break
        if repeats >= FITS_A_PLANE or not build_plane(limits, plane.index, search.start, normal):
            continue
        if could_win:
            lowest = min(lowest, plane.value + fit_plane(search.newton, search.start, normal))
            if lowest < search.infinity:
                search.infinity = lowest
                keep(search, search.beyond, search.newton.current.theta)
                lean_towards(search.table, search.beyond, normal, 1e-12)
        for depth in range(2 if planes <= STEEP_PLANES else 0):
            lean_towards(search.table, search.start, normal, 0.005 if depth else 0.2)
            if search.table.unknowns <= 2 and (repeats or not could_win):
                offer(search, search.start)
            else:
                run_from(search, search.start, 1, True)
        if search.leads.count >= MOST_LEADS - 1:
            pursue(search)
    pursue(search)
    return lowest


cdef bint search_widest(Search* search, double first_value) noexcept nogil:
    """False if a run went lower than every limit, and so into a valley too flat to solve."""
    cdef Table* table = search.table
    cdef bint has_limits = can_scout(table.plan) and not table.model.is_curved
    # Speed: with nothing to beat, every run would go all the way to infinity.
    cdef bint limits_first = has_limits and table.unknowns <= 2 and search.minimum == INFINITY
    cdef double limit = INFINITY
    cdef int variant
    search.leads.count = 0
    if not table.model.is_curved:
        aim_at_cells(&search.subsets, table)
    if limits_first:
        limit = try_limits(search)
    for variant in range(CURVED_STARTS if table.model.is_curved else 1):
        least_squares(search, variant, search.start)
        offer(search, search.start)
    if not table.model.is_curved:
        offer_exact_fits(search)
    pursue(search)
    if search.minimum < INFINITY:
        try_steeper(search, search.best)
    if search.minimum < first_value < INFINITY:
        try_steeper(search, search.first)
    if has_limits and not limits_first:
        limit = try_limits(search)
    return not (has_limits and table.unknowns <= 2
                and beats(search.infinity, min(limit, search.minimum)))

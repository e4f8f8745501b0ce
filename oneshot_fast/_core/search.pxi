# The global minimum of one table, or the finding that there is none.

cdef enum:
    EXACT_FIT_STARTS = 20  # with two unknowns; twice as many with more
    STEEP_PLANES = 4
    FITS_A_PLANE = 16

ctypedef struct Findings:
    double minimum     # the lowest so far, at work.best
    double infinity    # the lowest limit
    double unfinished  # the lowest point of a run that did not end


cdef void run_from(Workspace* work, const double* start, Findings* found) noexcept nogil:
    cdef Ending ending = descend(work, start, min(found.minimum, found.infinity),
                                 work.best if found.minimum < INFINITY else NULL)
    cdef double value = work.current.value
    if ending == AT_MINIMUM and value < found.minimum:
        found.minimum = value
        memcpy(work.best, work.current.theta, work.unknowns * sizeof(double))
    elif ending == AT_INFINITY and value < found.infinity:
        found.infinity = value
    elif ending == UNFINISHED and value < found.unfinished:
        found.unfinished = value


cdef bint passes_screen(Workspace* work, double value) noexcept nogil:
    cdef const Plan* plan = work.plan
    cdef int size = plan.basis.size, chunk, i
    cdef const Outcome* seen
    cdef lanes ease = splat(0)
    spread_theta(work, work.best)
    clear(work.factored, size * size)
    for chunk in range(count_chunks(plan)):
        for i in range(fill_chunk(work, chunk * CHUNK)):
            seen = outcomes_of(work, chunk * CHUNK + i)
            add_stake(work.factored, packed_row(plan, chunk * CHUNK + i), size, &work.terms[i],
                      seen[0].share, seen[1].share)
    add_lanes(work.factored, size * size)
    cdef mask definite = factor(work.factored, size, 1e-6)
    for chunk in range(count_chunks(plan)):
        for i in range(fill_chunk(work, chunk * CHUNK)):
            ease = larger(ease, ease_of_giving_up(
                work.factored, packed_row(plan, chunk * CHUNK + i), size, &work.terms[i],
                work.spare))
    # The bounds are set for divergence_bound(), which is about 2 D / (1 + b).
    value *= max(1.0, 2 / (1 + work.tuning.beta))
    return not any_lane(~is_trusted(table_risk(splat(value), ease, definite, work.tuning.beta),
                                    plan.is_even))


cdef bint build_exact_fit(Workspace* work, int index, const double* base,
                          double* theta) noexcept nogil:
    """With several causes, index also picks the one to refit, or all of them."""
    cdef int size = work.plan.basis.size, choices = work.causes + (work.causes > 1), cause
    cdef bint in_order = binomial(work.plan.active, size) * choices <= subset_budget(work.plan)
    memcpy(theta, base, work.unknowns * sizeof(double))
    for cause in range(work.causes):
        if index % choices == cause or index % choices == work.causes:
            if not fit_subset(work, index // choices, size, in_order, cause,
                              &theta[cause * size]):
                return False
    return True


cdef void try_exact_fits(Workspace* work, Findings* found) noexcept nogil:
    """Start from the most promising of the curves through P cells. A minimum that ignores
    some cells is near a curve through the others."""
    cdef int choices = work.causes + (work.causes > 1), count = 0, index
    cdef double base[MAX_UNKNOWNS]
    memcpy(base, work.best if found.minimum < INFINITY else work.start,
           work.unknowns * sizeof(double))
    for index in range(min(count_subsets(work.plan, work.plan.basis.size) * choices,
                           subset_budget(work.plan))):
        if build_exact_fit(work, index, base, work.trial.theta) and not is_raised(work.cancel):
            work.assess(work, &work.trial, True)
            if work.trial.value < INFINITY:
                work.candidates[count] = Candidate(work.trial.value, index, index)
                count += 1
    make_heap(work.candidates, count)
    for index in range(min(count, EXACT_FIT_STARTS * (1 + (work.unknowns > 2)))):
        build_exact_fit(work, pop_lowest(work.candidates, &count).index, base, work.start)
        run_from(work, work.start, found)


cdef void try_steeper(Workspace* work, Findings* found) noexcept nogil:
    """Start from the best minimum with one cause's slopes multiplied, towards infinity."""
    cdef int size = work.plan.basis.size, cause, steepness, j
    for cause in range(work.causes):
        for steepness in range(3, 10, 6):
            memcpy(work.start, work.best, work.unknowns * sizeof(double))
            for j in range(size):
                work.start[cause * size + j] *= steepness
            run_from(work, work.start, found)


cdef double try_limits(Workspace* work, Findings* found) noexcept nogil:
    """Returns the lowest limit of a plane, where that is below the best minimum. Also starts
    near the cheapest planes, where minima that barely beat infinity lie."""
    cdef int count = list_planes(work), planes = 0, repeats = 0
    cdef uint64_t group = 0
    cdef double lowest = INFINITY
    cdef lanes normal[MAX_SIZE]
    cdef Candidate plane
    cdef bint could_win
    make_heap(work.candidates, count)
    while count and not is_raised(work.cancel):
        plane = pop_lowest(work.candidates, &count)
        repeats = repeats + 1 if planes and plane.group == group else 0
        planes += repeats == 0
        group = plane.group
        could_win = plane.value < min(lowest, found.minimum + 1e-9)
        if not could_win and planes > STEEP_PLANES:
            break
        if repeats >= FITS_A_PLANE or not build_plane(work, plane.index, work.start, normal):
            continue
        if could_win:
            lowest = min(lowest, plane.value + fit_plane(work, work.start, normal))
            found.infinity = min(found.infinity, lowest)
        if planes <= STEEP_PLANES:
            lean_towards(work, work.start, normal, 0.2)
            run_from(work, work.start, found)
            lean_towards(work, work.start, normal, 0.005)
            run_from(work, work.start, found)
    return lowest


cdef inline bint beats(double value, double rival) noexcept nogil:
    """By 1e-9; by less where the objective itself is that small, as with rare failures."""
    return value < rival - min(1e-9, 1e-6 * rival)


cdef int minimise(Workspace* work) noexcept nogil:
    """Solve the loaded table into work.best. Returns its status."""
    cdef Findings found = Findings(INFINITY, INFINITY, INFINITY)
    cdef double limit
    work.iterations = 0
    least_squares_start(work, work.start)
    run_from(work, work.start, &found)
    if work.tuning.beta == 0:  # convex
        if found.minimum < INFINITY:
            return OSF_OK
        return OSF_NO_ESTIMATE if found.infinity < INFINITY else OSF_NOT_CONVERGED
    if work.causes == 1 and found.minimum < INFINITY and passes_screen(work, found.minimum):
        return OSF_OK

    try_exact_fits(work, &found)
    if found.minimum < INFINITY:
        try_steeper(work, &found)
    if work.causes == 1:
        limit = try_limits(work, &found)
        if work.unknowns <= 2 and beats(found.infinity, min(limit, found.minimum)):
            return OSF_NOT_CONVERGED  # every limit is known, so this was a valley too flat to solve
    if beats(found.unfinished, min(found.minimum, found.infinity)):
        return OSF_NOT_CONVERGED
    if beats(found.minimum, found.infinity):
        return OSF_OK
    return OSF_NO_ESTIMATE if found.infinity < INFINITY else OSF_NOT_CONVERGED

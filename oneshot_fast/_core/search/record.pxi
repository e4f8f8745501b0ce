# What the search of one table has found so far, and the runs in double precision that add to it.

ctypedef struct Search:
    Newton* newton
    Table* table
    Starter starter
    Sample sample
    Inquiry inquiry
    double minimum     # the lowest so far, at `best`
    double infinity    # the lowest limit, towards `beyond`
    double unfinished  # the lowest point of a run that did not end, at `stalled`
    double* best
    double* beyond
    double* stalled
    double* centre     # for each cause, and then for all together
    double* proposed   # likewise, the points of the inquiry's rivals
    double* start
    double* axes
    lanes* flattest    # the direction in which the objective bends least at `best`: see flat.pxi


cdef void lay_out_search(Search* search, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    cdef size_t unknowns = model.form.causes * model.size
    lay_out_starter(&search.starter, cursor, model.size)
    lay_out_sample(&search.sample, cursor, model, cells)
    search.best, search.beyond = take_doubles(cursor, unknowns), take_doubles(cursor, unknowns)
    search.centre = take_doubles(cursor, unknowns + model.size)
    search.start, search.stalled = take_doubles(cursor, unknowns), take_doubles(cursor, unknowns)
    search.axes = take_doubles(cursor, model.size * model.size)
    search.flattest = take_lanes(cursor, unknowns)
    search.proposed = take_doubles(cursor, MOST_RIVALS * (unknowns + model.size))


cdef inline bint has_one_minimum(const Basis* basis, double beta) noexcept nogil:
    """Return whether there is only one minimum, or the user has asked for the first."""
    return is_convex(&basis.model, beta) or basis.recipe.search == OSF_SEARCH_LOCAL


cdef inline bint beats(const Search* search, double value, double rival) noexcept nogil:
    """Return whether a value is clearly below a rival.

    That is by 1e-9, or by less where the objective itself is that small, as with rare failures. But
    a run towards a limit of 0 stops a little above it.
    """
    return value < rival - max(min(1e-9, 1e-6 * rival), 1e-13 * search.table.scale)


cdef inline bint has_perfect_limit(const Search* search) noexcept nogil:
    """Return whether a limit is known that fits exactly, so that nothing can beat it."""
    return not beats(search, 0, search.infinity)


cdef inline double lowest_known(const Search* search) noexcept nogil:
    return min(search.minimum, search.infinity)


cdef inline void keep(const Search* search, double* target, const double* theta) noexcept nogil:
    memcpy(target, theta, search.table.unknowns * sizeof(double))


cdef double value_at(Search* search, const double* theta) noexcept nogil:
    keep(search, search.newton.trial.theta, theta)
    assess(search.newton, &search.newton.trial, True)
    return search.newton.trial.value


cdef void record_limit(Search* search, const Point* end) noexcept nogil:
    if end.value < search.infinity:
        search.infinity = end.value if beats(search, 0, end.value) else 0
        keep(search, search.beyond, end.theta)


cdef bint is_one_of_many(const Table* table, double minimum) noexcept nogil:
    """Return whether a curved model's exact fit fixes fewer chances than there are unknowns.

    Such fits form a valley, in which the other cells near 0 or 1 without end, but too faintly for a
    run to follow. A cell with both outcomes fixes one chance, and no failures fix the duds.
    """
    cdef bint lacks_duds = False
    cdef int mixed = 0, cell
    cdef double failed
    if is_linear(table.model) or not minimum <= BLIND * table.scale:
        return False
    for cell in range(table.plan.active):
        failed = share_of(table, cell, False)
        if failed * share_of(table, cell, True) > 0:
            mixed += 1
        if failed == 0 and entry(table.plan, cell, X + table.model.size + SPAN)[0] == 0:
            lacks_duds = True
    if lacks_duds and has_free_duds(table.model):
        return mixed + 1 < table.unknowns
    return mixed < table.unknowns


cdef void record_minimum(Search* search, const Point* end) noexcept nogil:
    cdef bint is_searched = not has_one_minimum(&search.table.plan.basis, beta_of(search.table))
    if has_vanished_shape(search.table.model, end.theta):
        record_limit(search, end)
    elif is_searched and is_one_of_many(search.table, end.value):
        record_limit(search, end)
    elif end.value < search.minimum * (1 - 1e-12):
        search.minimum = end.value
        keep(search, search.best, end.theta)


cdef bint has_stalled_by_minimum(Search* search) noexcept nogil:
    """Return whether the last run, which seems bound for infinity, only stalled near the best.

    A minimum can itself lie far out in a bent valley. A higher point beside it is no limit. One
    that was recorded before the minimum stays a limit, which errs towards giving no estimate.
    """
    cdef Newton* newton = search.newton
    cdef bint is_higher = newton.current.value > search.minimum * (1 + 1e-12)
    if not (is_higher and follows_valleys(search.table.plan)):
        return False
    return distance_to(newton, search.best, 0) < BESIDE * distance_from_zero(newton, search.best)


cdef Ending run_from(Search* search, const double* start) noexcept nogil:
    """Descend while the run may yet get below the lowest so far, and record where it ends."""
    cdef Newton* newton = search.newton
    cdef Ending ending = descend(newton, start, lowest_known(search) * (1 + 1e-6),
                                 search.best if search.minimum < INFINITY else NULL)
    cdef double value = newton.current.value
    if ending == AT_INFINITY and has_stalled_by_minimum(search):
        ending = AT_RIVAL
    if search.inquiry.is_separated and ending != AT_RIVAL and ending != OUTDONE:
        ending = AT_INFINITY
    if ending == AT_MINIMUM:
        record_minimum(search, &newton.current)
    elif ending == AT_INFINITY or (ending == UNFINISHED and is_one_of_many(search.table, value)):
        record_limit(search, &newton.current)
    elif ending == UNFINISHED and value < search.unfinished:
        search.unfinished = value
        keep(search, search.stalled, newton.current.theta)
    return ending

# The global minimum of one table, or the finding that there is none. docs/method.md, "The global
# minimum", describes it in full. A table goes through up to four stages:
#
#   1. The first minimum stands if there is little doubt about it (doubt.pxi).
#   2. The screen runs a few starts, more the greater the doubt. The minimum stands unless one of
#      them ends about as low, or a plane's limit is about as low.
#   3. The full search runs many starts of every kind. A table goes straight here if it has no first
#      minimum, if the doubt is grave, or if the search is exhaustive.
#   4. A second look runs more around the lowest end of a run, if that is about as low.
#
# The runs are in single precision (stages.pxi, which has the table of the kinds of start). Those
# that might win are finished in double (finish.pxi). Beyond 2,048 cells the runs are on a sample
# (sample.pxi). With competing risks or a constraint, they are all in double (causes.pxi).

# Where a search begins.
ctypedef struct Lead:
    const double* theta  # may be NULL
    bint is_minimum      # and one that has failed the screen


cdef inline bint fits_lanes(const Plan* plan) noexcept nogil:
    """Return whether a run can take a lane, as it cannot with competing risks or a constraint."""
    return (plan.basis.model.form.causes == 1 and not is_constrained(plan)
            and plan.basis.model.size > 0)


cdef void run_from_least_squares(Search* search) noexcept nogil:
    """Run from the model's own start, in which each cause is taken alone against all devices."""
    cdef Table* table = search.table
    cdef int size = table.model.size, cause, j
    for cause in range(table.causes):
        single_out(table, cause)
        find_start(&search.starter, splat(0), table.theta)
        for j in range(size):
            search.start[cause * size + j] = lane(table.theta[j], 0)
    run_from(search, search.start)


cdef void centre_search(Search* search) noexcept nogil:
    """Centre the search on the first minimum, or else where the run for it ended or began."""
    search.inquiry.is_minimum = search.minimum < INFINITY
    if search.inquiry.is_minimum:
        keep(search, search.centre, search.best)
    elif search.infinity < INFINITY:
        keep(search, search.centre, search.beyond)
    else:
        keep(search, search.centre, search.start)


cdef bint passes_screen(Search* search) noexcept nogil:
    """Return whether the default search can stop at a first minimum that it has not screened."""
    if search.table.plan.basis.recipe.search != OSF_SEARCH_GLOBAL:
        return False
    if not search.inquiry.is_minimum or is_flat(search):
        return False
    return search.sample.kernels.withstands(search.sample.single, &search.inquiry)


cdef void search_further(Search* search, bint has_failed_screen) noexcept nogil:
    """Look for a lower minimum than the first, and for a limit that is as low."""
    centre_search(search)
    if fits_lanes(search.table.plan):
        inquire(search, 0)
        if not has_failed_screen and passes_screen(search):
            return
        finish_rivals(search)
    else:
        run_proposals(search)
    if search.inquiry.is_separated:
        return
    push_stalled_run(search)
    if beats(search, search.minimum, search.infinity) and is_flat(search):
        leave_flat_minimum(search)


cdef int minimise(Search* search, Lead lead) noexcept nogil:
    """Solve the loaded table into search.best, and return its status.

    A first minimum that has failed the screen may be given. If it stands, `best` keeps its bits.
    """
    cdef const Plan* plan = search.table.plan
    search.minimum = search.infinity = search.unfinished = INFINITY
    search.inquiry.is_separated = False
    if lead.is_minimum:
        value_at(search, lead.theta)
        record_minimum(search, &search.newton.trial)
    elif lead.theta != NULL:
        run_from(search, lead.theta)
    if search.minimum == INFINITY and (plan.has_start or search.infinity == INFINITY):
        run_from_least_squares(search)
    if (search.table.unknowns and not has_one_minimum(&plan.basis, beta_of(search.table))
            and not has_perfect_limit(search)):
        search_further(search, lead.is_minimum)
    if search.inquiry.is_separated:
        return OSF_NO_ESTIMATE
    if beats(search, search.unfinished, lowest_known(search)):
        return OSF_NOT_CONVERGED
    if beats(search, search.minimum, search.infinity):
        return OSF_OK
    return OSF_NO_ESTIMATE if search.infinity < INFINITY else OSF_NOT_CONVERGED

# The global minimum of one table, or the finding that there is none. The rule:
#
#   The first minimum stands if there is little doubt about it (doubt.pxi). Otherwise it is
#   screened, by runs that give up each doubtful cell and runs from the cheapest planes. If a plane
#   or the end of a run is about as low, or the doubt is grave, or the first minimum is shallow or
#   there was none, the last round runs every kind of start.
#
# The runs are in single precision (screen.pxi, last_round.pxi), and those that might win are
# finished in double (finish.pxi). The exhaustive search takes every table to the last round, and
# there runs even the starts that the default keeps for a steep curve or a close rival, and more
# of them for duds and competing risks. Competing risks always reach the last round.
#
# Beyond 2,048 cells the runs are on a sample of 1,024, and finish on the whole table. A varying
# shape and gamma have no planes, so their last round runs from varied starts, and adds more of them
# if one ends about as low. Intervals have both kinds of start, and add more if a run ends lower.

# Where a search begins.
ctypedef struct Lead:
    const double* theta  # may be NULL
    bint is_minimum      # and one that has failed the screen


cdef inline bint fits_lanes(const Plan* plan) noexcept nogil:
    """Whether a run can take a lane, as it cannot with competing risks or a constraint."""
    return (plan.basis.model.form.causes == 1 and not is_constrained(plan)
            and plan.basis.model.size > 0)


cdef void run_from_least_squares(Search* search) noexcept nogil:
    """Each cause is taken alone against all devices."""
    cdef Table* table = search.table
    cdef int size = table.model.size, cause, j
    for cause in range(table.causes):
        single_out(table, cause)
        find_start(&search.starter, splat(0), table.theta)
        for j in range(size):
            search.start[cause * size + j] = lane(table.theta[j], 0)
    run_from(search, search.start)


cdef void centre_search(Search* search) noexcept nogil:
    """On the first minimum; failing that, where the run for it ended, or began."""
    search.inquiry.is_minimum = search.minimum < INFINITY
    keep(search, search.centre, search.best if search.minimum < INFINITY
         else search.beyond if search.infinity < INFINITY else search.start)


cdef void search_further(Search* search, bint is_screened) noexcept nogil:
    """`is_screened` says that the first minimum has failed the screen already."""
    cdef const Plan* plan = search.table.plan
    centre_search(search)
    if fits_lanes(plan):
        inquire(search, 0)
        if (not is_screened and plan.basis.recipe.search == OSF_SEARCH_GLOBAL
                and search.inquiry.is_minimum and not is_flat(search)
                and search.sample.kernels.withstands(search.sample.single, &search.inquiry)):
            return
        finish_rivals(search)
    else:
        run_proposals(search)
    if (beats(search, search.minimum, search.infinity) and not search.inquiry.is_separated
            and is_flat(search)):
        leave_flat_minimum(search)


cdef int minimise(Search* search, Lead lead) noexcept nogil:
    """Solve the loaded table into search.best, and return its status. A first minimum that has
    failed the screen may be given; if it stands after all, `best` keeps its bits."""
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
            and beats(search, 0, search.infinity)):
        search_further(search, lead.is_minimum)
    if search.inquiry.is_separated:
        return OSF_NO_ESTIMATE
    if beats(search, search.unfinished, lowest_known(search)):
        return OSF_NOT_CONVERGED
    if beats(search, search.minimum, search.infinity):
        return OSF_OK
    return OSF_NO_ESTIMATE if search.infinity < INFINITY else OSF_NOT_CONVERGED

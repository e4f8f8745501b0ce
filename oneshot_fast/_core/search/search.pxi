# The global minimum of one table, or the finding that there is none.
#
# The search is one list of starts, taken in up to three rounds, and it stops once the doubt is
# spent:
#   1. the starts that the first minimum's own doubts ask for (doubt.pxi, planes.pxi), often none;
#   2. curves through random cells (elemental.pxi);
#   3. all that is left (widest.pxi).
# The doubt says how many rounds a minimum must withstand. Any run that ends elsewhere, and about
# as low, sends the search to the last round. The thresholds are measured, not proved: after
# changing one, run tools/check_search.py and tools/adversary.py.

cdef extern from *:
    """
    #define CLEARLY_HIGHER 0.5 /* shares of the minimum, for margin_for() */
    #define ABOUT_AS_LOW 0.1
    #define NEAR_LIMIT 1.2     /* times the minimum */
    """
    const double CLEARLY_HIGHER, ABOUT_AS_LOW, NEAR_LIMIT

cdef enum:
    LAST_ROUND = 3


cdef inline bint has_one_minimum(const Basis* basis, double beta) noexcept nogil:
    """Or the user has asked for the first."""
    return (basis.model.is_plain and beta == 0) or basis.recipe.search == OSF_SEARCH_LOCAL


cdef inline int rounds_for(double doubt, double second, double last) noexcept nogil:
    return LAST_ROUND if doubt > last else 2 if doubt > second else 1


cdef inline int rounds_needed(const Plan* plan, const Leads* leads) noexcept nogil:
    cdef const Model* model = &plan.basis.model
    cdef int cells = min(plan.active, <int>LANE_CELLS), rounds
    if not leads.doubt < INFINITY or plan.basis.recipe.search == SEARCH_EXHAUSTIVE:
        return LAST_ROUND
    if leads.doubt == 0 and leads.floor == INFINITY:  # speed: most tables
        return 1
    if model.contamination:  # the doubt is the number of bad cells expected
        return rounds_for(leads.doubt * (3 if model.is_ragged or cells <= 2 * model.size else 1),
                          0.45, 1.2 + 0.03 * cells)
    # The doubt takes all of D for the gain, but a curve can remove only about size / cells of the
    # noise. A table that is far off the model has more than noise to remove.
    cdef double misfit = max(1.0, 0.5 * leads.minimum * plan.devices / plan.active)
    cdef double doubt = leads.doubt * model.size / cells * misfit * misfit
    if model.is_ragged:
        rounds = LAST_ROUND if leads.floor < NEAR_LIMIT else rounds_for(doubt, 0.3, 2)
    else:
        rounds = rounds_for(doubt, 11, 150 if plan.has_every_plane else 14)
    if not plan.has_every_plane and leads.count > 5:  # so many runs stayed away
        return LAST_ROUND
    if not plan.has_every_plane and leads.floor < INFINITY:  # a cheaper one may lie close by
        return max(rounds, LAST_ROUND if doubt > 2 or leads.floor < NEAR_LIMIT else 2)
    return max(rounds, 2 if model.size > 2 and leads.floor < 1 else 1)


cdef bint withstands(Search* search, const Leads* leads) noexcept nogil:
    """Finish the runs that stayed away. False if one ends elsewhere, about as low or lower."""
    cdef const Table* table = search.table
    cdef double high = search.minimum * margin_for(CLEARLY_HIGHER, table.plan.active,
                                                   table.unknowns)
    cdef double margin = margin_for(ABOUT_AS_LOW, table.plan.active, table.unknowns)
    cdef double tie = margin * search.minimum
    cdef const double* theta
    cdef int i
    for i in range(leads.count):
        theta = &leads.theta[i * table.unknowns]
        if (not value_at(search, theta) > high
                and run_from(search, theta, margin, False) != CAME_HOME
                and not search.newton.current.value > tie):
            high = INFINITY  # and so finish all the rest
    return high < INFINITY


cdef bint stands_early(Search* search, const Leads* leads) noexcept nogil:
    """Whether the first minimum withstands the rounds that it must, short of the last."""
    if leads == NULL:
        leads = &search.leads
        survey_table(search, &search.leads)
    cdef int rounds = rounds_needed(search.table.plan, leads)
    if not withstands(search, leads) or rounds == LAST_ROUND:
        return False
    if rounds == 2:
        search.leads.count = 0
        scout_further(search)
        return withstands(search, &search.leads)
    return True


cdef int minimise(Search* search, const double* minimum, const Leads* leads) noexcept nogil:
    """Solve the loaded table into search.best, and return its status. The first minimum and its
    leads may be given; if that one stands, `best` keeps its bits."""
    cdef const Plan* plan = search.table.plan
    cdef bint stands = (has_one_minimum(&plan.basis, search.table.tuning.beta)
                        or search.table.unknowns == 0)
    search.minimum = search.infinity = search.unfinished = INFINITY
    search.is_surveyed = False
    if minimum != NULL:
        search.minimum = value_at(search, minimum)
        keep(search, search.best, minimum)
    elif plan.has_start:
        run_from(search, plan.start, 1, True)
    if search.minimum == INFINITY:
        least_squares(search, 0, search.start)
        run_from(search, search.start, 1, True)
    cdef double first_value = search.minimum
    keep(search, search.first, search.best)
    if not stands and search.minimum < INFINITY and can_scout(plan):
        stands = stands_early(search, leads)
    if not (stands or search_widest(search, first_value)):
        return OSF_NOT_CONVERGED
    if beats(search.unfinished, min(search.minimum, search.infinity)):
        return OSF_NOT_CONVERGED
    if beats(search.minimum, search.infinity):
        return OSF_OK
    return OSF_NO_ESTIMATE if search.infinity < INFINITY else OSF_NOT_CONVERGED

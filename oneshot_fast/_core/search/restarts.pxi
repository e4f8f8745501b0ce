# Random restarts: least squares with the cells reweighted, and the shape and the duds moved
# (model/start.pxi). They serve the curved models, whose limits are of too many kinds to list. A
# shape can go to infinity at some cells, which then fail or not by a plane, and to 0 at others.

cdef enum:
    FIRST_VARIANT = 5  # variants 5 to 7 reweight the cells most, and find the most minima


cdef void add_restarts(Explorer* explorer, lanes starts, int first) noexcept nogil:
    """Queue so many for each table, numbered from `first`."""
    cdef Starter* starter = &explorer.runner.solver.starter
    cdef Dealer dealer = dealer_for(starts)
    while deal(&dealer):
        load_tables(&explorer.runner, dealer.tables)
        find_start(starter, dealer.numbers + splat(first), explorer.start)
        add_starts(&explorer.queue, dealer.dealt, dealer.tables, explorer.start)


cdef void add_flat_curves(Explorer* explorer, lanes starts, int first) noexcept nogil:
    """Do as add_restarts, for curves whose shape is near 0.

    Such a start is already near the best of its sort, so one that is far too high is left out.
    """
    cdef Runner* runner = &explorer.runner
    cdef Solver* solver = &runner.solver
    cdef Dealer dealer = dealer_for(starts)
    cdef mask is_low
    while deal(&dealer):
        load_tables(runner, dealer.tables)
        find_flat_start(&solver.starter, dealer.numbers + splat(first), explorer.start)
        sum_cells(&solver.problem, explorer.start, VALUE, &solver.sums)
        is_low = less(solver.sums.value, splat(FAR_ABOVE) * runner.group.ceiling)
        add_starts(&explorer.queue, dealer.dealt & is_low, dealer.tables, explorer.start)


cdef double restart_factor(const Explorer* explorer) noexcept nogil:
    """Return how many times their usual number of restarts suit the model at this stage.

    They matter little where planes lead to most minima, and most where there are no planes. Late
    cells add minima of their own to those of any other option.
    """
    cdef const Model* model = explorer.solver.problem.model
    cdef bint is_plain = is_one_curve(model) and not model.contamination
    cdef bint is_full = explorer.stage in (PROPOSAL, FULL_SEARCH)
    cdef double factor = 2 if model.has_intervals and not is_plain else 1
    if is_linear(model):
        return 1 if explorer.is_exhaustive and is_full else 0
    if is_plain and not explorer.is_exhaustive:
        return 0.25 if is_full else 0
    if explorer.stage == SCREEN:
        return factor
    if is_full:
        return 0.5 * factor if has_planes(model) else 2 * factor
    if explorer.is_beaten:
        return 4 * factor
    return 0 if has_planes(model) else 2 * factor


cdef void propose_restarts(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue restarts that the table has not had yet, and flat curves where it has late cells.

    The screen always tries the two plain flat curves, and varied ones only in greater doubt.
    """
    cdef lanes varied = splat(restart_factor(explorer)) * starts, flat = smaller(starts, varied)
    if explorer.stage == SCREEN:
        flat = only_where(less(splat(0), starts), larger(splat(2), starts - splat(SPARED_FLAT)))
    if has_flat_curves(explorer.solver.problem.model):
        add_flat_curves(explorer, flat, explorer.restarts)
    add_restarts(explorer, varied, FIRST_VARIANT + explorer.restarts)
    explorer.restarts += <int>lane(varied, 0)

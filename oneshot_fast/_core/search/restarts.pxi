# Random restarts: least squares with the cells reweighted, and the shape and the duds moved
# (model/start.pxi). They serve the curved models, whose limits are of too many kinds to list. A
# shape can go to infinity at some cells, which then fail or not by a plane, and to 0 at others.

cdef enum:
    FIRST_VARIANT = 5  # variants 5 to 7 reweight the cells most, and find the most minima


cdef void add_restarts(Explorer* explorer, lanes starts, int first, bint is_flat) noexcept nogil:
    """Queue so many for each table, numbered from `first`. A flat one has a shape near 0."""
    cdef Starter* starter = &explorer.runner.solver.starter
    cdef Dealer dealer = dealer_for(starts)
    while deal(&dealer):
        load_tables(&explorer.runner, dealer.tables)
        if is_flat:
            find_flat_start(starter, dealer.numbers + splat(first), explorer.start)
        else:
            find_start(starter, dealer.numbers + splat(first), explorer.start)
        add_starts(&explorer.queue, dealer.dealt, dealer.tables, explorer.start)


cdef lanes count_restarts(const Explorer* explorer, lanes starts) noexcept nogil:
    """Return how many restarts suit the model at this stage.

    They matter little where planes lead to most minima, and most where there are no planes.
    """
    cdef const Model* model = explorer.solver.problem.model
    if is_linear(model):
        return starts if explorer.is_exhaustive and explorer.stage == FULL_SEARCH else splat(0)
    if explorer.stage == SCREEN:
        return splat(0) if is_one_curve(model) and not model.contamination else starts
    if explorer.stage == FULL_SEARCH:
        return splat(0.5) * starts if has_planes(model) else 2.0 * starts
    return 4.0 * starts if explorer.is_beaten or not has_planes(model) else splat(0)


cdef void propose_restarts(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue restarts that the table has not had yet, and flat curves where it has late cells.

    The screen tries only the two plain flat curves.
    """
    cdef lanes varied = count_restarts(explorer, starts), flat = smaller(starts, varied)
    if explorer.stage == SCREEN:
        flat = only_where(less(splat(0), starts), splat(2))
    if has_flat_curves(explorer.solver.problem.model):
        add_restarts(explorer, flat, explorer.restarts, True)
    add_restarts(explorer, varied, FIRST_VARIANT + explorer.restarts, False)
    explorer.restarts += <int>lane(varied, 0)

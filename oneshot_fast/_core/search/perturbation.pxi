# Perturbation, as in basin hopping: the known curve made steeper or gentler, or given other shapes.

cdef void add_rescaled(Explorer* explorer, lanes starts, double ratio) noexcept nogil:
    """Queue copies of the curve, each `ratio` times as steep as the last."""
    cdef const Model* model = explorer.solver.problem.model
    cdef int number
    copy(explorer.start, explorer.group.landed, model.size)
    for number in range(1, <int>greatest_lane(starts) + 1):
        steepen(model, explorer.start, splat(ratio))
        add_starts(&explorer.queue, at_most(splat(number), starts), lane_numbers(), explorer.start)


cdef void add_moved_shapes(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue copies of one table's curve, with the second predictor moved at random."""
    cdef Starter* starter = &explorer.runner.solver.starter
    cdef lanes used = splat(explorer.queue.count)  # so that no look repeats another's moves
    cdef Dealer dealer = dealer_for(starts)
    while deal(&dealer):
        copy(explorer.start, explorer.group.landed, explorer.queue.size)
        move_shape(starter, used + dealer.numbers, explorer.start)
        add_starts(&explorer.queue, dealer.dealt, dealer.tables, explorer.start)


cdef void propose_perturbations(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue steeper copies of the curve, and in a second look gentler ones and other shapes.

    A second look is often around a limit, and a minimum that is just below it lies on the way.
    """
    add_rescaled(explorer, starts, 2)
    if explorer.stage != SECOND_LOOK:
        return
    add_rescaled(explorer, 0.5 * starts, 0.5)
    if explorer.solver.problem.model.second:
        add_moved_shapes(explorer, splat(CANDIDATES / 2) * starts)

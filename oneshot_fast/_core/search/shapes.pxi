# The last round's starts for a model without planes. Its limits are of too many kinds to list: the
# shape can go to infinity at some cells, which then fail or not by a plane of the first predictor,
# and to 0 at others, where that plane no longer matters.

cdef void offer_variants(Rounds* rounds, int first, int end) noexcept nogil:
    while first < end:
        offer_variant(rounds, lane_numbers() + splat(first), all_lanes())
        first += WIDTH


cdef void offer_shapes(Rounds* rounds, const Group* group) noexcept nogil:
    """Under each of many far shapes, the two lowest elemental curves. Least squares cannot weigh
    cells whose shapes are so unlike."""
    cdef Solver* solver = &rounds.solver
    cdef lanes* theta = rounds.planes.start
    cdef int shape
    rounds.planes.duds = guess_duds(&solver.problem)
    aim_at_counts(&rounds.planes, &solver.problem)
    for shape in range(1, SHAPES + 1):
        clear(theta, rounds.queue.size)
        set_duds(solver.problem.model, rounds.planes.duds, theta)
        move_shape(&solver.starter, splat(shape), FAR_OUT_SHAPE, theta)
        set_targets(&rounds.elemental, &solver.problem, rounds.planes.aims, 0, theta)
        offer_elemental(&rounds.elemental, solver, group, Quota(SUBSETS // 2, 2, 0), &rounds.queue)


cdef void offer_offspring(Rounds* rounds, const Group* group) noexcept nogil:
    """Other shapes for the first predictors of the lowest runs, as far as those are unlike."""
    cdef Queue* queue = &rounds.queue
    cdef lanes* theta = rounds.planes.start
    cdef double above = -INFINITY
    cdef int parent, _parent, _part
    for _parent in range(PARENTS):
        parent = lowest_run(queue, above)
        if parent < 0:
            return
        above = queue.runs[parent].value * (1 + SAME_CURVE) + lane(group.noise, 0)
        for _part in range(MOST_LANES // WIDTH):
            spread_point(theta, queue, parent)
            move_shape(&rounds.solver.starter, lane_numbers() + splat(queue.count), VARIETY, theta)
            offer(queue, all_lanes(), theta, splat(NAN))


cdef void run_more_shapes(Rounds* rounds, const Group* group, lanes minimum) noexcept nogil:
    """After the first variants. A rival brings the rest, and a run that ends nearer the minimum
    than the ceiling brings the dearer starts."""
    cdef const Model* model = rounds.solver.problem.model
    cdef int _generation
    if not (rounds.is_exhaustive or rivalled(&rounds.queue, group)):
        return
    offer_variants(rounds, FIRST_VARIANTS, MOST_VARIANTS)
    run_queue(&rounds.runner, &rounds.solver, group, &rounds.queue)
    cdef bint is_close = lowest_below(&rounds.queue, 0.5 * (minimum + group.value)) >= 0
    if not (model.second and (is_close or rounds.is_exhaustive)):
        return
    if has_unlike_shapes(model):
        offer_shapes(rounds, group)
    run_queue(&rounds.runner, &rounds.solver, group, &rounds.queue)
    for _generation in range(GENERATIONS):
        offer_offspring(rounds, group)
        run_queue(&rounds.runner, &rounds.solver, group, &rounds.queue)

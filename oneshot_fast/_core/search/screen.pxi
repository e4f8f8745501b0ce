# The screen: the few starts that a first minimum's doubt asks for, with a table in each lane.

cdef inline lanes starts_for(lanes doubt) noexcept nogil:
    """Of one kind, in the screen."""
    return smaller(splat(SCREEN_STARTS) + doubt, splat(LAST_STARTS))


cdef void offer_some_planes(Rounds* rounds, const Group* group, lanes doubt) noexcept nogil:
    """From the terms where the group landed: a few near a steep curve, and the design's."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef lanes ceiling = group.value * splat(margin_for(problem, WORTH_A_RUN))
    cdef mask wanted = no_lanes()
    if lacks_planes(rounds):
        wanted = rounds.queue.tables & is_steep(problem)
    cdef Budget budget = Budget(choose(wanted, ceiling, splat(-INFINITY)), splat(NEAR_SUBSETS),
                                SCREEN_STARTS)
    price_cells(&rounds.planes, problem, splat(0))
    if any_lane(wanted):
        rank_near_planes(&rounds.nearby, &rounds.planes, problem, group.landed, &budget)
        offer_cheapest_planes(rounds, &budget, splat(budget.bids), False)
    budget = Budget(choose(rounds.queue.tables, ceiling, splat(-INFINITY)),
                    splat(4 * EFFORT) * doubt, SCREEN_PLANES)
    rank_planes(&rounds.planes, &rounds.pool, problem, &budget)
    offer_cheapest_planes(rounds, &budget, starts_for(doubt), False)


cdef void offer_each_elemental(Rounds* rounds, const Group* group, lanes doubt) noexcept nogil:
    """Each table that is in enough doubt takes its turn in all the lanes."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef Queue* queue = &rounds.queue
    cdef Group* alone = &rounds.runner.group
    cdef Quota quota = Quota(0, 0, problem.model.grain)
    cdef double its_doubt
    cdef uint64_t chosen = lane_bits(queue.tables & less(splat(MORE_DOUBT), doubt))
    if chosen:
        aim_at_counts(&rounds.planes, problem)
    while chosen:
        queue.only_table = next_bit(&chosen)
        its_doubt = (<const float*>&doubt)[queue.only_table]
        quota.subsets = EFFORT * min(<int>its_doubt, 4)
        quota.starts = <int>lane(starts_for(splat(its_doubt)), 0)
        take_tables(alone, all_lanes(), group, splat(queue.only_table), problem)
        turn_to(&rounds.solver, alone)
        set_targets(&rounds.elemental, problem, rounds.planes.aims, queue.only_table, alone.landed)
        offer_elemental(&rounds.elemental, &rounds.solver, alone, quota, queue)
    queue.only_table = -1
    turn_to(&rounds.solver, group)


cdef void offer_some_variants(Rounds* rounds, lanes doubt) noexcept nogil:
    """Flat starts count among them. Speed: where eta is nearly linear, the rest matter only as the
    doubt grows, unless a mixture can give up cells."""
    cdef const Model* model = rounds.solver.problem.model
    cdef int flat = 2 * has_flat_curves(model), i
    cdef int spared = SCREEN_STARTS * (is_nearly_linear(model) and not model.contamination)
    cdef mask wanted
    for i in range(flat):
        offer_flat(rounds, splat(i), rounds.queue.tables)
    for i in range(1, LAST_STARTS + 1):
        wanted = rounds.queue.tables & at_most(splat(i + flat), starts_for(doubt) - splat(spared))
        if not any_lane(wanted):
            break
        offer_variant(rounds, splat(i), wanted)


cdef mask is_shallow(Sums* sums, int size) noexcept nogil:
    """A minimum that bends far less than the fallback is about to split in two. The other may lie
    so near that runs overshoot it, or seem to come home. This spoils the Hessian."""
    cdef int j, k
    for j in range(size):
        for k in range(j * size, j * size + j + 1):
            sums.hessian[k] = muladd(splat(-SHALLOW), sums.fallback[k], sums.hessian[k])
    return ~factor(sums.hessian, size, 0)


cdef int screen(Rounds* rounds, Group* group, mask tables) noexcept nogil:
    """Of the minima where these tables landed. A bit for each table whose minimum is shallow, or
    has a rival about as low: the end of some run, or the limit beyond a plane."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef const Model* model = problem.model
    cdef Queue* queue = &rounds.queue
    evaluate_landing(rounds, group, VALUE | HESSIAN | FALLBACK)
    cdef lanes ceiling = about_as_low(rounds, group)
    cdef mask failed = is_shallow(&rounds.solver.sums, queue.size)
    queue.count, queue.done, queue.tables, queue.only_table = 0, 0, tables & ~failed, -1
    cdef lanes doubt = smaller(weigh_doubt(&rounds.doubts, problem), splat(GRAVE_DOUBT))
    offer_suspects(&rounds.doubts, problem, group.landed, LEAST_DOUBT, queue)
    offer_steeper(rounds, group, queue.tables & less(splat(MORE_DOUBT * model.grain), doubt),
                  STEEPER)
    if not is_linear(model):
        offer_some_variants(rounds, doubt)
    if is_one_curve(model):
        offer_some_planes(rounds, group, doubt)
    if is_linear(model) and has_shares(model):
        offer_each_elemental(rounds, group, doubt)
    group.value = ceiling
    run_queue(&rounds.runner, &rounds.solver, group, queue)
    return lane_bits(tables & failed) | rivalled(queue, group)

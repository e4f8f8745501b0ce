# The screen: the few starts that a first minimum's doubt asks for, with a table in each lane.

cdef inline lanes starts_for(lanes doubt) noexcept nogil:
    """Of one kind, in the screen."""
    return smaller(splat(SCREEN_STARTS) + doubt, splat(LAST_STARTS))


cdef void offer_some_planes(Rounds* rounds, const Group* group, lanes doubt) noexcept nogil:
    cdef Budget budget
    cdef lanes ceiling = group.value * splat(margin_for(&rounds.solver.problem, WORTH_A_RUN))
    budget.ceiling = choose(rounds.queue.tables, ceiling, splat(-INFINITY))
    budget.pencils, budget.bids = splat(4 * EFFORT) * doubt, SCREEN_PLANES
    offer_cheapest_planes(rounds, &budget, starts_for(doubt), False)


cdef void offer_each_elemental(Rounds* rounds, const Group* group, lanes doubt) noexcept nogil:
    """Each table that is in enough doubt takes its turn in all the lanes."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef Queue* queue = &rounds.queue
    cdef Group* alone = &rounds.runner.group
    cdef Quota quota = Quota(0, 0, problem.model.grain)
    cdef double its_doubt
    if not has_shares(problem.model):
        doubt *= splat(1 / SINGLE_DEVICES)
    cdef uint64_t chosen = lane_bits(queue.tables & less(splat(MORE_DOUBT), doubt))
    if chosen:
        aim_at_counts(&rounds.planes, problem)
    while chosen:
        queue.only_table = next_bit(&chosen)
        its_doubt = (<const float*>&doubt)[queue.only_table]
        quota.subsets = min(EFFORT * <int>its_doubt, <int>SUBSETS)
        quota.starts = <int>lane(starts_for(splat(its_doubt)), 0)
        take_tables(alone, all_lanes(), group, splat(queue.only_table), problem)
        set_targets(&rounds.elemental, problem, rounds.planes.aims, queue.only_table)
        offer_elemental(&rounds.elemental, &rounds.solver, alone, quota, queue)
    queue.only_table = -1


cdef void offer_some_variants(Rounds* rounds, lanes doubt) noexcept nogil:
    cdef mask wanted
    cdef int i
    for i in range(1, LAST_STARTS + 1):
        wanted = rounds.queue.tables & at_most(splat(i), starts_for(doubt))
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
    that has a run that ends elsewhere, and about as low."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef Queue* queue = &rounds.queue
    evaluate_landing(&rounds.solver, group)
    cdef mask shallow = tables & is_shallow(&rounds.solver.sums, queue.size)
    tables = tables & ~shallow
    queue.count, queue.done, queue.tables, queue.only_table = 0, 0, tables, -1
    cdef lanes doubt = smaller(weigh_doubt(&rounds.doubts, problem), splat(GRAVE_DOUBT))
    offer_suspects(&rounds.doubts, problem, group.landed, LEAST_DOUBT, queue)
    offer_steeper(rounds, group, tables & less(splat(MORE_DOUBT * problem.model.grain), doubt),
                  STEEPER)
    if is_linear(problem.model):
        offer_some_planes(rounds, group, doubt)
        offer_each_elemental(rounds, group, doubt)
    else:
        offer_some_variants(rounds, doubt)
    group.value = muladd(group.value, splat(margin_for(problem, ABOUT_AS_LOW)), group.noise)
    run_queue(&rounds.runner, &rounds.solver, group, queue)
    return lane_bits(shallow) | rivalled(queue, group)

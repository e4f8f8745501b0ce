# The last round: every kind of start, for one table that fills the lanes.

cdef inline Budget last_budget(Rounds* rounds, const Group* group, int bids) noexcept nogil:
    cdef lanes margin = splat(margin_for(&rounds.solver.problem, 4 * WORTH_A_RUN))
    return Budget(muladd(group.value, margin, group.noise), splat(INFINITY), bids)


cdef void offer_bids(Rounds* rounds, int most) noexcept nogil:
    """The first lane's planes, one in each lane. Where few are cheap enough, the crowded ones are
    anchored in several ways."""
    cdef Planes* planes = &rounds.planes
    cdef int count = 0, first = 0, place, i
    cdef Bid bid
    cdef Choice choice
    aim_at_counts(planes, &rounds.solver.problem)
    while count < most and lane(planes.bids[count].price, 0) < INFINITY:
        count += 1
    cdef int places = max(count, LAST_STARTS // 2) if count else 0
    while first < places:
        choice.bid, choice.wanted = planes.bids[0], no_lanes()
        choice.variant, choice.to_the_limit = splat(0), True
        for i in range(min(<int>WIDTH, places - first)):
            place = first + i
            bid = planes.bids[place % count]
            set_lane(&choice.bid.price, i, lane(bid.price, 0))
            set_lane(&choice.bid.place, i, lane(bid.place, 0))
            # 7 more than a multiple of 8 is the strongest reweighting.
            set_lane(&choice.variant, i, 0 if place < count else 8 * place + 7)
            if place < count or not is_priced_well(
                    &planes.chart.planes[<int>lane(bid.place, 0) // 2]):
                choice.wanted = choice.wanted | only_lane(i)
        offer_planes(planes, &rounds.solver, &choice, &rounds.queue)
        first += WIDTH


cdef void offer_chart(Rounds* rounds, const Group* group) noexcept nogil:
    """Where the chart lacks some planes, more runs must find their way to those."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef Budget budget = last_budget(rounds, group,
                                     2 * LAST_STARTS if lacks_planes(rounds) else LAST_STARTS // 2)
    price_cells(&rounds.planes, problem, held_duds(problem.model))
    rank_planes(&rounds.planes, &rounds.pool, problem, &budget)
    offer_bids(rounds, budget.bids)


cdef void offer_planes_with_duds(Rounds* rounds, const Group* group) noexcept nogil:
    """A plane's price depends on the share of duds, so each lane tries its own."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef lanes spacing = pooled_share(problem) * splat(1.0 / MOST_LANES)
    cdef Budget budget = last_budget(rounds, group, LAST_STARTS // 8)
    cdef int first = 0
    while first < MOST_LANES:
        price_cells(&rounds.planes, problem, spacing * (lane_numbers() + splat(first + 1)))
        rank_planes(&rounds.planes, &rounds.pool, problem, &budget)
        offer_cheapest_planes(rounds, &budget, splat(budget.bids), True)
        first += WIDTH


cdef void offer_near_planes(Rounds* rounds, const Group* group) noexcept nogil:
    """From the terms where the group landed, for a design whose chart lacks some planes. Speed:
    with few unknowns, the default search needs these only for a steep curve. A thorough search
    goes on to the best of a larger draw, which could have displaced those of the first."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef bint is_wide = problem.model.size >= MANY_UNKNOWNS
    cdef bint is_thorough = rounds.is_exhaustive or (is_wide and not has_shares(problem.model))
    cdef int turn
    if not (is_thorough or is_wide or any_lane(is_steep(problem))):
        return
    cdef Budget budget = last_budget(rounds, group, LAST_STARTS // 2)
    budget.ceiling = with_lane(splat(-INFINITY), 0, lane(budget.ceiling, 0))
    price_cells(&rounds.planes, problem, splat(0))
    for turn in range(1 + is_thorough):
        if turn:
            fill_chances(problem, group.landed, NO_LOGS)
        budget.draws = splat(NEAR_SUBSETS * (4 if turn else 1))
        rank_near_planes(&rounds.nearby, &rounds.planes, problem, group.landed, &budget)
        offer_bids(rounds, budget.bids)


cdef void offer_nearby(Rounds* rounds, Group* group) noexcept nogil:
    """The starts that depend on where one table's group landed."""
    cdef const Problem* problem = &rounds.solver.problem
    evaluate_landing(rounds, group, VALUE | HESSIAN)
    weigh_doubt(&rounds.doubts, problem)
    offer_suspects(&rounds.doubts, problem, group.landed, 0, &rounds.queue)
    offer_steeper(rounds, group, only_lane(0), STEEPER)
    offer_steeper(rounds, group, only_lane(0), STEEPER * STEEPER)
    if is_linear(problem.model) and lacks_planes(rounds):
        offer_near_planes(rounds, group)


cdef inline int first_flat_curves(const Rounds* rounds) noexcept nogil:
    """A mixture gives up cells cheaply, and so has many minima among these."""
    cdef bint is_thorough = rounds.is_exhaustive or rounds.solver.problem.model.contamination
    return LAST_STARTS * (1 + is_thorough)


cdef void offer_flat_curves(Rounds* rounds, int first, int end) noexcept nogil:
    while first < end:
        offer_flat(rounds, lane_numbers() + splat(first), all_lanes())
        first += WIDTH


cdef void offer_everything(Rounds* rounds, Group* group, int variants) noexcept nogil:
    """A model without planes has only variants, and gets this many."""
    cdef Solver* solver = &rounds.solver
    cdef const Model* model = solver.problem.model
    offer_nearby(rounds, group)
    if has_flat_curves(model):
        offer_flat_curves(rounds, 0, first_flat_curves(rounds))
    if not has_planes(model):
        offer_variants(rounds, 0, variants)
        return
    if has_free_duds(model):
        offer_planes_with_duds(rounds, group)
    else:
        offer_chart(rounds, group)
    if not is_linear(model):
        offer_variants(rounds, 0, MOST_VARIANTS if rounds.is_exhaustive else LAST_STARTS)
        return
    set_targets(&rounds.elemental, &solver.problem, rounds.planes.aims, 0, group.landed)
    offer_elemental(&rounds.elemental, solver, group, Quota(SUBSETS, LAST_STARTS, 0),
                    &rounds.queue)
    offer_variant(rounds, splat(0), only_lane(0))


cdef void last_round(Rounds* rounds, Group* group, Inquiry* inquiry) noexcept nogil:
    """Run every kind of start, and look again around the lowest end of a run, if that is about as
    low or the search is exhaustive. Intervals have limits that no plane shows, so there a run that
    ends lower also brings the starts that the default search held back."""
    cdef Queue* queue = &rounds.queue
    cdef const Model* model = rounds.solver.problem.model
    rounds.planes.separated = no_lanes()
    offer_everything(rounds, group, FIRST_VARIANTS)
    inquiry.is_separated = (any_lane(rounds.planes.separated) and has_sure_planes(model)
                            and not inquiry.is_sample)
    if inquiry.is_separated and not inquiry.wants_limit:
        queue.count = 0
        return
    cdef lanes value = group.value
    cdef lanes near = splat(INFINITY) if rounds.is_exhaustive else about_as_low(rounds, group)
    # Only a lower point matters, unless rivals bring more starts or a sample ranks them roughly.
    cdef bint is_exact = has_planes(model) and not inquiry.is_sample
    cdef lanes margin = splat(1 if is_exact else margin_for(&rounds.solver.problem, ABOUT_AS_LOW))
    group.value = muladd(value, margin, group.noise)
    if not inquiry.is_minimum:
        group.landed[0] = splat(NAN)  # no run comes home
    run_queue(&rounds.runner, &rounds.solver, group, queue)
    if not has_planes(model):
        run_more_shapes(rounds, group, value)
    cdef int lowest = lowest_below(queue, near)
    if lowest < 0:
        return
    spread_point(group.landed, queue, lowest)
    offer_nearby(rounds, group)
    if (has_flat_curves(model) and has_planes(model) and not rounds.is_exhaustive
            and queue.runs[lowest].value < lane(value, 0) * (1 - SAME_CURVE)):
        offer_flat_curves(rounds, first_flat_curves(rounds), 2 * LAST_STARTS)
        offer_variants(rounds, LAST_STARTS, MOST_VARIANTS)
    group.value = muladd(smaller(value, group.value), margin, group.noise)
    run_queue(&rounds.runner, &rounds.solver, group, queue)

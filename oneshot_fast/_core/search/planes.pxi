# Separating planes: the limits at infinity, and starts among the steep curves, which no start near
# a gentle minimum reaches. The cheapest planes (shortlist.pxi) are sought among the design's
# pencils (sweep.pxi) and near the table's curve (nearby.pxi). Each gives a few starts (rays.pxi).

cdef lanes price_ceiling(const Explorer* explorer) noexcept nogil:
    """Return the price below which a plane is worth a run at this stage."""
    if explorer.stage == SCREEN:
        return within(explorer, WORTH_A_RUN)
    if explorer.stage == SECOND_LOOK:
        return within(explorer, ABOUT_AS_LOW)
    return within(explorer, 10 * WORTH_A_RUN)


cdef void open_shortlists(Explorer* explorer, lanes starts) noexcept nogil:
    """Empty each table's list, and make it ready for so many planes.

    A minimum that is just below a limit lies near only one of the planes that lose the same cells.
    So a second look tells those apart.
    """
    cdef lanes ceiling = price_ceiling(explorer)
    cdef Shortlist* shortlist
    cdef int table
    explorer.prices.untagged = splat(-1 if explorer.stage == SECOND_LOOK else 0)
    for table in range(WIDTH):
        shortlist = &explorer.prices.shortlists[table]
        shortlist.count = 0
        shortlist.capacity = <int>min(max(read_lane(&starts, table), 1), MOST_PLANES)
        shortlist.size, shortlist.bar = explorer.pool.size, read_lane(&ceiling, table)


cdef void price_cells(Explorer* explorer, lanes tables, lanes duds) noexcept nogil:
    """Fill each cell's costs for the runner's tables, with this share of duds."""
    cdef const Problem* landing = &explorer.solver.problem
    cdef const Problem* problem = &explorer.runner.solver.problem
    cdef Prices* prices = &explorer.prices
    cdef lanes loss
    cdef int i
    prices.tables, prices.duds = tables, duds
    fill_limits(problem, duds, prices.costs)
    for i in range(problem.count):
        loss = in_turn(landing, &landing.losses[row_with(landing, i)].value, i % WIDTH)
        prices.present[i] = row_of(problem, i)[<int>WEIGHT] * loss


cdef void find_planes_with_duds(Explorer* explorer, double pencils) noexcept nogil:
    """List one table's cheapest planes. A price depends on the duds, so each lane tries a share."""
    cdef lanes spacing = pooled_share(&explorer.runner.solver.problem) * splat(1.0 / MOST_LANES)
    cdef int first = 1
    while first <= MOST_LANES:
        price_cells(explorer, splat(0), spacing * (lane_numbers() + splat(first)))
        sweep_pencils(explorer, splat(pencils))
        first += WIDTH


cdef void find_planes(Explorer* explorer, lanes starts) noexcept nogil:
    """List each table's cheapest planes.

    Those near the curve matter only if the sweep leaves out some pencils.
    """
    cdef const Model* model = explorer.solver.problem.model
    cdef const Draw* draw = &explorer.pencils.draw
    cdef lanes pencils = splat(CANDIDATES) * starts
    load_tables(&explorer.runner, lane_numbers())
    if has_free_duds(model):
        find_planes_with_duds(explorer, lane(pencils, 0))
        return
    price_cells(explorer, lane_numbers(), held_duds(model))
    sweep_pencils(explorer, pencils)
    if model.form.duds or model.first <= 2:
        return
    cdef mask wanted = less(splat(0), starts)
    if draw.is_complete:
        wanted = wanted & less(pencils, splat(draw.count))
    cdef uint64_t left = lane_bits(wanted)
    cdef int table
    while left:
        table = next_bit(&left)
        search_nearby(explorer, table, read_lane(&starts, table))


cdef lanes count_planes_to_run(Explorer* explorer) noexcept nogil:
    """Return how many planes each table has listed.

    One with a limit that is about as low fails the screen without a run, and so counts none.
    """
    cdef bint can_fail = explorer.stage == SCREEN and has_exact_prices(
        explorer.solver.problem.model)
    cdef const Shortlist* shortlist
    cdef lanes counts = splat(0)
    cdef double price
    cdef int table
    for table in range(WIDTH):
        shortlist = &explorer.prices.shortlists[table]
        price = min(least_price(shortlist, EXACT), least_price(shortlist, THICK))
        if can_fail and price < read_lane(&explorer.group.ceiling, table):
            explorer.runner.rivalled |= <uint64_t>1 << table
        else:
            set_lane(&counts, table, shortlist.count)
    return counts


cdef lanes count_planes(const Explorer* explorer, lanes starts) noexcept nogil:
    """Return how many planes to list, which is more with more unknowns.

    Speed: the default search needs the longest lists only once, and only for single devices.
    """
    cdef const Model* model = explorer.solver.problem.model
    starts = starts * splat(0.5 * min(max(model.first - 1, 1), 4))
    if explorer.is_exhaustive:
        return starts
    if explorer.stage == SECOND_LOOK:
        return smaller(starts, splat(FULL_EFFORT))
    return smaller(starts, splat(2 * FULL_EFFORT)) if has_shares(model) else starts


cdef void propose_planes(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue starts from each table's cheapest planes.

    A plane must lose many of the cells in play, so the screen tries none where those are many
    beside the doubt. Nor does it with duds, whose planes take long to price.
    """
    cdef const Model* model = explorer.solver.problem.model
    cdef lanes many_in_play = splat(MANY_IN_PLAY * model.size) * explorer.doubt
    if not has_planes(model) or (explorer.stage == SCREEN and model.form.duds):
        return
    if explorer.stage == SCREEN:
        starts = only_where(less(explorer.doubts.in_play, many_in_play), starts)
    if not any_lane(less(splat(0), starts)):
        return
    starts = count_planes(explorer, starts)
    open_shortlists(explorer, starts)
    find_planes(explorer, starts)
    if explorer.stage != SCREEN and has_exact_prices(model):
        explorer.lowest_limit = min(explorer.lowest_limit,
                                    least_price(&explorer.prices.shortlists[0], EXACT))
    cdef Dealer dealer = dealer_for(count_planes_to_run(explorer))
    while deal(&dealer):
        start_from_planes(explorer, &dealer)

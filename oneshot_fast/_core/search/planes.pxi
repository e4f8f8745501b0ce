# Separating planes: the limits at infinity, and starts among the steep curves, which no start near
# a gentle minimum reaches. The cheapest planes (shortlist.pxi) are sought among the design's
# pencils (sweep.pxi) and near the table's curve (nearby.pxi). Each gives starts along its normal.

# A plane in each lane, and the line along which its starts lie.
ctypedef struct Rays:
    lanes* normal
    lanes* anchor   # the curve that fits the cells on the plane
    lanes* heights  # of each cell over the plane, and 0 for those on it
    lanes price
    lanes duds
    lanes thickness
    mask is_priced  # no run could tell more of its limit than the price does


cdef void lay_out_rays(Rays* rays, uintptr_t* cursor, size_t cells, size_t size) noexcept nogil:
    rays.normal, rays.anchor = take_lanes(cursor, size), take_lanes(cursor, size)
    rays.heights = take_lanes(cursor, cells)


cdef lanes price_ceiling(const Explorer* explorer) noexcept nogil:
    """Return the price below which a plane is worth a run at this stage."""
    if explorer.stage == SCREEN:
        return within(explorer, WORTH_A_RUN)
    if explorer.stage == FULL_SEARCH:
        return within(explorer, 10 * WORTH_A_RUN)
    return within(explorer, ABOUT_AS_LOW)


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
        shortlist.size, shortlist.ceiling = explorer.pool.size, read_lane(&ceiling, table)
        set_bar(shortlist)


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

    Those near the curve matter only if the sweep leaves out some pencils. The screen seeks them
    only for single devices and for a steep curve, which leaves few cells in play.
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
    if explorer.stage == SCREEN and has_shares(model):
        wanted = wanted & less(explorer.doubts.in_play, splat(STEEP * model.cells))
    if draw.is_complete:
        wanted = wanted & less(pencils, splat(draw.count))
    cdef uint64_t left = lane_bits(wanted)
    cdef int table
    while left:
        table = next_bit(&left)
        search_nearby(explorer, table, read_lane(&starts, table))


cdef void take_planes(Explorer* explorer, const Dealer* dealer) noexcept nogil:
    """Put the dealt planes in the rays."""
    cdef Rays* rays = &explorer.rays
    cdef const Shortlist* shortlist
    cdef const Limit* limit
    cdef int number, i, j
    rays.is_priced = no_lanes()
    for i in range(WIDTH):
        shortlist = &explorer.prices.shortlists[<int>read_lane(&dealer.tables, i)]
        number = <int>read_lane(&dealer.numbers, i)
        limit = &shortlist.limits[number]
        for j in range(shortlist.size):
            set_lane(&rays.normal[j], i, shortlist.normals[number * shortlist.size + j])
        set_lane(&rays.price, i, limit.price)
        set_lane(&rays.duds, i, limit.duds)
        set_lane(&rays.thickness, i, NEAR_PLANE if limit.pricing == THICK else ROUGHLY_ON)
        if limit.pricing != CROWDED and has_exact_prices(explorer.solver.problem.model):
            rays.is_priced = rays.is_priced | only_lane(i)


cdef void anchor_rays(Rays* rays, Solver* solver) noexcept nogil:
    """Fit the cells on each lane's plane by least squares. The terms keep each cell's own eta."""
    cdef const Problem* problem = &solver.problem
    cdef int size = problem.model.first, i
    cdef lanes* matrix = solver.sums.hessian
    cdef const lanes* row
    cdef lanes aged, height, weight
    cdef mask is_off
    fill_observed_etas(problem, rays.duds)
    for i in range(problem.count):
        row = row_of(problem, i)
        aged = has_aged(problem.model, row)
        height = aged * dot(&row[<int>X], rays.normal, size)
        is_off = less(rays.thickness, magnitude(height))
        rays.heights[i] = only_where(is_off, height)
        # Accuracy: the root keeps the lightest cell's weight above the ridge.
        weight = only_where(~is_off, aged * root(start_weight(row, &problem.terms[i], 0)))
        problem.losses[i].slope = weight * (problem.terms[i].eta - row[<int>OFFSET])
        problem.losses[i].curvature = weight
    add_moments(problem, linear_part(problem),
                Moments(rays.anchor, matrix, &problem.losses.curvature, True))
    add_matrix(matrix, rays.normal, size, trace(matrix, size))
    add_ridge(matrix, size)
    factor_and_solve(matrix, size, 0, matrix, rays.anchor)


cdef void follow_rays(const Rays* rays, const Problem* problem, double depth,
                      lanes* theta) noexcept nogil:
    """Go from each anchor along the normal, until every cell off the plane is deep in its tail.

    The depth is in eta, beyond both 0 and the cell's own. The upper tail is usually the steeper, so
    half of it will do there.
    """
    cdef int size = problem.model.first, i, j
    cdef lanes distance = splat(-INFINITY), height, own, goal, needed
    cdef const lanes* row
    for i in range(problem.count):
        row, height, own = row_of(problem, i), rays.heights[i], problem.terms[i].eta
        goal = choose(less(height, splat(0)), smaller(splat(0), own) - splat(depth),
                      larger(splat(0), own) + splat(depth / 2))
        needed = (goal - combine(&row[<int>X], rays.anchor, size, row[<int>OFFSET])) / height
        distance = choose(less(splat(0), magnitude(height)), larger(needed, distance), distance)
    for j in range(size):
        theta[j] = muladd(distance, rays.normal[j], rays.anchor[j])
    set_duds(problem.model, rays.duds, theta)


cdef void start_from_planes(Explorer* explorer, const Dealer* dealer) noexcept nogil:
    """Queue a gentle start for each dealt plane, and a steep one if its limit may be about as low.

    After the screen, those also get a point that stands for the limit. Only double precision can
    run near a thick plane, so there the steep start is handed over as it is, too.
    """
    cdef Solver* solver = &explorer.runner.solver
    cdef Queue* queue = &explorer.queue
    cdef Rays* rays = &explorer.rays
    cdef lanes* theta = explorer.start
    take_planes(explorer, dealer)
    load_tables(&explorer.runner, dealer.tables)
    anchor_rays(rays, solver)
    follow_rays(rays, &solver.problem, DEPTH / 10, theta)
    add_starts(queue, dealer.dealt, dealer.tables, theta)

    cdef lanes about_as_low = permute(within(explorer, ABOUT_AS_LOW), dealer.tables)
    cdef mask is_low = dealer.dealt & rays.is_priced & less(rays.price, about_as_low)
    cdef mask is_unknown = dealer.dealt & ~rays.is_priced
    if not any_lane(is_low | is_unknown):
        return
    follow_rays(rays, &solver.problem, DEPTH, theta)
    add_starts(queue, is_low | is_unknown, dealer.tables, theta)
    if explorer.stage == SCREEN:
        return
    cdef mask is_thick = less(splat(ROUGHLY_ON), rays.thickness)
    add_limits(queue, is_low & is_thick, dealer.tables, theta, rays.price)
    follow_rays(rays, &solver.problem, 10 * DEPTH, theta)
    add_starts(queue, is_unknown, dealer.tables, theta)
    add_limits(queue, is_low, dealer.tables, theta, rays.price)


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


cdef void propose_planes(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue starts from each table's cheapest planes, and from more of them with more unknowns.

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
    starts = starts * splat(0.5 * min(max(model.first - 1, 1), 4))
    open_shortlists(explorer, starts)
    find_planes(explorer, starts)
    if explorer.stage != SCREEN and has_exact_prices(model):
        explorer.lowest_limit = min(explorer.lowest_limit,
                                    least_price(&explorer.prices.shortlists[0], EXACT))
    cdef Dealer dealer = dealer_for(count_planes_to_run(explorer))
    while deal(&dealer):
        start_from_planes(explorer, &dealer)

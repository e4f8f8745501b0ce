# From listed planes to starts. Each plane's starts lie on a ray: from the curve that fits the cells
# on the plane, along its normal, towards its limit.

# A plane in each lane.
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

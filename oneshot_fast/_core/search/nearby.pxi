# The planes through the cells nearest one table's curve. The cheapest are usually there, and a
# design's fixed draw has few of them. They serve one table alone, so sorting cells into pencils
# would not pay: each lane takes a subset of cells, and prices its plane cell by cell.

cdef enum:
    # For each table of a screen, one more than it keeps. That is room for the last round too.
    NEAR_SLOTS = MOST_LANES * (SCREEN_STARTS + 1)

# A cell's part of one table's objective.
ctypedef struct Costs:
    float below
    float above
    float present
    float tag  # a fixed number that looks random

ctypedef struct Nearby:
    Pool* pool
    Chart chart      # the planes that are kept, each as the first axis of a pencil of its own
    Ranked cheapest[LAST_STARTS]  # their places there
    int most
    int spare        # the place for the next
    double ceiling
    bint with_thick
    Costs* costs     # in the order of the pool's members,
    float* xs        # as are these
    float* way       # the normal of the plane that cells are near
    lanes* axes      # each lane's subset, and then its normal


cdef void lay_out_nearby(Nearby* nearby, uintptr_t* cursor, size_t cells,
                         size_t size) noexcept nogil:
    nearby.chart.planes = <Plane*>take(cursor, NEAR_SLOTS * sizeof(Plane))
    nearby.chart.axes = <float*>take(cursor, NEAR_SLOTS * 2 * size * sizeof(float))
    nearby.costs = <Costs*>take(cursor, cells * sizeof(Costs))
    nearby.xs = <float*>take(cursor, cells * size * sizeof(float))
    nearby.way = <float*>take(cursor, size * sizeof(float))
    nearby.axes = take_lanes(cursor, size * size)


cdef inline lanes height_over(const lanes* normal, const float* x, int size) noexcept nogil:
    cdef lanes height = normal[0] * splat(x[0])
    cdef int j
    for j in range(1, size):
        height = muladd(normal[j], splat(x[j]), height)
    return height


cdef inline void choose_next(int* chosen, int members) noexcept nogil:
    """All subsets of the first few cells come before any with one more. chosen[members] is the
    number of cells, and after the last subset comes the first again."""
    cdef int k = 0
    while k < members and chosen[k] + 1 == chosen[k + 1]:
        chosen[k], k = k, k + 1
    chosen[k] += k < members


cdef inline void choose_swap(int* chosen, int members, int index) noexcept nogil:
    """The first cells, with one of them replaced by a later one."""
    cdef int k
    for k in range(members):
        chosen[k] = k
    chosen[index % members] = min(members + index // members, chosen[members] - 1)


cdef inline void take_subsets(int size, Nearby* nearby, int first, bint by_swaps) noexcept nogil:
    """One for each lane, of the cells as they are ranked."""
    cdef const Ranked* ranks = nearby.pool.ranks
    cdef int* chosen = nearby.pool.chosen
    cdef const float* x
    cdef int i, k, j
    for i in range(WIDTH):
        if by_swaps:
            choose_swap(chosen, size - 1, first + i)
        elif first + i:
            choose_next(chosen, size - 1)
        for k in range(size - 1):
            x = &nearby.xs[ranks[chosen[k]].index * size]
            for j in range(size):
                set_lane(&nearby.axes[k * size + j], i, x[j])


cdef inline mask find_normals(int size, Nearby* nearby) noexcept nogil:
    """By Gram-Schmidt, to face as nearby.way does. False where a subset's cells are not
    independent."""
    cdef lanes inverses[MAX_SIZE]
    cdef lanes* normal = &nearby.axes[(size - 1) * size]
    cdef lanes* axis
    cdef lanes square = splat(0)
    cdef mask is_sound = all_lanes()
    cdef int k, i, _turn
    for i in range(size):
        normal[i] = splat(scatter_of(3, i) - 0.5)
    for k in range(size):
        axis = &nearby.axes[k * size]
        for _turn in range(2 if axis == normal else 1):  # accuracy: little of it may be left
            for i in range(k):
                add_vector(axis, &nearby.axes[i * size], size,
                           -dot(axis, &nearby.axes[i * size], size) * inverses[i])
        square = dot(axis, axis, size)
        inverses[k] = splat(1) / square
        is_sound = is_sound & less(splat(ROUGHLY_ON * ROUGHLY_ON), square)
    cdef lanes scale = root(inverses[size - 1])
    scale = choose(less(height_over(normal, nearby.way, size), splat(0)), -scale, scale)
    for i in range(size):
        normal[i] = scale * normal[i]
    return is_sound


cdef inline void find_floors(int size, const Nearby* nearby, lanes thickness,
                             lanes* floor) noexcept nogil:
    cdef lanes held[SMALL]
    cdef const lanes* normal = &nearby.axes[(size - 1) * size]
    cdef lanes above = splat(0), below = splat(0), height
    cdef int i
    if is_unrolled(size):
        copy(held, normal, size)
        normal = held
    for i in range(nearby.pool.cells):
        height = height_over(normal, &nearby.xs[i * size], size)
        above = choose(less(thickness, height), above + splat(nearby.costs[i].above), above)
        below = choose(less(height, -thickness), below + splat(nearby.costs[i].below), below)
    floor[0] = above + below


cdef void keep_plane(Nearby* nearby, double key, Plane plane, int index) noexcept nogil:
    """One lane's, if it is new and cheap enough."""
    cdef int size = nearby.pool.size, dearest = nearby.cheapest[nearby.most - 1].index
    keep_best(nearby.cheapest, nearby.most, nearby.most, Ranked(key, nearby.spare))
    if nearby.cheapest[nearby.most - 1].index == dearest:
        return
    plane.pencil, nearby.spare = nearby.spare, dearest
    nearby.chart.planes[plane.pencil] = plane
    take_lane(&nearby.chart.axes[plane.pencil * 2 * size], &nearby.axes[(size - 1) * size], index,
              size)


cdef void price_subsets(Nearby* nearby, mask wanted, bint is_thick) noexcept nogil:
    """Many planes lose the same cells, and would give the same runs. They are known by a mark, too
    faint to change the price, and only the first is kept."""
    cdef int size = nearby.pool.size, i
    cdef const lanes* normal = &nearby.axes[(size - 1) * size]
    cdef lanes thickness = splat(thickness_of(is_thick)), floor, height, cost
    cdef lanes own = splat(0), on_plane = splat(0), mark = splat(0)
    cdef mask is_off
    unrolled(find_floors, size, nearby, thickness, &floor)
    wanted = wanted & less(floor, splat(min(
        nearby.ceiling, nearby.cheapest[nearby.most - 1].key * (1 - 10 * ROUNDING))))
    if not any_lane(wanted):
        return
    for i in range(nearby.pool.cells):
        height = height_over(normal, &nearby.xs[i * size], size)
        is_off = less(thickness, magnitude(height))
        cost = choose(less(splat(0), height), splat(nearby.costs[i].above),
                      splat(nearby.costs[i].below))
        mark = choose(is_off, muladd(cost, splat(nearby.costs[i].tag), mark), mark)
        own = choose(is_off, own, own + splat(nearby.costs[i].present))
        on_plane = choose(is_off, on_plane, on_plane + 1.0)
    cdef uint64_t chosen = lane_bits(wanted & at_most(splat(size - 1 + is_thick), on_plane))
    cdef Plane plane = Plane(0, 0, 0, 1, 0, 0, is_thick)
    while chosen:
        i = next_bit(&chosen)
        plane.crowding = crowding_of(size, <int>lane(on_plane, i), is_thick)
        keep_plane(nearby, lane(floor, i) + plane.crowding * lane(own, i)
                   + 0.1 * ROUNDING * lane(mark, i), plane, i)


cdef void try_nearest(Nearby* nearby, int subsets, bint by_swaps) noexcept nogil:
    """The pool's ranks hold each cell's distance."""
    cdef Pool* pool = nearby.pool
    cdef int size = pool.size, first = 0, k
    cdef double existing = ((size - 1) * (pool.distinct - size + 1) if by_swaps
                            else binomial(pool.distinct, size - 1))
    cdef mask is_sound
    sort(pool.ranks, pool.distinct, pool.spare)
    for k in range(size):
        pool.chosen[k] = k if k < size - 1 else pool.distinct
    keep_watch(nearby.pool.look, 0, 1)
    while first < min(<double>subsets, existing):
        unrolled(take_subsets, size, nearby, first, by_swaps)
        is_sound = unrolled_mask(find_normals, size, nearby)
        price_subsets(nearby, is_sound, False)
        if nearby.with_thick:
            price_subsets(nearby, is_sound, True)
        first += WIDTH


cdef void take_design(Nearby* nearby, const Problem* problem) noexcept nogil:
    cdef const Pool* pool = nearby.pool
    cdef int i
    for i in range(pool.cells):
        take_lane(&nearby.xs[i * pool.size], &row_of(problem, pool.members[i])[<int>X], 0,
                  pool.size)
        nearby.costs[i].tag = scatter_of(4, i)


cdef void take_costs(Nearby* nearby, const Planes* planes, const Problem* problem,
                     int table) noexcept nogil:
    """And each cell's distance from the middle of the table's curve."""
    cdef Pool* pool = nearby.pool
    cdef int cell, i
    for i in range(pool.cells):
        cell = pool.members[i]
        nearby.costs[i].below = lane(planes.costs[2 * cell], table)
        nearby.costs[i].above = lane(planes.costs[2 * cell + 1], table)
        nearby.costs[i].present = lane(planes.present[cell], table)
        pool.ranks[i] = Ranked(math.fabs(lane(problem.terms[cell].eta, table)), i)


cdef void climb_planes(Nearby* nearby, int turns) noexcept nogil:
    """Turn the cheapest plane about all but one of its cells, or the next plane when that has
    brought no cheaper one."""
    cdef Pool* pool = nearby.pool
    cdef int size = pool.size, place = 0, i, j, _turn
    cdef double height, least
    for _turn in range(turns):
        if place == nearby.most or nearby.cheapest[place].key == INFINITY:
            return
        memcpy(nearby.way, &nearby.chart.axes[nearby.cheapest[place].index * 2 * size],
               size * sizeof(float))
        for i in range(pool.distinct):
            height = 0
            for j in range(size):
                height += nearby.way[j] * nearby.xs[i * size + j]
            pool.ranks[i] = Ranked(math.fabs(height), i)
        least = nearby.cheapest[0].key
        try_nearest(nearby, SWAPS * size, True)
        place = 0 if nearby.cheapest[0].key < least else place + 1


cdef void rank_near_planes(Nearby* nearby, Planes* planes, const Problem* problem,
                           const lanes* theta, const Budget* budget) noexcept nogil:
    """As rank_planes, from the terms at theta. The tables that can bid take turns. The more
    unknowns, the fewer cells the subsets reach, and the longer is the climb."""
    cdef int size = nearby.pool.size, table, subsets, k
    cdef uint64_t tables = lane_bits(at_most(splat(0), budget.ceiling))
    cdef Bid bid
    memset(nearby.chart.planes, 0, NEAR_SLOTS * sizeof(Plane))
    memset(nearby.chart.axes, 0, NEAR_SLOTS * 2 * size * sizeof(float))
    nearby.most, nearby.with_thick = budget.bids, has_shares(problem.model)
    open_bids(planes, &nearby.chart, budget.bids)
    take_design(nearby, problem)
    while tables:
        table = next_bit(&tables)
        nearby.ceiling, subsets = lane(budget.ceiling, table), <int>lane(budget.draws, table)
        nearby.spare = table * (budget.bids + 1)
        for k in range(budget.bids):
            nearby.cheapest[k] = Ranked(INFINITY, nearby.spare + k + 1)
        take_costs(nearby, planes, problem, table)
        take_lane(nearby.way, theta, table, size)
        try_nearest(nearby, subsets, False)
        climb_planes(nearby, 2 * (size - 3) * subsets // NEAR_SUBSETS)
        for k in range(budget.bids):
            bid = Bid(splat(nearby.cheapest[k].key), splat(2 * nearby.cheapest[k].index))
            move_bid(&planes.bids[k], only_lane(table), &bid)

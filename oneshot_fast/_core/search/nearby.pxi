# The planes through the cells nearest one table's curve, or nearest one of its cheapest planes. The
# best plane is usually there, and a draw of the design's pencils has few of them. They serve one
# table alone, so sorting would not pay: each lane takes a subset, and prices it cell by cell.

# A cell's part of one table's objective.
ctypedef struct Costs:
    float below
    float above
    float present

ctypedef struct Nearby:
    Pool* pool
    const Prices* prices
    Shortlist* shortlist
    Costs* costs      # in the order of the pool's members
    float* centre     # the normal of the plane that cells are near
    lanes* axes       # each lane's subset, and then its normal
    int chosen[MAX_SIZE]  # the places of a subset's cells in the pool's ranks


cdef void lay_out_nearby(Nearby* nearby, uintptr_t* cursor, size_t cells,
                         size_t size) noexcept nogil:
    nearby.costs = <Costs*>take(cursor, cells * sizeof(Costs))
    nearby.centre = <float*>take(cursor, size * sizeof(float))
    nearby.axes = take_lanes(cursor, size * size)


cdef inline lanes height_over(const lanes* normal, const float* x, int size) noexcept nogil:
    cdef lanes height = normal[0] * splat(x[0])
    cdef int j
    for j in range(1, size):
        height = muladd(normal[j], splat(x[j]), height)
    return height


cdef inline void choose_next(int* chosen, int members) noexcept nogil:
    """Step to the next subset, so that all those of the first few cells come before any other.

    chosen[members] is the number of cells. After the last subset comes the first again.
    """
    cdef int k = 0
    while k < members and chosen[k] + 1 == chosen[k + 1]:
        chosen[k] = k
        k += 1
    if k < members:
        chosen[k] += 1


cdef inline void take_subsets(int size, Nearby* nearby) noexcept nogil:
    """Put the x of the next subsets' cells in the axes, a subset in each lane."""
    cdef const float* x
    cdef int i, k, j
    for i in range(WIDTH):
        for k in range(size - 1):
            x = &nearby.pool.xs[nearby.pool.ranks[nearby.chosen[k]].index * size]
            for j in range(size):
                set_lane(&nearby.axes[k * size + j], i, x[j])
        choose_next(nearby.chosen, size - 1)


cdef inline mask find_normals(int size, Nearby* nearby) noexcept nogil:
    """Find each subset's normal by Gram-Schmidt, and return the lanes that have one.

    A normal is turned to face as nearby.centre does.
    """
    cdef lanes inverses[MAX_SIZE]
    cdef lanes* normal = &nearby.axes[(size - 1) * size]
    cdef lanes* axis
    cdef lanes square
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
    scale = choose(less(height_over(normal, nearby.centre, size), splat(0)), -scale, scale)
    for i in range(size):
        normal[i] = scale * normal[i]
    return is_sound


cdef inline void add_costs_off(int size, const Nearby* nearby, lanes* cost) noexcept nogil:
    """Find what the cells off each lane's plane cost."""
    cdef lanes held[SMALL]
    cdef const lanes* normal = &nearby.axes[(size - 1) * size]
    cdef lanes above = splat(0), below = splat(0), height
    cdef int i
    if is_unrolled(size):
        copy(held, normal, size)
        normal = held
    for i in range(nearby.pool.cells):
        height = height_over(normal, &nearby.pool.xs[i * size], size)
        above += only_where(less(splat(ROUGHLY_ON), height), splat(nearby.costs[i].above))
        below += only_where(less(height, splat(-ROUGHLY_ON)), splat(nearby.costs[i].below))
    cost[0] = above + below


cdef void list_subsets(Nearby* nearby, mask wanted, lanes cost_off) noexcept nogil:
    """Offer the wanted lanes' planes to the shortlist."""
    cdef const Pool* pool = nearby.pool
    cdef int size = pool.size, i
    cdef const lanes* normals = &nearby.axes[(size - 1) * size]
    cdef lanes cost_on = splat(0), on_plane = splat(0), tag_sum = splat(0), height, cost, tag
    cdef const float* tags
    cdef mask is_off, is_above
    for i in range(pool.cells):
        height = height_over(normals, &pool.xs[i * size], size)
        tags = &pool.tags[2 * pool.members[i]]
        is_off, is_above = less(splat(ROUGHLY_ON), magnitude(height)), less(splat(0), height)
        cost = choose(is_above, splat(nearby.costs[i].above), splat(nearby.costs[i].below))
        tag = choose(is_above, splat(tags[1]), splat(tags[0]))
        tag_sum += only_where(is_off & less(nearby.prices.untagged, cost), tag)
        cost_on += only_where(~is_off, splat(nearby.costs[i].present))
        on_plane += only_where(~is_off, splat(1))
    cdef uint64_t left = lane_bits(wanted & at_most(splat(size - 1), on_plane))
    cdef float normal[MAX_SIZE]
    cdef double crowding, price
    cdef Limit limit
    while left:
        i = next_bit(&left)
        crowding = crowding_of(size - 1, <int>read_lane(&on_plane, i))
        price = read_lane(&cost_off, i) + crowding * read_lane(&cost_on, i)
        take_lane(normal, normals, i, size)
        limit = Limit(price, read_lane(&tag_sum, i), 0, pricing_of(crowding), False)
        list_plane(nearby.shortlist, limit, normal)


cdef void try_nearest(Nearby* nearby, double subsets) noexcept nogil:
    """Price so many planes through the nearest cells. The pool's ranks hold their distances."""
    cdef Pool* pool = nearby.pool
    cdef int size = pool.size, tried = 0, k
    cdef lanes cost_off
    cdef mask wanted
    keep_watch(pool.look, 0, 1)
    sort(pool.ranks, pool.distinct, pool.spare)
    for k in range(size - 1):
        nearby.chosen[k] = k
    nearby.chosen[size - 1] = pool.distinct
    subsets = min(subsets, binomial(pool.distinct, size - 1))
    while tried < subsets:
        unrolled(take_subsets, size, nearby)
        wanted = unrolled_mask(find_normals, size, nearby)
        unrolled(add_costs_off, size, nearby, &cost_off)
        wanted = wanted & less(lane_numbers(), splat(subsets - tried))
        wanted = wanted & less(cost_off, splat(nearby.shortlist.bar))
        if any_lane(wanted):
            list_subsets(nearby, wanted, cost_off)
        tried += WIDTH


cdef void centre_on_curve(Explorer* explorer, int table) noexcept nogil:
    """Take up one table's costs, and rank its cells by their distance from its curve's middle."""
    cdef Nearby* nearby = &explorer.nearby
    cdef Pool* pool = nearby.pool
    cdef const Problem* landing = &explorer.solver.problem
    cdef const Prices* prices = &explorer.prices
    cdef lanes eta
    cdef int cell, i
    for i in range(pool.cells):
        cell = pool.members[i]
        nearby.costs[i] = Costs(read_lane(&prices.costs[2 * cell], table),
                                read_lane(&prices.costs[2 * cell + 1], table),
                                read_lane(&prices.present[cell], table))
        eta = in_turn(landing, &landing.terms[row_with(landing, cell)].eta, cell % WIDTH)
        pool.ranks[i] = Ranked(math.fabs(read_lane(&eta, table)), i)
    take_lane(nearby.centre, explorer.group.landed, table, pool.size)


cdef bint centre_on_plane(Nearby* nearby) noexcept nogil:
    """Rank the cells by their distance from the cheapest plane that has not been a centre yet.

    Returns False if there is none.
    """
    cdef Shortlist* shortlist = nearby.shortlist
    cdef Limit* limits = shortlist.limits
    cdef int size = shortlist.size, cheapest = -1, i, j
    cdef double height
    for i in range(shortlist.count):
        if not limits[i].is_centre and (cheapest < 0 or limits[i].price < limits[cheapest].price):
            cheapest = i
    if cheapest < 0:
        return False
    limits[cheapest].is_centre = True
    memcpy(nearby.centre, &shortlist.normals[cheapest * size], size * sizeof(float))
    for i in range(nearby.pool.distinct):
        height = 0
        for j in range(size):
            height += nearby.centre[j] * nearby.pool.xs[i * size + j]
        nearby.pool.ranks[i] = Ranked(math.fabs(height), i)
    return True


cdef double subsets_for(const Model* model, double starts) noexcept nogil:
    """Return how many planes to price near a curve.

    The best plane of single devices is the hardest to find, and the more unknowns, the more subsets
    it takes to reach as many cells.
    """
    cdef double subsets = CANDIDATES / 2 * starts
    if has_shares(model) or model.first <= 3:
        return subsets
    return 2 * subsets if model.first == 4 else 6 * subsets


cdef void search_nearby(Explorer* explorer, int table, double starts) noexcept nogil:
    """List one table's planes near its curve, and then as many near the cheapest that it has.

    With three unknowns, those near the curve reach far enough by themselves.
    """
    cdef Nearby* nearby = &explorer.nearby
    cdef int size = explorer.pool.size
    cdef double subsets = subsets_for(explorer.solver.problem.model, starts), turn = 8 * CANDIDATES
    nearby.shortlist = &explorer.prices.shortlists[table]
    centre_on_curve(explorer, table)
    try_nearest(nearby, subsets)
    while size > 3 and subsets >= turn and centre_on_plane(nearby):
        try_nearest(nearby, turn)
        subsets -= turn

# Pricing the planes of a design's pencils, for a table in each lane.

# One plane of a pencil, facing one way.
ctypedef struct Facing:
    int pencil
    const Plane* plane
    int side  # 1 if its normal is reversed


cdef inline lanes tag_if_costly(const Explorer* explorer, int place) noexcept nogil:
    """Return the tag of a cell on one side of a plane, in the lanes where it costs anything."""
    return only_where(less(explorer.prices.untagged, explorer.prices.costs[place]),
                      splat(explorer.pool.tags[place]))


cdef void list_facing(Explorer* explorer, Facing facing, lanes price, mask wanted) noexcept nogil:
    """Offer a plane to the shortlists of the wanted lanes."""
    cdef const Pencils* drawn = &explorer.pencils
    cdef const Plane* plane = facing.plane
    cdef int size = explorer.pool.size, i, j, k
    cdef const uint16_t* order = &drawn.order[facing.pencil * explorer.pool.cells]
    cdef const float* axes = &drawn.axes[facing.pencil * 2 * size]
    cdef uint64_t left = lane_bits(wanted)
    cdef float normal[MAX_SIZE]
    cdef lanes tag_sum = splat(0)
    cdef Limit limit
    if not left:
        return
    for j in range(size):
        normal[j] = (-1 if facing.side else 1) * (plane.u * axes[j] + plane.v * axes[size + j])
    for k in range(plane.low):
        tag_sum += tag_if_costly(explorer, order[k] ^ facing.side)
    for k in range(plane.high, drawn.pencils[facing.pencil].turning):
        tag_sum += tag_if_costly(explorer, order[k] ^ facing.side ^ 1)
    while left:
        i = next_bit(&left)
        limit = Limit(read_lane(&price, i), read_lane(&tag_sum, i),
                      read_lane(&explorer.prices.duds, i), plane.pricing, False)
        list_plane(shortlist_in(&explorer.prices, i), limit, normal)


cdef lanes guess_cost_on(const Explorer* explorer, int pencil, const Plane* plane) noexcept nogil:
    """Return a guess of what the cells on a plane cost in its limit."""
    cdef const uint16_t* order = &explorer.pencils.order[pencil * explorer.pool.cells]
    cdef lanes cost = splat(0)
    cdef int k
    if plane.crowding == 0:
        return cost
    for k in range(plane.low, plane.high):
        cost += explorer.prices.present[order[k] // 2]
    for k in range(explorer.pencils.pencils[pencil].turning, explorer.pool.cells):
        cost += explorer.prices.present[order[k] // 2]
    return splat(plane.crowding) * cost


cdef void add_up_costs(Explorer* explorer, int index) noexcept nogil:
    """Fill the costs before and beyond each place in a pencil, for a plane facing each way.

    Costs are only ever added, so the cells off a plane that separates the data cost exactly 0.
    """
    cdef const uint16_t* order = &explorer.pencils.order[index * explorer.pool.cells]
    cdef const lanes* costs = explorer.prices.costs
    cdef Ways* before = explorer.pencils.before
    cdef Ways* beyond = explorer.pencils.beyond
    cdef Ways first = Ways(splat(0), splat(0)), last = first
    cdef size_t turning = explorer.pencils.pencils[index].turning, k, back
    before[0] = beyond[turning] = first
    for k in range(turning):
        first.forward += costs[order[k]]
        first.backward += costs[order[k] ^ 1]
        back = turning - 1 - k
        last.forward += costs[order[back] ^ 1]
        last.backward += costs[order[back]]
        before[k + 1], beyond[back] = first, last


cdef lanes sweep_pencil(Explorer* explorer, int index, mask wanted, lanes bars) noexcept nogil:
    """Price one pencil's planes, facing either way, and return the lanes' bars after that."""
    cdef const Pencil* pencil = &explorer.pencils.pencils[index]
    cdef const Plane* planes = explorer.pencils.planes
    cdef const Ways* before = explorer.pencils.before
    cdef const Ways* beyond = explorer.pencils.beyond
    cdef lanes forward, backward, on_plane
    cdef const Plane* plane
    cdef int i
    add_up_costs(explorer, index)
    for i in range(pencil.first, pencil.end):
        plane = &planes[i]
        forward = before[plane.low].forward + beyond[plane.high].forward
        backward = before[plane.low].backward + beyond[plane.high].backward
        if not any_lane(wanted & less(smaller(forward, backward), bars)):
            continue
        if plane.pricing != THICK:
            explorer.separated = explorer.separated | at_most(smaller(forward, backward), splat(0))
        on_plane = guess_cost_on(explorer, index, plane)
        forward, backward = forward + on_plane, backward + on_plane
        if any_lane(wanted & less(smaller(forward, backward), bars)):
            list_facing(explorer, Facing(index, plane, 0), forward, wanted & less(forward, bars))
            list_facing(explorer, Facing(index, plane, 1), backward, wanted & less(backward, bars))
            bars = bars_of(&explorer.prices)
    return bars


cdef void sweep_pencils(Explorer* explorer, lanes counts) noexcept nogil:
    """List each lane's cheapest planes, from the first so many pencils of the design's draw."""
    cdef Pencils* drawn = &explorer.pencils
    cdef const lanes* costs = explorer.prices.costs
    cdef lanes whole = splat(0), dearest = splat(0), bars = bars_of(&explorer.prices), least
    cdef mask wanted
    cdef int i
    draw_pencils(drawn, &explorer.pool, greatest_lane(counts),
                 has_shares(explorer.solver.problem.model))
    # Speed: where most cells have both outcomes, only a plane with many on it can be cheap.
    for i in range(explorer.pool.cells):
        least = smaller(costs[2 * i], costs[2 * i + 1])
        whole, dearest = whole + least, larger(dearest, least)
    for i in range(drawn.count):
        wanted = less(splat(drawn.pencils[i].number), counts)
        if not any_lane(wanted):
            break
        least = muladd(splat(-1.001 * drawn.pencils[i].most), dearest, whole)
        wanted = wanted & less(least, bars)
        if any_lane(wanted):
            bars = sweep_pencil(explorer, i, wanted, bars)

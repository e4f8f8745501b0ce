# The objective at infinity, where it is bounded. As theta runs off along a direction v, the cells
# with x . v > 0 go to F = 1, those with x . v < 0 go to F = 0, and those on the plane
# x . v = 0 keep a fit of their own. The lowest limits come from planes through P - 1 cells:
# with one stress and a fixed shape, the stress levels.
# A plane's index is twice that of its subset of cells, plus 1 if v is reversed.

cdef extern from *:
    """
    #define ON_PLANE 1e-10 /* accuracy: a smaller |x . v| is rounding */
    """
    const double ON_PLANE

ctypedef struct Limits:
    Table* table
    const Plan* plan
    Subsets* subsets
    double* costs          # of each cell if none were to fail, then if all were
    Candidate* candidates


cdef inline double* limit_cost(const Limits* limits, int cell, bint all_fail) noexcept nogil:
    return &limits.costs[(2 * (cell // WIDTH) + all_fail) * WIDTH + cell % WIDTH]


cdef void price_limits(Limits* limits) noexcept nogil:
    cdef const Table* table = limits.table
    cdef lanes* costs = <lanes*>limits.costs
    cdef const Outcome* seen
    cdef int v
    for v in range(table.plan.vectors):
        seen = outcomes_of(table, v)
        costs[2 * v] = cell_cost(table, v, limit_divergence(&seen[1], &seen[0], &table.tuning))
        costs[2 * v + 1] = cell_cost(table, v, limit_divergence(&seen[0], &seen[1], &table.tuning))


cdef inline lanes cost_off_plane(lanes height, lanes cost_above, lanes cost_below) noexcept nogil:
    return choose(less(splat(ON_PLANE), height), cost_above,
                  choose(less(height, splat(-ON_PLANE)), cost_below, splat(0)))


cdef bint build_plane(Limits* limits, int index, double* anchor, lanes* normal) noexcept nogil:
    """anchor fits the plane's subset of cells exactly, unless it is NULL; normal is v."""
    cdef int size = limits.plan.basis.model.size, j
    if not fit_subset(limits.subsets, index // 2, size - 1, limits.plan.has_every_plane, 0, anchor):
        return False
    add_last_axis(limits.subsets.axes, size)
    cdef const double* axis = &limits.subsets.axes[(size - 1) * size]
    # With two columns v must point up the second, as list_levels assumes.
    cdef bint reverse = (axis[size - 1] < 0) != (index % 2 == 1)
    for j in range(size):
        normal[j] = splat(-axis[j] if reverse else axis[j])
    return True


cdef inline int count_charted(const Plan* plan) noexcept nogil:
    """The planes that the scouts price, on at most LANE_CELLS cells."""
    cdef int most = min(<int>MOST_SUBSETS, SUBSET_CELLS // min(plan.active, <int>LANE_CELLS))
    return <int>min(binomial(plan.active, plan.basis.model.size - 1), <double>most)


cdef bint find_plane(void* context, int index, double* normal) noexcept nogil:
    cdef Limits* limits = <Limits*>context
    cdef int size = limits.plan.basis.model.size, j
    cdef lanes in_lanes[MAX_SIZE]
    if size == 2:  # each cell is a plane: spread those taken over the table
        index = <int64_t>index * limits.plan.active // count_charted(limits.plan)
    if not build_plane(limits, 2 * index, NULL, in_lanes):
        return False
    for j in range(size):
        normal[j] = lane(in_lanes[j], 0)
    return True


cdef int list_levels(Limits* limits) noexcept nogil:
    """The planes of a design with two columns, priced by running sums over sorted levels."""
    cdef int count = limits.plan.active, left = count, first, last, i, side, cell
    cdef Candidate* order = &limits.candidates[count]
    cdef Candidate* planes = limits.candidates
    cdef double passed[2]
    cdef double level
    for i in range(count):
        order[i] = Candidate(entry(limits.plan, i, X + 1)[0], scramble(i), i)
    make_heap(order, count)
    while left:
        pop_lowest(order, &left)
    for i in range(count):
        if i == 0 or level - order[i].value > ON_PLANE:
            level, first = order[i].value, i
        planes[i] = Candidate(0, 2 * first, 2 * order[i].index)
    for i in range(count):
        planes[count + i] = Candidate(0, planes[i].group + 1, planes[i].index + 1)
    # Downwards, the cells passed lie above the level; then upwards, below it. Costs are only
    # ever added, so a plane that separates the data costs exactly 0.
    cdef double behind[2]
    for side in range(2):
        passed[0] = passed[1] = 0
        last = -1
        for first in range(count):
            i = count - 1 - first if side else first
            if <int>planes[i].group != last:
                last, behind[0], behind[1] = planes[i].group, passed[0], passed[1]
            planes[i].value += behind[1 - side]
            planes[count + i].value += behind[side]
            cell = planes[i].index // 2
            passed[0] += limit_cost(limits, cell, False)[0]
            passed[1] += limit_cost(limits, cell, True)[0]
    return 2 * count


cdef int list_planes(Limits* limits, double* anchor) noexcept nogil:
    """Fill limits.candidates with planes, each with the cost of the cells off it, which its
    limit cannot be below. Planes that split the cells alike share a group."""
    cdef const Plan* plan = limits.plan
    cdef const lanes* costs = <const lanes*>limits.costs
    cdef int size = plan.basis.model.size, count = 0, subset, v
    cdef lanes normal[MAX_SIZE]
    cdef lanes height, forward, backward
    cdef uint64_t upper, lower
    price_limits(limits)
    if size == 2 and not plan.is_restricted:  # then the first column is constant
        return list_levels(limits)
    for subset in range(count_subsets(plan, size - 1)):
        if not build_plane(limits, 2 * subset, anchor, normal):
            continue
        forward = backward = splat(0)
        upper = lower = 0
        for v in range(plan.vectors):
            height = combine(packed_row(plan, v), normal, size, splat(0))
            forward += cost_off_plane(height, costs[2 * v + 1], costs[2 * v])
            backward += cost_off_plane(height, costs[2 * v], costs[2 * v + 1])
            upper = scramble(upper + lane_bits(less(splat(ON_PLANE), height)))
            lower = scramble(lower + lane_bits(less(height, splat(-ON_PLANE))))
        limits.candidates[count] = Candidate(total(forward), upper + 3 * lower, 2 * subset)
        limits.candidates[count + 1] = Candidate(total(backward), lower + 3 * upper, 2 * subset + 1)
        count += 2
    return count


cdef double fit_plane(Newton* newton, const double* anchor, const lanes* normal) noexcept nogil:
    """The objective of the cells on the plane, minimised from anchor."""
    cdef Table* table = newton.table
    cdef const Plan* plan = table.plan
    cdef lanes height
    cdef int v
    for v in range(plan.vectors):
        height = magnitude(combine(packed_row(plan, v), normal, plan.basis.model.size, splat(0)))
        table.weights[v] = choose(less(splat(ON_PLANE), height), splat(0), table.weights[v])
    descend(newton, anchor, INFINITY, NULL, INFINITY)
    restore_weights(table)
    return newton.current.value


cdef void lean_towards(Table* table, double* theta, const lanes* normal,
                       double doubt) noexcept nogil:
    """Move theta along v until every cell off the plane is within `doubt` of its limit."""
    cdef const Plan* plan = table.plan
    cdef int size = plan.basis.model.size, v
    cdef Terms* goal = table.chunk.terms
    cdef lanes height, needed, furthest = splat(-INFINITY)
    goal[0].failure = goal[1].survival = splat(doubt)
    goal[0].survival = goal[1].failure = splat(1 - doubt)
    fill_link(table.model.form.dist, goal, 2)
    spread_theta(table, theta)
    for v in range(plan.vectors):
        height = combine(packed_row(plan, v), normal, size, splat(0))
        predict(packed_row(plan, v), 1, size, table.theta, &goal[2])
        needed = (choose(less(height, splat(0)), goal[0].eta, goal[1].eta) - goal[2].eta) / height
        furthest = choose(less(splat(ON_PLANE), magnitude(height)), larger(furthest, needed),
                          furthest)
    cdef double amount = -INFINITY
    for v in range(WIDTH):
        amount = max(amount, lane(furthest, v))
    for v in range(size):
        theta[v] += amount * lane(normal[v], 0)

# The objective at infinity, for beta > 0. As theta runs off along a direction v, the cells
# with x . v > 0 go to F = 1, those with x . v < 0 go to F = 0, and those on the plane
# x . v = 0 keep a fit of their own. The lowest limits come from planes through P - 1 cells:
# with one stress and a fixed shape, the stress levels.
# A plane's index is twice that of its subset of cells, plus 1 if v is reversed.

cdef extern from *:
    """
    #define ON_PLANE 1e-10 /* accuracy: a smaller |x . v| is rounding */
    """
    const double ON_PLANE


cdef inline double* limit_cost(const Workspace* work, int cell, bint all_fail) noexcept nogil:
    return &work.limit_costs[(2 * (cell // WIDTH) + all_fail) * WIDTH + cell % WIDTH]


cdef void price_limits(Workspace* work) noexcept nogil:
    cdef lanes* costs = <lanes*>work.limit_costs
    cdef const Outcome* seen
    cdef int v
    for v in range(work.plan.vectors):
        seen = outcomes_of(work, v)
        costs[2 * v] = work.weights[v] * limit_divergence(&seen[1], &seen[0], &work.tuning)
        costs[2 * v + 1] = work.weights[v] * limit_divergence(&seen[0], &seen[1], &work.tuning)


cdef bint has_every_plane(const Plan* plan) noexcept nogil:
    cdef int members = plan.basis.size - 1
    return members <= 1 or binomial(plan.active, members) <= subset_budget(plan)


cdef bint build_plane(Workspace* work, int index, double* anchor, lanes* normal) noexcept nogil:
    """anchor fits the plane's subset of cells exactly; normal is v."""
    cdef int size = work.plan.basis.size, i, j
    cdef double unit[MAX_SIZE]
    if not fit_subset(work, index // 2, size - 1, has_every_plane(work.plan), 0, anchor):
        return False
    for j in range(size - 1, -1, -1):
        for i in range(size):
            unit[i] = i == j
        if add_axis(work, size - 1, unit, 0.1):
            break
    cdef const double* axis = &work.axes[(size - 1) * size]
    # With two columns v must point up the second, as list_levels assumes.
    cdef bint reverse = (axis[size - 1] < 0) != (index % 2 == 1)
    for j in range(size):
        normal[j] = splat(-axis[j] if reverse else axis[j])
    return True


cdef int list_levels(Workspace* work) noexcept nogil:
    """The planes of a design with two columns, priced by running sums over sorted levels."""
    cdef int count = work.plan.active, left = count, first, last, i, side, cell
    cdef Candidate* order = &work.candidates[count]
    cdef Candidate* planes = work.candidates
    cdef double passed[2]
    cdef double level
    for i in range(count):
        order[i] = Candidate(entry(work.plan, i, X + 1)[0], scramble(i), i)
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
            passed[0] += limit_cost(work, cell, False)[0]
            passed[1] += limit_cost(work, cell, True)[0]
    return 2 * count


cdef int list_planes(Workspace* work) noexcept nogil:
    """Fill work.candidates with planes, each with the cost of the cells off it, which its
    limit cannot be below. Planes that split the cells alike share a group."""
    cdef const Plan* plan = work.plan
    cdef const lanes* costs = <const lanes*>work.limit_costs
    cdef int size = plan.basis.size, count = 0, subset, v
    cdef lanes normal[MAX_SIZE]
    cdef lanes height, forward, backward
    cdef uint64_t upper, lower
    price_limits(work)
    if size == 2:
        return list_levels(work)
    for subset in range(count_subsets(plan, size - 1)):
        if not build_plane(work, 2 * subset, work.start, normal):
            continue
        forward = backward = splat(0)
        upper = lower = 0
        for v in range(plan.vectors):
            height = combine(packed_row(plan, v), normal, size)
            forward += cost_off_plane(height, ON_PLANE, costs[2 * v + 1], costs[2 * v])
            backward += cost_off_plane(height, ON_PLANE, costs[2 * v], costs[2 * v + 1])
            upper = scramble(upper + lane_bits(less(splat(ON_PLANE), height)))
            lower = scramble(lower + lane_bits(less(height, splat(-ON_PLANE))))
        work.candidates[count] = Candidate(total(forward), upper + 3 * lower, 2 * subset)
        work.candidates[count + 1] = Candidate(total(backward), lower + 3 * upper, 2 * subset + 1)
        count += 2
    return count


cdef double fit_plane(Workspace* work, const double* anchor, const lanes* normal) noexcept nogil:
    """The objective of the cells on the plane, minimised from anchor."""
    cdef const Plan* plan = work.plan
    cdef lanes height
    cdef int v
    for v in range(plan.vectors):
        height = magnitude(combine(packed_row(plan, v), normal, plan.basis.size))
        work.weights[v] = choose(less(splat(ON_PLANE), height), splat(0), work.weights[v])
    descend(work, anchor, INFINITY, NULL)
    restore_weights(work)
    return work.current.value


cdef void lean_towards(Workspace* work, double* theta, const lanes* normal,
                       double doubt) noexcept nogil:
    """Move theta along v until every cell off the plane is within `doubt` of its limit."""
    cdef const Plan* plan = work.plan
    cdef int size = plan.basis.size, v
    cdef Terms* goal = work.terms
    cdef lanes height, needed, furthest = splat(-INFINITY)
    goal[0].failure = goal[1].survival = splat(doubt)
    goal[0].survival = goal[1].failure = splat(1 - doubt)
    DISTRIBUTIONS[plan.dist].link(goal, 2)
    spread_theta(work, theta)
    for v in range(plan.vectors):
        height = combine(packed_row(plan, v), normal, size)
        predict(packed_row(plan, v), 1, size, work.theta, &goal[2])
        needed = (choose(less(height, splat(0)), goal[0].eta, goal[1].eta) - goal[2].eta) / height
        furthest = choose(less(splat(ON_PLANE), magnitude(height)), larger(furthest, needed),
                          furthest)
    cdef double amount = -INFINITY
    for v in range(WIDTH):
        amount = max(amount, lane(furthest, v))
    for v in range(size):
        theta[v] += amount * lane(normal[v], 0)

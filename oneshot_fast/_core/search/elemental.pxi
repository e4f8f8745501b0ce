# Starts that owe nothing to the known minimum: the curves through P cells, ranked by the objective.
# A minimum that ignores some cells is near a curve through the others. Lanes are subsets of cells.

ctypedef struct Elemental:
    Pool* pool
    Draw draw
    int drawn          # how much of the draw has been tried; -1 before any
    int count
    uint16_t* cells    # for each vector of subsets, each member and each lane
    lanes* inverses    # for each vector and member: how theta moves with that cell's eta
    lanes* thetas      # for each vector
    lanes* ranks       # for each vector
    float* targets     # for each cell: the x . theta that would fit it
    const lanes* rest  # a point that gives the other unknowns
    double* columns    # scratch for one inverse


cdef inline int subset_budget(size_t size) noexcept nogil:
    return max(<size_t>MOST_LANES, min(<size_t>SUBSETS, SUBSET_NUMBERS // (size * size)))


cdef void lay_out_elemental(Elemental* elemental, uintptr_t* cursor, size_t cells,
                            size_t size) noexcept nogil:
    """With room for any smaller size too."""
    cdef size_t numbers = (max(MOST_LANES * size * size, min(SUBSETS * size * size,
                                                             <size_t>SUBSET_NUMBERS))
                           + MOST_LANES * size * size)
    elemental.targets = <float*>take(cursor, cells * sizeof(float))
    elemental.columns = take_doubles(cursor, size * size)
    elemental.cells = <uint16_t*>take(cursor, (SUBSETS + MOST_LANES) * size * sizeof(uint16_t))
    elemental.thetas = take_lanes(cursor, (SUBSETS // WIDTH + 1) * size)
    elemental.ranks = take_lanes(cursor, SUBSETS // WIDTH + 1)
    elemental.inverses = <lanes*>take(cursor, numbers * sizeof(float))


cdef void invert_subset(const Pool* pool, double* columns) noexcept nogil:
    """Column k moves the eta of chosen cell k by 1, and of the others not at all."""
    cdef int size = pool.size, member, k, j
    cdef const double* axis
    cdef double* column
    cdef double overlap
    for member in range(size):
        axis, column = &pool.axes[member * size], &columns[member * size]
        overlap = 1 / height_of(pool, pool.chosen[member], axis)
        for j in range(size):
            column[j] = overlap * axis[j]
        for k in range(member):
            overlap = height_of(pool, pool.chosen[member], &columns[k * size])
            for j in range(size):
                columns[k * size + j] -= overlap * column[j]


cdef void draw_subsets(Elemental* elemental, Pool* pool, double wanted) noexcept nogil:
    """Go on until there are this many, or no more."""
    cdef int size = pool.size, first, place, end, i, j
    if elemental.drawn < 0:
        fill_pool(pool)
        elemental.draw = plan_draw(pool.cells, size, subset_budget(size))
        elemental.drawn = elemental.count = 0
    while elemental.count < wanted and elemental.drawn < elemental.draw.count:
        keep_watch(pool.look, elemental.drawn, 64)
        elemental.drawn += 1
        if not choose_subset(pool, &elemental.draw, elemental.drawn - 1):
            continue
        invert_subset(pool, elemental.columns)
        first, place = elemental.count // WIDTH * size, elemental.count % WIDTH
        end = place + 1 if place else WIDTH  # the first fills its whole vector
        for i in range(place, end):
            for j in range(size):
                elemental.cells[(first + j) * WIDTH + i] = pool.chosen[j]
            for j in range(size * size):
                set_lane(&elemental.inverses[first * size + j], i, elemental.columns[j])
        elemental.count += 1


cdef void fit_subsets(Elemental* elemental, int vector, int size) noexcept nogil:
    cdef lanes* theta = &elemental.thetas[vector * size]
    cdef lanes target
    cdef int first = elemental.pool.size, member
    clear(theta, first)
    copy(&theta[first], &elemental.rest[first], size - first)
    for member in range(vector * first, (vector + 1) * first):
        target = look_up(elemental.targets, &elemental.cells[member * WIDTH])
        add_vector(theta, &elemental.inverses[member * first], first, target)


cdef void rank_subsets(Elemental* elemental, Solver* solver, const Group* group, int vectors,
                       double away) noexcept nogil:
    """A curve ranks high if it is low, and far from where the group landed."""
    cdef Problem problem = solver.problem
    cdef int size = problem.model.size, vector, j
    cdef lanes distance, rank
    cdef const lanes* theta
    problem.shares, problem.lots, problem.is_kept = group.shares, group.lots, False
    for vector in range(vectors):
        fit_subsets(elemental, vector, size)
        theta = &elemental.thetas[vector * size]
        for j in range(size):
            solver.step.spare[j] = theta[j] - group.landed[j]
        distance = stride_of(problem.model, solver.step.spare)
        sum_cells(&problem, theta, VALUE, &solver.sums)
        rank = solver.sums.value / distance if away else solver.sums.value
        elemental.ranks[vector] = choose(less(splat(away), distance) & less(rank, splat(INFINITY)),
                                         rank, splat(INFINITY))


cdef void offer_best(Elemental* elemental, int vectors, int starts, Queue* queue) noexcept nogil:
    """Curves of equal rank count as one."""
    cdef lanes* ranks = elemental.ranks
    cdef lanes passed = splat(-INFINITY), lowest, place
    cdef uint64_t found
    cdef mask lower
    cdef int vector, index, _start
    for _start in range(starts):
        lowest, place = splat(INFINITY), splat(0)
        for vector in range(vectors):
            lower = less(passed, ranks[vector]) & less(ranks[vector], lowest)
            lowest = choose(lower, ranks[vector], lowest)
            place = choose(lower, splat(vector), place)
        passed = splat(least_lane(lowest))
        found = lane_bits(at_most(lowest, passed) & less(lowest, splat(INFINITY)))
        if not found:
            break
        index = next_bit(&found)
        vector = <int>(<const float*>&place)[index]
        offer(queue, only_lane(index), &elemental.thetas[vector * queue.size], splat(NAN))


# How many curves to rank, and how many of them to start from.
ctypedef struct Quota:
    int subsets  # a multiple of MOST_LANES
    int starts
    double away  # curves nearer the known minimum are left out; with 0, distance does not count


cdef void offer_elemental(Elemental* elemental, Solver* solver, const Group* group, Quota quota,
                          Queue* queue) noexcept nogil:
    """For the one table that fills the group, whose targets are set."""
    draw_subsets(elemental, elemental.pool, quota.subsets)
    cdef int vectors = (min(elemental.count, quota.subsets) + WIDTH - 1) // WIDTH
    rank_subsets(elemental, solver, group, vectors, quota.away)
    offer_best(elemental, vectors, quota.starts, queue)


cdef void set_targets(Elemental* elemental, const Problem* problem, const lanes* aims, int table,
                      const lanes* rest) noexcept nogil:
    """From one lane of the aims."""
    cdef lanes target
    cdef int i
    elemental.rest = rest
    for i in range(problem.count):
        target = first_target(problem.model, row_of(problem, i), aims[i], rest)
        elemental.targets[i] = (<const float*>&target)[table]

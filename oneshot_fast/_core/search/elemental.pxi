# Elemental sets, as in least trimmed squares: the curves through P cells, ranked by how well they
# fit. A minimum that ignores some cells is near a curve through the others. Each lane takes a set.
#
# Speed: the ranking takes each cell's loss for a parabola in eta, cut off at its limits. That is a
# tenth of the work of the loss itself.

# One table's cell.
ctypedef struct Parabola:
    float curvature
    float below  # its cost at F = 0
    float above  # and at F = 1

ctypedef struct Elemental:
    Draw draw
    int tried          # sets of the draw; -1 before it is planned
    int count          # of those whose cells are independent
    uint16_t* cells    # for each vector of sets, each member and each lane
    lanes* inverses    # for each vector and member: how theta moves with that cell's eta
    lanes* thetas      # for each vector
    lanes* ranks       # for each vector
    lanes* etas        # for each cell: the eta that would fit it, in each table,
    lanes* curvatures  # and half the curvature of its loss there
    float* targets     # for each cell of one table: the x . theta that would fit it
    Parabola* parabolas
    double* columns    # scratch for one inverse


cdef inline int most_sets(size_t size) noexcept nogil:
    """Return how many sets of this size there is room to invert."""
    return max(<size_t>MOST_LANES, min(<size_t>MOST_SETS, INVERSE_NUMBERS // (size * size)))


cdef void lay_out_elemental(Elemental* elemental, uintptr_t* cursor, size_t cells,
                            size_t size) noexcept nogil:
    """Take the memory for sets of this size or any smaller."""
    cdef size_t square = size * size, vectors = MOST_SETS // WIDTH + 1
    cdef size_t numbers = min(MOST_SETS * square, <size_t>INVERSE_NUMBERS) + 2 * MOST_LANES * square
    elemental.cells = <uint16_t*>take(cursor, vectors * WIDTH * size * sizeof(uint16_t))
    elemental.inverses = <lanes*>take(cursor, numbers * sizeof(float))
    elemental.thetas = take_lanes(cursor, vectors * size)
    elemental.ranks = take_lanes(cursor, vectors)
    elemental.etas, elemental.curvatures = take_lanes(cursor, cells), take_lanes(cursor, cells)
    elemental.parabolas = <Parabola*>take(cursor, cells * sizeof(Parabola))
    elemental.targets = <float*>take(cursor, cells * sizeof(float))
    elemental.columns = take_doubles(cursor, square)


cdef void invert_set(const Pool* pool, double* columns) noexcept nogil:
    """Fill column k with the move that raises the eta of chosen cell k by 1, and of no other."""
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


cdef void keep_set(Elemental* elemental, const Pool* pool) noexcept nogil:
    """Add the set last chosen. The first of a vector fills all its lanes."""
    cdef int size = pool.size, i, j
    cdef int first = elemental.count // WIDTH * size, place = elemental.count % WIDTH
    invert_set(pool, elemental.columns)
    for i in range(place, place + 1 if place else WIDTH):
        for j in range(size):
            elemental.cells[(first + j) * WIDTH + i] = pool.chosen[j]
        for j in range(size * size):
            set_lane(&elemental.inverses[first * size + j], i, elemental.columns[j])
    elemental.count += 1


cdef int draw_sets(Elemental* elemental, Pool* pool, int wanted) noexcept nogil:
    """Draw sets until there are so many or no more, and return the vectors that they fill."""
    wanted = (wanted + MOST_LANES - 1) // MOST_LANES * MOST_LANES
    if elemental.tried < 0:
        fill_pool(pool)
        elemental.draw = plan_draw(pool.cells, pool.size, most_sets(pool.size))
        elemental.tried = elemental.count = 0
    while elemental.count < wanted and elemental.tried < elemental.draw.count:
        keep_watch(pool.look, elemental.tried, 64)
        if choose_subset(pool, &elemental.draw, elemental.tried):
            keep_set(elemental, pool)
        elemental.tried += 1
    return (min(elemental.count, wanted) + WIDTH - 1) // WIDTH


cdef void fit_sets(Elemental* elemental, int vector, const Model* model,
                   const lanes* rest) noexcept nogil:
    """Fill one vector's thetas. `rest` gives the unknowns beyond the first predictor's."""
    cdef lanes* theta = &elemental.thetas[vector * model.size]
    cdef lanes target
    cdef int first = model.first, member
    clear(theta, first)
    copy(&theta[first], &rest[first], model.size - first)
    for member in range(vector * first, (vector + 1) * first):
        target = look_up(elemental.targets, &elemental.cells[member * WIDTH])
        add_vector(theta, &elemental.inverses[member * first], first, target)


cdef inline void add_parabolas(int size, const Elemental* elemental, const Problem* problem,
                               const lanes* theta, lanes* value) noexcept nogil:
    """Find the rough objective of each lane's curve."""
    cdef const Parabola* parabola
    cdef lanes whole = splat(0), miss, limit
    cdef int i
    for i in range(problem.count):
        parabola = &elemental.parabolas[i]
        miss = combine(&row_of(problem, i)[<int>X], theta, size, splat(-elemental.targets[i]))
        limit = choose(less(miss, splat(0)), splat(parabola.below), splat(parabola.above))
        whole += smaller(splat(parabola.curvature) * miss * miss, limit)
    value[0] = whole


cdef void rank_sets(Explorer* explorer, int table, int vectors, const lanes* rest) noexcept nogil:
    """Rank the curves for one table.

    The screen has few starts, so it prefers curves that are far from the known minimum.
    """
    cdef Elemental* elemental = &explorer.elemental
    cdef const Problem* problem = &explorer.runner.solver.problem
    cdef const Model* model = problem.model
    cdef lanes* gap = explorer.runner.solver.step.spare
    cdef const lanes* theta
    cdef lanes distance, rank
    cdef int vector, j
    for vector in range(vectors):
        fit_sets(elemental, vector, model, rest)
        theta = &elemental.thetas[vector * model.size]
        unrolled(add_parabolas, model.first, elemental, problem, theta, &rank)
        if explorer.stage == SCREEN:
            for j in range(model.size):
                gap[j] = theta[j] - spread(&explorer.group.landed[j], table)
            distance = stride_of(model, gap)
            rank = choose(less(splat(model.grain), distance), rank / distance, splat(INFINITY))
        elemental.ranks[vector] = smaller(rank, splat(INFINITY))


cdef void add_best_sets(Explorer* explorer, int table, int vectors, int starts,
                        double bar) noexcept nogil:
    """Queue the curves of lowest rank, if that is below the bar. Equal ranks count as one."""
    cdef const lanes* ranks = explorer.elemental.ranks
    cdef lanes passed = splat(-INFINITY), lowest, place
    cdef uint64_t found
    cdef mask is_lower
    cdef int vector, index, _start
    for _start in range(starts):
        lowest, place = splat(INFINITY), splat(0)
        for vector in range(vectors):
            is_lower = less(passed, ranks[vector]) & less(ranks[vector], lowest)
            lowest = choose(is_lower, ranks[vector], lowest)
            place = choose(is_lower, splat(vector), place)
        passed = splat(least_lane(lowest))
        found = lane_bits(at_most(lowest, passed) & less(lowest, splat(bar)))
        if not found:
            return
        index = next_bit(&found)
        vector = <int>read_lane(&place, index)
        add_starts(&explorer.queue, only_lane(index), splat(table),
                   &explorer.elemental.thetas[vector * explorer.queue.size])


cdef void take_parabolas(Explorer* explorer, int table, const lanes* rest) noexcept nogil:
    """Take the targets and parabolas of one of the runner's tables, under the shape in `rest`."""
    cdef Elemental* elemental = &explorer.elemental
    cdef const Problem* problem = &explorer.runner.solver.problem
    cdef const Model* model = problem.model
    cdef const lanes* costs = explorer.prices.costs
    cdef lanes target, curvature
    cdef int i
    for i in range(problem.count):
        target = first_target(model, row_of(problem, i), elemental.etas[i], rest)
        curvature = elemental.curvatures[i]
        if shape_columns(&model.form):
            curvature *= square_of_shape(model, row_of(problem, i), rest)
        elemental.targets[i] = read_lane(&target, table)
        elemental.parabolas[i] = Parabola(read_lane(&curvature, table),
                                          read_lane(&costs[2 * i], table),
                                          read_lane(&costs[2 * i + 1], table))


cdef void find_parabolas(Explorer* explorer, lanes duds) noexcept nogil:
    """Find the eta that would fit each cell of the runner's tables, and the loss around it."""
    cdef const Problem* problem = &explorer.runner.solver.problem
    cdef Elemental* elemental = &explorer.elemental
    cdef int i
    fill_limits(problem, duds, explorer.prices.costs)
    fill_observed_etas(problem, duds)
    for i in range(problem.count):
        elemental.etas[i] = problem.terms[i].eta
        elemental.curvatures[i] = 0.5 * start_weight(row_of(problem, i), &problem.terms[i],
                                                     problem.tuning.beta)


cdef lanes range_of_shares(const Problem* problem) noexcept nogil:
    """Return the highest share of failures in a cell, less the lowest."""
    cdef lanes lowest = splat(1), highest = splat(0)
    cdef int i
    for i in range(problem.count):
        lowest = smaller(lowest, problem.shares[i].failed)
        highest = larger(highest, problem.shares[i].failed)
    if problem.layout == ALONE:
        return splat(greatest_lane(highest) - least_lane(lowest))
    return highest - lowest


cdef void propose_elemental(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue the best curves through P cells, for a linear model.

    Single devices have no shares to pass through. And where all the shares are alike, as with rare
    failures, cells can be given up only on one side of a plane. So the default search spares both.
    """
    cdef const Problem* problem = &explorer.solver.problem
    cdef const Model* model = problem.model
    cdef mask wanted = at_most(splat(1), starts)
    if not is_linear(model):
        return
    if not explorer.is_exhaustive:
        if not has_shares(model):
            return
        if not model.contamination:
            wanted = wanted & less(splat(ALIKE_SHARES), range_of_shares(problem))
    cdef uint64_t left = lane_bits(wanted)
    cdef int table, count, vectors
    if left:
        load_tables(&explorer.runner, lane_numbers())
        find_parabolas(explorer, splat(0))
    while left:
        table = next_bit(&left)
        count = <int>read_lane(&starts, table)
        vectors = draw_sets(&explorer.elemental, &explorer.pool, <int>(CANDIDATES * count))
        take_parabolas(explorer, table, explorer.group.landed)
        rank_sets(explorer, table, vectors, explorer.group.landed)
        add_best_sets(explorer, table, vectors, count, INFINITY)


cdef void propose_shapes(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue the best curves through P cells under random shapes that step at a cell's stress.

    Least squares cannot weigh cells whose shapes are so unlike. Speed: they would double the time
    of a profile bound, so they are not among the proposals for double precision. And under a random
    shape even the best curve may fit too badly to be worth a run.
    """
    cdef Solver* solver = &explorer.runner.solver
    cdef const Model* model = solver.problem.model
    cdef lanes* theta = explorer.start
    cdef Pool* pool = &explorer.pool
    cdef int first = explorer.queue.count  # so that no look repeats another's shapes
    cdef int shape, cell
    if not has_unlike_shapes(model):
        return
    load_tables(&explorer.runner, splat(0))
    cdef lanes duds = guess_duds(&solver.problem)
    find_parabolas(explorer, duds)
    cdef int vectors = draw_sets(&explorer.elemental, pool, MOST_SETS)
    cdef double bar = INFINITY
    if not explorer.is_exhaustive:
        bar = lane(within(explorer, WORTH_A_SHAPE), 0)
    for shape in range(first + 1, first + 1 + <int>lane(starts, 0)):
        cell = pool.members[<int>(scatter_of(4, shape) * pool.distinct)]
        set_duds(model, duds, theta)
        step_shape(&solver.starter, cell, splat(shape), theta)
        take_parabolas(explorer, 0, theta)
        rank_sets(explorer, 0, vectors, theta)
        add_best_sets(explorer, 0, vectors, 2, bar)

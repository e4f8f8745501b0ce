# The early steps for a user's model, in single precision: scoring, and then Newton's.
#
# They set only the speed, and have no line search. A table that they do not bring near a minimum
# begins again in descent.pxi, with every safeguard.

ctypedef struct Early:
    Tile tile
    Line scoring
    Line newton
    float* last_strides


cdef size_t lay_out_early(const Custom* model, int capacity, uintptr_t memory) noexcept nogil:
    """Lay out the workspace at this address, or at 0 only measure it. Returns its size."""
    cdef Early measured
    cdef uintptr_t cursor = memory
    cdef Early* early = <Early*>take(&cursor, sizeof(Early))
    if memory == 0:
        early = &measured
    lay_out_tile(&early.tile, &cursor, model, capacity)
    lay_out_line(&early.scoring, &cursor, capacity)
    lay_out_line(&early.newton, &cursor, capacity)
    early.last_strides = <float*>take(&cursor, capacity * sizeof(float))
    return cursor - memory


cdef void narrow_array(char* target, const double* source, int rows,
                       const Lineup* lineup) noexcept nogil:
    cdef int row, v, place
    for row in range(rows):
        for v in range(vectors_for(lineup.tables)):
            place = row * lineup.capacity + v * WIDTH
            (<lanes*>target)[place // WIDTH] = narrow(&source[place], &source[place + DOUBLE_WIDTH])


cdef inline void move_tables(Tile* tile, int v, int count) noexcept nogil:
    """Take the step of each table in one vector."""
    cdef float* theta
    cdef lanes moved
    cdef int i, j
    for j in range(tile.model.size):
        theta = &(<float*>tile.theta)[j * tile.capacity]
        moved = of_tables(tile, tile.theta, j, v) - tile.step.direction[j]
        for i in range(count):
            theta[tile.tables[v * WIDTH + i]] = read_lane(&moved, i)


cdef void score_vector(Early* early, int v, int count) noexcept nogil:
    """Take a step of scoring in one vector, and line up each table for its next step."""
    cdef Tile* tile = &early.tile
    cdef const Totals* totals = &tile.totals[v]
    cdef lanes stride = solve_step(tile, &totals.sums, totals.sums.fallback)
    cdef mask is_long = less(splat(FIRST_RADIUS), stride)
    if any_lane(is_long):
        damp_step(tile, &totals.sums, is_long, FIRST_RADIUS)
    move_tables(tile, v, count)

    # Scoring converges slowly, or not at all, where the model fits badly.
    cdef lanes last = of_tables(tile, <const char*>early.last_strides, 0, v)
    cdef mask is_slow = less(0.75 * last, stride) & ~is_long
    cdef mask is_over = less(stride, splat(SCORED)) | is_slow
    cdef int to_newton = lane_bits(totals.is_valid & is_over)
    cdef int to_scoring = lane_bits(totals.is_valid & ~is_over)
    cdef int table, i
    for i in range(count):
        table = tile.tables[v * WIDTH + i]
        early.last_strides[table] = read_lane(&stride, i)
        join_line(&early.newton, table, to_newton >> i & 1)
        join_line(&early.scoring, table, to_scoring >> i & 1)


cdef void newton_vector(Early* early, int v, int count, Lineup* lineup) noexcept nogil:
    """Take Newton's step in one vector, and note each table that has arrived."""
    cdef Tile* tile = &early.tile
    cdef const Totals* totals = &tile.totals[v]
    cdef lanes stride = solve_step(tile, &totals.sums, totals.sums.hessian)
    move_tables(tile, v, count)
    cdef int arrived = lane_bits(totals.is_valid & less(stride, splat(ARRIVED)))
    cdef int sound = lane_bits(totals.is_valid & less(stride, splat(FIRST_RADIUS)))
    cdef int table, i
    for i in range(count):
        table = tile.tables[v * WIDTH + i]
        lineup.arrived[table] = arrived >> i & 1
        join_line(&early.newton, table, (sound & ~arrived) >> i & 1)


cdef void step_line(Early* early, Line* line, Lineup* lineup) noexcept nogil:
    """Take one step for each table of a line. Those that need another like it stay there."""
    cdef bint is_newton = line == &early.newton
    cdef int wanted = WANT_HESSIAN if is_newton else WANT_INFORMATION
    cdef int waiting = line.count, done = 0, count, v
    line.count = 0
    while done < waiting:
        count = sum_outcomes(&early.tile, &line.tables[done], waiting - done, wanted)
        for v in range(vectors_for(count)):
            if is_newton:
                newton_vector(early, v, tables_in(v, count), lineup)
            else:
                score_vector(early, v, tables_in(v, count))
        done += count


cdef void step_early(void* memory, double beta, Lineup* lineup) noexcept nogil:
    """Bring as many tables as can be near a minimum, and leave the others where they started."""
    cdef Early* early = <Early*>memory
    cdef Tile* tile = &early.tile
    cdef const Custom* model = tile.model
    cdef unsigned int before = flush_subnormals()
    cdef int table, place, j, _step
    tune(&tile.tuning, beta)
    narrow_array(tile.shares, lineup.shares, model.groups * model.outcomes, lineup)
    narrow_array(tile.weights, lineup.weights, model.groups, lineup)
    narrow_array(tile.theta, lineup.theta, model.size, lineup)
    early.scoring.count = early.newton.count = 0
    for table in range(lineup.tables):
        lineup.arrived[table], early.last_strides[table] = False, INFINITY
        join_line(&early.scoring, table, True)

    for _step in range(EARLY_STEPS):
        step_line(early, &early.scoring, lineup)
    for _step in range(LOCKSTEP_STEPS):
        step_line(early, &early.newton, lineup)

    restore_subnormals(before)
    for table in range(lineup.tables):
        if lineup.arrived[table]:
            for j in range(model.size):
                place = j * lineup.capacity + table
                lineup.theta[place] = (<float*>tile.theta)[place]

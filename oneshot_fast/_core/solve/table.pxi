# One table with its cells in the lanes: loading it, and its sums at a point.

ctypedef struct Point:
    double value
    double* theta
    lanes* score     # U, the same in every lane
    lanes* hessian   # its derivative
    lanes* fallback  # a positive semidefinite stand-in for hessian

# The chances of one row's outcomes, with competing risks.
ctypedef struct Causes:
    lanes* share       # of the total hazard
    lanes* chance      # of each outcome, survival last
    lanes* log_chance
    lanes* power       # chance^beta
    Terms* overall     # the exponential's terms at the log of the total hazard

ctypedef struct Table:
    const Plan* plan
    const Model* model
    int causes
    int unknowns
    Tuning tuning
    double scale       # of the objective's values for this table
    Share* shares      # of one cause against all other outcomes
    Outcome* outcomes  # for each row: the causes, then survival
    Lot* lots
    lanes* weights     # c, but 0 for cells that limits.pxi has sent to infinity
    lanes* theta
    lanes* unused      # takes the score where only a matrix is wanted
    lanes* pooled      # each outcome's share of the whole table
    Chunk chunk
    Causes outcome


cdef void lay_out_point(Point* point, uintptr_t* cursor, size_t unknowns) noexcept nogil:
    point.theta, point.score = take_doubles(cursor, unknowns), take_lanes(cursor, unknowns)
    point.hessian = take_lanes(cursor, unknowns * unknowns)
    point.fallback = take_lanes(cursor, unknowns * unknowns)


cdef void lay_out_table(Table* table, uintptr_t* cursor, const Model* model,
                        size_t vectors) noexcept nogil:
    cdef size_t causes = model.form.causes
    table.shares = <Share*>take(cursor, vectors * sizeof(Share))
    table.outcomes = <Outcome*>take(cursor, vectors * (causes + 1) * sizeof(Outcome))
    table.lots = <Lot*>take(cursor, (model.contamination > 0) * vectors * sizeof(Lot))
    table.weights, table.pooled = take_lanes(cursor, vectors), take_lanes(cursor, causes + 1)
    table.theta = take_lanes(cursor, causes * model.size)
    table.unused = take_lanes(cursor, model.size)
    lay_out_chunk(&table.chunk, cursor, model, CHUNK)
    table.outcome = Causes(take_lanes(cursor, causes), take_lanes(cursor, causes + 1),
                           take_lanes(cursor, causes + 1), take_lanes(cursor, causes + 1),
                           table.chunk.terms)


cdef inline Outcome* outcomes_of(const Table* table, int vector) noexcept nogil:
    return &table.outcomes[<int64_t>vector * (table.causes + 1)]


cdef inline double share_of(const Table* table, int cell, bint survived) noexcept nogil:
    return (<const double*>&table.shares[cell // WIDTH])[survived * WIDTH + cell % WIDTH]


cdef void restore_weights(Table* table) noexcept nogil:
    cdef int v
    for v in range(table.plan.vectors):
        table.weights[v] = packed_row(table.plan, v)[<int>WEIGHT]


cdef void single_out(Table* table, int cause) noexcept nogil:
    """Set `shares` to one of several causes against all other outcomes."""
    cdef int v
    for v in range(table.plan.vectors if table.causes > 1 else 0):
        table.shares[v].failed = outcomes_of(table, v)[cause].share
        table.shares[v].survived = 1.0 - table.shares[v].failed


cdef int load_table(Table* table, const int64_t* failed, double beta) noexcept nogil:
    """failed is cells x causes. Loads it but gives OSF_NO_ESTIMATE if an outcome never occurs."""
    cdef const Plan* plan = table.plan
    cdef int causes = table.causes, v, i, cause
    cdef int64_t cell, count, left
    cdef double rarest = 1
    cdef lanes tested = splat(0), counts, survivors
    cdef int64_t cells[DOUBLE_WIDTH]
    cdef Outcome* seen
    for cell in range(plan.basis.cells):
        left = <int64_t>plan.tested[cell]
        for cause in range(causes):
            count = failed[cell * causes + cause]
            if not 0 <= count <= left:
                return OSF_BAD_COUNT
            left -= count

    tune(&table.tuning, beta)
    restore_weights(table)
    clear(table.pooled, causes + 1)
    for v in range(plan.vectors):
        for i in range(WIDTH):
            cells[i] = plan.source[min(v * WIDTH + i, plan.active - 1)]
            (<double*>&tested)[i] = plan.tested[cells[i]]
        survivors, seen = tested, outcomes_of(table, v)
        for cause in range(causes + 1):
            counts = survivors
            if cause < causes:
                for i in range(WIDTH):
                    (<double*>&counts)[i] = failed[cells[i] * causes + cause]
                survivors = survivors - counts
            observe(&seen[cause], counts / tested, (tested - counts) / tested, table.tuning.beta)
            table.pooled[cause] = muladd(table.weights[v], seen[cause].share, table.pooled[cause])
        table.shares[v].failed, table.shares[v].survived = seen[0].share, seen[causes].share
        if table.model.contamination:
            fill_lot(&table.lots[v], &table.shares[v], tested, table.model.contamination)
    for cause in range(causes + 1):
        rarest = min(rarest, total(table.pooled[cause]))
    table.scale = math.pow(max(rarest, 1e-3 / plan.devices), 1 + beta)
    return OSF_OK if rarest > 0 else OSF_NO_ESTIMATE


cdef inline void spread_theta(Table* table, const double* theta) noexcept nogil:
    cdef int j
    for j in range(table.unknowns):
        table.theta[j] = splat(theta[j])


cdef inline int count_chunks(const Plan* plan) noexcept nogil:
    return (plan.vectors + CHUNK - 1) // CHUNK


cdef inline int fill_chunk(Table* table, int first) noexcept nogil:
    """The terms of up to CHUNK rows at table.theta. Returns how many."""
    cdef int count = min(<int>CHUNK, table.plan.vectors - first)
    fill_cells(table.model, &table.chunk, packed_row(table.plan, first), count, table.theta,
               table.tuning.beta, BOTH_TAILS)
    return count


cdef inline void begin_sums(Table* table, Point* point, bint value_only) noexcept nogil:
    spread_theta(table, point.theta)
    if not value_only:
        clear(point.score, table.unknowns)
        clear(point.hessian, table.unknowns * table.unknowns)
        clear(point.fallback, table.unknowns * table.unknowns)


cdef inline void end_sums(Table* table, Point* point, lanes value, bint value_only) noexcept nogil:
    cdef int size = table.unknowns, j
    point.value = total(value)
    if not value_only:
        add_lanes(point.score, size)
        for j in range(size):
            add_lanes(&point.hessian[j * size], j + 1)
            add_lanes(&point.fallback[j * size], j + 1)


cdef inline lanes cell_cost(const Table* table, int vector, lanes divergence) noexcept nogil:
    """A row's part of the objective."""
    if table.model.contamination:
        divergence = mixture_objective(&table.lots[vector], divergence)
    return choose(less(splat(0), table.weights[vector]), table.weights[vector] * divergence,
                  splat(0))


cdef void assess_cells(Table* table, Point* point, bint value_only) noexcept nogil:
    """The objective, U and both matrices at point.theta, in one pass."""
    cdef Chunk* chunk = &table.chunk
    cdef lanes value = splat(0)
    cdef const lanes* rows
    cdef int piece, first, count, i
    begin_sums(table, point, value_only)
    for piece in range(count_chunks(table.plan)):
        first = piece * CHUNK
        rows, count = packed_row(table.plan, first), fill_chunk(table, first)
        for i in range(count):
            value += cell_cost(table, first + i, cell_divergence(
                outcomes_of(table, first + i), &chunk.terms[i], &table.tuning))
        if value_only:
            continue
        for i in range(count):
            fill_pull(&chunk.pulls[i], &chunk.terms[i], &table.shares[first + i],
                      table.weights[first + i], splat(table.tuning.beta))
        if table.model.contamination:
            mix_pulls(chunk, &table.shares[first], &table.lots[first], count)
        add_pulls(table.model, chunk, rows, count, HESSIAN, point.score, point.hessian)
        add_pulls(table.model, chunk, rows, count, FALLBACK, table.unused, point.fallback)
    end_sums(table, point, value, value_only)


cdef void sum_sandwich(Table* table, lanes* sensitivity, lanes* variability) noexcept nogil:
    """J and V at table.theta."""
    cdef int size = table.unknowns, piece, first
    clear(sensitivity, size * size)
    clear(variability, size * size)
    for piece in range(count_chunks(table.plan)):
        first = piece * CHUNK
        add_sandwich(table.model, &table.chunk, packed_row(table.plan, first),
                     &table.shares[first], &table.lots[first], fill_chunk(table, first),
                     table.tuning.beta, table.unused, sensitivity, variability)
    add_lanes(sensitivity, size * size)
    add_lanes(variability, size * size)


cdef bint is_separated(Table* table, double* axes) noexcept nogil:
    """Speed: spots the usual way to have no estimate without running off to find it. The cells
    with both outcomes leave one direction free, and along it every other cell improves."""
    cdef const Plan* plan = table.plan
    cdef int size = table.model.first, rank = 0, signs = 0, cell
    cdef double x[MAX_SIZE]
    cdef double height
    for cell in range(plan.active):
        if share_of(table, cell, False) * share_of(table, cell, True) and is_exposed(plan, cell):
            read_cell(plan, cell, size, x)
            rank += rank < size and add_axis(axes, size, rank, x, 1e-12)
            if rank == size:
                return False
    if rank != size - 1:
        return False
    add_last_axis(axes, size)
    for cell in range(plan.active):
        read_cell(plan, cell, size, x)
        height = inner(x, &axes[rank * size], size)
        if math.fabs(height) > 1e-11 and is_exposed(plan, cell):
            signs |= 1 << ((height > 0) == (share_of(table, cell, False) > 0))
    return signs == 1 or signs == 2

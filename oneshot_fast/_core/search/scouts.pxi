# Runs from the search's starts, in single precision with a run in each lane. A run is dropped
# once it enters the basin of its table's known minimum, and its lane takes the next start, of
# whichever table. Only the runs that stay away are worth double precision.

cdef extern from *:
    """
    #define SCOUT_STEPS 12   /* three times as many for a curved model */
    #define SCOUT_STRIDE 2.0 /* the longest step */
    #define BACK_HOME 0.3    /* this near the minimum, a run would end there; */
    #define NEARLY_HOME 1.5  /* so it would from here, if a step cut its distance to a third */
    """
    const double SCOUT_STEPS, SCOUT_STRIDE, BACK_HOME, NEARLY_HOME

ctypedef struct Scouts:
    Share* shares
    Lot* lots
    lanes* theta
    lanes* home
    lanes steps
    int busy             # a bit for each lane
    int table[16]        # for each lane
    double* lead[16]


cdef void lay_out_scouts(Scouts* scouts, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    scouts.shares = <Share*>take(cursor, cells * sizeof(Share))
    scouts.lots = <Lot*>take(cursor, (model.contamination > 0) * cells * sizeof(Lot))
    scouts.theta, scouts.home = take_lanes(cursor, model.size), take_lanes(cursor, model.size)


cdef inline void copy_lane(lanes* target, mask where, const lanes* source, int index,
                           int count) noexcept nogil:
    cdef int i
    for i in range(count):
        target[i] = choose(where, spread(&source[i], index), target[i])


cdef inline void send_out(Scouts* scouts, const Sketch* sketch, const Group* groups, int index,
                          int table, double* lead, int size) noexcept nogil:
    """The first run fills every lane, so that idle ones hold ordinary numbers."""
    cdef const Group* group = &groups[table // WIDTH]
    cdef mask where = only_lane(index) if scouts.table[0] >= 0 else all_lanes()
    cdef int j
    if scouts.table[index] != table:
        copy_lane(<lanes*>scouts.shares, where, <const lanes*>group.shares, table % WIDTH,
                  2 * sketch.cells)
        copy_lane(scouts.home, where, group.landed, table % WIDTH, size)
        if sketch.model.contamination:
            copy_lane(<lanes*>scouts.lots, where, <const lanes*>group.lots, table % WIDTH,
                      sizeof(Lot) // sizeof(lanes) * sketch.cells)
    for j in range(WIDTH if scouts.table[0] < 0 else 0):
        scouts.table[j] = table
    for j in range(size):
        scouts.theta[j] = choose(where, splat(lead[j]), scouts.theta[j])
    scouts.steps = choose(where, splat(0), scouts.steps)
    scouts.table[index], scouts.lead[index] = table, lead
    scouts.busy |= 1 << index


cdef inline void advance_scouts(Scouts* scouts, Sketch* sketch, double beta, int size,
                                bint is_plain, lanes* step, lanes* matrix,
                                Stepper* spare) noexcept nogil:
    """One step downhill. A run that ends overwrites its lead: with NaN if it came home."""
    cdef const Model* model = sketch.model
    cdef int i, j
    cdef lanes other_step[SMALL]
    cdef lanes other_matrix[SMALL * SMALL]
    cdef lanes* newton = &other_step[0] if is_plain else spare.other_step
    cdef lanes* hessian = &other_matrix[0] if is_plain else spare.other_matrix
    if is_plain:
        sum_plain(model.form.dist, &sketch.chunk, sketch.rows, scouts.shares, sketch.cells,
                  scouts.theta, beta, size, newton, hessian, matrix)
    else:
        sum_cells(model, &sketch.chunk, sketch.rows, scouts.shares, scouts.lots, sketch.cells,
                  scouts.theta, beta, newton, hessian)
        clear(step, size)
        clear(matrix, size * size)
        add_pulls(model, &sketch.chunk, sketch.rows, sketch.cells, FALLBACK, step, matrix)
    copy(step, newton, size)
    add_ridge(matrix, size, 1e-5, 1e-30)
    factor(matrix, size, 0)
    solve(matrix, size, step)
    cdef mask is_bowl = factor(hessian, size, 1e-5)
    solve(hessian, size, newton)
    # Newton's step is for the floor of a basin, where the fallback's is needlessly short.
    is_bowl = is_bowl & less(stride_of(newton, model.reach, size),
                             3.0 * stride_of(step, model.reach, size))
    for j in range(size):
        step[j] = choose(is_bowl, newton[j], step[j])
    cdef lanes stride = stride_of(step, model.reach, size)
    # Where a few cells lie far out, the stride overstates how far most of them move.
    cdef double longest = SCOUT_STRIDE * max(1.0, model.reach[size - 1] / 1.6)
    cdef lanes damping = smaller(splat(1), splat(longest) / stride)
    cdef mask is_finite = less(stride, splat(INFINITY))
    for j in range(size):
        scouts.theta[j] -= choose(is_finite, damping * step[j], splat(0))
        step[j] = scouts.theta[j] - scouts.home[j]
    scouts.steps += splat(1)
    cdef lanes distance = stride_of(step, model.reach, size)
    cdef int home = lane_bits(less(distance, splat(BACK_HOME * model.grain))
                              | (is_bowl & less(distance, splat(NEARLY_HOME * model.grain))
                                 & less(distance, 0.5 * stride * damping)))
    cdef int ended = scouts.busy & (home | lane_bits(
        ~is_finite | at_most(splat(SCOUT_STEPS * (1 + 2 * model.is_curved)), scouts.steps)))
    scouts.busy &= ~ended
    for i in range(WIDTH):
        if ended >> i & 1:
            for j in range(size):
                scouts.lead[i][j] = NAN if home >> i & 1 else (<const float*>&scouts.theta[j])[i]


cdef inline void run_scouts(Scouts* scouts, Sketch* sketch, const Group* groups, Leads* leads,
                            int tables, double beta, int size, bint is_plain, lanes* step,
                            lanes* matrix, Stepper* spare) noexcept nogil:
    """Leaves each table with the ends of the runs that stayed away, in their order."""
    cdef int table = 0, index = 0, kept, i
    scouts.busy = 0
    for i in range(WIDTH):
        scouts.table[i] = -1
    while True:
        for i in range(WIDTH):
            while table < tables and index == leads[table].count:
                table, index = table + 1, 0
            if table < tables and not scouts.busy >> i & 1:
                send_out(scouts, sketch, groups, i, table, &leads[table].theta[index * size], size)
                index += 1
        if not scouts.busy:
            break
        advance_scouts(scouts, sketch, beta, size, is_plain, step, matrix, spare)
    for table in range(tables if scouts.table[0] >= 0 else 0):
        kept = 0
        for index in range(leads[table].count):
            if not math.isnan(leads[table].theta[index * size]):
                for i in range(size):
                    leads[table].theta[kept * size + i] = leads[table].theta[index * size + i]
                kept += 1
        leads[table].count = kept

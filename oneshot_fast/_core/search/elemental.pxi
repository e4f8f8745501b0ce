# Starts that owe nothing to the known minimum: curves through P cells drawn at random, a curve in
# each lane, ranked by the objective. A minimum that ignores some cells is near a curve through
# the others.

cdef enum:
    ELEMENTAL_STARTS = 16


cdef void draw_elemental(const Sketch* sketch, const Chart* chart, int draw, lanes* row,
                         lanes* matrix, lanes* theta) noexcept nogil:
    """By the normal equations, whose ridge copes with cells that are not independent."""
    cdef int size = sketch.model.size, length = row_length(size, False), member, cell, i, j
    cdef uint64_t bits
    cdef lanes target = splat(0)
    clear(theta, size)
    clear(matrix, size * size)
    for member in range(size):
        for i in range(WIDTH):
            bits = scramble(<uint64_t>(draw + i) << 8 | member)
            cell = ((bits >> 32) * sketch.cells) >> 32
            for j in range(OFFSET, length):
                (<float*>&row[j])[i] = lane(sketch.rows[cell * length + j], 0)
            (<float*>&target)[i] = lane(chart.aims[cell], 0)
        add_vector(theta, row, size, target - row[<int>OFFSET])
        add_matrix(matrix, row, size, splat(1))
    add_ridge(matrix, size, 1e-6, 1e-30)
    factor(matrix, size, 0)
    solve(matrix, size, theta)


cdef void choose_elemental(Chart* chart, Sketch* sketch, const Group* group, double beta,
                           Stepper* spare, Leads* leads) noexcept nogil:
    """For the one table that fills the group's lanes."""
    cdef const Model* model = sketch.model
    cdef int size = model.size, length = row_length(size, False), worst = 0, draw = 0, i, j
    cdef int draws = <int>min(96.0, 4 * math.pow(sketch.cells, size - 1))
    cdef float values[ELEMENTAL_STARTS]
    cdef lanes row[X + MAX_SIZE]
    cdef lanes* theta = spare.bend
    cdef lanes value, part
    cdef Tuning tuning
    cdef bint is_new
    tune(&tuning, beta)
    aim_at_counts(chart, sketch, group)
    for i in range(sketch.cells):
        observe_both(&chart.seen[2 * i], &group.shares[i], tuning.beta)
    for i in range(ELEMENTAL_STARTS):
        values[i] = INFINITY
    while draw < draws:
        draw_elemental(sketch, chart, draw, row, spare.other_matrix, theta)
        fill_cells(model, &sketch.chunk, sketch.rows, sketch.cells, theta, beta, WITH_LOGS)
        value = splat(0)
        for i in range(sketch.cells):
            part = cell_divergence(&chart.seen[2 * i], &sketch.chunk.terms[i], &tuning)
            part = mixture_objective(&group.lots[i], part) if model.contamination else part
            value = muladd(sketch.rows[i * length + WEIGHT], part, value)
        for i in range(WIDTH):
            is_new = lane(value, i) < values[worst]
            for j in range(ELEMENTAL_STARTS if is_new else 0):
                is_new &= not math.fabs(values[j] - lane(value, i)) <= 1e-4 * lane(value, i)
            if not is_new:
                continue
            for j in range(size):
                leads.theta[worst * size + j] = lane(theta[j], i)
            values[worst], leads.count = lane(value, i), max(leads.count, worst + 1)
            for j in range(ELEMENTAL_STARTS):
                worst = j if values[j] > values[worst] else worst
        draw += WIDTH

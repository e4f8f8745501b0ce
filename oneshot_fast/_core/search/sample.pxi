# What single precision sees of one table: all of a small one, and a sample of a large one's cells,
# weighted to stand for the rest. Whatever it finds is finished on the whole table.

cdef enum:
    REASONS = 4

ctypedef struct Sample:
    const SingleKernels* kernels
    void* single
    Share* shares
    lanes* rows
    lanes* reasons  # for each row of a large table


cdef void lay_out_sample(Sample* sample, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    cdef size_t rows = 0, whole_rows = 0
    if cells > LANE_CELLS:
        rows, whole_rows = SAMPLE_CELLS // WIDTH, cells // WIDTH + 1
    sample.shares = <Share*>take(cursor, rows * sizeof(Share))
    sample.rows = take_lanes(cursor, rows * model.length)
    sample.reasons = take_lanes(cursor, REASONS * whole_rows)


cdef void weigh_cells(Sample* sample, Table* table, const double* theta,
                      lanes* totals) noexcept nogil:
    """Fill each cell's reasons to be taken, and each reason's factor to a chance of that.

    A cell matters if it is heavy, if it is far out in the design, if the curve at theta fits it
    badly, and if that curve rises there. So a steep curve has all its deciding cells taken.
    """
    cdef lanes* reasons = sample.reasons
    cdef const lanes* row
    cdef const Problem* chunk
    cdef Problem room
    cdef Terms* t
    cdef int index, i, k
    fill_lanes(table.theta, theta, table.model.size)
    clear(totals, REASONS)
    for index in range(count_chunks(&table.problem)):
        chunk = chunk_of(&table.problem, index, &room)
        fill_chances(chunk, table.theta, NO_LOGS)
        for i in range(chunk.count):
            row, t = row_of(chunk, i), &chunk.terms[i]
            reasons[0] = splat(1)
            reasons[1] = dot(&row[<int>X], &row[<int>X], table.model.size)
            reasons[2] = residual(t, &chunk.shares[i]) * residual(t, &chunk.shares[i])
            reasons[3] = t.failure * t.survival
            for k in range(REASONS):
                reasons[k] = only_where(less(splat(0), reasons[k]), reasons[k] * row[<int>WEIGHT])
                totals[k] += reasons[k]
            reasons += REASONS
    for k in range(REASONS):
        totals[k] = splat((SAMPLE_CELLS - 8.0) / REASONS / max(1e-300, total(totals[k])))


cdef void take_cell(Sample* sample, const Table* table, int cell, int place,
                    double times) noexcept nogil:
    """Copy a cell to a place in the sample, with so many times its weight."""
    cdef int length = table.model.length, j
    for j in range(length):
        cell_entry(sample.rows, length, place, j)[0] = entry(table.plan, cell, j)[0]
    cell_entry(sample.rows, length, place, WEIGHT)[0] *= times
    for j in range(2):
        cell_entry(sample.shares, SHARE_LENGTH, place, j)[0] = share_of(table, cell, j)


cdef void take_sample(Sample* sample, Table* table, const double* theta) noexcept nogil:
    """Take a systematic sample, with jitter so that no period in the cells' order shows."""
    cdef const Plan* plan = table.plan
    cdef double due = scatter_of(0, 0), reached = 0, chance
    cdef int taken = 0, last = 0, cell
    cdef lanes totals[REASONS]
    cdef lanes chances = splat(0)
    weigh_cells(sample, table, theta, totals)
    for cell in range(plan.active):
        if cell % WIDTH == 0:
            chances = dot(&sample.reasons[<int64_t>cell // WIDTH * REASONS], totals, REASONS)
        chance = min(1.0, (<const double*>&chances)[cell % WIDTH])
        if chance < 1:
            reached += chance
            if reached <= due:
                continue
            due = math.floor(due) + 1 + scatter_of(0, taken + 1)
        if taken < SAMPLE_CELLS:
            take_cell(sample, table, cell, taken, 1 / chance)
            taken, last = taken + 1, cell
    for cell in range(taken, (taken + WIDTH - 1) // WIDTH * WIDTH):
        take_cell(sample, table, last, cell, 0)
    sample.kernels.adopt(sample.single, table.model, sample.rows, taken)


cdef void show_table(Sample* sample, Table* table, const double* theta,
                     Inquiry* inquiry) noexcept nogil:
    """Fill the inquiry, for a search around theta."""
    inquiry.beta, inquiry.centre = beta_of(table), theta
    inquiry.is_exhaustive = table.plan.basis.recipe.search == OSF_SEARCH_EXHAUSTIVE
    inquiry.is_sample = table.plan.active > LANE_CELLS
    inquiry.shares = sample.shares if inquiry.is_sample else table.problem.shares
    if inquiry.is_sample:
        take_sample(sample, table, theta)

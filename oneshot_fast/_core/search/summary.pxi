# What the scouts see of one table: all of a small one, and a sample of a large one's cells,
# weighted to stand for the rest. Whatever they find is finished on the whole table.

ctypedef struct Summary:
    const SingleKernels* kernels
    void* rough
    Planes planes
    double* shares  # failed and survived, for each cell taken
    lanes* rows


cdef inline double importance(const Table* table, int cell) noexcept nogil:
    """Greater for a heavy cell, one with the rarer outcome, and one far out in the design.
    It adds up to about 3."""
    cdef const Plan* plan = table.plan
    cdef const double* row = entry(plan, cell, 0)
    cdef double distance = 0
    cdef int j
    for j in range(table.model.first):
        distance += row[(X + j) * WIDTH] * row[(X + j) * WIDTH]
    return (row[WEIGHT * WIDTH] * (share_of(table, cell, False) * lane(table.pooled[0], 0)
                                   + share_of(table, cell, True) * lane(table.pooled[1], 0))
            + distance / (<double>plan.active * max(1, table.model.first)))


cdef void summarise(Summary* summary, Table* table) noexcept nogil:
    """Systematic sampling, with jitter so that no period in the cells' order shows."""
    cdef const Plan* plan = table.plan
    cdef double due = scatter_of(0, 0), reached = 0, chance = 1
    cdef int taken = 0, cell, j
    cdef bint is_large = plan.active > LANE_CELLS
    for j in range(2 if is_large else 0):
        table.pooled[j] = splat(0)
        for cell in range(plan.vectors):
            table.pooled[j] += table.weights[cell] * outcomes_of(table, cell)[j].share
        table.pooled[j] = splat(1 / max(1e-300, total(table.pooled[j])))
    for cell in range(plan.active):
        if is_large:
            chance = min(1.0, importance(table, cell) * (LANE_CELLS - 8) / 3)
            reached += chance
            if reached <= due or taken == LANE_CELLS:
                continue
            due = taken + 1 + scatter_of(0, taken + 1)
            for j in range(plan.length):
                summary.rows[taken * plan.length + j] = splat(
                    entry(plan, cell, j)[0] / (chance if j == WEIGHT else 1))
        summary.shares[2 * taken] = share_of(table, cell, False)
        summary.shares[2 * taken + 1] = share_of(table, cell, True)
        taken += 1
    if is_large:
        summary.kernels.adopt(summary.rough, table.model, <const double*>summary.rows, taken,
                              &summary.planes)

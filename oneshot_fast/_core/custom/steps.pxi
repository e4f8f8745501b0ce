# The step that one vector of a tile asks for, and the lines in which tables wait for their next.
#
# A user's model has no eta. Strides are measured in a metric that stands in for it, which
# _library/custom/metric.py finds at the start.

# Tables that wait for the same kind of pass.
ctypedef struct Line:
    uint16_t* tables
    int count


cdef void lay_out_line(Line* line, uintptr_t* cursor, int capacity) noexcept nogil:
    line.tables = <uint16_t*>take(cursor, (capacity + 1) * sizeof(uint16_t))


cdef inline void join_line(Line* line, int table, bint joins) noexcept nogil:
    """Add a table to a line if it joins. Speed: a branch here could not be predicted."""
    line.tables[line.count] = table
    line.count += joins


cdef inline int vectors_for(int tables) noexcept nogil:
    return (tables + WIDTH - 1) // WIDTH


cdef inline int tables_in(int v, int tables) noexcept nogil:
    """Return how many of a pass's tables are in this vector."""
    return min(tables - v * WIDTH, <int>WIDTH)


cdef inline lanes metric_stride_sized(int size, const double* metric,
                                      const lanes* step) noexcept nogil:
    cdef lanes square = splat(0), row
    cdef int i, j
    for i in range(size):
        row = splat(metric[i * size + i]) * step[i]
        for j in range(i):
            row = muladd(splat(2 * metric[i * size + j]), step[j], row)
        square = muladd(row, step[i], square)
    return root(magnitude(square))


cdef lanes metric_stride(const Custom* model, const lanes* step) noexcept nogil:
    return unrolled_lanes(metric_stride_sized, model.size, model.metric, step)


cdef inline lanes solve_step(Tile* tile, const Sums* sums, const lanes* matrix) noexcept nogil:
    """Find the step by the Hessian or by J, and return its stride, or infinity if it has none."""
    cdef Step* step = &tile.step
    copy(step.direction, sums.score, step.size)
    step.definite = factor_and_solve(matrix, step.size, SINGULAR, step.factored, step.direction)
    cdef lanes stride = metric_stride(tile.model, step.direction)
    return choose(step.definite & less(stride, splat(INFINITY)), stride, splat(INFINITY))


cdef void solve_by_metric(Tile* tile, lanes* vector) noexcept nogil:
    """Replace the vector by metric^-1 vector."""
    cdef int size = tile.model.size
    fill_lanes(tile.step.factored, tile.model.metric, size * size)
    add_ridge(tile.step.factored, size)
    factor_and_solve(tile.step.factored, size, 0, tile.step.factored, vector)


cdef lanes damp_step(Tile* tile, const Sums* sums, mask where, double radius) noexcept nogil:
    """Take Levenberg and Marquardt's step in these lanes, and return every lane's stride.

    It adds to J enough of the metric to keep the stride within the radius. Cutting the whole step
    short instead would let one flat direction hold back all the others.
    """
    cdef Step* step = &tile.step
    cdef int size = step.size, i, j
    copy(step.spare, sums.score, size)
    solve_by_metric(tile, step.spare)
    cdef lanes damping = root(magnitude(dot(step.spare, sums.score, size))) * splat(1 / radius)
    for i in range(size):
        for j in range(i + 1):
            step.factored[i * size + j] = muladd(damping, splat(tile.model.metric[i * size + j]),
                                                 sums.fallback[i * size + j])
    add_ridge(step.factored, size)
    copy(step.spare, sums.score, size)
    factor_and_solve(step.factored, size, 0, step.factored, step.spare)
    copy_where(step.direction, where, step.spare, size)
    return metric_stride(tile.model, step.direction)

# Centre, scale and decorrelate a plan's columns, so that no unit or origin affects the solver.

cdef void keep_raw_columns(Plan* plan) noexcept nogil:
    cdef int size = plan.basis.size, i
    plan.basis.offset_centre = 0
    for i in range(size * size):
        plan.basis.columns[i] = i % (size + 1) == 0
        plan.basis.to_raw[i] = i % (size + 1) == 0
    for i in range(size):
        plan.reach[i] = 1


cdef bint measure_columns(const Plan* plan, double* centre, double* spread) noexcept nogil:
    """The mean and range of each entry of a row. False if a column of x is constant."""
    cdef int length = row_length(plan.basis.size), v, j
    cdef lanes sums[MAX_SIZE + X]
    cdef lanes lowest[MAX_SIZE + X]
    cdef lanes highest[MAX_SIZE + X]
    cdef const lanes* row
    cdef double low, high
    for j in range(length):
        sums[j], lowest[j], highest[j] = splat(0), splat(INFINITY), splat(-INFINITY)
    cdef lanes part = splat(1.0 / plan.active)
    for v in range(plan.vectors):
        row = packed_row(plan, v)
        for j in range(length):
            sums[j] = sums[j] + choose(less(splat(0), row[<int>WEIGHT]), part * row[j], splat(0))
            lowest[j] = smaller(lowest[j], row[j])
            highest[j] = larger(highest[j], row[j])
    for j in range(length):
        low, high = INFINITY, -INFINITY
        for v in range(WIDTH):
            low, high = min(low, lane(lowest[j], v)), max(high, lane(highest[j], v))
        centre[j], spread[j] = total(sums[j]), high - low
        # Accuracy: levels that differ only by rounding are one level.
        if j > X and not 1e-13 * math.fabs(centre[j]) + 1e-300 < spread[j] < INFINITY:
            return False
    return True


cdef int standardise(Plan* plan) noexcept nogil:
    cdef int size = plan.basis.size, v, i, j
    cdef double centre[MAX_SIZE + X]
    cdef double spread[MAX_SIZE + X]
    cdef lanes scale[MAX_SIZE]
    cdef lanes farthest[MAX_SIZE]
    cdef lanes moments[MAX_SIZE * MAX_SIZE]
    cdef lanes x[MAX_SIZE]
    cdef lanes* row
    if not measure_columns(plan, centre, spread):
        return OSF_NOT_IDENTIFIABLE

    clear(moments, size * size)
    for v in range(plan.vectors):
        row = <lanes*>packed_row(plan, v)
        row[<int>OFFSET] = row[<int>OFFSET] - splat(centre[<int>OFFSET])
        for j in range(X + 1, X + size):
            row[j] = (row[j] - splat(centre[j])) / splat(spread[j])
        add_matrix(moments, row, size, choose(less(splat(0), row[<int>WEIGHT]),
                                              splat(1.0 / plan.active), splat(0)))
    add_lanes(moments, size * size)
    for j in range(size):
        scale[j] = moments[j * size + j]
        if j > 0:
            moments[j * size] = splat(0)  # the columns are centred
    factor(moments, size, 0)
    for j in range(size):
        # Accuracy: the column must keep more of its variance than rounding could leave it.
        if not 0 < lane(scale[j] * moments[j * size + j], 0) < 1e11:
            return OSF_NOT_IDENTIFIABLE
        scale[j] = root(moments[j * size + j])

    clear(farthest, size)
    for v in range(plan.vectors):
        row = <lanes*>packed_row(plan, v)
        x[0] = splat(0)
        for j in range(1, size):
            x[j] = row[X + j]
        substitute(moments, size, x)
        for j in range(1, size):
            row[X + j] = x[j] * scale[j]
            farthest[j] = larger(farthest[j], magnitude(row[X + j]))

    plan.basis.offset_centre = centre[<int>OFFSET]
    for j in range(1, size):
        for v in range(WIDTH):
            plan.reach[j] = max(plan.reach[j], lane(farthest[j], v))
        plan.basis.columns[j * size] = centre[X + j]
        clear(x, size)
        x[j] = splat(1 / spread[X + j])
        substitute(moments, size, x)
        for i in range(j, size):
            plan.basis.columns[i * size + j] = (
                spread[X + i] / lane(scale[j], 0)
                * (lane(moments[i * size + j], 0) if i > j else 1))
            plan.basis.to_raw[j * size + i] = lane(x[i] * scale[i], 0)
            plan.basis.to_raw[i] -= centre[X + j] * plan.basis.to_raw[j * size + i]
    return OSF_OK

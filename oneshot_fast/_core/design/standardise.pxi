# Decorrelate each predictor's columns, and find out whether the design identifies the model.

cdef enum:
    RAGGED_LEVELS = 64


cdef inline lanes in_use(const Plan* plan, const lanes* row) noexcept nogil:
    """1 for a cell with a say in the linear predictors."""
    cdef lanes one = splat(1)
    if plan.basis.model.is_curved:
        one = row[X + plan.basis.model.size + EXPOSED]
    return choose(less(splat(0), row[<int>WEIGHT]), one, splat(0))


cdef bint has_full_rank(lanes* moments, int size, lanes* scale, double least) noexcept nogil:
    """Factor the summed moments, and put the scale that makes each pivot 1 in `scale`."""
    cdef int j
    add_lanes(moments, size * size)
    for j in range(size):
        scale[j] = moments[j * size + j]
    factor(moments, size, 0)
    for j in range(size):
        # Accuracy: a column must keep more of its square than rounding could leave it.
        if not (lane(scale[j], 0) > least
                and 0 < lane(scale[j] * moments[j * size + j], 0) < 1e11):
            return False
        scale[j] = root(moments[j * size + j])
    return True


cdef bint standardise(Plan* plan, int begin, int count) noexcept nogil:
    """Make `count` columns uncorrelated, each with mean square 1. False if they are collinear."""
    cdef Model* model = &plan.basis.model
    cdef lanes scale[MAX_SIZE]
    cdef lanes x[MAX_SIZE]
    cdef lanes* row
    cdef double* coefficients
    cdef int v, j
    if count == 0:
        return True
    clear(plan.moments, count * count)
    for v in range(plan.vectors):
        row = packed_row(plan, v)
        add_matrix(plan.moments, &row[begin], count, in_use(plan, row) * splat(1.0 / plan.active))
    if not has_full_rank(plan.moments, count, scale, 1e-24):
        return False

    clear(x, count)
    for v in range(plan.vectors):
        row = &packed_row(plan, v)[X + begin]
        substitute(plan.moments, count, row)
        for j in range(count):
            row[j] = row[j] * scale[j]
            x[j] = larger(x[j], magnitude(row[j]))
    for j in range(count):
        model.reach[begin + j] = 0
        for v in range(WIDTH):
            model.reach[begin + j] = max(model.reach[begin + j], lane(x[j], v))
    for v in range(plan.basis.parameters):
        coefficients = &plan.basis.to_theta[v * model.size + begin]
        for j in range(count):
            x[j] = splat(coefficients[j])
        substitute(plan.moments, count, x)
        for j in range(count):
            coefficients[j] = lane(x[j] * scale[j], 0)
    return True


cdef bint separates_predictors(Plan* plan) noexcept nogil:
    """Whether the gradients of a curved eta span the unknowns, at a point with nothing special."""
    cdef const Model* model = &plan.basis.model
    cdef int size = model.size, v, j
    cdef lanes theta[MAX_SIZE]
    cdef lanes unused[MAX_SIZE]
    cdef const lanes* row
    cdef Terms t
    cdef Twist w
    cdef lanes weight
    for j in range(size):
        theta[j] = splat(0.3 * math.cos(1.0 + j) / math.sqrt(size) if j < size - 1 else 0.4)
    clear(plan.moments, size * size)
    clear(unused, size)
    for v in range(plan.vectors):
        row = packed_row(plan, v)
        w.c = splat(0)
        fill_curved(model, row, 1, theta, &t, &w, NO_LOGS, True)
        weight = choose(less(splat(0), row[<int>WEIGHT]),
                        splat(1) / (w.a * w.a + w.b * w.b + w.c * w.c + splat(1e-300)), splat(0))
        add_twisted(unused, plan.moments, row, size, model.first, model.second, &w, splat(0),
                    weight, False)
    return has_full_rank(plan.moments, size, unused, 0)


cdef bint is_ragged(const Plan* plan) noexcept nogil:
    """Before standardise(). Where two levels nearly coincide, or cells are scattered, a steep
    curve can still fit several cells, and minima lie in places that nothing else points to.
    Single devices have no share between 0 and 1 for such a curve to fit."""
    cdef double levels[RAGGED_LEVELS]
    cdef double grid = 1, value, gap, narrowest, widest
    cdef int count, column, cell, k
    if plan.devices < 1.5 * plan.active:
        return False
    narrowest = widest = entry(plan, 0, OFFSET)[0]
    for cell in range(plan.active):  # with a known shape, times far apart each have a minimum
        value = entry(plan, cell, OFFSET)[0]
        narrowest, widest = min(narrowest, value), max(widest, value)
    if widest - narrowest > 2.2:
        return True
    for column in range(plan.basis.model.first):
        count, narrowest, widest = 0, INFINITY, 0
        for cell in range(plan.active):
            value, k = entry(plan, cell, X + column)[0], count - 1
            while k >= 0 and levels[k] != value:
                k -= 1
            if k >= 0:
                continue
            if count == RAGGED_LEVELS:
                return True
            for k in range(count):
                gap = math.fabs(levels[k] - value)
                narrowest, widest = min(narrowest, gap), max(widest, gap)
            levels[count], count = value, count + 1
        # The power lets evenly spaced times pass, whose logs crowd together.
        if narrowest * (count - 1) < 0.6 * widest and narrowest * math.pow(
                count - 1, 1.3) < 0.6 * widest:
            return True
        grid *= count
    return grid > 2 * plan.active

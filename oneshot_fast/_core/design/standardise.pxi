# Decorrelate each predictor's columns, and find out whether the design identifies the model.

cdef inline lanes in_use(const Plan* plan, const lanes* row) noexcept nogil:
    """Return 1 for a cell with a say in the linear predictors, and 0 for the rest."""
    return choose(less(splat(0), row[<int>WEIGHT]), has_aged(&plan.basis.model, row), splat(0))


cdef inline bint has_full_rank(lanes* moments, int size, lanes* scale, double least) noexcept nogil:
    """Factor the summed moments, and return whether they have full rank.

    `scale` gets the scale that makes each pivot 1.
    """
    cdef int j
    add_triangle_lanes(moments, size)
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


cdef lanes spread_of_intervals(const Plan* plan) noexcept nogil:
    """Return the intervals' part of the mean square of framed log time, in each lane.

    Intervals can show a shape even if they all end together.
    """
    cdef const Model* model = &plan.basis.model
    cdef double unit = 1 / plan.basis.frame[frame_length(&model.form) - 1]
    cdef lanes squares = splat(0), span
    cdef int v
    for v in range(plan.vectors):
        span = smaller(splat(WIDEST_SPAN), packed_row(plan, v)[X + model.size + SPAN]) * splat(unit)
        squares = muladd(in_use(plan, packed_row(plan, v)) * span, span, squares)
    return squares * splat(1 / (12.0 * plan.active))


cdef inline bint standardise_sized(int count, Plan* plan, int begin) noexcept nogil:
    cdef Model* model = &plan.basis.model
    cdef lanes held[SMALL * SMALL]
    cdef lanes* moments = &held[0] if is_unrolled(count) else plan.moments
    cdef lanes scale[MAX_SIZE]
    cdef lanes x[MAX_SIZE]
    cdef lanes* row
    cdef double* coefficients
    cdef int v, j
    for j in range(count):
        clear(&moments[j * count], j + 1)
    for v in range(plan.vectors):
        keep_watch(model.look, v, BRIEF_TURNS)
        row = packed_row(plan, v)
        add_matrix(moments, &row[X + begin], count, in_use(plan, row) * splat(1.0 / plan.active))
    if model.soft >= 0:
        moments[count * count - 1] += spread_of_intervals(plan)
    if not has_full_rank(moments, count, scale, 1e-24):
        return False

    clear(x, count)
    for v in range(plan.vectors):
        keep_watch(model.look, v, BRIEF_TURNS)
        row = &packed_row(plan, v)[X + begin]
        substitute(moments, count, row)
        for j in range(count):
            row[j] = row[j] * scale[j]
            x[j] = larger(x[j], magnitude(row[j]))
    for j in range(count):
        model.reach[begin + j] = greatest_lane(x[j])
    for v in range(plan.basis.parameters):
        coefficients = &plan.basis.to_theta[v * model.size + begin]
        for j in range(count):
            x[j] = splat(coefficients[j])
        substitute(moments, count, x)
        for j in range(count):
            coefficients[j] = lane(x[j] * scale[j], 0)
    return True


cdef bint standardise(Plan* plan, int begin, int count) noexcept nogil:
    """Make `count` columns uncorrelated, each with mean square 1. False if they are collinear."""
    return count == 0 or unrolled_bint(standardise_sized, count, plan, begin)


cdef bint separates_predictors(Plan* plan) noexcept nogil:
    """Return whether the gradients of a curved eta span the unknowns, at an ordinary point."""
    cdef const Model* model = &plan.basis.model
    cdef int size = model.size, v, j
    cdef lanes theta[MAX_SIZE]
    cdef lanes slopes[MAX_SIZE]
    cdef Terms t
    cdef Partials w
    cdef Problem one
    cdef lanes weight
    cdef const lanes* row
    for j in range(size):
        theta[j] = splat(0.3 * math.cos(1.0 + j) / math.sqrt(size) if j < size - 1 else 0.4)
    for j in range(model.first):  # a held parameter can put the origin far out in a tail
        weight = splat(0)
        for v in range(plan.vectors):
            keep_watch(model.look, v, BRIEF_TURNS)
            row = packed_row(plan, v)
            weight = muladd(in_use(plan, row) * row[<int>OFFSET], row[X + j], weight)
        theta[j] -= splat(total(weight) / plan.active)
    one.model, one.count, one.is_reparametrised = model, 1, True
    one.terms, one.partials, one.slopes = &t, &w, slopes
    clear(plan.moments, size * size)
    for v in range(plan.vectors):
        keep_watch(model.look, v, BRIEF_TURNS)
        one.rows, w.c = packed_row(plan, v), splat(0)
        fill_tails(&one, theta, NO_LOGS)
        weight = splat(1) / (w.a * w.a + w.b * w.b + w.c * w.c + splat(1e-300))
        add_matrix(plan.moments, slopes, size,
                   choose(less(splat(0), one.rows[<int>WEIGHT]), weight, splat(0)))
    return has_full_rank(plan.moments, size, slopes, 0)

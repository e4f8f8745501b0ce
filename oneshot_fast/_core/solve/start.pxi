# The data-driven start: weighted least squares on each cell's empirical eta.

cdef enum Stage:
    FIND_SHAPE   # regress eta on the linear predictor's columns and its known part
    SET_SHAPE    # project that shape on the second predictor's columns
    FIND_LINEAR  # given the shape and the duds

ctypedef struct Starter:
    const Model* model
    Terms* terms     # for CHUNK rows
    lanes* vector
    lanes* matrix
    lanes duds       # their share
    lanes log_shape
    int variant      # above 0, cells are reweighted and the shape and duds moved at random


cdef void lay_out_starter(Starter* starter, uintptr_t* cursor, size_t size) noexcept nogil:
    starter.terms = <Terms*>take(cursor, CHUNK * sizeof(Terms))
    starter.vector = take_lanes(cursor, size + 1)
    starter.matrix = take_lanes(cursor, (size + 1) * (size + 1))
    starter.variant = 0


cdef inline void smooth(Terms* t, const lanes* row, const Share* share) noexcept nogil:
    """Take (n + 1/2) / (K + 1) for F, so that every cell has a finite eta."""
    cdef lanes pull = row[<int>SHRINK] * (share.survived - share.failed)
    t.failure = share.failed + pull
    t.survival = share.survived - pull


cdef inline lanes start_weight(const lanes* row, const Terms* t, double beta) noexcept nogil:
    """g^2 / (F S) at beta = 0 goes to g^2 at beta = 1, as the weight in J does."""
    return (row[<int>WEIGHT] * t.density * t.density
            / muladd(splat(1 - min(beta, 1.0)), t.failure * t.survival,
                     splat(0.25 * min(beta, 1.0))))


cdef inline void plain_start(int dist, Terms* terms, const lanes* rows, const Share* shares,
                             int count, int size, double beta, lanes* theta,
                             lanes* matrix) noexcept nogil:
    """find_start, unrolled for a model with one predictor and a table in each lane."""
    cdef const lanes* row
    cdef lanes weight
    cdef int i
    for i in range(count):
        smooth(&terms[i], &rows[i * row_length(size, False)], &shares[i])
    fill_link(dist, terms, count)
    clear(theta, size)
    clear(matrix, size * size)
    for i in range(count):
        row = &rows[i * row_length(size, False)]
        weight = start_weight(row, &terms[i], beta)
        add_vector(theta, row, size, weight * (terms[i].eta - row[<int>OFFSET]))
        add_matrix(matrix, row, size, weight)
    factor(matrix, size, 0)
    solve(matrix, size, theta)


cdef lanes guess_duds(const Model* model, const lanes* rows, const Share* shares, int count,
                      bint across) noexcept nogil:
    """The share that failed at time 0, or failing that half of the smallest shares."""
    cdef lanes sums[3]
    cdef const lanes* row
    cdef lanes fresh
    cdef Terms t
    cdef int i
    if not has_free_duds(model):
        return -expm1(splat(-model.dud_hazard))
    clear(sums, 3)
    for i in range(count):
        row = &rows[i * row_length(model.size, True)]
        smooth(&t, row, &shares[i])
        fresh = row[<int>WEIGHT] * (1.0 - row[X + model.size + EXPOSED])
        sums[0], sums[1] = sums[0] + fresh, muladd(fresh, t.failure, sums[1])
        sums[2] += row[<int>WEIGHT] / (t.failure * t.failure)
    if across:
        add_lanes(sums, 3)
    return choose(less(splat(0), sums[0]), sums[1] / sums[0], splat(0.5) / root(sums[2]))


cdef inline double shape_power(const Model* model) noexcept nogil:
    """A gamma shape is like a Weibull shape to this power."""
    return 1.6 if model.form.dist == OSF_GAMMA else 1


cdef inline lanes stage_target(const Starter* starter, Stage stage, const lanes* row, lanes eta,
                               const lanes* theta) noexcept nogil:
    cdef const Model* model = starter.model
    cdef lanes log_shape
    if stage == FIND_SHAPE:
        return eta
    if stage == SET_SHAPE:
        return starter.log_shape - row[X + model.size + SHAPE_OFFSET]
    if shape_columns(&model.form):
        log_shape = combine(&row[model.first], &theta[model.first], model.second,
                            row[X + model.size + SHAPE_OFFSET])
        eta = eta * exp(splat(-1 / shape_power(model)) * log_shape)
        eta = eta + log_shape if model.form.dist == OSF_GAMMA else eta
    return eta - row[<int>OFFSET]


cdef void regress(Starter* starter, Stage stage, const lanes* rows, const Share* shares,
                  int count, double beta, bint across, lanes* theta) noexcept nogil:
    """Leaves the coefficients in starter.vector."""
    cdef const Model* model = starter.model
    cdef int length = row_length(model.size, model.is_curved), first = 0, now, i, j
    # The known part lies just before x in a row, so it can serve as one more column.
    cdef int begin = -1 if stage == FIND_SHAPE else model.first if stage == SET_SHAPE else 0
    cdef int size = model.second if stage == SET_SHAPE else model.first - begin
    cdef const lanes* row
    cdef lanes weight
    cdef Terms* t
    clear(starter.vector, size)
    clear(starter.matrix, size * size)
    while first < count:
        now = min(<int>CHUNK, count - first)
        for i in range(now):
            t = &starter.terms[i]
            smooth(t, &rows[<int64_t>(first + i) * length], &shares[first + i])
            t.gain = splat(1)  # the share of the failures that are no duds
            if model.form.duds:
                t.gain = larger(splat(0.2), (1.0 - starter.duds / t.failure) / (1.0 - starter.duds))
                t.failure, t.survival = t.gain * t.failure, t.survival + (1.0 - t.gain) * t.failure
        fill_link(model.form.dist, starter.terms, now)
        for i in range(now):
            row, t = &rows[<int64_t>(first + i) * length], &starter.terms[i]
            weight = start_weight(row, t, beta)
            if model.is_curved:
                weight *= t.gain * row[X + model.size + EXPOSED]
            for j in range(WIDTH if starter.variant > 1 else 0):
                weight = with_lane(weight, j, lane(weight, j) * math.pow(
                    scatter_of(starter.variant, (first + i) * WIDTH + j), starter.variant % 8))
            add_vector(starter.vector, &row[begin], size,
                       weight * stage_target(starter, stage, row, t.eta, theta))
            add_matrix(starter.matrix, &row[begin], size, weight)
        first += now
    if across:
        add_lanes(starter.vector, size)
        add_lanes(starter.matrix, size * size)
    if stage == FIND_SHAPE:  # lean to 1, in case the times cannot tell
        weight = splat(1e-3) * trace(starter.matrix, size)
        starter.vector[0] = starter.vector[0] + weight
        starter.matrix[0] = starter.matrix[0] + weight
    if size:
        add_ridge(starter.matrix, size, 1e-12, 0)
    factor(starter.matrix, size, 0)
    solve(starter.matrix, size, starter.vector)


cdef void find_start(Starter* starter, const lanes* rows, const Share* shares, int count,
                     double beta, bint across, lanes* theta) noexcept nogil:
    """For any model. With `across`, the lanes hold the cells of one table."""
    cdef const Model* model = starter.model
    cdef int variant = starter.variant, j
    if model.form.duds:
        starter.duds = guess_duds(model, rows, shares, count, across)
    if has_free_duds(model):
        if variant:
            starter.duds *= splat(math.exp(4 * scatter_of(0, variant) - 2))
        starter.duds = smaller(splat(0.8), starter.duds)
        theta[model.size - 1] = root(-log_share(1.0 - starter.duds, starter.duds))
    if model.second:
        regress(starter, FIND_SHAPE, rows, shares, count, beta, across, theta)
        starter.log_shape = splat(shape_power(model)) * log(clip(starter.vector[0], 0.25, 8))
        regress(starter, SET_SHAPE, rows, shares, count, beta, across, theta)
        copy(&theta[model.first], starter.vector, model.second)
        for j in range(model.second if variant else 0):
            theta[model.first + j] += splat(3 * scatter_of(j + 1, variant) - 1.5)
    regress(starter, FIND_LINEAR, rows, shares, count, beta, across, theta)
    copy(theta, starter.vector, model.first)
    if variant % 3 == 1 and has_linear_shape(&model.form):
        for j in range(model.first):
            theta[j] *= splat(1 + 3 * scatter_of(1, variant))

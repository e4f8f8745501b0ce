# A model's own start: weighted least squares on each cell's empirical eta. A lane whose variant is
# above 0 gets another start, with the cells reweighted and the shape and the duds moved.

cdef enum Regression:
    FIND_SHAPE   # regress eta on the linear predictor's columns and its known part
    SET_SHAPE    # project that shape on the second predictor's columns
    FIND_LINEAR  # given the shape and the duds

ctypedef struct Starter:
    const Problem* problem
    lanes* vector
    lanes* matrix
    lanes duds       # their share
    lanes log_shape  # until it is found, a guess
    lanes steepness  # stretches each cell's eta away from the pivot
    lanes pivot
    lanes variant
    lanes lateness   # the share of the weight that late cells get: 1 / 2 favours neither kind
    bint is_varied


cdef void lay_out_starter(Starter* starter, uintptr_t* cursor, size_t size) noexcept nogil:
    starter.vector = take_lanes(cursor, size + 1)
    starter.matrix = take_lanes(cursor, (size + 1) * (size + 1))


cdef inline void smooth(Terms* t, const lanes* row, const Share* share) noexcept nogil:
    """Take (n + 1/2) / (K + 1) for F, so that every cell has a finite eta."""
    cdef lanes shift = row[<int>SHRINK] * (share.survived - share.failed)
    t.failure = share.failed + shift
    t.survival = share.survived - shift


cdef inline lanes start_weight(const lanes* row, const Terms* t, double beta) noexcept nogil:
    """Return a cell's weight: from c g^2 / (F S) at beta = 0 to 4 c g^2 at beta = 1, as in J."""
    return (row[<int>WEIGHT] * t.density * t.density
            / muladd(splat(1 - min(beta, 1.0)), t.failure * t.survival,
                     splat(0.25 * min(beta, 1.0))))


cdef inline lanes perturbation(const Starter* starter, int purpose) noexcept nogil:
    """Return a number from -1 to 1 that depends on the variant, and 0 for the model's own start."""
    cdef lanes turns = muladd(starter.variant, splat(scatter_of(1, purpose)), splat(0.5))
    return 2.0 * fraction_of(turns) - 1.0


cdef lanes reweighting(const Starter* starter, const lanes* row) noexcept nogil:
    """Return a variant's factor on a cell's weight.

    It is a number that looks random, to a power that runs from 0 to 7 with the variant. It comes
    from the cell's place in the design, so that the order of the rows does not matter.
    """
    cdef lanes place = row[<int>OFFSET]
    cdef int j
    for j in range(starter.problem.model.first):
        place = muladd(place, splat(0.618), row[X + j])
    cdef lanes chance = fraction_of(muladd(place, splat(5.3), splat(0.1)) * starter.variant)
    cdef lanes power = 8.0 * fraction_of(0.125 * (starter.variant + 0.5)) - 0.5
    return exp(power * log(chance + splat(0.01)))


cdef lanes guess_duds(const Problem* problem) noexcept nogil:
    """Return the share that failed at time 0, or failing that half of the smallest shares."""
    cdef lanes sums[3]
    cdef const lanes* row
    cdef lanes fresh
    cdef Terms t
    cdef int i
    if not has_free_duds(problem.model):
        return held_duds(problem.model)
    clear(sums, 3)
    for i in range(problem.count):
        row = row_of(problem, i)
        smooth(&t, row, &problem.shares[i])
        fresh = row[<int>WEIGHT] * (1.0 - has_aged(problem.model, row))
        sums[0] = accumulate(problem, i, fresh, splat(1), sums[0])
        sums[1] = accumulate(problem, i, fresh, t.failure, sums[1])
        sums[2] = accumulate(problem, i, choose(is_late(problem.model, row), splat(0),
                                                row[<int>WEIGHT] / (t.failure * t.failure)),
                             splat(1), sums[2])
    if problem.layout == ACROSS:
        add_lanes(sums, 3)
    return choose(less(splat(0), sums[0]), sums[1] / sums[0], splat(0.5) / root(sums[2]))


cdef inline double shape_power(const Model* model) noexcept nogil:
    """Return the power of a Weibull shape that this model's shape is like."""
    return 1.6 if model.form.dist == OSF_GAMMA else 1


cdef inline lanes log_shape_of(const Model* model, const lanes* row,
                               const lanes* theta) noexcept nogil:
    return combine(&row[X + model.first], &theta[model.first], model.second,
                   row[X + model.size + SHAPE_OFFSET])


cdef lanes shape_weight(const Starter* starter, const lanes* row,
                        const lanes* theta) noexcept nogil:
    """Return a variant's factor on a cell's weight, for a shape that varies.

    An error in the first predictor moves eta by the shape times as much. A variant weighs a cell by
    a power of that, up to the square. The model's own start does not.
    """
    cdef const Model* model = starter.problem.model
    cdef lanes power = 1.0 + perturbation(starter, 2 + model.second)
    power = power * splat(1 / shape_power(model))
    power = choose(less(splat(0), starter.variant), power, splat(0))
    return exp(clip(power * log_shape_of(model, row, theta), -EXP_HIGHEST / 2, EXP_HIGHEST / 2))


cdef inline lanes bounded_log_shape(const Model* model, const lanes* row,
                                    const lanes* theta) noexcept nogil:
    """Return a cell's log shape, kept so small that no power of the shape overflows here."""
    return clip(log_shape_of(model, row, theta), -EXP_HIGHEST / 4, EXP_HIGHEST / 4)


cdef inline lanes first_target(const Model* model, const lanes* row, lanes eta,
                               const lanes* theta) noexcept nogil:
    """Return the unknown part of the first predictor that gives a cell this eta.

    The shape is that of theta.
    """
    cdef lanes log_shape
    if shape_columns(&model.form):
        log_shape = bounded_log_shape(model, row, theta)
        eta = eta * exp(splat(-1 / shape_power(model)) * log_shape)
        if model.form.dist == OSF_GAMMA:
            eta = eta + log_shape
    return eta - row[<int>OFFSET]


cdef inline lanes square_of_shape(const Model* model, const lanes* row,
                                  const lanes* theta) noexcept nogil:
    """Return the square of how far a unit of the first predictor moves a cell's eta."""
    return exp(splat(2 / shape_power(model)) * bounded_log_shape(model, row, theta))


cdef inline lanes stage_target(const Starter* starter, Regression stage, const lanes* row,
                               lanes eta, const lanes* theta) noexcept nogil:
    cdef const Model* model = starter.problem.model
    if stage == SET_SHAPE:
        return starter.log_shape - row[X + model.size + SHAPE_OFFSET]
    return eta if stage == FIND_SHAPE else first_target(model, row, eta, theta)


cdef void link_intervals(const Problem* chunk, lanes log_shape) noexcept nogil:
    """Fill the eta at each cell's time, were the cumulative hazard to grow as time^shape."""
    cdef const Model* model = chunk.model
    cdef lanes shape = exp(log_shape), gap, hazard
    cdef Terms whole
    cdef Terms* t
    cdef int i
    extreme_link(chunk.terms, chunk.count)
    for i in range(chunk.count):
        t, gap = &chunk.terms[i], shape * row_of(chunk, i)[X + model.size + SPAN]
        t.eta -= log(choose(less(splat(0), gap), -expm1(-gap), splat(1)))
    if distribution(model.form.dist).link == extreme_link:
        return
    for i in range(chunk.count):
        t = &chunk.terms[i]
        hazard = exp(smaller(splat(3), t.eta))
        whole.failure, whole.survival = -expm1(-hazard), exp(-hazard)
        distribution(model.form.dist).link(&whole, 1)
        t.eta, t.density = whole.eta, t.density * whole.density / (hazard * whole.survival)


cdef void fill_empirical(const Problem* chunk, lanes duds, lanes log_shape) noexcept nogil:
    """Fill each cell's observed eta and its density, among the devices that are no duds.

    With duds, `reversed_hazard` is used to hold the factor that took the duds out of F. Only late
    cells need the shape.
    """
    cdef lanes own
    cdef Terms* t
    cdef int i
    for i in range(chunk.count):
        smooth(&chunk.terms[i], row_of(chunk, i), &chunk.shares[i])
    if chunk.model.form.duds:
        for i in range(chunk.count):
            t, own = &chunk.terms[i], choose(is_late(chunk.model, row_of(chunk, i)), splat(0), duds)
            t.reversed_hazard = larger(splat(0.2), (1.0 - own / t.failure) / (1.0 - own))
            t.survival = t.survival + (1.0 - t.reversed_hazard) * t.failure
            t.failure = t.reversed_hazard * t.failure
    if chunk.model.has_intervals:
        link_intervals(chunk, log_shape)
    else:
        distribution(chunk.model.form.dist).link(chunk.terms, chunk.count)


cdef inline lanes known_log_shape(const Model* model) noexcept nogil:
    """Return the log of a linear shape that is held, and else 0."""
    return splat(math.log(model.shape_unit) if model.has_intervals and model.soft < 0 else 0)


cdef inline void fill_observed_etas(const Problem* problem, lanes duds) noexcept nogil:
    """Do fill_empirical for a steep curve, whose shape is large if it is free."""
    cdef lanes log_shape = known_log_shape(problem.model)
    if problem.model.soft >= 0:
        log_shape = splat(VARIETY)
    fill_empirical(problem, duds, log_shape)


cdef inline void weigh_targets(const Starter* starter, Regression stage, const Problem* chunk,
                               const lanes* theta) noexcept nogil:
    """Put each cell's weight in its loss's curvature, and weight x target in its slope."""
    cdef const Model* model = chunk.model
    cdef double beta = chunk.tuning.beta
    cdef const lanes* row
    cdef const Terms* t
    cdef lanes weight, eta, target
    cdef int i
    for i in range(chunk.count):
        row, t = row_of(chunk, i), &chunk.terms[i]
        weight, eta = start_weight(row, t, beta), t.eta
        if starter.is_varied:
            weight *= reweighting(starter, row)
            eta = muladd(starter.steepness, eta - starter.pivot, starter.pivot)
        target = eta - row[<int>OFFSET]
        if model.is_curved:
            target = stage_target(starter, stage, row, eta, theta)
            if model.form.duds:
                weight *= t.reversed_hazard * has_aged(model, row)
            if model.has_intervals:
                weight *= choose(is_late(model, row), starter.lateness, 1.0 - starter.lateness)
            if stage == FIND_LINEAR and starter.is_varied and model.form.shape_stress:
                weight *= shape_weight(starter, row, theta)
        chunk.losses[i].slope, chunk.losses[i].curvature = weight * target, weight


cdef void regress(Starter* starter, Regression stage, const lanes* theta) noexcept nogil:
    """Run one stage's weighted least squares, and leave the coefficients in starter.vector."""
    cdef const Problem* problem = starter.problem
    cdef const Model* model = problem.model
    # The known part lies just before x in a row, so it can serve as one more column.
    cdef int begin = 0, size = model.first, index
    if stage == FIND_SHAPE:
        begin, size = -1, model.first + 1
    elif stage == SET_SHAPE:
        begin, size = model.first, model.second
    cdef const Problem* chunk
    cdef Problem room
    cdef lanes ridge
    if size == 0:
        return
    for index in range(count_chunks(problem)):
        chunk = chunk_of(problem, index, &room)
        fill_empirical(chunk, starter.duds, starter.log_shape * splat(1 / shape_power(model)))
        weigh_targets(starter, stage, chunk, theta)
        add_moments(chunk, Columns(&chunk.rows[X + begin], model.length, size),
                    Moments(starter.vector, starter.matrix, &chunk.losses.curvature, index == 0))
    if problem.layout == ACROSS:
        add_lanes(starter.vector, size)
        add_triangle_lanes(starter.matrix, size)
    if stage == FIND_SHAPE:  # lean towards 1, in case the times cannot tell
        ridge = splat(1e-3) * trace(starter.matrix, size)
        starter.vector[0], starter.matrix[0] = starter.vector[0] + ridge, starter.matrix[0] + ridge
    add_ridge(starter.matrix, size)
    factor_and_solve(starter.matrix, size, 0, starter.matrix, starter.vector)


cdef lanes pooled_share(const Problem* problem) noexcept nogil:
    """Return the smoothed share of failures in the whole table. Only for TABLES."""
    cdef lanes pooled = splat(0)
    cdef Terms t
    cdef int i
    for i in range(problem.count):
        smooth(&t, row_of(problem, i), &problem.shares[i])
        pooled = muladd(row_of(problem, i)[<int>WEIGHT], t.failure, pooled)
    return pooled


cdef void vary(Starter* starter) noexcept nogil:
    """Set each variant's steepness and duds.

    Half the variants are steeper, about the highest share or one half. The duds run from far fewer
    than the guess up to the share of the whole table.
    """
    cdef const Problem* problem = starter.problem
    cdef lanes highest = splat(0), log_factor
    cdef Terms t
    cdef int i
    for i in range(problem.count):
        smooth(&t, row_of(problem, i), &problem.shares[i])
        highest = larger(highest, t.failure)
    t.failure = smaller(highest, splat(0.5))
    t.survival = 1.0 - t.failure
    distribution(problem.model.form.dist).link(&t, 1)
    starter.pivot = t.eta
    starter.steepness = exp(splat(VARIETY) * larger(splat(0), perturbation(starter, 1)))
    if has_free_duds(problem.model):
        log_factor = log(pooled_share(problem) / starter.duds) + splat(VARIETY / 2)
        log_factor = muladd(0.5 + 0.5 * perturbation(starter, 0), log_factor, splat(-VARIETY / 2))
        starter.duds *= exp(choose(less(splat(0), starter.variant), log_factor, splat(0)))


cdef void begin_start(Starter* starter, lanes variant, lanes* theta) noexcept nogil:
    """Set the duds and the first guess of the shape. Only TABLES can have variants."""
    cdef const Model* model = starter.problem.model
    starter.variant, starter.is_varied = variant, any_lane(less(splat(0), variant))
    starter.duds = guess_duds(starter.problem) if model.form.duds else splat(0)
    if starter.is_varied:
        vary(starter)
    if has_free_duds(model):
        starter.duds = smaller(splat(0.8), starter.duds)
    set_duds(model, starter.duds, theta)
    starter.log_shape, starter.lateness = known_log_shape(model), splat(0.5)


cdef void find_flat_start(Starter* starter, lanes number, lanes* theta) noexcept nogil:
    """Put a start with a shape near 0 in theta.

    Under such a shape nothing fails late unless nearly all failed early. So an odd number fits the
    late cells, and an even one the others. From 2 on they are variants.
    """
    cdef const Model* model = starter.problem.model
    cdef lanes variant = nearest(0.5 * number - 0.25)
    begin_start(starter, variant, theta)
    starter.lateness = clip(number - 2.0 * variant, 1e-4, 1 - 1e-4)
    if model.soft >= 0 or model.second:
        starter.log_shape = splat(VARIETY) * (perturbation(starter, 2) - 1.0)
    if model.second:
        regress(starter, SET_SHAPE, theta)
        copy(&theta[model.first], starter.vector, model.second)
    regress(starter, FIND_LINEAR, theta)
    copy(theta, starter.vector, model.first)
    if model.soft >= 0:
        theta[model.soft] = unsoften(exp(starter.log_shape) * splat(1 / model.shape_unit))


cdef void find_start(Starter* starter, lanes variant, lanes* theta) noexcept nogil:
    """Put the model's own start in theta, or a variant of it."""
    cdef const Model* model = starter.problem.model
    cdef lanes least
    cdef int j
    begin_start(starter, variant, theta)
    if model.second:
        regress(starter, FIND_SHAPE, theta)
        starter.log_shape = splat(shape_power(model)) * log(clip(starter.vector[0], 0.25, 8))
        regress(starter, SET_SHAPE, theta)
        for j in range(model.second):
            theta[model.first + j] = muladd(splat(VARIETY), perturbation(starter, 2 + j),
                                            starter.vector[j])
    regress(starter, FIND_LINEAR, theta)
    copy(theta, starter.vector, model.first)
    if model.soft >= 0:
        least = splat(LEAST_SHAPE / model.shape_unit)
        theta[model.soft] = unsoften(larger(theta[model.soft], least))


cdef void move_shape(Starter* starter, lanes variant, lanes* theta) noexcept nogil:
    """Move each unknown of the second predictor at random, and stretch the whole."""
    cdef const Model* model = starter.problem.model
    cdef int j
    starter.variant = variant
    cdef lanes stretch = exp(perturbation(starter, 0))
    for j in range(model.second):
        theta[model.first + j] = stretch * muladd(splat(VARIETY), perturbation(starter, 2 + j),
                                                  theta[model.first + j])


cdef void step_shape(Starter* starter, int cell, lanes variant, lanes* theta) noexcept nogil:
    """Set a shape that changes steeply with the stress, on either side of this cell.

    The log shape at the cell is mostly near 0, and at most FAR_OUT_SHAPE. Across the design it
    moves in a random direction, by about e^SHAPE_STEP.
    """
    cdef const Model* model = starter.problem.model
    cdef const lanes* x = &row_of(starter.problem, cell)[X + model.first]
    cdef lanes* shape = &theta[model.first]
    cdef lanes square = dot(x, x, model.second) + splat(1e-12)
    cdef int j
    starter.variant = variant
    for j in range(model.second):
        shape[j] = perturbation(starter, 2 + j)
    add_vector(shape, x, model.second, -dot(x, shape, model.second) / square)
    cdef lanes log_move = splat(SHAPE_STEP) + splat(VARIETY / 2) * perturbation(starter, 0)
    cdef lanes stretch = exp(log_move) / (shape_stride(model, theta) + splat(1e-6))
    for j in range(model.second):
        shape[j] *= stretch
    cdef lanes level = perturbation(starter, 1)
    add_vector(shape, x, model.second, splat(FAR_OUT_SHAPE) * level * level * level / square)


cdef inline void steepen(const Model* model, lanes* theta, lanes times) noexcept nogil:
    """Make the curve so many times as steep, towards a step from F = 0 to 1."""
    cdef int j
    for j in range(model.first):
        theta[j] *= times

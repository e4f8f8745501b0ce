# Reliability and lives from a solution, with standard errors and Wald bounds (docs/method.md,
# "Bounds"). Lanes are questions.
#
# Each answer is formed on a working scale without limits, -eta or the log of a life. There its
# standard error is sqrt(gradient' cov gradient), and its bounds are value + z se. All are then
# carried back.

cdef extern from *:
    """
    #define INVERSE_STEPS 100
    """
    const int INVERSE_STEPS

# A model's predictors at one condition, with log time 0 or as asked.
ctypedef struct Predictors:
    lanes x[MAX_SIZE]
    lanes linear      # a
    lanes shape       # k, where it is linear; else 1
    lanes hazard      # the duds'
    lanes time_unit   # the derivative of a linear shape by its entry of theta
    Partials partials

# What a question gives beside its conditions.
ctypedef struct Amount:
    lanes value  # a time, and then its log; or a share
    bint has_intervals
    lanes span   # as in a cell's row

# An answer on its working scale.
ctypedef struct WorkingAnswer:
    lanes value, se, lower, upper


cdef lanes invert_tails(int dist, lanes failure, lanes survival) noexcept nogil:
    """Return the eta with these chances, by Newton's method on the log of the smaller."""
    cdef mask is_low = less(failure, survival), moving = all_lanes()
    cdef lanes goal = log(smaller(failure, survival)), step
    cdef Terms t
    cdef int _step
    t.failure, t.survival = failure, survival
    distribution(dist).link(&t, 1)
    for _step in range(INVERSE_STEPS):
        distribution(dist).tails(&t, 1, BOTH_TAILS)
        step = choose(is_low, (t.log_failure - goal) / t.reversed_hazard,
                      (goal - t.log_survival) / t.hazard)
        t.eta = choose(moving, t.eta - step, t.eta)
        moving = moving & less(splat(1e-9), magnitude(step))
        if not any_lane(moving):
            break
    return t.eta


cdef inline void find_predictors(const Form* form, const lanes* frame, const lanes* theta,
                                 const lanes* columns, lanes log_time,
                                 Predictors* at) noexcept nogil:
    """Fill the predictors at one condition and log time."""
    cdef int first = linear_columns(form), second = shape_columns(form)
    frame_row(form, frame, columns, log_time, at.x, &at.linear)
    at.linear += dot(at.x, theta, first)
    at.time_unit = splat(1) / frame[2 * form.stresses + 1]
    at.shape = theta[first - 1] * at.time_unit if has_linear_shape(form) else splat(1)
    at.partials.log_shape = dot(&at.x[first], &theta[first], second) if second else splat(0)
    at.partials.exposed, at.partials.gap = all_lanes(), splat(0)
    at.hazard = theta[first + second] if form.duds else splat(0)


cdef lanes reach_share(const Form* form, Predictors* at, lanes share) noexcept nogil:
    """Return the a at which this share has failed, or -infinity if duds alone make it up.

    The derivatives of that a are left in the partials.
    """
    cdef Partials* w = &at.partials
    cdef lanes hazard = -log_share(1.0 - share, share) - at.hazard, linear = w.log_shape, step
    cdef mask is_reached = less(splat(0), hazard), moving = all_lanes()
    cdef Terms t, goal
    cdef int _step
    hazard = choose(is_reached, hazard, splat(1))
    goal.eta = invert_tails(form.dist, -expm1(-hazard), exp(-hazard))
    distribution(form.dist).tails(&goal, 1, BOTH_TAILS)
    for _step in range(INVERSE_STEPS):
        t.eta = linear
        apply_shape(form, &t, w, 1)
        if not any_lane(moving):
            break
        step = (t.eta - goal.eta) / w.a
        linear = choose(moving, linear - step, linear)
        moving = moving & less(splat(1e-10) * (1.0 + magnitude(linear)), magnitude(step))
    w.b, w.c = -w.b / w.a, splat(-1) / (goal.hazard * w.a)
    return choose(is_reached, linear, splat(-INFINITY))


cdef lanes working_of(const Form* form, Quantity quantity, const lanes* frame, const lanes* theta,
                      const lanes* columns, Amount asked, lanes* gradient) noexcept nogil:
    """Return one cause's working value, and fill its gradient by theta."""
    cdef int first = linear_columns(form), second = shape_columns(form), j
    cdef Predictors at
    cdef Partials* w = &at.partials
    cdef lanes amount = asked.value, value, by_shape = splat(0), scale, extra = splat(0)
    cdef Slopes mean
    cdef Terms t
    find_predictors(form, frame, theta, columns, amount if quantity == RELIABILITY else splat(0),
                    &at)
    w.b = w.c = splat(0)
    if quantity == RELIABILITY:
        t.eta = at.linear
        if asked.has_intervals:
            w.gap = at.shape * asked.span
            w.start = start_of(t.eta, w.gap)
            fill_interval_terms(form, &t, w, 1, at.hazard, BOTH_TAILS)
            by_shape = -w.b / at.shape
        else:
            fill_curved_terms(form, &t, w, 1, at.hazard, BOTH_TAILS)
        value, w.a, w.b, w.c = -t.eta, -w.a, -w.b, -w.c
    else:
        value = reach_share(form, &at, amount) if quantity == QUANTILE else splat(0)
        w.a = splat(-1) / at.shape
        value, w.c = (value - at.linear) / at.shape, w.c / at.shape
        by_shape = value * w.a
        if quantity == MEAN_LIFE:  # duds count, with a life of 0
            scale = exp(-w.log_shape) / at.shape
            mean = distribution(form.dist).log_mean(scale)
            extra, w.b, w.c = mean.value - at.hazard, -scale * mean.slope, splat(-1)
            by_shape = muladd(scale, w.b, by_shape)
    for j in range(first):
        gradient[j] = at.x[j] * w.a
    for j in range(first, first + second):
        gradient[j] = at.x[j] * w.b
    if form.duds:
        gradient[first + second] = at.x[first + second] * w.c
    if has_linear_shape(form):
        gradient[first - 1] = muladd(by_shape, at.time_unit, gradient[first - 1])
    return value + extra


cdef lanes overall_working(const Form* form, Quantity quantity, const lanes* frame,
                           const lanes* theta, const lanes* columns, Amount amount,
                           lanes* gradient) noexcept nogil:
    """Return the working value over all causes, and fill its gradient by theta.

    With competing risks every working value is a constant less the log of the total rate.
    """
    cdef int size = parameter_count(form), r, j
    cdef lanes each[MAX_UNKNOWNS]
    cdef lanes least = splat(INFINITY), whole = splat(0)
    for r in range(form.causes):
        each[r] = working_of(form, quantity, frame, &theta[r * size], columns, amount,
                             &gradient[r * size])
        least = smaller(least, each[r])
    if form.causes == 1:
        return each[0]
    for r in range(form.causes):
        each[r] = exp(least - each[r])
        whole += each[r]
    for j in range(form.causes * size):
        gradient[j] *= each[j // size] / whole
    return least - log(whole)


cdef inline lanes to_natural(const Form* form, Quantity quantity, lanes working,
                             lanes* slope) noexcept nogil:
    """Return the reliability or life with this working value, and fill its slope in that."""
    cdef Terms t
    if quantity != RELIABILITY:
        slope[0] = exp_whole(working)
        return slope[0]
    t.eta = clip(-working, -1e100, 1e100)
    distribution(family_of(form, False)).tails(&t, 1, BOTH_TAILS)
    slope[0] = t.reversed_hazard * t.failure
    return t.survival


cdef inline void gather(lanes* target, int count, const double* source,
                        const int64_t* starts) noexcept nogil:
    """Fill lane i of `count` vectors from source, at starts[i]."""
    cdef int i, j
    for j in range(count):
        for i in range(WIDTH):
            (<double*>&target[j])[i] = source[starts[i] + j]


cdef lanes answer_working(const Form* form, Quantity quantity, const lanes* head,
                          const double* stresses, const int64_t* starts, Amount amount,
                          lanes* gradient) noexcept nogil:
    """Return the working value and fill its gradient, at conditions that may not age at all.

    Those are time 0, a stimulus of -infinity, and dose 0 under the power relation, whose column is
    -infinity.
    """
    cdef int size = form.causes * parameter_count(form), j
    cdef lanes columns[MAX_COLUMNS]
    cdef mask fresh = no_lanes()
    cdef lanes hazard = head[frame_length(form) + size - 1] if form.duds else splat(0), value
    gather(columns, form.stresses, stresses, starts)
    for j in range(form.stresses):
        fresh = fresh | at_most(columns[j], splat(-INFINITY))
    if quantity == RELIABILITY and form.has_stimulus:
        fresh = fresh | at_most(amount.value, splat(-INFINITY))
    elif quantity == RELIABILITY:
        fresh = fresh | at_most(amount.value, splat(0))
        for j in range(WIDTH):
            amount.value = with_lane(amount.value, j, math.log(lane(amount.value, j)))
    value = overall_working(form, quantity, head, &head[frame_length(form)], columns, amount,
                            gradient)
    if not any_lane(fresh):
        return value
    cdef mask has_duds = less(splat(0), hazard) if quantity == RELIABILITY else no_lanes()
    has_duds = has_duds & at_most(amount.span, splat(0))
    for j in range(size):
        gradient[j] = choose(fresh, splat(0), gradient[j])
    gradient[size - 1] -= choose(fresh & has_duds, splat(1) / hazard, splat(0))
    return choose(fresh, choose(has_duds, -log(hazard), splat(INFINITY))
                  + 0.0 * head[frame_length(form)], value)


cdef lanes standard_error(const lanes* gradient, int size, const double* cov,
                          const int64_t* starts) noexcept nogil:
    """Return the standard error sqrt(gradient' cov gradient)."""
    cdef lanes row[MAX_UNKNOWNS]
    cdef lanes variance = splat(0)
    cdef int j
    for j in range(size):
        gather(row, size, &cov[j * size], starts)
        variance = muladd(gradient[j], dot(row, gradient, size), variance)
    return root(larger(splat(0), variance))


cdef inline void fill_answer(const Form* form, const Questions* asked, WorkingAnswer working,
                             lanes any_theta, lanes* answer) noexcept nogil:
    """Carry a working value and its bounds back, into the ANSWER_COLUMNS numbers.

    `any_theta` is an entry of theta. Where that is NaN, so is the open end of a one-sided bound.
    """
    cdef lanes slope
    # Where duds alone make up a quantile's share, it is 0 and has no Wald bound above.
    cdef mask is_zero = at_most(working.value, splat(-INFINITY))
    cdef lanes lower = choose(is_zero, working.value, working.lower)
    cdef lanes upper = choose(is_zero, splat(INFINITY), working.upper)
    if not asked.below:
        lower = splat(-INFINITY) + 0.0 * any_theta
    if not asked.above:
        upper = splat(INFINITY) + 0.0 * any_theta
    answer[0] = to_natural(form, asked.quantity, working.value, &slope)
    answer[1] = choose(is_zero, splat(0), slope * working.se)
    answer[2] = to_natural(form, asked.quantity, lower, &slope)
    answer[3] = to_natural(form, asked.quantity, upper, &slope)
    answer[4], answer[5] = working.value, working.se


cdef void predict_solutions(const Recipe* recipe, int64_t tables, const double* solutions,
                            const Questions* asked, double* answers,
                            double* gradients) noexcept nogil:
    """Fill ANSWER_COLUMNS numbers for each table and question.

    Unless `gradients` is NULL, it gets the working value's gradient by theta.
    """
    cdef const Form* form = &recipe.form
    cdef int size = form.causes * parameter_count(form), used = frame_length(form) + size, i, j
    cdef int64_t count = tables * asked.count, first = 0, pair
    cdef int64_t solution_at[DOUBLE_WIDTH]
    cdef int64_t columns_at[DOUBLE_WIDTH]
    cdef lanes head[2 * MAX_COLUMNS + 2 + MAX_UNKNOWNS]
    cdef lanes gradient[MAX_UNKNOWNS]
    cdef lanes other[MAX_UNKNOWNS]
    cdef lanes answer[ANSWER_COLUMNS]
    cdef Amount amount = Amount(splat(0), asked.since != NULL, splat(0))
    cdef lanes since = splat(0), working, error, lower, upper, median
    cdef lanes tails = with_lane(splat(asked.below or 0.5), 1, asked.above or 0.5)
    cdef lanes scores = invert_tails(OSF_LOGNORMAL, tails, 1.0 - tails)
    while first < count:
        keep_watch(recipe.look, first // WIDTH, 16)
        for i in range(WIDTH):
            pair = min(first + i, count - 1)
            solution_at[i] = pair // asked.count * solution_length(form)
            columns_at[i] = pair % asked.count * form.stresses
            amount.value = with_lane(amount.value, i, asked.amounts[pair % asked.count])
            if amount.has_intervals:
                since = with_lane(since, i, asked.since[pair % asked.count])
        if amount.has_intervals:
            amount.span = span_of(since, amount.value)
        gather(head, used, solutions, solution_at)
        working = answer_working(form, asked.quantity, head, asked.columns, columns_at, amount,
                                 gradient)
        if asked.against != NULL:
            working -= answer_working(form, asked.quantity, head, asked.against, columns_at, amount,
                                      other)
            for j in range(size):
                gradient[j] -= other[j]
        error = standard_error(gradient, size, &solutions[used], solution_at)
        lower = muladd(splat(lane(scores, 0)), error, working)
        upper = muladd(splat(-lane(scores, 1)), error, working)
        if asked.quantity == MEAN_LIFE and distribution(form.dist).has_heavy_tail:
            # An infinite estimate bounds nothing, but the mean is never below the median.
            median = answer_working(form, SCALE, head, asked.columns, columns_at, amount, other)
            if form.duds:
                median -= head[used - 1]
            median = muladd(splat(lane(scores, 0)),
                            standard_error(other, size, &solutions[used], solution_at), median)
            lower = choose(less(working, splat(INFINITY)), lower, median)
        fill_answer(form, asked, WorkingAnswer(working, error, lower, upper), head[used - 1],
                    answer)
        scatter(answer, ANSWER_COLUMNS, answers, first, min(<int64_t>WIDTH, count - first))
        scatter(gradient, size, gradients, first, min(<int64_t>WIDTH, count - first))
        first += WIDTH


cdef void describe_cells(const Recipe* recipe, bint has_intervals, double beta, int64_t count,
                         const double* eta, const double* failed, const double* survived,
                         double* out) noexcept nogil:
    """Fill CELL_COLUMNS numbers for each eta, given the shares that failed and survived there."""
    cdef Tuning tuning
    cdef Terms t
    cdef Outcome seen[2]
    cdef Share share
    cdef lanes columns[CELL_COLUMNS]
    cdef int64_t cells[DOUBLE_WIDTH]
    cdef int64_t vector, first
    cdef int i
    tune(&tuning, beta)
    for vector in range((count + WIDTH - 1) // WIDTH):
        keep_watch(recipe.look, vector, BRIEF_TURNS)
        first = vector * WIDTH
        for i in range(WIDTH):
            cells[i] = min(first + i, count - 1)
        gather(&t.eta, 1, eta, cells)
        gather(&share.failed, 1, failed, cells)
        gather(&share.survived, 1, survived, cells)
        t.eta = clip(t.eta, -1e100, 1e100)
        observe_both(seen, &share, tuning.beta)
        distribution(family_of(&recipe.form, has_intervals)).tails(&t, 1, BOTH_TAILS)
        fill_powers(&t, 1, tuning.beta, BOTH_TAILS)
        fill_gain(&t, splat(tuning.beta))
        columns[0], columns[1] = t.failure, t.survival
        columns[2], columns[3] = t.log_failure, t.log_survival
        columns[4], columns[5], columns[6] = t.density, t.gain, cell_divergence(seen, &t, &tuning)
        scatter(columns, CELL_COLUMNS, out, first, min(<int64_t>WIDTH, count - first))

# Read-outs (docs/method.md, "Model"). A late cell's devices were working at an earlier age t0, so
# its chance of failure is 1 - S(t) / S(t0). Its eta is the log of the hazard met since then:
#
#     eta = L + log(1 - e^-d),    L = log(-log S(t)),    d = L - log(-log S(t0))
#
# A linear shape must then be positive, for at 0 no late cell can fail. So its unknown is soft: the
# shape follows it upwards, and nears 0 as it goes to minus infinity. Both valleys stay straight.

cdef extern from *:
    """
    /* Accuracy: a difference loses more of a smaller d than Taylor's series does. The series takes
     * its last term from two points that are at least the second number apart. */
    #define SHORT_RISE (IS_SINGLE ? 0.02 : 3e-5)
    #define LEAST_GAP (IS_SINGLE ? 3e-4 : 1e-8)
    /* Two values of a that are this near, relatively, differ only by rounding. */
    #define SAME_AGE (IS_SINGLE ? 5e-7 : 1e-15)
    """
    const double SHORT_RISE, LEAST_GAP, SAME_AGE

cdef enum:
    ROOM = CHUNK + 4  # speed: GCC would write out every turn of a loop over arrays of 16


cdef inline Slopes soften(lanes unknown) noexcept nogil:
    """Return the softplus s log(1 + e^(unknown / s)), for s = SOFTNESS.

    Here `curvature` is its second derivative over its first.
    """
    cdef lanes x = larger(splat(-EXP_HIGHEST / 2), unknown * splat(1 / SOFTNESS))
    cdef lanes lesser = exp(-magnitude(x)), major = splat(1) / (1.0 + lesser)
    cdef mask is_low = less(x, splat(0))
    cdef Slopes soft
    soft.value = splat(SOFTNESS) * (larger(splat(0), x) + log_one_plus(lesser))
    soft.slope = choose(is_low, lesser * major, major)
    soft.curvature = choose(is_low, major, lesser * major) * splat(1 / SOFTNESS)
    return soft


cdef inline lanes unsoften(lanes value) noexcept nogil:
    """Return the unknown whose softplus is this value."""
    value = larger(splat(LEAST_HAZARD), value)
    return muladd(splat(SOFTNESS), log(-expm1(value * splat(-1 / SOFTNESS))), value)


cdef inline void to_log_hazard(const Form* form, Terms* terms, Partials* partials,
                               int count) noexcept nogil:
    """Replace a, which is in eta, by L, and fill its derivatives."""
    cdef lanes slope, rate
    cdef mask is_tiny
    cdef Terms* t
    cdef int i
    apply_shape(form, terms, partials, count)
    if distribution(form.dist).tails == extreme_tails:
        return
    distribution(form.dist).tails(terms, count, WITH_LOGS)
    for i in range(count):
        t = &terms[i]
        # Accuracy: here the hazard is F to the last bit, and may underflow.
        is_tiny = less(t.log_failure, splat(-17 if IS_SINGLE else -40))
        t.eta = choose(is_tiny, t.log_failure, log(-t.log_survival))
        slope = choose(is_tiny, t.reversed_hazard, -t.hazard / t.log_survival)
        rate = choose(is_tiny, t.reversed_growth, t.hazard_growth - slope)
        pass_through(&partials[i], slope, slope * rate)


# Where L and its derivatives at the start of a cell's interval are kept.
ctypedef struct Start:
    const Terms* terms
    const Partials* partials


# A cell's d and its derivatives.
ctypedef struct Rise:
    lanes value
    lanes a, b, aa, ab, bb


cdef inline void find_rise(const Form* form, Start start, const Terms* t, const Partials* w,
                           Rise* d) noexcept nogil:
    """Fill d, from L at the cell's time and at its start."""
    cdef const Partials* then = start.partials
    cdef lanes gap = w.gap, apart = larger(gap, splat(LEAST_GAP))
    cdef mask has_gap = less(splat(0), gap)
    cdef mask is_short = less(gap * w.a, splat(SHORT_RISE)) | less(gap, apart)
    cdef lanes part = gap / apart
    d.aa = only_where(has_gap, part * (w.aa - then.aa))
    d.a = choose(is_short, gap * (w.aa - 0.5 * d.aa), w.a - then.a)
    if has_linear_shape(form):  # it stretches the gap
        d.b, d.ab = gap * (w.a - d.a), gap * (w.aa - d.aa)
        d.bb = -gap * d.ab
    else:
        d.ab = only_where(has_gap, part * (w.ab - then.ab))
        d.bb = only_where(has_gap, part * (w.bb - then.bb))
        d.b = choose(is_short, gap * (w.ab - 0.5 * d.ab), w.b - then.b)
    cdef lanes rise = choose(is_short, gap * (w.a - gap * (0.5 * w.aa - d.aa * splat(1.0 / 6))),
                             t.eta - start.terms.eta)
    # Accuracy: where every device is sure to fail, all of d can be lost to rounding, or to a cap on
    # L at both ends. The true d is never as low as this, which is enough there.
    d.value = larger(splat(0.01) * gap * smaller(w.a, then.a), rise)


cdef inline void split_hazard(Terms* t, lanes gap, lanes rise) noexcept nogil:
    """Put 1 - e^-d in `failure`, and e^-d in `survival`. Unless the cell is late, d is infinite."""
    cdef mask has_gap = less(splat(0), gap)
    cdef lanes scale
    cdef lanes excess = exp_parts(-larger(rise, splat(LEAST_HAZARD * LEAST_HAZARD)), &scale)
    t.failure = choose(has_gap, muladd(-scale, excess, 1.0 - scale), splat(1))
    t.survival = only_where(has_gap, muladd(scale, excess, scale))


cdef inline void apply_interval(const Rise* d, const Terms* t, Partials* w) noexcept nogil:
    """Add the derivatives of log(1 - e^-d) to those of L, after split_hazard."""
    cdef lanes odds = t.survival / t.failure, by_a = odds * d.a, by_b = odds * d.b
    w.a, w.b = w.a + by_a, w.b + by_b
    w.aa += odds * d.aa - by_a * (d.a + by_a)
    w.ab += odds * d.ab - by_a * (d.b + by_b)
    w.bb += odds * d.bb - by_b * (d.b + by_b)


cdef inline lanes start_of(lanes linear, lanes gap) noexcept nogil:
    """Return a at the start of an interval."""
    return linear - larger(gap, splat(LEAST_GAP))


cdef inline bint goes_on(const Terms* terms, const Partials* partials, int cell) noexcept nogil:
    """Return whether a cell's start has the very predictors of the cell before, in every lane."""
    if cell == 0:
        return False
    cdef lanes apart = (magnitude(partials[cell].start - terms[cell - 1].eta)
                        + magnitude(partials[cell].log_shape - partials[cell - 1].log_shape))
    return not any_lane(~at_most(apart, splat(0)))


cdef void apply_intervals(const Form* form, Terms* terms, Partials* partials,
                          int count) noexcept nogil:
    """Do apply_interval for up to CHUNK cells, whose a is in eta. L takes its place.

    Speed: an interval often starts where the one before it ended, and then they share that L. A row
    with no late cell needs nothing at its start, so its own time stands in for that.
    """
    cdef Terms other_terms[ROOM]
    cdef Partials other_partials[ROOM]
    cdef Start starts[ROOM]
    cdef Rise rises[ROOM]
    cdef int others = 0, i
    for i in range(count):
        if not any_lane(less(splat(0), partials[i].gap)):
            starts[i] = Start(&terms[i], &partials[i])
        elif goes_on(terms, partials, i):
            starts[i] = Start(&terms[i - 1], &partials[i - 1])
        else:
            other_terms[others].eta = partials[i].start
            other_partials[others].log_shape = partials[i].log_shape
            starts[i] = Start(&other_terms[others], &other_partials[others])
            others += 1
    to_log_hazard(form, terms, partials, count)
    to_log_hazard(form, other_terms, other_partials, others)
    for i in range(count):
        find_rise(form, starts[i], &terms[i], &partials[i], &rises[i])
    for i in range(count):
        split_hazard(&terms[i], partials[i].gap, rises[i].value)
    for i in range(count):
        apply_interval(&rises[i], &terms[i], &partials[i])


cdef inline void apply_weibull_interval(Terms* t, Partials* w) noexcept nogil:
    """Do apply_interval for a model whose L is a itself, so that d is the gap."""
    split_hazard(t, w.gap, w.gap)
    w.a, w.b = splat(1), t.survival / t.failure * w.gap
    w.aa, w.ab, w.bb = splat(0), splat(0), -w.b * (w.gap + w.b)


cdef inline bint is_log_hazard(const Form* form) noexcept nogil:
    """Return whether the linear predictor is L."""
    return distribution(form.dist).tails == extreme_tails and not shape_columns(form)


cdef void fill_interval_terms(const Form* form, Terms* terms, Partials* partials, int count,
                              lanes dud_hazard, Detail detail) noexcept nogil:
    """Fill the terms and the partials as fill_curved_terms does, for late cells too.

    For a linear shape k, the derivatives in b are k and k^2 times those by the k in the gap.
    """
    cdef int i
    if is_log_hazard(form):
        for i in range(count):
            apply_weibull_interval(&terms[i], &partials[i])
    else:
        apply_intervals(form, terms, partials, count)
    if not form.duds:
        for i in range(count):
            terms[i].hazard = larger(hazard_at(terms[i].eta) * terms[i].failure,
                                     splat(1e-26 if IS_SINGLE else 0))
    if form.duds or detail == BOTH_TAILS:
        for i in range(count):
            terms[i].eta += log(terms[i].failure)
    if form.duds:
        apply_duds(OSF_WEIBULL, terms, partials, count, dud_hazard, detail)
    tails_from_hazard(terms, count, detail)


cdef inline void take_soft(Partials* w, lanes column, const Slopes* soft, lanes rate,
                           bint with_duds) noexcept nogil:
    """Change the derivatives in b to those by the soft unknown, which also moves a."""
    cdef lanes move = column * soft.slope, crossed = w.ab * rate
    w.b = muladd(w.a, move, w.b * rate)
    w.ab = muladd(w.aa, move, crossed)
    w.bb = muladd(w.ab + crossed, move, muladd(w.bb * rate, rate, w.b * soft.curvature))
    if with_duds:
        w.bc = muladd(w.ac, move, w.bc * rate)


cdef inline lanes linear_before(const Problem* chunk, int row) noexcept nogil:
    """Return a for the cell before each of a row's, or NaN where that is not at hand.

    A table that is ALONE sees the same cells as it would among TABLES, and so gets the same bits.
    """
    cdef const Terms* terms = chunk.terms
    cdef lanes last_row = splat(NAN)
    if chunk.layout == ACROSS:
        return last_row
    if chunk.layout == TABLES:
        return terms[row - 1].eta if row else last_row
    if row * WIDTH % CHUNK:
        last_row = spread(&terms[row - 1].eta, WIDTH - 1)
    cdef lanes shifted = permute(terms[row].eta, larger(splat(0), lane_numbers() - 1.0))
    return choose(only_lane(0), last_row, shifted)


cdef void fill_starts(const Problem* chunk) noexcept nogil:
    """Fill a at each cell's start. Within rounding of the cell before, it is made the same."""
    cdef lanes start, before, rounding
    cdef Partials* w
    cdef int i
    for i in range(chunk.count):
        w = &chunk.partials[i]
        start, before = start_of(chunk.terms[i].eta, w.gap), linear_before(chunk, i)
        rounding = splat(SAME_AGE) * (magnitude(start) + w.gap + 1.0)
        w.start = choose(less(magnitude(start - before), rounding), before, start)


cdef void fill_intervals(const Problem* chunk, const lanes* theta, Detail detail) noexcept nogil:
    """Fill the terms and gradients at theta. The shape is soft if is_reparametrised."""
    cdef const Model* model = chunk.model
    cdef Partials* partials = chunk.partials
    cdef int index = model.soft, i
    cdef lanes point[MAX_SIZE]
    cdef Slopes soft = Slopes(splat(1), splat(1), splat(0))
    copy(point, theta, model.size)
    if index >= 0:
        soft.value = theta[index]
        if chunk.is_reparametrised:
            soft = soften(theta[index])
        point[index] = soft.value
    unrolled(fill_predictors, model.size, chunk, point, splat(model.shape_unit) * soft.value)
    if not is_log_hazard(&model.form):
        fill_starts(chunk)
    fill_interval_terms(&model.form, chunk.terms, partials, chunk.count, hazard_in(chunk, theta),
                        detail)
    cdef lanes rate = soft.slope / soft.value
    if index >= 0:
        for i in range(chunk.count):
            take_soft(&partials[i], row_of(chunk, i)[X + index], &soft, rate, model.form.duds)
    finish_partials(chunk, theta)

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
    """
    const double SHORT_RISE, LEAST_GAP

cdef enum:
    TOGETHER = 4  # speed: cells whose tails the processor can overlap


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


# L and its derivatives at a cell's time, and `back` places later those at its start.
ctypedef struct Ends:
    const Terms* terms
    const Partials* partials
    int back


cdef inline lanes find_rise(const Form* form, Ends ends, Partials* w, Partials* d) noexcept nogil:
    """Return d. Its derivatives go in `d`, and those of L in `w`."""
    cdef const Partials* now = ends.partials
    cdef const Partials* then = &ends.partials[ends.back]
    cdef lanes gap = w.gap, apart = larger(gap, splat(LEAST_GAP))
    w.a, w.b, w.aa, w.ab, w.bb = now.a, now.b, now.aa, now.ab, now.bb
    cdef mask has_gap = less(splat(0), gap)
    cdef mask is_short = less(gap * w.a, splat(SHORT_RISE)) | less(gap, apart)
    cdef lanes part = gap / apart
    d.aa = choose(has_gap, part * (w.aa - then.aa), splat(0))
    d.ab = choose(has_gap, part * (w.ab - then.ab), splat(0))
    d.bb = choose(has_gap, part * (w.bb - then.bb), splat(0))
    d.a = choose(is_short, gap * (w.aa - 0.5 * d.aa), w.a - then.a)
    d.b = choose(is_short, gap * (w.ab - 0.5 * d.ab), w.b - then.b)
    if has_linear_shape(form):  # it stretches the gap
        d.b, d.ab = gap * (w.a - d.a), gap * (w.aa - d.aa)
        d.bb = -gap * d.ab
    cdef lanes rise = choose(is_short, gap * (w.a - gap * (0.5 * w.aa - d.aa * splat(1.0 / 6))),
                             ends.terms[0].eta - ends.terms[ends.back].eta)
    # Accuracy: where every device is sure to fail, all of d can be lost to rounding, or to a cap on
    # L at both ends. The true d is never as low as this, which is enough there.
    return larger(splat(0.01) * gap * smaller(w.a, then.a), rise)


cdef inline lanes part_of_hazard(const Partials* w, lanes rise, lanes* odds) noexcept nogil:
    """Return 1 - e^-d, or 1 unless the cell is late. The slope of its log goes in `odds`."""
    cdef mask has_gap = less(splat(0), w.gap)
    cdef lanes scale
    cdef lanes excess = exp_parts(-larger(rise, splat(LEAST_HAZARD * LEAST_HAZARD)), &scale)
    cdef lanes part = choose(has_gap, muladd(-scale, excess, 1.0 - scale), splat(1))
    odds[0] = choose(has_gap, muladd(scale, excess, scale), splat(0)) / part
    return part


cdef inline void apply_interval(const Form* form, Ends ends, Terms* t, Partials* w) noexcept nogil:
    """Put L in eta, and the interval's part of the hazard in `failure`."""
    cdef Partials d
    cdef lanes odds
    t.eta, t.failure = ends.terms[0].eta, part_of_hazard(w, find_rise(form, ends, w, &d), &odds)
    cdef lanes by_a = odds * d.a, by_b = odds * d.b
    w.a, w.b = w.a + by_a, w.b + by_b
    w.aa += odds * d.aa - by_a * (d.a + by_a)
    w.ab += odds * d.ab - by_a * (d.b + by_b)
    w.bb += odds * d.bb - by_b * (d.b + by_b)


cdef void apply_intervals(const Form* form, Terms* terms, Partials* partials,
                          int count) noexcept nogil:
    """Do apply_interval for up to TOGETHER cells, whose a is in eta.

    Speed: a row with no late cell needs nothing at its start, so its time stands in for that.
    """
    cdef Terms ends[2 * TOGETHER]
    cdef Partials both[2 * TOGETHER]
    cdef int backs[TOGETHER]
    cdef int used = count, i
    for i in range(count):
        ends[i].eta, both[i].log_shape, backs[i] = terms[i].eta, partials[i].log_shape, 0
        if any_lane(less(splat(0), partials[i].gap)):
            ends[used].eta = terms[i].eta - larger(partials[i].gap, splat(LEAST_GAP))
            both[used].log_shape, backs[i] = partials[i].log_shape, used - i
            used += 1
    to_log_hazard(form, ends, both, used)
    for i in range(count):
        apply_interval(form, Ends(&ends[i], &both[i], backs[i]), &terms[i], &partials[i])


cdef inline void apply_weibull_interval(Terms* t, Partials* w) noexcept nogil:
    """Do apply_interval for a model whose L is a itself, so that d is the gap."""
    cdef lanes odds
    t.failure = part_of_hazard(w, w.gap, &odds)
    w.a, w.b = splat(1), odds * w.gap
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
        for i in range((count + TOGETHER - 1) // TOGETHER):
            apply_intervals(form, &terms[i * TOGETHER], &partials[i * TOGETHER],
                            min(<int>TOGETHER, count - i * TOGETHER))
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
    fill_interval_terms(&model.form, chunk.terms, partials, chunk.count, hazard_in(chunk, theta),
                        detail)
    cdef lanes rate = soft.slope / soft.value
    if index >= 0:
        for i in range(chunk.count):
            take_soft(&partials[i], row_of(chunk, i)[X + index], &soft, rate, model.form.duds)
    finish_partials(chunk, theta)

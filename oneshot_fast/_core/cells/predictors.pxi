# A design's rows, and eta from them. A row holds either one cell repeated in every lane (lanes
# are tables) or WIDTH different cells (lanes are cells); the same loops serve both.
#
# Most models have one linear predictor, a, which is eta. The others are curved: eta is a function
# of a, of b = log(shape) and of the duds' hazard c, and Twist holds its derivatives.

cdef enum:
    # c; c^2 / K; 1 / (2 (K + 1)); the known part of a; then column j of x at X + j.
    WEIGHT, NOISE, SHRINK, OFFSET, X
    # A curved model's row goes on, after x, with the known part of b, and 1 unless time is 0.
    SHAPE_OFFSET = 0
    EXPOSED = 1

cdef extern from *:
    """
    /* Keeps eta finite at time 0 with no duds, and the square of its slope in range. */
    #define LEAST_HAZARD (IS_SINGLE ? 1e-15 : 1e-100)
    """
    const double LEAST_HAZARD


cdef inline int row_length(int size, bint is_curved) noexcept nogil:
    return X + size + 2 * is_curved


cdef inline bint has_free_duds(const Model* model) noexcept nogil:
    """Then the last unknown is the root of their hazard, so that no duds is an ordinary point."""
    return model.size > model.first + model.second


cdef inline lanes combine(const lanes* row, const lanes* theta, int size,
                          lanes known) noexcept nogil:
    """known + x . theta."""
    cdef int j
    for j in range(size):
        known = muladd(row[X + j], theta[j], known)
    return known


cdef inline void predict(const lanes* rows, int count, int size, const lanes* theta,
                         Terms* terms) noexcept nogil:
    cdef const lanes* row
    cdef int i
    for i in range(count):
        row = &rows[i * row_length(size, False)]
        terms[i].eta = combine(row, theta, size, row[<int>OFFSET])


cdef inline void apply_shape(const Form* form, Terms* terms, Twist* twists,
                             int count) noexcept nogil:
    """From a, in eta, to the eta of a device that is no dud."""
    cdef Twist* w
    cdef int i
    for i in range(count):
        w = &twists[i]
        if form.dist == OSF_GAMMA:
            gamma_predictor(&terms[i], w)
        elif form.shape_stress:
            w.a = w.ab = exp(smaller(splat(EXP_HIGHEST / 4), w.log_shape))
            terms[i].eta = w.b = w.bb = w.a * terms[i].eta
            w.aa = splat(0)
        else:
            w.a = splat(1)
            w.b = w.aa = w.ab = w.bb = splat(0)


cdef inline void apply_duds(int dist, Terms* terms, Twist* twists, int count,
                            lanes dud_hazard) noexcept nogil:
    """Duds add to the cumulative hazard, which is left in `fall`. eta is to be its log."""
    cdef bint is_extreme = dist != OSF_LOGNORMAL and dist != OSF_LOGLOGISTIC
    cdef lanes hazard, slope, growth
    cdef Terms* t
    cdef Twist* w
    cdef int i
    for i in range(count):
        t = &terms[i]
        t.eta = smaller(splat(EXP_HIGHEST), t.eta) if is_extreme else t.eta
        if is_extreme:  # speed: its other terms are not needed
            t.fall, t.fall_rate = exp(t.eta), splat(1)
            t.log_survival = -t.fall
    if not is_extreme:
        fill_tails(dist, terms, count, WITH_LOGS)
    for i in range(count):
        t, w = &terms[i], &twists[i]
        hazard = choose(w.exposed, -t.log_survival, splat(0)) + dud_hazard + splat(LEAST_HAZARD)
        w.c = splat(1) / hazard
        slope = choose(w.exposed, t.fall * w.c, splat(0))
        growth = slope * (t.fall_rate - slope)
        w.aa = muladd(growth * w.a, w.a, slope * w.aa)
        w.ab = muladd(growth * w.a, w.b, slope * w.ab)
        w.bb = muladd(growth * w.b, w.b, slope * w.bb)
        w.a, w.b = slope * w.a, slope * w.b
        w.ac, w.bc, w.cc = -w.a * w.c, -w.b * w.c, -w.c * w.c
        t.fall = hazard


cdef void bend_predictor(const Form* form, Terms* terms, Twist* twists, int count,
                         lanes dud_hazard, Detail detail) noexcept nogil:
    """From a (in eta), log_shape and exposed, fill the distribution's terms and the twists."""
    cdef int i
    apply_shape(form, terms, twists, count)
    if not form.duds:
        fill_tails(form.dist, terms, count, detail)
        return
    apply_duds(form.dist, terms, twists, count, dud_hazard)
    if detail == BOTH_TAILS:
        for i in range(count):
            terms[i].eta = log(terms[i].fall)
    tails_from_hazard(terms, count, detail)


cdef inline void take_root(Twist* w, lanes unknown) noexcept nogil:
    """Change the derivatives from the duds' hazard to its root."""
    cdef lanes slope = unknown + unknown
    w.cc = muladd(w.cc * slope, slope, w.c + w.c)
    w.c, w.ac, w.bc = w.c * slope, w.ac * slope, w.bc * slope


cdef void fill_curved(const Model* model, const lanes* rows, int count, const lanes* theta,
                      Terms* terms, Twist* twists, Detail detail, bint rooted) noexcept nogil:
    """Unless `rooted`, a free hazard of duds is taken as it is, not as its root."""
    cdef int first = model.first, size = model.size, i
    cdef lanes hazard = splat(model.dud_hazard)
    cdef const lanes* row
    rooted = rooted and has_free_duds(model)
    if has_free_duds(model):
        hazard = theta[size - 1] * theta[size - 1] if rooted else theta[size - 1]
    for i in range(count):
        row = &rows[i * row_length(size, True)]
        terms[i].eta = combine(row, theta, first, row[<int>OFFSET])
        twists[i].log_shape = combine(&row[first], &theta[first], model.second,
                                      row[X + size + SHAPE_OFFSET])
        twists[i].exposed = less(splat(0), row[X + size + EXPOSED])
    bend_predictor(&model.form, terms, twists, count, hazard, detail)
    if rooted:
        for i in range(count):
            take_root(&twists[i], theta[size - 1])

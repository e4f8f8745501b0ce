# G = 1 - exp(-e^eta): exponential and Weibull lifetimes. e^eta is the cumulative hazard.

cdef inline lanes hazard_at(lanes eta) noexcept nogil:
    """Single precision does not mend its tails, so there the hazard must not reach 0."""
    if IS_SINGLE:
        return exp(clip(eta, -EXP_HIGHEST, EXP_HIGHEST))
    return exp(smaller(splat(EXP_HIGHEST), eta))


cdef void extreme_tails(Terms* terms, int count, Detail detail) noexcept nogil:
    cdef int i
    for i in range(count):
        terms[i].fall = hazard_at(terms[i].eta)
    tails_from_hazard(terms, count, detail)


cdef inline void tails_from_hazard(Terms* terms, int count, Detail detail) noexcept nogil:
    """The hazard is in `fall`. eta is read only for BOTH_TAILS."""
    cdef Terms* t
    cdef lanes scale, excess
    cdef int i
    for i in range(count):
        t = &terms[i]
        t.log_survival = -t.fall
        excess = exp_parts(t.log_survival, &scale)
        t.survival = muladd(scale, excess, scale)
        t.failure = muladd(-scale, excess, 1.0 - scale)
    for i in range(count):
        t = &terms[i]
        t.rise = t.fall * t.survival / t.failure
        t.rise_rate = (1.0 - t.fall) - t.rise
        t.fall_rate = splat(1)
        if detail == WITH_LOGS:
            t.log_failure = log(t.failure)
    if detail == BOTH_TAILS:
        for i in range(count):
            mend_extreme_tails(&terms[i])


cdef inline void mend_extreme_tails(Terms* t) noexcept nogil:
    cdef lanes hazard = t.fall
    if IS_SINGLE:
        t.log_failure = smaller(t.eta, log_share(t.failure, t.survival))
        return
    # Accuracy: below e^-40, F is the hazard to the last bit, and may underflow.
    cdef mask tiny = less(t.eta, splat(-40))
    t.log_failure = choose(tiny, t.eta, log_share(t.failure, t.survival))
    t.rise = choose(tiny, splat(1), t.rise)
    # Accuracy: 1 - rise cancels for a small hazard, so take its Bernoulli series.
    cdef lanes series = hazard * (
        hazard * (hazard * hazard * splat(1.0 / 720) - splat(1.0 / 12)) - 0.5)
    t.rise_rate = choose(less(hazard, splat(3e-3)), series, t.rise_rate)
    t.log_survival = choose(less(splat(EXP_HIGHEST), t.eta), splat(-INFINITY), t.log_survival)


cdef void extreme_link(Terms* terms, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        terms[i].fall = -log_share(terms[i].survival, terms[i].failure)
    for i in range(count):
        terms[i].eta = log(terms[i].fall)
        terms[i].density = terms[i].fall * terms[i].survival


cdef Slopes extreme_mean(lanes scale) noexcept nogil:
    return log_factorial(scale)

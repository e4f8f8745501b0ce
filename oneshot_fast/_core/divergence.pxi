# One cell's part of the estimating equations and Hessian, for any distribution.

ctypedef struct Share:
    lanes failed    # p
    lanes survived  # 1 - p, from the counts so that it is accurate near 0


cdef inline void fill_terms(const Distribution* dist, Terms* terms, int count, double beta,
                            Detail detail) noexcept nogil:
    """From eta, fill the distribution's terms, F^beta and S^beta."""
    cdef bint is_plain = beta == 0 or beta == 1  # speed: these powers need no log or exp
    cdef lanes power = splat(beta)
    cdef int i
    dist.tails(terms, count, WITH_LOGS if detail == NO_LOGS and not is_plain else detail)
    if beta == 0:
        for i in range(count):
            terms[i].failure_power = splat(1)
            terms[i].survival_power = splat(1)
    elif beta == 1:
        for i in range(count):
            terms[i].failure_power = terms[i].failure
            terms[i].survival_power = terms[i].survival
    else:
        for i in range(count):
            terms[i].survival_power = exp(power * terms[i].log_survival)
        for i in range(count):
            terms[i].failure_power = exp(power * terms[i].log_failure)


cdef inline void fill_gain(Terms* t, lanes beta) noexcept nogil:
    """g, a = g (F^(beta-1) + S^(beta-1)) and its slope, without dividing by F or S."""
    cdef lanes from_failure = t.rise * t.failure_power
    cdef lanes from_survival = t.fall * t.survival_power
    t.density = t.rise * t.failure
    t.gain = from_failure + from_survival
    t.gain_slope = muladd(from_failure, muladd(beta, t.rise, t.rise_rate),
                          from_survival * muladd(-beta, t.fall, t.fall_rate))


cdef inline lanes residual(const Terms* t, lanes failed, lanes survived) noexcept nogil:
    """F - p, in a form that keeps its accuracy when both are near 1."""
    return muladd(t.failure, survived, -(t.survival * failed))


cdef inline lanes curvature(const Terms* t, lanes gap) noexcept nogil:
    """The slope of the cell's score, gap * a, where gap is F - p."""
    return muladd(gap, t.gain_slope, t.density * t.gain)


cdef inline lanes safe_curvature(const Terms* t, lanes bend) noexcept nogil:
    """The fallback for an indefinite Hessian. The cell's part of J alone would give huge steps
    where cells saturate; with |curvature| they move eta by about 1."""
    return larger(magnitude(bend), t.density * t.gain)


cdef inline lanes density_rate(const Terms* t) noexcept nogil:
    """The slope of log g."""
    return t.rise + t.rise_rate

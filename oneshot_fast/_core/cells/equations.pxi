# One cell's part of the estimating equations, U = sum of c (F - p) a x, for any distribution.

cdef inline Detail detail_for(double beta, Detail detail) noexcept nogil:
    """Speed: the powers at beta = 0 and 1 need no log."""
    return WITH_LOGS if detail == NO_LOGS and beta != 0 and beta != 1 else detail


cdef inline void fill_powers(Terms* terms, int count, double beta) noexcept nogil:
    cdef lanes power = splat(beta)
    cdef int i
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


cdef inline void fill_terms(int dist, Terms* terms, int count, double beta,
                            Detail detail) noexcept nogil:
    """From eta, fill the distribution's terms, F^beta and S^beta."""
    fill_tails(dist, terms, count, detail_for(beta, detail))
    fill_powers(terms, count, beta)


cdef void fill_alike(int dist, Terms* terms, int count, double beta) noexcept nogil:
    """fill_terms without logs, where every lane holds the same table. Speed: the cells share the
    lanes meanwhile. Each lane is computed alone, so the bits are the same."""
    cdef int vectors = (count + WIDTH - 1) // WIDTH, i, j
    cdef Terms packed[CHUNK]
    cdef const Terms* source
    for i in range(vectors * WIDTH):
        set_lane(&packed[i // WIDTH].eta, i % WIDTH, lane(terms[min(i, count - 1)].eta, 0))
    fill_terms(dist, packed, vectors, beta, NO_LOGS)
    for i in range(count):
        source, j = &packed[i // WIDTH], i % WIDTH
        terms[i].failure = spread(&source.failure, j)
        terms[i].survival = spread(&source.survival, j)
        terms[i].rise, terms[i].rise_rate = spread(&source.rise, j), spread(&source.rise_rate, j)
        terms[i].fall, terms[i].fall_rate = spread(&source.fall, j), spread(&source.fall_rate, j)
        terms[i].failure_power = spread(&source.failure_power, j)
        terms[i].survival_power = spread(&source.survival_power, j)


cdef inline void fill_gain(Terms* t, lanes beta) noexcept nogil:
    """g, a = g (F^(beta-1) + S^(beta-1)) and its slope, without dividing by F or S."""
    cdef lanes from_failure = t.rise * t.failure_power
    cdef lanes from_survival = t.fall * t.survival_power
    t.density = t.rise * t.failure
    t.gain = from_failure + from_survival
    t.gain_slope = muladd(from_failure, muladd(beta, t.rise, t.rise_rate),
                          from_survival * muladd(-beta, t.fall, t.fall_rate))


cdef inline lanes residual(const Terms* t, const Share* share) noexcept nogil:
    """F - p, in a form that keeps its accuracy when both are near 1."""
    return muladd(t.failure, share.survived, -(t.survival * share.failed))

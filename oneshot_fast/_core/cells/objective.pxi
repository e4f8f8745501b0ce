# One outcome's part of the objective D: F^(1+b) - (1 + 1/b) p F^b + p^(1+b) / b.
# A cell adds this for failure and for survival, or for each cause and survival.

cdef enum:
    SERIES_TERMS = 8

ctypedef struct Outcome:
    lanes share  # p
    lanes log_share
    lanes power  # p^beta

ctypedef struct Tuning:
    double beta
    double series[SERIES_TERMS]


cdef void tune(Tuning* tuning, double beta) noexcept nogil:
    """In t = log(F / p) the part is p^(1+b) (1+b) times the sum over n >= 2 of
    ((1+b)^(n-1) - b^(n-1)) t^n / n!."""
    cdef double upper = 1, lower = 1, factorial = 1
    cdef int n
    tuning.beta = beta if beta > 1e-300 else 0  # keeps 1 / beta finite
    for n in range(2, SERIES_TERMS + 2):
        upper *= 1 + beta
        lower *= beta
        factorial *= n
        tuning.series[SERIES_TERMS + 1 - n] = (1 + beta) * (upper - lower) / factorial


cdef inline void observe(Outcome* seen, lanes share, lanes complement, double beta) noexcept nogil:
    seen.share = share
    seen.log_share = log_share(share, complement)
    seen.power = splat(1) if beta == 0 else exp(splat(beta) * seen.log_share)


cdef inline void observe_both(Outcome* seen, const Share* share, double beta) noexcept nogil:
    observe(&seen[0], share.failed, share.survived, beta)
    observe(&seen[1], share.survived, share.failed, beta)


cdef inline lanes outcome_divergence(const Outcome* seen, lanes chance, lanes log_chance,
                                     lanes power, const Tuning* tuning) noexcept nogil:
    cdef lanes ratio = log_chance - seen.log_share
    cdef lanes change = ratio  # (F^b - p^b) / b, which is log(F / p) at b = 0
    if tuning.beta > (1e-30 if IS_SINGLE else 0):
        change = (expm1(splat(-tuning.beta) * magnitude(ratio)) * splat(1 / tuning.beta)
                  * choose(less(ratio, splat(0)), seen.power, -power))
    cdef lanes direct = power * (chance - seen.share) - seen.share * change
    # Accuracy: near F = p the two terms cancel, and the series does not.
    cdef lanes square = ratio * ratio
    cdef lanes close = (seen.share * seen.power * square
                        * polynomial(ratio, square, tuning.series, SERIES_TERMS))
    return choose(less(splat(0), seen.share),
                  choose(less(magnitude(ratio), splat(0.04 / (1 + tuning.beta))), close, direct),
                  chance * power)


cdef inline lanes cell_divergence(const Outcome* seen, const Terms* t,
                                  const Tuning* tuning) noexcept nogil:
    return (outcome_divergence(&seen[0], t.failure, t.log_failure, t.failure_power, tuning)
            + outcome_divergence(&seen[1], t.survival, t.log_survival, t.survival_power, tuning))


cdef inline lanes limit_divergence(const Outcome* certain, const Outcome* impossible,
                                   const Tuning* tuning) noexcept nogil:
    """A cell's divergence when the model gives one of its outcomes probability 1."""
    return (outcome_divergence(certain, splat(1), splat(0), splat(1), tuning)
            + outcome_divergence(impossible, splat(0), splat(-INFINITY), splat(0), tuning))


cdef inline double margin_for(double share, int cells, int size) noexcept nogil:
    """How many times the minimum a point must be to be clearly higher. In a long table most of
    the objective is noise that no curve removes, so the same doubt is a smaller share of it."""
    return 1 + share * min(1.0, math.sqrt(16.0 / 3 * size / cells))

# One outcome's part of the objective D (docs/method.md, "Estimator"). With b for beta, it is
#
#     F^(1+b) - (1 + 1/b) p F^b + p^(1+b) / b  =  F^b (F - p) - p (F^b - p^b) / b
#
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
    """Set beta, and the coefficients of the series that is used near F = p.

    In t = log(F / p), an outcome's part is p^(1+b) (1+b) times the sum over n >= 2 of ((1+b)^(n-1)
    - b^(n-1)) t^n / n!.
    """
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
    """Return one outcome's part of D, accurate in relative terms. `power` is chance^beta."""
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


cdef inline lanes box_cox(lanes log_chance, lanes power, double beta) noexcept nogil:
    """Return (F^b - 1) / b, to single precision."""
    cdef lanes x = splat(beta) * log_chance
    cdef lanes series = muladd(muladd(splat(1.0 / 24), x, splat(1.0 / 6)), x, splat(0.5))
    series = muladd(series, x, splat(1))
    return choose(less(splat(-0.1), x), log_chance * series, (power - 1.0) * splat(1 / beta))


cdef inline lanes root_box_cox(const Share* share, lanes failure, lanes survival,
                               lanes root_failure, lanes root_survival) noexcept nogil:
    """Return p box_cox(F) + (1 - p) box_cox(S), for b = 1/2.

    Accuracy: root(F) - 1 is taken as -S / (1 + root(F)), which does not cancel.
    """
    cdef lanes for_failure = 1.0 + root_failure, for_survival = 1.0 + root_survival
    cdef lanes both = muladd(share.failed * survival, for_survival,
                             share.survived * failure * for_failure)
    return splat(-2) * both / (for_failure * for_survival)


cdef inline lanes quick_divergence(const Terms* t, const Share* share, lanes gap,
                                   double beta) noexcept nogil:
    """Return the cell's divergence for single precision, with no exp or log of its own.

    It is a difference, so its error is a few roundings of share.least.
    """
    if beta == 1:
        return 2.0 * gap * gap
    cdef lanes rest = muladd(gap, t.failure_power - t.survival_power, -share.least)
    if beta == 0:
        return rest - muladd(share.failed, t.log_failure, share.survived * t.log_survival)
    if beta == 0.5:
        return rest - root_box_cox(share, t.failure, t.survival, t.failure_power, t.survival_power)
    return rest - muladd(share.failed, box_cox(t.log_failure, t.failure_power, beta),
                         share.survived * box_cox(t.log_survival, t.survival_power, beta))


cdef void fill_least(Share* shares, int count, double beta) noexcept nogil:
    """Fill the constant that makes quick_divergence 0 at F = p. At beta = 0 it is the entropy."""
    cdef Outcome seen[2]
    cdef lanes failed, survived
    cdef int i
    for i in range(count):
        failed, survived = shares[i].failed, shares[i].survived
        if beta == 0.5:
            shares[i].least = -root_box_cox(&shares[i], failed, survived, root(failed),
                                            root(survived))
            continue
        observe_both(seen, &shares[i], beta)
        shares[i].least = -muladd(
            failed, box_cox(seen[0].log_share, seen[0].power, beta),
            survived * box_cox(seen[1].log_share, seen[1].power, beta))


cdef inline double cost_of_loss(double beta) noexcept nogil:
    """Return the divergence of a cell whose devices all had an outcome with no chance.

    At beta = 0 a huge number stands for infinity.
    """
    return 1 + 1 / max(beta, 1e-15)


cdef inline lanes limit_divergence(const Share* share, bint all_fail, double beta) noexcept nogil:
    """Return the cell's divergence at F = 1 or F = 0: 0 only if its devices are all there."""
    cdef lanes lost = share.survived if all_fail else share.failed
    cdef lanes divergence = muladd(lost, splat(cost_of_loss(beta)), -share.least)
    return choose(less(splat(0), lost), larger(splat(1e-20), divergence), splat(0))

# The bad-cell mixture. With d the cell's divergence at beta = 0, its binomial chance is e^(-K d)
# times the largest that it could be. If r is the odds of "bad" at that largest, the cell's part
# of the objective is -log((e^(-K d) + r) / (1 + r)) / K, which is d where r = 0.

ctypedef struct Lot:
    Outcome seen[2]
    lanes tested
    lanes log_odds  # log r


cdef inline lanes softplus(lanes x) noexcept nogil:
    """log(1 + e^x), accurate in relative terms."""
    cdef lanes small = exp(-magnitude(x)), whole = 1.0 + small
    return larger(splat(0), x) + log(whole) + (small - (whole - 1.0)) / whole


cdef void fill_lot(Lot* lot, const Share* share, lanes tested, double contamination) noexcept nogil:
    cdef lanes ramp = smaller(splat(1), (tested - 1.0) * splat(1.0 / 19))
    cdef lanes prior = splat(contamination) * ramp * ramp
    cdef lanes failed = larger(splat(0.5), tested * share.failed)
    cdef lanes survived = larger(splat(0.5), tested * share.survived)
    cdef lanes log_tested = log(tested), log_failed = log(failed), log_survived = log(survived)
    cdef lanes log_peak = (
        0.5 * (log_tested - log_failed - log_survived) - splat(HALF_LOG_TAU)
        + stirling_rest(tested, log_tested).value - stirling_rest(failed, log_failed).value
        - stirling_rest(survived, log_survived).value)
    log_peak = choose(less(splat(0), share.failed * share.survived), log_peak, splat(0))
    observe_both(lot.seen, share, 0)
    lot.tested = tested
    lot.log_odds = choose(less(splat(1.5), tested),
                          log(prior / ((1.0 - prior) * (tested + 1.0))) - log_peak, splat(-1e30))


cdef inline lanes mixture_objective(const Lot* lot, lanes divergence) noexcept nogil:
    cdef lanes odds = muladd(lot.tested, divergence, lot.log_odds), floor = softplus(lot.log_odds)
    cdef lanes spill = softplus(-magnitude(odds))
    return choose(less(odds, splat(0)), divergence - (spill - floor) / lot.tested,
                  (floor - spill - lot.log_odds) / lot.tested)


cdef inline lanes chance_good(const Lot* lot, lanes divergence) noexcept nogil:
    cdef lanes odds = muladd(lot.tested, divergence, lot.log_odds)
    return choose(less(odds, splat(EXP_HIGHEST)), splat(1) / (1.0 + exp(odds)), splat(0))

# One cell's part of the estimating equations, for any distribution (docs/method.md, "Estimator"):
#
#     U = sum of c (F - p) a x,    a = g (F^(beta-1) + S^(beta-1))
#
# x is the gradient of eta by the unknowns. The objective's own gradient is (1 + beta) U.

cdef inline Detail detail_for(double beta, Detail detail) noexcept nogil:
    """Return the detail that F^beta and S^beta need.

    Speed: at beta = 0, 1/2 and 1 they need no log. Nor does quick_divergence at the last two.
    """
    cdef bint is_half_or_one = beta == 0.5 or beta == 1
    if IS_SINGLE and is_half_or_one:
        return NO_LOGS
    if detail == NO_LOGS and beta != 0 and not is_half_or_one:
        return WITH_LOGS
    return detail


cdef inline bint has_simple_powers(double beta, Detail detail) noexcept nogil:
    """Return whether F^beta and S^beta need no exp. Square roots fail if F underflows."""
    return beta == 1 or (beta == 0.5 and detail == NO_LOGS)


cdef inline void take_simple_powers(Terms* t, double beta) noexcept nogil:
    if beta == 1:
        t.failure_power, t.survival_power = t.failure, t.survival
    else:
        t.failure_power, t.survival_power = root(t.failure), root(t.survival)


cdef void fill_powers(Terms* terms, int count, double beta, Detail detail) noexcept nogil:
    """Fill F^beta and S^beta, for terms that were filled with this detail."""
    cdef lanes power = splat(beta)
    cdef int i
    if beta == 0:
        for i in range(count):
            terms[i].failure_power = splat(1)
            terms[i].survival_power = splat(1)
    elif has_simple_powers(beta, detail):
        for i in range(count):
            take_simple_powers(&terms[i], beta)
    else:
        for i in range(count):
            terms[i].survival_power = exp(power * terms[i].log_survival)
        for i in range(count):
            terms[i].failure_power = exp(power * terms[i].log_failure)


cdef inline void fill_gain(Terms* t, lanes beta) noexcept nogil:
    """Fill g, the gain a and its slope, without dividing by F or S."""
    cdef lanes from_failure = t.reversed_hazard * t.failure_power
    cdef lanes from_survival = t.hazard * t.survival_power
    t.density = t.reversed_hazard * t.failure
    t.gain = from_failure + from_survival
    t.gain_slope = muladd(from_failure, muladd(beta, t.reversed_hazard, t.reversed_growth),
                          from_survival * muladd(-beta, t.hazard, t.hazard_growth))


cdef inline lanes residual(const Terms* t, const Share* share) noexcept nogil:
    """Return F - p, in a form that keeps its accuracy when both are near 1."""
    return muladd(t.failure, share.survived, -(t.survival * share.failed))

# The cheap test that spares most tables any wider search.
#
# Another minimum must give up on some cells, sending them towards F = 0 or 1. Sending one to 0
# costs about (1 + 1/b) c min(F, p) F^b, its stake. With M the sum of stake x x', the cheapest
# large move costs about 1 / max(x' M^-1 x), and all there is to gain is D. The table's risk is
# the gain over the cost. Unlike D over the limit at infinity, it also warns where stress levels
# cluster or times span decades. The bounds are empirical: see tools/check_search.py.

cdef double trusted_risk = 0.6  # below this, nothing more is tried
cdef double probed_risk = 10    # below this, probe.pxi may stand in for the full search


def set_risk_bounds(double trusted, double probed):
    """For tools/check_search.py and the tests. Returns the bounds that held before."""
    global trusted_risk, probed_risk
    before = trusted_risk, probed_risk
    trusted_risk, probed_risk = trusted, probed
    return before


cdef inline mask is_trusted(lanes risk, bint is_even) noexcept nogil:
    return less(risk, splat(trusted_risk if is_even else trusted_risk * 2 / 3))


cdef inline void add_stake(lanes* stakes, const lanes* row, int size, const Terms* t,
                           lanes failed, lanes survived) noexcept nogil:
    cdef lanes fitted = smaller(t.failure, t.survival)
    cdef lanes seen = choose(less(t.failure, t.survival), failed, survived)
    cdef lanes power = larger(fitted, smaller(t.failure_power, t.survival_power))
    add_matrix(stakes, row, size, row[<int>WEIGHT] * smaller(fitted, seen) * power)


cdef inline lanes table_risk(lanes value, lanes* stakes, const lanes* rows, int count, int size,
                             double beta, lanes* spare) noexcept nogil:
    """Infinite where the test does not apply. Overwrites stakes."""
    cdef mask definite = factor(stakes, size, 1e-6)
    cdef lanes largest = splat(0), leverage
    cdef int i, j
    if beta > 2:  # beyond 2 the divergence flattens around F = 1/2 instead
        return splat(INFINITY)
    for i in range(count):
        spare[0] = splat(1)
        for j in range(1, size):
            spare[j] = rows[<int64_t>i * row_length(size) + X + j]
        substitute(stakes, size, spare)
        leverage = stakes[0]
        for j in range(1, size):
            leverage = muladd(spare[j] * stakes[j * size + j], spare[j], leverage)
        largest = larger(largest, leverage)
    beta = max(beta, 0.25)  # a smaller beta makes giving up dear only infinitely far out
    return choose(definite, value * largest * splat(beta / (1 + beta)), splat(INFINITY))


cdef inline lanes divergence_bound(const Terms* t, lanes gap, lanes least) noexcept nogil:
    """At least the cell's divergence, without a log: (F - p)^2 (F^(b-1) + S^(b-1)), with that
    bracket kept above `least`, 1 + b, for b > 1, and made huge where F S underflows."""
    cdef lanes powers = muladd(t.failure_power, t.survival,
                               muladd(t.survival_power, t.failure, splat(1e-20)))
    return gap * gap * larger(least, powers / muladd(t.failure, t.survival, splat(1e-30)))

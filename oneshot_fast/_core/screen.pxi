# The cheap test that spares most tables any wider search.
#
# Another minimum must give up on some cells, sending them towards F = 0 or 1. Sending one to 0
# costs about c min(F, p) F^b, its stake, over b. With M the sum of stake x x', moving a cell's
# eta by 1 costs about 1 / (x' M^-1 x); a cell in a steep tail is given up after a shorter move.
# All there is to gain is D, and the table's risk is that over the cheapest cost. Unlike D over
# the limit at infinity, it also warns where stress levels cluster or times span decades.
# The constants are empirical: see tools/adversary.py and tools/check_search.py.

cdef double trusted_risk = 1.9  # below this, nothing more is tried
cdef double probed_risk = 30    # below this, probe.pxi may stand in for the full search


def set_risk_bounds(double trusted=trusted_risk, double probed=probed_risk):
    """For tools/ and the tests. Returns the bounds that held before."""
    global trusted_risk, probed_risk
    before = trusted_risk, probed_risk
    trusted_risk, probed_risk = trusted, probed
    return before


cdef inline mask is_trusted(lanes risk, bint is_even) noexcept nogil:
    return less(risk, splat(trusted_risk if is_even else trusted_risk / 2))


cdef inline void add_stake(lanes* stakes, const lanes* row, int size, const Terms* t,
                           lanes failed, lanes survived) noexcept nogil:
    cdef lanes fitted = smaller(t.failure, t.survival)
    cdef lanes seen = choose(less(t.failure, t.survival), failed, survived)
    cdef lanes power = larger(fitted, smaller(t.failure_power, t.survival_power))
    add_matrix(stakes, row, size, row[<int>WEIGHT] * smaller(fitted, seen) * power)


cdef inline lanes ease_of_giving_up(const lanes* stakes, const lanes* row, int size,
                                    const Terms* t, lanes* spare) noexcept nogil:
    """1 / cost for one cell, from the factored M."""
    cdef lanes steepness = larger(t.rise, t.fall) * splat(1 / 1.8), leverage = stakes[0]
    cdef int j
    spare[0] = splat(1)
    for j in range(1, size):
        spare[j] = row[X + j]
    substitute(stakes, size, spare)
    for j in range(1, size):
        leverage = muladd(spare[j] * stakes[j * size + j], spare[j], leverage)
    steepness = larger(splat(1), smaller(steepness, splat(2.25)))
    return leverage * steepness * steepness


cdef inline lanes table_risk(lanes value, lanes ease, mask definite, double beta) noexcept nogil:
    """Infinite where the test does not apply."""
    if beta > 2:  # beyond 2 the divergence flattens around F = 1/2 instead
        return splat(INFINITY)
    # A small beta makes giving up dear only very far out, so it earns no further discount.
    return choose(definite, value * ease * splat(max(0.25, min(beta, 1.0))), splat(INFINITY))


cdef inline lanes divergence_bound(const Terms* t, lanes gap, lanes least) noexcept nogil:
    """At least the cell's divergence, without a log: (F - p)^2 (F^(b-1) + S^(b-1)), with that
    bracket kept above `least`, 1 + b, for b > 1, and made huge where F S underflows."""
    cdef lanes powers = muladd(t.failure_power, t.survival,
                               muladd(t.survival_power, t.failure, splat(1e-20)))
    return gap * gap * larger(least, powers / muladd(t.failure, t.survival, splat(1e-30)))

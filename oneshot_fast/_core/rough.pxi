# The early Newton steps, in single precision with a table in each lane. They only have to
# land near the global minimum: lockstep.pxi takes the last step in double precision.
from cpython.pycapsule cimport PyCapsule_New

include "lanes.pxi"
include "distributions/table.pxi"
include "divergence.pxi"
include "objective.pxi"
include "linear.pxi"
include "sums.pxi"
include "start.pxi"
include "screen.pxi"
include "rough_workspace.pxi"
include "probe.pxi"

cdef extern from *:
    """
    #define ROUGH_STEPS 12
    #define CLOSE_ENOUGH 0.02 /* speed: after a step this short, one more usually suffices */
    #define LONGEST_STEP 1.0
    """
    const int ROUGH_STEPS
    const double CLOSE_ENOUGH, LONGEST_STEP


cdef inline void start_cold(Rough* rough, Group* group, const double* shares, double beta,
                            int size, lanes* spare) noexcept nogil:
    cdef int cells = rough.cells, i
    cdef const double* low
    cdef const double* high
    for i in range(cells):
        low = &shares[2 * i * DOUBLE_WIDTH]
        high = &low[cells * WIDTH]
        group.shares[i].failed = narrow(low, high)
        group.shares[i].survived = narrow(&low[<int>DOUBLE_WIDTH], &high[<int>DOUBLE_WIDTH])
        smooth(&rough.terms[i], &rough.rows[i * row_length(size)], group.shares[i].failed,
               group.shares[i].survived)
    rough.dist.link(rough.terms, cells)
    clear(spare, size * (size + 1))
    add_least_squares(rough.rows, rough.terms, cells, size, beta, spare, &spare[size])
    factor(&spare[size], size, 0)
    solve(&spare[size], size, spare)
    for i in range(size):
        group.start[i] = spare[i]
        group.theta[i] = spare[i]
        group.earlier[i] = spare[i]
    group.was_settled = ~all_lanes()


cdef inline void start_warm(Group* group, const double* betas, int index,
                            int size) noexcept nogil:
    """Continue the line through the solutions at the last two betas."""
    cdef double onward = 0
    cdef lanes last, trend
    cdef int j
    if index >= 2 and betas[index - 1] != betas[index - 2]:
        onward = (betas[index] - betas[index - 1]) / (betas[index - 1] - betas[index - 2])
    for j in range(size):
        last = group.theta[j]
        trend = choose(group.was_settled, last - group.earlier[j], splat(0))
        group.theta[j] = choose(group.settled, muladd(trend, splat(max(-1.0, min(onward, 2.0))),
                                                      last), group.start[j])
        group.earlier[j] = last
    group.was_settled = group.settled


cdef inline lanes group_risk(Rough* rough, const Group* group, double beta, int size,
                             lanes* spare) noexcept nogil:
    """From the terms of the step just taken."""
    cdef lanes* stakes = &spare[size]
    cdef lanes value = splat(0), ease = splat(0), gap
    cdef const lanes* row
    cdef int i
    clear(stakes, size * size)
    for i in range(rough.cells):
        row = &rough.rows[i * row_length(size)]
        gap = residual(&rough.terms[i], group.shares[i].failed, group.shares[i].survived)
        value = muladd(row[<int>WEIGHT], divergence_bound(&rough.terms[i], gap, splat(1 + beta)),
                       value)
        add_stake(stakes, row, size, &rough.terms[i], group.shares[i].failed,
                  group.shares[i].survived)
    cdef mask definite = factor(stakes, size, 1e-6)
    for i in range(rough.cells):
        ease = larger(ease, ease_of_giving_up(stakes, &rough.rows[i * row_length(size)], size,
                                              &rough.terms[i], spare))
    return table_risk(value, ease, definite, beta)


cdef inline void take_rough_step(Rough* rough, Group* group, double beta, int size,
                                 lanes* spare) noexcept nogil:
    cdef lanes* step = spare
    cdef lanes* bend = &spare[size]
    cdef lanes* hessian = &spare[2 * size]
    cdef const lanes* row
    cdef const Terms* t
    cdef lanes shift
    cdef int i
    predict(rough.rows, rough.cells, size, group.theta, rough.terms)
    fill_terms(rough.dist, rough.terms, rough.cells, beta, NO_LOGS)
    sum_equations(rough.rows, group.shares, rough.terms, rough.cells, size, beta, step, hessian)
    cdef mask definite = factor(hessian, size, 1e-6)
    solve(hessian, size, step)

    # Chebyshev's third-order correction, leaving out the term in the residual.
    clear(bend, size)
    for i in range(rough.cells):
        row = &rough.rows[i * row_length(size)]
        t = &rough.terms[i]
        shift = combine(row, step, size)
        add_vector(bend, row, size, shift * shift * row[<int>WEIGHT] * t.density
                   * muladd(0.5 * density_rate(t), t.gain, t.gain_slope))
    solve(hessian, size, bend)

    cdef lanes stride = stride_of(step, rough.reach, size)
    cdef mask trusted = less(stride_of(bend, rough.reach, size), 0.5 * stride)
    cdef lanes damping = smaller(splat(1), splat(LONGEST_STEP) / stride)
    # A lane that has stopped keeps its theta, whatever its neighbours go on to do.
    for i in range(size):
        shift = damping * (step[i] + choose(trusted, bend[i], splat(0)))
        group.theta[i] = choose(group.moving & definite, group.theta[i] - shift, group.theta[i])
    group.steps = group.steps + choose(group.moving, splat(1), splat(0))
    cdef mask arrived = group.moving & definite & less(stride, splat(CLOSE_ENOUGH))
    group.settled = group.settled | arrived
    group.moving = group.moving & definite & ~arrived
    if beta > 0 and any_lane(arrived):
        group.risk = choose(arrived, group_risk(rough, group, beta, size, spare), group.risk)


cdef inline mask trusted_lanes(Rough* rough, Group* group, int tables, double beta,
                               int size) noexcept nogil:
    """The tables whose minimum may be taken for the global one."""
    cdef mask trusted = group.settled & is_trusted(group.risk, rough.is_even)
    cdef int doubtful = lane_bits(group.settled & ~trusted & less(group.risk, splat(probed_risk)))
    cdef lanes upheld = splat(0)
    cdef int i
    if doubtful and rough.is_even and size <= PROBED_SIZE:
        for i in range(min(tables, <int>WIDTH)):
            if doubtful >> i & 1:
                (<float*>&upheld)[i] = withstands_probes(rough, group, i, beta, size)
    return trusted | less(splat(0), upheld)


cdef inline void approach_sized(Rough* rough, const double* shares, int tables,
                                const double* betas, int index, double* theta, double* steps,
                                int size, lanes* spare) noexcept nogil:
    cdef int groups = (tables + WIDTH - 1) // WIDTH, g, j, _step
    cdef Group* group
    cdef bint busy
    cdef mask trusted
    for g in range(groups):
        group = &rough.groups[g]
        if index == 0:
            start_cold(rough, group, &shares[2 * g * rough.cells * WIDTH], betas[0], size, spare)
        else:
            start_warm(group, betas, index, size)
        group.steps = group.risk = splat(0)
        group.moving = all_lanes()
        group.settled = ~all_lanes()
    # Groups take turns, so that one's linear solve overlaps the next one's cells.
    for _step in range(ROUGH_STEPS):
        busy = False
        for g in range(groups):
            if any_lane(rough.groups[g].moving):
                take_rough_step(rough, &rough.groups[g], betas[index], size, spare)
                busy = True
        if not busy:
            break
    for g in range(groups):
        group = &rough.groups[g]
        trusted = trusted_lanes(rough, group, tables - g * WIDTH, betas[index], size)
        widen(group.steps, &steps[g * WIDTH], &steps[g * WIDTH + DOUBLE_WIDTH])
        for j in range(size):
            widen(choose(trusted, group.theta[j], splat(NAN)),
                  &theta[(2 * g * size + j) * DOUBLE_WIDTH],
                  &theta[((2 * g + 1) * size + j) * DOUBLE_WIDTH])


cdef void approach(void* state, const double* shares, int tables, const double* betas,
                   int index, double* theta, double* steps) noexcept nogil:
    """Fill theta for betas[index], NaN for a table that needs search.pxi. shares, theta and
    steps are arrays of double-precision lanes. Call with index = 0, 1, ... for each block."""
    cdef Rough* rough = <Rough*>state
    cdef lanes spare[15]  # speed: with a fixed size the sums stay in registers
    if rough.size == 2:
        approach_sized(rough, shares, tables, betas, index, theta, steps, 2, spare)
    elif rough.size == 3:
        approach_sized(rough, shares, tables, betas, index, theta, steps, 3, spare)
    else:
        approach_sized(rough, shares, tables, betas, index, theta, steps, rough.size, rough.spare)


cdef RoughKernels exported = RoughKernels(create_rough, approach)
kernels = PyCapsule_New(&exported, NULL, NULL)

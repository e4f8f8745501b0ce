# The safeguarded Newton solver for one table, from one start. It sees the model only through
# work.assess, so it serves every distribution and competing risks.

cdef extern from *:
    """
    #define MOST_ITERATIONS 300
    #define SINGULAR 1e-13     /* accuracy: a smaller pivot, over the trace, is rounding */
    #define QUADRATIC 1e-3     /* over a shorter step the quadratic model beats the rounded value */
    #define FIRST_RADIUS 3.0   /* of a step, in eta; it doubles while full steps succeed */
    #define SAME_BASIN 0.1     /* speed: this near a known minimum, a run would end there */
    """
    const int MOST_ITERATIONS
    const double SINGULAR, QUADRATIC, FIRST_RADIUS, SAME_BASIN

cdef enum Ending:
    AT_MINIMUM
    AT_INFINITY  # the objective has stopped falling, but theta has not stopped moving
    UNFINISHED
    OUTDONE      # it cannot improve on the rival


cdef void factor_with_ridge(const lanes* matrix, int size, lanes* factored) noexcept nogil:
    memcpy(factored, matrix, size * size * sizeof(lanes))
    add_ridge(factored, size, 1e-12, 1e-300)
    factor(factored, size, 0)


cdef bint find_step(Workspace* work) noexcept nogil:
    """Fill work.step, to be subtracted. False if the fallback stood in for the Hessian."""
    cdef int size = work.unknowns
    memcpy(work.factored, work.current.hessian, size * size * sizeof(lanes))
    cdef bint definite = any_lane(factor(work.factored, size, SINGULAR))
    if not definite:
        factor_with_ridge(work.current.fallback, size, work.factored)
    memcpy(work.step, work.current.score, size * sizeof(lanes))
    solve(work.factored, size, work.step)
    return definite


cdef double longest_stride(const Workspace* work, const lanes* step) noexcept nogil:
    cdef int size = work.plan.basis.size, cause
    cdef lanes result = splat(0)
    for cause in range(work.causes):
        result = result + stride_of(&step[cause * size], work.plan.reach, size)
    return lane(result, 0)


cdef double distance_to(Workspace* work, const double* other) noexcept nogil:
    cdef int j
    for j in range(work.unknowns):
        work.spare[j] = splat(work.current.theta[j] - other[j]) - work.step[j]
    return longest_stride(work, work.spare)


cdef inline double try_length(Workspace* work, double length, bint value_only) noexcept nogil:
    cdef int j
    for j in range(work.unknowns):
        work.trial.theta[j] = work.current.theta[j] - length * lane(work.step[j], 0)
    work.assess(work, &work.trial, value_only)
    return work.trial.value


cdef double search_line(Workspace* work, double length, double decrease,
                        bint trusted) noexcept nogil:
    """Move to a lower point along the step. Returns the length taken, or 0 if there is none."""
    cdef double value = work.current.value, reached, further
    cdef int _attempt
    if value > 100:
        # Speed: far up an exponential wall, Newton would descend by one unit of eta a step.
        reached = try_length(work, length, True)
        for _attempt in range(10):
            further = try_length(work, 2 * length, True)
            if not further < reached:
                break
            length, reached = 2 * length, further
    for _attempt in range(40):
        reached = try_length(work, length, False)
        if trusted or reached <= value * (1 + 1e-14) - 1e-4 * length * decrease:
            work.current, work.trial = work.trial, work.current
            return length
        if is_raised(work.cancel):
            break
        length *= 0.4
    return 0


cdef Ending descend(Workspace* work, const double* start, double rival_value,
                    const double* rival) noexcept nogil:
    """Leave the end of the run in work.current. A run stops early once it cannot get below
    rival_value, or is about to reach the minimum rival (which may be NULL)."""
    cdef double tolerance = min(1e-6, work.plan.tolerance), radius = FIRST_RADIUS, boost = 1
    cdef double stride, decrease, length, taken
    cdef int idle = 0, j, _iteration
    cdef bint definite, negligible
    memcpy(work.current.theta, start, work.unknowns * sizeof(double))
    work.assess(work, &work.current, False)
    for _iteration in range(MOST_ITERATIONS):
        work.iterations += 1
        definite = find_step(work)
        stride = longest_stride(work, work.step)
        decrease = (1 + work.tuning.beta) * lane(
            dot(work.current.score, work.step, work.unknowns), 0)
        if is_raised(work.cancel) or not math.isfinite(stride + work.current.value):
            return UNFINISHED
        if definite and stride < tolerance:
            for j in range(work.unknowns):
                work.current.theta[j] -= lane(work.step[j], 0)
            return AT_MINIMUM
        if definite and rival != NULL and stride < 1 and distance_to(work, rival) < SAME_BASIN:
            return OUTDONE
        if work.current.value - (30 if definite else 1e4) * decrease > rival_value:
            return OUTDONE
        # A very flat minimum also promises no decrease, but converges within a few steps.
        negligible = decrease <= 1e-14 * (work.current.value + 1e-6 * work.scale)
        idle = idle + 1 if negligible else 0
        if idle > 4:
            return AT_INFINITY

        length = min(1.0 if definite else boost, radius / stride)
        taken = search_line(work, length, decrease, definite and stride < QUADRATIC)
        if taken == 0:
            return AT_INFINITY if negligible else UNFINISHED
        # The fallback overstates the curvature, so its steps grow while they succeed.
        boost = min(2 * boost, 1e6) if taken >= length and not definite else 1
        radius = min(max(FIRST_RADIUS, 2 * taken * stride), 1e9)
    return UNFINISHED

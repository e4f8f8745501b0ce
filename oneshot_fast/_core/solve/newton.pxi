# The safeguarded Newton solver for one table, from one start. It sees the model only through
# assess(), so it serves every distribution, mixture and restriction, and competing risks.

cdef extern from *:
    """
    #define MOST_ITERATIONS 300
    #define SINGULAR 1e-13     /* accuracy: a smaller pivot, over the trace, is rounding */
    #define QUADRATIC 1e-3     /* over a shorter step the quadratic model beats the rounded value */
    #define FIRST_RADIUS 3.0   /* of a step, in eta; it doubles while full steps succeed */
    #define SAME_BASIN 0.1     /* speed: this near a known minimum, a run would end there */
    #define FAR_OUT 9.0        /* a log shape beyond this, either way, is on its way to infinity */
    """
    const int MOST_ITERATIONS
    const double SINGULAR, QUADRATIC, FIRST_RADIUS, SAME_BASIN, FAR_OUT

cdef enum Ending:
    AT_MINIMUM
    AT_INFINITY  # the objective has stopped falling, but theta has not stopped moving
    UNFINISHED
    CAME_HOME    # to the rival
    OUTDONE      # it cannot improve on the rival

ctypedef struct Newton:
    Table* table
    const int* cancel
    int iterations
    Point current
    Point trial
    lanes* step
    lanes* factored
    lanes* gap      # from a rival minimum
    Tether tether


cdef void lay_out_newton(Newton* newton, uintptr_t* cursor, size_t unknowns) noexcept nogil:
    lay_out_point(&newton.current, cursor, unknowns)
    lay_out_point(&newton.trial, cursor, unknowns)
    newton.step, newton.gap = take_lanes(cursor, unknowns), take_lanes(cursor, unknowns)
    newton.factored = take_lanes(cursor, unknowns * unknowns)
    lay_out_tether(&newton.tether, cursor, unknowns)


cdef void assess(Newton* newton, Point* point, bint value_only) noexcept nogil:
    cdef Table* table = newton.table
    if table.causes > 1:
        assess_causes(table, point, value_only)
    elif table.plan.tie.quantity != NO_QUANTITY:
        assess_tied(table, &newton.tether, point, value_only)
    else:
        assess_cells(table, point, value_only)


cdef bint is_far_out(const Newton* newton) noexcept nogil:
    """A curved model nears some limits too slowly, along a bent valley, to be seen to stop."""
    cdef const Model* model = newton.table.model
    cdef double distance = 0
    cdef int j
    for j in range(model.first + model.second):
        distance += (math.fabs(newton.current.theta[j]) * model.reach[j]
                     * (1 if j >= model.first else 0.05))
    return model.is_curved and distance > FAR_OUT


cdef bint find_step(Newton* newton) noexcept nogil:
    """Fill newton.step, to be subtracted. False if the fallback stood in for the Hessian."""
    cdef int size = newton.table.unknowns
    memcpy(newton.factored, newton.current.hessian, size * size * sizeof(lanes))
    cdef bint definite = any_lane(factor(newton.factored, size, SINGULAR))
    if not definite:
        memcpy(newton.factored, newton.current.fallback, size * size * sizeof(lanes))
        add_ridge(newton.factored, size, 1e-12, 1e-300)
        factor(newton.factored, size, 0)
    memcpy(newton.step, newton.current.score, size * sizeof(lanes))
    solve(newton.factored, size, newton.step)
    return definite


cdef double longest_stride(const Newton* newton, const lanes* step) noexcept nogil:
    cdef int size = newton.table.model.size, cause
    cdef lanes result = splat(0)
    for cause in range(newton.table.causes):
        result = result + stride_of(&step[cause * size], newton.table.model.reach, size)
    return lane(result, 0)


cdef double distance_to(Newton* newton, const double* other) noexcept nogil:
    cdef int j
    for j in range(newton.table.unknowns):
        newton.gap[j] = splat(newton.current.theta[j] - other[j]) - newton.step[j]
    return longest_stride(newton, newton.gap)


cdef inline double try_length(Newton* newton, double length, bint value_only) noexcept nogil:
    cdef int j
    for j in range(newton.table.unknowns):
        newton.trial.theta[j] = newton.current.theta[j] - length * lane(newton.step[j], 0)
    assess(newton, &newton.trial, value_only)
    return newton.trial.value


cdef double search_line(Newton* newton, double length, double decrease,
                        bint trusted) noexcept nogil:
    """Move to a lower point along the step. Returns the length taken, or 0 if there is none."""
    cdef double value = newton.current.value, reached, further
    cdef int _attempt
    if value > 100:
        # Speed: far up an exponential wall, Newton would descend by one unit of eta a step.
        reached = try_length(newton, length, True)
        for _attempt in range(10):
            further = try_length(newton, 2 * length, True)
            if not further < reached:
                break
            length, reached = 2 * length, further
    for _attempt in range(40):
        reached = try_length(newton, length, False)
        if trusted or reached <= value * (1 + 1e-14) - 1e-4 * length * decrease:
            newton.current, newton.trial = newton.trial, newton.current
            return length
        if is_raised(newton.cancel):
            break
        length *= 0.4
    return 0


cdef Ending descend(Newton* newton, const double* start, double rival_value,
                    const double* rival, double limit) noexcept nogil:
    """Leave the end of the run in newton.current. A run stops early once it cannot get below
    rival_value, or is about to reach the minimum rival (which may be NULL), or a limit at
    infinity that is known already."""
    cdef double tolerance = min(1e-6, newton.table.plan.tolerance), radius = FIRST_RADIUS, boost = 1
    cdef double stride, decrease = INFINITY, length, taken
    cdef double flat = 1e-11 if newton.table.model.is_curved else 1e-14
    cdef int idle = 0, j, _iteration
    cdef bint definite, negligible
    memcpy(newton.current.theta, start, newton.table.unknowns * sizeof(double))
    assess(newton, &newton.current, False)
    if newton.table.unknowns == 0:
        return AT_MINIMUM
    for _iteration in range(MOST_ITERATIONS):
        newton.iterations += 1
        definite = find_step(newton)
        stride = longest_stride(newton, newton.step)
        decrease = (1 + newton.table.tuning.beta) * lane(
            dot(newton.current.score, newton.step, newton.table.unknowns), 0)
        if is_raised(newton.cancel) or not math.isfinite(stride + newton.current.value):
            return UNFINISHED
        if definite and stride < tolerance:
            for j in range(newton.table.unknowns):
                newton.current.theta[j] -= lane(newton.step[j], 0)
            return AT_MINIMUM
        if definite and rival != NULL and stride < 1 and (
                distance_to(newton, rival) < SAME_BASIN * newton.table.model.grain):
            return CAME_HOME
        if newton.current.value - (30 if definite else 1e4) * decrease > rival_value:
            return OUTDONE
        if limit < newton.current.value < limit * (1 + 1e-3) and decrease < limit * 1e-3:
            return OUTDONE
        # A very flat minimum also promises no decrease, but converges within a few steps.
        negligible = decrease <= flat * (newton.current.value + 1e-6 * newton.table.scale)
        idle = idle + 1 if negligible else 0
        if idle > 4:
            return AT_INFINITY

        length = min(1.0 if definite else boost, radius / stride)
        taken = search_line(newton, length, decrease, definite and stride < QUADRATIC)
        if taken == 0:
            return AT_INFINITY if negligible or is_far_out(newton) else UNFINISHED
        # The fallback overstates the curvature, so its steps grow while they succeed.
        boost = min(2 * boost, 1e6) if taken >= length and not definite else 1
        radius = min(max(FIRST_RADIUS, 2 * taken * stride), 1e9)
    negligible = newton.table.model.is_curved and decrease < 1e-4 * newton.current.value
    return AT_INFINITY if negligible or is_far_out(newton) else UNFINISHED

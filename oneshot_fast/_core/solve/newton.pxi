# The safeguarded Newton solver for one table, from one start. It sees the model only through
# assess(), so it serves every distribution, mixture and restriction, and competing risks.

cdef enum Ending:
    GOING_ON
    AT_MINIMUM
    AT_INFINITY  # the objective has stopped falling, but theta has not stopped moving
    UNFINISHED
    CAME_HOME    # to the rival
    OUTDONE      # it cannot improve on the rival

# Of the step that a point asks for.
ctypedef struct Pace:
    bint is_newton  # and not the fallback's
    double stride
    double promise

# What one step of a run tells the next.
ctypedef struct Course:
    Pace last
    double taken   # of the last step
    double radius
    double boost
    int idle       # how long nothing has been promised
    double earlier  # the value, up to a LAP of steps ago

ctypedef struct Newton:
    Table* table
    int iterations
    Point current
    Point trial
    Step step
    lanes* gap  # from a rival minimum
    Tangent tangent
    Valley valley


cdef void lay_out_newton(Newton* newton, uintptr_t* cursor, size_t unknowns) noexcept nogil:
    lay_out_point(&newton.current, cursor, unknowns)
    lay_out_point(&newton.trial, cursor, unknowns)
    lay_out_step(&newton.step, cursor, unknowns)
    lay_out_tangent(&newton.tangent, cursor, unknowns)
    lay_out_valley(&newton.valley, cursor, unknowns)
    newton.gap = take_lanes(cursor, unknowns)


cdef inline bint is_constrained(const Plan* plan) noexcept nogil:
    return plan.constraint.quantity != NO_QUANTITY


cdef inline bint follows_valleys(const Plan* plan) noexcept nogil:
    return has_bent_valleys(&plan.basis.model) and not is_constrained(plan)


cdef void assess(Newton* newton, Point* point, bint value_only) noexcept nogil:
    """The objective, and else U and both matrices too, at point.theta."""
    cdef Table* table = newton.table
    cdef int wanted = VALUE if value_only else VALUE | HESSIAN | FALLBACK
    cdef bint is_met = (not is_constrained(table.plan)
                        or meet_constraint(table.plan, point.theta, &newton.tangent))
    spread_theta(table, point.theta)
    if table.causes > 1:
        sum_causes(table, wanted, &point.sums)
    else:
        sum_cells(&table.problem, table.theta, wanted, &point.sums)
    point.value = lane(point.sums.value, 0) if is_met else INFINITY
    if is_constrained(table.plan) and not value_only:
        project_sums(&point.sums, table.unknowns, &newton.tangent)


cdef bint find_step(Newton* newton) noexcept nogil:
    """False if the fallback stood in for the Hessian."""
    cdef const Table* table = newton.table
    newton.step.size = table.unknowns
    newton.step.split = split_of(table.model) if follows_valleys(table.plan) else table.unknowns
    downhill_step(&newton.step, &newton.current.sums, 1)
    return any_lane(newton.step.definite)


cdef double longest_stride(const Table* table, const lanes* step) noexcept nogil:
    cdef lanes result = splat(0)
    cdef int cause
    for cause in range(table.causes):
        result = result + stride_of(table.model, &step[cause * table.model.size])
    return lane(result, 0)


cdef double distance_to(Newton* newton, const double* other) noexcept nogil:
    """From where the step would land."""
    cdef int j
    for j in range(newton.table.unknowns):
        newton.gap[j] = splat(newton.current.theta[j] - other[j]) - newton.step.direction[j]
    return longest_stride(newton.table, newton.gap)


cdef inline double try_length(Newton* newton, double length, bint value_only) noexcept nogil:
    cdef int j
    for j in range(newton.table.unknowns):
        newton.trial.theta[j] = newton.current.theta[j] - length * lane(newton.step.direction[j], 0)
    assess(newton, &newton.trial, value_only)
    return newton.trial.value


cdef void shift_trial(Newton* newton, double length) noexcept nogil:
    """Along the step into the valley."""
    cdef int j
    for j in range(newton.valley.step.size):
        newton.trial.theta[j] += length * lane(newton.valley.step.direction[j], 0)
    assess(newton, &newton.trial, False)


cdef void straighten(Newton* newton, double goal) noexcept nogil:
    """Take the assessed trial back into its valley, if that may bring it below the goal. What is
    left of the way must be small beside the gain, or it would hide the slope along the valley."""
    cdef const Table* table = newton.table
    cdef Point* trial = &newton.trial
    cdef double promise, last = INFINITY, gain
    cdef int _step
    for _step in range(VALLEY_STEPS):
        promise = step_into(&newton.valley, table.model, &trial.sums, beta_of(table))
        gain = goal - trial.value
        if not (promise < last and gain + HOPE * promise > 0) or (
                gain > 0 and promise * goal < gain * gain):
            return
        last = promise
        shift_trial(newton, -1)
        if not goal - trial.value >= gain:
            shift_trial(newton, 1)
            return


cdef inline double rounding_of(const Table* table, double value, double share) noexcept nogil:
    """That share of a value, which stays above 0 as the value goes there."""
    return share * (value + 0.01 * table.scale)


cdef double search_line(Newton* newton, double length, double promise,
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
        try_length(newton, length, False)
        if follows_valleys(newton.table.plan):
            straighten(newton, value)
        if newton.trial.value <= value + (rounding_of(newton.table, value, BLIND) if trusted
                                          else FLAT * value - 1e-4 * length * promise):
            newton.current, newton.trial = newton.trial, newton.current
            return length
        length *= 0.4
    return 0


cdef Pace find_pace(Newton* newton) noexcept nogil:
    cdef bint is_newton = find_step(newton)
    return Pace(is_newton, longest_stride(newton.table, newton.step.direction),
                lane(promise_of(&newton.step, &newton.current.sums, beta_of(newton.table)), 0))


cdef Ending judge_end(const Newton* newton, Pace pace, Course* course) noexcept nogil:
    """A very flat minimum also promises nothing, but converges within a few steps, unless rounding
    alone keeps its step from shrinking."""
    cdef const Table* table = newton.table
    cdef double nothing = rounding_of(table, newton.current.value, flatness(table.model))
    if not math.isfinite(pace.stride + newton.current.value):
        return UNFINISHED
    if pace.is_newton and pace.stride < min(1e-6, table.plan.tolerance):
        return AT_MINIMUM
    if pace.is_newton:
        course.idle = course.idle + 1 if pace.promise <= nothing else 0
    else:  # rounding hides more from the fallback, and it has no flat minimum to find
        course.idle = course.idle + 2 if pace.promise <= 100 * nothing else 0
    if course.idle <= IDLE_STEPS:
        return GOING_ON
    return AT_MINIMUM if pace.is_newton and pace.stride < QUADRATIC else AT_INFINITY


cdef Ending judge_rival(Newton* newton, Pace pace, double value,
                        const double* rival) noexcept nogil:
    if pace.is_newton and rival != NULL and pace.stride < 1 and (
            distance_to(newton, rival) < SAME_BASIN * newton.table.model.grain):
        return CAME_HOME
    cdef double hope = (HOPELESS if pace.is_newton else HOPELESS_FALLBACK) * pace.promise
    return OUTDONE if newton.current.value - hope > value else GOING_ON


cdef bint crawls(const Newton* newton, Course* course, double rival_value) noexcept nogil:
    """After a lap. Speed: far out in a bent valley, a run can spend all its steps to gain nothing
    that matters."""
    cdef double value = newton.current.value, gain = course.earlier - value
    course.earlier = value
    return (is_far_out(newton.table.model, newton.current.theta)
            and gain * MOST_ITERATIONS < LAP * max(value - rival_value, CREEPING * value))


cdef inline bint is_in_tail(Pace pace, const Course* course) noexcept nogil:
    """Down an exponential tail every step is as long as the last, and promises 1 / e as much.
    Speed: a leap then stands for several. It cannot hide a minimum that beats the limit, whose pull
    is still felt from the far side."""
    return (course.last.is_newton and course.taken == 1 and pace.promise < 0.5 * course.last.promise
            and math.fabs(pace.stride - course.last.stride) < 0.25 * course.last.stride)


cdef bint advance_run(Newton* newton, Pace pace, Course* course) noexcept nogil:
    """False if no point along the step is lower."""
    if pace.is_newton:
        course.boost = LEAP if is_in_tail(pace, course) else 1
        course.radius = max(course.radius, course.boost * min(pace.stride, FIRST_RADIUS))
    cdef double length = min(course.boost, course.radius / pace.stride)
    # Where the value can change only by rounding, the gradient decides.
    cdef bint is_blind = pace.promise < BLIND * newton.current.value
    course.taken = search_line(newton, length, pace.promise, pace.is_newton
                               and pace.stride < (SAME_BASIN if is_blind else QUADRATIC))
    # The fallback overstates the curvature, so its steps grow while they succeed.
    cdef bint grows = course.taken >= length and not pace.is_newton
    course.boost = min(2 * course.boost, 1e6) if grows else 1
    cdef double moved = course.taken * pace.stride
    # Speed: under a large shape a stride moves eta much farther, so only short ones succeed.
    course.radius = max(min(2 * moved, 1e9), min(FIRST_RADIUS, REGROWTH * moved)
                        if follows_valleys(newton.table.plan) else FIRST_RADIUS)
    course.last = pace
    return course.taken > 0


cdef Ending descend(Newton* newton, const double* start, double rival_value,
                    const double* rival) noexcept nogil:
    """Leave the end of the run in newton.current. A run stops early once it cannot get below
    rival_value, or is about to reach the minimum `rival`, which may be NULL."""
    cdef const Table* table = newton.table
    cdef Point* point = &newton.current
    cdef Pace pace = Pace(False, 0, 0)
    cdef Course course = Course(pace, 0, FIRST_RADIUS, 1, 0, INFINITY)
    cdef Ending ending
    cdef int j, iteration
    memcpy(point.theta, start, table.unknowns * sizeof(double))
    assess(newton, point, False)
    if table.unknowns == 0:
        return AT_MINIMUM
    for iteration in range(MOST_ITERATIONS):
        keep_watch(table.model.look, newton.iterations, 4)
        newton.iterations += 1
        pace = find_pace(newton)
        ending = judge_end(newton, pace, &course)
        if ending == AT_MINIMUM:
            for j in range(table.unknowns):
                point.theta[j] -= lane(newton.step.direction[j], 0)
        if ending == GOING_ON:
            ending = judge_rival(newton, pace, rival_value, rival)
        if ending != GOING_ON:
            return ending
        if iteration % LAP == 0 and crawls(newton, &course, rival_value):
            return AT_INFINITY
        if not advance_run(newton, pace, &course):
            return (AT_INFINITY if course.idle or is_far_out(table.model, point.theta)
                    else UNFINISHED)
    if is_far_out(table.model, point.theta) or is_creeping(table.model, pace.promise / point.value):
        return AT_INFINITY
    return UNFINISHED

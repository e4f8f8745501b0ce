# The safeguarded Newton solver for one table, from one start. It sees the model only through
# assess(), so it serves every distribution, mixture and restriction, and competing risks.

cdef enum Ending:
    GOING_ON
    AT_MINIMUM
    AT_INFINITY  # the objective has stopped falling, but theta has not stopped moving
    UNFINISHED
    AT_RIVAL     # it is about to reach a minimum that is known
    OUTDONE      # it cannot improve on the rival

# The measures of the step that a point asks for.
ctypedef struct Measures:
    bint is_newton  # and not the fallback's
    double stride
    double promise

# What one step of a run tells the next.
ctypedef struct History:
    Measures last
    double taken    # the share of the last step
    double radius   # the trust radius, in eta
    double boost    # how many times the step to try
    int idle        # how long nothing has been promised
    double earlier  # the value, up to a LAP of steps ago

ctypedef struct Newton:
    Table* table
    int iterations
    Point current
    Point trial
    Step step
    lanes* gap  # scratch for a distance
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
    """Fill the objective at point.theta, and unless value_only, U and both matrices too."""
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
    """Find the step from the current point. Returns False if the fallback stood in."""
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


cdef double distance_to(Newton* newton, const double* other, double length) noexcept nogil:
    """Return the distance in eta to another point, from this length along the step."""
    cdef int j
    for j in range(newton.table.unknowns):
        newton.gap[j] = splat(newton.current.theta[j] - other[j])
        if length:
            newton.gap[j] -= splat(length) * newton.step.direction[j]
    return longest_stride(newton.table, newton.gap)


cdef double distance_from_zero(Newton* newton, const double* theta) noexcept nogil:
    fill_lanes(newton.gap, theta, newton.table.unknowns)
    return longest_stride(newton.table, newton.gap)


cdef inline double try_length(Newton* newton, double length, bint value_only) noexcept nogil:
    """Assess the point at this length along the step, and return its value."""
    cdef int j
    for j in range(newton.table.unknowns):
        newton.trial.theta[j] = newton.current.theta[j] - length * lane(newton.step.direction[j], 0)
    assess(newton, &newton.trial, value_only)
    return newton.trial.value


cdef void shift_trial(Newton* newton, double length) noexcept nogil:
    """Move the trial point along the step into the valley, and assess it."""
    cdef int j
    for j in range(newton.valley.step.size):
        newton.trial.theta[j] += length * lane(newton.valley.step.direction[j], 0)
    assess(newton, &newton.trial, False)


cdef void straighten(Newton* newton, double goal) noexcept nogil:
    """Take the assessed trial back into its valley, if that may bring it below the goal.

    What is left of the way must be small beside the gain, or it would hide the slope along the
    valley.
    """
    cdef const Table* table = newton.table
    cdef Point* trial = &newton.trial
    cdef double promise, last = INFINITY, gain
    cdef int _step
    for _step in range(VALLEY_STEPS):
        promise = step_into(&newton.valley, table.model, &trial.sums, beta_of(table))
        gain = goal - trial.value
        if not (promise < last and gain + HOPE * promise > 0):
            return
        if gain > 0 and promise * goal < gain * gain:
            return
        last = promise
        shift_trial(newton, -1)
        if not goal - trial.value >= gain:
            shift_trial(newton, 1)
            return


cdef inline double rounding_of(const Table* table, double value, double share) noexcept nogil:
    """Return that share of a value, kept above 0 as the value goes there."""
    return share * (value + 0.01 * table.scale)


cdef double search_line(Newton* newton, double length, double promise,
                        bint trusted) noexcept nogil:
    """Move to a lower point along the step, and return the length taken, or 0 for none.

    It backtracks until Armijo's condition holds. A step that is `trusted` need only not rise by
    more than rounding.
    """
    cdef double value = newton.current.value, reached, further, allowed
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
        if trusted:
            allowed = rounding_of(newton.table, value, BLIND)
        else:
            allowed = FLAT * value - 1e-4 * length * promise
        if newton.trial.value <= value + allowed:
            newton.current, newton.trial = newton.trial, newton.current
            return length
        length *= BACKTRACK
    return 0


cdef Measures measure_step(Newton* newton) noexcept nogil:
    """Find the step from the current point, and return its measures."""
    cdef bint is_newton = find_step(newton)
    return Measures(is_newton, longest_stride(newton.table, newton.step.direction),
                    lane(promise_of(&newton.step, &newton.current.sums, beta_of(newton.table)), 0))


cdef Ending judge_end(const Newton* newton, Measures measures, History* history) noexcept nogil:
    """Return whether the run has reached a minimum or a limit at infinity, or goes on.

    A very flat minimum also promises nothing, but converges within a few steps, unless rounding
    alone keeps its step from shrinking.
    """
    cdef const Table* table = newton.table
    cdef double nothing = rounding_of(table, newton.current.value, flatness(table.model))
    if not math.isfinite(measures.stride + newton.current.value):
        return UNFINISHED
    if measures.is_newton and measures.stride < min(1e-6, table.plan.tolerance):
        return AT_MINIMUM
    if measures.is_newton:
        history.idle = history.idle + 1 if measures.promise <= nothing else 0
    else:  # rounding hides more from the fallback, and it has no flat minimum to find
        history.idle = history.idle + 2 if measures.promise <= 100 * nothing else 0
    if history.idle <= IDLE_STEPS:
        return GOING_ON
    return AT_MINIMUM if measures.is_newton and measures.stride < QUADRATIC else AT_INFINITY


cdef Ending judge_rival(Newton* newton, Measures measures, double value,
                        const double* rival) noexcept nogil:
    """Return whether the run is about to reach the rival, cannot get below it, or goes on."""
    if measures.is_newton and rival != NULL and measures.stride < 1 and (
            distance_to(newton, rival, 1) < SAME_BASIN * newton.table.model.grain):
        return AT_RIVAL
    cdef double hope = (HOPELESS if measures.is_newton else HOPELESS_FALLBACK) * measures.promise
    return OUTDONE if newton.current.value - hope > value else GOING_ON


cdef bint crawls(const Newton* newton, History* history, double rival_value) noexcept nogil:
    """Return whether the last lap, far out in a bent valley, gained nothing that matters.

    Speed: there a run could spend all its steps.
    """
    cdef double value = newton.current.value, gain = history.earlier - value
    history.earlier = value
    return (is_far_out(newton.table.model, newton.current.theta)
            and gain * MOST_ITERATIONS < LAP * max(value - rival_value, CREEPING * value))


cdef inline bint is_in_tail(Measures measures, const History* history) noexcept nogil:
    """Return whether the steps are those down an exponential tail.

    There every step is as long as the last, and promises 1 / e as much. Speed: a leap then stands
    for several. It cannot hide a minimum that beats the limit, whose gradient is still felt from
    the far side.
    """
    return (history.last.is_newton and history.taken == 1 and measures.promise < 0.5
            * history.last.promise and math.fabs(measures.stride - history.last.stride) < 0.25
            * history.last.stride)


cdef bint advance_run(Newton* newton, Measures measures, History* history) noexcept nogil:
    """Take one step within the trust radius, or return False if no point along it is lower."""
    if measures.is_newton:
        history.boost = LEAP if is_in_tail(measures, history) else 1
        history.radius = max(history.radius, history.boost * min(measures.stride, FIRST_RADIUS))
    cdef double length = min(history.boost, history.radius / measures.stride)
    # Where the value can change only by rounding, the gradient decides.
    cdef bint is_blind = measures.promise < BLIND * newton.current.value
    cdef double longest_trusted = SAME_BASIN if is_blind else QUADRATIC
    cdef bint is_trusted = measures.is_newton and measures.stride < longest_trusted
    history.taken = search_line(newton, length, measures.promise, is_trusted)
    # The fallback overstates the curvature, so its steps grow while they succeed.
    cdef bint grows = history.taken >= length and not measures.is_newton
    history.boost = min(2 * history.boost, 1e6) if grows else 1
    cdef double moved = history.taken * measures.stride
    cdef double least_radius = FIRST_RADIUS
    # Speed: under a large shape a stride moves eta much farther, so only short ones succeed.
    if follows_valleys(newton.table.plan):
        least_radius = min(FIRST_RADIUS, REGROWTH * moved)
    history.radius = max(min(2 * moved, 1e9), least_radius)
    history.last = measures
    return history.taken > 0


cdef Ending descend(Newton* newton, const double* start, double rival_value,
                    const double* rival) noexcept nogil:
    """Run from a start, leave the end in newton.current, and return how it ended.

    A run stops early once it cannot get below rival_value, or is about to reach the minimum
    `rival`, which may be NULL.
    """
    cdef const Table* table = newton.table
    cdef Point* point = &newton.current
    cdef Measures measures = Measures(False, 0, 0)
    cdef History history = History(measures, 0, FIRST_RADIUS, 1, 0, INFINITY)
    cdef Ending ending
    cdef int j, iteration
    memcpy(point.theta, start, table.unknowns * sizeof(double))
    assess(newton, point, False)
    if table.unknowns == 0:
        return AT_MINIMUM
    for iteration in range(MOST_ITERATIONS):
        keep_watch(table.model.look, newton.iterations, 4)
        newton.iterations += 1
        measures = measure_step(newton)
        ending = judge_end(newton, measures, &history)
        if ending == AT_MINIMUM:
            for j in range(table.unknowns):
                point.theta[j] -= lane(newton.step.direction[j], 0)
        if ending == GOING_ON:
            ending = judge_rival(newton, measures, rival_value, rival)
        if ending != GOING_ON:
            return ending
        if iteration % LAP == 0 and crawls(newton, &history, rival_value):
            return AT_INFINITY
        if not advance_run(newton, measures, &history):
            if history.idle or is_far_out(table.model, point.theta):
                return AT_INFINITY
            return UNFINISHED
    if (is_far_out(table.model, point.theta)
            or is_creeping(table.model, measures.promise / point.value)):
        return AT_INFINITY
    return UNFINISHED

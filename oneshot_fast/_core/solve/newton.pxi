# The safeguarded Newton solver for one table, from one start. It sees the model only through
# assess(), so it serves every distribution, mixture and restriction, and competing risks.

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


cdef double search_line(Newton* newton, double length, Measures measures) noexcept nogil:
    """Move to a lower point along the step, and return the length taken, or 0 for none."""
    cdef double value = newton.current.value, reached, further
    cdef double rounding = rounding_of(newton.table, value, BLIND)
    cdef int _attempt
    if value > 100:
        # Speed: far up an exponential wall, Newton would descend by one unit of eta a step.
        reached = try_length(newton, length, True)
        for _attempt in range(10):
            further = try_length(newton, 2 * length, True)
            if not further < reached:
                break
            length, reached = 2 * length, further
    for _attempt in range(MOST_BACKTRACKS):
        try_length(newton, length, False)
        if follows_valleys(newton.table.plan):
            straighten(newton, value)
        if newton.trial.value <= value + allowed_rise(measures, value, length, rounding):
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
    """Return whether the run has reached a minimum or a limit at infinity, or goes on."""
    cdef const Table* table = newton.table
    cdef double nothing = rounding_of(table, newton.current.value, flatness(table.model))
    if not math.isfinite(measures.stride + newton.current.value):
        return UNFINISHED
    if measures.is_newton and measures.stride < min(1e-6, table.plan.tolerance):
        return AT_MINIMUM
    return judge_idleness(measures, history, nothing)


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


cdef bint advance_run(Newton* newton, Measures measures, History* history) noexcept nogil:
    """Take one step within the trust radius, or return False if no point along it is lower."""
    cdef double length = first_length(measures, history)
    cdef double taken = search_line(newton, length, measures)
    # Speed: under a large shape a stride moves eta much farther, so only short ones succeed.
    note_step(history, measures, length, taken, follows_valleys(newton.table.plan))
    return taken > 0


cdef Ending descend(Newton* newton, const double* start, double rival_value,
                    const double* rival) noexcept nogil:
    """Run from a start, leave the end in newton.current, and return how it ended.

    A run stops early once it cannot get below rival_value, or is about to reach the minimum
    `rival`, which may be NULL.
    """
    cdef const Table* table = newton.table
    cdef Point* point = &newton.current
    cdef Measures measures = Measures(False, 0, 0)
    cdef History history = no_history()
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

# The safeguarded Newton solver for a user's model, under the rules of solve/line.pxi.
#
# Each table has its own descent, which is told what one pass found at its trial point, and sets the
# next. So a pass can hold any tables, and none depends on its neighbours. A minimum counts only
# once results.pxi has confirmed it.

cdef enum:
    MOST_PASSES = 1000
    MOST_DOUBTS = 16
    TO_DESCEND = -2  # this and the next stand where a status would
    TO_CONFIRM = -3

ctypedef struct Descent:
    double devices
    double tolerance   # the longest step that an estimate may still ask for
    double value       # at the current point; NaN if the trial point is to replace it in any case
    Measures measures  # of the step from there
    double tried       # the share of that step that was tried first,
    double length      # and is being tried now
    History history
    double travelled   # the sum of the strides taken
    double spread      # see doubt_minimum
    int passes, iterations, doubts
    bint has_arrived   # the early steps brought it near a minimum
    bint was_regular   # J was not singular at some point
    bint met_wall      # the last point that was turned down had no valid chances
    double* current
    double* direction

# What a pass found at a table's trial point.
ctypedef struct Finding:
    double value  # infinity where the chances are not valid
    Measures measures
    bint is_regular
    const lanes* direction
    int lane


cdef inline void begin_descent(Descent* descent, double devices, bint has_arrived) noexcept nogil:
    descent.devices, descent.tolerance = devices, LAST_STEP / math.sqrt(devices)
    descent.value, descent.history = NAN, no_history()
    descent.travelled, descent.spread = 0, NAN
    descent.passes = descent.iterations = descent.doubts = 0
    descent.has_arrived, descent.was_regular, descent.met_wall = has_arrived, False, False


cdef inline bint is_last_step(const Descent* descent, double stride) noexcept nogil:
    """Return whether a Newton step should reach the estimate. Its error is about its square."""
    return stride * stride < descent.tolerance


cdef inline double* trial_of(const Tile* tile, int table, int unknown) noexcept nogil:
    return &(<double*>tile.theta)[unknown * tile.capacity + table]


cdef inline void aim(Tile* tile, int table, const Descent* descent, double length) noexcept nogil:
    """Put the table's trial point at this share of its step."""
    cdef int j
    for j in range(tile.model.size):
        trial_of(tile, table, j)[0] = descent.current[j] - length * descent.direction[j]


cdef inline double rounding_in(const Descent* descent, double beta, double share) noexcept nogil:
    """Return that share of the value, kept above 0 by what one device would add to it."""
    return share * (descent.value + math.pow(descent.devices, -1 - beta))


cdef inline int status_when_flat(const Descent* descent) noexcept nogil:
    """Return the status of a run that can fall no further, but is at no minimum."""
    return OSF_NO_ESTIMATE if descent.was_regular else OSF_NOT_IDENTIFIABLE


cdef int status_when_stuck(const Descent* descent, double least_promise) noexcept nogil:
    """Return the status of a run that cannot go on, though its step promises something."""
    if (descent.met_wall or descent.travelled > FAR_OUT_ETA or not descent.was_regular
            or descent.measures.promise < least_promise):
        return status_when_flat(descent)
    return OSF_NOT_CONVERGED


cdef int back_off(Tile* tile, int table, Descent* descent) noexcept nogil:
    """Try a shorter share of the step, or return the status of a run that has none left."""
    descent.length *= BACKTRACK
    if descent.length * descent.measures.stride > 1e-10 and descent.passes < MOST_PASSES:
        aim(tile, table, descent, descent.length)
        return TO_DESCEND
    return status_when_stuck(descent, rounding_in(descent, tile.tuning.beta, CANCELLED))


cdef inline int step_on(Tile* tile, int table, Descent* descent) noexcept nogil:
    """Set the first trial along a new step, or return the status of a run that has ended."""
    cdef Measures measures = descent.measures
    cdef Ending ending = AT_MINIMUM
    if not math.isfinite(measures.stride + measures.promise):
        return OSF_NOT_CONVERGED
    if not (measures.is_newton and is_last_step(descent, measures.stride)):
        ending = judge_idleness(measures, &descent.history,
                                rounding_in(descent, tile.tuning.beta, FLAT_VALLEY))
    if ending == AT_MINIMUM:
        aim(tile, table, descent, 1)
        return TO_CONFIRM
    if ending == AT_INFINITY:
        return status_when_flat(descent)
    if descent.iterations >= MOST_ITERATIONS or descent.passes >= MOST_PASSES:
        return status_when_stuck(descent, CREEPING * descent.value)
    descent.tried = descent.length = first_length(measures, &descent.history)
    aim(tile, table, descent, descent.length)
    return TO_DESCEND


cdef inline int continue_descent(Tile* tile, int table, Descent* descent,
                                 const Finding* found) noexcept nogil:
    """Accept the trial point or turn it down. Returns what the table needs next, or its status."""
    cdef double allowed
    cdef int j
    descent.was_regular = descent.was_regular or found.is_regular
    descent.passes += 1
    if not math.isnan(descent.value):
        allowed = allowed_rise(descent.measures, descent.value, descent.length,
                               rounding_in(descent, tile.tuning.beta, CANCELLED))
        if not found.value <= descent.value + allowed:
            descent.met_wall = found.value == INFINITY
            return back_off(tile, table, descent)
        if descent.length == descent.tried:
            descent.met_wall = False
        note_step(&descent.history, descent.measures, descent.tried, descent.length, True)
        descent.travelled += descent.length * descent.measures.stride

    descent.iterations += 1
    descent.value, descent.measures = found.value, found.measures
    for j in range(tile.model.size):
        descent.current[j] = trial_of(tile, table, j)[0]
        descent.direction[j] = read_lane(&found.direction[j], found.lane)
    if found.value == INFINITY:  # at the start
        return OSF_NOT_CONVERGED
    return step_on(tile, table, descent)


cdef int doubt_minimum(Tile* tile, int table, Descent* descent, bint is_valid,
                       double spread) noexcept nogil:
    """Go on from a point that was not confirmed, at which J^-1 has this spread.

    If J is as it was at the last such point, the run stands still, and rounding alone keeps its
    step from shrinking. Less is then asked of the next. Otherwise it is heading for a singular J.
    """
    if not (is_valid or math.isnan(descent.value)):
        descent.tried = descent.length = 1
        descent.met_wall = True
        return back_off(tile, table, descent)
    if math.fabs(spread - descent.spread) < STANDS_STILL:
        descent.tolerance *= 10
    descent.spread = spread
    descent.doubts += 1
    if descent.tolerance > LOOSEST or descent.doubts > MOST_DOUBTS:
        return status_when_flat(descent)
    descent.value = NAN
    return TO_DESCEND

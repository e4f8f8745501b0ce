# The rules of a safeguarded descent: how far to try along a step, what to accept, and when to stop.
# They see only a step's measures, so newton.pxi and custom/descent.pxi both follow them.

cdef enum Ending:
    GOING_ON
    AT_MINIMUM
    AT_INFINITY  # the objective has stopped falling, but theta has not stopped moving
    UNFINISHED
    AT_RIVAL     # it is about to reach a minimum that is known
    OUTDONE      # it cannot improve on the rival

cdef enum:
    MOST_BACKTRACKS = 40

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


cdef inline History no_history() noexcept nogil:
    return History(Measures(False, 0, 0), 0, FIRST_RADIUS, 1, 0, INFINITY)


cdef inline Ending judge_idleness(Measures measures, History* history,
                                  double nothing) noexcept nogil:
    """Return whether steps that promise next to nothing have ended the run, and where.

    A very flat minimum also promises nothing, but converges within a few steps, unless rounding
    alone keeps its step from shrinking.
    """
    if measures.is_newton:
        history.idle = history.idle + 1 if measures.promise <= nothing else 0
    else:  # rounding hides more from the fallback, and it has no flat minimum to find
        history.idle = history.idle + 2 if measures.promise <= 100 * nothing else 0
    if history.idle <= IDLE_STEPS:
        return GOING_ON
    return AT_MINIMUM if measures.is_newton and measures.stride < QUADRATIC else AT_INFINITY


cdef inline bint is_in_tail(Measures measures, const History* history) noexcept nogil:
    """Return whether the steps are those down an exponential tail.

    There every step is as long as the last, and promises 1 / e as much. Speed: a leap then stands
    for several. It cannot hide a minimum that beats the limit, whose gradient is still felt from
    the far side.
    """
    return (history.last.is_newton and history.taken == 1 and measures.promise < 0.5
            * history.last.promise and math.fabs(measures.stride - history.last.stride) < 0.25
            * history.last.stride)


cdef inline double first_length(Measures measures, History* history) noexcept nogil:
    """Return the share of the step to try first, which is within the trust radius."""
    if measures.is_newton:
        history.boost = LEAP if is_in_tail(measures, history) else 1
        history.radius = max(history.radius, history.boost * min(measures.stride, FIRST_RADIUS))
    return min(history.boost, history.radius / measures.stride)


cdef inline double allowed_rise(Measures measures, double value, double length,
                                double rounding) noexcept nogil:
    """Return how much the value may rise at this length along the step: Armijo's condition.

    Where the value can change only by rounding, the gradient decides, so a short Newton step may
    rise by that much.
    """
    cdef bint is_blind = measures.promise < BLIND * value
    cdef double longest_trusted = SAME_BASIN if is_blind else QUADRATIC
    if measures.is_newton and measures.stride < longest_trusted:
        return rounding
    return FLAT * value - 1e-4 * length * measures.promise


cdef inline void note_step(History* history, Measures measures, double tried, double taken,
                           bint regrows_slowly) noexcept nogil:
    """Set the next boost and radius, from the share of a step first tried and the share taken."""
    # The fallback overstates the curvature, so its steps grow while they succeed.
    cdef bint grows = taken >= tried and not measures.is_newton
    cdef double moved = taken * measures.stride
    cdef double least_radius = FIRST_RADIUS
    if regrows_slowly:
        least_radius = min(FIRST_RADIUS, REGROWTH * moved)
    history.boost = min(2 * history.boost, 1e6) if grows else 1
    history.radius = max(min(2 * moved, 1e9), least_radius)
    history.taken, history.last = taken, measures

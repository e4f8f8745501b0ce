# A minimum that is held in place only from deep in some cells' tails may be no lower than the limit
# at which they are let go. Single precision cannot tell the two apart, so that limit is sought
# here, along the direction in which the objective bends least.

cdef bint is_flat(Search* search) noexcept nogil:
    """Return whether the best minimum is that flat, and fill search.flattest."""
    cdef Newton* newton = search.newton
    cdef lanes* direction = search.flattest
    cdef const lanes* factored = newton.step.factored
    cdef int unknowns = search.table.unknowns, j, _turn
    cdef double length = INFINITY
    keep(search, newton.current.theta, search.best)
    assess(newton, &newton.current, False)
    if not find_step(newton):  # an exact fit can lose its last curvature with the last step
        factored = newton.current.sums.fallback
    for j in range(unknowns):
        direction[j] = splat(1 + scatter_of(2, j))
    for _turn in range(3):  # inverse iteration: the length becomes 1 / the least curvature
        solve(factored, unknowns, direction)
        length = longest_stride(search.table, direction)
        for j in range(unknowns):
            direction[j] *= splat(1 / length)
    return not beats(search, search.minimum - FLAT_MINIMUM / length, search.minimum)


cdef bint stalls_beside(Search* search) noexcept nogil:
    """Return whether a run from search.start ends as low as the best minimum, but somewhere else.

    That shows a bent valley which goes on falling, too slowly for a run to see.
    """
    cdef Newton* newton = search.newton
    cdef double minimum = search.minimum
    keep(search, newton.trial.theta, search.start)
    assess(newton, &newton.trial, False)
    straighten(newton, newton.trial.value)
    keep(search, search.start, newton.trial.theta)
    if run_from(search, search.start) != AT_MINIMUM:
        return False
    return not (beats(search, minimum, newton.current.value)
                or beats(search, newton.current.value, minimum))


cdef void run_beside(Search* search, double distance) noexcept nogil:
    """Run from this far along the flattest way from the best minimum, unless a limit beat that."""
    cdef int j
    if not beats(search, search.minimum, search.infinity):
        return
    for j in range(search.table.unknowns):
        search.start[j] = search.best[j] + distance * lane(search.flattest[j], 0)
    if not follows_valleys(search.table.plan):
        run_from(search, search.start)
    elif stalls_beside(search):
        record_limit(search, &search.newton.current)


cdef void leave_flat_minimum(Search* search) noexcept nogil:
    """Run from both sides of a flat minimum, at 40 and 400 in eta.

    A straight line soon leaves a bent valley, so there it is also tried at 0.4 and 4. A minimum
    that is far out itself is tried from as far again.
    """
    cdef double distance = 0.4 if follows_valleys(search.table.plan) else 40
    cdef double size = distance_from_zero(search.newton, search.best)
    cdef double farthest = max(1000.0, FAR_SIDE * size)
    while distance < farthest:
        run_beside(search, distance)
        run_beside(search, -distance)
        distance *= 10

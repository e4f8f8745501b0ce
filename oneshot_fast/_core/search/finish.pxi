# The last round's part in double precision.

cdef void inquire(Search* search, int cause) noexcept nogil:
    cdef int size = search.table.model.size, i
    single_out(search.table, cause)
    show_table(&search.sample, search.table, &search.centre[cause * size], &search.inquiry)
    for i in range(MOST_RIVALS):
        search.inquiry.rivals[i].theta = &search.proposed[(cause * MOST_RIVALS + i) * size]


cdef void finish_rivals(Search* search) noexcept nogil:
    cdef const Rival* rival
    cdef Ending ending = OUTDONE
    cdef bint is_settled
    cdef int i
    search.sample.kernels.explore(search.sample.single, &search.inquiry)
    for i in range(search.inquiry.count):
        rival = &search.inquiry.rivals[i]
        if not beats(search, 0, search.infinity):
            break
        # A gentle twin can stall short of its limit. That matters only if something beats it.
        is_settled = ending == AT_INFINITY and not beats(
            search, min(search.minimum, search.unfinished), search.infinity)
        if not (beats(search, lowest_known(search), rival.hope) or (rival.is_twin and is_settled)):
            ending = run_from(search, rival.theta)


cdef bint is_flat(Search* search) noexcept nogil:
    """Whether the best minimum is held in place only from deep in some cells' tails. If so, it may
    be no lower than the limit at which they are let go. That lies along newton.gap."""
    cdef Newton* newton = search.newton
    cdef lanes* way = newton.gap
    cdef int unknowns = search.table.unknowns, j, _turn
    cdef double length = INFINITY
    keep(search, newton.current.theta, search.best)
    assess(newton, &newton.current, False)
    # An exact fit can lose its last curvature with the last step. The fallback is then factored.
    cdef const lanes* bend = (newton.step.factored if find_step(newton)
                              else newton.current.sums.fallback)
    for j in range(unknowns):
        way[j] = splat(1 + scatter_of(2, j))
    for _turn in range(3):  # inverse iteration: the length becomes 1 / the least curvature
        solve(bend, unknowns, way)
        length = longest_stride(search.table, way)
        for j in range(unknowns):
            way[j] *= splat(1 / length)
    return not beats(search, search.minimum - FLAT_MINIMUM / length, search.minimum)


cdef bint stalls_beside(Search* search) noexcept nogil:
    """A run can seem to end in a bent valley that in truth goes on falling, too slowly to be seen.
    A run from search.start then ends just as low, but somewhere else."""
    cdef Newton* newton = search.newton
    cdef double minimum = search.minimum
    keep(search, newton.trial.theta, search.start)
    assess(newton, &newton.trial, False)
    straighten(newton, newton.trial.value)
    keep(search, search.start, newton.trial.theta)
    return (run_from(search, search.start) == AT_MINIMUM
            and not beats(search, minimum, newton.current.value)
            and not beats(search, newton.current.value, minimum))


cdef void leave_flat_minimum(Search* search) noexcept nogil:
    """After is_flat: run from both sides, far and farther. A bent valley is also tried nearer."""
    cdef bint is_bent = follows_valleys(search.table.plan)
    cdef double distance = DEPTH * (0.1 if is_bent else 10)
    cdef int j
    for j in range(search.table.unknowns):
        search.centre[j] = lane(search.newton.gap[j], 0)
    while distance < 200 * DEPTH and beats(search, search.minimum, search.infinity):
        for j in range(search.table.unknowns):
            search.start[j] = search.best[j] + distance * search.centre[j]
        if not is_bent:
            run_from(search, search.start)
        elif stalls_beside(search):
            record_limit(search, &search.newton.current)
        distance *= -1 if distance > 0 else -10

# The full search's part in double precision: runs from the points that single precision could not
# show to be higher than the lowest known.

cdef void inquire(Search* search, int cause) noexcept nogil:
    """Fill the inquiry for one cause's table, around that cause's part of the centre."""
    cdef int size = search.table.model.size, i
    single_out(search.table, cause)
    show_table(&search.sample, search.table, &search.centre[cause * size], &search.inquiry)
    for i in range(MOST_RIVALS):
        search.inquiry.rivals[i].theta = &search.proposed[(cause * MOST_RIVALS + i) * size]


cdef bint is_worth_finishing(const Search* search, const Rival* rival,
                             Ending last_ending) noexcept nogil:
    """Return whether a run from this rival could change the answer.

    A steeper copy is for when the gentle run before it stalls short of its limit. If that one ran
    off to infinity, and no finite point is lower than the limits, the copy has nothing to add.
    """
    cdef double lowest_finite = min(search.minimum, search.unfinished)
    if beats(search, lowest_known(search), rival.hope):
        return False
    if rival.is_steeper_copy and last_ending == AT_INFINITY:
        return beats(search, lowest_finite, search.infinity)
    return True


cdef void finish_rivals(Search* search) noexcept nogil:
    """Have single precision run the full search, and finish the rivals that it finds."""
    cdef const Rival* rival
    cdef Ending ending = OUTDONE
    cdef int i
    search.sample.kernels.explore(search.sample.single, &search.inquiry)
    for i in range(search.inquiry.count):
        if has_perfect_limit(search):
            return
        rival = &search.inquiry.rivals[i]
        if is_worth_finishing(search, rival, ending):
            ending = run_from(search, rival.theta)


cdef void push_stalled_run(Search* search) noexcept nogil:
    """If the lowest point is that of a run which did not end, run from ever steeper copies of it.

    Where cells nearly coincide, a run can need a curve so steep that rounding stalls it on the way.
    """
    cdef int first = search.table.model.first, j
    cdef double times = 2
    while times <= 16 and beats(search, search.unfinished, lowest_known(search)):
        keep(search, search.start, search.stalled)
        for j in range(first):
            search.start[j] *= times
        run_from(search, search.start)
        times *= 2

# The last round of a table that only double precision can run: one with competing risks, or with a
# constraint. Single precision proposes starts for each cause alone, and for all failures together.

cdef void pool_centres(Search* search) noexcept nogil:
    """After the causes' parts of the centre, put one that is about right for their sum."""
    cdef int causes = search.table.causes, size = search.table.model.size, cause, j
    cdef double* pooled = &search.centre[causes * size]
    for j in range(size):
        pooled[j] = math.log(causes) if j == 0 else 0
        for cause in range(causes):
            pooled[j] += search.centre[cause * size + j] / causes


cdef void combine_causes(Search* search, int kind, int index) noexcept nogil:
    """A start. Each cause has a kind, in which its proposal replaces its part of the centre. In the
    next kind they all move as the pooled proposal does, and in the last each takes its own."""
    cdef int causes = search.table.causes, size = search.table.model.size, cause, j
    cdef const double* proposal
    keep(search, search.start, search.centre)
    for cause in range(causes):
        proposal = &search.proposed[((cause if kind > causes else kind) * MOST_RIVALS + index)
                                    * size]
        for j in range(size):
            if kind == causes:
                search.start[cause * size + j] += proposal[j] - search.centre[causes * size + j]
            elif kind == cause or kind > causes:
                search.start[cause * size + j] = proposal[j]


cdef void run_lowest(Search* search, int kind, int count, int most) noexcept nogil:
    cdef Ranked best[2 * LAST_STARTS]
    cdef int kept = 0, i
    for i in range(count):
        combine_causes(search, kind, i)
        kept = keep_best(best, kept, most, Ranked(value_at(search, search.start), i))
    for i in range(kept):
        combine_causes(search, kind, best[i].index)
        run_from(search, search.start)


cdef void run_proposals(Search* search) noexcept nogil:
    cdef int causes = search.table.causes, kinds = causes + 2 if causes > 1 else 1, kind
    cdef int most = max(LAST_STARTS // 4, 2 * LAST_STARTS // kinds), fewest = MOST_RIVALS
    if search.table.plan.basis.recipe.search == OSF_SEARCH_EXHAUSTIVE:
        most = 2 * LAST_STARTS
    if causes > 1:
        pool_centres(search)
    for kind in range(kinds):
        if kind <= causes:
            inquire(search, kind)
            search.sample.kernels.propose(search.sample.single, &search.inquiry)
            fewest = min(fewest, search.inquiry.count)
        run_lowest(search, kind, search.inquiry.count if kind <= causes else fewest, most)

# The full search of a table that only double precision can run: one with competing risks, or with a
# constraint. Single precision proposes starts for each cause alone, and for all failures together.
# They are put together in several ways, and the lowest of each way are run.
#
# Each cause has a way, in which its proposal replaces its part of the centre. In the next way every
# cause moves as the proposal for all failures does. In the last, each takes its own proposal.

cdef void pool_centres(Search* search) noexcept nogil:
    """After the causes' parts of the centre, put one that is about right for their sum."""
    cdef int causes = search.table.causes, size = search.table.model.size, cause, j
    cdef double* pooled = &search.centre[causes * size]
    for j in range(size):
        pooled[j] = math.log(causes) if j == 0 else 0
        for cause in range(causes):
            pooled[j] += search.centre[cause * size + j] / causes


cdef inline const double* proposal_of(const Search* search, int cause, int index) noexcept nogil:
    """Return a proposal for one cause. The number after the last cause stands for all failures."""
    return &search.proposed[(cause * MOST_RIVALS + index) * search.table.model.size]


cdef void combine_causes(Search* search, int way, int index) noexcept nogil:
    """Make search.start from the proposals with this index."""
    cdef int causes = search.table.causes, size = search.table.model.size, cause, j
    cdef const double* pooled = &search.centre[causes * size]
    cdef double* part
    keep(search, search.start, search.centre)
    for cause in range(causes):
        part = &search.start[cause * size]
        if way == causes:
            for j in range(size):
                part[j] += proposal_of(search, causes, index)[j] - pooled[j]
        elif way == cause or way > causes:
            memcpy(part, proposal_of(search, cause, index), size * sizeof(double))


cdef void run_lowest(Search* search, int way, int count, int most) noexcept nogil:
    """Run from the `most` lowest of one way's `count` starts."""
    cdef Ranked best[DOUBLE_RUNS]
    cdef int kept = 0, i
    for i in range(count):
        combine_causes(search, way, i)
        kept = keep_best(best, kept, most, Ranked(value_at(search, search.start), i))
    for i in range(kept):
        combine_causes(search, way, best[i].index)
        run_from(search, search.start)


cdef void run_proposals(Search* search) noexcept nogil:
    """Run the proposals in every way. The default search shares its runs among the ways."""
    cdef int causes = search.table.causes, ways = causes + 2 if causes > 1 else 1, way
    cdef int most = max(DOUBLE_RUNS // 8, DOUBLE_RUNS // ways), fewest = MOST_RIVALS
    if search.table.plan.basis.recipe.search == OSF_SEARCH_EXHAUSTIVE:
        most = DOUBLE_RUNS
    if causes > 1:
        pool_centres(search)
    for way in range(min(ways, causes + 1)):
        inquire(search, way)
        search.sample.kernels.propose(search.sample.single, &search.inquiry)
        fewest = min(fewest, search.inquiry.count)
        run_lowest(search, way, search.inquiry.count, most)
    if causes > 1:
        run_lowest(search, causes + 1, fewest, most)

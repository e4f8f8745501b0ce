# What the single-precision phase of one thread writes to.

ctypedef struct Group:
    Share* shares
    lanes* start    # least squares
    lanes* theta
    lanes* earlier  # the solution at the beta before the last
    lanes steps
    lanes risk
    mask moving
    mask settled
    mask was_settled

ctypedef struct Rough:
    int cells
    int size
    bint is_even
    const Distribution* dist
    const double* reach
    lanes* rows
    Terms* terms
    Outcome* outcomes  # of the table being probed
    Share* limit_costs  # its cells' costs if all were to fail, or all to survive
    lanes* spare
    Group* groups


cdef size_t lay_out_rough(Rough* rough, uintptr_t cursor, bint for_real) noexcept nogil:
    cdef int size = rough.size, g
    cdef Group group
    take(&cursor, sizeof(Rough))
    rough.rows = <lanes*>take(&cursor, rough.cells * row_length(size) * sizeof(lanes))
    rough.terms = <Terms*>take(&cursor, rough.cells * sizeof(Terms))
    rough.outcomes = <Outcome*>take(&cursor, 2 * rough.cells * sizeof(Outcome))
    rough.limit_costs = <Share*>take(&cursor, rough.cells * sizeof(Share))
    rough.spare = <lanes*>take(&cursor, size * (size + 2) * sizeof(lanes))
    rough.groups = <Group*>take(&cursor, BLOCK // WIDTH * sizeof(Group))
    memset(&group, 0, sizeof(Group))
    for g in range(BLOCK // WIDTH):
        group.shares = <Share*>take(&cursor, rough.cells * sizeof(Share))
        group.start = <lanes*>take(&cursor, size * sizeof(lanes))
        group.theta = <lanes*>take(&cursor, size * sizeof(lanes))
        group.earlier = <lanes*>take(&cursor, size * sizeof(lanes))
        if for_real:
            rough.groups[g] = group
    return cursor


cdef void* create_rough(const double* rows, int cells, int size, int dist, bint is_even,
                        const double* reach) noexcept nogil:
    cdef Rough layout = Rough(cells, size, is_even, &DISTRIBUTIONS[dist], reach,
                              NULL, NULL, NULL, NULL, NULL, NULL)
    cdef Rough* rough = <Rough*>allocate(lay_out_rough(&layout, 0, False))
    cdef int i
    if rough != NULL:
        lay_out_rough(&layout, <uintptr_t>rough, True)
        rough[0] = layout
        for i in range(cells * row_length(size)):
            rough.rows[i] = splat(rows[i * DOUBLE_WIDTH])
    return rough

# Subsets of cells, the fits that pass exactly through them, and ranking without allocation.

ctypedef struct Candidate:
    double value
    uint64_t group
    int index

ctypedef struct Subsets:
    const Plan* plan
    double* axes
    double* targets  # for each cause and cell, the x . theta that would fit it


cdef inline bint precedes(const Candidate* a, const Candidate* b) noexcept nogil:
    return a.value < b.value or (a.value == b.value and a.group < b.group)


cdef void sift(Candidate* heap, int count, int parent) noexcept nogil:
    cdef int child = 2 * parent + 1
    while child < count:
        if child + 1 < count and precedes(&heap[child + 1], &heap[child]):
            child += 1
        if not precedes(&heap[child], &heap[parent]):
            break
        heap[parent], heap[child] = heap[child], heap[parent]
        parent, child = child, 2 * child + 1


cdef void make_heap(Candidate* heap, int count) noexcept nogil:
    cdef int i
    for i in range(count // 2 - 1, -1, -1):
        sift(heap, count, i)


cdef Candidate pop_lowest(Candidate* heap, int* count) noexcept nogil:
    """The lowest also stays just past the heap, so popping all sorts in descending order."""
    count[0] -= 1
    heap[0], heap[count[0]] = heap[count[0]], heap[0]
    sift(heap, count[0], 0)
    return heap[count[0]]


cdef int count_subsets(const Plan* plan, int members) noexcept nogil:
    return <int>min(binomial(plan.active, members), <double>subset_budget(plan))


cdef void aim_at_cells(Subsets* subsets, Table* table) noexcept nogil:
    cdef const Plan* plan = table.plan
    cdef int cause, v
    cdef Terms t
    for cause in range(table.causes):
        single_out(table, cause)
        for v in range(plan.vectors):
            smooth(&t, packed_row(plan, v), &table.shares[v])
            fill_link(table.model.form.dist, &t, 1)
            (<lanes*>subsets.targets)[<int64_t>cause * plan.vectors + v] = (
                t.eta - packed_row(plan, v)[<int>OFFSET])


cdef bint pass_through(Subsets* subsets, int cell, int rank, int cause,
                       double* theta) noexcept nogil:
    """Make theta fit one more cell without moving it at the `rank` cells before."""
    cdef const Plan* plan = subsets.plan
    cdef int size = plan.basis.model.size, j
    cdef double x[MAX_SIZE]
    read_cell(plan, cell, size, x)
    if not add_axis(subsets.axes, size, rank, x, 1e-9):
        return False
    if theta == NULL:
        return True
    cdef const double* axis = &subsets.axes[rank * size]
    cdef double target = subsets.targets[<int64_t>cause * plan.vectors * WIDTH + cell]
    cdef double amount = (target - inner(x, theta, size)) / inner(x, axis, size)
    for j in range(size):
        theta[j] += amount * axis[j]
    return True


cdef bint fit_subset(Subsets* subsets, int index, int members, bint in_order, int cause,
                     double* theta) noexcept nogil:
    """The fit through subset `index`: counted off in order, or else drawn by a fixed hash.
    False if its cells are not independent."""
    cdef const Plan* plan = subsets.plan
    cdef int rank = 0, cell = plan.active, attempt
    cdef double left = index, below
    if theta != NULL:
        memset(theta, 0, plan.basis.model.size * sizeof(double))
    if not in_order:
        for attempt in range(20 * members):
            cell = scramble(<uint64_t>index << 16 | <uint64_t>attempt) % <uint64_t>plan.active
            rank += pass_through(subsets, cell, rank, cause, theta)
            if rank == members:
                break
        return rank == members
    for rank in range(members):
        # The combinatorial number system: the next cell is the last whose count fits.
        cell = <int>left if rank == members - 1 else cell - 1
        below = binomial(cell, members - rank)
        while below > left:
            below = below * (cell - members + rank) / cell
            cell -= 1
        left -= below
        if not pass_through(subsets, cell, rank, cause, theta):
            return False
    return True

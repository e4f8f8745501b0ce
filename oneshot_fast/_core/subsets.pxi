# Subsets of cells, the fits that pass exactly through them, and ranking without allocation.

cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014)."""
    x = (x + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * <uint64_t>0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * <uint64_t>0x94D049BB133111EBULL
    return x ^ (x >> 31)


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


cdef double binomial(int n, int k) noexcept nogil:
    cdef double result = 1
    cdef int i
    for i in range(k):
        result = result * (n - i) / (i + 1)
    return result


cdef int subset_budget(const Plan* plan) noexcept nogil:
    """Speed: each subset costs a pass over the cells, so a large table gets fewer."""
    return max(32, min(<int>MOST_SUBSETS, 200000 // plan.active))


cdef int count_subsets(const Plan* plan, int members) noexcept nogil:
    return <int>min(binomial(plan.active, members), <double>subset_budget(plan))


cdef inline double inner(const double* a, const double* b, int size) noexcept nogil:
    cdef double result = 0
    cdef int j
    for j in range(size):
        result += a[j] * b[j]
    return result


cdef inline void read_cell(const Plan* plan, int cell, double* x) noexcept nogil:
    cdef int j
    x[0] = 1
    for j in range(1, plan.basis.size):
        x[j] = entry(plan, cell, X + j)[0]


cdef bint add_axis(Workspace* work, int rank, const double* x, double least) noexcept nogil:
    """Gram-Schmidt: make axis `rank` from x. False if less than `least` of x is new."""
    cdef int size = work.plan.basis.size, i, j
    cdef double* axis = &work.axes[rank * size]
    cdef double overlap
    memcpy(axis, x, size * sizeof(double))
    for i in range(rank):
        overlap = inner(axis, &work.axes[i * size], size)
        for j in range(size):
            axis[j] -= overlap * work.axes[i * size + j]
    cdef double length = math.sqrt(inner(axis, axis, size))
    if not length > least:
        return False
    for j in range(size):
        axis[j] /= length
    return True


cdef bint pass_through(Workspace* work, int cell, int rank, int cause,
                       double* theta) noexcept nogil:
    """Make theta fit one more cell without moving it at the `rank` cells before."""
    cdef const Plan* plan = work.plan
    cdef int size = plan.basis.size, j
    cdef double x[MAX_SIZE]
    read_cell(plan, cell, x)
    if not add_axis(work, rank, x, 1e-9):
        return False
    cdef const double* axis = &work.axes[rank * size]
    cdef double target = work.targets[<int64_t>cause * plan.vectors * WIDTH + cell]
    cdef double amount = (target - inner(x, theta, size)) / inner(x, axis, size)
    for j in range(size):
        theta[j] += amount * axis[j]
    return True


cdef bint fit_subset(Workspace* work, int index, int members, bint in_order, int cause,
                     double* theta) noexcept nogil:
    """The fit through subset `index`: counted off in order, or else drawn by a fixed hash.
    False if its cells are not independent."""
    cdef const Plan* plan = work.plan
    cdef int rank = 0, cell = plan.active, attempt
    cdef double left = index, below
    memset(theta, 0, plan.basis.size * sizeof(double))
    if not in_order:
        for attempt in range(20 * members):
            cell = scramble(<uint64_t>index << 16 | <uint64_t>attempt) % <uint64_t>plan.active
            rank += pass_through(work, cell, rank, cause, theta)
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
        if not pass_through(work, cell, rank, cause, theta):
            return False
    return True

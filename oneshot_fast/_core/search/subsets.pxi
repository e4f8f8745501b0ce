# Subsets of a design's cells: all of them if they are few, or else a fixed draw. This is scalar
# work in double precision, done once for a design and only when a table first needs it.

ctypedef struct Pool:
    const void* rows    # as the double-precision build packs them
    int length
    int size
    int cells
    int distinct        # -1 until it is filled
    int* members        # one cell of each distinct row, then the other cells
    float* xs           # of the members, in their order
    float* tags         # for each cell and side of a plane, a whole number that looks random
    Ranked* ranks       # scratch,
    Ranked* spare       # and room to sort it
    double* axes        # at right angles, and spanning the subset last chosen
    int chosen[MAX_SIZE]
    Look look


cdef void lay_out_pool(Pool* pool, uintptr_t* cursor, size_t cells, size_t size) noexcept nogil:
    pool.members = <int*>take(cursor, cells * sizeof(int))
    pool.xs = <float*>take(cursor, cells * size * sizeof(float))
    pool.tags = <float*>take(cursor, 2 * cells * sizeof(float))
    pool.ranks = <Ranked*>take(cursor, max(cells, <size_t>MOST_STARTS) * sizeof(Ranked))
    pool.spare = <Ranked*>take(cursor, max(cells, <size_t>MOST_STARTS) * sizeof(Ranked))
    pool.axes = take_doubles(cursor, size * size)


cdef inline double height_of(const Pool* pool, int cell, const double* normal) noexcept nogil:
    cdef const double* x = cell_entry(pool.rows, pool.length, cell, X)
    cdef double height = 0
    cdef int j
    for j in range(pool.size):
        height += normal[j] * x[j * DOUBLE_WIDTH]
    return height


cdef inline void read_x(const Pool* pool, int cell, double* x) noexcept nogil:
    cdef int j
    for j in range(pool.size):
        x[j] = cell_entry(pool.rows, pool.length, cell, X + j)[0]


cdef void fill_pool(Pool* pool) noexcept nogil:
    """Order the cells by their place in the design, so that the rows' order does not matter."""
    cdef double slant[MAX_SIZE]
    cdef double x[MAX_SIZE]
    cdef int last = pool.cells, i, j
    if pool.distinct >= 0:
        return
    for i in range(pool.size):
        slant[i] = 1 + scatter_of(2, i)
    for i in range(pool.cells):
        pool.ranks[i] = Ranked(height_of(pool, i, slant), i)
    sort(pool.ranks, pool.cells, pool.spare)
    for i in range(2 * pool.cells):
        pool.tags[i] = scramble(i) % 8192  # small enough for exact sums
    pool.distinct = 0
    for i in range(pool.cells):
        if i and pool.ranks[i].key - pool.ranks[i - 1].key < ON_PLANE:
            last -= 1
            pool.members[last] = pool.ranks[i].index
        else:
            pool.members[pool.distinct] = pool.ranks[i].index
            pool.distinct += 1
    for i in range(pool.cells):
        read_x(pool, pool.members[i], x)
        for j in range(pool.size):
            pool.xs[i * pool.size + j] = x[j]


cdef double binomial(int n, int k) noexcept nogil:
    cdef double result = 1
    cdef int i
    for i in range(k):
        result = result * (n - i) / (i + 1)
    return result


# Up to `most` subsets of `members` cells, from the first `among` of the pool.
ctypedef struct Draw:
    int among
    int members
    int count
    bint is_complete


cdef Draw plan_draw(int among, int members, int most) noexcept nogil:
    cdef double subsets = binomial(among, members)
    return Draw(among, members, <int>min(subsets, <double>most), subsets <= most)


cdef bint enlist(Pool* pool, int cell, int rank) noexcept nogil:
    """Choose a cell after `rank` others, or return False if they span it."""
    cdef double x[MAX_SIZE]
    pool.chosen[rank] = cell
    read_x(pool, pool.chosen[rank], x)
    return add_axis(pool.axes, pool.size, rank, x, 10 * ON_PLANE)


cdef bint choose_subset(Pool* pool, const Draw* draw, int index) noexcept nogil:
    """Fill `chosen` and `axes` for one subset, or return False if its cells are not independent."""
    cdef int members = draw.members, rank = 0, place = draw.among, attempt
    # A large prime shuffles a complete draw, so that its first few subsets are unlike.
    cdef double left = <int64_t>index * 100003 % draw.count, below
    if not draw.is_complete:
        for attempt in range(20 * members):
            place = scramble(<uint64_t>index << 16 | <uint64_t>attempt) % <uint64_t>draw.among
            if enlist(pool, pool.members[place], rank):
                rank += 1
            if rank == members:
                break
        return rank == members
    for rank in range(members):
        # The combinatorial number system: the next cell is the last whose count fits.
        place = <int>left if rank == members - 1 else place - 1
        below = binomial(place, members - rank)
        while below > left:
            below = below * (place - members + rank) / place
            place -= 1
        left -= below
        if not enlist(pool, pool.members[place], rank):
            return False
    return True

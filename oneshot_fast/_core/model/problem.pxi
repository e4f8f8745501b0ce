# What is minimised: a model, rows of cells, their counts and beta. The same loops serve every
# layout, and only the sums over cells tell them apart.

cdef enum Layout:
    TABLES  # a row is one cell in every lane, and each lane has its own table, or its own start
    ALONE   # a row is WIDTH cells of one table, which are added in order, to the same bits
    ACROSS  # the same rows, but each lane adds up its own cells first, which is faster

cdef enum:
    # c; c^2 / K; 1 / (2 (K + 1)); the known part of eta; then column j of x at X + j.
    WEIGHT, NOISE, SHRINK, OFFSET, X
    CHUNK = 16  # speed: rows that are worked on together, so that they fit the level 1 cache

# The first three entries of a row, which follow from the cell's number of devices.
ctypedef struct Size:
    lanes weight
    lanes noise
    lanes shrink

# A vector of `size` for each row.
ctypedef struct Columns:
    const lanes* first
    int stride
    int size

# A cell's part of the objective and its derivatives in eta. All but the value carry its weight.
ctypedef struct Loss:
    lanes value
    lanes slope
    lanes curvature
    lanes safe   # a stand-in for the curvature that is never negative
    lanes third  # see third_order
    Odds odds    # that the cell is bad, under the mixture

ctypedef struct Problem:
    const Model* model
    Layout layout
    int cells
    int count           # of rows
    const lanes* rows
    lanes devices       # in each lane's table
    bint is_sized       # each lane's table has its own numbers tested: see drive/sized.pxi
    Share* shares
    Lot* lots           # for the mixture
    Outcome* outcomes   # two a row, for the objective in double precision
    Tuning* tuning
    bint is_kept        # the scratch below is kept for every row, not just for the last chunk
    bint is_reparametrised  # the duds' unknown is a root, and a linear shape's may be soft
    Terms* terms
    Loss* losses
    Partials* partials  # for a curved model
    lanes* slopes       # and room for its gradients


cdef void lay_out_problem(Problem* problem, uintptr_t* cursor, const Model* model,
                          size_t rows) noexcept nogil:
    """Take the memory for a problem's scratch. Its rows and counts come from elsewhere."""
    cdef size_t curved_rows = rows if model.is_curved else 0
    problem.tuning = <Tuning*>take(cursor, sizeof(Tuning))
    problem.terms = <Terms*>take(cursor, rows * sizeof(Terms))
    problem.losses = <Loss*>take(cursor, rows * sizeof(Loss))
    problem.partials = <Partials*>take(cursor, curved_rows * sizeof(Partials))
    problem.slopes = take_lanes(cursor, curved_rows * model.size)
    problem.is_kept = problem.is_reparametrised = True
    problem.outcomes, problem.is_sized = NULL, False


cdef inline void set_rows(Problem* problem, Layout layout, const lanes* rows,
                          int cells) noexcept nogil:
    problem.layout, problem.rows, problem.cells = layout, rows, cells
    problem.count = cells if layout == TABLES else (cells + WIDTH - 1) // WIDTH
    problem.devices = splat(problem.model.devices)


cdef inline double* cell_entry(const void* rows, int length, int64_t cell,
                               int column) noexcept nogil:
    """Return a cell's entry in double-precision rows whose lanes hold different cells."""
    return <double*>rows + (cell // DOUBLE_WIDTH * length + column) * DOUBLE_WIDTH + (
        cell % DOUBLE_WIDTH)


cdef void repeat_cells(lanes* repeated, const void* rows, int length, int cells) noexcept nogil:
    """Copy rows whose lanes hold different cells to the layout for TABLES."""
    cdef const double* source
    cdef int i, j
    for i in range(cells):
        source = cell_entry(rows, length, i, 0)
        for j in range(length):
            repeated[i * length + j] = splat(source[j * DOUBLE_WIDTH])


cdef inline Size size_of(lanes tested, lanes weight) noexcept nogil:
    return Size(weight, weight * weight / tested, splat(0.5) / (tested + 1.0))


cdef inline void set_size(lanes* row, Size size) noexcept nogil:
    row[<int>WEIGHT], row[<int>NOISE], row[<int>SHRINK] = size.weight, size.noise, size.shrink


cdef inline size_t sizes_length(size_t cells) noexcept nogil:
    """Return the Sizes of a group: one for each cell, then one whose weight is its devices."""
    return cells + 1


cdef void use_sizes(Problem* problem, const Size* sizes) noexcept nogil:
    """Put a group's sizes in rows that are laid out for TABLES."""
    cdef int i
    for i in range(problem.cells):
        set_size(<lanes*>row_of(problem, i), sizes[i])
    problem.devices = sizes[problem.cells].weight


cdef inline int turns_in(const Problem* problem, int row) noexcept nogil:
    """Return the turns that a sum takes for this row: one for each cell if ALONE, else one."""
    return min(<int>WIDTH, problem.cells - row * WIDTH) if problem.layout == ALONE else 1


cdef inline int row_with(const Problem* problem, int cell) noexcept nogil:
    """Return the row that holds a cell."""
    return cell if problem.layout == TABLES else cell // WIDTH


cdef inline lanes in_turn(const Problem* problem, const lanes* value, int turn) noexcept nogil:
    return spread(value, turn) if problem.layout == ALONE else value[0]


cdef inline lanes accumulate(const Problem* problem, int row, lanes a, lanes b,
                             lanes whole) noexcept nogil:
    """Return whole + a b. For a table that is ALONE, the cells are added in their order."""
    cdef lanes factors[2]
    cdef int turn
    if problem.layout != ALONE:
        return muladd(a, b, whole)
    factors[0], factors[1] = a, b
    for turn in range(turns_in(problem, row)):
        whole = muladd(spread(&factors[0], turn), spread(&factors[1], turn), whole)
    return whole


cdef inline size_t lots_size(const Model* model, size_t rows) noexcept nogil:
    return rows * sizeof(Lot) if model.contamination > 0 else 0


cdef inline Lot* take_lots(uintptr_t* cursor, const Model* model, size_t rows) noexcept nogil:
    return <Lot*>take(cursor, lots_size(model, rows))


cdef inline const lanes* row_of(const Problem* problem, int64_t index) noexcept nogil:
    return &problem.rows[index * problem.model.length]


cdef inline const lanes* vector_of(const Columns* columns, int index) noexcept nogil:
    return &columns.first[index * columns.stride]


cdef inline int count_chunks(const Problem* problem) noexcept nogil:
    return (problem.count + CHUNK - 1) // CHUNK


cdef inline const Problem* chunk_of(const Problem* problem, int index,
                                    Problem* chunk) noexcept nogil:
    """Return one chunk of rows, as a problem. `chunk` is room for it.

    Speed: a short problem is its own chunk, and needs no room.
    """
    cdef int64_t first = index * CHUNK
    if problem.count <= CHUNK:
        return problem
    keep_watch(problem.model.look, index, 8)
    chunk[0] = problem[0]
    chunk.count, chunk.rows = min(<int>CHUNK, problem.count - first), row_of(problem, first)
    chunk.cells -= first * (1 if chunk.layout == TABLES else WIDTH)
    chunk.shares += first
    chunk.lots += first
    if chunk.outcomes != NULL:
        chunk.outcomes += 2 * first
    if chunk.is_kept:
        chunk.terms += first
        chunk.losses += first
        chunk.partials += first
        chunk.slopes += first * problem.model.size
    return chunk


cdef inline lanes combine(const lanes* x, const lanes* theta, int size, lanes known) noexcept nogil:
    """Return known + x . theta."""
    cdef int j
    for j in range(size):
        known = muladd(x[j], theta[j], known)
    return known


cdef inline lanes stride_over(const Model* model, const lanes* step, int begin,
                              int end) noexcept nogil:
    """Return a bound on how far these unknowns' part of a step moves any cell's predictors."""
    cdef lanes result = splat(0)
    cdef int j
    for j in range(begin, end):
        result = muladd(magnitude(step[j]), splat(model.reach[j]), result)
    return result


cdef inline lanes shape_stride(const Model* model, const lanes* step) noexcept nogil:
    """Return a bound on how far a step moves any cell's second predictor, its log shape."""
    return stride_over(model, step, model.first, model.first + model.second)


cdef inline lanes stride_of(const Model* model, const lanes* step) noexcept nogil:
    """Return a bound on how far a step moves any cell's eta."""
    return stride_over(model, step, 0, model.size)

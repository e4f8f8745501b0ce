# Sums over cells (docs/method.md, "Estimator" and "Bounds"). With x the gradient of a cell's eta,
# and the slope and curvature those of its weighted loss:
#
#     U = sum of slope x,    Hessian = sum of curvature x x' (+ slope times the Hessian of eta)

# Only lower triangles are filled.
ctypedef struct Sums:
    lanes value
    lanes fingerprint  # in single precision: a mean of F, which tells two curves of one value apart
    lanes* score       # U
    lanes* hessian     # its derivative
    lanes* fallback    # a positive semidefinite stand-in for hessian


cdef void lay_out_sums(Sums* sums, uintptr_t* cursor, size_t size) noexcept nogil:
    sums.score = take_lanes(cursor, size)
    sums.hessian, sums.fallback = take_lanes(cursor, size * size), take_lanes(cursor, size * size)


cdef inline void copy_sums_where(Sums* target, mask where, const Sums* source,
                                 int size) noexcept nogil:
    cdef int j
    target.value = choose(where, source.value, target.value)
    target.fingerprint = choose(where, source.fingerprint, target.fingerprint)
    copy_where(target.score, where, source.score, size)
    for j in range(size):
        copy_where(&target.hessian[j * size], where, &source.hessian[j * size], j + 1)
        copy_where(&target.fallback[j * size], where, &source.fallback[j * size], j + 1)


cdef inline void add_vector(lanes* vector, const lanes* x, int size, lanes amount) noexcept nogil:
    """Add amount x to the vector."""
    cdef int j
    for j in range(size):
        vector[j] = muladd(amount, x[j], vector[j])


cdef inline void add_matrix(lanes* matrix, const lanes* x, int size, lanes amount) noexcept nogil:
    """Add amount x x' to the matrix."""
    cdef int j
    for j in range(size):
        add_vector(&matrix[j * size], x, j + 1, amount * x[j])


# The sums of slope x and of amount x x' over some losses. Either may be NULL.
ctypedef struct Moments:
    lanes* vector
    lanes* matrix
    const lanes* amounts  # one field of the first loss
    bint is_fresh         # they replace what is there, and do not add to it


cdef inline lanes amount_of(const Moments* moments, int row) noexcept nogil:
    return moments.amounts[row * (sizeof(Loss) // sizeof(lanes))]


cdef void add_four_cells(int size, const Problem* chunk, const Columns* columns,
                         const Moments* moments, int first) noexcept nogil:
    """Add four rows in their order, to the same bits as one at a time.

    Speed: a large matrix is read and written once for the four.
    """
    cdef const lanes* x[4]
    cdef lanes amounts[4]
    cdef lanes products[4]
    cdef lanes entry
    cdef int c, j, k
    for c in range(4):
        x[c] = vector_of(columns, first + c)
        amounts[c] = amount_of(moments, first + c)
        if moments.vector != NULL:
            add_vector(moments.vector, x[c], size, chunk.losses[first + c].slope)
    for j in range(size):
        for c in range(4):
            products[c] = amounts[c] * x[c][j]
        for k in range(j + 1):
            entry = muladd(products[0], x[0][k], moments.matrix[j * size + k])
            entry = muladd(products[1], x[1][k], entry)
            entry = muladd(products[2], x[2][k], entry)
            moments.matrix[j * size + k] = muladd(products[3], x[3][k], entry)


cdef inline void add_columns_in_turn(int size, const Problem* chunk, const Columns* columns,
                                     const Moments* moments, int first) noexcept nogil:
    """Add a lone table's cells one by one, to up to WIDTH columns of the sums from `first` on.

    Speed: each column takes a lane, so a cell adds to a whole row of the matrix at once.
    """
    cdef int width = min(<int>WIDTH, size - first), i, j, turn
    cdef lanes rows[MAX_SIZE]
    cdef lanes products[MAX_SIZE]
    cdef lanes vector = splat(0), one_cell
    cdef const lanes* x
    if moments.vector != NULL:
        vector = collect_lane(&moments.vector[first], width, 0)
    if moments.matrix != NULL:
        for j in range(first, size):
            rows[j] = collect_lane(&moments.matrix[j * size + first], min(width, j + 1 - first), 0)
    for i in range(chunk.count):
        x = vector_of(columns, i)
        for j in range(first, size):
            products[j] = amount_of(moments, i) * x[j]
        for turn in range(turns_in(chunk, i)):
            one_cell = collect_lane(&x[first], width, turn)
            if moments.vector != NULL:
                vector = muladd(spread(&chunk.losses[i].slope, turn), one_cell, vector)
            if moments.matrix != NULL:
                for j in range(first, size):
                    rows[j] = muladd(spread(&products[j], turn), one_cell, rows[j])
    if moments.vector != NULL:
        spread_lanes(&moments.vector[first], width, vector)
    if moments.matrix != NULL:
        for j in range(first, size):
            spread_lanes(&moments.matrix[j * size + first], min(width, j + 1 - first), rows[j])


cdef inline void add_cells(int size, const Problem* chunk, const Columns* columns,
                           const Moments* moments) noexcept nogil:
    cdef const lanes* x
    cdef const Loss* losses = chunk.losses
    cdef int done = 0, i
    if chunk.layout == ALONE:
        for i in range((size + WIDTH - 1) // WIDTH):
            add_columns_in_turn(size, chunk, columns, moments, i * WIDTH)
        return
    if not is_unrolled(size) and moments.matrix != NULL:
        while done + 4 <= chunk.count:
            add_four_cells(size, chunk, columns, moments, done)
            done += 4
    for i in range(done, chunk.count):
        x = vector_of(columns, i)
        if moments.vector != NULL:
            add_vector(moments.vector, x, size, losses[i].slope)
        if moments.matrix != NULL:
            add_matrix(moments.matrix, x, size, amount_of(moments, i))


cdef inline void copy_moments(const Moments* target, const Moments* source, int size,
                              bint with_vector, bint with_matrix) noexcept nogil:
    """Copy the sums, taking a source that is fresh for 0.

    Speed: a compiler would take a plain loop over part of a row for memcpy, and then keep the sums
    in memory.
    """
    cdef int j, k
    for j in range(size):
        if with_vector:
            target.vector[j] = splat(0) if source.is_fresh else source.vector[j]
        if with_matrix:
            for k in range(j * size, j * size + (size if is_unrolled(size) else j + 1)):
                if k <= j * size + j:
                    target.matrix[k] = splat(0) if source.is_fresh else source.matrix[k]


cdef inline void add_moments_sized(int size, const Problem* chunk, Columns columns, Moments moments,
                                   bint with_vector, bint with_matrix) noexcept nogil:
    """Do add_moments for one size. The flags say which sums are not NULL.

    Speed: unlike the pointers, the flags are known when compiling.
    """
    cdef lanes vector[SMALL]
    cdef lanes matrix[SMALL * SMALL]
    cdef Moments held = moments
    if is_unrolled(size):
        held.vector = &vector[0] if with_vector else NULL
        held.matrix = &matrix[0] if with_matrix else NULL
    copy_moments(&held, &moments, size, with_vector, with_matrix)
    add_cells(size, chunk, &columns, &held)
    held.is_fresh = False
    if is_unrolled(size):
        copy_moments(&moments, &held, size, with_vector, with_matrix)


cdef void add_moments_from(const Problem* chunk, const Columns* columns,
                           const Moments* moments) noexcept nogil:
    """Do add_moments. Speed: each kind of sum has its own copies of the loop."""
    if moments.vector == NULL:
        unrolled(add_moments_sized, columns.size, chunk, columns[0], moments[0], False, True)
    elif moments.matrix == NULL:
        unrolled(add_moments_sized, columns.size, chunk, columns[0], moments[0], True, False)
    else:
        unrolled(add_moments_sized, columns.size, chunk, columns[0], moments[0], True, True)


cdef inline void add_moments(const Problem* chunk, Columns columns, Moments moments) noexcept nogil:
    """Add each cell's slope x and amount x x' to the moments.

    Speed: a call would copy the two structs in wider pieces than they were just written in, and
    that stalls the processor until all earlier work is done. So they go on by address.
    """
    add_moments_from(chunk, &columns, &moments)


cdef inline lanes weighted(lanes weight, lanes value) noexcept nogil:
    """Return weight x value, or 0 for a cell that only pads a row, whose value may be infinite."""
    return choose(less(splat(0), weight), weight * value, splat(0))


cdef inline void add_values(const Problem* chunk, Sums* sums) noexcept nogil:
    cdef lanes value = sums.value, fingerprint = sums.fingerprint, weight, tilt = splat(1)
    cdef int i
    for i in range(chunk.count):
        weight = row_of(chunk, i)[<int>WEIGHT]
        if IS_SINGLE:
            value = accumulate(chunk, i, weight, chunk.losses[i].value, value)
            fingerprint = muladd(weight * tilt, chunk.terms[i].failure, fingerprint)
            tilt = tilt + 0.25
        else:
            value = accumulate(chunk, i, weighted(weight, chunk.losses[i].value), splat(1), value)
    sums.value, sums.fingerprint = value, fingerprint


cdef inline void add_triangle_lanes(lanes* matrix, int size) noexcept nogil:
    cdef int j
    for j in range(size):
        add_lanes(&matrix[j * size], j + 1)


cdef void add_sums_lanes(Sums* sums, int size, int wanted) noexcept nogil:
    """Where lanes are cells, put the whole table's sums in every lane."""
    add_lanes(&sums.value, 1)
    if wanted & HESSIAN:
        add_lanes(sums.score, size)
        add_triangle_lanes(sums.hessian, size)
    if wanted & FALLBACK:
        add_triangle_lanes(sums.fallback, size)


cdef inline void add_derivatives(const Problem* chunk, lanes* score, lanes* hessian,
                                 bint is_fresh) noexcept nogil:
    """Add the losses' derivatives by the unknowns. The score may be NULL."""
    cdef Moments moments = Moments(score, hessian, &chunk.losses.curvature, is_fresh)
    if not is_linear(chunk.model):
        if is_fresh:
            clear(hessian, chunk.model.size * chunk.model.size)
        add_curvature(chunk, hessian)
        if score == NULL:
            return
        moments.matrix = NULL
    add_moments(chunk, gradients_of(chunk), moments)


cdef void sum_cells(const Problem* problem, const lanes* theta, int wanted,
                    Sums* sums) noexcept nogil:
    """Fill the sums that are wanted, at theta."""
    cdef int size = problem.model.size, index
    cdef lanes stiffness = splat(0)
    cdef const Problem* chunk
    cdef Problem room
    sums.value = sums.fingerprint = splat(0)
    for index in range(count_chunks(problem)):
        chunk = chunk_of(problem, index, &room)
        fill_losses(chunk, theta, wanted)
        if wanted & VALUE:
            add_values(chunk, sums)
        if wanted & HESSIAN:
            add_derivatives(chunk, sums.score, sums.hessian, index == 0)
        if wanted & FALLBACK:
            add_moments(chunk, gradients_of(chunk),
                        Moments(NULL, sums.fallback, &chunk.losses.safe, index == 0))
            stiffness = add_stiffness(chunk, stiffness)
    if problem.layout == ACROSS:
        add_sums_lanes(sums, size, wanted)
    if wanted & FALLBACK and has_free_duds(problem.model):
        if problem.layout == ACROSS:
            add_lanes(&stiffness, 1)
        sums.fallback[size * size - 1] += magnitude(stiffness)


cdef void sum_sandwich(const Problem* problem, const lanes* theta, const lanes* step,
                       lanes* sensitivity, lanes* variability) noexcept nogil:
    """Fill J and V at theta. `step` is as for fill_sandwich, or NULL."""
    cdef int size = problem.model.size, index, j
    cdef bint is_likelihood = uses_observed_information(problem)
    cdef const Problem* chunk
    cdef Problem room
    for index in range(count_chunks(problem)):
        chunk = chunk_of(problem, index, &room)
        fill_sandwich(chunk, theta, step)
        if is_likelihood:
            add_derivatives(chunk, NULL, sensitivity, index == 0)
            continue
        add_moments(chunk, gradients_of(chunk),
                    Moments(NULL, sensitivity, &chunk.losses.curvature, index == 0))
        add_moments(chunk, gradients_of(chunk),
                    Moments(NULL, variability, &chunk.losses.safe, index == 0))
    if is_likelihood:
        for j in range(size * size):
            variability[j] = sensitivity[j] * (splat(1) / problem.devices)
    if problem.layout == ACROSS:
        add_triangle_lanes(sensitivity, size)
        add_triangle_lanes(variability, size)

# Sums over cells: the estimating equations, the Hessian and the sandwich.

cdef enum:
    SMALL = 4  # speed: up to this many unknowns, loops are unrolled and sums stay in registers

cdef enum Matrix:
    HESSIAN   # the derivative of U
    FALLBACK  # a positive semidefinite stand-in for it

# What a cell adds to U, to the Hessian and to the fallback, as multiples of eta's gradient.
ctypedef struct Pull:
    lanes score
    lanes bend
    lanes safe

# Scratch for a run of rows.
ctypedef struct Chunk:
    Terms* terms
    Twist* twists
    Pull* pulls
    bint rooted    # see fill_curved
    bint is_alike  # every lane holds the same table, at the same point


cdef void lay_out_chunk(Chunk* chunk, uintptr_t* cursor, const Model* model,
                        size_t rows) noexcept nogil:
    chunk.terms = <Terms*>take(cursor, rows * sizeof(Terms))
    chunk.pulls = <Pull*>take(cursor, rows * sizeof(Pull))
    chunk.twists = <Twist*>take(cursor, model.is_curved * rows * sizeof(Twist))
    chunk.rooted, chunk.is_alike = True, False


cdef inline void add_vector(lanes* vector, const lanes* row, int size,
                            lanes amount) noexcept nogil:
    """vector += amount x."""
    cdef int j
    for j in range(size):
        vector[j] = muladd(amount, row[X + j], vector[j])


cdef inline void add_matrix(lanes* matrix, const lanes* row, int size,
                            lanes amount) noexcept nogil:
    """matrix += amount x x'."""
    cdef int j
    for j in range(size):
        add_vector(&matrix[j * size], row, j + 1, amount * row[X + j])


cdef inline void add_twisted(lanes* score, lanes* matrix, const lanes* row, int size, int first,
                             int second, const Twist* w, lanes pull, lanes bend,
                             bint with_twist) noexcept nogil:
    """The chain rule, for unknowns that belong to a, then to b, then to c."""
    cdef lanes by_a, by_b, by_c = splat(0), slope
    cdef int j, k
    for j in range(size):
        slope = w.a if j < first else w.b if j < first + second else w.c
        by_a, by_b = bend * slope * w.a, bend * slope * w.b
        if with_twist:
            by_a = muladd(pull, w.aa if j < first else w.ab if j < first + second else w.ac, by_a)
            by_b = muladd(pull, w.bb if j < first + second else w.bc, by_b)
        if j >= first + second:
            by_c = muladd(pull, w.cc, bend * slope * slope) if with_twist else bend * slope * slope
        score[j] = muladd(pull * slope, row[X + j], score[j])
        for k in range(j + 1):
            slope = by_a if k < first else by_b if k < first + second else by_c
            matrix[j * size + k] = muladd(slope * row[X + j], row[X + k], matrix[j * size + k])


cdef inline void fill_sized(const Model* model, Chunk* chunk, const lanes* rows, int count,
                            const lanes* theta, double beta, Detail detail,
                            int size) noexcept nogil:
    detail = detail_for(beta, WITH_LOGS if detail == NO_LOGS and model.contamination else detail)
    if model.is_curved:
        fill_curved(model, rows, count, theta, chunk.terms, chunk.twists, detail, chunk.rooted)
    else:
        predict(rows, count, size, theta, chunk.terms)
        fill_tails(model.form.dist, chunk.terms, count, detail)
    fill_powers(chunk.terms, count, beta)


cdef void fill_cells(const Model* model, Chunk* chunk, const lanes* rows, int count,
                     const lanes* theta, double beta, Detail detail) noexcept nogil:
    """The terms of any model's cells at theta."""
    fill_sized(model, chunk, rows, count, theta, beta, detail, model.size)


cdef inline void fill_pull(Pull* pull, Terms* t, const Share* share, lanes weight,
                           lanes beta) noexcept nogil:
    fill_gain(t, beta)
    cdef lanes gap = residual(t, share), bend = curvature(t, gap)
    pull.score, pull.bend = weight * gap * t.gain, weight * bend
    pull.safe = weight * safe_curvature(t, bend)


cdef void mix_pulls(Chunk* chunk, const Share* shares, const Lot* lots, int count) noexcept nogil:
    """Each cell pulls by its chance of being good, and that chance falls as its misfit grows."""
    cdef lanes good, rate
    cdef Pull* pull
    cdef const Terms* t
    cdef Tuning tuning
    cdef int i
    tune(&tuning, 0)
    for i in range(count):
        pull, t = &chunk.pulls[i], &chunk.terms[i]
        good = chance_good(&lots[i], cell_divergence(lots[i].seen, t, &tuning))
        rate = lots[i].tested * (1.0 - good) * residual(t, &shares[i]) * t.gain
        pull.score, pull.safe = good * pull.score, good * pull.safe
        pull.bend = good * pull.bend - rate * pull.score


cdef inline void add_sized(const Chunk* chunk, const lanes* rows, int count, int size, int first,
                           int second, bint is_curved, Matrix kind, lanes* score,
                           lanes* matrix) noexcept nogil:
    cdef const lanes* row
    cdef const Pull* pull
    cdef lanes bend
    cdef int i
    for i in range(count):
        row, pull = &rows[i * row_length(size, is_curved)], &chunk.pulls[i]
        bend = pull.bend if kind == HESSIAN else pull.safe
        if is_curved:
            add_twisted(score, matrix, row, size, first, second, &chunk.twists[i], pull.score,
                        bend, kind == HESSIAN)
        else:
            add_vector(score, row, size, pull.score)
            add_matrix(matrix, row, size, bend)


cdef inline void add_small(const Chunk* chunk, const lanes* rows, int count, int first, int second,
                           int duds, Matrix kind, lanes* score, lanes* matrix) noexcept nogil:
    cdef int size = first + second + duds, j
    cdef lanes vector[SMALL + 1]
    cdef lanes sums[(SMALL + 1) * (SMALL + 1)]
    for j in range(size):
        vector[j] = score[j]
        copy(&sums[j * size], &matrix[j * size], j + 1)
    add_sized(chunk, rows, count, size, first, second, size > first, kind, vector, sums)
    for j in range(size):
        score[j] = vector[j]
        copy(&matrix[j * size], &sums[j * size], j + 1)


cdef void add_pulls(const Model* model, const Chunk* chunk, const lanes* rows, int count,
                    Matrix kind, lanes* score, lanes* matrix) noexcept nogil:
    """Add to U and to one matrix. The usual models, up to one stress, have unrolled copies."""
    cdef int first = model.first, second = model.second, duds = model.size - first - second
    cdef int case = first * 100 + second * 10 + duds if second < 10 else 0
    if model.is_curved and first == model.size:
        case = 0
    if case == 200:
        add_small(chunk, rows, count, 2, 0, 0, kind, score, matrix)
    elif case == 300:
        add_small(chunk, rows, count, 3, 0, 0, kind, score, matrix)
    elif case == 400:
        add_small(chunk, rows, count, 4, 0, 0, kind, score, matrix)
    elif case == 201:
        add_small(chunk, rows, count, 2, 0, 1, kind, score, matrix)
    elif case == 301:
        add_small(chunk, rows, count, 3, 0, 1, kind, score, matrix)
    elif case == 401:
        add_small(chunk, rows, count, 4, 0, 1, kind, score, matrix)
    elif case == 210:
        add_small(chunk, rows, count, 2, 1, 0, kind, score, matrix)
    elif case == 220:
        add_small(chunk, rows, count, 2, 2, 0, kind, score, matrix)
    elif model.is_curved:
        add_sized(chunk, rows, count, model.size, first, second, True, kind, score, matrix)
    else:
        add_sized(chunk, rows, count, first, first, 0, False, kind, score, matrix)


cdef inline void pull_cells(const Model* model, Chunk* chunk, const lanes* rows,
                            const Share* shares, const Lot* lots, int count,
                            double beta) noexcept nogil:
    """From the terms to the pulls."""
    cdef int length = row_length(model.size, model.is_curved), i
    for i in range(count):
        fill_pull(&chunk.pulls[i], &chunk.terms[i], &shares[i], rows[i * length + WEIGHT],
                  splat(beta))
    if model.contamination:
        mix_pulls(chunk, shares, lots, count)


cdef void sum_cells(const Model* model, Chunk* chunk, const lanes* rows, const Share* shares,
                    const Lot* lots, int count, const lanes* theta, double beta, lanes* score,
                    lanes* matrix) noexcept nogil:
    """U and the Hessian of any model, with a table in each lane."""
    fill_cells(model, chunk, rows, count, theta, beta, NO_LOGS)
    pull_cells(model, chunk, rows, shares, lots, count, beta)
    clear(score, model.size)
    clear(matrix, model.size * model.size)
    add_pulls(model, chunk, rows, count, HESSIAN, score, matrix)


cdef inline void sum_plain(int dist, Chunk* chunk, const lanes* rows, const Share* shares,
                           int count, const lanes* theta, double beta, int size, lanes* score,
                           lanes* matrix, lanes* fallback) noexcept nogil:
    """The same for a plain model, unrolled, and with the fallback unless that is NULL."""
    cdef const lanes* row
    cdef Pull pull
    cdef int i
    cdef Terms* terms = chunk.terms
    predict(rows, count, size, theta, terms)
    if chunk.is_alike and count <= CHUNK:
        fill_alike(dist, terms, count, beta)
    else:
        fill_terms(dist, terms, count, beta, NO_LOGS)
    clear(score, size)
    clear(matrix, size * size)
    clear(fallback, 0 if fallback == NULL else size * size)
    for i in range(count):
        row = &rows[i * row_length(size, False)]
        fill_pull(&pull, &terms[i], &shares[i], row[<int>WEIGHT], splat(beta))
        add_vector(score, row, size, pull.score)
        add_matrix(matrix, row, size, pull.bend)
        if fallback != NULL:
            add_matrix(fallback, row, size, pull.safe)


cdef inline void fill_sandwich(Pull* pull, const lanes* row, const Terms* t,
                               lanes shift) noexcept nogil:
    """A cell's part of J, in `bend`, and of V, in `safe`, at eta + shift to first order."""
    cdef lanes gain = muladd(t.gain_slope, shift, t.gain)
    cdef lanes density = muladd(t.density * shift, density_rate(t), t.density)
    cdef lanes variance = muladd(t.density * shift, t.survival - t.failure,
                                 t.failure * t.survival)
    pull.score, pull.bend = splat(0), row[<int>WEIGHT] * density * gain
    pull.safe = row[<int>NOISE] * variance * gain * gain


cdef void add_sandwich(const Model* model, Chunk* chunk, const lanes* rows, const Share* shares,
                       const Lot* lots, int count, double beta, lanes* unused, lanes* sensitivity,
                       lanes* variability) noexcept nogil:
    """Add to J and V, from the terms. The mixture's covariance is the inverse of its observed
    information, so there J is the Hessian and V is J / devices."""
    cdef int length = row_length(model.size, model.is_curved), i
    if model.contamination:
        pull_cells(model, chunk, rows, shares, lots, count, beta)
        add_pulls(model, chunk, rows, count, HESSIAN, unused, sensitivity)
        for i in range(count):
            chunk.pulls[i].score *= rows[i * length + WEIGHT] / lots[i].tested
            chunk.pulls[i].bend *= rows[i * length + WEIGHT] / lots[i].tested
        add_pulls(model, chunk, rows, count, HESSIAN, unused, variability)
        return
    for i in range(count):
        fill_gain(&chunk.terms[i], splat(beta))
        fill_sandwich(&chunk.pulls[i], &rows[i * length], &chunk.terms[i], splat(0))
    add_pulls(model, chunk, rows, count, HESSIAN, unused, sensitivity)
    add_pulls(model, chunk, rows, count, FALLBACK, unused, variability)


cdef inline lanes stride_of(const lanes* step, const double* reach, int size) noexcept nogil:
    """A bound on how far a step moves any cell's eta."""
    cdef lanes result = splat(0)
    cdef int j
    for j in range(size):
        result = muladd(magnitude(step[j]), splat(reach[j]), result)
    return result

# Sums over cells. The same loops serve both layouts: a row holds either one cell repeated in
# every lane (lanes are tables) or WIDTH different cells (lanes are cells).

cdef enum:
    # The entries of a row. Column j of x is at X + j; column 0 is 1 and is not stored.
    OFFSET, WEIGHT, NOISE, SHRINK  # centred log t or 0; c; c^2 / K; 1 / (2 (K + 1))
    X = 3


cdef inline int row_length(int size) noexcept nogil:
    return X + size


cdef inline lanes combine(const lanes* row, const lanes* theta, int size) noexcept nogil:
    """x . theta."""
    cdef lanes result = theta[0]
    cdef int j
    for j in range(1, size):
        result = muladd(row[X + j], theta[j], result)
    return result


cdef inline void predict(const lanes* rows, int count, int size, const lanes* theta,
                         Terms* terms) noexcept nogil:
    cdef const lanes* row
    cdef int i
    for i in range(count):
        row = &rows[i * row_length(size)]
        terms[i].eta = combine(row, theta, size) + row[<int>OFFSET]


cdef inline void add_vector(lanes* vector, const lanes* row, int size,
                            lanes amount) noexcept nogil:
    """vector += amount x."""
    cdef int j
    vector[0] = vector[0] + amount
    for j in range(1, size):
        vector[j] = muladd(amount, row[X + j], vector[j])


cdef inline void add_matrix(lanes* matrix, const lanes* row, int size,
                            lanes amount) noexcept nogil:
    """matrix += amount x x'."""
    cdef int j
    matrix[0] = matrix[0] + amount
    for j in range(1, size):
        add_vector(&matrix[j * size], row, j + 1, amount * row[X + j])


cdef inline lanes add_equations(lanes* score, lanes* hessian, const lanes* row, int size,
                                Terms* t, lanes gap, lanes weight, lanes beta) noexcept nogil:
    """Add a cell to U and to its derivative. Returns the cell's curvature."""
    fill_gain(t, beta)
    cdef lanes bend = curvature(t, gap)
    add_vector(score, row, size, weight * gap * t.gain)
    add_matrix(hessian, row, size, weight * bend)
    return bend


cdef inline void sum_equations(const lanes* rows, const Share* shares, Terms* terms, int count,
                               int size, double beta, lanes* score,
                               lanes* hessian) noexcept nogil:
    cdef const lanes* row
    cdef int i
    clear(score, size)
    clear(hessian, size * size)
    for i in range(count):
        row = &rows[i * row_length(size)]
        add_equations(score, hessian, row, size, &terms[i],
                      residual(&terms[i], shares[i].failed, shares[i].survived),
                      row[<int>WEIGHT], splat(beta))


cdef inline void add_sandwich(lanes* sensitivity, lanes* variability, const lanes* row, int size,
                              const Terms* t, lanes shift) noexcept nogil:
    """Add a cell to J and V at eta + shift, to first order in shift."""
    cdef lanes gain = muladd(t.gain_slope, shift, t.gain)
    cdef lanes density = muladd(t.density * shift, density_rate(t), t.density)
    cdef lanes variance = muladd(t.density * shift, t.survival - t.failure,
                                 t.failure * t.survival)
    add_matrix(sensitivity, row, size, row[<int>WEIGHT] * density * gain)
    add_matrix(variability, row, size, row[<int>NOISE] * variance * gain * gain)


cdef inline lanes stride_of(const lanes* step, const double* reach, int size) noexcept nogil:
    """A bound on how far a step moves any cell's eta. reach[j] is the largest |x_j|."""
    cdef lanes result = magnitude(step[0])
    cdef int j
    for j in range(1, size):
        result = muladd(magnitude(step[j]), splat(reach[j]), result)
    return result

# The data-driven start: weighted least squares on each cell's empirical eta.

cdef inline void smooth(Terms* t, const lanes* row, lanes failed, lanes survived) noexcept nogil:
    """Take (n + 1/2) / (K + 1) for F, so that every cell has a finite eta."""
    cdef lanes pull = row[<int>SHRINK] * (survived - failed)
    t.failure = failed + pull
    t.survival = survived - pull


cdef inline void add_least_squares(const lanes* rows, const Terms* terms, int count, int size,
                                   double beta, lanes* target, lanes* matrix) noexcept nogil:
    """The weight g^2 / (F S) at beta = 0 goes to g^2 at beta = 1, as the weight in J does."""
    cdef lanes kept = splat(1 - min(beta, 1.0)), added = splat(0.25 * min(beta, 1.0))
    cdef const lanes* row
    cdef const Terms* t
    cdef lanes weight
    cdef int i
    for i in range(count):
        row = &rows[i * row_length(size)]
        t = &terms[i]
        weight = (row[<int>WEIGHT] * t.density * t.density
                  / muladd(kept, t.failure * t.survival, added))
        add_vector(target, row, size, weight * (t.eta - row[<int>OFFSET]))
        add_matrix(matrix, row, size, weight)

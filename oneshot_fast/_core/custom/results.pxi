# Whether a minimum of a user's model is an estimate, and its parameters and covariance.

ctypedef struct Verifier:
    lanes* inverse  # of J
    lanes* cov      # of the unknowns, times the devices
    lanes* params
    lanes* slopes   # of each parameter in its unknown


cdef void lay_out_verifier(Verifier* verifier, uintptr_t* cursor, size_t size) noexcept nogil:
    verifier.inverse = take_lanes(cursor, size * size)
    verifier.cov = take_lanes(cursor, size * size)
    verifier.params, verifier.slopes = take_lanes(cursor, size), take_lanes(cursor, size)


cdef inline mask invert_sized(int size, const lanes* matrix, lanes* factored,
                              lanes* inverse) noexcept nogil:
    cdef mask is_regular
    cdef lanes variance
    cdef int i, j
    for j in range(size):
        copy(&factored[j * size], &matrix[j * size], j + 1)
    is_regular = factor(factored, size, 0)
    for j in range(size):
        for i in range(size):
            inverse[j * size + i] = splat(i == j)
        solve(factored, size, &inverse[j * size])
        variance = inverse[j * size + j]
        is_regular = (is_regular & less(matrix[j * size + j] * variance, splat(INFLATION))
                      & less(variance, splat(1 / FAINTEST)))
    return is_regular


cdef mask invert_information(Verifier* verifier, Tile* tile, const Totals* totals) noexcept nogil:
    """Invert J, and return the lanes in which the data tell the unknowns apart."""
    return totals.is_valid & unrolled_mask(invert_sized, tile.model.size, totals.sums.fallback,
                                           tile.step.factored, verifier.inverse)


cdef inline mask is_at_wall(const Totals* totals, lanes devices, lanes stride) noexcept nogil:
    """Return the lanes where a chance would turn negative within a few such strides, or tolerances.

    The objective can be least there, as where a share is written without a log and nothing failed.
    But that is a boundary of the model, and no estimate.
    """
    cdef lanes reach = splat(WALL) * larger(splat(LAST_STEP) / root(devices), stride)
    return less(splat(1), totals.steepness * reach)


cdef lanes remaining_stride(Verifier* verifier, Tile* tile, const Totals* totals) noexcept nogil:
    """Return the stride of a step of scoring, or infinity where there can be no estimate.

    It vanishes at a regular minimum alone. On the way to infinity or to a boundary it does not
    shrink, however flat the objective has become.
    """
    cdef int size = tile.model.size, j
    cdef mask is_regular = invert_information(verifier, tile, totals)
    for j in range(size):
        tile.step.direction[j] = dot(&verifier.inverse[j * size], totals.sums.score, size)
    return choose(is_regular, metric_stride(tile.model, tile.step.direction), splat(INFINITY))


cdef double spread_of(const Verifier* verifier, int size, int index) noexcept nogil:
    """Return the sum of the logs of the diagonal of J^-1, in one lane."""
    cdef lanes logs = splat(0)
    cdef int j
    for j in range(size):
        logs += any_log(verifier.inverse[j * size + j])
    return read_lane(&logs, index)


cdef inline void find_sandwich(int size, Verifier* verifier, const Totals* totals,
                               lanes* spare) noexcept nogil:
    congruence(verifier.inverse, totals.variability, size, size, spare, verifier.cov)


cdef mask to_parameters(Verifier* verifier, const Tile* tile, int v) noexcept nogil:
    """Turn one vector's unknowns into the parameters, and return where they are in range."""
    cdef const Custom* model = tile.model
    cdef mask is_in_range = all_lanes()
    cdef int j
    for j in range(model.size):
        verifier.slopes[j] = splat(model.units[j])
        verifier.params[j] = verifier.slopes[j] * of_tables(tile, tile.theta, j, v)
        if model.is_log[j]:
            is_in_range = is_in_range & less(magnitude(verifier.params[j]), splat(EXP_HIGHEST))
            verifier.params[j] = any_exp(verifier.params[j])
            verifier.slopes[j] = verifier.slopes[j] * verifier.params[j]
    return is_in_range


cdef void scale_covariance(Verifier* verifier, int size, lanes devices, lanes* se) noexcept nogil:
    """Make the covariance that of the parameters. Their standard errors overflow later than it."""
    cdef lanes share = splat(1) / devices
    cdef int i, j
    for i in range(size):
        se[i] = root(verifier.cov[i * size + i] * share) * verifier.slopes[i]
        for j in range(i + 1):
            verifier.cov[i * size + j] = (verifier.cov[i * size + j] * share * verifier.slopes[i]
                                          * verifier.slopes[j])
            verifier.cov[j * size + i] = verifier.cov[i * size + j]


cdef inline void write_lane(double* target, int64_t row, const lanes* source, int count,
                            int index) noexcept nogil:
    """Write one lane of so many vectors as a row of the target, unless that is NULL."""
    cdef int j
    if target != NULL:
        for j in range(count):
            target[row * count + j] = read_lane(&source[j], index)


cdef void write_nan(double* target, int64_t row, int count) noexcept nogil:
    cdef int j
    if target != NULL:
        for j in range(count):
            target[row * count + j] = NAN


cdef void write_symmetric(double* target, int64_t row, const lanes* lower, int size, int index,
                          double factor) noexcept nogil:
    """Write one lane of a lower triangle, times a factor, as a whole matrix."""
    cdef int i, j
    for i in range(size):
        for j in range(size):
            target[(row * size + i) * size + j] = factor * read_lane(
                &lower[max(i, j) * size + min(i, j)], index)

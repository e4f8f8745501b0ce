# From theta, J and V to the parameters and covariance that users see.

cdef inline lanes shape_of(const Basis* basis, const lanes* theta, int size) noexcept nogil:
    return theta[size - 1] * splat(basis.to_raw[size * size - 1])


cdef inline void to_log_params(const Basis* basis, const lanes* theta, int size, lanes* params,
                               lanes* jacobian) noexcept nogil:
    """(log alpha0, slopes, shape) and their derivatives with respect to theta."""
    cdef int i, j, last = size - 1
    cdef lanes inverse
    for i in range(size):
        for j in range(size):
            jacobian[i * size + j] = splat(basis.to_raw[i * size + j])
        params[i] = dot(&jacobian[i * size], theta, size)
    params[0] = params[0] - splat(basis.offset_centre)
    if basis.free_shape:
        inverse = splat(1) / params[last]
        for i in range(last):
            params[i] = params[i] * inverse
            for j in range(size):
                jacobian[i * size + j] = inverse * muladd(-params[i], jacobian[last * size + j],
                                                          jacobian[i * size + j])


cdef inline lanes to_alpha0(lanes log_alpha0) noexcept nogil:
    """Squaring reaches the whole range of a double, and overflows or underflows beyond it."""
    cdef lanes half = exp(smaller(splat(EXP_HIGHEST), 0.5 * log_alpha0))
    return half * half


cdef inline void set_identity(lanes* matrix, int size) noexcept nogil:
    cdef int j
    for j in range(size * size):
        matrix[j] = splat(j % (size + 1) == 0)


cdef inline void factor_sensitivity(lanes* sensitivity, int size) noexcept nogil:
    """Where J is singular to rounding, the covariance becomes NaN."""
    cdef mask definite = factor(sensitivity, size, 1e-15)
    sensitivity[0] = choose(definite, sensitivity[0], splat(NAN))


cdef inline void sandwich(const lanes* factored, const lanes* variability, lanes* jacobian,
                          int size, lanes* spare, lanes* cov) noexcept nogil:
    """cov <- G J^-1 V J^-1 G'. Overwrites G."""
    cdef int i
    for i in range(size):
        solve(factored, size, &jacobian[i * size])
    congruence(jacobian, variability, size, spare, cov)


cdef inline void scale_first(lanes* matrix, int size, lanes amount) noexcept nogil:
    """Multiply the first row and column, as a change from log alpha0 to alpha0 does."""
    cdef int j
    for j in range(size):
        matrix[j] = matrix[j] * amount
        matrix[j * size] = matrix[j * size] * amount


cdef inline void scatter(const lanes* values, int length, double* out, int64_t row,
                         int tables) noexcept nogil:
    """Write lane i to row + i of out, unless out is NULL."""
    cdef int i, j
    if out == NULL:
        return
    if tables == WIDTH:  # speed: a fixed count unrolls
        for i in range(WIDTH):
            for j in range(length):
                out[(row + i) * length + j] = lane(values[j], i)
    else:
        for i in range(tables):
            for j in range(length):
                out[(row + i) * length + j] = (<const double*>&values[j])[i]


cdef inline void report(const Basis* basis, const lanes* theta, lanes* sensitivity,
                        const lanes* variability, int size, lanes* spare, const Output* out,
                        int64_t row, int tables) noexcept nogil:
    """Write the first `tables` lanes. J and V are read only if out.cov is set."""
    cdef lanes* params = spare
    cdef lanes* vector = &spare[size]
    cdef lanes* jacobian = &spare[2 * size]
    cdef lanes* cov = &jacobian[size * size]
    cdef lanes logs[2]
    cdef int j
    to_log_params(basis, theta, size, params, jacobian)
    logs[0] = params[0]
    params[0] = to_alpha0(params[0])
    scatter(params, size, out.params, row, tables)
    scatter(theta, size, out.theta, row, tables)
    if out.cov == NULL:
        return
    factor_sensitivity(sensitivity, size)
    sandwich(sensitivity, variability, jacobian, size, vector, cov)
    for j in range(size):
        vector[j] = root(cov[j * size + j])
    logs[1] = vector[0]
    vector[0] = vector[0] * params[0]
    scale_first(cov, size, params[0])
    scatter(logs, 2, out.log_alpha0, row, tables)
    scatter(vector, size, out.se, row, tables)
    scatter(cov, size * size, out.cov, row, tables)
    if out.theta_cov != NULL:
        set_identity(jacobian, size)
        sandwich(sensitivity, variability, jacobian, size, vector, cov)
        scatter(cov, size * size, out.theta_cov, row, tables)

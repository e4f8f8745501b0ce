# The objective, its derivatives and the sandwich at parameters that the caller gives.

cdef bint to_theta(const Basis* basis, const double* params, double* theta,
                   lanes* jacobian) noexcept nogil:
    """theta, and its derivative with respect to each of (log alpha0, slopes, shape) in a row."""
    cdef int size = basis.size, rates = size - basis.free_shape, i, j
    cdef double shape = params[size - 1] if basis.free_shape else 1
    cdef double coefficient
    if not (params[0] > 0 and shape > 0):
        return False
    memset(theta, 0, size * sizeof(double))
    for i in range(size):
        if not math.isfinite(params[i]):
            return False
        coefficient = math.log(params[0]) if i == 0 else params[i] if i < rates else 1
        for j in range(size):
            theta[j] += coefficient * basis.columns[i * size + j]
            jacobian[i * size + j] = splat(shape * basis.columns[i * size + j])
    for j in range(size):
        if basis.free_shape:
            jacobian[rates * size + j] = splat(theta[j])
        theta[j] *= shape
    theta[0] += basis.offset_centre
    return True


cdef void write_derivatives(Workspace* work, const double* params, const lanes* jacobian,
                            const Evaluation* out) noexcept nogil:
    cdef const Basis* basis = &work.plan.basis
    cdef int size = basis.size, last = size - 1, i
    cdef lanes* gradient = work.step
    cdef lanes* hessian = work.factored
    cdef lanes times = splat(1 + work.tuning.beta), per_alpha0 = splat(1 / params[0])
    if not math.isfinite(work.current.value):  # a hazard has overflowed
        times = splat(NAN)
    for i in range(size):
        gradient[i] = times * dot(&jacobian[i * size], work.current.score, size)
    congruence(jacobian, work.current.hessian, size, work.theta, hessian)
    for i in range(size * size):
        hessian[i] = times * hessian[i]
    if basis.free_shape:  # eta has the products of the shape and each other parameter
        for i in range(last):
            hessian[last * size + i] += gradient[i] / splat(params[last])
            hessian[i * size + last] = hessian[last * size + i]
    hessian[0] -= gradient[0]
    scale_first(hessian, size, per_alpha0)
    gradient[0] = gradient[0] * per_alpha0
    scatter(gradient, size, out.gradient, 0, 1)
    scatter(hessian, size * size, out.hessian, 0, 1)


cdef void write_form(Workspace* work, const lanes* jacobian, const lanes* matrix, double alpha0,
                     double* out) noexcept nogil:
    congruence(jacobian, matrix, work.unknowns, work.step, work.factored)
    scale_first(work.factored, work.unknowns, splat(1 / alpha0))
    scatter(work.factored, work.unknowns * work.unknowns, out, 0, 1)


cdef int evaluate(void* workspace, const int64_t* failed, const double* params, double beta,
                  const Evaluation* out) noexcept nogil:
    """With failed, the objective and its derivatives; with NULL, J, V and the covariance."""
    cdef Workspace* work = <Workspace*>workspace
    cdef const Basis* basis = &work.plan.basis
    cdef int size = basis.size
    cdef lanes* jacobian = work.trial.hessian
    cdef lanes* sensitivity = work.current.hessian
    cdef lanes* variability = work.current.fallback
    if not to_theta(basis, params, work.current.theta, jacobian):
        return OSF_BAD_ARGUMENT
    if failed != NULL:
        if load_table(work, failed, beta) == OSF_BAD_COUNT:
            return OSF_BAD_COUNT
        assess_table(work, &work.current, False)
        if out.objective != NULL:
            out.objective[0] = work.current.value
        write_derivatives(work, params, jacobian, out)
        return OSF_OK

    tune(&work.tuning, beta)
    sum_sandwich(work, work.current.theta, sensitivity, variability)
    write_form(work, jacobian, sensitivity, params[0], out.sensitivity)
    write_form(work, jacobian, variability, params[0], out.variability)
    if out.cov == NULL:
        return OSF_OK
    cdef Output result = Output(NULL, NULL, out.cov, NULL, NULL, NULL, NULL, NULL, 0)
    report(basis, work.theta, sensitivity, variability, size, work.spare, &result, 0, 1)
    return OSF_NOT_IDENTIFIABLE if math.isnan(out.cov[0]) else OSF_OK


cdef void describe_cells(int dist, double beta, int64_t count, const double* eta,
                         const double* failed, const double* survived, double* out) noexcept nogil:
    """CELL_COLUMNS numbers for each eta, given the shares that failed and survived there."""
    cdef Tuning tuning
    cdef Terms t
    cdef Outcome seen[2]
    cdef Share share
    cdef lanes columns[CELL_COLUMNS]
    cdef int64_t vector, first, cell
    cdef int i
    tune(&tuning, beta)
    for vector in range((count + WIDTH - 1) // WIDTH):
        first = vector * WIDTH
        for i in range(WIDTH):
            cell = min(first + i, count - 1)
            (<double*>&t.eta)[i] = eta[cell]
            (<double*>&share.failed)[i] = failed[cell]
            (<double*>&share.survived)[i] = survived[cell]
        observe(&seen[0], share.failed, share.survived, tuning.beta)
        observe(&seen[1], share.survived, share.failed, tuning.beta)
        fill_terms(&DISTRIBUTIONS[dist], &t, 1, tuning.beta, BOTH_TAILS)
        fill_gain(&t, splat(tuning.beta))
        columns[0], columns[1] = t.failure, t.survival
        columns[2], columns[3] = t.log_failure, t.log_survival
        columns[4], columns[5], columns[6] = t.density, t.gain, cell_divergence(seen, &t, &tuning)
        scatter(columns, CELL_COLUMNS, out, first, min(<int64_t>WIDTH, count - first))

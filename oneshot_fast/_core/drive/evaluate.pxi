# The objective, its derivatives and the sandwich at parameters that the caller gives.

# Each parameter's working value (see working_value), and that value's first two derivatives.
ctypedef struct Working:
    double value[MAX_SIZE]
    double slope[MAX_SIZE]
    double curvature[MAX_SIZE]


cdef bint to_working(const Basis* basis, const double* params, Working* working) noexcept nogil:
    """Fill the working values, or return False if a parameter is out of range.

    A held parameter has its held value, and does not move.
    """
    cdef const Form* form = &basis.model.form
    cdef double value
    cdef int i
    for i in range(basis.parameters):
        value = basis.recipe.held[i] if is_held(basis, i) else params[i]
        working.value[i] = working_value(form, i, value)
        working.slope[i], working.curvature[i] = 1, 0
        if math.isnan(working.value[i]):
            return False
        if is_held(basis, i):
            working.slope[i] = 0
        elif is_logged(form, i):
            working.slope[i], working.curvature[i] = 1 / value, -1
        elif form.duds and i == basis.parameters - 1:
            working.slope[i], working.curvature[i] = 1 / (1 - value), 1
    return True


cdef void raw_to_unknowns(const Plan* plan, const double* raw, bint is_point,
                          double* unknowns) noexcept nogil:
    """Fill the unknowns from the raw coefficients of a point, or of a direction.

    The duds' hazard is left as it is.
    """
    cdef int full = plan.basis.parameters, i
    cdef double theta[MAX_SIZE]
    cdef double row[MAX_SIZE + 1]
    cdef double rest
    for i in range(full - 1, -1, -1):
        raw_row(&plan.basis.model.form, plan.basis.frame, i, row)
        rest = raw[i] - row[full] if is_point else raw[i]
        theta[i] = (rest - inner(&row[i + 1], &theta[i + 1], full - 1 - i)) / row[i]
    to_unknowns(plan, theta, unknowns)


cdef void locate_point(const Plan* plan, const Working* working, double* unknowns,
                       lanes* jacobian) noexcept nogil:
    """Fill the unknowns, and in each row of the jacobian their derivative by a working value.

    With a linear shape k, the raw coefficient of each parameter before k is k times its own.
    """
    cdef const Form* form = &plan.basis.model.form
    cdef int full = plan.basis.parameters, size = plan.basis.model.size, i, j
    cdef int shape = 1 + form.stresses if has_linear_shape(form) else -1
    cdef double raw[MAX_SIZE]
    for i in range(full):
        for j in range(full):
            if j == i:
                raw[j] = working.value[shape] if j < shape else 1
            elif i == shape and j < shape:
                raw[j] = working.value[j]
            else:
                raw[j] = 0
        raw_to_unknowns(plan, raw, False, unknowns)
        for j in range(size):
            jacobian[i * size + j] = splat(unknowns[j])
    for j in range(full):
        raw[j] = working.value[j] * (working.value[shape] if j < shape else 1)
    raw_to_unknowns(plan, raw, True, unknowns)


cdef void write_form(Workspace* work, const Working* working, lanes* matrix,
                     double* out) noexcept nogil:
    """Change a matrix from the working values to the parameters, and write it."""
    cdef int full = work.plan.basis.parameters, i
    for i in range(full):
        scale_both(matrix, full, i, splat(working.slope[i]))
    scatter(matrix, full * full, out, 0, 1)


cdef void write_derivatives(Workspace* work, const Working* working,
                            const Evaluation* out) noexcept nogil:
    """Write the objective's gradient and Hessian by the parameters, by the chain rule."""
    cdef const Point* point = &work.newton.current
    cdef const Form* form = &work.plan.basis.model.form
    cdef Reporter* r = &work.reporter
    cdef int full = work.plan.basis.parameters, size = work.table.unknowns
    cdef int shape = 1 + form.stresses
    cdef lanes* gradient = r.params
    cdef lanes times = splat(1 + beta_of(&work.table) if math.isfinite(point.value) else NAN)
    cdef int i
    congruence(r.jacobian, point.sums.hessian, full, size, r.vector, r.cov)
    for i in range(full * full):
        r.cov[i] = times * r.cov[i]
    for i in range(full):
        gradient[i] = times * dot(&r.jacobian[i * size], point.sums.score, size)
        r.cov[i * full + i] += splat(working.curvature[i]) * gradient[i]
    if has_linear_shape(form):  # eta has its products with each parameter before it
        for i in range(shape):
            r.cov[shape * full + i] += gradient[i] / splat(working.value[shape])
            r.cov[i * full + shape] = r.cov[shape * full + i]
    for i in range(full):
        gradient[i] *= splat(working.slope[i])
    scatter(gradient, full, out.gradient, 0, 1)
    write_form(work, working, r.cov, out.hessian)


cdef int evaluate(void* workspace, const int64_t* failed, const double* params, double beta,
                  const Evaluation* out) noexcept nogil:
    """Fill the objective and its derivatives, or if `failed` is NULL, J, V and the covariance."""
    cdef Workspace* work = <Workspace*>workspace
    cdef const Basis* basis = &work.plan.basis
    cdef Table* table = &work.table
    cdef Reporter* r = &work.reporter
    cdef Point* point = &work.newton.current
    cdef int size = table.unknowns
    cdef Working working
    if (table.causes > 1 or size == 0 or (failed == NULL and basis.model.contamination)
            or not to_working(basis, params, &working)):
        return OSF_BAD_ARGUMENT
    locate_point(work.plan, &working, point.theta, r.jacobian)
    if failed != NULL and load_table(table, failed, beta) == OSF_BAD_COUNT:
        return OSF_BAD_COUNT
    table.problem.is_reparametrised = False
    if failed != NULL:
        assess(&work.newton, point, False)
        if out.objective != NULL:
            out.objective[0] = point.value
        write_derivatives(work, &working, out)
    else:
        tune(table.problem.tuning, beta)
        spread_theta(table, point.theta)
    if out.sensitivity != NULL:
        sum_sandwich(&table.problem, table.theta, NULL, r.sensitivity, r.variability)
        congruence(r.jacobian, r.sensitivity, basis.parameters, size, r.vector, r.cov)
        write_form(work, &working, r.cov, out.sensitivity)
        congruence(r.jacobian, r.variability, basis.parameters, size, r.vector, r.cov)
        write_form(work, &working, r.cov, out.variability)
    table.problem.is_reparametrised = True
    if out.cov == NULL:
        return OSF_OK
    cdef Output result = Output(NULL, NULL, NULL, NULL, out.cov, NULL, NULL, NULL, True, 0, NULL)
    if has_free_duds(&basis.model):
        point.theta[size - 1] = math.sqrt(point.theta[size - 1])
    if basis.model.soft >= 0:
        point.theta[basis.model.soft] = lane(unsoften(splat(point.theta[basis.model.soft])), 0)
    write_point(work, point.theta, &result, 0)
    return OSF_NOT_IDENTIFIABLE if math.isnan(out.cov[0]) else OSF_OK

# The two tables that a build exports: the public one of oneshot_fast.h, whose entries guard the
# caller's floating-point environment, and the private one that engine.pyx calls.

cdef extern from *:
    """
    static const char *const STATUS_NAMES[] = {
        "OK", "NO_ESTIMATE", "NOT_CONVERGED", "BAD_COUNT", "BAD_BETA", "NULL_POINTER",
        "BAD_ARGUMENT", "NOT_IDENTIFIABLE", "NO_MEMORY", "UNKNOWN"};
    """
    const char** STATUS_NAMES
    const osf_api* constant_api "CONSTANT_API" (...) noexcept nogil
    const Kernels* constant_kernels "CONSTANT_KERNELS" (...) noexcept nogil


cdef const char* api_status_name(int status) noexcept nogil:
    return STATUS_NAMES[status if OSF_OK <= status <= OSF_NO_MEMORY else OSF_NO_MEMORY + 1]


cdef int api_design_create(int64_t cells, int stresses, const double* time, const int64_t* tested,
                           const double* stress, int dist, int weights,
                           osf_design** design) noexcept nogil:
    cdef Cells given = Cells(cells, time, tested, stress, NULL)
    cdef osf_option options[2]
    cdef Environment saved
    take_control(&saved)
    options[0] = osf_option(OSF_OPTION_DIST, 0, dist)
    options[1] = osf_option(OSF_OPTION_WEIGHTS, 0, weights)
    return give_back(&saved, checked_design(&given, stresses, 2, options, False, design))


cdef int api_design_create_from(int64_t cells, int stresses, const double* start,
                                const double* time, const int64_t* tested, const double* stress,
                                int count, const osf_option* options,
                                osf_design** design) noexcept nogil:
    cdef Cells given = Cells(cells, time, tested, stress, start)
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_design(&given, stresses, count, options, True, design))


cdef int api_design_create_with(int64_t cells, int stresses, const double* time,
                                const int64_t* tested, const double* stress, int count,
                                const osf_option* options, osf_design** design) noexcept nogil:
    return api_design_create_from(cells, stresses, NULL, time, tested, stress, count, options,
                                  design)


cdef void api_design_free(osf_design* design) noexcept nogil:
    release(design)


cdef int api_workspace_create(const osf_design* design, osf_workspace** workspace) noexcept nogil:
    cdef const Basis* basis = <const Basis*>design
    cdef Environment saved
    if workspace != NULL:
        workspace[0] = NULL
    if workspace == NULL or design == NULL:
        return OSF_NULL_POINTER
    take_control(&saved)
    workspace[0] = <osf_workspace*>create_workspace(basis, basis.cells)
    return give_back(&saved, OSF_NO_MEMORY if workspace[0] == NULL else OSF_OK)


cdef void api_workspace_free(osf_workspace* workspace) noexcept nogil:
    release(workspace)


cdef int api_workspace_redesign_from(osf_workspace* workspace, int64_t cells, const double* start,
                                     const double* time, const int64_t* tested,
                                     const double* stress) noexcept nogil:
    cdef Cells given = Cells(cells, time, tested, stress, start)
    cdef Environment saved
    if workspace == NULL:
        return OSF_NULL_POINTER
    take_control(&saved)
    return give_back(&saved, redesign(<Workspace*>workspace, &given, NULL))


cdef int api_workspace_redesign(osf_workspace* workspace, int64_t cells, const double* time,
                                const int64_t* tested, const double* stress) noexcept nogil:
    return api_workspace_redesign_from(workspace, cells, NULL, time, tested, stress)


cdef int64_t api_cell_count(const osf_workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).cells


cdef int api_parameter_count(const osf_workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).parameters * api_cause_count(workspace)


cdef int api_stress_count(const osf_workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).recipe.form.stresses


cdef int api_cause_count(const osf_workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).recipe.form.causes


cdef int api_solution_length(const osf_workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else solution_length(&basis_of(workspace).recipe.form)


cdef int api_fit_solutions(osf_workspace* workspace, int64_t tables, const int64_t* failed,
                           double beta, double* params, double* cov, double* solutions,
                           int32_t* status) noexcept nogil:
    cdef Output out = Output(status, NULL, params, NULL, cov, NULL, solutions, NULL, True, 0, NULL)
    cdef Environment saved
    if solutions == NULL:
        return OSF_NULL_POINTER
    take_control(&saved)
    return give_back(&saved, checked_fit(workspace, tables, failed, sealed(beta), &out))


cdef int api_fit_batch(osf_workspace* workspace, int64_t tables, const int64_t* failed,
                       double beta, double* params, double* cov, int32_t* status) noexcept nogil:
    cdef Output out = Output(status, NULL, params, NULL, cov, NULL, NULL, NULL, cov != NULL, 0,
                             NULL)
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_fit(workspace, tables, failed, sealed(beta), &out))


cdef int api_fit(osf_workspace* workspace, const int64_t* failed, double beta, double* params,
                 double* cov) noexcept nogil:
    cdef int32_t status = OSF_OK
    cdef int refusal = api_fit_batch(workspace, 1, failed, beta, params, cov, &status)
    return status if refusal == OSF_OK else refusal


cdef int api_covariance(osf_workspace* workspace, const double* params, double beta,
                        double* cov) noexcept nogil:
    cdef Evaluation out = Evaluation(NULL, NULL, NULL, NULL, NULL, cov)
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_evaluation(workspace, NULL, params, sealed(beta), &out))


cdef int api_evaluate(osf_workspace* workspace, const int64_t* failed, const double* params,
                      double beta, double* objective, double* gradient,
                      double* hessian) noexcept nogil:
    cdef Evaluation out = Evaluation(objective, gradient, hessian, NULL, NULL, NULL)
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_evaluation(workspace, failed, params, sealed(beta), &out))


cdef int api_z_statistic(int parameters, const double* params, const double* cov, const double* m,
                         double d, double* z) noexcept nogil:
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_z(parameters, params, cov, m, sealed(d), z))


cdef int answer(const osf_workspace* workspace, const double* solution, Request request,
                osf_estimate* estimate) noexcept nogil:
    cdef Environment saved
    take_control(&saved)
    return give_back(&saved, checked_answer(workspace, solution, request, estimate))


cdef int api_reliability(const osf_workspace* workspace, const double* solution, double time,
                         const double* stress, double confidence, int side,
                         osf_estimate* estimate) noexcept nogil:
    cdef Request request = Request(RELIABILITY, time, stress, confidence, side)
    return answer(workspace, solution, request, estimate)


cdef int api_quantile(const osf_workspace* workspace, const double* solution, double share,
                      const double* stress, double confidence, int side,
                      osf_estimate* estimate) noexcept nogil:
    cdef Request request = Request(QUANTILE, share, stress, confidence, side)
    return answer(workspace, solution, request, estimate)


cdef int api_mean_life(const osf_workspace* workspace, const double* solution,
                       const double* stress, double confidence, int side,
                       osf_estimate* estimate) noexcept nogil:
    cdef Request request = Request(MEAN_LIFE, 0, stress, confidence, side)
    return answer(workspace, solution, request, estimate)


cdef public const osf_api* public_table "PUBLIC_TABLE"() noexcept nogil:
    return constant_api(
        api_status_name, api_design_create, api_design_free, api_workspace_create,
        api_workspace_free, api_cell_count, api_parameter_count, api_fit, api_fit_batch,
        api_covariance, api_z_statistic, api_evaluate, api_design_create_with,
        api_workspace_redesign, api_stress_count, api_cause_count, api_solution_length,
        api_fit_solutions, api_reliability, api_quantile, api_mean_life, api_design_create_from,
        api_workspace_redesign_from)


cdef public const void* double_kernels "DOUBLE_KERNELS"() noexcept nogil:
    return constant_kernels(create_plan, create_workspace, fit_tables, fit_sized, fit_groups,
                            evaluate, describe_cells, predict_solutions, relate, bad_cell_prior,
                            is_distribution, run_procedure, fit_custom, evaluate_custom,
                            run_rows)

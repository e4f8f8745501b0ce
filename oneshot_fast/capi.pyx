"""The embedding interface: argument checks in front of the kernels that Python uses."""
from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport isfinite, sqrt
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free

from oneshot_fast._core cimport engine
from oneshot_fast._core.engine cimport active_kernels
from oneshot_fast._core.interface cimport (
    MAX_SIZE,
    Basis,
    Evaluation,
    Output,
    Specification,
    is_valid_beta,
)

from oneshot_fast._core.engine import INSTRUCTION_SET as _INSTRUCTION_SET


cdef extern from "oneshot_fast.h":
    const int OSF_API_VERSION
    ctypedef struct osf_api:
        int version
        const char* instruction_set
        const char* (*status_name)(int) noexcept nogil
        int (*design_create)(int64_t, int, const double*, const int64_t*, const double*, int, int,
                             Design**) noexcept nogil
        void (*design_free)(Design*) noexcept nogil
        int (*workspace_create)(const Design*, Workspace**) noexcept nogil
        void (*workspace_free)(Workspace*) noexcept nogil
        int64_t (*cell_count)(const Workspace*) noexcept nogil
        int (*parameter_count)(const Workspace*) noexcept nogil
        int (*fit)(Workspace*, const int64_t*, double, double*, double*) noexcept nogil
        int (*fit_batch)(Workspace*, int64_t, const int64_t*, double, double*, double*,
                         int32_t*) noexcept nogil
        int (*covariance)(Workspace*, const double*, double, double*) noexcept nogil
        int (*z_statistic)(int, const double*, const double*, const double*, double,
                           double*) noexcept nogil
        int (*evaluate)(Workspace*, const int64_t*, const double*, double, double*, double*,
                        double*) noexcept nogil

cdef const char* STATUS_NAMES[9]
STATUS_NAMES[:] = [b"OK", b"NO_ESTIMATE", b"NOT_CONVERGED", b"BAD_COUNT", b"BAD_BETA",
                   b"NULL_POINTER", b"BAD_ARGUMENT", b"NOT_IDENTIFIABLE", b"NO_MEMORY"]


cdef int version() noexcept nogil:
    return OSF_API_VERSION


cdef const char* status_name(int status) noexcept nogil:
    if OK <= status <= NO_MEMORY:
        return STATUS_NAMES[status]
    return b"UNKNOWN"


cdef int design_create(int64_t cells, int stresses, const double* time, const int64_t* tested,
                       const double* stress, int dist, int weights, Design** design) noexcept nogil:
    cdef Specification given = Specification(cells, stresses, time, tested, stress, dist, weights,
                                             True)
    if design == NULL:
        return NULL_POINTER
    return active_kernels().create_plan(&given, <Basis**>design)


cdef void design_free(Design* design) noexcept nogil:
    free(design)


cdef int workspace_create(const Design* design, Workspace** workspace) noexcept nogil:
    if workspace == NULL:
        return NULL_POINTER
    workspace[0] = NULL
    if design == NULL:
        return NULL_POINTER
    workspace[0] = <Workspace*>active_kernels().create_workspace(<const Basis*>design, 1)
    return NO_MEMORY if workspace[0] == NULL else OK


cdef void workspace_free(Workspace* workspace) noexcept nogil:
    active_kernels().free_workspace(workspace)


cdef inline const Basis* basis_of(const Workspace* workspace) noexcept nogil:
    """A workspace begins with its plan, and a plan with its basis."""
    return (<const Basis**>workspace)[0]


cdef int64_t cell_count(const Workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).cells


cdef int parameter_count(const Workspace* workspace) noexcept nogil:
    return 0 if workspace == NULL else basis_of(workspace).size


cdef int fit_batch(Workspace* workspace, int64_t tables, const int64_t* failed, double beta,
                   double* params, double* cov, int32_t* status) noexcept nogil:
    cdef Output out = Output(params, NULL, cov, NULL, NULL, NULL, status, NULL, 0)
    if workspace == NULL or failed == NULL or params == NULL or status == NULL:
        return NULL_POINTER
    if not is_valid_beta(beta):
        return BAD_BETA
    if tables < 0:
        return BAD_ARGUMENT
    return active_kernels().fit_tables(workspace, tables, failed, &beta, 1, &out, NULL)


cdef int fit(Workspace* workspace, const int64_t* failed, double beta, double* params,
             double* cov) noexcept nogil:
    cdef int32_t status = OK
    cdef int refusal = fit_batch(workspace, 1, failed, beta, params, cov, &status)
    return status if refusal == OK else refusal


cdef int covariance(Workspace* workspace, const double* params, double beta,
                    double* cov) noexcept nogil:
    cdef Evaluation out = Evaluation(NULL, NULL, NULL, NULL, NULL, cov)
    if workspace == NULL or params == NULL or cov == NULL:
        return NULL_POINTER
    if not is_valid_beta(beta):
        return BAD_BETA
    return active_kernels().evaluate(workspace, NULL, params, beta, &out)


cdef int z_statistic(int parameters, const double* params, const double* cov, const double* m,
                     double d, double* z) noexcept nogil:
    cdef double se[MAX_SIZE]
    cdef int j
    if params == NULL or cov == NULL or m == NULL or z == NULL:
        return NULL_POINTER
    if not 0 < parameters <= MAX_SIZE:
        return BAD_ARGUMENT
    for j in range(parameters):
        se[j] = sqrt(cov[j * parameters + j])
    z[0] = engine.z_statistic(parameters, params, se, cov, m, d)
    return OK if isfinite(z[0]) else BAD_ARGUMENT


cdef int evaluate(Workspace* workspace, const int64_t* failed, const double* params, double beta,
                  double* objective, double* gradient, double* hessian) noexcept nogil:
    cdef Evaluation out = Evaluation(objective, gradient, hessian, NULL, NULL, NULL)
    if workspace == NULL or failed == NULL or params == NULL:
        return NULL_POINTER
    if not is_valid_beta(beta):
        return BAD_BETA
    return active_kernels().evaluate(workspace, failed, params, beta, &out)


cdef bytes instruction_set = _INSTRUCTION_SET.encode()
cdef osf_api table = osf_api(
    OSF_API_VERSION, <const char*>instruction_set, status_name, design_create, design_free,
    workspace_create, workspace_free, cell_count, parameter_count, fit, fit_batch, covariance,
    z_statistic, evaluate)
_table = PyCapsule_New(&table, "oneshot_fast.capi._table", NULL)
_addresses = {
    "design_create": <uintptr_t>table.design_create,
    "design_free": <uintptr_t>table.design_free,
    "workspace_create": <uintptr_t>table.workspace_create,
    "workspace_free": <uintptr_t>table.workspace_free,
    "cell_count": <uintptr_t>table.cell_count,
    "parameter_count": <uintptr_t>table.parameter_count,
    "fit": <uintptr_t>table.fit,
    "fit_batch": <uintptr_t>table.fit_batch,
    "covariance": <uintptr_t>table.covariance,
    "z_statistic": <uintptr_t>table.z_statistic,
    "evaluate": <uintptr_t>table.evaluate,
}

# The Cython interface. oneshot_fast.h describes each function; they are the same functions.
# A module that cimports this needs no include path and links against nothing.
from libc.stdint cimport int32_t, int64_t


cdef extern from *:
    """
    struct osf_design;
    struct osf_workspace;
    """
    cdef struct Design "osf_design"
    cdef struct Workspace "osf_workspace"

cdef enum:
    API_VERSION = 1

cdef enum:
    OK = 0
    NO_ESTIMATE = 1
    NOT_CONVERGED = 2
    BAD_COUNT = 3
    BAD_BETA = 4
    NULL_POINTER = 5
    BAD_ARGUMENT = 6
    NOT_IDENTIFIABLE = 7
    NO_MEMORY = 8

cdef enum:
    EXPONENTIAL = 0
    WEIBULL = 1
    LOGNORMAL = 2
    LOGLOGISTIC = 3

cdef enum:
    WEIGHTS_SIZE = 0
    WEIGHTS_EQUAL = 1

# Cython checks on import that the installed package has each function, with this signature.
cdef int version() noexcept nogil
cdef const char* status_name(int status) noexcept nogil
cdef int design_create(int64_t cells, int stresses, const double* time, const int64_t* tested,
                       const double* stress, int dist, int weights, Design** design) noexcept nogil
cdef void design_free(Design* design) noexcept nogil
cdef int workspace_create(const Design* design, Workspace** workspace) noexcept nogil
cdef void workspace_free(Workspace* workspace) noexcept nogil
cdef int64_t cell_count(const Workspace* workspace) noexcept nogil
cdef int parameter_count(const Workspace* workspace) noexcept nogil
cdef int fit(Workspace* workspace, const int64_t* failed, double beta, double* params,
             double* cov) noexcept nogil
cdef int fit_batch(Workspace* workspace, int64_t tables, const int64_t* failed, double beta,
                   double* params, double* cov, int32_t* status) noexcept nogil
cdef int covariance(Workspace* workspace, const double* params, double beta,
                    double* cov) noexcept nogil
cdef int z_statistic(int parameters, const double* params, const double* cov, const double* m,
                     double d, double* z) noexcept nogil
cdef int evaluate(Workspace* workspace, const int64_t* failed, const double* params, double beta,
                  double* objective, double* gradient, double* hessian) noexcept nogil

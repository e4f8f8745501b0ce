# What the kernel builds export, in types that do not depend on the instruction set.
from libc.stdint cimport int32_t, int64_t, uintptr_t


cdef extern from "oneshot_fast.h":
    enum:
        OSF_OK, OSF_NO_ESTIMATE, OSF_NOT_CONVERGED, OSF_BAD_COUNT, OSF_BAD_BETA
        OSF_NULL_POINTER, OSF_BAD_ARGUMENT, OSF_NOT_IDENTIFIABLE, OSF_NO_MEMORY
        OSF_EXPONENTIAL, OSF_WEIBULL, OSF_LOGNORMAL, OSF_LOGLOGISTIC
        OSF_WEIGHTS_SIZE, OSF_WEIGHTS_EQUAL
        OSF_MAX_CELLS, OSF_MAX_STRESSES
    const int64_t OSF_MAX_TESTED
    const double OSF_MAX_BETA

cdef extern from "blocks.h" nogil:
    void* allocate(size_t size)
    void* take(uintptr_t* cursor, size_t size)
    void raise_flag(int* flag)
    bint is_raised(const int* flag)

cdef enum:
    MAX_SIZE = 34        # alpha0, OSF_MAX_STRESSES slopes and a shape
    MAX_UNKNOWNS = 128   # causes times parameters, with competing risks
    BLOCK = 32           # tables that go through the phases of a fit together
    CELL_COLUMNS = 7     # F, S, log F, log S, g, a and the cell's divergence

ctypedef struct Specification:
    int64_t cells
    int stresses
    const double* time
    const int64_t* tested
    const double* stress
    int dist
    int weights
    bint standardise     # false keeps the raw columns: enough to evaluate, not to fit

# The head of every prepared design. The raw columns are (1, stresses, log time if the shape
# is free); the solver's columns x are uncorrelated, with mean 0 and variance 1.
ctypedef struct Basis:
    int64_t cells
    int size             # P
    bint free_shape
    double offset_centre
    double* columns      # raw columns = columns @ x; its first column holds their means
    double* to_raw       # raw coefficients = to_raw @ theta, less offset_centre in the first

# Where results go. All but params and status may be NULL; se needs cov.
ctypedef struct Output:
    double* params
    double* se
    double* cov
    double* log_alpha0   # its value and standard error, which cannot overflow
    double* theta
    double* theta_cov
    int32_t* status
    int32_t* iterations
    int64_t beta_stride  # rows from one beta to the next

# Any of these may be NULL. All are with respect to params.
ctypedef struct Evaluation:
    double* objective
    double* gradient
    double* hessian
    double* sensitivity  # J
    double* variability  # V
    double* cov

ctypedef struct RoughKernels:
    void* (*create)(const double* rows, int cells, int size, int dist, bint is_even,
                    const double* reach) noexcept nogil
    void (*approach)(void* rough, const double* shares, int tables, const double* betas,
                     int index, double* theta, double* steps) noexcept nogil

ctypedef struct Kernels:
    int (*create_plan)(const Specification* given, Basis** plan) noexcept nogil
    void* (*create_workspace)(const Basis* plan, int causes) noexcept nogil
    void (*free_workspace)(void* workspace) noexcept nogil
    int (*fit_tables)(void* workspace, int64_t tables, const int64_t* failed,
                      const double* betas, int beta_count, const Output* out,
                      const int* cancel) noexcept nogil
    int (*fit_causes)(void* workspace, const int64_t* failed, double beta, double* theta,
                      double* theta_cov, double* objective, int* iterations,
                      const int* cancel) noexcept nogil
    int (*evaluate)(void* workspace, const int64_t* failed, const double* params, double beta,
                    const Evaluation* out) noexcept nogil
    void (*describe_cells)(int dist, double beta, int64_t count, const double* eta,
                           const double* failed, const double* survived,
                           double* out) noexcept nogil


cdef inline bint is_valid_beta(double beta) noexcept nogil:
    return 0 <= beta <= OSF_MAX_BETA

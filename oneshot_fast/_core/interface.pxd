# What the kernel builds export, in types that do not depend on the instruction set.
from libc.math cimport NAN, fabs, isfinite, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t, uintptr_t


cdef extern from "oneshot_fast.h":
    enum:
        OSF_OK, OSF_NO_ESTIMATE, OSF_NOT_CONVERGED, OSF_BAD_COUNT, OSF_BAD_BETA
        OSF_NULL_POINTER, OSF_BAD_ARGUMENT, OSF_NOT_IDENTIFIABLE, OSF_NO_MEMORY
        OSF_EXPONENTIAL, OSF_GAMMA  # cells/distributions.pxi has the others
        OSF_WEIGHTS_SIZE, OSF_WEIGHTS_EQUAL
        OSF_SEARCH_GLOBAL, OSF_SEARCH_LOCAL, OSF_SEARCH_EXHAUSTIVE
        OSF_LINEAR, OSF_ARRHENIUS, OSF_ARRHENIUS_KELVIN, OSF_ARRHENIUS_FAHRENHEIT, OSF_POWER
        OSF_MAX_CELLS, OSF_MAX_STRESSES
    const int64_t OSF_MAX_TESTED
    const double OSF_MAX_BETA

cdef extern from "lanes/blocks.h" nogil:
    void* allocate(size_t size)
    void release(void* block)
    void* take(uintptr_t* cursor, size_t size)

cdef enum:
    MAX_COLUMNS = 32       # OSF_MAX_STRESSES, as a constant that Cython can size arrays by
    MAX_SIZE = 67          # alpha0, the slopes, the shape, its slopes and the duds
    MAX_UNKNOWNS = 128     # causes times parameters, with competing risks
    MAX_OWN = 32           # parameters of a user's own model
    BLOCK = 64             # tables that go through the phases of a fit together
    MOST_RIVALS = 384      # points that the search of one table hands over
    LANE_CELLS = 2048      # speed: a larger table fills the lanes with its own cells
    CELL_COLUMNS = 7       # F, S, log F, log S, g, a and the cell's divergence
    UNFITTED = -1          # a status: see drive/sized.pxi
    BRIEF_TURNS = 1024     # of a loop over rows, between looks
    ANSWER_COLUMNS = 6     # value, se, lower, upper; the working value and its se

cdef enum Quantity:
    NO_QUANTITY
    RELIABILITY  # at a time; its working scale is -eta
    QUANTILE     # for a share; this and the rest work on the log scale
    MEAN_LIFE
    SCALE        # 1 / rate

# The model's formula. params is alpha0, the slopes, the shape, its slopes and the share of duds.
ctypedef struct Form:
    int dist
    int stresses
    int causes
    bint shape_stress
    bint duds
    bint has_stimulus  # each "time" is a stimulus: any number, which stands for the log of time

# See drive/watch.h. It is NULL in the C interface.
ctypedef void (*Look)() noexcept nogil

# All that a design is made with, apart from its cells.
ctypedef struct Recipe:
    Form form
    int weights
    int search
    double contamination
    bint is_observed         # at beta = 0 the covariance is the inverse of the observed information
    bint standardise         # false keeps the raw columns: enough to evaluate, not to fit
    char relations[MAX_COLUMNS]
    double held[MAX_SIZE]    # each parameter's known value, or NaN
    Look look

ctypedef struct Cells:
    int64_t count
    const double* time
    const int64_t* tested
    const double* stress
    const double* since  # the age at which each cell's devices were last known to work; or NULL

# Restrictions beyond the held parameters, for tests and profile bounds.
ctypedef struct Restrictions:
    int count
    const double* rows       # each is m, then d, of m . raw coefficients = d
    Quantity constrained     # a quantity that is not linear in them, RELIABILITY or MEAN_LIFE,
    const double* columns    # under these stresses
    double log_time          # at this time (the mean life's own log)
    double eta               # has this eta
    const double* start      # a solution to start from, or NULL

# A table with its own design between each two edges.
ctypedef struct Groups:
    Cells cells
    const int64_t* failed
    const int64_t* edges
    int64_t count
    const Restrictions* extra  # on each

# The unknowns of a prepared design, and what a pass over its rows needs to know.
ctypedef struct Model:
    Form form
    int size                 # unknowns of one cause
    int first, second        # those of the linear predictor and of the log shape
    int length               # of a row
    bint is_curved           # eta is not linear in the unknowns
    bint has_intervals       # some cell is late: see model/intervals.pxi
    int soft                 # the unknown that a linear shape then follows, or -1
    double shape_unit        # that shape, for each unit of it; or the shape, if it is known
    int cells                # that say something
    double devices
    double dud_hazard        # where it is held
    double contamination
    bint is_observed         # as in Recipe
    double grain             # the move of eta over which the objective stays near a parabola
    double reach[MAX_SIZE]   # how far a unit of each unknown can move any cell's eta
    Look look

# The head of every prepared design.
ctypedef struct Basis:
    Recipe recipe
    Model model
    int64_t cells
    int parameters           # P, of one cause
    double* frame
    double* to_theta         # P x size: theta = origin + to_theta @ unknowns

# Where results go. All but status may be NULL. A solution is the frame (the centre of each
# column and of log time, then their spreads), theta (the coefficients of the columns so centred
# and scaled) and theta's covariance.
ctypedef struct Output:
    int32_t* status
    int32_t* iterations
    double* params
    double* se
    double* cov
    double* log_alpha0       # its value and standard error, which cannot overflow
    double* solution
    double* objective        # if asked for, it and the solution also describe a limit at infinity
    bint covariance          # se, cov and log_alpha0 need it
    int64_t beta_stride      # rows from one beta to the next
    # J^-1 U, J^-1 and J^-1 V J^-1, by theta. If this is asked for, nothing is fitted: they and
    # any objective are found at each `solution`, which is only read.
    double* sandwich

# Any of these may be NULL. All are with respect to params.
ctypedef struct Evaluation:
    double* objective
    double* gradient
    double* hessian
    double* sensitivity  # J
    double* variability  # V
    double* cov

ctypedef struct Questions:
    Quantity quantity
    int64_t count
    const double* columns    # count x stresses, after their relations
    const double* against    # the same, for a ratio of two lives; or NULL
    const double* amounts    # times or shares
    double below, above      # the chances that the bounds leave out
    const double* since      # as in Cells: a working value is then -eta of such a cell; or NULL

cdef enum ProcedureKind:
    NEYER, LANGLIE, UP_AND_DOWN

# How a sensitivity test chooses each level from the results so far.
ctypedef struct Procedure:
    ProcedureKind kind
    double low, high   # up-and-down starts at `low`
    double scale       # Neyer's guess, or the step
    double resolution  # or 0
    bint centres_lowest  # see estimate_curve, in sequential/neyer.pxi
    Look look

# Tests of `count` shots each, a row for each test.
ctypedef struct Shots:
    int64_t tests
    int count
    const double* thresholds  # to fill the next two from; or NULL, if they hold one recorded test
    double* levels
    int64_t* responded
    double* advised           # for a record: before each shot, and after the last
    double* efficiency        # and see efficiency_of, in sequential/neyer.pxi

# Up to BLOCK tables, on their way to single precision and back. Arrays are of double-precision
# lanes.
ctypedef struct Block:
    int tables
    const void* shares  # a table in each lane; or, if there is only one, its cells
    const void* sizes   # if each table has its own: see drive/sized.pxi. Or NULL
    const double* betas
    int index        # of this beta: call with 0, 1, ...
    bint is_screened
    double* theta    # where each table's steps ended
    double* steps    # how many; NaN if that is not near a minimum
    uint64_t failed  # a bit for each table whose minimum failed the screen,
    uint64_t doubted  # and for each that still needs it

# A point that single precision cannot show to be higher than the lowest known.
ctypedef struct Rival:
    double hope           # the least value that a run from it is likely to reach
    bint is_steeper_copy  # of the rival before it
    double* theta

# One table's search.
ctypedef struct Inquiry:
    const void* shares    # with its cells in the lanes
    double beta
    const double* centre  # the lowest point known
    bint is_minimum       # or else it is on its way to infinity
    bint is_sample        # the cells stand for a larger table
    bint is_exhaustive
    bint wants_limit      # even of a table that is shown to have no estimate
    bint is_separated     # this and the rest are answers
    int count
    Rival rivals[MOST_RIVALS]

# What an instruction does to its operands a, b and c. It has two constants, k and l. A function of
# one argument is applied to k a. In the two CHAIN operations, 0 times anything is 0.
cdef enum Operation:
    COPY
    SUM          # k a + l b
    PRODUCT      # k a b
    PRODUCT_SUM  # k a b + l c
    CHAIN
    CHAIN_SUM
    LESS         # 1 if k a < l b, or else 0
    AT_MOST
    SELECT       # k a where c is not 0, or else l b
    RECIPROCAL, SQRT, EXP, EXPM1, LOG, LOG1P, TANH, EXPIT, NDTR, LOG_NDTR, ERF, SIN, COS, ARCTAN
    GAMMALN, DIGAMMA, TRIGAMMA
    # Eta of gamma lifetimes at k a and l b, as in cells/gamma.pxi, and its derivatives.
    GAMMA, GAMMA_A, GAMMA_B, GAMMA_AA, GAMMA_AB, GAMMA_BB

ctypedef struct Instruction:
    double k, l
    int32_t operation
    int32_t target, a, b, c  # slots

# One number that a program gives: `factor` times what is in a slot.
ctypedef struct Entry:
    double factor
    int32_t slot
    int32_t row, column  # the unknowns of a derivative

# One value of a program, with those of its first and second derivatives that are not always 0.
# They are its next entries, in that order, and are valid only until the program goes on.
ctypedef struct Yield:
    int32_t instructions  # to run since the last yield
    int32_t slopes, curvatures

# A user's function, as _library/custom/program.py lays it out. Slot 0 holds 1, and the next hold
# the inputs.
ctypedef struct Program:
    int inputs, slots, count
    const Instruction* instructions
    const Entry* entries
    const Yield* yields

# A model of a user's own. The programs' inputs are the unknowns and then the given values, and they
# yield each group's chances in turn.
ctypedef struct Custom:
    Program first          # with first derivatives,
    Program second         # and with second ones too
    int size, groups, outcomes
    const double* given
    const double* units    # the solver works on each unknown divided by its unit
    const double* metric   # size x size, in those units: a step s has the stride sqrt(s' metric s)
    const int64_t* is_log  # which unknowns are the logs of their parameters
    Look look

# Tables of such a model, on their way to single precision and back. Each array has a row of
# `capacity` for each outcome, group or unknown.
ctypedef struct Lineup:
    int tables, capacity
    const double* shares
    const double* weights
    double* theta           # each table's start, and where it arrived if it did
    unsigned char* arrived  # near a minimum

# Each is described in drive/single.pxi, but the last two in custom/early.pxi.
ctypedef struct SingleKernels "SingleKernels":
    size_t (*lay_out)(const Model* model, int cells, uintptr_t memory) noexcept nogil
    void (*adopt)(void* single, const Model* model, const void* rows, int cells) noexcept nogil
    void (*approach)(void* single, Block* block) noexcept nogil
    void (*line_up)(void* single, uint64_t tables, int waiting) noexcept nogil
    uint64_t (*screen_waiting)(void* single, int waiting) noexcept nogil
    bint (*withstands)(void* single, const Inquiry* inquiry) noexcept nogil
    void (*explore)(void* single, Inquiry* inquiry) noexcept nogil
    void (*propose)(void* single, Inquiry* inquiry) noexcept nogil
    size_t (*lay_out_early)(const Custom* model, int capacity, uintptr_t memory) noexcept nogil
    void (*step_early)(void* early, double beta, Lineup* lineup) noexcept nogil

ctypedef struct Kernels "Kernels":
    int (*create_plan)(const Recipe* recipe, const Cells* cells, const Restrictions* extra,
                       Basis** plan) noexcept nogil
    void* (*create_workspace)(const Basis* plan, int64_t spare_cells) noexcept nogil
    int (*fit_tables)(void* workspace, int64_t tables, const int64_t* failed,
                      const double* betas, int beta_count, const Output* out) noexcept nogil
    void (*fit_sized)(void* workspace, int64_t tables, const int64_t* tested, const int64_t* failed,
                      const double* betas, int beta_count, const Output* out) noexcept nogil
    int (*fit_groups)(const Recipe* recipe, const Groups* groups, const double* betas,
                      int beta_count, const Output* out, void** workspace) noexcept nogil
    int (*evaluate)(void* workspace, const int64_t* failed, const double* params, double beta,
                    const Evaluation* out) noexcept nogil
    void (*describe_cells)(const Recipe* recipe, bint has_intervals, double beta, int64_t count,
                           const double* eta, const double* failed, const double* survived,
                           double* out) noexcept nogil
    void (*predict)(const Recipe* recipe, int64_t tables, const double* solutions,
                    const Questions* asked, double* answers, double* gradients) noexcept nogil
    double (*relate)(int relation, double stress) noexcept nogil
    double (*bad_cell_prior)(double tested, double contamination) noexcept nogil
    bint (*is_distribution)(int dist) noexcept nogil
    int (*run_procedure)(const Procedure* procedure, const Shots* shots,
                         void** blocks) noexcept nogil
    int (*fit_custom)(const Custom* model, int64_t tables, const int64_t* counts, double beta,
                      const double* starts, bint is_start_shared, const Output* out,
                      void** memory) noexcept nogil
    int (*evaluate_custom)(const Custom* model, int64_t tables, const int64_t* counts, double beta,
                           const double* points, const Evaluation* out,
                           void** memory) noexcept nogil
    int (*run_rows)(const Program* program, int size, int64_t rows, const double* inputs,
                    double* values, double* slopes, Look look, void** memory) noexcept nogil


cdef inline void keep_watch(Look look, int64_t turn, int64_t period) noexcept nogil:
    """Look for Ctrl-C on the last of every so many turns of a loop. On one it does not return."""
    if turn % period == period - 1 and look != NULL:
        look()


cdef inline bint is_valid_beta(double beta) noexcept nogil:
    return 0 <= beta <= OSF_MAX_BETA


cdef inline int shape_columns(const Form* form) noexcept nogil:
    """Return the columns of the second predictor, which is the log of the shape, or 0."""
    if form.shape_stress:
        return 1 + form.stresses
    return 1 if form.dist == OSF_GAMMA else 0


cdef inline bint has_linear_shape(const Form* form) noexcept nogil:
    """Return whether the shape is the coefficient of log time in the linear predictor."""
    return form.dist != OSF_EXPONENTIAL and shape_columns(form) == 0


cdef inline int linear_columns(const Form* form) noexcept nogil:
    return 1 + form.stresses + has_linear_shape(form)


cdef inline int parameter_count(const Form* form) noexcept nogil:
    return linear_columns(form) + shape_columns(form) + form.duds


cdef inline int frame_length(const Form* form) noexcept nogil:
    return 2 * (form.stresses + 1)


cdef inline int solution_length(const Form* form) noexcept nogil:
    cdef int size = form.causes * parameter_count(form)
    return frame_length(form) + size * (size + 1)


cdef inline int sandwich_length(const Form* form) noexcept nogil:
    cdef int size = parameter_count(form)
    return size * (1 + 2 * size)


cdef inline Output advance(const Output* out, const Form* form, int64_t rows) noexcept nogil:
    """Return the same outputs, from a later row on."""
    cdef int64_t size = form.causes * parameter_count(form)
    cdef Output moved = out[0]
    moved.status += rows
    if out.iterations != NULL:
        moved.iterations += rows
    if out.params != NULL:
        moved.params += rows * size
    if out.se != NULL:
        moved.se += rows * size
    if out.cov != NULL:
        moved.cov += rows * size * size
    if out.log_alpha0 != NULL:
        moved.log_alpha0 += rows * 2
    if out.solution != NULL:
        moved.solution += rows * solution_length(form)
    if out.objective != NULL:
        moved.objective += rows
    if out.sandwich != NULL:
        moved.sandwich += rows * sandwich_length(form)
    return moved


cdef inline double z_statistic(int size, const double* params, const double* se,
                               const double* cov, const double* m, double d) noexcept nogil:
    """Return Z = (m . params - d) / sqrt(m' cov m), or NaN where it cannot be had.

    Parameters that m leaves out are not read, and no standard error is squared unscaled: alpha0 can
    be near or past the range of a double.
    """
    cdef double distance = -d, largest = 0, variance = 0
    cdef int i, j
    for i in range(size):
        if m[i] != 0:
            distance += m[i] * params[i]
            largest = max(largest, fabs(m[i] * se[i]))
    if not (largest > 1e-305 and isfinite(largest)):
        return NAN
    cdef double unit = 1 / largest
    for i in range(size):
        if m[i] != 0:
            variance += (m[i] * se[i] * unit) * (m[i] * se[i] * unit)
            for j in range(i):
                if m[j] != 0:
                    variance += 2 * (m[i] * m[j] * cov[i * size + j] * unit) * unit
    return distance * unit / sqrt(variance)


cdef inline void clear_recipe(Recipe* recipe, int stresses) noexcept nogil:
    """Set the paper's model, with every option at its default."""
    cdef int j
    recipe.form = Form(OSF_EXPONENTIAL, stresses, 1, False, False, False)
    recipe.weights, recipe.search = OSF_WEIGHTS_SIZE, OSF_SEARCH_GLOBAL
    recipe.contamination, recipe.standardise, recipe.look = 0, True, NULL
    recipe.is_observed = False
    for j in range(MAX_COLUMNS):
        recipe.relations[j] = OSF_LINEAR
    for j in range(MAX_SIZE):
        recipe.held[j] = NAN

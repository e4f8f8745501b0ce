# A prepared design: validated, restricted, standardised and laid out in lanes. Read-only once made.

# A restriction that is not linear: see solve/tie.pxi. Each row ends with its known part.
ctypedef struct Tie:
    Quantity quantity
    double eta
    double* linear  # a, at the tied condition
    double* shape   # b there, or the shape itself where it is linear

ctypedef struct Plan:
    Basis basis
    int active          # cells that say something
    int vectors         # rows of `packed`
    int length          # of a row
    bint is_restricted
    bint has_every_plane  # see search/limits.pxi: there are few enough to try them all
    double devices
    double tolerance    # the longest last step: its error is below 1e-7 standard errors
    double least_duds   # the hazard at which the covariance of a fit with no duds is taken
    double* origin      # theta where every unknown is 0
    double* to_raw      # P x size, and
    double* raw_origin  # the same for the raw coefficients
    int* kept           # the entry of theta that each unknown stands for
    double* start       # given by the caller, if has_start
    bint has_start
    Tie tie
    double* tested      # for every cell
    int* source         # the cell that each active cell came from
    lanes* packed       # lanes are cells; the last row is padded with weight 0
    lanes* repeated     # lanes are tables; filled up to LANE_CELLS active cells
    lanes* moments      # scratch for making the plan


cdef inline double* entry(const Plan* plan, int cell, int column) noexcept nogil:
    return <double*>&plan.packed[<int64_t>(cell // WIDTH) * plan.length + column] + cell % WIDTH


cdef inline lanes* packed_row(const Plan* plan, int vector) noexcept nogil:
    return &plan.packed[<int64_t>vector * plan.length]


cdef inline void read_cell(const Plan* plan, int cell, int size, double* x) noexcept nogil:
    cdef const double* first = entry(plan, cell, X)
    cdef int j
    for j in range(size):
        x[j] = first[j * WIDTH]


cdef inline bint is_exposed(const Plan* plan, int cell) noexcept nogil:
    return (not plan.basis.model.is_curved
            or entry(plan, cell, X + plan.basis.model.size + EXPOSED)[0] > 0)


cdef inline bint is_held(const Basis* basis, int index) noexcept nogil:
    return not math.isnan(basis.recipe.held[index])


cdef void sketch_model(Model* model, const Recipe* recipe) noexcept nogil:
    """The model before any restriction, which is as large as it gets."""
    model.form, model.contamination = recipe.form, recipe.contamination
    model.first, model.second = linear_columns(&recipe.form), shape_columns(&recipe.form)
    model.size = parameter_count(&recipe.form)
    model.is_curved = model.size > model.first
    model.is_plain = not (model.is_curved or model.contamination > 0)
    model.dud_hazard = 0


cdef size_t lay_out_plan(Plan* plan, uintptr_t cursor, const Model* model,
                         size_t cells) noexcept nogil:
    """With room for any design of this model and up to this many cells."""
    cdef size_t size = model.size, length = row_length(size, model.is_curved)
    take(&cursor, sizeof(Plan))
    plan.basis.frame = take_doubles(&cursor, frame_length(&model.form))
    plan.basis.to_theta = take_doubles(&cursor, size * size)
    plan.origin, plan.raw_origin = take_doubles(&cursor, size), take_doubles(&cursor, size)
    plan.to_raw, plan.start = take_doubles(&cursor, size * size), take_doubles(&cursor, size)
    plan.kept = <int*>take(&cursor, size * sizeof(int))
    plan.tie.linear = take_doubles(&cursor, size + 1)
    plan.tie.shape = take_doubles(&cursor, size + 1)
    plan.moments = take_lanes(&cursor, size * size)
    plan.tested = take_doubles(&cursor, cells)
    plan.source = <int*>take(&cursor, cells * sizeof(int))
    plan.packed = take_lanes(&cursor, (cells + WIDTH - 1) // WIDTH * length)
    plan.repeated = take_lanes(&cursor, min(cells, <size_t>LANE_CELLS) * length)
    return cursor


cdef double binomial(int n, int k) noexcept nogil:
    cdef double result = 1
    cdef int i
    for i in range(k):
        result = result * (n - i) / (i + 1)
    return result


cdef int subset_budget(const Plan* plan) noexcept nogil:
    return max(32, min(<int>MOST_SUBSETS, SUBSET_CELLS // plan.active))

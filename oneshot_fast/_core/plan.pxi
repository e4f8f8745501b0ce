# A prepared design: validated, standardised and laid out in lanes. Read-only once made.

cdef enum:
    LOCKSTEP_CELLS = 256  # speed: larger tables fill the lanes with their own cells

ctypedef struct Plan:
    Basis basis
    int dist
    int active          # cells with something tested
    int vectors         # rows of `packed`
    bint is_even        # a small design whose levels and weights are evenly spread
    double tolerance    # the longest last step: its error is below 1e-7 standard errors
    double* tested      # for every cell
    int* source         # the cell that each active cell came from
    double* reach
    lanes* packed       # lanes are cells; the last row is padded with weight 0
    lanes* repeated     # lanes are tables; NULL for a large design


cdef inline double* entry(const Plan* plan, int cell, int column) noexcept nogil:
    cdef int64_t row = <int64_t>(cell // WIDTH) * row_length(plan.basis.size)
    return <double*>&plan.packed[row + column] + cell % WIDTH


cdef inline const lanes* packed_row(const Plan* plan, int vector) noexcept nogil:
    return &plan.packed[<int64_t>vector * row_length(plan.basis.size)]


cdef int check_specification(const Specification* given, int* active) noexcept nogil:
    cdef int64_t i
    if given.time == NULL or given.tested == NULL or (given.stress == NULL and given.stresses > 0):
        return OSF_NULL_POINTER
    if not (0 < given.cells <= OSF_MAX_CELLS and 0 <= given.stresses <= OSF_MAX_STRESSES
            and 0 <= given.dist < DISTRIBUTION_COUNT
            and OSF_WEIGHTS_SIZE <= given.weights <= OSF_WEIGHTS_EQUAL):
        return OSF_BAD_ARGUMENT
    active[0] = 0
    for i in range(given.cells):
        if not 0 <= given.tested[i] <= OSF_MAX_TESTED:
            return OSF_BAD_COUNT
        if not 0 < given.time[i] < INFINITY:
            return OSF_BAD_ARGUMENT
        active[0] += given.tested[i] > 0
    for i in range(given.cells * given.stresses):
        if not math.isfinite(given.stress[i]):
            return OSF_BAD_ARGUMENT
    return OSF_OK if active[0] else OSF_NOT_IDENTIFIABLE


cdef size_t lay_out_plan(Plan* plan, uintptr_t cursor) noexcept nogil:
    cdef size_t size = plan.basis.size, row_bytes = row_length(size) * sizeof(lanes)
    take(&cursor, sizeof(Plan))
    plan.basis.columns = <double*>take(&cursor, size * size * sizeof(double))
    plan.basis.to_raw = <double*>take(&cursor, size * size * sizeof(double))
    plan.reach = <double*>take(&cursor, size * sizeof(double))
    plan.tested = <double*>take(&cursor, plan.basis.cells * sizeof(double))
    plan.source = <int*>take(&cursor, plan.active * sizeof(int))
    plan.packed = <lanes*>take(&cursor, plan.vectors * row_bytes)
    plan.repeated = NULL
    if plan.basis.cells <= LOCKSTEP_CELLS:
        plan.repeated = <lanes*>take(&cursor, plan.active * row_bytes)
    return cursor


cdef void pack_cells(Plan* plan, const Specification* given) noexcept nogil:
    cdef int size = plan.basis.size, kept = 0, i, j, cell
    cdef int time_column = X + size - 1 if plan.basis.free_shape else OFFSET
    cdef double devices = 0, tested, weight
    for i in range(given.cells):
        plan.tested[i] = given.tested[i]
        devices += given.tested[i]
        if given.tested[i] > 0:
            plan.source[kept] = i
            kept += 1
    # A Newton step of length s leaves an error near s^2, and no standard error of eta is
    # below 1 / sqrt(devices).
    plan.tolerance = math.sqrt(5e-8 / math.sqrt(devices))
    for i in range(plan.vectors * WIDTH):
        cell = plan.source[min(i, plan.active - 1)]
        tested = plan.tested[cell]
        weight = tested / devices if given.weights == OSF_WEIGHTS_SIZE else 1.0 / plan.active
        if i >= plan.active:
            weight = 0
        entry(plan, i, OFFSET)[0] = 0
        entry(plan, i, WEIGHT)[0] = weight
        entry(plan, i, NOISE)[0] = weight * weight / tested
        entry(plan, i, SHRINK)[0] = 0.5 / (tested + 1)
        entry(plan, i, time_column)[0] = math.log(given.time[cell])
        for j in range(given.stresses):
            entry(plan, i, X + 1 + j)[0] = given.stress[<int64_t>cell * given.stresses + j]


cdef bint is_evenly_spread(const Plan* plan) noexcept nogil:
    """There are three cells to spare, no weight is over four times another, and in no raw
    column is a gap between levels under half the mean gap."""
    cdef int column, levels, i, k
    cdef double widest, narrowest, gap
    cdef bint is_new
    for i in range(plan.active):
        for k in range(plan.active):
            if entry(plan, i, WEIGHT)[0] > 4 * entry(plan, k, WEIGHT)[0]:
                return False
    for column in range(X + 1, X + plan.basis.size):
        levels, widest, narrowest = 0, 0, INFINITY
        for i in range(plan.active):
            is_new = True
            for k in range(i):
                gap = math.fabs(entry(plan, i, column)[0] - entry(plan, k, column)[0])
                is_new &= gap > 0
                widest = max(widest, gap)
                narrowest = min(narrowest, gap) if gap > 0 else narrowest
            levels += is_new
        if narrowest * (levels - 1) < 0.4999 * widest:
            return False
    return plan.active >= plan.basis.size + 3


cdef int create_plan(const Specification* given, Basis** result) noexcept nogil:
    cdef Plan layout
    cdef int status = check_specification(given, &layout.active), i, j
    result[0] = NULL
    if status != OSF_OK:
        return status
    layout.dist = given.dist
    layout.vectors = (layout.active + WIDTH - 1) // WIDTH
    layout.basis.cells = given.cells
    layout.basis.free_shape = DISTRIBUTIONS[given.dist].free_shape
    layout.basis.size = 1 + given.stresses + layout.basis.free_shape
    cdef Plan* plan = <Plan*>allocate(lay_out_plan(&layout, 0))
    if plan == NULL:
        return OSF_NO_MEMORY
    lay_out_plan(&layout, <uintptr_t>plan)
    plan[0] = layout
    pack_cells(plan, given)
    plan.is_even = plan.repeated != NULL and is_evenly_spread(plan)
    keep_raw_columns(plan)
    if given.standardise:
        status = standardise(plan)
    if status != OSF_OK:
        free(plan)
        return status
    cdef int length = row_length(plan.basis.size)
    if plan.repeated != NULL:
        for i in range(plan.active):
            for j in range(length):
                plan.repeated[i * length + j] = splat(entry(plan, i, j)[0])
    result[0] = &plan.basis
    return OSF_OK

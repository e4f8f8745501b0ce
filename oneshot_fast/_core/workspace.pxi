# Everything that one thread's fits write to.

cdef enum:
    CHUNK = 32            # rows whose terms are worked on together: they fit the level 1 cache
    MOST_SUBSETS = 1200   # of cells, ranked as starts or as ways to infinity

ctypedef struct Point:
    double value
    double* theta
    lanes* score     # U, the same in every lane
    lanes* hessian   # its derivative
    lanes* fallback  # a positive semidefinite stand-in for hessian

ctypedef struct Candidate:
    double value
    uint64_t group
    int index

ctypedef struct Workspace:
    const Plan* plan  # first: capi.pyx reads it
    int causes
    int unknowns
    const int* cancel
    Terms* terms
    lanes* spare

    # Many tables in lockstep.
    void* rough
    Share* shares
    lanes* block_theta
    lanes* block_steps

    # One table, its cells in lanes.
    void (*assess)(Workspace* work, Point* point, bint value_only) noexcept nogil
    Tuning tuning
    double scale       # of the objective's values for this table
    Outcome* outcomes  # for each row: the causes, then survival
    lanes* weights     # c, but 0 for cells that limits.pxi has sent to infinity
    lanes* theta
    lanes* step
    lanes* factored
    Point current
    Point trial
    int iterations

    # The search for the global minimum.
    double* best
    double* start
    double* axes
    double* targets
    double* limit_costs
    Candidate* candidates


cdef RoughKernels* rough_kernels


cdef inline int spare_length(int size) noexcept nogil:
    return 5 * size * size + 5 * size


cdef void lay_out_point(Point* point, uintptr_t* cursor, size_t unknowns) noexcept nogil:
    point.theta = <double*>take(cursor, unknowns * sizeof(double))
    point.score = <lanes*>take(cursor, unknowns * sizeof(lanes))
    point.hessian = <lanes*>take(cursor, unknowns * unknowns * sizeof(lanes))
    point.fallback = <lanes*>take(cursor, unknowns * unknowns * sizeof(lanes))


cdef size_t lay_out_workspace(Workspace* work, uintptr_t cursor) noexcept nogil:
    cdef const Plan* plan = work.plan
    cdef size_t unknowns = work.unknowns, vectors = plan.vectors, size = plan.basis.size
    cdef size_t lockstep_cells = plan.active if plan.repeated != NULL else 0
    take(&cursor, sizeof(Workspace))
    work.terms = <Terms*>take(&cursor, max(lockstep_cells, <size_t>CHUNK) * sizeof(Terms))
    work.spare = <lanes*>take(&cursor, spare_length(unknowns) * sizeof(lanes))
    work.shares = <Share*>take(&cursor, BLOCK // WIDTH * lockstep_cells * sizeof(Share))
    work.block_theta = <lanes*>take(&cursor, BLOCK * size * sizeof(double))
    work.block_steps = <lanes*>take(&cursor, BLOCK * sizeof(double))
    work.outcomes = <Outcome*>take(&cursor, vectors * (work.causes + 1) * sizeof(Outcome))
    work.weights = <lanes*>take(&cursor, vectors * sizeof(lanes))
    work.theta = <lanes*>take(&cursor, unknowns * sizeof(lanes))
    work.step = <lanes*>take(&cursor, unknowns * sizeof(lanes))
    work.factored = <lanes*>take(&cursor, unknowns * unknowns * sizeof(lanes))
    lay_out_point(&work.current, &cursor, unknowns)
    lay_out_point(&work.trial, &cursor, unknowns)
    work.best = <double*>take(&cursor, unknowns * sizeof(double))
    work.start = <double*>take(&cursor, unknowns * sizeof(double))
    work.axes = <double*>take(&cursor, size * size * sizeof(double))
    work.targets = <double*>take(&cursor, work.causes * vectors * sizeof(lanes))
    work.limit_costs = <double*>take(&cursor, 2 * vectors * sizeof(lanes))
    work.candidates = <Candidate*>take(
        &cursor, 2 * <size_t>max(plan.active, <int>MOST_SUBSETS) * sizeof(Candidate))
    return cursor


cdef void* create_workspace(const Basis* basis, int causes) noexcept nogil:
    cdef const Plan* plan = <const Plan*>basis
    cdef Workspace layout
    memset(&layout, 0, sizeof(Workspace))
    layout.plan = plan
    layout.causes = causes
    layout.unknowns = causes * basis.size
    cdef Workspace* work = <Workspace*>allocate(lay_out_workspace(&layout, 0))
    if work == NULL:
        return NULL
    lay_out_workspace(&layout, <uintptr_t>work)
    work[0] = layout
    if plan.repeated != NULL:
        work.rough = rough_kernels.create(<const double*>plan.repeated, plan.active, basis.size,
                                          plan.dist, plan.is_even, plan.reach)
        if work.rough == NULL:
            free(work)
            return NULL
    return work


cdef void free_workspace(void* workspace) noexcept nogil:
    if workspace != NULL:
        free((<Workspace*>workspace).rough)
        free(workspace)

# The stages of the search in single precision, and the table of the kinds of start that they run.
# search.pxi has the rule.

# All that the stages work with. Every kind of start reads the first part, and adds to the queue.
ctypedef struct Explorer:
    Solver solver       # holds the terms where the group landed
    Group* group        # a table in each lane, or one table ALONE, which counts as that of lane 0
    Stage stage
    bint is_exhaustive
    bint is_beaten      # a run has ended below the first minimum
    lanes value         # of the objective where the group landed
    lanes doubt
    Queue queue
    Runner runner       # its lanes are also lent to the kinds of start
    lanes* start        # room for a start in each lane

    Doubts doubts
    Pool pool
    Pencils pencils
    Nearby nearby
    Prices prices
    Rays rays
    Elemental elemental
    mask separated       # the tables that a plane splits at no cost, which have no estimate
    double lowest_limit  # of the planes whose price is exact
    int restarts         # how many random ones the table has had

ctypedef struct Kind:
    # Queue up to so many starts for each table, or none if this kind does not suit the model.
    void (*propose)(Explorer* explorer, lanes starts) noexcept nogil
    Stage first_stage
    Stage last_stage
    double rate  # of starts, for each unit of effort

cdef enum:
    KINDS = 6


cdef inline Kind kind_of_start(int index) noexcept nogil:
    """Return a row of the table of kinds. It is code, not data, so nothing is set up at import."""
    if index == 0:
        return Kind(propose_planes, SCREEN, SECOND_LOOK, SEPARATING_PLANES)
    if index == 1:
        return Kind(propose_deletions, SCREEN, SECOND_LOOK, CASE_DELETION)
    if index == 2:
        return Kind(propose_elemental, SCREEN, FULL_SEARCH, ELEMENTAL_SETS)
    if index == 3:
        return Kind(propose_perturbations, SCREEN, SECOND_LOOK, PERTURBATION)
    if index == 4:
        return Kind(propose_restarts, SCREEN, SECOND_LOOK, RANDOM_RESTARTS)
    return Kind(propose_shapes, FULL_SEARCH, SECOND_LOOK, RANDOM_SHAPES)


cdef void lay_out_explorer(Explorer* explorer, uintptr_t* cursor, const Model* model,
                           size_t cells) noexcept nogil:
    lay_out_solver(&explorer.solver, cursor, model, cells)
    lay_out_doubts(&explorer.doubts, cursor, cells, model.size)
    lay_out_queue(&explorer.queue, cursor, model.size)
    lay_out_runner(&explorer.runner, cursor, model, cells)
    explorer.start = take_lanes(cursor, model.size)
    lay_out_pool(&explorer.pool, cursor, cells, model.size)
    lay_out_pencils(&explorer.pencils, cursor, cells, model.size)
    lay_out_nearby(&explorer.nearby, cursor, cells, model.size)
    lay_out_prices(&explorer.prices, cursor, cells, model.size)
    lay_out_rays(&explorer.rays, cursor, cells, model.size)
    lay_out_elemental(&explorer.elemental, cursor, cells, model.size)
    explorer.nearby.pool, explorer.nearby.prices = &explorer.pool, &explorer.prices
    explorer.runner.solver.problem.tuning = explorer.solver.problem.tuning


cdef lanes within(const Explorer* explorer, double share) noexcept nogil:
    """Return the value that lies this share of a clear gap above where the group landed.

    A clear gap is the objective itself. But the limits of single devices are whole numbers of
    devices apart, and there it is part of a device for each unknown.
    """
    cdef const Problem* problem = &explorer.solver.problem
    cdef const Model* model = problem.model
    cdef lanes gap = explorer.value
    if is_linear(model) and not (has_shares(model) or model.contamination):
        gap = splat(DEVICE_GAP * model.size * cost_of_loss(problem.tuning.beta) / problem.cells)
    return muladd(gap, splat(share), explorer.value + explorer.group.noise)


cdef void survey(Explorer* explorer) noexcept nogil:
    """Find the objective, its rounding error and the doubt, where the group landed."""
    cdef const Problem* problem = &explorer.solver.problem
    cdef lanes entropy = splat(0)
    cdef int wanted = VALUE, i
    if problem.model.contamination:  # its doubt needs each cell's gain
        wanted |= HESSIAN
    sum_cells(problem, explorer.group.landed, wanted, &explorer.solver.sums)
    for i in range(problem.count):
        entropy = accumulate(problem, i, row_of(problem, i)[<int>WEIGHT], problem.shares[i].least,
                             entropy)
    explorer.value = explorer.solver.sums.value
    explorer.group.noise = splat(ROUNDING) * (entropy + magnitude(explorer.value))
    explorer.doubt = weigh_doubt(&explorer.doubts, problem)


cdef void begin_search(Explorer* explorer, Group* group) noexcept nogil:
    """Take up a group that the solver has been turned to, and survey it."""
    explorer.group = group
    explorer.queue.count = explorer.queue.begun = explorer.restarts = 0
    explorer.separated, explorer.lowest_limit = no_lanes(), INFINITY
    observe_counts(&explorer.solver.problem, VALUE)
    take_source(&explorer.runner, group, &explorer.solver)
    survey(explorer)


cdef void propose_starts(Explorer* explorer, Stage stage, lanes effort) noexcept nogil:
    """Queue the starts of every kind that runs at this stage. A lane with no effort gets none."""
    cdef Kind kind
    cdef int index
    explorer.stage = stage
    for index in range(KINDS):
        kind = kind_of_start(index)
        if kind.first_stage <= stage <= kind.last_stage:
            kind.propose(explorer, splat(kind.rate) * effort)


cdef uint64_t screen(Explorer* explorer, Group* group, mask tables) noexcept nogil:
    """Screen the minima where these tables landed, and return a bit for each that fails.

    One fails if the end of a run or the limit of a plane is about as low. The effort is 1 at the
    least doubt, and 1 more for each doubling of that, up to half the full effort.
    """
    explorer.is_exhaustive = False
    begin_search(explorer, group)
    tally(SCREENED, count_lanes(tables))
    cdef lanes doublings = log(explorer.doubt * splat(1 / LEAST_DOUBT)) * splat(math.M_LOG2E)
    cdef lanes effort = clip(doublings + 1.0, 1, FULL_EFFORT / 2)
    group.ceiling = within(explorer, ABOUT_AS_LOW)
    propose_starts(explorer, SCREEN, only_where(tables, effort))
    run_queue(&explorer.runner, &explorer.queue, SCREEN)
    return explorer.runner.rivalled


cdef inline lanes full_effort(const Explorer* explorer) noexcept nogil:
    """Return the effort that one table gets after the screen."""
    cdef double effort = 2 * FULL_EFFORT if explorer.is_exhaustive else FULL_EFFORT
    return only_where(only_lane(0), splat(effort))


cdef int lowest_run(const Queue* queue, int first) noexcept nogil:
    """Return the run that ended lowest, from `first` on, or -1 if all returned."""
    cdef double least = INFINITY
    cdef int lowest = -1, i
    for i in range(first, queue.count):
        if not queue.runs[i].is_limit and queue.runs[i].value < least:
            lowest, least = i, queue.runs[i].value
    return lowest


cdef void run_one_table(Explorer* explorer, const Inquiry* inquiry) noexcept nogil:
    """Run the queued starts, with the ceiling at the lowest value that is known.

    It stays higher for a model whose runs can stall, and for a sample, which ranks the points of
    the whole table only roughly.
    """
    cdef Group* group = explorer.group
    if inquiry.is_sample or not has_planes(explorer.solver.problem.model):
        group.ceiling = smaller(within(explorer, ABOUT_AS_LOW), group.ceiling)
    else:
        group.ceiling = smaller(within(explorer, 0), group.ceiling)
        group.ceiling = smaller(splat(explorer.lowest_limit) + group.noise, group.ceiling)
    run_queue(&explorer.runner, &explorer.queue, explorer.stage)


cdef int count_looks(const Explorer* explorer) noexcept nogil:
    """Return how many second looks a table may have. Planes reach far enough in one."""
    if is_one_curve(explorer.solver.problem.model) and not explorer.is_exhaustive:
        return 1
    return 2


cdef void look_again(Explorer* explorer, const Inquiry* inquiry) noexcept nogil:
    """Search around the lowest end of a run if that is about as low, and again if it then falls.

    Where only restarts have explored, an end that is merely worth a run gets a lighter look.
    """
    cdef Queue* queue = &explorer.queue
    cdef double minimum = lane(explorer.value, 0)
    cdef double about_as_low = lane(within(explorer, ABOUT_AS_LOW), 0), bar
    cdef int first = 0, lowest, _look
    cdef lanes effort
    if explorer.is_exhaustive:
        about_as_low = INFINITY
    bar = about_as_low
    if not has_planes(explorer.solver.problem.model):
        bar = max(bar, lane(within(explorer, WORTH_A_RUN), 0))
    for _look in range(count_looks(explorer)):
        lowest = lowest_run(queue, first)
        if lowest < 0 or not queue.runs[lowest].value < bar:
            return
        tally(LOOKED_AT, first == 0)
        bar, first = queue.runs[lowest].value, queue.count
        explorer.is_beaten = explorer.is_exhaustive or bar < minimum * (1 - SAME_CURVE)
        effort = full_effort(explorer) if bar < about_as_low else 0.25 * full_effort(explorer)
        spread_point(explorer.group.landed, queue, lowest)
        survey(explorer)
        propose_starts(explorer, SECOND_LOOK, effort)
        run_one_table(explorer, inquiry)


cdef void search_fully(Explorer* explorer, Inquiry* inquiry) noexcept nogil:
    """Run every kind of start for the one table that has been taken up."""
    cdef const Model* model = explorer.solver.problem.model
    tally(SEARCHED, 1)
    explorer.group.ceiling = splat(INFINITY)
    propose_starts(explorer, FULL_SEARCH, full_effort(explorer))
    inquiry.is_separated = (any_lane(explorer.separated) and has_sure_planes(model)
                            and not inquiry.is_sample)
    if inquiry.is_separated and not inquiry.wants_limit:
        explorer.queue.count = 0
        return
    if not inquiry.is_minimum:
        explorer.group.landed[0] = splat(NAN)  # there is no minimum for a run to return to
    run_one_table(explorer, inquiry)
    look_again(explorer, inquiry)

# The early Newton steps, in single precision with a table in each lane. They only have to land
# near a minimum: lockstep.pxi takes the last step in double precision.

# WIDTH tables. A lane that has stopped keeps its theta, so that its terms stay as they were
# whatever its neighbours go on to do; its last step goes into `landed`.
ctypedef struct Group:
    Share* shares
    Lot* lots
    Size* sizes     # if the problem is sized
    lanes* start    # least squares
    lanes* theta
    lanes* landed   # where its steps have led so far
    lanes* earlier  # where it landed at the beta before the last
    lanes steps
    lanes ceiling   # for the search: a run that cannot get below it is of no use
    lanes noise     # and how far rounding can put a value out
    mask moving
    mask settled
    mask was_settled

# What every phase in single precision works with.
ctypedef struct Solver:
    Problem problem
    Starter starter
    Sums sums
    Step step


cdef void lay_out_group(Group* group, uintptr_t* cursor, const Model* model,
                        size_t cells) noexcept nogil:
    group.shares = <Share*>take(cursor, cells * sizeof(Share))
    group.lots = take_lots(cursor, model, cells)
    group.sizes = <Size*>take(cursor, sizes_length(cells) * sizeof(Size))
    group.start, group.theta = take_lanes(cursor, model.size), take_lanes(cursor, model.size)
    group.landed, group.earlier = take_lanes(cursor, model.size), take_lanes(cursor, model.size)


cdef void lay_out_solver(Solver* solver, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    lay_out_problem(&solver.problem, cursor, model, cells)
    lay_out_starter(&solver.starter, cursor, model.size)
    lay_out_sums(&solver.sums, cursor, model.size)
    lay_out_step(&solver.step, cursor, model.size)
    solver.starter.problem = &solver.problem


cdef inline void adopt_model(Solver* solver, const Model* model) noexcept nogil:
    solver.problem.model, solver.step.size, solver.step.split = model, model.size, split_of(model)


cdef inline void turn_to(Solver* solver, const Group* group) noexcept nogil:
    """Point the solver at this group's counts."""
    solver.problem.shares, solver.problem.lots = group.shares, group.lots
    if solver.problem.is_sized:
        use_sizes(&solver.problem, group.sizes)


cdef inline void move_lanes(void* target, mask where, const void* source, lanes places,
                            size_t size) noexcept nogil:
    """Copy so many bytes of vectors into some lanes, from these places in the source."""
    cdef size_t i
    for i in range(size // sizeof(lanes)):
        (<lanes*>target)[i] = choose(where, permute((<const lanes*>source)[i], places),
                                     (<lanes*>target)[i])


cdef inline void take_tables(Group* group, mask where, const Group* source, lanes places,
                             const Problem* problem) noexcept nogil:
    """Copy tables into some lanes, from these places in another group."""
    move_lanes(group.shares, where, source.shares, places, problem.count * sizeof(Share))
    move_lanes(group.lots, where, source.lots, places, lots_size(problem.model, problem.count))
    if problem.is_sized:
        move_lanes(group.sizes, where, source.sizes, places,
                   sizes_length(problem.cells) * sizeof(Size))
    move_lanes(group.landed, where, source.landed, places, problem.model.size * sizeof(lanes))
    move_lanes(&group.ceiling, where, &source.ceiling, places, sizeof(lanes))
    move_lanes(&group.noise, where, &source.noise, places, sizeof(lanes))


cdef inline void spread_cells(void* target, const void* source, int cells,
                              size_t size) noexcept nogil:
    """Give each cell a row of its own, of so many bytes, from rows whose lanes hold cells."""
    cdef size_t length = size // sizeof(lanes), i, j
    for i in range(<size_t>cells):
        for j in range(length):
            (<lanes*>target)[i * length + j] = spread(
                <const lanes*>source + i // WIDTH * length + j, i % WIDTH)


cdef void spread_table(Group* group, const Group* source, const Problem* problem) noexcept nogil:
    """Copy the counts of a table that is ALONE into every lane of a group."""
    spread_cells(group.shares, source.shares, problem.cells, sizeof(Share))
    spread_cells(group.lots, source.lots, problem.cells, lots_size(problem.model, 1))


cdef inline void begin_at_start(Group* group, int size) noexcept nogil:
    cdef int j
    for j in range(size):
        group.landed[j] = group.earlier[j] = group.start[j]
    group.steps, group.was_settled = splat(0), no_lanes()


cdef void start_warm(Group* group, const double* betas, int index, int size) noexcept nogil:
    """Start on the line through the solutions at the last two betas."""
    cdef double onward = 0
    cdef lanes last, trend
    cdef int j
    if index >= 2 and betas[index - 1] != betas[index - 2]:
        onward = (betas[index] - betas[index - 1]) / (betas[index - 1] - betas[index - 2])
    for j in range(size):
        last = group.landed[j]
        trend = choose(group.was_settled, last - group.earlier[j], splat(0))
        group.landed[j] = choose(group.settled, muladd(trend, splat(max(-1.0, min(onward, 2.0))),
                                                       last), group.start[j])
        group.earlier[j] = last
    group.steps, group.was_settled = splat(0), group.settled


cdef mask may_be_separated(const Problem* problem, lanes* matrix) noexcept nogil:
    """Return the lanes where some cells have both outcomes, but too few to fix the predictor."""
    cdef int size = problem.model.first, i
    cdef mask is_mixed
    for i in range(problem.count):
        is_mixed = less(splat(0), problem.shares[i].failed * problem.shares[i].survived)
        problem.losses[i].safe = choose(is_mixed, splat(1), splat(0))
    add_moments(problem, linear_part(problem), Moments(NULL, matrix, &problem.losses.safe, True))
    cdef mask some = less(splat(0), trace(matrix, size))
    return some & ~factor(matrix, size, 10 * SINGULAR)


cdef inline void correct_step(int size, const Problem* problem, Step* step) noexcept nogil:
    """Add Chebyshev's third-order correction to the step, where it is small enough to trust."""
    cdef Columns gradients = gradients_of(problem)
    cdef lanes held[2 * SMALL]
    cdef lanes* correction = &held[0] if is_unrolled(size) else step.spare
    cdef const lanes* direction = step.direction
    cdef Loss* losses = problem.losses
    cdef lanes shift
    cdef int i
    if is_unrolled(size):
        copy(&held[size], direction, size)
        direction = &held[size]
    for i in range(problem.count):
        shift = dot(vector_of(&gradients, i), direction, size)
        losses[i].slope = shift * shift * losses[i].third
    add_moments_sized(size, problem, gradients, Moments(correction, NULL, &losses.slope, True),
                      True, False)
    solve(step.factored, size, correction)
    cdef mask trusted = less(stride_over(problem.model, correction, 0, size),
                             0.5 * stride_over(problem.model, step.direction, 0, size))
    for i in range(size):
        step.direction[i] += choose(trusted, correction[i], splat(0))


cdef void take_step(Solver* solver, Group* group) noexcept nogil:
    """Take one damped step in each lane that is moving, and note the lanes that arrive."""
    cdef const Problem* problem = &solver.problem
    cdef const Model* model = problem.model
    cdef Step* step = &solver.step
    cdef lanes landing
    cdef int j
    turn_to(solver, group)
    sum_cells(problem, group.theta, HESSIAN | THIRD_ORDER, &solver.sums)
    newton_step(step, &solver.sums, SINGULAR)
    unrolled(correct_step, model.size, problem, step)
    cdef lanes stride = stride_of(model, step.direction)
    step.definite = step.definite & less(stride, splat(WILD_STEP * model.grain))
    if any_lane(group.moving & ~step.definite):
        sum_cells(problem, group.theta, FALLBACK, &solver.sums)
        fall_back(step, &solver.sums)
        stride = stride_of(model, step.direction)

    cdef mask is_close = less(stride, splat(CLOSE_ENOUGH * model.grain))
    cdef mask arrived = group.moving & step.definite & is_close
    cdef lanes damping = smaller(splat(1), splat(LONGEST_STEP) / stride)
    group.steps = group.steps + choose(group.moving, splat(1), splat(0))
    group.settled = group.settled | arrived
    group.moving = group.moving & ~arrived & less(stride, splat(INFINITY))
    cdef mask is_slow = (group.moving & less(splat(SLOW_STEP), stride)
                         & less(magnitude(group.steps - splat(SLOW_AFTER)), splat(0.5)))
    if any_lane(is_slow):
        group.moving = group.moving & ~(is_slow & may_be_separated(problem, solver.sums.fallback))
    for j in range(model.size):
        landing = muladd(-damping, step.direction[j], group.theta[j])
        group.landed[j] = choose(arrived | group.moving, landing, group.landed[j])
        group.theta[j] = choose(group.moving, landing, group.theta[j])
    cdef int most_steps = EARLY_STEPS if model.grain == 1 else 2 * EARLY_STEPS
    group.moving = group.moving & less(group.steps, splat(most_steps))

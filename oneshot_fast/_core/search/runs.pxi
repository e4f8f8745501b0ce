# Runs from the search's starts, in single precision with a run in each lane. When one ends, its
# lane takes the next start, of whichever table. No run depends on another, so no table's answer
# depends on its neighbours.

cdef enum:
    MOST_LANES = 16
    # For each table of a screen: cells, the steeper curve, three for each plane, and the rest.
    IN_SCREEN = MOST_LANES * (CELL_STARTS + 1 + 3 * (SCREEN_STARTS + SCREEN_PLANES) + LAST_STARTS)
    # A varying shape has the most: two looks, flat curves, variants, far shapes and offspring.
    IN_LAST_ROUND = (2 * (CELL_STARTS + 2) + 2 * LAST_STARTS + MOST_VARIANTS + 2 * SHAPES
                     + GENERATIONS * PARENTS * MOST_LANES)
    MOST_STARTS = IN_SCREEN + (IN_LAST_ROUND > IN_SCREEN) * (IN_LAST_ROUND - IN_SCREEN)

ctypedef struct Run:
    int table
    float value  # where it ended; NaN until it is run, and infinite if it came home
    float hope   # the least that it might reach if it went on
    float mark   # tells curves of equal value apart; negative, and its own, if it was not run

# Starts. Each is overwritten by the end of its run.
ctypedef struct Queue:
    int count
    int done
    int size
    Run* runs
    float* points
    mask tables      # the lanes that starts are being chosen for
    int only_table   # the table that fills every lane; or -1 if each lane holds its own

# The runs under way. Each tries `trial`, and goes back towards `base` if that is no lower.
ctypedef struct Runner:
    Group group  # each lane's table; `landed` is its known minimum, and `value` its ceiling
    lanes* base
    lanes* trial
    lanes value
    lanes mark
    lanes radius
    lanes boost
    lanes tables
    uint64_t busy  # a bit for each lane
    int run[MOST_LANES]


cdef void lay_out_queue(Queue* queue, uintptr_t* cursor, size_t size) noexcept nogil:
    queue.runs = <Run*>take(cursor, MOST_STARTS * sizeof(Run))
    queue.points = <float*>take(cursor, MOST_STARTS * size * sizeof(float))


cdef void lay_out_runner(Runner* runner, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    lay_out_group(&runner.group, cursor, model, cells)
    runner.base, runner.trial = take_lanes(cursor, model.size), take_lanes(cursor, model.size)


cdef inline float* point_of(const Queue* queue, int run) noexcept nogil:
    return &queue.points[run * queue.size]


cdef inline void spread_point(lanes* theta, const Queue* queue, int run) noexcept nogil:
    cdef int j
    for j in range(queue.size):
        theta[j] = splat(point_of(queue, run)[j])


cdef int lowest_run(const Queue* queue, double above) noexcept nogil:
    """Of those that were run and ended above a value; -1 if there is none."""
    cdef int lowest = -1, i
    for i in range(queue.count):
        if queue.runs[i].mark >= 0 and above < queue.runs[i].value < (
                INFINITY if lowest < 0 else queue.runs[lowest].value):
            lowest = i
    return lowest


cdef inline int lowest_below(const Queue* queue, lanes value) noexcept nogil:
    """The lowest run of all; -1 unless it ended below the value."""
    cdef int lowest = lowest_run(queue, -INFINITY)
    return lowest if lowest >= 0 and queue.runs[lowest].value < lane(value, 0) else -1


cdef inline void take_lane(float* point, const lanes* theta, int index, int size) noexcept nogil:
    cdef int j
    for j in range(size):
        point[j] = (<const float*>&theta[j])[index]


cdef void offer(Queue* queue, mask wanted, const lanes* theta, lanes value) noexcept nogil:
    """A start from each wanted lane. One whose value is given, not NaN, is not run."""
    cdef uint64_t chosen = lane_bits(wanted)
    cdef float known
    cdef int i
    while chosen and queue.count < MOST_STARTS:
        i = next_bit(&chosen)
        known = (<const float*>&value)[i]
        queue.runs[queue.count] = Run(i if queue.only_table < 0 else queue.only_table, known, known,
                                      -1 - queue.count)
        take_lane(point_of(queue, queue.count), theta, i, queue.size)
        queue.count += 1


cdef inline void move_lanes(void* target, mask where, const void* source, lanes places,
                            size_t size) noexcept nogil:
    cdef size_t i
    for i in range(size // sizeof(lanes)):
        (<lanes*>target)[i] = choose(where, permute((<const lanes*>source)[i], places),
                                     (<lanes*>target)[i])


cdef void take_tables(Group* group, mask where, const Group* source, lanes places,
                      const Problem* problem) noexcept nogil:
    """Into some lanes, from these places in another group."""
    move_lanes(group.shares, where, source.shares, places, problem.count * sizeof(Share))
    move_lanes(group.lots, where, source.lots, places, lots_size(problem.model, problem.count))
    if problem.is_sized:
        move_lanes(group.sizes, where, source.sizes, places,
                   sizes_length(problem.cells) * sizeof(Size))
    move_lanes(group.landed, where, source.landed, places, problem.model.size * sizeof(lanes))
    move_lanes(&group.value, where, &source.value, places, sizeof(lanes))
    move_lanes(&group.noise, where, &source.noise, places, sizeof(lanes))


cdef void send_out(Runner* runner, Queue* queue) noexcept nogil:
    """Give the next starts to the idle lanes. The very first fills all of them, so that any that
    stay idle hold ordinary numbers."""
    cdef uint64_t idle = ~runner.busy & lane_bits(all_lanes())
    cdef mask fresh = no_lanes(), where
    cdef int index, j
    while idle and queue.done < queue.count:
        if math.isnan(queue.runs[queue.done].value):
            index = next_bit(&idle)
            where = only_lane(index) if runner.busy else all_lanes()
            for j in range(queue.size):
                runner.trial[j] = choose(where, splat(point_of(queue, queue.done)[j]),
                                         runner.trial[j])
            runner.tables = choose(where, splat(queue.runs[queue.done].table), runner.tables)
            runner.run[index], fresh = queue.done, fresh | where
            runner.busy |= <uint64_t>1 << index
        queue.done += 1
    copy_where(runner.base, fresh, runner.trial, queue.size)
    runner.group.steps = choose(fresh, splat(0), runner.group.steps)
    runner.value = choose(fresh, splat(INFINITY), runner.value)
    runner.mark = choose(fresh, splat(0), runner.mark)
    runner.radius = choose(fresh, splat(FIRST_RUN_STEP), runner.radius)
    runner.boost = choose(fresh, splat(1), runner.boost)


cdef void move_runs(Runner* runner, const Model* model, const Step* step, mask lower,
                    lanes stride) noexcept nogil:
    """Go on from a trial that was lower, or else try a shorter step. The fallback overstates the
    curvature, so its steps grow while they succeed."""
    cdef lanes length = smaller(choose(step.definite, splat(1), runner.boost),
                                runner.radius / stride)
    cdef int j
    copy_where(runner.base, lower, runner.trial, model.size)
    for j in range(model.size):
        runner.trial[j] = runner.base[j] - choose(
            lower, length * step.direction[j], splat(RETREAT) * (runner.base[j] - runner.trial[j]))
    fold(model, runner.trial)
    runner.boost = choose(lower & ~step.definite, 2.0 * runner.boost, splat(1))
    runner.radius = choose(lower, larger(splat(FIRST_RUN_STEP), 2.0 * length * stride),
                           splat(FIRST_RUN_STEP))


cdef inline mask comes_home(Runner* runner, const Model* model, lanes* gap) noexcept nogil:
    """The next trial is so near the known minimum that the run would end there."""
    cdef int j
    for j in range(model.size):
        gap[j] = runner.trial[j] - runner.group.landed[j]
    return less(stride_of(model, gap), splat(HOME * model.grain))


cdef void advance_runs(Runner* runner, Solver* solver, Queue* queue) noexcept nogil:
    """One step of every run."""
    cdef const Model* model = solver.problem.model
    cdef Group* group = &runner.group
    cdef Sums* sums = &solver.sums
    cdef Step* step = &solver.step
    cdef Run* run
    cdef int i
    sum_cells(&solver.problem, runner.trial, VALUE | HESSIAN | FALLBACK, sums)
    downhill_step(step, sums, runner.busy)
    cdef lanes stride = stride_of(model, step.direction)
    cdef lanes promise = promise_of(step, sums, solver.problem.tuning.beta)
    cdef mask lower = (at_most(sums.value, runner.value + group.noise)
                       & less(stride, splat(INFINITY)))
    runner.value = choose(lower, sums.value, runner.value)
    runner.mark = choose(lower, sums.mark, runner.mark)
    move_runs(runner, model, step, lower, stride)
    group.steps += splat(1)

    cdef mask is_home = lower & comes_home(runner, model, step.spare)
    cdef mask is_spent = lower & (
        less(promise, muladd(splat(CONVERGED), runner.value, group.noise))
        | less(group.value, muladd(splat(-HOPELESS), promise, runner.value)))
    cdef uint64_t ended = runner.busy & lane_bits(
        is_home | is_spent | ~less(runner.value, splat(INFINITY))
        | at_most(splat(RUN_STEPS), group.steps))
    cdef lanes value = choose(is_home, splat(INFINITY), runner.value)
    cdef lanes hope = value - group.noise - choose(
        lower, splat(HOPE) * magnitude(promise), splat(HOPE * CONVERGED) * runner.value)
    if has_bent_valleys(model):
        hope = choose(is_spent & step.definite, hope, smaller(hope, value * splat(1 - STALLED)))
    runner.busy &= ~ended
    while ended:
        i = next_bit(&ended)
        run = &queue.runs[runner.run[i]]
        run.value, run.hope = (<const float*>&value)[i], (<const float*>&hope)[i]
        run.mark = (<const float*>&runner.mark)[i]
        take_lane(point_of(queue, runner.run[i]), runner.base, i, model.size)


cdef void run_queue(Runner* runner, Solver* solver, const Group* group,
                    Queue* queue) noexcept nogil:
    """Run every start that has not been run. The group's `value` is each table's ceiling."""
    cdef lanes held = splat(-1)
    cdef int turn = 0
    runner.busy = 0
    solver.problem.is_kept = False
    send_out(runner, queue)
    while runner.busy:
        keep_watch(solver.problem.model.look, turn, 16)
        turn += 1
        if any_lane(less(splat(0), magnitude(runner.tables - held))):
            held = runner.tables
            take_tables(&runner.group, all_lanes(), group, held, &solver.problem)
            turn_to(solver, &runner.group)
        advance_runs(runner, solver, queue)
        send_out(runner, queue)
    turn_to(solver, group)
    solver.problem.is_kept = True

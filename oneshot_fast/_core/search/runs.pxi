# Runs from the search's starts, in single precision with a run in each lane. When one ends, its
# lane takes the next start, of whichever table. No run depends on another, so no table's answer
# depends on its neighbours.

cdef enum:
    FEW_RUNS = 3  # speed: so many of a lone table's are faster one by one than in the lanes

ctypedef struct Run:
    int table          # its lane in the group that is searched
    bint is_limit      # it lies far beyond a plane, and its value is known without a run
    float value        # where it ended; infinite if it returned to the known minimum
    float hope         # the least that it might reach if it went on
    float fingerprint  # as in Sums

# The starts. Each point is overwritten by the end of its run.
ctypedef struct Queue:
    int count
    int begun
    int size
    Run* runs
    float* points

# The runs under way. Each tries `trial`, and goes back towards `base` if that is no lower.
ctypedef struct Runner:
    Solver solver      # always laid out for TABLES
    Group group        # each lane's table
    const Group* source
    Solver* alone      # the source's own, if that is one table with its cells in the lanes
    lanes* base
    lanes* trial
    lanes value        # at the base
    lanes fingerprint
    lanes radius       # of the trust region
    lanes boost        # how many times the fallback's step to try
    lanes tables
    uint64_t busy      # a bit for each lane
    uint64_t rivalled  # a bit for each table with a run that may get below its ceiling
    int run[MOST_LANES]


cdef void lay_out_queue(Queue* queue, uintptr_t* cursor, size_t size) noexcept nogil:
    queue.runs = <Run*>take(cursor, MOST_STARTS * sizeof(Run))
    queue.points = <float*>take(cursor, MOST_STARTS * size * sizeof(float))


cdef void lay_out_runner(Runner* runner, uintptr_t* cursor, const Model* model,
                         size_t cells) noexcept nogil:
    lay_out_solver(&runner.solver, cursor, model, cells)
    lay_out_group(&runner.group, cursor, model, cells)
    runner.base, runner.trial = take_lanes(cursor, model.size), take_lanes(cursor, model.size)


cdef inline float* point_of(const Queue* queue, int run) noexcept nogil:
    return &queue.points[run * queue.size]


cdef inline void spread_point(lanes* theta, const Queue* queue, int run) noexcept nogil:
    """Copy a run's point to every lane of theta."""
    cdef int j
    for j in range(queue.size):
        theta[j] = splat(point_of(queue, run)[j])


cdef inline void take_lane(float* point, const lanes* theta, int index, int size) noexcept nogil:
    """Copy one lane of theta to a point."""
    cdef int j
    for j in range(size):
        point[j] = read_lane(&theta[j], index)


cdef void add_starts(Queue* queue, mask wanted, lanes tables, const lanes* theta) noexcept nogil:
    """Queue the start in each wanted lane, for the table that `tables` names there."""
    cdef uint64_t left = lane_bits(wanted)
    cdef int i
    while left and queue.count < MOST_STARTS:
        i = next_bit(&left)
        queue.runs[queue.count] = Run(<int>read_lane(&tables, i), False, INFINITY, INFINITY, 0)
        take_lane(point_of(queue, queue.count), theta, i, queue.size)
        queue.count += 1


cdef void add_limits(Queue* queue, mask wanted, lanes tables, const lanes* theta,
                     lanes values) noexcept nogil:
    """Do as add_starts, for points that need no run because their limits are known."""
    cdef uint64_t left = lane_bits(wanted)
    cdef int first = queue.count, i
    add_starts(queue, wanted, tables, theta)
    for i in range(first, queue.count):
        queue.runs[i].is_limit = True
        queue.runs[i].value = queue.runs[i].hope = read_lane(&values, next_bit(&left))


cdef void take_source(Runner* runner, const Group* source, Solver* solver) noexcept nogil:
    """Take up the tables that the solver has been turned to. A lone one fills every lane."""
    runner.source, runner.rivalled, runner.alone = source, 0, NULL
    if solver.problem.layout == ALONE:
        runner.alone = solver
        spread_table(&runner.group, source, &runner.solver.problem)


cdef void load_tables(Runner* runner, lanes tables) noexcept nogil:
    """Give each of the runner's lanes the table that `tables` names there."""
    cdef const Group* source = runner.source
    if runner.alone == NULL:
        take_tables(&runner.group, all_lanes(), source, tables, &runner.solver.problem)
    else:
        copy(runner.group.landed, source.landed, runner.solver.step.size)
        runner.group.ceiling, runner.group.noise = source.ceiling, source.noise
    turn_to(&runner.solver, &runner.group)


cdef void fill_idle_lanes(Runner* runner, Queue* queue, uint64_t skipped) noexcept nogil:
    """Give the next starts to the idle lanes, but for those of the tables that are skipped.

    The very first start fills every lane, so that any that stay idle hold ordinary numbers.
    """
    cdef uint64_t idle = ~runner.busy & lane_bits(all_lanes())
    cdef mask fresh = no_lanes(), where
    cdef const Run* run
    cdef int index, j
    while idle and queue.begun < queue.count:
        run = &queue.runs[queue.begun]
        if not (run.is_limit or skipped >> run.table & 1):
            index = next_bit(&idle)
            where = only_lane(index) if runner.busy else all_lanes()
            for j in range(queue.size):
                runner.trial[j] = choose(where, splat(point_of(queue, queue.begun)[j]),
                                         runner.trial[j])
            runner.tables = choose(where, splat(run.table), runner.tables)
            runner.run[index] = queue.begun
            runner.busy |= <uint64_t>1 << index
            fresh = fresh | where
        queue.begun += 1
    copy_where(runner.base, fresh, runner.trial, queue.size)
    runner.group.steps = choose(fresh, splat(0), runner.group.steps)
    runner.value = choose(fresh, splat(INFINITY), runner.value)
    runner.fingerprint = choose(fresh, splat(0), runner.fingerprint)
    runner.radius = choose(fresh, splat(FIRST_RADIUS), runner.radius)
    runner.boost = choose(fresh, splat(1), runner.boost)


cdef void choose_trials(Runner* runner, mask is_lower, lanes stride) noexcept nogil:
    """Step on from each trial that was lower, and try a shorter step in the other lanes.

    The fallback overstates the curvature, so its steps grow while they succeed.
    """
    cdef const Model* model = runner.solver.problem.model
    cdef const Step* step = &runner.solver.step
    cdef lanes length = smaller(choose(step.definite, splat(1), runner.boost),
                                runner.radius / stride)
    cdef lanes shorter
    cdef int j
    copy_where(runner.base, is_lower, runner.trial, model.size)
    for j in range(model.size):
        shorter = splat(BACKTRACK) * (runner.base[j] - runner.trial[j])
        runner.trial[j] = runner.base[j] - choose(is_lower, length * step.direction[j], shorter)
    fold(model, runner.trial)
    runner.boost = choose(is_lower & ~step.definite, 2.0 * runner.boost, splat(1))
    runner.radius = larger(splat(FIRST_RADIUS), choose(is_lower, 2.0 * length * stride, splat(0)))


cdef inline mask is_returning(Runner* runner) noexcept nogil:
    """Return the lanes whose next trial is so near the known minimum that they would end there."""
    cdef const Model* model = runner.solver.problem.model
    cdef lanes* gap = runner.solver.step.spare
    cdef int j
    for j in range(model.size):
        gap[j] = runner.trial[j] - runner.group.landed[j]
    return less(stride_of(model, gap), splat(RETURNED * model.grain))


cdef void end_runs(Runner* runner, Queue* queue, mask ended, lanes value,
                   lanes hope) noexcept nogil:
    """Record where these lanes' runs ended, and leave the lanes idle."""
    cdef uint64_t left = runner.busy & lane_bits(ended)
    cdef Run* run
    cdef int i
    runner.busy &= ~left
    while left:
        i = next_bit(&left)
        run = &queue.runs[runner.run[i]]
        run.value, run.hope = read_lane(&value, i), read_lane(&hope, i)
        run.fingerprint = read_lane(&runner.fingerprint, i)
        take_lane(point_of(queue, runner.run[i]), runner.base, i, queue.size)
        # A run that is cut short can promise anything, so it is trusted to halve its value at most.
        if max(<double>run.hope, run.value / 2) < read_lane(&runner.group.ceiling, i):
            runner.rivalled |= <uint64_t>1 << run.table


cdef void sum_one_by_one(Runner* runner) noexcept nogil:
    """Fill the sums at each of a lone table's trials in turn, with the cells in the lanes.

    Speed: a few runs would leave most lanes idle. All but the fingerprint get the same bits.
    """
    cdef Solver* alone = runner.alone
    cdef lanes* theta = alone.step.spare
    cdef uint64_t left = runner.busy
    cdef int size = alone.step.size, index, j
    cdef bint is_first
    cdef mask where
    while left:
        is_first = left == runner.busy
        index = next_bit(&left)
        where = all_lanes() if is_first else only_lane(index)  # so that no lane is left empty
        for j in range(size):
            theta[j] = spread(&runner.trial[j], index)
        sum_cells(&alone.problem, theta, VALUE | HESSIAN | FALLBACK, &alone.sums)
        copy_sums_where(&runner.solver.sums, where, &alone.sums, size)


cdef void advance_runs(Runner* runner, Queue* queue) noexcept nogil:
    """Step on from the sums at each trial, and end the runs that have nothing more to show."""
    cdef const Problem* problem = &runner.solver.problem
    cdef Group* group = &runner.group
    cdef Sums* sums = &runner.solver.sums
    cdef Step* step = &runner.solver.step
    downhill_step(step, sums, runner.busy)
    cdef lanes stride = stride_of(problem.model, step.direction)
    cdef lanes promise = promise_of(step, sums, problem.tuning.beta)
    cdef mask is_lower = (at_most(sums.value, runner.value + group.noise)
                          & less(stride, splat(INFINITY)))
    runner.value = choose(is_lower, sums.value, runner.value)
    runner.fingerprint = choose(is_lower, sums.fingerprint, runner.fingerprint)
    choose_trials(runner, is_lower, stride)
    group.steps += splat(1)

    cdef mask has_returned = is_lower & is_returning(runner)
    cdef mask has_converged = less(promise, group.noise)
    cdef mask is_hopeless = less(group.ceiling, muladd(splat(-HOPELESS), promise, runner.value))
    cdef mask is_finished = is_lower & (has_converged | is_hopeless)
    cdef mask is_lost = ~less(runner.value, splat(INFINITY))
    cdef mask is_too_long = at_most(splat(RUN_STEPS), group.steps)

    cdef lanes value = choose(has_returned, splat(INFINITY), runner.value)
    promise = only_where(is_lower, magnitude(promise))
    cdef lanes hope = value - group.noise - splat(HOPE) * promise
    if has_bent_valleys(problem.model):  # a run can stall there, far above the valley's end
        hope = choose(is_finished & step.definite, hope, smaller(hope, value * splat(1 - STALLED)))
    end_runs(runner, queue, has_returned | is_finished | is_lost | is_too_long, value, hope)


cdef void run_queue(Runner* runner, Queue* queue, Stage stage) noexcept nogil:
    """Run every start that has not been run. The screen leaves a table once it has a rival."""
    cdef Solver* solver = &runner.solver
    cdef lanes loaded = splat(-1)
    cdef int turn = 0
    runner.busy = 0
    solver.problem.is_kept = False
    while True:
        fill_idle_lanes(runner, queue, runner.rivalled if stage == SCREEN else 0)
        if not runner.busy:
            break
        keep_watch(solver.problem.model.look, turn, 16)
        turn += 1
        if any_lane(less(splat(0), magnitude(runner.tables - loaded))):
            loaded = runner.tables
            load_tables(runner, loaded)
        if stage == SCREEN and runner.alone != NULL and count_bits(runner.busy) <= FEW_RUNS:
            sum_one_by_one(runner)
        else:
            sum_cells(&solver.problem, runner.trial, VALUE | HESSIAN | FALLBACK, &solver.sums)
        tally(RUN_STEP, WIDTH)
        advance_runs(runner, queue)
    solver.problem.is_kept = True


# Hands out lanes to numbered starts, so many for each table, whichever tables they are of.
ctypedef struct Dealer:
    lanes counts   # of each table's starts; any fraction is dropped
    int table      # the next start's,
    int number     # and its number within that table
    lanes tables   # those of the starts last dealt,
    lanes numbers  # and theirs
    mask dealt     # the lanes that hold them


cdef inline Dealer dealer_for(lanes counts) noexcept nogil:
    cdef Dealer dealer
    dealer.counts, dealer.table, dealer.number = counts, 0, 0
    dealer.tables, dealer.numbers, dealer.dealt = splat(0), splat(0), no_lanes()
    return dealer


cdef bint deal(Dealer* dealer) noexcept nogil:
    """Fill the lanes with the next starts, or return False if none is left.

    The last one also fills any spare lanes.
    """
    cdef int count = 0
    cdef mask rest
    while count < WIDTH and dealer.table < WIDTH:
        if dealer.number + 1 <= read_lane(&dealer.counts, dealer.table):
            rest = at_most(splat(count), lane_numbers())
            dealer.tables = choose(rest, splat(dealer.table), dealer.tables)
            dealer.numbers = choose(rest, splat(dealer.number), dealer.numbers)
            dealer.number += 1
            count += 1
        else:
            dealer.table, dealer.number = dealer.table + 1, 0
    dealer.dealt = less(lane_numbers(), splat(count))
    return count > 0

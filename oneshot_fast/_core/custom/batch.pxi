# Fits and evaluates many tables of a user's model. Tables are lined up some hundreds at a time, so
# that those which need the same kind of pass can fill the lanes together.

cdef enum:
    MOST_LINED_UP = 1008   # speed: rows a power of 2 apart would evict each other from the cache
    MOST_SHARES = 1 << 15  # speed: those of a lineup stay in the second cache
    AHEAD = 32             # speed: counts are fetched this many tables before they are needed

ctypedef struct Fitter:
    Tile tile
    Verifier verifier
    Lineup lineup
    double* devices
    Descent* descents
    double* points  # each descent's current point and direction
    Line arrived    # from the early steps
    Line descending
    Line confirming
    const SingleKernels* single
    void* early  # their workspace
    const double* starts  # a row for each table of the call; or one for all, if it is shared
    bint is_start_shared
    const Output* out
    int64_t first  # the table of the call that the lineup begins at


cdef int capacity_for(const Custom* model, int64_t tables) noexcept nogil:
    """Return how many tables to line up: a whole number of vectors in single precision."""
    cdef int64_t affordable = max(MOST_SHARES // (model.groups * model.outcomes), 2 * TILE * WIDTH)
    cdef int64_t capacity = min(tables, affordable, <int64_t>MOST_LINED_UP)
    return (capacity + 2 * WIDTH - 1) // (2 * WIDTH) * (2 * WIDTH)


cdef size_t lay_out_fitter(Fitter* fitter, const Custom* model, int capacity,
                           uintptr_t memory) noexcept nogil:
    """Lay out the workspace at this address, or at 0 only measure it. Returns its size."""
    cdef uintptr_t cursor = memory
    lay_out_tile(&fitter.tile, &cursor, model, capacity)
    lay_out_verifier(&fitter.verifier, &cursor, model.size)
    lay_out_line(&fitter.arrived, &cursor, capacity)
    lay_out_line(&fitter.descending, &cursor, capacity)
    lay_out_line(&fitter.confirming, &cursor, capacity)
    fitter.lineup = Lineup(0, capacity, <double*>fitter.tile.shares, <double*>fitter.tile.weights,
                           <double*>fitter.tile.theta, <unsigned char*>take(&cursor, capacity))
    fitter.devices = take_doubles(&cursor, capacity)
    fitter.descents = <Descent*>take(&cursor, capacity * sizeof(Descent))
    fitter.points = take_doubles(&cursor, 2 * capacity * model.size)
    fitter.single, fitter.early = single_kernels(), <void*>cursor
    return cursor - memory + fitter.single.lay_out_early(model, capacity, cursor if memory else 0)


cdef bint make_fitter(Fitter* fitter, const Custom* model, int64_t tables, double beta,
                      void** memory) noexcept nogil:
    """Set up a workspace in new memory, which the caller releases. False if there is none."""
    cdef int capacity = capacity_for(model, tables)
    memory[0] = allocate(lay_out_fitter(fitter, model, capacity, 0))
    if memory[0] == NULL:
        return False
    lay_out_fitter(fitter, model, capacity, <uintptr_t>memory[0])
    tune(&fitter.tile.tuning, beta)
    return True


cdef bint take_counts(Fitter* fitter, const int64_t** tables, int place) noexcept nogil:
    """Fill the shares and weights of one vector of tables. False if a count is not valid."""
    cdef const Custom* model = fitter.tile.model
    cdef int row = fitter.lineup.capacity // WIDTH, group, outcome
    cdef lanes* shares = &(<lanes*>fitter.tile.shares)[place]
    cdef lanes* weights = &(<lanes*>fitter.tile.weights)[place]
    cdef lanes count, tested, devices = splat(0)
    cdef mask is_valid = all_lanes()
    for group in range(model.groups):
        tested = splat(0)
        for outcome in range(group * model.outcomes, (group + 1) * model.outcomes):
            prefetch(tables[0], AHEAD * model.groups * model.outcomes + outcome * WIDTH)
            count = gather_counts(tables, outcome)
            is_valid = is_valid & at_most(splat(0), count) & at_most(count, splat(OSF_MAX_TESTED))
            shares[outcome * row] = count
            tested = tested + count
        for outcome in range(group * model.outcomes, (group + 1) * model.outcomes):
            shares[outcome * row] = shares[outcome * row] / larger(splat(1), tested)
        weights[group * row] = tested
        devices = devices + tested
    devices = larger(splat(1), devices)
    for group in range(model.groups):
        weights[group * row] = weights[group * row] / devices
    (<lanes*>fitter.devices)[place] = devices
    return not any_lane(~is_valid)


cdef inline void place_table(Fitter* fitter, int place, int table) noexcept nogil:
    """Put one place of the lineup at the start of this table."""
    cdef int size = fitter.tile.model.size, j
    cdef int64_t row = 0 if fitter.is_start_shared else fitter.first + table
    for j in range(size):
        trial_of(&fitter.tile, place, j)[0] = fitter.starts[row * size + j]


cdef bint line_up_tables(Fitter* fitter, int tables, const int64_t* counts) noexcept nogil:
    """Line up so many tables from the first, each at its start. False if a count is not valid."""
    cdef const Custom* model = fitter.tile.model
    cdef const int64_t* rows[DOUBLE_WIDTH]
    cdef int padded = (tables + 2 * WIDTH - 1) // (2 * WIDTH) * (2 * WIDTH)
    cdef int64_t length = model.groups * model.outcomes
    cdef int place, i
    fitter.lineup.tables = tables
    for place in range(padded // WIDTH):
        for i in range(WIDTH):
            rows[i] = &counts[(fitter.first + min(place * WIDTH + i, tables - 1)) * length]
        if not take_counts(fitter, rows, place):
            return False
    for place in range(padded):
        place_table(fitter, place, min(place, tables - 1))
    return True


cdef void write_no_estimate(Fitter* fitter, int table, int status) noexcept nogil:
    """Write a table's status, and the lowest point that it reached."""
    cdef const Output* out = fitter.out
    cdef const Descent* descent = &fitter.descents[table]
    cdef int64_t row = fitter.first + table
    cdef int size = fitter.tile.model.size
    out.status[row], out.iterations[row] = status, descent.iterations
    write_nan(out.params, row, size)
    write_nan(out.se, row, size)
    write_nan(out.cov, row, size * size)
    if out.objective != NULL:
        out.objective[row] = descent.value
        memcpy(&out.solution[row * size], descent.current, size * sizeof(double))


cdef inline void send_on(Fitter* fitter, int table, int need) noexcept nogil:
    """Line a table up for what it needs next, or write its status.

    One that the early steps led to no estimate begins again without them.
    """
    cdef Descent* descent = &fitter.descents[table]
    if need >= 0 and descent.has_arrived:
        place_table(fitter, table, table)
        begin_descent(descent, descent.devices, False)
        need = TO_DESCEND
    join_line(&fitter.descending, table, need == TO_DESCEND)
    join_line(&fitter.confirming, table, need == TO_CONFIRM)
    if need >= 0:
        write_no_estimate(fitter, table, need)


cdef void polish_vector(Fitter* fitter, int v, int count) noexcept nogil:
    """Take a Newton step for the tables of one vector that have arrived, if it is short.

    Speed: such a step needs neither the objective nor a fallback, and is mostly the last.
    """
    cdef Tile* tile = &fitter.tile
    cdef const Totals* totals = &tile.totals[v]
    cdef lanes strides = solve_step(tile, &totals.sums, totals.sums.hessian)
    strides = choose(totals.is_valid, strides, splat(INFINITY))
    cdef Descent* descent
    cdef double stride
    cdef int table, i, j
    for i in range(count):
        table, stride = tile.tables[v * WIDTH + i], read_lane(&strides, i)
        descent = &fitter.descents[table]
        if stride < ARRIVED:
            descent.iterations += 1
            for j in range(tile.model.size):
                trial_of(tile, table, j)[0] -= read_lane(&tile.step.direction[j], i)
        send_on(fitter, table, TO_CONFIRM if is_last_step(descent, stride) else TO_DESCEND)


cdef void descend_vector(Fitter* fitter, int v, int count) noexcept nogil:
    """Tell the descents of one vector what the pass found."""
    cdef Tile* tile = &fitter.tile
    cdef const Totals* totals = &tile.totals[v]
    cdef mask is_regular = invert_information(&fitter.verifier, tile, totals)
    cdef int table, i
    cdef lanes stride = solve_step(tile, &totals.sums, totals.sums.hessian)
    cdef mask is_newton = less(stride, splat(WILD_STEP))
    if any_lane(~is_newton):
        stride = damp_step(tile, &totals.sums, ~is_newton, FIRST_RADIUS)
    cdef lanes promise = promise_of(&tile.step, &totals.sums, tile.tuning.beta)
    cdef lanes value = choose(totals.is_valid & less(totals.sums.value, splat(INFINITY)),
                              totals.sums.value, splat(INFINITY))
    cdef Measures measures
    cdef Finding found
    for i in range(count):
        table = tile.tables[v * WIDTH + i]
        measures = Measures(lane_bits(is_newton) >> i & 1, read_lane(&stride, i),
                            read_lane(&promise, i))
        found = Finding(read_lane(&value, i), measures, lane_bits(is_regular) >> i & 1,
                        tile.step.direction, i)
        send_on(fitter, table, continue_descent(tile, table, &fitter.descents[table], &found))


cdef void confirm_vector(Fitter* fitter, int v, int count) noexcept nogil:
    """Write the estimates of one vector, and send back the tables whose point is not one."""
    cdef Tile* tile = &fitter.tile
    cdef Verifier* verifier = &fitter.verifier
    cdef const Totals* totals = &tile.totals[v]
    cdef const Output* out = fitter.out
    cdef int size = tile.model.size, table, need, i, j
    cdef lanes stride = remaining_stride(verifier, tile, totals)
    cdef lanes* se = tile.step.direction
    cdef int64_t row
    cdef lanes devices = of_tables(tile, <char*>fitter.devices, 0, v)
    cdef mask is_inside = to_parameters(verifier, tile, v) & ~is_at_wall(totals, devices, stride)
    stride = choose(is_inside, stride, splat(INFINITY))
    if out.covariance:
        unrolled(find_sandwich, size, verifier, totals, tile.step.spare)
        scale_covariance(verifier, size, devices, se)
    for i in range(count):
        table = tile.tables[v * WIDTH + i]
        if not read_lane(&stride, i) < fitter.descents[table].tolerance:
            need = doubt_minimum(tile, table, &fitter.descents[table],
                                 lane_bits(totals.is_valid) >> i & 1, spread_of(verifier, size, i))
            send_on(fitter, table, need)
            continue
        row = fitter.first + table
        out.status[row], out.iterations[row] = OSF_OK, fitter.descents[table].iterations
        write_lane(out.params, row, verifier.params, size, i)
        write_lane(out.se, row, se, size, i)
        write_lane(out.cov, row, verifier.cov, size * size, i)
        if out.objective != NULL:
            out.objective[row] = read_lane(&totals.sums.value, i)
            for j in range(size):
                out.solution[row * size + j] = trial_of(tile, table, j)[0]


cdef int wanted_by(const Fitter* fitter, const Line* line) noexcept nogil:
    """Return what a pass must give the tables of a line."""
    if line == &fitter.arrived:
        return WANT_HESSIAN
    if line == &fitter.descending:
        return WANT_OBJECTIVE | WANT_INFORMATION | WANT_HESSIAN
    cdef int wanted = WANT_INFORMATION | WANT_STEEPNESS
    if fitter.out.covariance:
        wanted |= WANT_VARIABILITY
    if fitter.out.objective != NULL:
        wanted |= WANT_OBJECTIVE
    return wanted


cdef void serve_line(Fitter* fitter, Line* line) noexcept nogil:
    """Make one pass for each table of a line."""
    cdef int wanted = wanted_by(fitter, line), waiting = line.count, done = 0, count, v
    line.count = 0
    while done < waiting:
        count = sum_outcomes(&fitter.tile, &line.tables[done], waiting - done, wanted)
        for v in range(vectors_for(count)):
            if line == &fitter.arrived:
                polish_vector(fitter, v, tables_in(v, count))
            elif line == &fitter.descending:
                descend_vector(fitter, v, tables_in(v, count))
            else:
                confirm_vector(fitter, v, tables_in(v, count))
        done += count


cdef void fit_lineup(Fitter* fitter) noexcept nogil:
    """Fit the tables that are lined up."""
    cdef int size = fitter.tile.model.size, table
    cdef Descent* descent
    fitter.single.step_early(fitter.early, fitter.tile.tuning.beta, &fitter.lineup)
    fitter.arrived.count = fitter.descending.count = fitter.confirming.count = 0
    for table in range(fitter.lineup.tables):
        descent = &fitter.descents[table]
        descent.current = &fitter.points[2 * table * size]
        descent.direction = &descent.current[size]
        begin_descent(descent, fitter.devices[table], fitter.lineup.arrived[table])
        join_line(&fitter.arrived, table, descent.has_arrived)
        join_line(&fitter.descending, table, not descent.has_arrived)
    serve_line(fitter, &fitter.arrived)
    while fitter.descending.count or fitter.confirming.count:
        while fitter.descending.count:
            serve_line(fitter, &fitter.descending)
        serve_line(fitter, &fitter.confirming)


cdef int fit_custom(const Custom* model, int64_t tables, const int64_t* counts, double beta,
                    const double* starts, bint is_start_shared, const Output* out,
                    void** memory) noexcept nogil:
    """Fit tables from one start, or each from its own. A solution is the unknowns, in their units.

    `out` has an objective and a solution, or neither.
    """
    cdef Fitter fitter
    cdef int count
    if not make_fitter(&fitter, model, tables, beta, memory):
        return OSF_NO_MEMORY
    fitter.starts, fitter.is_start_shared = starts, is_start_shared
    fitter.out, fitter.first = out, 0
    while fitter.first < tables:
        count = min(tables - fitter.first, <int64_t>fitter.lineup.capacity)
        if not line_up_tables(&fitter, count, counts):
            return OSF_BAD_COUNT
        fit_lineup(&fitter)
        fitter.first += count
    return OSF_OK

# The objective, estimating equations and Hessian of any model of outcomes (docs/method.md, "Any
# model of outcomes"). With q for an outcome's chance, s for the gradient of log q, p for its share,
# c for its group's weight and b for beta, each outcome adds
#
#     c q^b (q - p) s                                                 to U,
#     c q^(1+b) s s'                                                  to J,
#     c q^b ((b q + (1 - b) p) s s' + (q - p) (Hessian of q) / q)     to the derivative of U.

cdef extern from *:
    """
    #define NO_CHANCE (IS_SINGLE ? 1e-30 : 1e-290) /* a smaller chance counts as 0 */
    #define BELOW_ZERO (IS_SINGLE ? 1e-6 : 1e-13)  /* how far rounding can take one */
    #define OFF_ONE (IS_SINGLE ? 1e-3 : 1e-8)      /* and the sum of a group's */
    """
    const double NO_CHANCE, BELOW_ZERO, OFF_ONE

# What a pass gives beside U and J. Add them to ask for several.
cdef enum:
    AND_OBJECTIVE = 1
    AND_HESSIAN = 2
    AND_VARIABILITY = 4

# One vector of a tile.
ctypedef struct Totals:
    Sums sums           # J is its fallback
    lanes* variability  # V times the devices
    lanes* mean_gain    # xi, of the group in hand
    lanes weight        # c, of that group
    lanes chances       # and the sum of its chances
    mask is_valid       # the chances are chances, and leave the objective finite

# The outcome in hand, in one vector.
ctypedef struct Chance:
    lanes value    # q
    lanes log
    lanes power    # q^b
    lanes inverse  # 1 / q
    lanes share
    mask is_possible

# A pass over the outcomes of some of the tables that are lined up. The three arrays hold numbers of
# this precision, laid out as those of a Lineup.
ctypedef struct Tile:
    const Custom* model
    Tuning tuning
    int capacity
    char* shares
    char* weights
    char* theta
    uint16_t* tables  # which is in each lane
    Machine machine
    Totals totals[TILE]
    Chance chances[TILE]
    Step step


cdef inline size_t real_size() noexcept nogil:
    return sizeof(lanes) // WIDTH


cdef void lay_out_tile(Tile* tile, uintptr_t* cursor, const Custom* model,
                       int capacity) noexcept nogil:
    cdef size_t row = capacity * real_size()
    cdef int v
    tile.model, tile.capacity = model, capacity
    tile.shares = <char*>take(cursor, row * model.groups * model.outcomes)
    tile.weights = <char*>take(cursor, row * model.groups)
    tile.theta = <char*>take(cursor, row * model.size)
    tile.tables = <uint16_t*>take(cursor, TILE * WIDTH * sizeof(uint16_t))
    lay_out_machine(&tile.machine, cursor, max(model.first.slots, model.second.slots))
    for v in range(TILE):
        lay_out_sums(&tile.totals[v].sums, cursor, model.size)
        tile.totals[v].variability = take_lanes(cursor, model.size * model.size)
        tile.totals[v].mean_gain = take_lanes(cursor, model.size)
    lay_out_step(&tile.step, cursor, model.size)
    tile.step.size = tile.step.split = model.size


cdef inline lanes of_tables(const Tile* tile, const char* array, int row, int v) noexcept nogil:
    """Return one row of an array, for the tables in one vector."""
    return look_up(&array[row * tile.capacity * real_size()], &tile.tables[v * WIDTH])


cdef void begin_pass(Tile* tile, const Program* program, int width, int wanted) noexcept nogil:
    """Give the program each table's unknowns, and clear the sums."""
    cdef const Custom* model = tile.model
    cdef Machine* machine = &tile.machine
    cdef Totals* totals
    cdef int size = model.size, j, v
    begin_program(machine, program, width)
    for v in range(width):
        for j in range(size):
            slot_of(machine, 1 + j)[v] = splat(model.units[j]) * of_tables(tile, tile.theta, j, v)
        for j in range(size, program.inputs):
            slot_of(machine, 1 + j)[v] = splat(model.given[j - size])
        totals = &tile.totals[v]
        totals.is_valid, totals.sums.value, totals.chances = all_lanes(), splat(0), splat(0)
        clear(totals.sums.score, size)
        clear(totals.sums.fallback, size * size)
        if wanted & AND_HESSIAN:
            clear(totals.sums.hessian, size * size)
        if wanted & AND_VARIABILITY:
            clear(totals.variability, size * size)
            clear(totals.mean_gain, size)


cdef inline void take_chances(Tile* tile, const Entry* entry, int outcome) noexcept nogil:
    """Take an outcome's chance from the program, and check it."""
    cdef const lanes* source = slot_of(&tile.machine, entry.slot)
    cdef lanes value, factor = splat(entry.factor)
    cdef Totals* totals
    cdef Chance* chance
    cdef int v
    for v in range(tile.machine.width):
        totals, chance, value = &tile.totals[v], &tile.chances[v], factor * source[v]
        chance.is_possible = less(splat(NO_CHANCE), value)
        chance.value = only_where(chance.is_possible, value)
        chance.inverse = only_where(chance.is_possible, splat(1) / value)
        chance.share = of_tables(tile, tile.shares, outcome, v)
        totals.chances = totals.chances + value
        totals.is_valid = totals.is_valid & at_most(splat(-BELOW_ZERO), value)
        if tile.tuning.beta == 0:
            totals.is_valid = totals.is_valid & (chance.is_possible
                                                 | at_most(chance.share, splat(0)))


cdef inline void raise_chances(Chance* chances, int width, double beta,
                               bint needs_log) noexcept nogil:
    """Fill each chance's power, and its log if either that or the caller needs it."""
    cdef bint is_simple = beta == 0 or beta == 0.5 or beta == 1
    cdef int v
    if needs_log or not is_simple:
        for v in range(width):
            chances[v].log = choose(chances[v].is_possible, log(chances[v].value), splat(-INFINITY))
    for v in range(width):
        if beta == 0:
            chances[v].power = splat(1)
        elif beta == 0.5:
            chances[v].power = root(chances[v].value)
        elif beta == 1:
            chances[v].power = chances[v].value
        else:
            chances[v].power = exp(splat(beta) * chances[v].log)


cdef void add_objective(Tile* tile) noexcept nogil:
    """Add the outcome's part of D."""
    cdef Outcome seen[TILE]
    cdef const Chance* chance
    cdef lanes part
    cdef int v
    for v in range(tile.machine.width):
        observe(&seen[v], tile.chances[v].share, 1.0 - tile.chances[v].share, tile.tuning.beta)
    for v in range(tile.machine.width):
        chance = &tile.chances[v]
        part = outcome_divergence(&seen[v], chance.value, chance.log, chance.power, &tile.tuning)
        tile.totals[v].sums.value += tile.totals[v].weight * part


cdef inline void add_sparse_vector(lanes* vector, const int* places, const lanes* x, int count,
                                   lanes amount) noexcept nogil:
    """Add amount x to the vector, for an x that has only these places."""
    cdef int j
    for j in range(count):
        vector[places[j]] = muladd(amount, x[j], vector[places[j]])


cdef inline void add_sparse_matrix(lanes* matrix, int size, const int* places, const lanes* x,
                                   int count, lanes amount) noexcept nogil:
    """Add amount x x' to the matrix, for an x that has only these places, in rising order."""
    cdef int j
    for j in range(count):
        add_sparse_vector(&matrix[places[j] * size], places, x, j + 1, amount * x[j])


cdef inline void add_slopes(int count, Tile* tile, const Entry* entries, int wanted) noexcept nogil:
    """Add all that the outcome's first derivatives give to U, J, the Hessian and V."""
    cdef const lanes* sources[MAX_OWN]
    cdef lanes factors[MAX_OWN]
    cdef lanes s[MAX_OWN]
    cdef int places[MAX_OWN]
    cdef int size = tile.model.size, j, v
    cdef lanes beta = splat(tile.tuning.beta), weighted, expected, mixed
    cdef Totals* totals
    cdef const Chance* chance
    for j in range(count):
        places[j], sources[j] = entries[j].row, slot_of(&tile.machine, entries[j].slot)
        factors[j] = splat(entries[j].factor * tile.model.units[places[j]])
    for v in range(tile.machine.width):
        totals, chance = &tile.totals[v], &tile.chances[v]
        for j in range(count):
            s[j] = only_where(chance.is_possible, factors[j] * sources[j][v] * chance.inverse)
        weighted = totals.weight * chance.power
        expected = weighted * chance.value
        add_sparse_vector(totals.sums.score, places, s, count,
                          weighted * (chance.value - chance.share))
        add_sparse_matrix(totals.sums.fallback, size, places, s, count, expected)
        if wanted & AND_HESSIAN:
            mixed = muladd(beta, chance.value - chance.share, chance.share)
            add_sparse_matrix(totals.sums.hessian, size, places, s, count, weighted * mixed)
        if wanted & AND_VARIABILITY:
            add_sparse_matrix(totals.variability, size, places, s, count, expected * chance.power)
            add_sparse_vector(totals.mean_gain, places, s, count, chance.power * chance.value)


cdef inline void add_curvatures(int width, Tile* tile, const Entry* entries,
                                int count) noexcept nogil:
    """Add what the outcome's second derivatives give to the Hessian."""
    cdef const double* units = tile.model.units
    cdef const Chance* chance
    cdef const lanes* source
    cdef lanes* target
    cdef lanes amounts[TILE]
    cdef lanes factor, curvature
    cdef int place, j, v
    for v in range(width):
        chance = &tile.chances[v]
        amounts[v] = (tile.totals[v].weight * chance.power * (chance.value - chance.share)
                      * chance.inverse)
    for j in range(count):
        place = entries[j].row * tile.model.size + entries[j].column
        factor = splat(entries[j].factor * units[entries[j].row] * units[entries[j].column])
        source = slot_of(&tile.machine, entries[j].slot)
        for v in range(width):
            target = &tile.totals[v].sums.hessian[place]
            curvature = only_where(tile.chances[v].is_possible, factor * source[v])
            target[0] = muladd(amounts[v], curvature, target[0])


cdef inline void end_group(Tile* tile, int wanted) noexcept nogil:
    """Check that the group's chances summed to 1, and take its xi xi' from V."""
    cdef Totals* totals
    cdef int v
    for v in range(tile.machine.width):
        totals = &tile.totals[v]
        totals.is_valid = totals.is_valid & less(magnitude(totals.chances - 1.0), splat(OFF_ONE))
        totals.chances = splat(0)
        if wanted & AND_VARIABILITY:
            add_matrix(totals.variability, totals.mean_gain, tile.model.size, -totals.weight)
            clear(totals.mean_gain, tile.model.size)


cdef int sum_outcomes(Tile* tile, const uint16_t* waiting, int count, int wanted) noexcept nogil:
    """Fill the totals of the first of these tables at their theta, and return of how many."""
    cdef const Custom* model = tile.model
    cdef const Program* program = &model.second if wanted & AND_HESSIAN else &model.first
    cdef const Entry* entry = program.entries
    cdef const Yield* now
    cdef int width = width_for(count), group, outcome, v
    count = min(count, width * WIDTH)
    for v in range(width * WIDTH):
        tile.tables[v] = waiting[min(v, count - 1)]
    keep_watch(model.look, 0, 1)
    begin_pass(tile, program, width, wanted)
    for group in range(model.groups):
        for v in range(width):
            tile.totals[v].weight = of_tables(tile, tile.weights, group, v)
        for outcome in range(group * model.outcomes, (group + 1) * model.outcomes):
            now = &program.yields[outcome]
            run_instructions(&tile.machine, now.instructions)
            take_chances(tile, entry, outcome)
            raise_chances(tile.chances, width, tile.tuning.beta, wanted & AND_OBJECTIVE)
            if wanted & AND_OBJECTIVE:
                add_objective(tile)
            unrolled(add_slopes, now.slopes, tile, &entry[1], wanted)
            if wanted & AND_HESSIAN:
                add_curvatures(width, tile, &entry[1 + now.slopes], now.curvatures)
            entry += 1 + now.slopes + now.curvatures
        end_group(tile, wanted)
    return count

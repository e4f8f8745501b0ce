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

# What a pass gives beside U. Add them to ask for several.
cdef enum:
    WANT_OBJECTIVE = 1
    WANT_INFORMATION = 2  # J
    WANT_HESSIAN = 4
    WANT_VARIABILITY = 8
    WANT_STEEPNESS = 16

# One vector of a tile.
ctypedef struct Totals:
    Sums sums           # J is its fallback
    lanes* variability  # V times the devices
    lanes* mean_gain    # xi, of the group in hand
    lanes weight        # c, of that group
    lanes chances       # and the sum of its chances
    lanes steepness     # the largest slope of any log chance: see is_at_wall, in results.pxi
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


cdef inline const char* row_in(const Tile* tile, const char* array, int row) noexcept nogil:
    return &array[row * tile.capacity * real_size()]


cdef inline lanes of_tables(const Tile* tile, const char* array, int row, int v) noexcept nogil:
    """Return one row of an array, for the tables in one vector."""
    return look_up(row_in(tile, array, row), &tile.tables[v * WIDTH])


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
        totals.steepness = splat(0)
        clear(totals.sums.score, size)
        if wanted & WANT_INFORMATION:
            clear(totals.sums.fallback, size * size)
        if wanted & WANT_HESSIAN:
            clear(totals.sums.hessian, size * size)
        if wanted & WANT_VARIABILITY:
            clear(totals.variability, size * size)
            clear(totals.mean_gain, size)


cdef void take_chances(Tile* tile, const Entry* entry, int outcome) noexcept nogil:
    """Take an outcome's chance from the program, and check it."""
    cdef const lanes* source = slot_of(&tile.machine, entry.slot)
    cdef const char* shares = row_in(tile, tile.shares, outcome)
    cdef const uint16_t* tables = tile.tables
    cdef bint is_likelihood = tile.tuning.beta == 0
    cdef lanes value, share, factor = splat(entry.factor)
    cdef mask is_possible, is_valid
    cdef Chance* chance
    cdef int v
    for v in range(tile.machine.width):
        chance, value = &tile.chances[v], factor * source[v]
        share = look_up(shares, &tables[v * WIDTH])
        is_possible, is_valid = less(splat(NO_CHANCE), value), at_most(splat(-BELOW_ZERO), value)
        if is_likelihood:
            is_valid = is_valid & (is_possible | at_most(share, splat(0)))
        chance.share, chance.is_possible = share, is_possible
        chance.value = only_where(is_possible, value)
        chance.inverse = only_where(is_possible, splat(1) / value)
        tile.totals[v].chances += value
        tile.totals[v].is_valid &= is_valid


cdef void raise_chances(Chance* chances, int width, double beta, bint needs_log) noexcept nogil:
    """Fill each chance's power, and its log if either that or the caller needs it."""
    cdef int v
    if needs_log or not (beta == 0 or beta == 0.5 or beta == 1):
        for v in range(width):
            chances[v].log = choose(chances[v].is_possible, log(chances[v].value), splat(-INFINITY))
    if beta == 0:
        for v in range(width):
            chances[v].power = splat(1)
    elif beta == 0.5:
        for v in range(width):
            chances[v].power = root(chances[v].value)
    elif beta == 1:
        for v in range(width):
            chances[v].power = chances[v].value
    else:
        for v in range(width):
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
    """Add amount x to the vector, for an x that has only these places, or all if they are NULL."""
    cdef int j, place
    for j in range(count):
        place = j if places == NULL else places[j]
        vector[place] = muladd(amount, x[j], vector[place])


cdef inline void add_sparse_matrix(lanes* matrix, int size, const int* places, const lanes* x,
                                   int count, lanes amount) noexcept nogil:
    """Add amount x x' to the matrix, for such an x. Its places must rise."""
    cdef int j, place
    for j in range(count):
        place = j if places == NULL else places[j]
        add_sparse_vector(&matrix[place * size], places, x, j + 1, amount * x[j])


cdef inline void add_sparse_slopes(int size, Tile* tile, const Entry* entries, int count,
                                   const int* places, int wanted) noexcept nogil:
    cdef const lanes* sources[MAX_OWN]
    cdef lanes factors[MAX_OWN]
    cdef lanes s[MAX_OWN]
    cdef lanes beta = splat(tile.tuning.beta), weighted, expected, gap
    cdef lanes slope, steepest
    cdef Totals* totals
    cdef Chance chance
    cdef int j, v
    for j in range(count):
        sources[j] = slot_of(&tile.machine, entries[j].slot)
        factors[j] = splat(entries[j].factor * tile.model.units[entries[j].row])
    for v in range(tile.machine.width):
        totals, chance = &tile.totals[v], tile.chances[v]
        steepest = splat(0)
        for j in range(count):
            slope = factors[j] * sources[j][v]
            s[j] = only_where(chance.is_possible, slope * chance.inverse)
            if wanted & WANT_STEEPNESS:
                steepest = larger(magnitude(slope), steepest)
        if wanted & WANT_STEEPNESS:  # a chance of 0 may be one that was rounded there
            steepest *= choose(chance.is_possible, chance.inverse, splat(1 / BELOW_ZERO))
            totals.steepness = larger(steepest, totals.steepness)
        weighted, gap = totals.weight * chance.power, chance.value - chance.share
        expected = weighted * chance.value
        add_sparse_vector(totals.sums.score, places, s, count, weighted * gap)
        if wanted & WANT_INFORMATION:
            add_sparse_matrix(totals.sums.fallback, size, places, s, count, expected)
        if wanted & WANT_HESSIAN:
            add_sparse_matrix(totals.sums.hessian, size, places, s, count,
                              weighted * muladd(beta, gap, chance.share))
        if wanted & WANT_VARIABILITY:
            add_sparse_matrix(totals.variability, size, places, s, count, expected * chance.power)
            add_sparse_vector(totals.mean_gain, places, s, count, chance.power * chance.value)


cdef inline void add_all_slopes(int size, Tile* tile, const Entry* entries,
                                int wanted) noexcept nogil:
    add_sparse_slopes(size, tile, entries, size, NULL, wanted)


cdef void add_slopes(Tile* tile, const Entry* entries, int count, int wanted) noexcept nogil:
    """Add all that the outcome's first derivatives give to U, J, the Hessian and V."""
    cdef int places[MAX_OWN]
    cdef int j
    if count == tile.model.size:  # speed: the places are then known when compiling
        unrolled(add_all_slopes, count, tile, entries, wanted)
        return
    for j in range(count):
        places[j] = entries[j].row
    add_sparse_slopes(tile.model.size, tile, entries, count, places, wanted)


cdef inline void add_curvatures_sized(int width, Tile* tile, const Entry* entries,
                                      int count) noexcept nogil:
    cdef const double* units = tile.model.units
    cdef const Chance* chance
    cdef const lanes* source
    cdef lanes* hessians[TILE]
    cdef lanes amounts[TILE]
    cdef lanes factor, curvature
    cdef int place, j, v
    for v in range(width):
        chance, hessians[v] = &tile.chances[v], tile.totals[v].sums.hessian
        amounts[v] = (tile.totals[v].weight * chance.power * (chance.value - chance.share)
                      * chance.inverse)
    for j in range(count):
        place = entries[j].row * tile.model.size + entries[j].column
        factor = splat(entries[j].factor * units[entries[j].row] * units[entries[j].column])
        source = slot_of(&tile.machine, entries[j].slot)
        for v in range(width):
            curvature = only_where(tile.chances[v].is_possible, factor * source[v])
            hessians[v][place] = muladd(amounts[v], curvature, hessians[v][place])


cdef void add_curvatures(Tile* tile, const Entry* entries, int count) noexcept nogil:
    """Add what the outcome's second derivatives give to the Hessian."""
    if tile.machine.width == TILE:
        add_curvatures_sized(TILE, tile, entries, count)
    else:
        add_curvatures_sized(1, tile, entries, count)


cdef inline void end_group(Tile* tile, int wanted) noexcept nogil:
    """Check that the group's chances summed to 1, and take its xi xi' from V."""
    cdef Totals* totals
    cdef int v
    for v in range(tile.machine.width):
        totals = &tile.totals[v]
        totals.is_valid = totals.is_valid & less(magnitude(totals.chances - 1.0), splat(OFF_ONE))
        totals.chances = splat(0)
        if wanted & WANT_VARIABILITY:
            add_matrix(totals.variability, totals.mean_gain, tile.model.size, -totals.weight)
            clear(totals.mean_gain, tile.model.size)


cdef int sum_outcomes(Tile* tile, const uint16_t* waiting, int count, int wanted) noexcept nogil:
    """Fill the totals of the first of these tables at their theta, and return of how many."""
    cdef const Custom* model = tile.model
    cdef const Program* program = &model.second if wanted & WANT_HESSIAN else &model.first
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
            raise_chances(tile.chances, width, tile.tuning.beta, wanted & WANT_OBJECTIVE)
            if wanted & WANT_OBJECTIVE:
                add_objective(tile)
            add_slopes(tile, &entry[1], now.slopes, wanted)
            if wanted & WANT_HESSIAN:
                add_curvatures(tile, &entry[1 + now.slopes], now.curvatures)
            entry += 1 + now.slopes + now.curvatures
        end_group(tile, wanted)
    return count

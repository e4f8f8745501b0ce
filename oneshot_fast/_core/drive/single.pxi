# The single-precision phases of one thread, as the double-precision build calls them. Arrays
# that cross are of double-precision lanes.

cdef enum:
    GROUPS = 8  # BLOCK over the narrowest WIDTH

ctypedef struct Rough:
    Sketch sketch
    Starter starter
    Stepper stepper
    Doubts doubts
    Chart chart
    Scouts scouts
    Group groups[GROUPS]
    Group single  # one table, in every lane


cdef size_t lay_out_rough(const Model* model, int cells, uintptr_t memory) noexcept nogil:
    """Returns the end of the memory used. At address 0 it only measures."""
    cdef Rough measured
    cdef Rough* rough = <Rough*>memory if memory else &measured
    cdef int g
    take(&memory, sizeof(Rough))
    rough.sketch.rows = take_lanes(&memory, cells * row_length(model.size, model.is_curved))
    lay_out_chunk(&rough.sketch.chunk, &memory, model, cells)
    lay_out_starter(&rough.starter, &memory, model.size)
    lay_out_stepper(&rough.stepper, &memory, model.size)
    lay_out_doubts(&rough.doubts, &memory, cells, model.size)
    lay_out_chart(&rough.chart, &memory, cells, model.size)
    lay_out_scouts(&rough.scouts, &memory, model, cells)
    for g in range(BLOCK // WIDTH):
        lay_out_group(&rough.groups[g], &memory, model, cells)
    lay_out_group(&rough.single, &memory, model, cells)
    return memory


cdef void adopt(void* state, const Model* model, const double* rows, int cells,
                const Planes* planes) noexcept nogil:
    cdef Rough* rough = <Rough*>state
    cdef int i
    rough.sketch.model = rough.starter.model = model
    rough.sketch.cells, rough.chart.source, rough.chart.count = cells, planes[0], -1
    for i in range(cells * row_length(model.size, model.is_curved)):
        rough.sketch.rows[i] = splat(rows[i * DOUBLE_WIDTH])


cdef void fill_lots(const Sketch* sketch, Group* group) noexcept nogil:
    cdef int length = row_length(sketch.model.size, sketch.model.is_curved), i
    for i in range(sketch.cells):
        fill_lot(&group.lots[i], &group.shares[i],
                 splat(0.5) / sketch.rows[i * length + SHRINK] - 1.0, sketch.model.contamination)


cdef inline void start_cold(Rough* rough, Group* group, const double* shares, double beta,
                            int size, bint is_plain, lanes* theta, lanes* matrix) noexcept nogil:
    cdef Sketch* sketch = &rough.sketch
    cdef const double* low
    cdef const double* high
    cdef int i
    for i in range(sketch.cells):
        low = &shares[2 * i * DOUBLE_WIDTH]
        high = &low[sketch.cells * WIDTH]
        group.shares[i].failed = narrow(low, high)
        group.shares[i].survived = narrow(&low[<int>DOUBLE_WIDTH], &high[<int>DOUBLE_WIDTH])
    if not is_plain and sketch.model.contamination:
        fill_lots(sketch, group)
    if is_plain:
        plain_start(sketch.model.form.dist, sketch.chunk.terms, sketch.rows, group.shares,
                    sketch.cells, size, beta, theta, matrix)
    else:
        find_start(&rough.starter, sketch.rows, group.shares, sketch.cells, beta, False, theta)
    begin_at(group, theta, size)


cdef inline void find_leads(Rough* rough, const Group* group, int tables, double beta, int size,
                            bint is_plain, lanes* way, lanes* stakes, Leads* leads) noexcept nogil:
    """From the terms at each settled lane's minimum. A curved model has no measure of doubt."""
    cdef Doubts* doubts = &rough.doubts
    cdef int i
    doubts.greatest = splat(INFINITY)
    if is_plain:
        weigh_doubt(doubts, &rough.sketch, group, beta, size, stakes, way)
    elif not rough.sketch.model.is_curved:
        weigh_mixture(doubts, &rough.sketch, group)
    for i in range(tables):
        leads[i].floor, leads[i].minimum = INFINITY, 0
        leads[i].doubt = 0 if lane(doubts.greatest, i) < INFINITY else INFINITY
    cdef int doubted = ((1 << tables) - 1) & lane_bits(
        group.settled & less(splat(least_doubt(rough.sketch.model)), doubts.greatest)
        & less(doubts.greatest, splat(INFINITY)))
    if not doubted:
        return
    if is_plain:
        list_suspects(doubts, &rough.sketch, group, size)
    for i in range(tables):
        if doubted >> i & 1:
            leads[i].doubt = lane(doubts.worst, i)
    choose_starts(doubts, &rough.sketch, group.landed, doubted, size, way, leads)
    choose_planes(&rough.chart, &rough.sketch, group, doubted, beta, &rough.stepper, leads)


cdef inline void approach_sized(Rough* rough, Group* groups, const double* shares, int tables,
                                const double* betas, int index, Leads* leads, int size,
                                bint is_plain, lanes* step, lanes* bend,
                                lanes* matrix) noexcept nogil:
    """Without shares, the groups go on from where they are."""
    cdef int count = (tables + WIDTH - 1) // WIDTH, g, turn, busy = (1 << count) - 1
    cdef int turns = PLAIN_STEPS if is_plain else CURVED_STEPS
    cdef double beta = betas[index]
    cdef Group* group
    for g in range(count):
        group = &groups[g]
        if index:
            start_warm(group, betas, index, size)
        elif shares != NULL:
            start_cold(rough, group, &shares[2 * g * rough.sketch.cells * WIDTH], beta, size,
                       is_plain, step, matrix)
        group.steps, group.moving, group.settled = splat(0), all_lanes(), ~all_lanes()
    # Groups take turns, so that one's linear solve overlaps the next one's cells.
    for turn in range(turns):
        for g in range(count):
            if busy >> g & 1:
                take_step(&rough.sketch, &groups[g], beta, size, is_plain, step, bend, matrix,
                          &rough.stepper)
                if turn == turns - 1 or not any_lane(groups[g].moving):
                    busy &= ~(1 << g)
                    if leads != NULL:
                        find_leads(rough, &groups[g], min(<int>WIDTH, tables - g * WIDTH), beta,
                                   size, is_plain, step, matrix, &leads[g * WIDTH])
        if not busy:
            break


cdef void approach_groups(Rough* rough, Group* groups, const double* shares, int tables,
                          const double* betas, int index, Leads* leads) noexcept nogil:
    cdef const Model* model = rough.sketch.model
    cdef lanes step[SMALL]
    cdef lanes bend[SMALL]
    cdef lanes matrix[SMALL * SMALL]
    cdef Stepper* spare = &rough.stepper
    rough.sketch.chunk.is_alike = tables == 1
    if not model.is_plain:
        approach_sized(rough, groups, shares, tables, betas, index, leads, model.size, False,
                       spare.step, spare.bend, spare.matrix)
    elif model.size == 2:
        approach_sized(rough, groups, shares, tables, betas, index, leads, 2, True, step, bend,
                       matrix)
    elif model.size == 3:
        approach_sized(rough, groups, shares, tables, betas, index, leads, 3, True, step, bend,
                       matrix)
    elif model.size == 4:
        approach_sized(rough, groups, shares, tables, betas, index, leads, 4, True, step, bend,
                       matrix)
    else:
        approach_sized(rough, groups, shares, tables, betas, index, leads, model.size, True,
                       spare.step, spare.bend, spare.matrix)


cdef void scout(Rough* rough, const Group* groups, Leads* leads, int tables,
                double beta) noexcept nogil:
    cdef const Model* model = rough.sketch.model
    cdef lanes step[SMALL]
    cdef lanes matrix[SMALL * SMALL]
    cdef int size = model.size if model.is_plain else 0
    rough.sketch.chunk.is_alike = False
    if size == 2:
        run_scouts(&rough.scouts, &rough.sketch, groups, leads, tables, beta, 2, True, step, matrix,
                   NULL)
    elif size == 3:
        run_scouts(&rough.scouts, &rough.sketch, groups, leads, tables, beta, 3, True, step, matrix,
                   NULL)
    elif size == 4:
        run_scouts(&rough.scouts, &rough.sketch, groups, leads, tables, beta, 4, True, step, matrix,
                   NULL)
    else:
        run_scouts(&rough.scouts, &rough.sketch, groups, leads, tables, beta, model.size, False,
                   rough.stepper.step, rough.stepper.matrix, &rough.stepper)


cdef void approach(void* state, const double* shares, int tables, const double* betas, int index,
                   double* theta, double* steps, Leads* leads) noexcept nogil:
    """Fill theta for betas[index], NaN where no minimum was reached, and each table's leads
    unless that is NULL. Call with index = 0, 1, ... for each block."""
    cdef Rough* rough = <Rough*>state
    cdef int size = rough.sketch.model.size, starts = 0, g, j
    cdef const Group* group
    for j in range(0 if leads == NULL else tables):
        leads[j].count = 0
    approach_groups(rough, rough.groups, shares, tables, betas, index, leads)
    for j in range(0 if leads == NULL else tables):
        starts += leads[j].count
    if starts:
        scout(rough, rough.groups, leads, tables, betas[index])
    for g in range((tables + WIDTH - 1) // WIDTH):
        group = &rough.groups[g]
        widen(group.steps, &steps[g * WIDTH], &steps[g * WIDTH + DOUBLE_WIDTH])
        for j in range(size):
            widen(choose(group.settled, group.landed[j], splat(NAN)),
                  &theta[(2 * g * size + j) * DOUBLE_WIDTH],
                  &theta[((2 * g + 1) * size + j) * DOUBLE_WIDTH])


cdef void survey(void* state, const double* shares, double beta, const double* theta,
                 Leads* leads) noexcept nogil:
    """Take up one table, whose shares are plain pairs, at its minimum theta. A summary's own
    minimum lies a little apart, so it is approached first. Fills leads unless that is NULL."""
    cdef Rough* rough = <Rough*>state
    cdef Group* group = &rough.single
    cdef int size = rough.sketch.model.size, i
    for i in range(rough.sketch.cells):
        group.shares[i].failed = splat(shares[2 * i])
        group.shares[i].survived = splat(shares[2 * i + 1])
    if rough.sketch.model.contamination:
        fill_lots(&rough.sketch, group)
    for i in range(size):
        rough.stepper.step[i] = splat(theta[i])
    begin_at(group, rough.stepper.step, size)
    if leads != NULL:
        leads.count = 0
    approach_groups(rough, group, NULL, 1, &beta, 0, leads)
    if leads != NULL:
        leads.doubt = leads.doubt if any_lane(group.settled) else INFINITY
        scout(rough, group, leads, 1, beta)


cdef void follow(void* state, double beta, Leads* leads) noexcept nogil:
    """Scout from further starts for the table last surveyed: those given, or else its own."""
    cdef Rough* rough = <Rough*>state
    if leads.count == 0:
        choose_elemental(&rough.chart, &rough.sketch, &rough.single, beta, &rough.stepper, leads)
    scout(rough, &rough.single, leads, 1, beta)


cdef extern from *:
    const SingleKernels* constant_single "CONSTANT_SINGLE" (...) noexcept nogil


cdef public const void* single_kernels "SINGLE_KERNELS"() noexcept nogil:
    return constant_single(lay_out_rough, adopt, approach, survey, follow)

# The single-precision phases of one thread, as the double-precision build calls them.

cdef enum:
    GROUPS = BLOCK // 4  # for the narrowest WIDTH

ctypedef struct Single:
    Rounds rounds
    lanes* packed     # rows for a table that is ALONE
    lanes* repeated   # and for TABLES,
    bint is_repeated  # once they are needed
    Group groups[GROUPS]
    Group doubted  # the tables being searched


cdef size_t lay_out_single(const Model* model, int cells, uintptr_t memory) noexcept nogil:
    """Returns the end of the memory used. At address 0 it only measures."""
    cdef Single measured
    cdef Single* single = <Single*>memory if memory else &measured
    cdef int g
    take(&memory, sizeof(Single))
    single.packed = take_lanes(&memory, (cells // WIDTH + 1) * model.length)
    single.repeated = take_lanes(&memory, cells * model.length)
    for g in range(BLOCK // WIDTH):
        lay_out_group(&single.groups[g], &memory, model, cells)
    lay_out_group(&single.doubted, &memory, model, cells)
    lay_out_rounds(&single.rounds, &memory, model, cells)
    return memory


cdef void narrow_rows(lanes* target, const void* source, int length, int cells) noexcept nogil:
    """Rows that hold different cells: two of double precision make one."""
    cdef const lanes* low = <const lanes*>source
    cdef const lanes* high
    cdef int row, j
    for row in range((cells + WIDTH - 1) // WIDTH):
        high = low + length * (row * WIDTH + DOUBLE_WIDTH < cells)
        for j in range(length):
            target[row * length + j] = narrow(<const double*>&low[j], <const double*>&high[j])
        low += 2 * length


cdef void adopt(void* state, const Model* model, const void* rows, int cells) noexcept nogil:
    """Take up a design, whose rows hold different cells. They must outlast their use."""
    cdef Single* single = <Single*>state
    cdef Rounds* rounds = &single.rounds
    cdef Pool* pool = &rounds.pool
    narrow_rows(single.packed, rows, model.length, cells)
    single.is_repeated, rounds.solver.problem.model = False, model
    pool.rows, pool.length, pool.cells = rows, model.length, cells
    pool.size, pool.look = model.first, model.look
    rounds.queue.size = rounds.solver.step.size = model.size
    rounds.solver.step.split = split_of(model)
    pool.distinct = rounds.planes.whole.drawn = rounds.elemental.drawn = -1


cdef void use_layout(Single* single, Layout layout) noexcept nogil:
    cdef const Pool* pool = &single.rounds.pool
    if layout == TABLES and not single.is_repeated:
        repeat_cells(single.repeated, pool.rows, pool.length, pool.cells)
        single.is_repeated = True
    set_rows(&single.rounds.solver.problem, layout,
             single.repeated if layout == TABLES else single.packed, pool.cells)


cdef void take_shares(Solver* solver, Group* group, const Share* shares) noexcept nogil:
    """From double precision: one table's, or two groups'."""
    cdef int cells = solver.problem.cells, i
    if solver.problem.layout == ALONE:
        narrow_rows(<lanes*>group.shares, shares, SHARE_LENGTH, cells)
    else:
        for i in range(cells):
            group.shares[i].failed = narrow(<const double*>&shares[i].failed,
                                            <const double*>&shares[cells + i].failed)
            group.shares[i].survived = narrow(<const double*>&shares[i].survived,
                                              <const double*>&shares[cells + i].survived)
    turn_to(solver, group)
    observe_counts(&solver.problem, HESSIAN)


# A bit for each table of a block.
ctypedef struct Verdict:
    uint64_t doubted
    uint64_t failed


cdef Verdict settle(Rounds* rounds, Group* groups, int tables, bint is_weighed) noexcept nogil:
    """Step each group from its theta to a minimum, and weigh the doubt about that if asked."""
    cdef int count = (tables + WIDTH - 1) // WIDTH, busy = (1 << count) - 1, turn = 0, g
    cdef const Model* model = rounds.solver.problem.model
    cdef int turns = EARLY_STEPS * (1 if model.grain == 1 else 2)
    cdef Verdict verdict = Verdict(0, 0)
    cdef Group* group
    cdef mask present, is_grave
    cdef lanes doubt
    for g in range(count):
        groups[g].steps, groups[g].moving, groups[g].settled = splat(0), all_lanes(), no_lanes()
    while busy:  # groups take turns, so that one's linear solve overlaps the next one's cells
        turn += 1
        for g in range(count):
            group = &groups[g]
            if not busy >> g & 1:
                continue
            take_step(&rounds.solver, group)
            if turn < turns and any_lane(group.moving):
                continue
            busy &= ~(1 << g)
            if is_weighed:
                doubt = weigh_doubt(&rounds.doubts, &rounds.solver.problem)
                present = group.settled & less(lane_numbers(), splat(tables - g * WIDTH))
                is_grave = present & ~at_most(doubt, splat(grave_doubt(model)))
                verdict.failed |= <uint64_t>lane_bits(is_grave) << g * WIDTH
                verdict.doubted |= <uint64_t>lane_bits(
                    present & ~is_grave & less(splat(LEAST_DOUBT), doubt)) << g * WIDTH
    return verdict


cdef uint64_t screen_block(Single* single, uint64_t doubted) noexcept nogil:
    """Speed: the tables in doubt are gathered to fill the lanes. The last fills any spare."""
    cdef int tables[MOST_LANES]
    cdef uint64_t failed = 0, found
    cdef lanes places = splat(0)
    cdef int count, first, group
    while doubted:
        count = 0
        while doubted and count < WIDTH:
            first, found = count, doubted
            group = next_bit(&found) // WIDTH
            while count < WIDTH and doubted >> group * WIDTH & lane_bits(all_lanes()):
                tables[count] = next_bit(&doubted)
                places = choose(less(lane_numbers(), splat(count)), places,
                                splat(tables[count] % WIDTH))
                count += 1
            take_tables(&single.doubted, at_most(splat(first), lane_numbers()),
                        &single.groups[group], places, &single.rounds.solver.problem)
        turn_to(&single.rounds.solver, &single.doubted)
        observe_counts(&single.rounds.solver.problem, VALUE)
        found = screen(&single.rounds, &single.doubted, less(lane_numbers(), splat(count)))
        while found:
            failed |= <uint64_t>1 << tables[next_bit(&found)]
    return failed


cdef Group* fill_with_table(Single* single, const void* shares, const lanes* point) noexcept nogil:
    """Put one table, from double precision, in every lane of the group that is searched."""
    cdef Solver* solver = &single.rounds.solver
    cdef Group* group = &single.doubted
    use_layout(single, TABLES)
    repeat_cells(<lanes*>group.shares, shares, SHARE_LENGTH, solver.problem.cells)
    copy(group.landed, point, solver.step.size)
    turn_to(solver, group)
    observe_counts(&solver.problem, VALUE)
    return group


cdef uint64_t settle_and_screen(Single* single, Group* groups, int tables,
                                const void* shares) noexcept nogil:
    """A bit for each table whose minimum fails the screen."""
    cdef Verdict verdict = settle(&single.rounds, groups, tables, True)
    if tables == 1 and verdict.doubted:
        return screen(&single.rounds, fill_with_table(single, shares, groups.landed), only_lane(0))
    return verdict.failed | screen_block(single, verdict.doubted)


cdef void approach(void* state, Block* block) noexcept nogil:
    """Take each table near its first minimum, and screen that if asked."""
    cdef Single* single = <Single*>state
    cdef Solver* solver = &single.rounds.solver
    cdef int size = solver.step.size, count = (block.tables + WIDTH - 1) // WIDTH, g, j
    cdef unsigned int mode = flush_subnormals()
    cdef Group* group
    use_layout(single, ALONE if block.tables == 1 else TABLES)
    solver.problem.tuning.beta = block.betas[block.index]
    for g in range(count):
        group = &single.groups[g]
        if block.index:
            start_warm(group, block.betas, block.index, size)
            continue
        take_shares(solver, group, <const Share*>block.shares + 2 * g * solver.problem.cells)
        find_start(&solver.starter, splat(0), group.start)
        begin_at_start(group, size)
    if block.is_screened:
        block.failed = settle_and_screen(single, single.groups, block.tables, block.shares)
    else:
        block.failed = settle(&single.rounds, single.groups, block.tables, False).failed
    for g in range(count):
        group = &single.groups[g]
        widen(choose(group.settled, group.steps, splat(NAN)), &block.steps[g * WIDTH],
              &block.steps[g * WIDTH + DOUBLE_WIDTH])
        for j in range(size):
            widen(choose(group.settled, group.landed[j], group.theta[j]),
                  &block.theta[(2 * g * size + j) * DOUBLE_WIDTH],
                  &block.theta[((2 * g + 1) * size + j) * DOUBLE_WIDTH])
    restore_subnormals(mode)


cdef Group* take_centre(Single* single, const Inquiry* inquiry) noexcept nogil:
    cdef Solver* solver = &single.rounds.solver
    cdef Group* group = &single.doubted
    solver.problem.tuning.beta = inquiry.beta
    fill_lanes(group.start, inquiry.centre, solver.step.size)
    fold(solver.problem.model, group.start)
    begin_at_start(group, solver.step.size)
    return group


cdef bint withstands(void* state, const Inquiry* inquiry) noexcept nogil:
    """Screen one table. A sample's own minimum lies a little apart, so it is approached first."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    cdef Group* group = take_centre(single, inquiry)
    use_layout(single, ALONE)
    take_shares(&single.rounds.solver, group, <const Share*>inquiry.shares)
    cdef bint has_failed = settle_and_screen(single, group, 1, inquiry.shares)
    restore_subnormals(mode)
    return any_lane(group.settled) and not has_failed


cdef Group* take_up_inquiry(Single* single, const Inquiry* inquiry) noexcept nogil:
    cdef Queue* queue = &single.rounds.queue
    queue.count = queue.done = queue.only_table = 0
    queue.tables, single.rounds.is_exhaustive = only_lane(0), inquiry.is_exhaustive
    return fill_with_table(single, inquiry.shares, take_centre(single, inquiry).landed)


cdef void explore(void* state, Inquiry* inquiry) noexcept nogil:
    """The last round of one table: fill its rivals."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    cdef Group* group = take_up_inquiry(single, inquiry)
    last_round(&single.rounds, group, inquiry)
    list_rivals(&single.rounds, group, inquiry)
    restore_subnormals(mode)


cdef void propose(void* state, Inquiry* inquiry) noexcept nogil:
    """Fill the rivals with the last round's starts, for a table that cannot be run here."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    cdef int i
    offer_everything(&single.rounds, take_up_inquiry(single, inquiry), 2 * FIRST_VARIANTS)
    inquiry.count = 0
    for i in range(single.rounds.queue.count):
        add_rival(inquiry, &single.rounds.queue, i, 0, False)
    restore_subnormals(mode)


cdef extern from *:
    const SingleKernels* constant_single "CONSTANT_SINGLE" (...) noexcept nogil


cdef public const void* single_kernels "SINGLE_KERNELS"() noexcept nogil:
    return constant_single(lay_out_single, adopt, approach, withstands, explore, propose)

# The single-precision phases of one thread, as the double-precision build calls them.

cdef enum:
    GROUPS = BLOCK // 4  # for the narrowest WIDTH

ctypedef struct Single:
    Explorer explorer
    lanes* packed     # rows for a table that is ALONE
    lanes* repeated   # and for TABLES,
    bint is_repeated  # once they are needed
    Group groups[GROUPS]
    Group waiting     # for the screen
    Group spare       # for tables that lag, or for one that is searched


cdef size_t lay_out_single(const Model* model, int cells, uintptr_t memory) noexcept nogil:
    """Share out the memory, and return its end. At address 0 it only measures."""
    cdef Single measured
    cdef Single* single = <Single*>memory if memory else &measured
    cdef int g
    take(&memory, sizeof(Single))
    single.packed = take_lanes(&memory, (cells // WIDTH + 1) * model.length)
    single.repeated = take_lanes(&memory, cells * model.length)
    for g in range(BLOCK // WIDTH):
        lay_out_group(&single.groups[g], &memory, model, cells)
    lay_out_group(&single.waiting, &memory, model, cells)
    lay_out_group(&single.spare, &memory, model, cells)
    lay_out_explorer(&single.explorer, &memory, model, cells)
    return memory


cdef void narrow_rows(lanes* target, const void* source, int length, int cells) noexcept nogil:
    """Copy rows of cells to single precision, in which two rows make one."""
    cdef const lanes* low = <const lanes*>source
    cdef const lanes* high
    cdef int row, j
    for row in range((cells + WIDTH - 1) // WIDTH):
        high = low + length if row * WIDTH + DOUBLE_WIDTH < cells else low
        for j in range(length):
            target[row * length + j] = narrow(<const double*>&low[j], <const double*>&high[j])
        low += 2 * length


cdef void adopt(void* state, const Model* model, const void* rows, int cells) noexcept nogil:
    """Take up a design, whose rows hold different cells. They must outlast their use."""
    cdef Single* single = <Single*>state
    cdef Explorer* explorer = &single.explorer
    cdef Pool* pool = &explorer.pool
    narrow_rows(single.packed, rows, model.length, cells)
    single.is_repeated = False
    adopt_model(&explorer.solver, model)
    adopt_model(&explorer.runner.solver, model)
    pool.rows, pool.length, pool.cells = rows, model.length, cells
    pool.size, pool.look = model.first, model.look
    explorer.queue.size = model.size
    pool.distinct = explorer.pencils.tried = explorer.elemental.tried = -1


cdef void use_tables(Single* single, Solver* solver) noexcept nogil:
    """Lay a solver's rows out with a table in each lane."""
    cdef const Pool* pool = &single.explorer.pool
    if not single.is_repeated:
        repeat_cells(single.repeated, pool.rows, pool.length, pool.cells)
        single.is_repeated = True
    set_rows(&solver.problem, TABLES, single.repeated, pool.cells)
    solver.problem.is_sized = single.explorer.solver.problem.is_sized


cdef inline void use_one_table(Single* single) noexcept nogil:
    """Lay the rows out for a table that is ALONE."""
    set_rows(&single.explorer.solver.problem, ALONE, single.packed, single.explorer.pool.cells)


cdef void take_shares(Solver* solver, Group* group, const Share* shares) noexcept nogil:
    """Copy shares from double precision: one table's, or two groups'."""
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


cdef void take_sizes(Group* group, const Size* sizes, int cells) noexcept nogil:
    """Copy the sizes of two groups from double precision."""
    cdef const lanes* low = <const lanes*>sizes
    cdef int length = sizes_length(cells) * (sizeof(Size) // sizeof(lanes)), i
    for i in range(length):
        (<lanes*>group.sizes)[i] = narrow(<const double*>&low[i], <const double*>&low[length + i])


cdef inline bint fails_alone(Single* single, Group* group, Verdict verdict) noexcept nogil:
    """Screen a lone table, if its doubt asks for that."""
    if not verdict.doubted:
        return verdict.failed != 0
    use_tables(single, &single.explorer.runner.solver)
    return screen(&single.explorer, group, only_lane(0))


cdef void approach(void* state, Block* block) noexcept nogil:
    """Take each table near its first minimum, and weigh the doubt about that if asked.

    Only a lone table is screened at once.
    """
    cdef Single* single = <Single*>state
    cdef Solver* solver = &single.explorer.solver
    cdef int size = solver.step.size, count = (block.tables + WIDTH - 1) // WIDTH, g, j
    cdef unsigned int mode = flush_subnormals()
    cdef Group* group
    cdef bint is_alone = block.tables == 1 and block.sizes == NULL
    if solver.problem.is_sized and block.sizes == NULL:
        single.is_repeated = False  # the rows hold the last block's sizes
    solver.problem.is_sized = block.sizes != NULL
    if is_alone:
        use_one_table(single)
    else:
        use_tables(single, solver)
    cdef int cells = solver.problem.cells
    solver.problem.tuning.beta = block.betas[block.index]
    for g in range(count):
        group = &single.groups[g]
        if block.index:
            start_warm(group, block.betas, block.index, size)
            continue
        if block.sizes != NULL:
            take_sizes(group, <const Size*>block.sizes + 2 * g * sizes_length(cells), cells)
        take_shares(solver, group, <const Share*>block.shares + 2 * g * cells)
        find_start(&solver.starter, splat(0), group.start)
        begin_at_start(group, size)
    cdef Verdict verdict = settle(&single.explorer, single.groups, block.tables, &single.spare,
                                  block.is_screened)
    block.doubted, block.failed = verdict.doubted, verdict.failed
    if is_alone:
        block.doubted, block.failed = 0, fails_alone(single, single.groups, verdict)
    for g in range(count):
        group = &single.groups[g]
        widen(choose(group.settled, group.steps, splat(NAN)), &block.steps[g * WIDTH],
              &block.steps[g * WIDTH + DOUBLE_WIDTH])
        for j in range(size):
            widen(group.landed[j], &block.theta[(2 * g * size + j) * DOUBLE_WIDTH],
                  &block.theta[((2 * g + 1) * size + j) * DOUBLE_WIDTH])
    restore_subnormals(mode)


cdef void line_up(void* state, uint64_t tables, int waiting) noexcept nogil:
    """Put tables of the last block behind those that wait for the screen, as far as they fit."""
    cdef Single* single = <Single*>state
    use_tables(single, &single.explorer.solver)
    gather(&single.waiting, waiting, single.groups, &tables, &single.explorer.solver.problem)


cdef uint64_t screen_waiting(void* state, int waiting) noexcept nogil:
    """Screen the waiting tables at the last block's beta. Returns a bit for each that fails."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    use_tables(single, &single.explorer.solver)
    use_tables(single, &single.explorer.runner.solver)
    turn_to(&single.explorer.solver, &single.waiting)
    cdef uint64_t failed = screen(&single.explorer, &single.waiting,
                                  less(lane_numbers(), splat(waiting)))
    restore_subnormals(mode)
    return failed


cdef Group* take_centre(Single* single, const Inquiry* inquiry) noexcept nogil:
    """Return a group that holds the inquiry's table ALONE, landed at its centre."""
    cdef Solver* solver = &single.explorer.solver
    cdef Group* group = &single.spare
    solver.problem.tuning.beta = inquiry.beta
    use_one_table(single)
    take_shares(solver, group, <const Share*>inquiry.shares)
    fill_lanes(group.start, inquiry.centre, solver.step.size)
    fold(solver.problem.model, group.start)
    begin_at_start(group, solver.step.size)
    return group


cdef bint withstands(void* state, const Inquiry* inquiry) noexcept nogil:
    """Return whether one table's minimum passes the screen.

    A sample's own minimum lies a little apart from the whole table's, so it is approached first.
    """
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    cdef Group* group = take_centre(single, inquiry)
    cdef bint has_failed = fails_alone(single, group, step_groups(&single.explorer, group, 1, True))
    restore_subnormals(mode)
    return any_lane(group.settled) and not has_failed


cdef void take_up_inquiry(Single* single, const Inquiry* inquiry) noexcept nogil:
    cdef Group* group = take_centre(single, inquiry)
    use_tables(single, &single.explorer.runner.solver)
    begin_search(&single.explorer, group)


cdef void explore(void* state, Inquiry* inquiry) noexcept nogil:
    """Run the full search of one table, and fill its rivals."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    take_up_inquiry(single, inquiry)
    single.explorer.is_exhaustive = inquiry.is_exhaustive
    search_fully(&single.explorer, inquiry)
    list_rivals(&single.explorer, inquiry)
    restore_subnormals(mode)


cdef void propose(void* state, Inquiry* inquiry) noexcept nogil:
    """Fill the rivals with the full search's starts, for a table that cannot be run here."""
    cdef Single* single = <Single*>state
    cdef unsigned int mode = flush_subnormals()
    cdef int i
    take_up_inquiry(single, inquiry)
    single.explorer.is_exhaustive = True  # spare few kinds: starts are ranked before any is run
    propose_starts(&single.explorer, PROPOSAL, only_where(only_lane(0), splat(FULL_EFFORT)))
    inquiry.count = 0
    for i in range(single.explorer.queue.count):
        add_rival(inquiry, &single.explorer.queue, i, 0, False)
    restore_subnormals(mode)


cdef extern from *:
    const SingleKernels* constant_single "CONSTANT_SINGLE" (...) noexcept nogil


cdef public const void* single_kernels "SINGLE_KERNELS"() noexcept nogil:
    return constant_single(lay_out_single, adopt, approach, line_up, screen_waiting, withstands,
                           explore, propose, lay_out_early, step_early)

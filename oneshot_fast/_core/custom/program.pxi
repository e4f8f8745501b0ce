# Runs the program of a user's function, with a table in each lane.
#
# Speed: a slot is a tile of several vectors, so each instruction is decoded once for many tables.
# A pass with few tables uses only the first vector of each slot.

cdef enum:
    TILE = 8
    GAMMA_PARTS = 6

ctypedef struct Machine:
    lanes* slots
    lanes* gamma  # a tile for each part of the last gamma instruction
    const Instruction* next
    int width     # the vectors in use: 1 or TILE


cdef void lay_out_machine(Machine* machine, uintptr_t* cursor, size_t slots) noexcept nogil:
    machine.slots = take_lanes(cursor, slots * TILE)
    machine.gamma = take_lanes(cursor, GAMMA_PARTS * TILE)


cdef inline lanes* slot_of(const Machine* machine, int slot) noexcept nogil:
    return &machine.slots[slot * TILE]


cdef inline int width_for(int64_t tables) noexcept nogil:
    """Return the vectors of the next pass, when so many tables are waiting."""
    return TILE if tables > 3 * WIDTH else 1


cdef inline void begin_program(Machine* machine, const Program* program, int width) noexcept nogil:
    """Go to a program's first instruction. The caller then fills its inputs."""
    cdef int v
    machine.next, machine.width = program.instructions, width
    for v in range(width):
        machine.slots[v] = splat(1)


cdef void mend_chain(Machine* machine, const Instruction* now) noexcept nogil:
    """Make 0 times infinity or NaN count as 0, in the result of a chain rule.

    That is its limit where one factor is flat, as at time 0 or in a tail that has underflowed.
    """
    cdef lanes* result = slot_of(machine, now.target)
    cdef lanes rest = splat(0)
    cdef mask has_no_zero
    cdef int v
    for v in range(machine.width):
        if now.operation == CHAIN_SUM:
            rest = splat(now.l) * slot_of(machine, now.c)[v]
        has_no_zero = (differs(splat(now.k) * slot_of(machine, now.a)[v], splat(0))
                       & differs(slot_of(machine, now.b)[v], splat(0)))
        result[v] = choose(differs(result[v], result[v]) & ~has_no_zero, rest, result[v])


cdef void apply_gamma(Machine* machine, const Instruction* now, bint is_known) noexcept nogil:
    """Give one part of the incomplete gamma function. All are found at once, unless they are known.

    _library/custom/program.py puts the parts of one call next to each other.
    """
    cdef lanes* parts
    cdef Terms terms
    cdef Partials partials
    cdef int v
    for v in range(machine.width):
        parts = &machine.gamma[v * GAMMA_PARTS]
        if not is_known:
            terms.eta = splat(now.k) * slot_of(machine, now.a)[v]
            partials.log_shape = splat(now.l) * slot_of(machine, now.b)[v]
            gamma_predictor(&terms, &partials)
            parts[0], parts[1], parts[2] = terms.eta, partials.a, partials.b
            parts[3], parts[4], parts[5] = partials.aa, partials.ab, partials.bb
        slot_of(machine, now.target)[v] = parts[now.operation - GAMMA]


cdef inline bint is_same_gamma(const Instruction* before, const Instruction* now) noexcept nogil:
    return (before.operation >= GAMMA and before.a == now.a and before.b == now.b
            and before.k == now.k and before.l == now.l)


cdef inline void run_sized(int width, Machine* machine, int count) noexcept nogil:
    cdef const Instruction* now
    cdef lanes* result
    cdef const lanes* a
    cdef const lanes* b
    cdef const lanes* c
    cdef const Instruction* first = machine.next
    cdef lanes* slots = machine.slots
    cdef lanes k, l, term, total
    cdef int i, v
    for i in range(count):
        now = &first[i]
        result, a = &slots[now.target * TILE], &slots[now.a * TILE]
        b, c = &slots[now.b * TILE], &slots[now.c * TILE]
        k, l, total = splat(now.k), splat(now.l), splat(0)
        if now.operation == SUM:
            for v in range(width):
                result[v] = muladd(k, a[v], l * b[v])
        elif now.operation == PRODUCT or now.operation == CHAIN:
            for v in range(width):
                result[v] = term = k * a[v] * b[v]
                total = total + term
        elif now.operation == PRODUCT_SUM or now.operation == CHAIN_SUM:
            for v in range(width):
                result[v] = term = muladd(k * a[v], b[v], l * c[v])
                total = total + term
        elif now.operation == RECIPROCAL:
            for v in range(width):
                result[v] = splat(1) / (k * a[v])
        elif now.operation == COPY:
            for v in range(width):
                result[v] = k * a[v]
        elif now.operation == LESS:
            for v in range(width):
                result[v] = only_where(less(k * a[v], l * b[v]), splat(1))
        elif now.operation == AT_MOST:
            for v in range(width):
                result[v] = only_where(at_most(k * a[v], l * b[v]), splat(1))
        elif now.operation == SELECT:
            for v in range(width):
                result[v] = choose(differs(c[v], splat(0)), k * a[v], l * b[v])
        elif now.operation < GAMMA:
            apply_function(now.operation, result, a, k, width)
        else:
            apply_gamma(machine, now, i > 0 and is_same_gamma(&first[i - 1], now))
        # Speed: a NaN is rare, and the sum of the results shows one.
        if any_lane(differs(total, total)) and (now.operation == CHAIN
                                                or now.operation == CHAIN_SUM):
            mend_chain(machine, now)
    machine.next = &first[count]


cdef void run_instructions(Machine* machine, int count) noexcept nogil:
    """Run the next so many instructions."""
    if machine.width == TILE:
        run_sized(TILE, machine, count)
    else:
        run_sized(1, machine, count)

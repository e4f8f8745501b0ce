# A user's model, or any function of its parameters, at given points.

cdef void write_evaluation(const Fitter* fitter, int position, int table,
                           const Evaluation* out) noexcept nogil:
    """Write what a pass found for the table at this position in the tile."""
    cdef const Totals* totals = &fitter.tile.totals[position // WIDTH]
    cdef int size = fitter.tile.model.size, index = position % WIDTH, j
    cdef int64_t row = fitter.first + table
    cdef double valid = 1 if lane_bits(totals.is_valid) >> index & 1 else NAN
    cdef double factor = valid * (1 + fitter.tile.tuning.beta)
    if out.objective != NULL:
        out.objective[row] = valid * read_lane(&totals.sums.value, index)
    if out.gradient != NULL:
        for j in range(size):
            out.gradient[row * size + j] = factor * read_lane(&totals.sums.score[j], index)
    if out.hessian != NULL:
        write_symmetric(out.hessian, row, totals.sums.hessian, size, index, factor)
    if out.sensitivity != NULL:
        write_symmetric(out.sensitivity, row, totals.sums.fallback, size, index, valid)
    if out.variability != NULL:
        if lane_bits(is_at_wall(totals, splat(fitter.devices[table]), splat(0))) >> index & 1:
            valid = NAN  # the sums leave out a chance of 0, which there has a slope
        write_symmetric(out.variability, row, totals.variability, size, index,
                        valid / fitter.devices[table])


cdef int evaluate_custom(const Custom* model, int64_t tables, const int64_t* counts, double beta,
                         const double* points, const Evaluation* out,
                         void** memory) noexcept nogil:
    """Evaluate each table at its own point. Derivatives are by the unknowns, in their units."""
    cdef Fitter fitter
    cdef Line* line = &fitter.descending
    cdef int wanted = WANT_INFORMATION, done, count, i
    if out.objective != NULL:
        wanted |= WANT_OBJECTIVE
    if out.hessian != NULL:
        wanted |= WANT_HESSIAN
    if out.variability != NULL:
        wanted |= WANT_VARIABILITY | WANT_STEEPNESS
    if not make_fitter(&fitter, model, tables, beta, memory):
        return OSF_NO_MEMORY
    for i in range(fitter.lineup.capacity):
        line.tables[i] = i
    fitter.starts, fitter.is_start_shared, fitter.first = points, False, 0
    while fitter.first < tables:
        line.count = min(tables - fitter.first, <int64_t>fitter.lineup.capacity)
        if not line_up_tables(&fitter, line.count, counts):
            return OSF_BAD_COUNT
        done = 0
        while done < line.count:
            count = sum_outcomes(&fitter.tile, &line.tables[done], line.count - done, wanted)
            for i in range(count):
                write_evaluation(&fitter, i, done + i, out)
            done += count
        fitter.first += line.count
    return OSF_OK


cdef void write_entry(const Machine* machine, const Entry* entry, int count, double* target,
                      int64_t stride) noexcept nogil:
    """Write one entry of a program for so many rows, which are `stride` apart."""
    cdef int i
    for i in range(count):
        target[i * stride] = entry.factor * read_lane(slot_of(machine, entry.slot), i)


cdef int run_rows(const Program* program, int size, int64_t rows, const double* inputs,
                  double* values, double* slopes, Look look, void** memory) noexcept nogil:
    """Run a program on each row of inputs, of which the first `size` are unknowns.

    It fills rows x yields of values, and rows x yields x size of slopes unless that is NULL. Slopes
    that are always 0 are left as they were.
    """
    cdef Machine machine
    cdef uintptr_t cursor = 0
    lay_out_machine(&machine, &cursor, program.slots)
    memory[0] = allocate(cursor)
    if memory[0] == NULL:
        return OSF_NO_MEMORY
    cursor = <uintptr_t>memory[0]
    lay_out_machine(&machine, &cursor, program.slots)

    cdef const Entry* entry
    cdef const Yield* now
    cdef int64_t first = 0, place
    cdef int count, output, i, j
    while first < rows:
        keep_watch(look, 0, 1)
        begin_program(&machine, program, width_for(rows - first))
        count = min(rows - first, <int64_t>(machine.width * WIDTH))
        for j in range(program.inputs):
            for i in range(machine.width * WIDTH):
                set_lane(slot_of(&machine, 1 + j), i,
                         inputs[(first + min(i, count - 1)) * program.inputs + j])
        entry = program.entries
        for output in range(program.count):
            now, place = &program.yields[output], first * program.count + output
            run_instructions(&machine, now.instructions)
            write_entry(&machine, entry, count, &values[place], program.count)
            if slopes != NULL:
                for j in range(1, 1 + now.slopes):
                    write_entry(&machine, &entry[j], count, &slopes[place * size + entry[j].row],
                                program.count * size)
            entry += 1 + now.slopes + now.curvatures
        first += count
    return OSF_OK

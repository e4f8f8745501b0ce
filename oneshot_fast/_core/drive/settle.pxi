# A block's early steps, and the doubt about where they land. A group is as slow as its slowest
# table, so the few that lag in each are gathered to fill the lanes of another.

# A bit for each table.
ctypedef struct Verdict:
    uint64_t doubted  # its minimum needs the screen,
    uint64_t failed   # or is in grave doubt
    uint64_t lagging  # its group has stopped without it


cdef int gather(Group* target, int count, const Group* groups, uint64_t* tables,
                const Problem* problem) noexcept nogil:
    """Move as many of these tables as fit into the target, after the `count` that it holds.

    They are taken off the set. Returns how many the target then holds. The last also fills any
    spare lanes.
    """
    cdef lanes places = splat(0)
    cdef uint64_t rest
    cdef mask where
    cdef int g
    while tables[0] and count < WIDTH:
        rest, where = tables[0], at_most(splat(count), lane_numbers())
        g = next_bit(&rest) // WIDTH
        while count < WIDTH and tables[0] >> g * WIDTH & lane_bits(all_lanes()):
            places = choose(less(lane_numbers(), splat(count)), places,
                            splat(next_bit(tables) % WIDTH))
            count += 1
        take_tables(target, where, &groups[g], places, problem)
        move_lanes(&target.steps, where, &groups[g].steps, places, sizeof(lanes))
    return count


cdef void judge_group(Explorer* explorer, const Group* group, mask present, int first,
                      Verdict* verdict) noexcept nogil:
    """Weigh a group's doubt, from the terms of its last step. Its tables count from `first`."""
    cdef const Problem* problem = &explorer.solver.problem
    cdef lanes doubt = weigh_doubt(&explorer.doubts, problem)
    cdef mask settled = group.settled & present
    cdef mask is_grave = settled & ~at_most(doubt, splat(grave_doubt(problem.model)))
    verdict.failed |= <uint64_t>lane_bits(is_grave) << first
    verdict.doubted |= <uint64_t>lane_bits(
        settled & ~is_grave & less(splat(LEAST_DOUBT), doubt)) << first


cdef Verdict step_groups(Explorer* explorer, Group* groups, int tables,
                         bint is_weighed) noexcept nogil:
    """Step each group on from where it has landed, until its tables stop.

    One of several groups also stops once only a few of its tables lag.
    """
    cdef int count = (tables + WIDTH - 1) // WIDTH, busy = (1 << count) - 1, g
    cdef int few = <int>(LAGGING * WIDTH) if count > 1 else 0
    cdef Verdict verdict = Verdict(0, 0, 0)
    cdef Group* group
    cdef mask present
    for g in range(count):
        copy(groups[g].theta, groups[g].landed, explorer.solver.step.size)
        groups[g].moving, groups[g].settled = all_lanes(), no_lanes()
    while busy:  # groups take turns, so that one's linear solve overlaps the next one's cells
        for g in range(count):
            group = &groups[g]
            if not busy >> g & 1:
                continue
            take_step(&explorer.solver, group)
            present = less(lane_numbers(), splat(tables - g * WIDTH))
            if count_lanes(group.moving & present) > few:
                continue
            busy &= ~(1 << g)
            verdict.lagging |= <uint64_t>lane_bits(group.moving & present) << g * WIDTH
            if is_weighed:
                judge_group(explorer, group, present, g * WIDTH, &verdict)
    return verdict


cdef inline void put_back(Group* group, int place, const Group* gathered, int index,
                          int size) noexcept nogil:
    """Copy the end of a gathered table's steps back to its place in its own group."""
    cdef mask where = only_lane(place)
    move_lanes(group.landed, where, gathered.landed, splat(index), size * sizeof(lanes))
    move_lanes(&group.steps, where, &gathered.steps, splat(index), sizeof(lanes))
    if lane_bits(gathered.settled) >> index & 1:
        group.settled = group.settled | where


cdef Verdict settle(Explorer* explorer, Group* groups, int tables, Group* spare,
                    bint is_weighed) noexcept nogil:
    """Step each table to a minimum, and weigh the doubt about that if asked."""
    cdef Verdict verdict = step_groups(explorer, groups, tables, is_weighed), later
    cdef uint64_t gathered
    cdef int count, table, i
    while verdict.lagging:
        gathered = verdict.lagging
        count = gather(spare, 0, groups, &verdict.lagging, &explorer.solver.problem)
        later = step_groups(explorer, spare, count, is_weighed)
        for i in range(count):
            table = next_bit(&gathered)
            put_back(&groups[table // WIDTH], table % WIDTH, spare, i, explorer.solver.step.size)
            verdict.doubted |= (later.doubted >> i & 1) << table
            verdict.failed |= (later.failed >> i & 1) << table
    return verdict

# From the ends of one table's runs to the few points that are worth double precision.

cdef double steepness_of(const Model* model, const float* point) noexcept nogil:
    cdef double steepness = 0
    cdef int j
    for j in range(model.size):
        steepness += math.fabs(point[j]) * model.reach[j]
    return steepness


cdef inline bint is_same_curve(const Run* a, const Run* b, double noise) noexcept nogil:
    """A run that stalled has much hope, but that does not make it like any other."""
    cdef double doubt = a.value - a.hope + b.value - b.hope
    return (math.fabs(a.value - b.value) <= min(doubt, 2 * (SAME_CURVE * a.value + noise))
            and math.fabs(a.mark - b.mark) <= SAME_CURVE * a.mark)


cdef void add_rival(Inquiry* inquiry, const Queue* queue, int run, double hope,
                    bint is_twin) noexcept nogil:
    cdef Rival* rival = &inquiry.rivals[inquiry.count]
    cdef int j
    if inquiry.count == MOST_RIVALS:
        return
    rival.hope, rival.is_twin = hope, is_twin
    for j in range(queue.size):
        rival.theta[j] = point_of(queue, run)[j]
    inquiry.count += 1


cdef void add_twins(Inquiry* inquiry, const Rounds* rounds, Ranked* twins, int count,
                    double hope) noexcept nogil:
    """Runs that single precision sees as one curve, but which stopped at different places. The
    gentlest may yet find a minimum; if it does, the steepest says whether that beats the limit. The
    lowest and a few between are there in case they were not one curve after all."""
    cdef const Queue* queue = &rounds.queue
    cdef int lowest = twins[0].index, between, i
    cdef int others = min(count - 1, <int>TWINS) * has_bent_valleys(rounds.solver.problem.model)
    cdef double noise = lane(rounds.runner.group.noise, 0)
    for i in range(count):
        twins[i].key = steepness_of(rounds.solver.problem.model, point_of(queue, twins[i].index))
        if queue.runs[twins[i].index].value < queue.runs[lowest].value:
            lowest = twins[i].index
    sort(twins, count, rounds.pool.spare)
    add_rival(inquiry, queue, twins[0].index, hope, False)
    if twins[count - 1].key > twins[0].key + HOME:
        add_rival(inquiry, queue, twins[count - 1].index, hope, True)
        add_rival(inquiry, queue, lowest, queue.runs[lowest].value, False)
        for i in range(1, others):
            between = twins[i * (count - 1) // others].index
            add_rival(inquiry, queue, between, queue.runs[between].value - noise, False)


cdef void list_rivals(Rounds* rounds, const Group* group, Inquiry* inquiry) noexcept nogil:
    """The most hopeful first."""
    cdef const Problem* problem = &rounds.solver.problem
    cdef const Queue* queue = &rounds.queue
    cdef Ranked* ranks = rounds.pool.ranks
    cdef double slack = margin_for(problem, WORTH_A_RUN) if inquiry.is_sample else 1
    cdef int count = 0, first = 0, end, i
    cdef Run* run
    for i in range(queue.count):
        run = &queue.runs[i]
        if run.mark < 0:
            run.hope -= lane(group.noise, 0)
        if (run.hope < lane(group.value, 0) * slack
                and steepness_of(problem.model, point_of(queue, i)) < INFINITY):
            ranks[count], count = Ranked(run.hope, i), count + 1
    inquiry.count = 0
    while first < count:
        sort(&ranks[first], count - first, rounds.pool.spare)
        run, end = &queue.runs[ranks[first].index], first + 1
        for i in range(end, count):
            if is_same_curve(run, &queue.runs[ranks[i].index], lane(group.noise, 0)):
                ranks[i], ranks[end] = ranks[end], ranks[i]
                end += 1
        add_twins(inquiry, rounds, &ranks[first], end - first, run.hope / slack)
        first = end

# From the ends of one table's runs to the few points that are worth double precision.

cdef inline lanes* end_of(const Explorer* explorer, int run) noexcept nogil:
    """Return the point where a run ended, in every lane. It lasts until the next call."""
    spread_point(explorer.start, &explorer.queue, run)
    return explorer.start


cdef double steepness_of(const Explorer* explorer, int run) noexcept nogil:
    """Return a bound on the size of any cell's eta where a run ended."""
    return lane(stride_of(explorer.solver.problem.model, end_of(explorer, run)), 0)


cdef bint are_apart(const Explorer* explorer, int one, int other) noexcept nogil:
    """Return whether two runs ended too far apart to be sure of reaching the same point."""
    cdef lanes* gap = end_of(explorer, one)
    cdef int j
    for j in range(explorer.queue.size):
        gap[j] -= splat(point_of(&explorer.queue, other)[j])
    return lane(stride_of(explorer.solver.problem.model, gap), 0) > RETURNED


cdef inline bint is_same_curve(const Run* a, const Run* b, double noise) noexcept nogil:
    """Return whether two runs ended on curves that single precision cannot tell apart.

    A run that stalled has much hope, but that does not make it like any other.
    """
    cdef double hoped = a.value - a.hope + b.value - b.hope
    if a.is_limit or b.is_limit:
        return False
    if math.fabs(a.value - b.value) > min(hoped, 2 * (SAME_CURVE * a.value + noise)):
        return False
    return math.fabs(a.fingerprint - b.fingerprint) <= SAME_CURVE * a.fingerprint


cdef void add_rival(Inquiry* inquiry, const Queue* queue, int run, double hope,
                    bint is_steeper_copy) noexcept nogil:
    if inquiry.count == MOST_RIVALS:
        return
    cdef Rival* rival = &inquiry.rivals[inquiry.count]
    cdef int j
    rival.hope, rival.is_steeper_copy = hope, is_steeper_copy
    for j in range(queue.size):
        rival.theta[j] = point_of(queue, run)[j]
    inquiry.count += 1


cdef void add_tempered_rival(Inquiry* inquiry, const Explorer* explorer, int run,
                             double hope) noexcept nogil:
    """If a run ended on huge shapes, add a copy with smaller ones.

    Such a shape magnifies the rounding of the first predictor. Double precision would then see the
    cells that the run had fitted at F = 0 or 1, where nothing draws them back.
    """
    cdef const Model* model = explorer.solver.problem.model
    cdef double log_shape = lane(shape_stride(model, end_of(explorer, run)), 0)
    cdef int j
    if log_shape <= TEMPERED or inquiry.count == MOST_RIVALS:
        return
    add_rival(inquiry, &explorer.queue, run, hope, False)
    for j in range(model.first, model.first + model.second):
        inquiry.rivals[inquiry.count - 1].theta[j] *= TEMPERED / log_shape


cdef void add_curve(Inquiry* inquiry, const Explorer* explorer, const Ranked* ends, int count,
                    double hope) noexcept nogil:
    """Add rivals for runs that ended on one curve, but perhaps at different steepness.

    The gentlest may yet find a minimum. If it does, the steepest says whether that beats the limit.
    The lowest is there in case they were not one curve after all.
    """
    cdef const Queue* queue = &explorer.queue
    cdef double least = INFINITY, most = -INFINITY, steepness
    cdef int gentlest = 0, steepest = 0, lowest = ends[0].index, run, i
    for i in range(count):
        run = ends[i].index
        steepness = steepness_of(explorer, run)
        if steepness < least:
            gentlest, least = run, steepness
        if steepness >= most:
            steepest, most = run, steepness
        if queue.runs[run].value < queue.runs[lowest].value:
            lowest = run
    add_rival(inquiry, queue, gentlest, hope, False)
    if steepest != lowest and are_apart(explorer, steepest, gentlest):
        add_rival(inquiry, queue, steepest, hope, True)
    if are_apart(explorer, lowest, gentlest):
        add_rival(inquiry, queue, lowest, queue.runs[lowest].value, False)
    if has_unlike_shapes(explorer.solver.problem.model):
        add_tempered_rival(inquiry, explorer, gentlest, hope)


cdef int rank_hopes(Explorer* explorer, double ceiling) noexcept nogil:
    """Put the runs that may get below the ceiling in the pool's ranks, and return their number."""
    cdef const Queue* queue = &explorer.queue
    cdef int count = 0, i
    cdef Run* run
    for i in range(queue.count):
        run = &queue.runs[i]
        if run.is_limit:
            run.hope -= lane(explorer.group.noise, 0)
        if run.hope < ceiling and steepness_of(explorer, i) < INFINITY:
            explorer.pool.ranks[count] = Ranked(run.hope, i)
            count += 1
    return count


cdef void list_rivals(Explorer* explorer, Inquiry* inquiry) noexcept nogil:
    """Fill the inquiry's rivals, the most hopeful first."""
    cdef const Queue* queue = &explorer.queue
    cdef Ranked* ranks = explorer.pool.ranks
    cdef double noise = lane(explorer.group.noise, 0), error = 1
    if inquiry.is_sample:  # the whole table's values may be lower, by this factor
        error += SAMPLE_ERROR * math.sqrt(<double>queue.size / explorer.pool.cells)
    cdef int count = rank_hopes(explorer, lane(explorer.group.ceiling, 0) * error)
    cdef Ranked* ends = explorer.pool.spare
    cdef const Run* run
    cdef int alike, others, i
    sort(ranks, count, explorer.pool.spare)
    inquiry.count = 0
    while count:
        run, ends[0] = &queue.runs[ranks[0].index], ranks[0]
        alike, others = 1, 0
        for i in range(1, count):
            if is_same_curve(run, &queue.runs[ranks[i].index], noise):
                ends[alike] = ranks[i]
                alike += 1
            else:
                ranks[others] = ranks[i]
                others += 1
        add_curve(inquiry, explorer, ends, alike, run.hope / error)
        count = others

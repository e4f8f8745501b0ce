# A second opinion on one table whose risk is middling: Newton runs from a ring of starts around
# its minimum, one start in each lane. The minimum stands if each run comes back to it or stays
# clearly higher. Any doubt leaves the table to search.pxi. Only evenly spread designs get this:
# where levels cluster, a lower point can lie far outside any ring.

cdef enum:
    PROBED_SIZE = 3  # a ring covers the directions of at most this many parameters

cdef extern from *:
    """
    #define PROBE_RISE 8.0   /* the ring: where the quadratic model has risen by this times D, */
    #define PROBE_STRIDE 1.5 /* but at least this far out in eta; also the longest step */
    #define PROBE_BACK 0.3   /* this near the minimum, a run has come back */
    #define PROBE_CLEAR 1.3  /* a run that has not must end above this times D */
    #define PROBE_NEAR 0.5   /* a steep minimum can still fit a cell this near a plane */
    #define PROBE_FIRM 0.25  /* the Hessian must keep this share of the fallback's curvature */
    #define PROBE_STEPS 8
    """
    const double PROBE_RISE, PROBE_STRIDE, PROBE_BACK, PROBE_CLEAR, PROBE_NEAR, PROBE_FIRM
    const int PROBE_STEPS

cdef float RINGS[PROBED_SIZE + 1][PROBED_SIZE][16]


cdef inline int ring_length(int size) noexcept nogil:
    return 16 if size == 3 else 8


cdef void lay_out_rings() noexcept nogil:
    """Unit vectors spread evenly over a line, a circle and, by the golden angle, a sphere."""
    cdef double angle, height
    cdef int i
    for i in range(ring_length(2)):
        angle = 2 * math.M_PI * i / ring_length(2)
        RINGS[1][0][i] = math.cos(angle)
        RINGS[2][0][i], RINGS[2][1][i] = math.cos(angle), math.sin(angle)
    for i in range(ring_length(3)):
        angle, height = 2.399963229728653 * i, 1 - (2 * i + 1.0) / ring_length(3)
        RINGS[3][0][i] = math.cos(angle) * math.sqrt(1 - height * height)
        RINGS[3][1][i] = math.sin(angle) * math.sqrt(1 - height * height)
        RINGS[3][2][i] = height


lay_out_rings()


cdef inline lanes sum_value(Rough* rough, const Tuning* tuning, int size) noexcept nogil:
    cdef lanes value = splat(0)
    cdef int i
    for i in range(rough.cells):
        value = muladd(rough.rows[i * row_length(size) + WEIGHT],
                       cell_divergence(&rough.outcomes[2 * i], &rough.terms[i], tuning), value)
    return value


cdef inline void fill_probes(Rough* rough, const lanes* theta, double beta,
                             int size) noexcept nogil:
    predict(rough.rows, rough.cells, size, theta, rough.terms)
    fill_terms(rough.dist, rough.terms, rough.cells, beta, WITH_LOGS)


cdef inline void find_probe_step(Rough* rough, double beta, int size, lanes* step,
                                 lanes* matrix) noexcept nogil:
    """Downhill from anywhere: the factored matrix is the fallback, not the Hessian."""
    cdef const lanes* row
    cdef Terms* t
    cdef lanes gap
    cdef int i
    clear(step, size)
    clear(matrix, size * size)
    for i in range(rough.cells):
        row, t = &rough.rows[i * row_length(size)], &rough.terms[i]
        fill_gain(t, splat(beta))
        gap = residual(t, rough.outcomes[2 * i].share, rough.outcomes[2 * i + 1].share)
        add_vector(step, row, size, row[<int>WEIGHT] * gap * t.gain)
        add_matrix(matrix, row, size, row[<int>WEIGHT] * safe_curvature(t, curvature(t, gap)))
    add_ridge(matrix, size, 1e-5, 1e-30)
    factor(matrix, size, 0)
    solve(matrix, size, step)


cdef inline bint is_firm(Rough* rough, int size) noexcept nogil:
    """At the minimum, after find_probe_step(). A flat one can have a twin too near to tell."""
    cdef lanes matrix[PROBED_SIZE * PROBED_SIZE]
    cdef const lanes* row
    cdef const Terms* t
    cdef lanes bend
    cdef int i
    clear(matrix, PROBED_SIZE * PROBED_SIZE)
    for i in range(rough.cells):
        row, t = &rough.rows[i * row_length(size)], &rough.terms[i]
        bend = curvature(t, residual(t, rough.outcomes[2 * i].share,
                                     rough.outcomes[2 * i + 1].share))
        add_matrix(matrix, row, size,
                   row[<int>WEIGHT] * (bend - splat(PROBE_FIRM) * safe_curvature(t, bend)))
    return any_lane(factor(matrix, size, 0))


cdef inline bint runs_agree(Rough* rough, const Tuning* tuning, const lanes* centre, lanes value,
                            lanes* theta, int size) noexcept nogil:
    cdef lanes step[PROBED_SIZE]
    cdef lanes matrix[PROBED_SIZE * PROBED_SIZE]
    cdef mask away = all_lanes()
    cdef lanes damping
    cdef int j, _step
    clear(step, PROBED_SIZE)
    fill_probes(rough, theta, tuning.beta, size)
    for _step in range(PROBE_STEPS):
        find_probe_step(rough, tuning.beta, size, step, matrix)
        damping = smaller(splat(1), splat(PROBE_STRIDE) / stride_of(step, rough.reach, size))
        for j in range(size):
            theta[j] = theta[j] - damping * step[j]
            step[j] = theta[j] - centre[j]
        away = away & ~less(stride_of(step, rough.reach, size), splat(PROBE_BACK))
        if not any_lane(away):
            return True
        fill_probes(rough, theta, tuning.beta, size)
    return not any_lane(away & ~less(splat(PROBE_CLEAR) * value, sum_value(rough, tuning, size)))


cdef inline void set_normal(lanes* normal, int index, const lanes* a, const lanes* b,
                            int size) noexcept nogil:
    """In one lane, a vector at right angles to cell a and, with three parameters, to cell b."""
    cdef float across = 1, up = 0, level = 1
    if size == 3 and lane(magnitude(a[1] - b[1]) + magnitude(a[2] - b[2]), 0) > 1e-3:
        across, up = lane(a[2] - b[2], 0), lane(b[1] - a[1], 0)
    if size > 1:
        level = -across * lane(a[1], 0) - up * lane(a[size - 1], 0)
    (<float*>&normal[0])[index] = level
    (<float*>&normal[1])[index] = across
    (<float*>&normal[2])[index] = up


cdef inline bint limits_are_clear(Rough* rough, const Tuning* tuning, lanes value,
                                  int size) noexcept nogil:
    """A run cannot see a limit behind a ridge, so bound every limit from below: by the cost
    of the cells off each plane through size - 1 cells (see limits.pxi), a plane in each lane."""
    cdef lanes normal[PROBED_SIZE]
    cdef lanes height, forward, backward
    cdef const lanes* a
    cdef const lanes* b
    cdef const Outcome* seen
    cdef Share* costs = rough.limit_costs
    cdef int first = 0, second = 0, i
    for i in range(rough.cells):
        seen, height = &rough.outcomes[2 * i], rough.rows[i * row_length(size) + WEIGHT]
        costs[i].failed = height * limit_divergence(&seen[0], &seen[1], tuning)
        costs[i].survived = height * limit_divergence(&seen[1], &seen[0], tuning)
    clear(normal, PROBED_SIZE)
    while first < rough.cells:
        for i in range(WIDTH):
            a = &rough.rows[min(first, rough.cells - 1) * row_length(size) + X]
            b = &rough.rows[second * row_length(size) + X]
            set_normal(normal, i, a, b, size)
            second += 1
            if size < 3 or second >= first:
                first, second = first + 1, 0
        forward = backward = splat(0)
        for i in range(rough.cells):
            height = combine(&rough.rows[i * row_length(size)], normal, size)
            forward += cost_off_plane(height, PROBE_NEAR, costs[i].failed, costs[i].survived)
            backward += cost_off_plane(height, PROBE_NEAR, costs[i].survived, costs[i].failed)
        if any_lane(~less(splat(PROBE_CLEAR) * value, smaller(forward, backward))):
            return False
    return True


cdef inline bint withstands_probes(Rough* rough, const Group* group, int table, double beta,
                                   int size) noexcept nogil:
    cdef lanes centre[PROBED_SIZE]
    cdef lanes theta[PROBED_SIZE]
    cdef lanes matrix[PROBED_SIZE * PROBED_SIZE]
    cdef lanes failed, survived, value, radius
    cdef Tuning tuning
    cdef int i, j
    tune(&tuning, beta)
    clear(centre, PROBED_SIZE)
    clear(theta, PROBED_SIZE)
    for i in range(rough.cells):
        failed = splat(lane(group.shares[i].failed, table))
        survived = splat(lane(group.shares[i].survived, table))
        observe(&rough.outcomes[2 * i], failed, survived, beta)
        observe(&rough.outcomes[2 * i + 1], survived, failed, beta)
    for j in range(size):
        centre[j] = splat(lane(group.theta[j], table))
    fill_probes(rough, centre, beta, size)
    value = sum_value(rough, &tuning, size)
    if not limits_are_clear(rough, &tuning, value, size):
        return False
    find_probe_step(rough, beta, size, theta, matrix)
    if not is_firm(rough, size):
        return False

    for i in range(ring_length(size) // WIDTH):
        for j in range(size):
            memcpy(&theta[j], &RINGS[size][j][i * WIDTH], sizeof(lanes))
            theta[j] = theta[j] * root(splat(2 * PROBE_RISE / (1 + beta)) * value
                                       * matrix[j * size + j])
        substitute_back(matrix, size, theta)
        radius = larger(splat(1), splat(PROBE_STRIDE) / stride_of(theta, rough.reach, size))
        for j in range(size):
            theta[j] = muladd(radius, theta[j], centre[j])
        if not runs_agree(rough, &tuning, centre, value, theta, size):
            return False
    return True

# Starts among the steep curves, which no start near a gentle minimum reaches.
#
# A steep curve sends the cells on one side of a plane to F = 1 and the rest to 0 (see
# limits.pxi), so it costs at least what those cells then cost. Which cells lie where is worked out
# once for a design, when a table first needs it. Pricing a plane is then one addition a cell.

cdef enum:
    PLANE_STARTS = 4  # the cheapest planes that get a start

cdef extern from *:
    """
    #define ROUGHLY_ON 1e-4 /* accuracy: single precision cannot tell a smaller |x . v| from 0 */
    #define PLANE_MARGIN 0.6 /* a share of the minimum, for margin_for() */
    #define NEARLY_ON 0.3    /* over the number of cells: so close that a steep curve fits it too */
    """
    const double ROUGHLY_ON, PLANE_MARGIN, NEARLY_ON

ctypedef struct Chart:
    Planes source
    int count           # -1 until it is drawn
    signed char* sides  # for each plane and cell: -1, 0 or 1
    float* normals
    signed char* near   # the same for cells that are nearly on it, and 0 for the rest
    bint* is_thick      # for each plane: whether it has any such cell
    uint64_t* keys      # of the planes that several subsets of cells could give
    Outcome* seen       # for each cell, two
    lanes* aims         # for each cell: the eta that would fit it
    lanes* heights      # and x . v, for the plane being leaned on
    lanes* costs        # for each cell: if none were to fail, 0, and if all were


cdef void lay_out_chart(Chart* chart, uintptr_t* cursor, size_t cells, size_t size) noexcept nogil:
    chart.sides = <signed char*>take(cursor, min(MOST_SUBSETS * cells, <size_t>SUBSET_CELLS))
    chart.normals = <float*>take(cursor, MOST_SUBSETS * size * sizeof(float))
    chart.near = <signed char*>take(cursor, min(MOST_SUBSETS * cells, <size_t>SUBSET_CELLS))
    chart.is_thick = <bint*>take(cursor, MOST_SUBSETS * sizeof(bint))
    chart.keys = <uint64_t*>take(cursor, MOST_SUBSETS * sizeof(uint64_t))
    chart.seen = <Outcome*>take(cursor, 2 * cells * sizeof(Outcome))
    chart.aims, chart.heights = take_lanes(cursor, cells), take_lanes(cursor, cells)
    chart.costs = take_lanes(cursor, 3 * cells)


cdef void draw_chart(Chart* chart, const Sketch* sketch) noexcept nogil:
    cdef int size = sketch.model.size, keys = 0, index, on_plane, first, i, j
    cdef double normal[MAX_SIZE]
    cdef signed char* sides
    cdef signed char* near
    cdef double height
    cdef uint64_t key
    chart.count = 0
    for index in range(chart.source.count):
        if not chart.source.find(chart.source.context, index, normal):
            continue
        sides, key, on_plane, first = &chart.sides[chart.count * sketch.cells], 0, 0, 0
        near, chart.is_thick[chart.count] = &chart.near[chart.count * sketch.cells], False
        for i in range(sketch.cells):
            height = 0
            for j in range(size):
                height += normal[j] * lane(sketch.rows[i * row_length(size, False) + X + j], 0)
            sides[i] = (height > ROUGHLY_ON) - (height < -ROUGHLY_ON)
            near[i] = sides[i] * (sides[i] * height * sketch.cells < NEARLY_ON)
            chart.is_thick[chart.count] |= near[i] != 0
            first, on_plane = first or sides[i], on_plane + (sides[i] == 0)
            key = key * 0x100000001B3ULL + <uint64_t>(2 + first * sides[i])
        if on_plane >= size:
            chart.keys[keys], j = key, 0
            while chart.keys[j] != key:
                j += 1
            if j < keys:
                continue
            keys += 1
        for j in range(size):
            chart.normals[chart.count * size + j] = normal[j]
        chart.count += 1


cdef lanes price_cells(Chart* chart, Sketch* sketch, const Group* group,
                       double beta) noexcept nogil:
    """Fill the costs, and return the objective at the minimum, whose terms it leaves."""
    cdef const Model* model = sketch.model
    cdef lanes value = splat(0), weight
    cdef lanes parts[3]
    cdef Outcome seen[2]
    cdef Tuning tuning
    cdef int i, j
    tune(&tuning, beta)
    fill_cells(model, &sketch.chunk, sketch.rows, sketch.cells, group.theta, beta, WITH_LOGS)
    for i in range(sketch.cells):
        observe_both(seen, &group.shares[i], tuning.beta)
        parts[0] = limit_divergence(&seen[1], &seen[0], &tuning)
        parts[1] = cell_divergence(seen, &sketch.chunk.terms[i], &tuning)
        parts[2] = limit_divergence(&seen[0], &seen[1], &tuning)
        weight = sketch.rows[i * row_length(model.size, False) + WEIGHT]
        for j in range(3):
            chart.costs[3 * i + j] = weight * (
                mixture_objective(&group.lots[i], parts[j]) if model.contamination else parts[j])
        value, chart.costs[3 * i + 1] = value + chart.costs[3 * i + 1], splat(0)
    return value


cdef inline void rank_plane(lanes* floors, lanes* places, lanes floor, lanes place) noexcept nogil:
    cdef mask lower
    cdef int k
    for k in range(PLANE_STARTS):
        lower = less(floor, floors[k])
        floors[k], floor = choose(lower, floor, floors[k]), choose(lower, floors[k], floor)
        places[k], place = choose(lower, place, places[k]), choose(lower, places[k], place)


cdef void aim_at_counts(Chart* chart, Sketch* sketch, const Group* group) noexcept nogil:
    cdef int length = row_length(sketch.model.size, False), i
    for i in range(sketch.cells):
        smooth(&sketch.chunk.terms[i], &sketch.rows[i * length], &group.shares[i])
    fill_link(sketch.model.form.dist, sketch.chunk.terms, sketch.cells)
    for i in range(sketch.cells):
        chart.aims[i] = sketch.chunk.terms[i].eta


cdef void lean_on_plane(Chart* chart, const Sketch* sketch, lanes place, int chosen,
                        Stepper* spare, Leads* leads) noexcept nogil:
    """Fit the cells on each lane's plane, and move along its normal until all others have left
    their counts for their tails: far, for the limit, and then less, for minima near it."""
    cdef int size = sketch.model.size, index, i, j
    cdef lanes* normal = spare.other_step
    cdef lanes* anchor = spare.bend
    cdef lanes deep = splat(-INFINITY), shallow = splat(-INFINITY), weight, eta, inverse
    cdef const lanes* row
    cdef mask is_off, is_below
    for i in range(WIDTH):
        index = <int>lane(place, i)
        for j in range(size):
            (<float*>&normal[j])[i] = (1 - 2 * (index & 1)) * chart.normals[index // 2 * size + j]
    clear(anchor, size)
    clear(spare.other_matrix, size * size)
    for i in range(sketch.cells):
        row = &sketch.rows[i * row_length(size, False)]
        chart.heights[i] = combine(row, normal, size, splat(0))
        weight = choose(less(splat(ROUGHLY_ON), magnitude(chart.heights[i])), splat(0),
                        smaller(chart.costs[3 * i], chart.costs[3 * i + 2])
                        + splat(1e-6) * row[<int>WEIGHT])
        weight = root(root(weight))
        add_vector(anchor, row, size, weight * (chart.aims[i] - row[<int>OFFSET]))
        add_matrix(spare.other_matrix, row, size, weight)
    add_ridge(spare.other_matrix, size, 1e-5, 1e-30)
    factor(spare.other_matrix, size, 0)
    solve(spare.other_matrix, size, anchor)
    for i in range(sketch.cells):
        row, inverse = &sketch.rows[i * row_length(size, False)], splat(1) / chart.heights[i]
        is_off = less(splat(ROUGHLY_ON), magnitude(chart.heights[i]))
        is_below = less(chart.heights[i], splat(0))
        eta = combine(row, anchor, size, row[<int>OFFSET])
        eta = choose(is_below, smaller(splat(0), chart.aims[i]),
                     larger(splat(0), chart.aims[i])) - eta
        weight = choose(is_below, splat(-1), splat(0.5))
        deep = choose(is_off, larger(muladd(splat(4), weight, eta) * inverse, deep), deep)
        shallow = choose(is_off, larger(muladd(splat(0.5), weight, eta) * inverse, shallow),
                         shallow)
    for i in range(2):
        for j in range(size):
            spare.other_matrix[j] = muladd(shallow if i else deep, normal[j], anchor[j])
        add_lead(leads, chosen, spare.other_matrix, size)


cdef void choose_planes(Chart* chart, Sketch* sketch, const Group* group, int doubted, double beta,
                        Stepper* spare, Leads* leads) noexcept nogil:
    cdef lanes floors[PLANE_STARTS]
    cdef lanes places[PLANE_STARTS]
    cdef lanes forward, backward, steep = splat(INFINITY)
    cdef const signed char* sides
    cdef int plane, chosen, i
    if chart.count < 0:
        draw_chart(chart, sketch)
    cdef lanes value = price_cells(chart, sketch, group, beta)
    cdef lanes ceiling = value * splat(margin_for(PLANE_MARGIN, sketch.cells, sketch.model.size))
    for i in range(PLANE_STARTS):
        floors[i], places[i] = ceiling, splat(0)
    for plane in range(chart.count):
        sides, forward, backward = &chart.sides[plane * sketch.cells], splat(0), splat(0)
        for i in range(sketch.cells):
            forward += chart.costs[3 * i + 1 + sides[i]]
            backward += chart.costs[3 * i + 1 - sides[i]]
        if any_lane(less(smaller(forward, backward), floors[PLANE_STARTS - 1])):
            rank_plane(floors, places, forward, splat(2 * plane))
            rank_plane(floors, places, backward, splat(2 * plane + 1))
        if chart.is_thick[plane]:
            sides = &chart.near[plane * sketch.cells]
            for i in range(sketch.cells):
                forward -= chart.costs[3 * i + 1 + sides[i]]
                backward -= chart.costs[3 * i + 1 - sides[i]]
            steep = smaller(steep, smaller(forward, backward))
    for i in range(WIDTH):
        if doubted >> i & 1:
            leads[i].minimum = lane(value, i)
            if lane(steep, i) < lane(value, i):  # no start here is steep enough to tell
                leads[i].doubt = INFINITY
            leads[i].floor = lane(choose(less(floors[0], ceiling), floors[0] / value,
                                         splat(INFINITY)), i)
    for i in range(PLANE_STARTS):
        chosen = doubted & lane_bits(less(floors[i], ceiling))
        if not chosen:
            break
        if i == 0:
            aim_at_counts(chart, sketch, group)
        lean_on_plane(chart, sketch, places[i], chosen, spare, leads)

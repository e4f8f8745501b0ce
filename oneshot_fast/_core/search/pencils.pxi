# The planes through a design's cells, along whose normals theta can run off to infinity.
#
# A pencil is the planes through the same P - 2 cells. Turning about those, a plane meets the other
# cells one by one. They are sorted so, once for a design, and a table then prices each plane with
# one addition. With two unknowns there is one pencil, and it holds every plane.

ctypedef struct Plane:
    int pencil
    int low, high   # the places in its pencil's order of the cells that are on it
    float u, v      # its normal, in the pencil's two axes
    float crowding  # the share of its cells beyond those that a curve can fit exactly
    bint is_thick   # it takes cells that are nearly on it to be on it

ctypedef struct Pencil:
    int turning     # cells; the rest lie on every one of its planes, and come last in the order
    int end         # of its planes
    int most        # cells on one of them
    int drawn       # pencils were tried before it

ctypedef struct Chart:
    Draw draw
    int drawn       # how much of the draw has been tried; -1 before any
    int count       # of pencils
    Pencil* pencils
    Plane* planes
    uint16_t* order  # for each pencil, twice each cell, plus 1 if it lies across the axis
    float* axes      # two for each pencil
    double* places   # each cell's place in the two axes of the pencil being drawn
    uint64_t* keys   # a hash table of the planes so far, by the cells that are on them
    int slots


cdef void lay_out_chart(Chart* chart, uintptr_t* cursor, size_t cells, size_t size) noexcept nogil:
    """With room for any smaller design too, and for a thick pencil beside each."""
    cdef size_t pencils = <size_t>min(math.pow(cells, max(0, size - 2.0)), PENCILS)
    cdef size_t places = 2 * min(pencils * cells, <size_t>PENCIL_CELLS)
    pencils *= 2
    chart.pencils = <Pencil*>take(cursor, pencils * sizeof(Pencil))
    chart.axes = <float*>take(cursor, pencils * 2 * size * sizeof(float))
    chart.places = take_doubles(cursor, 2 * cells)
    chart.order = <uint16_t*>take(cursor, places * sizeof(uint16_t))
    chart.planes = <Plane*>take(cursor, places * sizeof(Plane))
    chart.keys = <uint64_t*>take(cursor, 3 * places // 2 * sizeof(uint64_t))


cdef inline int first_plane(const Chart* chart, int pencil) noexcept nogil:
    return chart.pencils[pencil - 1].end if pencil else 0


cdef inline double crowding_of(int size, int on_plane, bint is_thick) noexcept nogil:
    """The steepness of a curve fits one more cell of a thick plane."""
    return max(0, 1 - (size - 1.0 + is_thick) / on_plane)


cdef bint is_new(Chart* chart, uint64_t key) noexcept nogil:
    cdef int slot = ((key >> 32) * chart.slots) >> 32
    key |= 1
    while chart.keys[slot] and chart.keys[slot] != key:
        slot = (slot + 1) % chart.slots
    key, chart.keys[slot] = chart.keys[slot], key
    return key == 0


cdef void place_cells(Chart* chart, Pool* pool) noexcept nogil:
    """In the two directions that the chosen cells leave free, turned so that no cell of a regular
    design lies where the angle wraps round."""
    cdef int size = pool.size, i
    cdef double* u = &pool.axes[(size - 2) * size]
    cdef double* v = &u[size]
    complete_axes(pool.axes, size, size - 2)
    for i in range(size):
        u[i], v[i] = (math.cos(1) * u[i] + math.sin(1) * v[i],
                      math.cos(1) * v[i] - math.sin(1) * u[i])
    for i in range(pool.cells):
        chart.places[2 * i], chart.places[2 * i + 1] = height_of(pool, i, u), height_of(pool, i, v)


cdef int order_cells(Chart* chart, Pool* pool, double tolerance, uint16_t* order) noexcept nogil:
    """By angle. Returns how many are off the axis."""
    cdef int turning = 0, last = pool.cells, i
    cdef double a, b
    for i in range(pool.cells):
        a, b = chart.places[2 * i], chart.places[2 * i + 1]
        if a * a + b * b <= tolerance * tolerance:
            last -= 1
            order[last] = 2 * i
        else:
            pool.ranks[turning] = Ranked(-a / b if b else -INFINITY,
                                         2 * i + (b < 0 or (b == 0 and a < 0)))
            turning += 1
    sort(pool.ranks, turning, pool.spare)
    for i in range(turning):
        order[i] = pool.ranks[i].index
    return turning


cdef bint add_pencil(Chart* chart, Pool* pool, bint is_thick) noexcept nogil:
    """That of the cells last placed, unless all its planes are known. True if a cell lies near
    one of its planes, but not on it."""
    cdef double tolerance = NEAR_PLANE if is_thick else ON_PLANE, nearest = INFINITY
    cdef double a, b, scale, height
    cdef uint16_t* order = &chart.order[chart.count * pool.cells]
    cdef int turning = order_cells(chart, pool, tolerance, order), low = 0, high, i
    cdef int end = first_plane(chart, chart.count), size = pool.size, most = 0, on_plane
    cdef uint64_t axis = 0, key
    cdef const double* place
    for i in range(turning, pool.cells):
        axis += scramble(order[i] // 2)
    while low < turning:
        place, key, high = &chart.places[order[low] & ~1], axis, low
        scale = (1 - 2 * (order[low] & 1)) / math.sqrt(inner(place, place, 2))
        a, b = scale * place[0], scale * place[1]
        while high < turning:
            place = &chart.places[order[high] & ~1]
            height = math.fabs(a * place[1] - b * place[0])
            if high > low and height > tolerance:
                nearest = min(nearest, height, 1 / math.fabs(scale))
                break
            key, high = key + scramble(order[high] // 2), high + 1
        if is_new(chart, key):
            on_plane = pool.cells - turning + high - low
            chart.planes[end] = Plane(chart.count, low, high, -b, a,
                                      crowding_of(size, on_plane, is_thick), is_thick)
            end, most = end + 1, max(most, on_plane)
        low = high
    if end > first_plane(chart, chart.count):
        for i in range(2 * size):
            chart.axes[chart.count * 2 * size + i] = pool.axes[(size - 2) * size + i]
        chart.pencils[chart.count] = Pencil(turning, end, most, chart.drawn)
        chart.count += 1
    return nearest < NEAR_PLANE


cdef void add_only_plane(Chart* chart, const Pool* pool) noexcept nogil:
    """With one unknown it is x = 0."""
    cdef int turning = 0, last = pool.cells, i
    cdef double x
    for i in range(pool.cells):
        read_x(pool, i, &x)
        if math.fabs(x) > ON_PLANE:
            chart.order[turning], turning = 2 * i + (x < 0), turning + 1
        else:
            chart.order[last - 1], last = 2 * i, last - 1
    chart.axes[0], chart.axes[1], chart.count = 0, 1, 1
    chart.planes[0] = Plane(0, 0, 0, 0, 1, turning < pool.cells, False)
    chart.pencils[0] = Pencil(turning, 1, pool.cells - turning, 0)


cdef void begin_chart(Chart* chart, Pool* pool) noexcept nogil:
    chart.drawn = chart.count = 0
    if pool.size == 1:
        chart.draw = Draw(0, 0, 0, True)
        add_only_plane(chart, pool)
        return
    fill_pool(pool)
    chart.draw = plan_draw(pool.distinct, pool.size - 2,
                           min(<int>PENCILS, PENCIL_CELLS // pool.cells))
    chart.slots = 3 * chart.draw.count * pool.cells
    memset(chart.keys, 0, chart.slots * sizeof(uint64_t))


cdef void draw_chart(Chart* chart, Pool* pool, double pencils, bint with_thick) noexcept nogil:
    """Go on until this many pencils have been tried. A steep curve can fit cells that are nearly on
    its plane, if they have shares between 0 and 1. Single devices get no such thick planes."""
    if chart.drawn < 0:
        begin_chart(chart, pool)
    while chart.drawn < min(pencils, <double>chart.draw.count):
        keep_watch(pool.look, chart.drawn, 16)
        if choose_subset(pool, &chart.draw, chart.drawn):
            place_cells(chart, pool)
            if add_pencil(chart, pool, False) and with_thick:
                add_pencil(chart, pool, True)
        chart.drawn += 1

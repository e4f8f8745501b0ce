# The planes through a design's cells, sorted once so that every table can price them quickly.
#
# A pencil is the planes through the same P - 2 cells. Turning about those, a plane meets the other
# cells one by one. With the cells in that order, each plane's price takes one addition. With two
# unknowns there is one pencil, and it holds every plane. A design with too many has a fixed draw.
#
# A very steep curve can fit cells that are nearly on its plane, if they have shares between 0 and
# 1. So a pencil with such cells is added again with thick planes, which count them as on it.

ctypedef struct Plane:
    int low, high   # the places in its pencil's order of the cells that are on it
    float u, v      # its normal, in the pencil's two axes
    float crowding
    Pricing pricing

ctypedef struct Pencil:
    int turning     # cells; the rest lie on every one of its planes, and come last in the order
    int first, end  # of its planes
    int most        # cells on one of them
    int number      # in the draw

# The cost of some cells, for a plane that faces each way.
ctypedef struct Ways:
    lanes forward
    lanes backward

ctypedef struct Pencils:
    Draw draw
    int tried        # pencils of the draw; -1 before it is planned
    int count        # of those that have a plane which no earlier one has
    Pencil* pencils
    Plane* planes
    uint16_t* order  # for each pencil, twice each cell, plus 1 if it lies across the axis
    float* axes      # two for each pencil
    double* places   # each cell's place in the two axes of the pencil being drawn
    uint64_t* keys   # a hash table of the planes so far, by the cells that are on them
    int slots
    Ways* before     # for each place in a pencil: the cost of the cells before it,
    Ways* beyond     # and of those from there on


cdef void lay_out_pencils(Pencils* drawn, uintptr_t* cursor, size_t cells,
                          size_t size) noexcept nogil:
    """Take the memory for the pencils of this design or any smaller, and their thick copies."""
    cdef size_t pencils = <size_t>min(math.pow(cells, max(0, size - 2.0)), MOST_PENCILS)
    cdef size_t places = 2 * min(pencils * cells, <size_t>PENCIL_CELLS)
    pencils *= 2
    drawn.pencils = <Pencil*>take(cursor, pencils * sizeof(Pencil))
    drawn.planes = <Plane*>take(cursor, places * sizeof(Plane))
    drawn.order = <uint16_t*>take(cursor, places * sizeof(uint16_t))
    drawn.axes = <float*>take(cursor, pencils * 2 * size * sizeof(float))
    drawn.places = take_doubles(cursor, 2 * cells)
    drawn.keys = <uint64_t*>take(cursor, 3 * places // 2 * sizeof(uint64_t))
    drawn.before = <Ways*>take(cursor, (cells + 1) * sizeof(Ways))
    drawn.beyond = <Ways*>take(cursor, (cells + 1) * sizeof(Ways))


cdef bint is_new_plane(Pencils* drawn, uint64_t key) noexcept nogil:
    """Enter a plane's key in the hash table, and return whether it was not there yet."""
    cdef int slot = ((key >> 32) * drawn.slots) >> 32
    key |= 1  # an empty slot holds 0
    while drawn.keys[slot]:
        if drawn.keys[slot] == key:
            return False
        slot = (slot + 1) % drawn.slots
    drawn.keys[slot] = key
    return True


cdef void place_cells(Pencils* drawn, Pool* pool) noexcept nogil:
    """Place each cell in the two directions that the chosen cells leave free.

    They are turned by a radian, so that no cell of a regular design lies where the angle wraps.
    """
    cdef int size = pool.size, i
    cdef double* u = &pool.axes[(size - 2) * size]
    cdef double* v = &u[size]
    complete_axes(pool.axes, size, size - 2)
    for i in range(size):
        u[i], v[i] = (math.cos(1) * u[i] + math.sin(1) * v[i],
                      math.cos(1) * v[i] - math.sin(1) * u[i])
    for i in range(pool.cells):
        drawn.places[2 * i] = height_of(pool, i, u)
        drawn.places[2 * i + 1] = height_of(pool, i, v)


cdef int order_cells(Pencils* drawn, Pool* pool, double thickness, uint16_t* order) noexcept nogil:
    """Order the placed cells by their angle, and return how many are off the axis."""
    cdef int turning = 0, last = pool.cells, i
    cdef double a, b
    cdef bint is_across
    for i in range(pool.cells):
        a, b = drawn.places[2 * i], drawn.places[2 * i + 1]
        if a * a + b * b <= thickness * thickness:
            last -= 1
            order[last] = 2 * i
        else:
            is_across = b < 0 or (b == 0 and a < 0)
            pool.ranks[turning] = Ranked(-a / b if b else -INFINITY, 2 * i + is_across)
            turning += 1
    sort(pool.ranks, turning, pool.spare)
    for i in range(turning):
        order[i] = pool.ranks[i].index
    return turning


cdef double turn_plane(const Pencils* drawn, const uint16_t* order, int turning, double thickness,
                       Plane* plane) noexcept nogil:
    """Turn a plane on to the next cell in the order, and to any that are then on it too.

    Returns the height of the cell after those, or the first one's distance from the axis if less.
    """
    cdef const double* place = &drawn.places[order[plane.high] & ~1]
    cdef double distance = math.sqrt(inner(place, place, 2)), height
    cdef double scale = (-1 if order[plane.high] & 1 else 1) / distance
    cdef double u = -scale * place[1], v = scale * place[0]
    plane.u, plane.v, plane.low, plane.high = u, v, plane.high, plane.high + 1
    while plane.high < turning:
        place = &drawn.places[order[plane.high] & ~1]
        height = math.fabs(u * place[0] + v * place[1])
        if height > thickness:
            return min(height, distance)
        plane.high += 1
    return distance


cdef inline uint64_t key_of(const uint16_t* order, int first, int end) noexcept nogil:
    """Return a hash of these cells that does not depend on their order."""
    cdef uint64_t key = 0
    cdef int k
    for k in range(first, end):
        key += scramble(order[k] // 2)
    return key


cdef bint add_pencil(Pencils* drawn, Pool* pool, bint is_thick) noexcept nogil:
    """Add the pencil of the cells last placed, unless all its planes are known.

    Returns whether a cell lies near one of its planes, but not on it.
    """
    cdef double thickness = NEAR_PLANE if is_thick else ON_PLANE, nearest = INFINITY
    cdef uint16_t* order = &drawn.order[drawn.count * pool.cells]
    cdef int turning = order_cells(drawn, pool, thickness, order), size = pool.size, on_plane, j
    cdef int first = drawn.pencils[drawn.count - 1].end if drawn.count else 0
    cdef int fitted = size if is_thick else size - 1  # a curve's steepness fits one more
    cdef uint64_t axis = key_of(order, turning, pool.cells)
    cdef Pencil pencil = Pencil(turning, first, first, 0, drawn.tried)
    cdef Plane plane
    plane.high = 0
    while plane.high < turning:
        nearest = min(nearest, turn_plane(drawn, order, turning, thickness, &plane))
        if is_new_plane(drawn, axis + key_of(order, plane.low, plane.high)):
            on_plane = pool.cells - turning + plane.high - plane.low
            plane.crowding = crowding_of(fitted, on_plane)
            plane.pricing = THICK if is_thick else pricing_of(plane.crowding)
            drawn.planes[pencil.end] = plane
            pencil.end, pencil.most = pencil.end + 1, max(pencil.most, on_plane)
    if pencil.end > first:
        for j in range(2 * size):
            drawn.axes[drawn.count * 2 * size + j] = pool.axes[(size - 2) * size + j]
        drawn.pencils[drawn.count] = pencil
        drawn.count += 1
    return nearest < NEAR_PLANE


cdef void add_only_plane(Pencils* drawn, const Pool* pool) noexcept nogil:
    """Add the one plane of a design with one unknown, which is x = 0."""
    cdef int turning = 0, last = pool.cells, i
    cdef double x
    for i in range(pool.cells):
        read_x(pool, i, &x)
        if math.fabs(x) > ON_PLANE:
            drawn.order[turning] = 2 * i + (x < 0)
            turning += 1
        else:
            last -= 1
            drawn.order[last] = 2 * i
    drawn.axes[0], drawn.axes[1], drawn.count = 0, 1, 1
    cdef double crowding = crowding_of(0, pool.cells - turning)
    drawn.planes[0] = Plane(0, 0, 0, 1, crowding, pricing_of(crowding))
    drawn.pencils[0] = Pencil(turning, 0, 1, pool.cells - turning, 0)


cdef void draw_pencils(Pencils* drawn, Pool* pool, double wanted, bint with_thick) noexcept nogil:
    """Go on with the draw until so many pencils have been tried, or all of them."""
    if drawn.tried < 0:
        drawn.tried = drawn.count = 0
        fill_pool(pool)
        if pool.size == 1:
            drawn.draw = Draw(0, 0, 0, True)
            add_only_plane(drawn, pool)
            return
        drawn.draw = plan_draw(pool.distinct, pool.size - 2,
                               min(<int>MOST_PENCILS, PENCIL_CELLS // pool.cells))
        drawn.slots = 3 * drawn.draw.count * pool.cells
        memset(drawn.keys, 0, drawn.slots * sizeof(uint64_t))
    while drawn.tried < min(wanted, <double>drawn.draw.count):
        keep_watch(pool.look, drawn.tried, 16)
        if choose_subset(pool, &drawn.draw, drawn.tried):
            place_cells(drawn, pool)
            if add_pencil(drawn, pool, False) and with_thick:
                add_pencil(drawn, pool, True)
        drawn.tried += 1

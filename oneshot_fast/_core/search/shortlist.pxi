# The cheapest planes that each table has met, and what its cells cost on either side of a plane.
#
# As theta runs off along a plane's normal, the cells above the plane go to F = 1, those below it go
# to F = 0, and those on it keep a fit of their own. No limit is below what the first two kinds then
# cost. That says little of a plane with more cells on it than a curve can fit, such as one level of
# a factor. So a plane's price adds a guess for those cells, from what they cost at the minimum.

cdef enum Pricing:
    EXACT    # the price is the limit itself
    CROWDED  # it takes a run to find the limit
    THICK    # some cells are only nearly on the plane, and it takes double precision to part them

ctypedef struct Limit:
    float price
    float tag_sum    # of the cells that cost anything, which tells planes apart
    float duds       # the share that stands for F = 0
    Pricing pricing
    bint is_centre   # the planes near it have been tried

ctypedef struct Shortlist:
    int count
    int capacity
    int size
    double bar       # a plane must beat this: the stage's ceiling, or the dearest of a full list
    Limit* limits
    float* normals
    lanes* prices    # speed: the limits' prices and tag sums again, to be searched in the lanes
    lanes* tag_sums

# Each lane has its own table, or its own share of duds for one table.
ctypedef struct Prices:
    lanes tables
    lanes duds
    lanes untagged  # a cell that costs no more than this has no part in a tag_sum
    lanes* costs    # for each cell: below a plane, and above it
    lanes* present  # and at the minimum
    Shortlist shortlists[MOST_LANES]


cdef void lay_out_prices(Prices* prices, uintptr_t* cursor, size_t cells,
                         size_t size) noexcept nogil:
    cdef Shortlist* shortlist
    cdef int table
    prices.costs, prices.present = take_lanes(cursor, 2 * cells), take_lanes(cursor, cells)
    for table in range(WIDTH):
        shortlist = &prices.shortlists[table]
        shortlist.limits = <Limit*>take(cursor, MOST_PLANES * sizeof(Limit))
        shortlist.normals = <float*>take(cursor, MOST_PLANES * size * sizeof(float))
        shortlist.prices = take_lanes(cursor, MOST_PLANES // WIDTH)
        shortlist.tag_sums = take_lanes(cursor, MOST_PLANES // WIDTH)


cdef inline double crowding_of(int fitted, int on_plane) noexcept nogil:
    """Return the share of a plane's cells that is beyond the number which a curve can fit."""
    if on_plane <= fitted:
        return 0
    return 1 - <double>fitted / on_plane


cdef inline Pricing pricing_of(double crowding) noexcept nogil:
    """Return the pricing of a plane that is not thick."""
    return EXACT if crowding == 0 else CROWDED


cdef inline int place_of(const lanes* values, int count, double value) noexcept nogil:
    """Return the last place of a value among so many, or `count` if it is not there."""
    cdef uint64_t found = 0
    cdef int place = count, vector
    for vector in range((count + WIDTH - 1) // WIDTH):
        found = lane_bits(at_most(magnitude(values[vector] - splat(value)), splat(0)))
        while found:
            place = vector * WIDTH + next_bit(&found)
    return place


cdef inline double dearest_price(const Shortlist* shortlist) noexcept nogil:
    cdef lanes dearest = shortlist.prices[0]
    cdef int vector
    for vector in range(1, (shortlist.count + WIDTH - 1) // WIDTH):
        dearest = larger(dearest, shortlist.prices[vector])
    return greatest_lane(dearest)


cdef void list_plane(Shortlist* shortlist, Limit limit, const float* normal) noexcept nogil:
    """List a plane that is cheap enough, in place of the dearest if the list is full.

    Many planes lose the same cells, and would give the same runs. Only the cheapest is kept.
    """
    if not limit.price < shortlist.bar:
        return
    cdef int place = place_of(shortlist.tag_sums, shortlist.count, limit.tag_sum)
    if place < shortlist.count:
        if not limit.price < shortlist.limits[place].price * (1 - 10 * ROUNDING):
            return
    elif shortlist.count == shortlist.capacity:
        place = place_of(shortlist.prices, shortlist.count, dearest_price(shortlist))
    else:
        if place % WIDTH == 0:
            shortlist.prices[place // WIDTH] = shortlist.tag_sums[place // WIDTH] = splat(-INFINITY)
        shortlist.count += 1
    shortlist.limits[place] = limit
    set_lane(shortlist.prices, place, limit.price)
    set_lane(shortlist.tag_sums, place, limit.tag_sum)
    memcpy(&shortlist.normals[place * shortlist.size], normal, shortlist.size * sizeof(float))
    if shortlist.count == shortlist.capacity:
        shortlist.bar = min(shortlist.bar, dearest_price(shortlist) * (1 - 10 * ROUNDING))


cdef double least_price(const Shortlist* shortlist, Pricing pricing) noexcept nogil:
    """Return the least price of the listed planes of one pricing, or infinity if there is none."""
    cdef double least = INFINITY
    cdef int k
    for k in range(shortlist.count):
        if shortlist.limits[k].pricing == pricing:
            least = min(least, shortlist.limits[k].price)
    return least


cdef inline Shortlist* shortlist_in(Prices* prices, int index) noexcept nogil:
    """Return the shortlist of the table in a lane."""
    return &prices.shortlists[<int>read_lane(&prices.tables, index)]


cdef lanes bars_of(Prices* prices) noexcept nogil:
    """Return the price that a plane must beat in each lane."""
    cdef lanes bars = splat(0)
    cdef int i
    for i in range(WIDTH):
        bars = choose(only_lane(i), splat(shortlist_in(prices, i).bar), bars)
    return bars

# How far a minimum can be doubted, and the starts that would settle it.
#
# Another minimum must give up on some cell, sending it towards F = 0 or 1. That costs about
# c min(F, p) F^b / b, the cell's stake over b. With M the sum of stake x x', the cheapest way to
# move a cell's eta by 1 is along M^-1 x, and costs 1 / (x' M^-1 x); a cell in a steep tail is
# given up after a shorter move. All there is to gain is D. Each cell's doubt is that gain over its
# cost, and each doubtful cell gets a start where it has been given up. Unlike D over the limit at
# infinity, this also warns where stress levels cluster or times span decades.
#
# The constants are empirical: see tools/check_search.py and tools/adversary.py.

cdef extern from *:
    """
    #define START_RISE 8.0     /* a start lies where the cost has risen by this times D, */
    #define NEAREST_START 1.5  /* but its cell's eta moves by at least this, */
    #define FARTHEST_START 6.0 /* and at most this */
    #define SAME_WAY 0.85      /* the cosine above which two starts would be alike */
    #define STEEP_DOUBT 3.0    /* from here the minimum, three times as steep, is a start too */
    """
    const double START_RISE, NEAREST_START, FARTHEST_START, SAME_WAY, STEEP_DOUBT

cdef enum:
    CELL_STARTS = 10

# For each cell, with a table in each lane.
ctypedef struct Suspect:
    lanes stake
    lanes down    # the doubt that it is given up towards F = 0
    lanes up
    lanes length  # of its start, in the metric of M

ctypedef struct Doubts:
    Suspect* suspects
    lanes* ways      # each cell's x, whitened by M
    lanes* stakes    # M, factored
    lanes* way
    lanes gain
    lanes greatest   # over all cells, to decide whether any start is needed
    lanes worst      # over those that could be given up, to decide how many rounds


cdef void lay_out_doubts(Doubts* doubts, uintptr_t* cursor, size_t cells,
                         size_t size) noexcept nogil:
    doubts.suspects = <Suspect*>take(cursor, cells * sizeof(Suspect))
    doubts.ways, doubts.way = take_lanes(cursor, cells * size), take_lanes(cursor, size)
    doubts.stakes = take_lanes(cursor, size * size)


cdef inline double least_doubt(const Model* model) noexcept nogil:
    """Below this a cell gets no start."""
    return 0.8 if model.is_ragged else 2


cdef inline lanes divergence_bound(const Terms* t, lanes gap, lanes least) noexcept nogil:
    """At least the cell's divergence, without a log: (F - p)^2 (F^(b-1) + S^(b-1)), with that
    bracket kept above `least`, 1 + b, for b > 1, and made huge where F S underflows."""
    cdef lanes powers = muladd(t.failure_power, t.survival,
                               muladd(t.survival_power, t.failure, splat(1e-20)))
    return gap * gap * larger(least, powers / muladd(t.failure, t.survival, splat(1e-30)))


cdef inline lanes stake_of(const Terms* t, const Share* share) noexcept nogil:
    cdef lanes fitted = smaller(t.failure, t.survival)
    cdef lanes seen = choose(less(t.failure, t.survival), share.failed, share.survived)
    return smaller(fitted, seen) * larger(fitted, smaller(t.failure_power, t.survival_power))


cdef inline lanes whiten(const lanes* stakes, const lanes* row, int size,
                         lanes* way) noexcept nogil:
    """way <- L^-1 x. Returns x' M^-1 x."""
    cdef lanes leverage = splat(0)
    cdef int j
    copy(way, &row[<int>X], size)
    substitute(stakes, size, way)
    for j in range(size):
        leverage = muladd(way[j] * stakes[j * size + j], way[j], leverage)
    return leverage


cdef inline lanes ease_of_giving_up(const Terms* t, lanes stake, lanes leverage) noexcept nogil:
    """1 / cost. The cell's own part of the cost levels off; that of the others goes on rising."""
    cdef lanes steepness = clip(larger(t.rise, t.fall) * splat(1 / 1.8), 1, 2.25)
    return leverage * steepness * steepness * muladd(stake * leverage, splat(0.7), splat(1))


cdef inline void weigh_doubt(Doubts* doubts, const Sketch* sketch, const Group* group, double beta,
                             int size, lanes* stakes, lanes* way) noexcept nogil:
    """Fill `gain` and `greatest` for a plain model, from the terms at its minimum."""
    cdef lanes gain = splat(0), ease = splat(0), stake
    cdef const lanes* row
    cdef const Terms* t
    cdef int i
    clear(stakes, size * size)
    for i in range(sketch.cells):
        row, t = &sketch.rows[i * row_length(size, False)], &sketch.chunk.terms[i]
        gain = muladd(row[<int>WEIGHT],
                      divergence_bound(t, residual(t, &group.shares[i]), splat(1 + beta)), gain)
        stake = doubts.suspects[i].stake = row[<int>WEIGHT] * stake_of(t, &group.shares[i])
        add_matrix(stakes, row, size, stake)
    cdef mask definite = factor(stakes, size, 1e-6)
    for i in range(sketch.cells):
        row, t = &sketch.rows[i * row_length(size, False)], &sketch.chunk.terms[i]
        ease = larger(ease, ease_of_giving_up(t, doubts.suspects[i].stake,
                                              whiten(stakes, row, size, way)))
    # A small beta makes giving up dear only very far out, so it earns no further discount.
    # Beyond 2 the divergence flattens around F = 1/2 instead, and none of this applies.
    doubts.gain = gain * splat(max(0.25, min(beta, 1.0)) if beta <= 2 else INFINITY)
    doubts.greatest = choose(definite & less(doubts.gain * ease, splat(INFINITY)),
                             doubts.gain * ease, splat(INFINITY))
    for i in range(size):
        copy(&doubts.stakes[i * size], &stakes[i * size], i + 1)


cdef inline void list_suspects(Doubts* doubts, const Sketch* sketch, const Group* group,
                               int size) noexcept nogil:
    cdef lanes leverage, near, far, scale, seen, fitted
    cdef Suspect* suspect
    cdef const Terms* t
    cdef lanes* way
    cdef mask is_low
    cdef int i, j
    doubts.worst = splat(0)
    for i in range(sketch.cells):
        suspect, t, way = &doubts.suspects[i], &sketch.chunk.terms[i], &doubts.ways[i * size]
        leverage = whiten(doubts.stakes, &sketch.rows[i * row_length(size, False)], size, way)
        scale = splat(1) / root(leverage)
        for j in range(size):
            way[j] = way[j] * scale
        near = doubts.gain * ease_of_giving_up(t, suspect.stake, leverage)
        is_low, fitted = less(t.failure, t.survival), smaller(t.failure, t.survival)
        seen = choose(is_low, group.shares[i].failed, group.shares[i].survived)
        far = 0.5 * near * fitted
        near = choose(less(splat(0), seen), near, splat(0))  # else that tail is where it belongs
        doubts.worst = larger(doubts.worst, near)
        suspect.down, suspect.up = choose(is_low, near, far), choose(is_low, far, near)
        suspect.length = scale * clip(root(splat(START_RISE) * doubts.gain * leverage),
                                      NEAREST_START, FARTHEST_START)


cdef void weigh_mixture(Doubts* doubts, const Sketch* sketch, const Group* group) noexcept nogil:
    """A cell is given up by being called bad, a few of its own standard errors from its count.
    That has a known price, and M is the information of the good cells."""
    cdef int size = sketch.model.size, i, j
    cdef lanes divergence, leverage, scale, doubt
    cdef const lanes* row
    cdef const Terms* t
    cdef const Lot* lot
    cdef Suspect* suspect
    cdef Tuning tuning
    cdef mask is_under
    tune(&tuning, 0)
    doubts.gain = doubts.greatest = doubts.worst = splat(0)
    clear(doubts.stakes, size * size)
    for i in range(sketch.cells):
        row, lot = &sketch.rows[i * row_length(size, False)], &group.lots[i]
        divergence = cell_divergence(lot.seen, &sketch.chunk.terms[i], &tuning)
        doubts.gain = muladd(lot.tested, mixture_objective(lot, divergence), doubts.gain)
        doubts.worst += 1.0 - chance_good(lot, divergence)
        add_matrix(doubts.stakes, row, size, sketch.chunk.pulls[i].safe)
    cdef mask definite = factor(doubts.stakes, size, 1e-6)
    for i in range(sketch.cells):
        suspect, t, lot = &doubts.suspects[i], &sketch.chunk.terms[i], &group.lots[i]
        leverage = whiten(doubts.stakes, &sketch.rows[i * row_length(size, False)], size,
                          &doubts.ways[i * size])
        scale = splat(1) / root(leverage)
        for j in range(size):
            doubts.ways[i * size + j] *= scale
        doubt = 2.5 * doubts.gain / softplus(-lot.log_odds)
        doubts.greatest = larger(doubts.greatest, doubt)
        is_under = less(t.failure, group.shares[i].failed)
        suspect.down = choose(is_under, doubt, 0.5 * doubt)
        suspect.up = choose(is_under, 0.5 * doubt, doubt)
        suspect.length = scale * smaller(splat(FARTHEST_START),
                                         splat(4) / root(lot.tested * t.density * t.gain))
    doubts.greatest = choose(definite, doubts.greatest, splat(INFINITY))


cdef inline void add_lead(Leads* leads, int chosen, const lanes* theta, int size) noexcept nogil:
    """To each table whose bit is set."""
    cdef int i, j
    for i in range(WIDTH):
        if chosen >> i & 1:
            for j in range(size):
                leads[i].theta[leads[i].count * size + j] = (<const float*>&theta[j])[i]
            leads[i].count += 1


cdef inline void choose_starts(Doubts* doubts, const Sketch* sketch, const lanes* centre,
                               int doubted, int size, lanes* way, Leads* leads) noexcept nogil:
    """The most doubtful cell first; its start also speaks for cells that lie the same way."""
    cdef lanes greatest, length, doubt, cosine
    cdef Suspect* suspect
    cdef mask higher
    cdef int chosen = doubted & lane_bits(less(splat(STEEP_DOUBT), doubts.greatest)), i, j, _start
    for j in range(size):
        way[j] = 3.0 * centre[j]
    add_lead(leads, 0 if sketch.model.contamination else chosen, way, size)
    for _start in range(CELL_STARTS):
        greatest = length = splat(0)
        clear(way, size)
        for i in range(sketch.cells):
            suspect = &doubts.suspects[i]
            doubt = larger(suspect.down, suspect.up)
            higher, greatest = less(greatest, doubt), larger(doubt, greatest)
            length = choose(higher, choose(less(suspect.down, suspect.up), suspect.length,
                                           -suspect.length), length)
            for j in range(size):
                way[j] = choose(higher, doubts.ways[i * size + j], way[j])
        chosen = doubted & lane_bits(less(splat(least_doubt(sketch.model)), greatest))
        if not chosen:
            break
        for j in range(size):
            way[j] = choose(less(length, splat(0)), -way[j], way[j]) * doubts.stakes[j * size + j]
        for i in range(sketch.cells):
            suspect, cosine = &doubts.suspects[i], dot(way, &doubts.ways[i * size], size)
            suspect.up = choose(less(splat(SAME_WAY), cosine), splat(0), suspect.up)
            suspect.down = choose(less(cosine, splat(-SAME_WAY)), splat(0), suspect.down)
        substitute_back(doubts.stakes, size, way)
        for j in range(size):
            way[j] = muladd(magnitude(length), way[j], centre[j])
        add_lead(leads, chosen, way, size)

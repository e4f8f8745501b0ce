# Case deletion: a start that gives up the most doubtful cell, then one for the next, and so on.
# The cheapest way to move a cell is along M^-1 x (doubt.pxi), and that is where its start lies.

cdef void weigh_each_cell(Doubts* doubts, const Problem* problem) noexcept nogil:
    """Turn each cell's ease into its doubt, and find the direction and length of its move."""
    cdef Columns gradients = gradients_of(problem)
    cdef int size = problem.model.size, i, j
    cdef lanes removable = clip(doubts.misfit * doubts.share, 1e-20, 1e20), leverage, scale, doubt
    cdef Suspect* suspect
    cdef lanes* direction
    for i in range(problem.count):
        suspect, direction = &doubts.suspects[i], &doubts.directions[i * size]
        leverage = whiten(doubts.resistances, vector_of(&gradients, i), size, direction)
        scale = splat(1) / root(leverage)
        for j in range(size):
            direction[j] = direction[j] * scale
        doubt = removable * mobility(problem.losses[i].safe, leverage)
        suspect.down, suspect.up = doubt * suspect.down, doubt * suspect.up
        suspect.length = scale * move_to_give_up(problem, i, root(doubts.misfit * leverage))


# The most doubtful cell that each lane has met.
ctypedef struct Worst:
    lanes doubt
    lanes row
    lanes length      # of its move, which is negative towards F = 0
    lanes* direction


cdef inline void find_worst(int size, const Doubts* doubts, int rows, Worst* worst) noexcept nogil:
    """Find the first of the most doubtful cells in each lane."""
    cdef const Suspect* suspect
    cdef lanes doubt, length
    cdef mask is_worse
    cdef int i
    worst.doubt = worst.row = worst.length = splat(0)
    clear(worst.direction, size)
    for i in range(rows):
        suspect = &doubts.suspects[i]
        doubt = larger(suspect.down, suspect.up)
        length = choose(less(suspect.down, suspect.up), suspect.length, -suspect.length)
        is_worse = less(worst.doubt, doubt)
        worst.doubt = larger(doubt, worst.doubt)
        worst.row = choose(is_worse, splat(i), worst.row)
        worst.length = choose(is_worse, length, worst.length)
        copy_where(worst.direction, is_worse, &doubts.directions[i * size], size)


cdef inline void agree_on_worst(int size, Worst* worst) noexcept nogil:
    """Where the lanes hold one table's cells, give every lane the first of the most doubtful."""
    cdef lanes cells = muladd(worst.row, splat(WIDTH), lane_numbers())
    cdef lanes greatest = splat(greatest_lane(worst.doubt))
    cells = choose(at_most(greatest, worst.doubt), cells, splat(INFINITY))
    cdef lanes place = splat(<int>least_lane(cells) % WIDTH)
    cdef int j
    worst.doubt, worst.length = greatest, permute(worst.length, place)
    for j in range(size):
        worst.direction[j] = permute(worst.direction[j], place)


cdef inline void give_up_worst(int size, Doubts* doubts, const Problem* problem,
                               lanes* doubt) noexcept nogil:
    """Put the move that gives up the most doubtful cell in doubts.direction, and find its doubt.

    The move also serves the cells that lie the same way, so their doubt is cleared.
    """
    cdef lanes held[SMALL]
    cdef lanes* direction = &held[0] if is_unrolled(size) else doubts.direction
    cdef Suspect* suspect
    cdef lanes cosine
    cdef Worst worst
    cdef int i, j
    worst.direction = direction
    find_worst(size, doubts, problem.count, &worst)
    if problem.layout == ALONE:
        agree_on_worst(size, &worst)
    for j in range(size):
        direction[j] = choose(less(worst.length, splat(0)), -direction[j], direction[j])
        direction[j] *= doubts.resistances[j * size + j]
    for i in range(problem.count):
        suspect, cosine = &doubts.suspects[i], dot(direction, &doubts.directions[i * size], size)
        suspect.up = choose(less(splat(SAME_WAY), cosine), splat(0), suspect.up)
        suspect.down = choose(less(cosine, splat(-SAME_WAY)), splat(0), suspect.down)
    substitute_back(doubts.resistances, size, direction)
    for j in range(size):
        doubts.direction[j] = magnitude(worst.length) * direction[j]
    doubt[0] = worst.doubt


cdef void propose_deletions(Explorer* explorer, lanes starts) noexcept nogil:
    """Queue a start for each of the most doubtful cells. The screen leaves those in no doubt."""
    cdef const Problem* problem = &explorer.solver.problem
    cdef Doubts* doubts = &explorer.doubts
    cdef lanes least = splat(LEAST_DOUBT if explorer.stage == SCREEN else 0), doubt
    cdef mask wanted = at_most(splat(1), starts)
    weigh_each_cell(doubts, problem)
    while any_lane(wanted):
        unrolled(give_up_worst, problem.model.size, doubts, problem, &doubt)
        wanted = wanted & less(least, doubt)
        move_unfolded(problem.model, explorer.group.landed, doubts.direction)
        add_starts(&explorer.queue, wanted, lane_numbers(), doubts.direction)
        starts = starts - 1.0
        wanted = wanted & at_most(splat(1), starts)

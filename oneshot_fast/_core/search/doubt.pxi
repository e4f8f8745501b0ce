# How far a minimum can be doubted.
#
# Another minimum must give up on some cell. A cell's doubt is what that could win over what it
# would cost (model/resistance.pxi), and a table's doubt is that of its most doubtful cell. Unlike
# the objective over its limit at infinity, this also warns where stress levels cluster or times
# span decades.

ctypedef struct Doubts:
    Suspect* suspects
    lanes* resistances  # M, factored
    lanes* directions   # each cell's x, whitened by M: see deletion.pxi
    lanes* direction    # room for one more
    lanes misfit
    lanes in_play       # the cells whose counts have noise
    lanes share         # of the misfit that another curve could remove


cdef void lay_out_doubts(Doubts* doubts, uintptr_t* cursor, size_t cells,
                         size_t size) noexcept nogil:
    doubts.suspects = <Suspect*>take(cursor, cells * sizeof(Suspect))
    doubts.resistances = take_lanes(cursor, size * size)
    doubts.directions, doubts.direction = take_lanes(cursor, cells * size), take_lanes(cursor, size)


cdef inline lanes whiten(const lanes* resistances, const lanes* x, int size,
                         lanes* direction) noexcept nogil:
    """Set the direction to L^-1 x, where M = L D L', and return the leverage x' M^-1 x."""
    cdef lanes leverage = splat(0)
    cdef int j
    copy(direction, x, size)
    substitute(resistances, size, direction)
    for j in range(size):
        leverage = muladd(direction[j] * resistances[j * size + j], direction[j], leverage)
    return leverage


cdef inline lanes mobility(lanes resistance, lanes leverage) noexcept nogil:
    """Return 1 / the cost of moving a cell.

    The cell's own part of the cost levels off, while that of the others goes on rising.
    """
    return leverage * muladd(resistance, leverage, splat(1))


cdef inline void find_greatest_ease(int size, Doubts* doubts, const Problem* problem,
                                    lanes* greatest) noexcept nogil:
    """Factor M, and find the ease of giving up the cell that is easiest to give up."""
    cdef Columns gradients = gradients_of(problem)
    cdef lanes held[SMALL]
    cdef lanes* direction = &held[0] if is_unrolled(size) else doubts.direction
    cdef lanes ease = splat(0), leverage, own
    cdef int i
    add_ridge(doubts.resistances, size)
    cdef mask definite = factor(doubts.resistances, size, 0)
    for i in range(problem.count):
        leverage = whiten(doubts.resistances, vector_of(&gradients, i), size, direction)
        own = larger(doubts.suspects[i].down, doubts.suspects[i].up)
        ease = larger(own * mobility(problem.losses[i].safe, leverage), ease)
    if problem.layout == ALONE:
        ease = splat(greatest_lane(ease))
    greatest[0] = choose(definite, ease, splat(INFINITY))


cdef lanes ease_of_bending(Doubts* doubts, const Model* model) noexcept nogil:
    """Return the ease of moving a curved model's unknowns so far that its gradients change.

    The rest of the doubt takes eta to be linear, which it is not over such a move.
    """
    cdef lanes ease = splat(0)
    cdef int j
    for j in range(model.size):
        clear(doubts.directions, model.size)
        doubts.directions[j] = splat(warp_of(model, j))
        ease += whiten(doubts.resistances, doubts.directions, model.size, doubts.direction)
    return ease


cdef lanes weigh_doubt(Doubts* doubts, const Problem* problem) noexcept nogil:
    """Return each table's doubt, from the terms and the losses at its minimum.

    It is infinite where it cannot be had.
    """
    cdef lanes ease
    doubts.misfit = resistances_of_cells(problem, doubts.suspects)
    doubts.in_play = cells_in_play(problem)
    doubts.share = removable_share(problem, doubts.misfit, doubts.in_play)
    unfold_gradients(problem)
    add_moments(problem, gradients_of(problem),
                Moments(NULL, doubts.resistances, &problem.losses.safe, True))
    unrolled(find_greatest_ease, problem.model.size, doubts, problem, &ease)
    if not is_linear(problem.model):
        ease += ease_of_bending(doubts, problem.model)
    return smaller(doubts.misfit * doubts.share * ease, splat(INFINITY))

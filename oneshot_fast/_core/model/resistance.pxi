# What it would take for a fit to give up on each cell, and what it could gain by that. This is all
# that search/doubt.pxi needs to know of the loss. See docs/method.md, "The global minimum".

# Each cell has a resistance to being moved, which is left in its loss, as `safe`. With M the sum of
# resistance x x', moving a cell's eta by 1 costs 1 / leverage, where the leverage is x' M^-1 x.
# Giving the cell up costs that over its ease.
ctypedef struct Suspect:
    lanes down  # its ease, towards F = 0; then its doubt
    lanes up
    lanes length  # of the way to its start, in the metric of M


cdef inline lanes divergence_bound(const Terms* t, lanes gap, lanes least) noexcept nogil:
    """Return an upper bound on the cell's divergence that needs no log.

    It is (F - p)^2 (F^(b-1) + S^(b-1)). For b > 1 the bracket is kept above `least`, 1 + b, and
    where F S underflows it is made huge.
    """
    cdef lanes powers = muladd(t.failure_power, t.survival,
                               muladd(t.survival_power, t.failure, splat(1e-20)))
    return gap * gap * larger(least, powers / muladd(t.failure, t.survival, splat(1e-30)))


cdef inline double discount_for_beta(const Problem* problem) noexcept nogil:
    """Return the factor by which a beta below 1 lessens the doubt, as giving up then costs more.

    A small beta makes that costly only very far out, so it earns no further discount. Duds and a
    second predictor earn less, since they have other minima even at beta = 0.
    """
    cdef double least = LEAST_BETA if is_one_curve(problem.model) else LEAST_CURVED_BETA
    cdef double beta = max(least, min(problem.tuning.beta, 1.0))
    return beta * (3 + beta) / 4


cdef lanes resistances_of_divergence(const Problem* given, Suspect* suspects) noexcept nogil:
    """Fill each cell's resistance and ease under the divergence, and return the misfit.

    A cell is given up by sending it to F = 0 or 1, for about c min(F, p) F^b / b. One in a steep
    tail gets there after a shorter move. The far end is hard to reach, and the near one is no loss
    to a cell whose devices are all there.
    """
    cdef Problem copied = given[0]  # speed: nothing that is stored can overwrite a copy
    cdef const Problem* problem = &copied
    cdef double beta = problem.tuning.beta
    cdef lanes misfit = splat(0), weight, fitted, seen, near, far
    cdef const Share* share
    cdef const Terms* t
    cdef mask is_low
    cdef int i
    for i in range(problem.count):
        t, share, weight = &problem.terms[i], &problem.shares[i], row_of(problem, i)[<int>WEIGHT]
        misfit = accumulate(problem, i, weight,
                            divergence_bound(t, residual(t, share), splat(1 + beta)), misfit)
        is_low, fitted = less(t.failure, t.survival), smaller(t.failure, t.survival)
        seen = choose(is_low, share.failed, share.survived)
        problem.losses[i].safe = weight * smaller(fitted, seen) * larger(
            fitted, smaller(t.failure_power, t.survival_power))
        near = clip(larger(t.reversed_hazard, t.hazard) * splat(1 / STEEP_TAIL), 1, STEEP_TAIL)
        near = near * near
        near, far = choose(less(splat(0), seen), near, splat(0)), 0.5 * near * fitted
        suspects[i].down, suspects[i].up = choose(is_low, near, far), choose(is_low, far, near)
    # Beyond 2 the divergence flattens around F = 1/2 instead, and none of this applies.
    return misfit * splat(discount_for_beta(problem) if beta <= 2 else INFINITY)


cdef lanes resistances_of_mixture(const Problem* problem, Suspect* suspects) noexcept nogil:
    """Fill each cell's resistance and ease under the mixture, and return the misfit.

    A cell is given up by being called bad, which has a known cost. M is the information of the good
    cells. The likelier move is away from a good cell's count, and back to a bad one's.
    """
    cdef lanes whole = splat(0), divergence, good, information, ease
    cdef const Terms* t
    cdef const Lot* lot
    cdef Odds odds
    cdef mask is_down
    cdef int i
    for i in range(problem.count):
        t, lot = &problem.terms[i], &problem.lots[i]
        divergence = quick_divergence(t, &problem.shares[i], residual(t, &problem.shares[i]), 0)
        odds = odds_of_bad(lot, divergence)
        whole = accumulate(problem, i, lot.tested, mixture_objective(lot, divergence, odds), whole)
        good, information = chance_good(odds), lot.tested * t.density * t.gain
        problem.losses[i].safe = good * information
        ease = information / (lot.log_total - lot.log_odds)
        is_down = less((t.failure - problem.shares[i].failed) * (good - 0.5), splat(0))
        suspects[i].down = choose(is_down, ease, 0.5 * ease)
        suspects[i].up = choose(is_down, 0.5 * ease, ease)
    return whole


cdef inline lanes resistances_of_cells(const Problem* problem, Suspect* suspects) noexcept nogil:
    """Fill each cell's resistance and ease, from the terms at a minimum.

    Returns the misfit: the objective, in the units of the resistances.
    """
    if problem.model.contamination:
        return resistances_of_mixture(problem, suspects)
    return resistances_of_divergence(problem, suspects)


cdef lanes cells_in_play(const Problem* problem) noexcept nogil:
    """Return the number of cells whose counts have noise. Most of a steep curve's have none."""
    cdef lanes scale = problem.devices * splat(IN_PLAY * problem.cells / problem.model.cells)
    cdef lanes most = splat(1) / scale, cells = splat(0), noise
    cdef const Terms* t
    cdef int i
    for i in range(problem.count):
        t = &problem.terms[i]
        noise = row_of(problem, i)[<int>WEIGHT] * t.failure * t.survival
        cells = accumulate(problem, i, smaller(most, noise), scale, cells)
    return larger(splat(1), cells)


cdef inline double removable_cells(const Model* model) noexcept nogil:
    """Return how many cells' worth of noise another curve might remove.

    The factors put the least doubt of each model's hard tables at about the same level.
    """
    if model.size == 1:
        return 2.5 * REMOVABLE
    if model.form.duds or model.form.shape_stress:
        return 1.7 * REMOVABLE
    if model.has_intervals and is_one_curve(model):
        return 0.6 * REMOVABLE
    if is_linear(model) and not has_shares(model):
        return 1.5 * REMOVABLE / model.size
    return REMOVABLE


cdef inline lanes removable_share(const Problem* problem, lanes misfit,
                                  lanes in_play) noexcept nogil:
    """Return the share of the misfit that another curve could remove.

    That is only a few cells' worth of its noise. But a table that is far off the model has more
    than noise to remove.
    """
    cdef const Model* model = problem.model
    if model.is_curved and model.cells <= 2 * model.size:  # several curves may fit almost exactly
        return splat(INFINITY)
    if model.contamination:
        return splat(MIXTURE_SHARE)
    cdef lanes over_noise = misfit * problem.devices * splat(
        0.5 / model.cells / discount_for_beta(problem))
    over_noise = larger(splat(1), over_noise)
    return over_noise * over_noise * splat(removable_cells(model)) / in_play


cdef inline double grave_doubt(const Model* model) noexcept nogil:
    """Return the doubt from which the screen, made for the plain divergence, is not trusted."""
    if model.is_curved or model.contamination:
        return GRAVE_DOUBT
    return 1e30  # only a doubt that could not be had


cdef inline lanes move_to_give_up(const Problem* problem, int cell, lanes reach) noexcept nogil:
    """Return how far a start moves a cell's eta. `reach` is the move that costs the misfit."""
    cdef const Terms* t = &problem.terms[cell]
    if problem.model.contamination:  # there it is the cell's own standard error
        reach = splat(1) / root(problem.lots[cell].tested * t.density * t.gain)
    return smaller(splat(FARTHEST_START), splat(START_REACH) * reach)

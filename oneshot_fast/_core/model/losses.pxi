# From each cell's chances to its loss: the divergence, or the mixture's objective.

cdef enum:
    # What a pass over the cells is for.
    VALUE = 1
    HESSIAN = 2      # U and its derivative
    FALLBACK = 4     # a positive semidefinite stand-in for that derivative
    THIRD_ORDER = 8  # with HESSIAN


cdef inline Detail detail_needed(const Problem* problem, int wanted) noexcept nogil:
    if wanted & VALUE or problem.layout == ACROSS:
        return BOTH_TAILS
    return WITH_LOGS if problem.model.contamination else NO_LOGS


cdef void observe_counts(const Problem* problem, int wanted) noexcept nogil:
    """Work out what the passes need that depends on the shares and beta alone."""
    cdef double contamination = problem.model.contamination
    cdef lanes tested
    cdef int i
    if not (contamination or wanted & VALUE):
        return
    if IS_SINGLE:
        fill_least(problem.shares, problem.count, problem.tuning.beta)
    else:
        for i in range(problem.count):
            observe_both(&problem.outcomes[2 * <int64_t>i], &problem.shares[i], problem.tuning.beta)
    if contamination:
        for i in range(problem.count):
            tested = splat(0.5) / row_of(problem, i)[<int>SHRINK] - 1.0
            fill_lot(&problem.lots[i], &problem.shares[i], tested, contamination)


cdef inline void fill_divergences_at(const Problem* chunk, double beta) noexcept nogil:
    cdef const Share* share = chunk.shares
    cdef const Terms* t = chunk.terms
    cdef Loss* loss = chunk.losses
    cdef int i
    for i in range(chunk.count):
        if IS_SINGLE:
            loss[i].value = quick_divergence(&t[i], &share[i], residual(&t[i], &share[i]), beta)
        else:
            loss[i].value = cell_divergence(&chunk.outcomes[2 * i], &t[i], chunk.tuning)


cdef inline void fill_divergences(const Problem* chunk) noexcept nogil:
    """Fill each cell's divergence. Speed: each formula of quick_divergence gets its own loop."""
    if IS_SINGLE and chunk.tuning.beta == 0:
        fill_divergences_at(chunk, 0)
    elif IS_SINGLE and chunk.tuning.beta == 0.5:
        fill_divergences_at(chunk, 0.5)
    elif IS_SINGLE and chunk.tuning.beta == 1:
        fill_divergences_at(chunk, 1)
    else:
        fill_divergences_at(chunk, chunk.tuning.beta)


cdef inline void fill_slopes(const Problem* chunk, double beta, bint is_fused,
                             int wanted) noexcept nogil:
    """Fill the slope c (F - p) a of each cell's loss, and the curvatures that are wanted.

    Speed: a fused loop also takes the powers, which must be simple, and in single precision the
    divergence. The other work hides their time.
    """
    cdef lanes gap, curvature, weight
    cdef const lanes* row = chunk.rows
    cdef const Share* share = chunk.shares
    cdef Terms* t = chunk.terms
    cdef Loss* loss = chunk.losses
    cdef Terms cell
    cdef int length = chunk.model.length, i
    for i in range(chunk.count):
        cell = t[i]  # speed: nothing that is stored can be taken to overwrite a copy
        if is_fused:
            take_simple_powers(&cell, beta)
            t[i].failure_power, t[i].survival_power = cell.failure_power, cell.survival_power
        fill_gain(&cell, splat(beta))
        gap, weight = residual(&cell, &share[i]), row[i * length + WEIGHT]
        curvature = cell_curvature(&cell, gap)
        t[i].density, t[i].gain, t[i].gain_slope = cell.density, cell.gain, cell.gain_slope
        if IS_SINGLE and is_fused and wanted & VALUE:
            loss[i].value = quick_divergence(&cell, &share[i], gap, beta)
        if wanted & FALLBACK:
            loss[i].safe = weight * safe_curvature(&cell, curvature)
        if IS_SINGLE and wanted & THIRD_ORDER:
            loss[i].third = weight * third_order(&cell)
        loss[i].slope, loss[i].curvature = weight * gap * cell.gain, weight * curvature


cdef inline void fill_fused_slopes(const Problem* chunk, double beta, int wanted) noexcept nogil:
    """Do fill_slopes, fused. Speed: each of the common passes gets its own loop."""
    if IS_SINGLE and wanted == VALUE | HESSIAN | FALLBACK:
        fill_slopes(chunk, beta, True, VALUE | HESSIAN | FALLBACK)
    elif wanted & (VALUE | FALLBACK):
        fill_slopes(chunk, beta, True, wanted)
    else:
        fill_slopes(chunk, beta, True, HESSIAN | THIRD_ORDER)


cdef void mix_losses(const Problem* chunk, int wanted) noexcept nogil:
    """Turn the losses into the mixture's, in which a cell counts by its chance of being good.

    That chance falls as the cell's misfit grows, which lowers the curvature. Speed: the exp and the
    log each get a loop, in which the processor can overlap cells.
    """
    cdef const Lot* lots = chunk.lots
    cdef const Terms* terms = chunk.terms
    cdef Loss* losses = chunk.losses
    cdef lanes good, rate
    cdef Loss* loss
    cdef int count = chunk.count, i
    for i in range(count):
        losses[i].odds = odds_of_bad(&lots[i], losses[i].value)
    if wanted & VALUE:
        for i in range(count):
            losses[i].value = mixture_objective(&lots[i], losses[i].value, losses[i].odds)
    if wanted == VALUE:
        return
    for i in range(count):
        loss, good = &losses[i], chance_good(losses[i].odds)
        rate = lots[i].tested * (1.0 - good) * residual(&terms[i], &chunk.shares[i])
        loss.slope, loss.safe = good * loss.slope, good * loss.safe
        loss.curvature = good * loss.curvature - rate * loss.slope * terms[i].gain
        loss.third = good * loss.third


cdef void fill_losses(const Problem* chunk, const lanes* theta, int wanted) noexcept nogil:
    """Fill each cell's loss at theta, and those of its derivatives that are wanted."""
    cdef bint is_mixture = chunk.model.contamination > 0
    cdef double beta = chunk.tuning.beta
    cdef Detail detail = detail_for(beta, detail_needed(chunk, wanted))
    cdef bint is_fused = wanted != VALUE and not is_mixture and has_simple_powers(beta, detail)
    fill_tails(chunk, theta, detail)
    if is_fused and beta == 1:
        fill_fused_slopes(chunk, 1, wanted)
    elif is_fused:
        fill_fused_slopes(chunk, 0.5, wanted)
    else:
        fill_powers(chunk.terms, chunk.count, beta, detail)
        if wanted != VALUE:
            fill_slopes(chunk, beta, False, FALLBACK | THIRD_ORDER if is_mixture else wanted)
    if (wanted & VALUE or is_mixture) and not (IS_SINGLE and is_fused):
        fill_divergences(chunk)
    if is_mixture:
        mix_losses(chunk, wanted)


cdef void fill_limits(const Problem* problem, lanes duds, lanes* costs) noexcept nogil:
    """Fill each cell's two costs: where nothing but duds fails, and where all fail.

    With duds this spoils the terms and the losses.
    """
    cdef lanes weight, hazard, own
    cdef int i
    for i in range(problem.count):
        weight = row_of(problem, i)[<int>WEIGHT]
        costs[2 * i] = weight * limit_loss(problem, i, False)
        costs[2 * i + 1] = weight * limit_loss(problem, i, True)
    if not problem.model.form.duds:
        return
    hazard = hazard_of(duds) + splat(LEAST_HAZARD)
    for i in range(problem.count):
        own = choose(is_late(problem.model, row_of(problem, i)), splat(LEAST_HAZARD), hazard)
        problem.terms[i].hazard, problem.terms[i].eta = own, log(own)
    tails_from_hazard(problem.terms, problem.count, BOTH_TAILS)
    fill_powers(problem.terms, problem.count, problem.tuning.beta, BOTH_TAILS)
    fill_divergences(problem)
    if problem.model.contamination:
        mix_losses(problem, VALUE)
    for i in range(problem.count):
        costs[2 * i] = row_of(problem, i)[<int>WEIGHT] * larger(splat(1e-20),
                                                                problem.losses[i].value)
        costs[2 * i + 1] = choose(less(splat(0), has_aged(problem.model, row_of(problem, i))),
                                  costs[2 * i + 1], costs[2 * i])


cdef inline lanes limit_loss(const Problem* problem, int cell, bint all_fail) noexcept nogil:
    """Return the value of a cell's loss at F = 1 or at F = 0."""
    cdef lanes divergence = limit_divergence(&problem.shares[cell], all_fail, problem.tuning.beta)
    if not problem.model.contamination:
        return divergence
    cdef const Lot* lot = &problem.lots[cell]
    cdef lanes value = mixture_objective(lot, divergence, odds_of_bad(lot, divergence))
    return choose(less(splat(0), divergence), larger(splat(1e-20), value), splat(0))


cdef inline void carry_terms(int size, const Problem* chunk, const lanes* step) noexcept nogil:
    """Move what the sandwich reads to theta - step, to first order."""
    cdef lanes shift
    cdef Terms* t
    cdef int i
    for i in range(chunk.count):
        t, shift = &chunk.terms[i], -combine(&row_of(chunk, i)[<int>X], step, size, splat(0))
        t.gain = muladd(t.gain_slope, shift, t.gain)
        shift = shift * t.density
        t.density = muladd(shift, density_rate(t), t.density)
        t.failure, t.survival = t.failure + shift, t.survival - shift


cdef inline bint uses_observed_information(const Problem* problem) noexcept nogil:
    """Return whether the covariance is the inverse Hessian, in place of a sandwich."""
    return problem.model.contamination > 0 or (problem.model.is_observed
                                               and problem.tuning.beta == 0)


cdef void fill_sandwich(const Problem* chunk, const lanes* theta, const lanes* step) noexcept nogil:
    """Fill each cell's part of J, c g a, in `curvature`, and of V, (c^2 / K) F S a^2, in `safe`.

    See docs/method.md, "Bounds". For the observed information, J is the Hessian. If the last pass
    was at theta + step, that step may be given: it is so short that carrying the terms along is as
    good as a new pass.
    """
    cdef const Model* model = chunk.model
    cdef const lanes* row
    cdef Loss* loss
    cdef Terms* t
    cdef int i
    if uses_observed_information(chunk):
        fill_losses(chunk, theta, HESSIAN)
        return
    if step != NULL and not model.is_curved:
        unrolled(carry_terms, model.size, chunk, step)
    else:
        fill_chances(chunk, theta, detail_needed(chunk, 0))
        for i in range(chunk.count):
            fill_gain(&chunk.terms[i], splat(chunk.tuning.beta))
    for i in range(chunk.count):
        row, t, loss = row_of(chunk, i), &chunk.terms[i], &chunk.losses[i]
        loss.slope, loss.curvature = splat(0), row[<int>WEIGHT] * t.density * t.gain
        loss.safe = row[<int>NOISE] * (t.failure * t.survival) * t.gain * t.gain

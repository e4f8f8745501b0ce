# All that the solver and the search know of a model (docs/method.md, "Model").
#
# A model gives each cell's chance of failure as G(eta), with the gradient of eta by the unknowns
# and its second derivatives. It also says a few things about itself, here and in `Model`. Nothing
# outside this folder assumes that eta is linear, or that it comes from one row of x, unless
# is_linear() or has_planes() says so.
#
# Any chance can be written as G(eta). A function of up to three linear predictors needs only its
# Partials, as in curved.pxi and intervals.pxi. A new model also needs a start in start.pxi, its
# columns in design/pack.pxi, an option in oneshot_fast.h and _library/model/options.py, and a line
# in MODELS in tests/core/test_more_models.py.

cdef inline void predict(int size, const Problem* chunk, const lanes* theta) noexcept nogil:
    """Fill each cell's eta = x . theta + offset, for a linear model."""
    cdef const lanes* row = chunk.rows
    cdef Terms* terms = chunk.terms
    cdef lanes held[SMALL]
    cdef int i
    if is_unrolled(size):
        copy(held, theta, size)
        theta = held
    for i in range(chunk.count):
        terms[i].eta = combine(&row[<int>X], theta, size, row[<int>OFFSET])
        row += X + size


cdef inline void fill_tails(const Problem* chunk, const lanes* theta, Detail detail) noexcept nogil:
    """Fill the distribution's terms of each cell at theta, and a curved model's gradients."""
    cdef const Model* model = chunk.model
    if model.has_intervals:
        fill_intervals(chunk, theta, detail)
    elif model.is_curved:
        fill_curved(chunk, theta, detail)
    else:
        unrolled(predict, model.size, chunk, theta)
        distribution(model.form.dist).tails(chunk.terms, chunk.count, detail)


cdef inline void fill_chances(const Problem* chunk, const lanes* theta,
                              Detail detail) noexcept nogil:
    """Fill the terms of each cell at theta, as far as F^beta and S^beta."""
    detail = detail_for(chunk.tuning.beta, detail)
    fill_tails(chunk, theta, detail)
    fill_powers(chunk.terms, chunk.count, chunk.tuning.beta, detail)


cdef inline Columns gradients_of(const Problem* problem) noexcept nogil:
    """Return the gradient of each cell's eta, where its chances were last filled."""
    cdef const Model* model = problem.model
    if model.is_curved:
        return Columns(problem.slopes, model.size, model.size)
    return Columns(&problem.rows[<int>X], model.length, model.size)


cdef void add_curvature(const Problem* chunk, lanes* matrix) noexcept nogil:
    """Add the second derivatives of each cell's loss by the unknowns, for a curved model.

    They follow from the loss's slope and curvature in eta, and the Partials.
    """
    if chunk.layout == ALONE:
        add_second_partials(chunk.model.size, chunk, ALONE, matrix)
    else:
        unrolled(add_second_partials, chunk.model.size, chunk, TABLES, matrix)


cdef inline lanes add_stiffness(const Problem* chunk, lanes stiffness) noexcept nogil:
    """Add to `stiffness` the second derivatives that the fallback lacks for the duds.

    The fallback is made of gradients, and those by the root of the duds vanish with it. So that
    unknown, the last, also gets the size of this sum.
    """
    cdef int i
    if has_free_duds(chunk.model):
        for i in range(chunk.count):
            stiffness = accumulate(chunk, i, chunk.losses[i].slope, chunk.partials[i].cc, stiffness)
    return stiffness


cdef inline bint has_planes(const Model* model) noexcept nogil:
    """Return whether the chances depend on x only through x . theta + offset.

    They then reach their limits on either side of a plane: 1, and 0 or the share of duds.
    """
    return model.first > 0 and not shape_columns(&model.form)


cdef inline bint has_sure_planes(const Model* model) noexcept nogil:
    """Return whether every plane has a limit that leaves the cells on it as they are.

    A soft shape cannot fall without end, and as it rises it moves every late cell.
    """
    return model.soft < 0


cdef inline bint has_exact_prices(const Model* model) noexcept nogil:
    """Return whether a plane's limit is just what its cells cost at F = 0 and 1.

    Free duds could take a better share, and late cells have limits that no plane shows.
    """
    return not (has_free_duds(model) or model.has_intervals)


cdef inline bint has_flat_curves(const Model* model) noexcept nogil:
    """Return whether a curve can fit the late cells or the others, whatever the rest do."""
    return model.has_intervals


cdef inline bint is_linear(const Model* model) noexcept nogil:
    """Return whether eta is the first predictor itself."""
    return not model.is_curved


cdef inline bint is_one_curve(const Model* model) noexcept nogil:
    """Return whether the model is linear but for its intervals.

    Then the planes of the first predictor lead to most of the other minima.
    """
    return not (model.form.duds or shape_columns(&model.form))


cdef inline bint is_nearly_linear(const Model* model) noexcept nogil:
    """Return whether the gradients of eta stay in narrow limits, as for Weibull intervals."""
    return is_linear(model) or (is_one_curve(model) and is_log_hazard(&model.form))


cdef inline Columns linear_part(const Problem* problem) noexcept nogil:
    """Return each cell's x in the first predictor."""
    return Columns(&problem.rows[<int>X], problem.model.length, problem.model.first)


cdef inline bint has_shares(const Model* model) noexcept nogil:
    """Return whether a cell can have both outcomes, as a single device cannot."""
    return model.devices > model.cells


cdef inline bint is_convex(const Model* model, double beta) noexcept nogil:
    return beta == 0 and not (model.is_curved or model.contamination)


cdef inline lanes has_aged(const Model* model, const lanes* row) noexcept nogil:
    """Return 1 for a cell whose chance depends on the first predictor, and 0 for the rest."""
    return row[X + model.size + EXPOSED] if model.is_curved else splat(1)


cdef inline void fold(const Model* model, lanes* theta) noexcept nogil:
    """Choose one of the points that give the same chances: the duds' root is made positive."""
    if has_free_duds(model):
        theta[model.size - 1] = magnitude(theta[model.size - 1])


cdef void unfold_gradients(const Problem* problem) noexcept nogil:
    """Change the gradients from the root of the duds' hazard to the hazard itself.

    They then do not vanish where there are no duds.
    """
    cdef int size = problem.model.size, i
    if has_free_duds(problem.model):
        for i in range(problem.count):
            problem.slopes[i * size + size - 1] = splat(1) / problem.terms[i].hazard


cdef inline void move_unfolded(const Model* model, const lanes* centre, lanes* move) noexcept nogil:
    """Turn a move in the unknowns of unfold_gradients into the point that it reaches."""
    cdef int last = model.size - has_free_duds(model), j
    for j in range(last):
        move[j] += centre[j]
    if has_free_duds(model):
        move[last] = root(larger(muladd(centre[last], centre[last], move[last]),
                                 splat(0.01) * magnitude(move[last])))


cdef inline double warp_of(const Model* model, int unknown) noexcept nogil:
    """Return how much a unit of this unknown can change the gradients.

    Intervals alone bend a model less than duds or a second predictor do.
    """
    if is_nearly_linear(model) or predictor_of(model, unknown) == 2:
        return 0
    if is_one_curve(model):
        return INTERVAL_WARP * model.reach[unknown]
    if unknown >= model.first or model.form.duds:
        return WARP * model.reach[unknown]
    return 0


cdef inline bint has_bent_valleys(const Model* model) noexcept nogil:
    """Return whether the first predictor must follow a changing shape along a curve."""
    return model.first > 0 and model.second > 0


cdef inline bint has_unlike_shapes(const Model* model) noexcept nogil:
    """Return whether the shape can go to infinity at some cells, and to 0 at others."""
    return has_bent_valleys(model) and model.form.shape_stress


cdef inline int split_of(const Model* model) noexcept nogil:
    """Return the first unknown that may be on quite another scale than those before it.

    A large shape multiplies the gradients of the first predictor's unknowns.
    """
    return model.first if has_bent_valleys(model) else model.size


cdef bint is_far_out(const Model* model, const double* theta) noexcept nogil:
    """Return whether a curved model's theta is so large that it counts as infinite.

    Such a model nears some limits too slowly, along a bent valley, to be seen to stop.
    """
    cdef lanes point[MAX_SIZE]
    if not model.is_curved:
        return False
    fill_lanes(point, theta, model.size)
    cdef double steepness = lane(stride_over(model, point, 0, model.first), 0)
    return steepness / FAR_OUT_ETA + lane(shape_stride(model, point), 0) / FAR_OUT_SHAPE > 1


cdef bint has_vanished_shape(const Model* model, const double* theta) noexcept nogil:
    """Return whether a soft shape has gone to 0 while the rest of the predictor ran off.

    Late cells can keep their chances along that way, and rounding then ends a run as if at a
    minimum.
    """
    if model.soft < 0 or not is_far_out(model, theta):
        return False
    return lane(soften(splat(theta[model.soft])).value, 0) < VANISHED_SHAPE


cdef inline bint is_creeping(const Model* model, double promised_share) noexcept nogil:
    """Return whether a run that has used up its steps is creeping along a bent valley."""
    return model.is_curved and promised_share < CREEPING


cdef inline double flatness(const Model* model) noexcept nogil:
    """Return the share of the objective below which a step's promise counts as none."""
    return FLAT_VALLEY if model.is_curved else FLAT


cdef inline bint is_memoryless(const Form* form) noexcept nogil:
    """Return whether a late cell is just a plain one, whose time is its interval's length."""
    return form.dist == OSF_EXPONENTIAL and not form.duds


cdef void sketch_model(Model* model, const Recipe* recipe, bint has_late_cells) noexcept nogil:
    """Fill in the model before any restriction, which is as large as it gets."""
    model.form, model.contamination = recipe.form, recipe.contamination
    model.is_observed = recipe.is_observed
    model.first, model.second = linear_columns(&recipe.form), shape_columns(&recipe.form)
    model.size = parameter_count(&recipe.form)
    model.has_intervals = has_late_cells and not is_memoryless(&recipe.form)
    model.is_curved = model.size > model.first or model.has_intervals
    model.soft, model.shape_unit = -1, 1
    model.length = X + model.size
    if model.is_curved:
        model.length += CURVED_EXTRAS
    model.dud_hazard, model.look = 0, recipe.look


cdef inline double grain_of(const Model* model, double least_error) noexcept nogil:
    """Return the move of eta over which the objective stays near a parabola, relatively.

    The mixture's curvature changes within a few standard errors.
    """
    if model.contamination:
        return CURVED_GRAIN * min(1.0, MIXTURE_GRAIN * least_error)
    return CURVED_GRAIN if model.is_curved else 1

# Making a plan from a recipe and cells.

cdef bint is_valid_recipe(const Recipe* recipe) noexcept nogil:
    cdef const Form* form = &recipe.form
    cdef int j, held = 0
    if not (0 <= form.stresses <= OSF_MAX_STRESSES and 0 <= form.dist <= OSF_GAMMA
            and OSF_WEIGHTS_SIZE <= recipe.weights <= OSF_WEIGHTS_EQUAL
            and 0 <= recipe.contamination < 1
            and 0 < form.causes <= MAX_UNKNOWNS // parameter_count(form)):
        return False
    if form.shape_stress and (form.dist == OSF_EXPONENTIAL or form.stresses == 0):
        return False
    if recipe.contamination > 0 and recipe.weights != OSF_WEIGHTS_SIZE:
        return False
    for j in range(parameter_count(form)):
        held += not math.isnan(recipe.held[j])
    return form.causes == 1 or not (form.dist != OSF_EXPONENTIAL or form.duds or held
                                    or recipe.contamination > 0)


cdef inline int check_cells(const Cells* cells, int stresses) noexcept nogil:
    if cells.time == NULL or cells.tested == NULL or (cells.stress == NULL and stresses > 0):
        return OSF_NULL_POINTER
    return OSF_OK if 0 < cells.count <= OSF_MAX_CELLS else OSF_BAD_ARGUMENT


cdef int choose_cells(Plan* plan, const Cells* cells) noexcept nogil:
    """Check each cell, list those that say something, and frame them. A cell at time 0, or at
    dose 0 under the power relation, has not aged: without duds it says nothing."""
    cdef const Recipe* recipe = &plan.basis.recipe
    cdef int stresses = recipe.form.stresses, i, j
    cdef double low[MAX_COLUMNS + 1]
    cdef double high[MAX_COLUMNS + 1]
    cdef double values[MAX_COLUMNS + 1]
    cdef double devices = 0, fresh = 0
    cdef bint has_aged
    plan.active = 0
    for j in range(stresses + 1):
        low[j], high[j] = INFINITY, -INFINITY
    for i in range(cells.count):
        if not 0 <= cells.tested[i] <= OSF_MAX_TESTED:
            return OSF_BAD_COUNT
        if not 0 <= cells.time[i] < INFINITY:
            return OSF_BAD_ARGUMENT
        values[stresses], has_aged = cells.time[i], cells.time[i] > 0
        for j in range(stresses):
            values[j] = relate(recipe.relations[j], cells.stress[<int64_t>i * stresses + j])
            if values[j] == -INFINITY and recipe.relations[j] == OSF_POWER:
                has_aged = False
            elif not math.isfinite(values[j]):
                return OSF_BAD_ARGUMENT
        plan.tested[i] = cells.tested[i] if has_aged or recipe.form.duds else 0
        if plan.tested[i] > 0:
            plan.source[plan.active] = i
            plan.active += 1
            devices += plan.tested[i]
            fresh += 0 if has_aged else plan.tested[i]
            for j in range(stresses + 1 if has_aged else 0):
                low[j], high[j] = min(low[j], values[j]), max(high[j], values[j])
    if devices == fresh:
        return OSF_NOT_IDENTIFIABLE
    low[stresses], high[stresses] = math.log(low[stresses]), math.log(high[stresses])
    for j in range(stresses + 1):
        if not recipe.standardise:
            low[j] = high[j] = 0
        if high[j] - low[j] == INFINITY:
            return OSF_NOT_IDENTIFIABLE
        set_frame(plan.basis.frame, stresses + 1, j, low[j], high[j])
    set_tolerances(plan, devices, fresh)
    return OSF_OK


cdef inline void set_tolerances(Plan* plan, double devices, double fresh) noexcept nogil:
    # A Newton step of length s leaves an error near s^2, and no standard error of eta is below
    # 1 / sqrt(devices). The mixture's curvature changes within a standard error.
    cdef double least_error = 1 / math.sqrt(devices)
    cdef Model* model = &plan.basis.model
    plan.devices, plan.least_duds = devices, 0.5 / (fresh if fresh else devices)
    model.grain = min(1.0, 5 * least_error) if model.contamination else 1
    plan.tolerance = math.sqrt(5e-8 * least_error * model.grain) * (1 if model.is_plain else 0.5)


cdef void pack_cells(Plan* plan, const Cells* cells) noexcept nogil:
    cdef const Recipe* recipe = &plan.basis.recipe
    cdef const Form* form = &recipe.form
    cdef const Model* model = &plan.basis.model
    cdef int stresses = form.stresses, first = linear_columns(form), size = model.size, v, i, j
    cdef int64_t cell
    cdef lanes frame[2 * MAX_COLUMNS + 2]
    cdef lanes columns[MAX_COLUMNS]
    cdef lanes x[MAX_SIZE]
    cdef lanes log_time = splat(0), tested = splat(0), weight = splat(0), known = splat(0)
    cdef mask exposed
    cdef lanes* row
    for j in range(frame_length(form)):
        frame[j] = splat(plan.basis.frame[j])
    clear(columns, stresses)
    for v in range(plan.vectors):
        for i in range(WIDTH):
            cell = plan.source[min(v * WIDTH + i, plan.active - 1)]
            (<double*>&tested)[i] = plan.tested[cell]
            (<double*>&weight)[i] = v * WIDTH + i < plan.active
            (<double*>&log_time)[i] = math.log(cells.time[cell])
            for j in range(stresses):
                (<double*>&columns[j])[i] = relate(recipe.relations[j],
                                                   cells.stress[cell * stresses + j])
        exposed = less(splat(-INFINITY), log_time)
        for j in range(stresses):
            exposed = exposed & less(splat(-INFINITY), columns[j])
        for j in range(stresses):
            columns[j] = choose(exposed, columns[j], frame[j])
        row = packed_row(plan, v)
        weight *= (tested / splat(plan.devices) if recipe.weights == OSF_WEIGHTS_SIZE
                   else splat(1.0 / plan.active))
        row[<int>WEIGHT], row[<int>NOISE] = weight, weight * weight / tested
        row[<int>SHRINK] = splat(0.5) / (tested + 1.0)
        frame_row(form, frame, columns, choose(exposed, log_time, frame[stresses]),
                  &x[0] if plan.is_restricted else &row[<int>X], &row[<int>OFFSET])
        if plan.is_restricted:
            clear(&row[<int>X], size)
            row[<int>OFFSET] += reduce_row(plan, x, 0, first, &row[<int>X])
            known = reduce_row(plan, x, first, first + shape_columns(form), &row[<int>X])
            if has_free_duds(model):
                row[X + size - 1] = splat(1)
        if model.is_curved:
            row[X + size + SHAPE_OFFSET] = known
            row[X + size + EXPOSED] = choose(exposed, splat(1), splat(0))


cdef void map_to_raw(Plan* plan) noexcept nogil:
    cdef int full = plan.basis.parameters, size = plan.basis.model.size, i, j, k
    cdef double row[MAX_SIZE + 1]
    cdef double value
    for i in range(full):
        raw_row(&plan.basis.model.form, plan.basis.frame, i, row)
        plan.raw_origin[i] = row[full] + inner(row, plan.origin, full)
        for j in range(size):
            value = 0
            for k in range(i, full):
                value += row[k] * plan.basis.to_theta[k * size + j]
            plan.to_raw[i * size + j] = value


cdef void set_tie(Plan* plan, const Restrictions* extra) noexcept nogil:
    cdef const Form* form = &plan.basis.model.form
    cdef int size = plan.basis.model.size, first = linear_columns(form), j
    cdef lanes frame[2 * MAX_COLUMNS + 2]
    cdef lanes columns[MAX_COLUMNS]
    cdef lanes x[MAX_SIZE]
    cdef lanes linear[MAX_SIZE + 1]
    cdef lanes shape[MAX_SIZE + 1]
    plan.tie.quantity, plan.tie.eta = extra.tied, extra.eta
    for j in range(frame_length(form)):
        frame[j] = splat(plan.basis.frame[j])
    for j in range(form.stresses):
        columns[j] = splat(extra.columns[j])
    clear(linear, size)
    clear(shape, size)
    frame_row(form, frame, columns, splat(extra.log_time), x, &linear[size])
    linear[size] += reduce_row(plan, x, 0, first, linear)
    if has_linear_shape(form):
        x[first - 1] = splat(1) / frame[2 * form.stresses + 1]
    shape[size] = reduce_row(plan, x, first - has_linear_shape(form), first + shape_columns(form),
                             shape)
    for j in range(size + 1):
        plan.tie.linear[j], plan.tie.shape[j] = lane(linear[j], 0), lane(shape[j], 0)


cdef int fill_plan(Plan* plan, const Cells* cells, const Restrictions* extra) noexcept nogil:
    """The plan must be laid out, and hold its recipe."""
    cdef Model* model = &plan.basis.model
    cdef int i, j
    sketch_model(model, &plan.basis.recipe)
    plan.basis.cells, plan.basis.parameters = cells.count, model.size
    cdef int status = choose_cells(plan, cells)
    if status != OSF_OK:
        return status
    if not impose(plan, extra):
        return OSF_BAD_ARGUMENT
    plan.vectors = (plan.active + WIDTH - 1) // WIDTH
    plan.length = row_length(model.size, model.is_curved)
    pack_cells(plan, cells)
    model.is_ragged = is_ragged(plan)
    plan.has_every_plane = (model.size <= 2
                            or binomial(plan.active, model.size - 1) <= subset_budget(plan))
    if plan.basis.recipe.standardise:
        if not (standardise(plan, 0, model.first) and standardise(plan, model.first, model.second)):
            return OSF_NOT_IDENTIFIABLE
        if model.is_curved and model.size and not separates_predictors(plan):
            return OSF_NOT_IDENTIFIABLE
    if has_free_duds(model):
        model.reach[model.size - 1] = 4  # as for a share of about 0.2
    map_to_raw(plan)
    for i in range(plan.active if plan.active <= LANE_CELLS else 0):
        for j in range(plan.length):
            plan.repeated[i * plan.length + j] = splat(entry(plan, i, j)[0])

    plan.tie.quantity = NO_QUANTITY
    if extra != NULL and extra.tied != NO_QUANTITY:
        set_tie(plan, extra)
    plan.has_start = extra != NULL and extra.start != NULL
    if plan.has_start:
        to_unknowns(plan, &extra.start[frame_length(&model.form)], plan.start)
        if has_free_duds(model):  # at 0 the root could not leave
            i = model.size - 1
            plan.start[i] = math.sqrt(max(plan.start[i], plan.least_duds))
    return OSF_OK


cdef int create_plan(const Recipe* recipe, const Cells* cells, const Restrictions* extra,
                     Basis** result) noexcept nogil:
    cdef Plan layout
    cdef int status = check_cells(cells, recipe.form.stresses)
    result[0] = NULL
    if status != OSF_OK or not is_valid_recipe(recipe):
        return status or OSF_BAD_ARGUMENT
    sketch_model(&layout.basis.model, recipe)
    cdef Plan* plan = <Plan*>allocate(lay_out_plan(&layout, 0, &layout.basis.model, cells.count))
    if plan == NULL:
        return OSF_NO_MEMORY
    lay_out_plan(plan, <uintptr_t>plan, &layout.basis.model, cells.count)
    plan.basis.recipe = recipe[0]
    status = fill_plan(plan, cells, extra)
    if status == OSF_OK:
        result[0] = &plan.basis
    else:
        free(plan)
    return status

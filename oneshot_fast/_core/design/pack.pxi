# From the cells that a caller gives to a plan's rows.

cdef enum:
    SINCE = NOISE  # where a late cell keeps the start of its interval, and then its span


cdef bint has_late_cells(const Cells* cells, const Recipe* recipe) noexcept nogil:
    """Return whether any cell that holds devices starts after age 0."""
    cdef int64_t i
    if cells.since != NULL:
        for i in range(cells.count):
            keep_watch(recipe.look, i, BRIEF_TURNS)
            if cells.since[i] > 0 and cells.tested[i] > 0:
                return True
    return False


cdef int choose_cells(Plan* plan, Cells cells) noexcept nogil:
    """Check each cell, and put the time and columns of those that say something in the rows.

    A cell at time 0, at a stimulus of -infinity, or at dose 0 under the power relation, has not
    aged. It says nothing unless it may hold duds.
    """
    cdef const Recipe* recipe = &plan.basis.recipe
    cdef int stresses = recipe.form.stresses, active = 0, i, j
    cdef const double* stress = cells.stress
    cdef double* row = entry(plan, 0, 0)
    cdef double devices = 0, fresh = 0, since = 0, time, tested, value
    cdef bint is_shifted = is_memoryless(&recipe.form)
    cdef double unaged = -INFINITY if recipe.form.has_stimulus else 0
    for i in range(cells.count):
        keep_watch(recipe.look, i, BRIEF_TURNS)
        if not 0 <= cells.tested[i] <= OSF_MAX_TESTED:
            return OSF_BAD_COUNT
        time = cells.time[i]
        if not unaged <= time < INFINITY:
            return OSF_BAD_ARGUMENT
        if cells.since != NULL:
            since = row[SINCE * WIDTH] = cells.since[i]
            if not (since == 0 or 0 < since < time):
                return OSF_BAD_ARGUMENT
            if is_shifted:
                time -= since
        for j in range(stresses):
            value, stress = stress[0], stress + 1
            if recipe.relations[j] != OSF_POWER:
                value = relate(recipe.relations[j], value)
            elif value == 0:
                time, value = unaged, 0
            elif value < 0:
                return OSF_BAD_ARGUMENT
            if not math.isfinite(value):
                return OSF_BAD_ARGUMENT
            row[(X + j) * WIDTH] = value
        if cells.tested[i] == 0 or (time <= unaged and (since > 0 or not recipe.form.duds)):
            plan.tested[i] = 0
            continue
        tested = plan.tested[i] = (<double*>plan.devices)[active] = cells.tested[i]
        plan.source[active], row[OFFSET * WIDTH] = i, time
        active, devices = active + 1, devices + tested
        if time <= unaged:
            fresh += tested
        row = row + 1 if active % WIDTH else entry(plan, active, 0)
    if devices == fresh:
        return OSF_NOT_IDENTIFIABLE
    plan.active, plan.vectors = active, (active + WIDTH - 1) // WIDTH
    take_logs_of_doses(plan)
    set_tolerances(plan, devices, fresh)
    return OSF_OK


cdef inline void take_logs_of_doses(Plan* plan) noexcept nogil:
    """Apply the power relation. Speed: in choose_cells, its call would slow every relation."""
    cdef double* dose
    cdef int i, j
    for j in range(plan.basis.recipe.form.stresses):
        if plan.basis.recipe.relations[j] == OSF_POWER:
            for i in range(plan.active):
                dose = entry(plan, i, X + j)
                dose[0] = relate(OSF_POWER, dose[0])


cdef inline void pad(lanes* values, int cells) noexcept nogil:
    """Fill the spare lanes with the last cell."""
    values[0] = choose(less(lane_numbers(), splat(cells)), values[0], spread(values, cells - 1))


cdef inline lanes log_of_time(lanes time) noexcept nogil:
    """Return the log of any time, even a subnormal one, and -infinity at 0."""
    cdef mask is_tiny = less(time, splat(1e-300))  # log() takes no subnormal number
    cdef lanes result = log(choose(is_tiny, splat(1e100), splat(1)) * time) - choose(
        is_tiny, splat(100 * math.M_LN10), splat(0))
    return choose(less(splat(0), time), result, splat(-INFINITY))


cdef inline lanes span_of(lanes since, lanes time) noexcept nogil:
    """Return log(time / since), or 0 unless the cell is late.

    Accuracy: a short interval's comes from the difference of its ends, not of their logs.
    """
    cdef lanes span = choose(less(time, since + since), log_one_plus((time - since) / since),
                             log_of_time(time) - log_of_time(since))
    return choose(less(splat(0), since), span, splat(0))


cdef void measure_spans(Plan* plan) noexcept nogil:
    cdef lanes* row
    cdef int v
    pad(&packed_row(plan, plan.vectors - 1)[<int>SINCE], plan.active - (plan.vectors - 1) * WIDTH)
    for v in range(plan.vectors):
        keep_watch(plan.basis.model.look, v, BRIEF_TURNS)
        row = packed_row(plan, v)
        row[<int>SINCE] = span_of(row[<int>SINCE], row[<int>OFFSET])


cdef bint frame_cells(Plan* plan) noexcept nogil:
    """Take the log of time, and frame it and each column. False if a range overflows."""
    cdef int stresses = plan.basis.model.form.stresses, last = plan.vectors - 1, v, j
    cdef lanes low, high, value
    cdef double lowest = 0, highest = 0
    cdef mask is_aged
    pad(&plan.devices[last], plan.active - last * WIDTH)
    for j in range(OFFSET, X + stresses):
        pad(&packed_row(plan, last)[j], plan.active - last * WIDTH)
    if plan.basis.model.has_intervals:
        measure_spans(plan)
    if not plan.basis.model.form.has_stimulus:
        for v in range(plan.vectors):
            packed_row(plan, v)[<int>OFFSET] = log_of_time(packed_row(plan, v)[<int>OFFSET])
    for j in range(stresses + 1):
        low, high = splat(INFINITY), splat(-INFINITY)
        for v in range(plan.vectors):
            keep_watch(plan.basis.model.look, v, BRIEF_TURNS)
            is_aged = less(splat(-INFINITY), packed_row(plan, v)[<int>OFFSET])
            value = packed_row(plan, v)[X + j if j < stresses else <int>OFFSET]
            high = choose(is_aged, larger(value, high), high)
            if j == stresses and plan.basis.model.has_intervals:
                value -= smaller(splat(WIDEST_SPAN), packed_row(plan, v)[<int>SINCE])
            low = choose(is_aged, smaller(value, low), low)
        if plan.basis.recipe.standardise:
            lowest, highest = least_lane(low), greatest_lane(high)
        if highest - lowest == INFINITY:
            return False
        set_frame(plan.basis.frame, stresses + 1, j, lowest, highest)
    return True


cdef inline lanes longest_last_step(lanes devices, double grain) noexcept nogil:
    """Return the longest Newton step that may be the last.

    A step of length s leaves an error near s^2, and no standard error of eta is below 1 /
    sqrt(devices).
    """
    return root(splat(5e-8) * (splat(1) / root(devices)) * splat(grain))


cdef inline lanes least_duds_among(lanes devices, lanes fresh) noexcept nogil:
    """Return the hazard of half a failure among the devices that can show duds.

    As in dud_trials in _library/model/model.py, half a failure among a handful of fresh devices
    would be a large share.
    """
    return splat(0.5) / choose(less(splat(0), fresh), larger(fresh, devices / splat(20)), devices)


cdef inline void set_tolerances(Plan* plan, double devices, double fresh) noexcept nogil:
    cdef double least_error = 1 / math.sqrt(devices)
    cdef Model* model = &plan.basis.model
    model.devices, model.grain = devices, grain_of(model, least_error)
    model.cells = plan.active
    plan.least_duds = lane(least_duds_among(splat(devices), splat(fresh)), 0)
    plan.tolerance = lane(longest_last_step(splat(devices), model.grain), 0)


cdef void pack_cells(Plan* plan, int raw_length) noexcept nogil:
    """Turn the framed cells into the model's rows, in place: these are no longer than those."""
    cdef const Form* form = &plan.basis.recipe.form
    cdef const Model* model = &plan.basis.model
    cdef int stresses = form.stresses, first = linear_columns(form), size = model.size, v, j
    cdef lanes frame[2 * MAX_COLUMNS + 2]
    cdef lanes columns[MAX_COLUMNS]
    cdef lanes x[MAX_SIZE]
    cdef lanes log_time, span, tested, weight, known = splat(0)
    cdef mask exposed
    cdef lanes* row
    fill_lanes(frame, plan.basis.frame, frame_length(form))
    for v in range(plan.vectors):
        keep_watch(model.look, v, BRIEF_TURNS)
        row, tested = &plan.packed[<int64_t>v * raw_length], plan.devices[v]
        log_time, span = row[<int>OFFSET], row[<int>SINCE] if model.has_intervals else splat(0)
        exposed = less(splat(-INFINITY), log_time)
        for j in range(stresses):
            columns[j] = choose(exposed, row[X + j], frame[j])
        row = packed_row(plan, v)
        weight = (tested / splat(model.devices) if plan.basis.recipe.weights == OSF_WEIGHTS_SIZE
                  else splat(1.0 / plan.active))
        weight = choose(less(lane_numbers(), splat(plan.active - v * WIDTH)), weight, splat(0))
        set_size(row, size_of(tested, weight))
        frame_row(form, frame, columns, choose(exposed, log_time, frame[stresses]),
                  &x[0] if plan.is_restricted else &row[<int>X], &row[<int>OFFSET])
        if plan.is_restricted:
            clear(&row[<int>X], size)
            row[<int>OFFSET] += reduce_row(plan, x, 0, first, &row[<int>X])
            known = reduce_row(plan, x, first, first + shape_columns(form), &row[<int>X])
            if has_free_duds(model):
                row[X + size - 1] = splat(1)
        if model.is_curved:
            row[X + size + SHAPE_OFFSET], row[X + size + SPAN] = known, span
            row[X + size + EXPOSED] = choose(exposed, splat(1), splat(0))

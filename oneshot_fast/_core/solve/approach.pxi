# The early Newton steps, in single precision with a table in each lane. They only have to land
# near a minimum: lockstep.pxi takes the last step in double precision.

cdef extern from *:
    """
    #define PLAIN_STEPS 14
    #define CURVED_STEPS 30
    #define CLOSE_ENOUGH 0.02 /* speed: after a step this short, one more usually suffices */
    #define LONGEST_STEP 1.0
    #define SLOW_AFTER 3      /* steps, after which a lane may be on its way to infinity */
    """
    const int PLAIN_STEPS, CURVED_STEPS, SLOW_AFTER
    const double CLOSE_ENOUGH, LONGEST_STEP

# A design in single precision, with a cell repeated in the lanes of each row.
ctypedef struct Sketch:
    const Model* model
    int cells
    lanes* rows
    Chunk chunk

# WIDTH tables. A lane that has stopped keeps its theta, so that its terms stay as they were
# whatever its neighbours go on to do; its last step goes into `landed`.
ctypedef struct Group:
    Share* shares
    Lot* lots
    lanes* start    # least squares
    lanes* theta
    lanes* landed
    lanes* earlier  # where it landed at the beta before the last
    lanes steps
    mask moving
    mask settled
    mask was_settled

ctypedef struct Stepper:
    lanes* step
    lanes* bend
    lanes* matrix
    lanes* other_step
    lanes* other_matrix


cdef void lay_out_group(Group* group, uintptr_t* cursor, const Model* model,
                        size_t cells) noexcept nogil:
    group.shares = <Share*>take(cursor, cells * sizeof(Share))
    group.lots = <Lot*>take(cursor, (model.contamination > 0) * cells * sizeof(Lot))
    group.start, group.theta = take_lanes(cursor, model.size), take_lanes(cursor, model.size)
    group.landed, group.earlier = take_lanes(cursor, model.size), take_lanes(cursor, model.size)


cdef void lay_out_stepper(Stepper* stepper, uintptr_t* cursor, size_t size) noexcept nogil:
    stepper.step, stepper.bend = take_lanes(cursor, size), take_lanes(cursor, size)
    stepper.matrix = take_lanes(cursor, size * size)
    stepper.other_step = take_lanes(cursor, size)
    stepper.other_matrix = take_lanes(cursor, size * size)


cdef inline void begin_at(Group* group, const lanes* theta, int size) noexcept nogil:
    cdef int j
    for j in range(size):
        group.start[j] = group.theta[j] = group.landed[j] = group.earlier[j] = theta[j]
    group.was_settled = ~all_lanes()


cdef inline void start_warm(Group* group, const double* betas, int index,
                            int size) noexcept nogil:
    """Continue the line through the solutions at the last two betas."""
    cdef double onward = 0
    cdef lanes last, trend
    cdef int j
    if index >= 2 and betas[index - 1] != betas[index - 2]:
        onward = (betas[index] - betas[index - 1]) / (betas[index - 1] - betas[index - 2])
    for j in range(size):
        last = group.landed[j]
        trend = choose(group.was_settled, last - group.earlier[j], splat(0))
        group.theta[j] = choose(group.settled, muladd(trend, splat(max(-1.0, min(onward, 2.0))),
                                                      last), group.start[j])
        group.earlier[j] = last
    group.was_settled = group.settled


cdef void fall_back(Sketch* sketch, const Group* group, double beta,
                    Stepper* stepper) noexcept nogil:
    """From the terms at hand, a step that leads downhill whatever the Hessian: other_step."""
    cdef const Model* model = sketch.model
    if model.is_plain:
        pull_cells(model, &sketch.chunk, sketch.rows, group.shares, NULL, sketch.cells, beta)
    clear(stepper.other_step, model.size)
    clear(stepper.other_matrix, model.size * model.size)
    add_pulls(model, &sketch.chunk, sketch.rows, sketch.cells, FALLBACK, stepper.other_step,
              stepper.other_matrix)
    add_ridge(stepper.other_matrix, model.size, 1e-6, 1e-30)
    factor(stepper.other_matrix, model.size, 0)
    solve(stepper.other_matrix, model.size, stepper.other_step)


cdef mask may_be_separated(const Sketch* sketch, const Group* group,
                           lanes* matrix) noexcept nogil:
    """Some cells have both outcomes, but too few to fix the linear predictor."""
    cdef int size = sketch.model.first, i
    cdef int length = row_length(sketch.model.size, sketch.model.is_curved)
    clear(matrix, size * size)
    for i in range(sketch.cells):
        add_matrix(matrix, &sketch.rows[i * length], size, choose(
            less(splat(0), group.shares[i].failed * group.shares[i].survived), splat(1), splat(0)))
    cdef mask some = less(splat(0), trace(matrix, size))
    return some & ~factor(matrix, size, 1e-5)


cdef inline void correct_step(const Sketch* sketch, int size, const lanes* factored,
                              lanes* step, lanes* bend) noexcept nogil:
    """Chebyshev's third-order correction, leaving out the term in the residual."""
    cdef const double* reach = &sketch.model.reach[0]
    cdef const lanes* row
    cdef const Terms* t
    cdef lanes shift
    cdef int i
    clear(bend, size)
    for i in range(sketch.cells):
        row, t = &sketch.rows[i * row_length(size, False)], &sketch.chunk.terms[i]
        shift = combine(row, step, size, splat(0))
        add_vector(bend, row, size, shift * shift * row[<int>WEIGHT] * t.density
                   * muladd(0.5 * density_rate(t), t.gain, t.gain_slope))
    solve(factored, size, bend)
    cdef mask trusted = less(stride_of(bend, reach, size), 0.5 * stride_of(step, reach, size))
    for i in range(size):
        step[i] = step[i] + choose(trusted, bend[i], splat(0))


cdef inline void take_step(Sketch* sketch, Group* group, double beta, int size, bint is_plain,
                           lanes* step, lanes* bend, lanes* hessian,
                           Stepper* stepper) noexcept nogil:
    cdef const Model* model = sketch.model
    cdef int j
    if is_plain:
        sum_plain(model.form.dist, &sketch.chunk, sketch.rows, group.shares, sketch.cells,
                  group.theta, beta, size, step, hessian, NULL)
    else:
        sum_cells(model, &sketch.chunk, sketch.rows, group.shares, group.lots, sketch.cells,
                  group.theta, beta, step, hessian)
    cdef mask definite = factor(hessian, size, 1e-6)
    solve(hessian, size, step)
    if is_plain:
        correct_step(sketch, size, hessian, step, bend)
    cdef lanes stride = stride_of(step, model.reach, size)
    if not is_plain:  # a barely definite Hessian points anywhere
        definite = definite & less(stride, splat((6 if model.is_curved else 3) * model.grain))
    if any_lane(group.moving & ~definite):
        fall_back(sketch, group, beta, stepper)
        for j in range(size):
            step[j] = choose(definite, step[j], stepper.other_step[j])
        stride = stride_of(step, model.reach, size)

    cdef double close = CLOSE_ENOUGH if is_plain else 0.005 * model.grain
    cdef mask arrived = group.moving & definite & less(stride, splat(close))
    cdef lanes damping = smaller(splat(1), splat(LONGEST_STEP) / stride)
    group.steps = group.steps + choose(group.moving, splat(1), splat(0))
    group.settled = group.settled | arrived
    group.moving = group.moving & ~arrived & less(stride, splat(INFINITY))
    if any_lane(group.moving & at_most(splat(SLOW_AFTER), group.steps)
                & at_most(group.steps, splat(SLOW_AFTER)) & less(splat(0.4), stride)):
        group.moving = group.moving & ~(less(splat(0.4), stride)
                                        & may_be_separated(sketch, group, stepper.other_matrix))
    for j in range(size):
        step[j] = muladd(-damping, step[j], group.theta[j])
        group.landed[j] = choose(arrived, step[j], group.landed[j])
        group.theta[j] = choose(group.moving, step[j], group.theta[j])

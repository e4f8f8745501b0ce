# The normal curve of greatest likelihood for each lane's test. As in a batch, Newton's steps are
# taken in the lanes, and a test that they do not settle is finished alone.

cdef extern from *:
    """
    #define REFIT_TOLERANCE 3e-4 /* a last step this short leaves an error below 1e-7 scales */
    #define IN_REACH 4.0         /* scales from the centre, beyond which a shot has no weight */
    """
    const double REFIT_TOLERANCE, IN_REACH

ctypedef struct Curve:
    lanes centre
    lanes scale

ctypedef struct Refitter:
    Model model
    Problem problem
    Sums sums
    Step step
    lanes* rows
    Workspace* alone
    double* levels  # and the rest of one test, for that workspace
    int64_t* tested
    int64_t* responded


cdef void lay_out_refitter(Refitter* refitter, uintptr_t* cursor, const Recipe* recipe,
                           size_t shots) noexcept nogil:
    cdef Model* model = &refitter.model
    sketch_model(model, recipe, False)
    model.reach[0], model.reach[1], model.devices = 1, IN_REACH, shots
    lay_out_problem(&refitter.problem, cursor, model, CHUNK)
    lay_out_sums(&refitter.sums, cursor, model.size)
    lay_out_step(&refitter.step, cursor, model.size)
    refitter.problem.model, refitter.problem.is_kept = model, False
    refitter.problem.lots, refitter.step.size = take_lots(cursor, model, shots), model.size
    refitter.rows = take_lanes(cursor, shots * model.length)
    refitter.levels = take_doubles(cursor, shots)
    refitter.tested = <int64_t*>take(cursor, shots * sizeof(int64_t))
    refitter.responded = <int64_t*>take(cursor, shots * sizeof(int64_t))


cdef const Problem* frame_series(Refitter* refitter, const Series* series,
                                 Curve curve) noexcept nogil:
    """Return the shots as a problem, in rows where this curve has theta = (0, 1)."""
    cdef lanes inverse = splat(1) / curve.scale
    cdef lanes* row = refitter.rows
    cdef int shot
    for shot in range(series.shots):
        row[<int>WEIGHT], row[<int>OFFSET] = splat(1), splat(0)
        row[<int>X], row[X + 1] = splat(1), (series.levels[shot] - curve.centre) * inverse
        row += refitter.model.length
    set_rows(&refitter.problem, TABLES, refitter.rows, series.shots)
    refitter.problem.shares = series.results
    return &refitter.problem


cdef void refit_alone(Refitter* refitter, const Series* series, int test,
                      Curve* curve) noexcept nogil:
    """Fit one test as a table by itself. If there is no estimate after all, the curve stays."""
    cdef Cells cells = Cells(series.shots, refitter.levels, refitter.tested, NULL, NULL)
    cdef double solution[8]  # the centre and spread of the levels, theta and its covariance
    cdef double beta = 0
    cdef int32_t status = OSF_NO_ESTIMATE
    cdef Output out = Output(&status, NULL, NULL, NULL, NULL, NULL, &solution[0], NULL, False, 0,
                             NULL)
    cdef int shot
    for shot in range(series.shots):
        refitter.levels[shot], refitter.tested[shot] = lane(series.levels[shot], test), 1
        refitter.responded[shot] = <int64_t>lane(series.results[shot].failed, test)
    if redesign(refitter.alone, &cells, NULL) == OSF_OK:
        fit_tables(refitter.alone, 1, refitter.responded, &beta, 1, &out)
    if status == OSF_OK:
        set_lane(&curve.scale, test, solution[1] / solution[3])
        set_lane(&curve.centre, test, solution[0] - solution[2] * solution[1] / solution[3])


cdef void refit(Refitter* refitter, const Series* series, mask wanted, Curve* curve) noexcept nogil:
    """Fit the wanted tests, starting from the given curve. They must overlap, and rise."""
    cdef lanes theta[2]
    cdef lanes steps = choose(wanted, splat(0), splat(NAN))
    theta[0], theta[1] = splat(0), splat(1)
    cdef mask accepted = polish(frame_series(refitter, series, curve[0]), &refitter.sums,
                                &refitter.step, Limits(splat(REFIT_TOLERANCE), REFIT_STEPS),
                                theta, &steps)
    cdef lanes scale = curve.scale / (theta[1] - refitter.step.direction[1])
    cdef lanes centre = muladd(refitter.step.direction[0] - theta[0], scale, curve.centre)
    accepted = accepted & less(splat(0), scale)
    curve[0] = Curve(choose(accepted, centre, curve.centre), choose(accepted, scale, curve.scale))
    cdef uint64_t left = lane_bits(wanted & ~accepted)
    while left:
        refit_alone(refitter, series, next_bit(&left), curve)

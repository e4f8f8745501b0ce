# A straight step leaves a bent valley. With the shape held the model is plain, so steps in the
# first predictor alone lead back into it.

ctypedef struct Valley:
    Sums sums
    Step step


cdef void lay_out_valley(Valley* valley, uintptr_t* cursor, size_t size) noexcept nogil:
    lay_out_sums(&valley.sums, cursor, size)
    lay_out_step(&valley.step, cursor, size)


cdef double step_into(Valley* valley, const Model* model, const Sums* whole,
                      double beta) noexcept nogil:
    """Fill the step from the sums of all the unknowns, and return its promise."""
    cdef int first = model.first, j
    valley.step.size = valley.step.split = first
    copy(valley.sums.score, whole.score, first)
    for j in range(first):
        copy(&valley.sums.hessian[j * first], &whole.hessian[j * model.size], j + 1)
        copy(&valley.sums.fallback[j * first], &whole.fallback[j * model.size], j + 1)
    downhill_step(&valley.step, &valley.sums, 1)
    return lane(promise_of(&valley.step, &valley.sums, beta), 0)

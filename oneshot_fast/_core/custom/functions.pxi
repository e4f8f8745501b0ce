# The functions that a user's model may call. The built-in models keep their arguments in range, but
# these take any number, and give infinity or NaN where NumPy and SciPy would.

cdef extern from *:
    """
    #define LEAST_NORMAL (IS_SINGLE ? 1.2e-38 : 2.3e-308)
    """
    const double LEAST_NORMAL

ctypedef double (*ScalarFunction)(double) noexcept nogil


cdef inline lanes overflow(lanes x, lanes power) noexcept nogil:
    """Return infinity where x is beyond the range of exp, and this power of e elsewhere."""
    return choose(less(splat(EXP_HIGHEST), x), splat(INFINITY), power)


cdef inline lanes any_exp(lanes x) noexcept nogil:
    return overflow(x, exp(x))


cdef inline lanes any_log(lanes x) noexcept nogil:
    """Return log x. A subnormal number counts as 0."""
    cdef mask is_usual = less(splat(LEAST_NORMAL), x) & less(x, splat(INFINITY))
    if not any_lane(~is_usual):
        return log(x)
    cdef lanes unusual = choose(at_most(x, splat(LEAST_NORMAL)), splat(-INFINITY), x)
    return choose(is_usual, log(x), choose(less(x, splat(0)), splat(NAN), unusual))


cdef inline lanes any_log1p(lanes x) noexcept nogil:
    """Return log(1 + x). What the sum rounds away is put back."""
    cdef lanes whole = 1.0 + x
    cdef mask is_near_1 = less(splat(0.5), whole) & less(whole, splat(2))
    return any_log(whole) + only_where(is_near_1, (x - (whole - 1.0)) / whole)


cdef inline lanes with_sign_of(lanes x, lanes size) noexcept nogil:
    return choose(less(x, splat(0)), -size, size)


cdef inline lanes any_tanh(lanes x) noexcept nogil:
    cdef lanes excess = expm1(splat(-2) * magnitude(x))
    return with_sign_of(x, -excess / (2.0 + excess))


cdef inline lanes any_expit(lanes x) noexcept nogil:
    cdef lanes odds = exp(-magnitude(x))
    return choose(less(x, splat(0)), odds, splat(1)) / (1.0 + odds)


cdef inline lanes normal_tail(lanes x) noexcept nogil:
    """Return the smaller of Phi(x) and Phi(-x)."""
    cdef lanes distance = smaller(splat(100), magnitude(x))
    return exp(log_normal_density(distance)) * mills_ratio(distance)


cdef inline lanes any_ndtr(lanes x) noexcept nogil:
    cdef lanes tail = normal_tail(x)
    return choose(less(x, splat(0)), tail, 1.0 - tail)


cdef inline lanes any_log_ndtr(lanes x) noexcept nogil:
    cdef lanes mills = mills_ratio(smaller(splat(1e30), magnitude(x)))
    cdef lanes log_density = log_normal_density(x)
    return choose(less(x, splat(0)), log_density + log(mills), any_log1p(-exp(log_density) * mills))


cdef inline lanes any_erf(lanes x) noexcept nogil:
    """Return erf x. Accuracy: near 0 the normal tail would cancel, so it is Taylor's series."""
    cdef lanes square = x * x
    cdef lanes series = muladd(square, splat(-1.0 / 1320), splat(1.0 / 216))
    series = muladd(muladd(series, square, splat(-1.0 / 42)), square, splat(1.0 / 10))
    series = muladd(muladd(series, square, splat(-1.0 / 3)), square, splat(1))
    cdef lanes from_tail = with_sign_of(x, 1.0 - 2.0 * normal_tail(splat(math.M_SQRT2) * x))
    return choose(less(square, splat(0.01)), splat(math.M_2_SQRTPI) * x * series, from_tail)


cdef lanes any_gammaln(lanes x, int operation) noexcept nogil:
    """Return log Gamma(x), or its first or second derivative. It is NaN for a negative x."""
    cdef Slopes factorial = log_factorial(larger(splat(LEAST_NORMAL), x))
    cdef lanes result = factorial.value - any_log(x)
    if operation == DIGAMMA:
        result = factorial.slope - splat(1) / x
    elif operation == TRIGAMMA:
        result = factorial.curvature + splat(1) / (x * x)
    return choose(at_most(splat(0), x), result, splat(NAN))


cdef lanes lane_by_lane(ScalarFunction function, lanes x) noexcept nogil:
    """Apply one of C's functions, for those that models need too seldom to have in lanes."""
    cdef int i
    for i in range(WIDTH):
        set_lane(&x, i, function(read_lane(&x, i)))
    return x


cdef void apply_function(int operation, lanes* result, const lanes* a, lanes k,
                         int width) noexcept nogil:
    """Apply a function of one argument to k a, in so many vectors."""
    cdef int v
    if operation == EXP:
        for v in range(width):
            result[v] = any_exp(k * a[v])
    elif operation == LOG:
        for v in range(width):
            result[v] = any_log(k * a[v])
    elif operation == EXPM1:
        for v in range(width):
            result[v] = overflow(k * a[v], expm1(k * a[v]))
    elif operation == LOG1P:
        for v in range(width):
            result[v] = any_log1p(k * a[v])
    elif operation == SQRT:
        for v in range(width):
            result[v] = root(k * a[v])
    elif operation == TANH:
        for v in range(width):
            result[v] = any_tanh(k * a[v])
    elif operation == EXPIT:
        for v in range(width):
            result[v] = any_expit(k * a[v])
    elif operation == NDTR:
        for v in range(width):
            result[v] = any_ndtr(k * a[v])
    elif operation == LOG_NDTR:
        for v in range(width):
            result[v] = any_log_ndtr(k * a[v])
    elif operation == ERF:
        for v in range(width):
            result[v] = any_erf(k * a[v])
    elif operation == SIN:
        for v in range(width):
            result[v] = lane_by_lane(math.sin, k * a[v])
    elif operation == COS:
        for v in range(width):
            result[v] = lane_by_lane(math.cos, k * a[v])
    elif operation == ARCTAN:
        for v in range(width):
            result[v] = lane_by_lane(math.atan, k * a[v])
    else:
        for v in range(width):
            result[v] = any_gammaln(k * a[v], operation)

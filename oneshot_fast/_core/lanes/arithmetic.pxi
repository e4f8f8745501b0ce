# Cython takes `lanes` for a double, so ordinary arithmetic compiles to vector instructions.
# A scalar must go through splat() unless it is a literal that single precision holds exactly,
# and so must every numerator: Cython turns `1.0 / v` into a cast.
from libc cimport math
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t, uintptr_t
from libc.string cimport memcmp, memcpy, memset

from oneshot_fast._core.interface cimport *


cdef extern from "lanes/lanes.h" nogil:
    ctypedef double lanes
    ctypedef long long mask
    enum:
        WIDTH, DOUBLE_WIDTH, IS_SINGLE, SMALL, EXP_TERMS, LOG_TERMS, MILLS_TERMS
    const double EXP_LOWEST, EXP_HIGHEST, ROUNDER, MILLS_PIVOT
    const double* EXP_FIT
    const double* LOG_FIT
    const double* MILLS_FIT

    void unrolled "UNROLLED" (...)
    mask unrolled_mask "UNROLLED" (...)
    bint unrolled_bint "UNROLLED" (...)
    lanes unrolled_lanes "UNROLLED" (...)
    bint is_unrolled(int size)
    void stay_a_loop()

    lanes splat(double x)
    lanes lane_numbers()
    lanes look_up(const void* reals, const uint16_t* places)
    double lane(lanes v, int index)
    double total(lanes v)
    mask less(lanes a, lanes b)
    mask at_most(lanes a, lanes b)
    mask differs(lanes a, lanes b)
    mask all_lanes()
    mask no_lanes()
    mask only_lane(int index)
    void set_lane(lanes* v, int index, double value)
    double read_lane(const lanes* v, int index)
    lanes spread(const lanes* v, int index)
    lanes with_lane(lanes v, int index, double value)
    lanes permute(lanes v, lanes places)
    double least_lane(lanes v)
    double greatest_lane(lanes v)
    int next_bit(uint64_t* bits)
    bint any_lane(mask m)
    int count_bits(uint64_t bits)
    int count_lanes(mask m)
    int lane_bits(mask m)
    lanes choose(mask m, lanes a, lanes b)
    lanes only_where(mask m, lanes v)
    lanes muladd(lanes a, lanes b, lanes c)
    lanes larger(lanes a, lanes b)
    lanes smaller(lanes a, lanes b)
    lanes magnitude(lanes v)
    lanes root(lanes v)
    unsigned int flush_subnormals()
    void restore_subnormals(unsigned int before)
    lanes power_of_two(lanes rounded)
    lanes split_exponent(lanes x, lanes* exponent)
    lanes narrow(const double* low, const double* high)
    void widen(lanes v, double* low, double* high)
    void prefetch(const int64_t* counts, int64_t ahead)
    void store_whole(int32_t* target, lanes v, int count)
    lanes gather_counts(const int64_t** tables, int64_t cell)


cdef inline lanes polynomial(lanes x, lanes square, const double* fit, int terms) noexcept nogil:
    """Evaluate a polynomial with an even number of terms, the highest power first.

    Speed: odd and even powers are summed apart, to halve the chain of dependent operations.
    """
    cdef lanes odd = splat(fit[0]), even = splat(fit[1])
    cdef int i
    for i in range(2, terms, 2):
        odd = muladd(odd, square, splat(fit[i]))
        even = muladd(even, square, splat(fit[i + 1]))
    return muladd(odd, x, even)


cdef inline lanes exp_parts(lanes x, lanes* scale) noexcept nogil:
    """Split e^x into scale (1 + result), for x <= EXP_HIGHEST.

    The scale is a power of 2. Below the normal numbers it is 0.
    """
    x = larger(splat(EXP_LOWEST), x)
    cdef lanes rounded = muladd(x, splat(1.4426950408889634), splat(ROUNDER))
    cdef lanes whole = rounded - splat(ROUNDER)
    cdef lanes rest = muladd(whole, splat(-0.6931471803691238), x)
    if not IS_SINGLE:
        rest = muladd(whole, splat(-1.9082149292705877e-10), rest)  # the rest of log 2
    cdef lanes square = rest * rest
    scale[0] = power_of_two(rounded)
    return muladd(square, polynomial(rest, square, EXP_FIT, EXP_TERMS), rest)


cdef inline lanes exp(lanes x) noexcept nogil:
    cdef lanes scale
    cdef lanes excess = exp_parts(x, &scale)
    return muladd(scale, excess, scale)


cdef inline lanes expm1(lanes x) noexcept nogil:
    cdef lanes scale
    cdef lanes excess = exp_parts(x, &scale)
    return muladd(scale, excess, scale - 1.0)


cdef inline lanes log(lanes x) noexcept nogil:
    """Return the log of a normal x > 0. At 0 it is finite, and below that of any other x."""
    cdef lanes exponent
    cdef lanes fraction = split_exponent(x, &exponent)
    cdef lanes ratio = (fraction - 1.0) / (fraction + 1.0)
    cdef lanes square = ratio * ratio
    cdef lanes series = polynomial(square, square * square, LOG_FIT, LOG_TERMS)
    return muladd(ratio, muladd(square, series, splat(2)), exponent * splat(0.6931471805599453))


cdef inline lanes log_share(lanes share, lanes complement) noexcept nogil:
    """Return log(share), restoring near 1 what rounding took from it but not from 1 - share."""
    return log(share) + choose(less(complement, share), (1.0 - share) - complement, splat(0))


cdef inline void clear(lanes* values, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        values[i] = splat(0)
        stay_a_loop()


cdef inline void copy(lanes* target, const lanes* source, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        target[i] = source[i]
        stay_a_loop()


cdef inline lanes clip(lanes x, double lowest, double highest) noexcept nogil:
    return larger(splat(lowest), smaller(splat(highest), x))


cdef inline lanes* take_lanes(uintptr_t* cursor, size_t count) noexcept nogil:
    return <lanes*>take(cursor, count * sizeof(lanes))


cdef inline double* take_doubles(uintptr_t* cursor, size_t count) noexcept nogil:
    return <double*>take(cursor, count * sizeof(double))


cdef inline void add_lanes(lanes* values, int count) noexcept nogil:
    """Put the sum of each value's lanes in all of them."""
    cdef int i
    for i in range(count):
        values[i] = splat(total(values[i]))


cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """Return the SplitMix64 output for x (Steele, Lea and Flood, 2014)."""
    x = (x + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * <uint64_t>0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * <uint64_t>0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline double scatter_of(uint64_t seed, uint64_t index) noexcept nogil:
    """Return a fixed number in [0, 1) that looks random."""
    return (scramble(seed << 32 | index) >> 11) / 9007199254740992.0


cdef inline lanes nearest(lanes x) noexcept nogil:
    """Return the nearest whole number."""
    return (x + splat(ROUNDER)) - splat(ROUNDER)


cdef inline lanes halfway(lanes a, lanes b) noexcept nogil:
    return 0.5 * a + 0.5 * b


cdef inline lanes fraction_of(lanes x) noexcept nogil:
    """Return the fractional part of a small x.

    Those of the multiples of an irrational number spread evenly over [0, 1].
    """
    return x - nearest(x - 0.5)


cdef inline void copy_where(lanes* target, mask where, const lanes* source,
                            int count) noexcept nogil:
    cdef int i
    for i in range(count):
        target[i] = choose(where, source[i], target[i])


cdef inline void fill_lanes(lanes* target, const double* source, int count) noexcept nogil:
    """Put each of these numbers in every lane of its own vector."""
    cdef int i
    for i in range(count):
        target[i] = splat(source[i])


cdef inline lanes collect_lane(const lanes* source, int count, int index) noexcept nogil:
    """Return one lane of each of up to WIDTH vectors, side by side."""
    cdef lanes collected = spread(&source[0], index)
    cdef int i
    for i in range(1, count):
        collected = choose(only_lane(i), spread(&source[i], index), collected)
    return collected


cdef inline void spread_lanes(lanes* target, int count, lanes source) noexcept nogil:
    """Put each of the first lanes in every lane of its own vector."""
    cdef int i
    for i in range(count):
        target[i] = spread(&source, i)

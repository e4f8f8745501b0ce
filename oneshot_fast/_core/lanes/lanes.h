/* Lane arithmetic: a GCC/Clang vector type and the primitives that C has no operator for.
 *
 * OSF_AVX512 and OSF_AVX2 select vectors of 64 and 32 bytes, with fused multiply-add. Otherwise they
 * have 16 (SSE2, NEON, or whatever the compiler makes of them). OSF_SINGLE selects single precision.
 * Arithmetic acts on each lane alone.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "coefficients.h"

/* The kernels rely on inlining to unroll their loops for a fixed number of parameters. */
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#define PRIMITIVE static CYTHON_INLINE

/* Call an inline function whose first argument is a number of unknowns. Speed: up to SMALL it gets
 * a copy for that number, in which loops are unrolled and sums stay in registers. */
#define SMALL 5
#define UNROLLED(function, size, ...) \
    ((size) == 2 ? function(2, __VA_ARGS__) : (size) == 3 ? function(3, __VA_ARGS__) \
     : (size) == 4 ? function(4, __VA_ARGS__) : (size) == 5 ? function(5, __VA_ARGS__) \
     : function(size, __VA_ARGS__))
#define is_unrolled(size) __builtin_constant_p(size)

/* Speed: this keeps a loop over a few vectors from being replaced by memcpy or memset, which take
 * longer to start than the loop does to finish. */
#define stay_a_loop() __asm__ volatile("")

#if defined(OSF_AVX512)
#include <immintrin.h>
#define VECTOR_BYTES 64
#elif defined(OSF_AVX2)
#include <immintrin.h>
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

#ifdef OSF_SINGLE
typedef float real;
typedef int32_t signed_bits;
typedef uint32_t unsigned_bits;
#define FRACTION_BITS 23
#define EXPONENT_BIAS 127
#define EXP_LOWEST (-88.0)
#define EXP_HIGHEST 60.0
#define X86(name) name##_ps
#else
typedef double real;
typedef int64_t signed_bits;
typedef uint64_t unsigned_bits;
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023
#define EXP_LOWEST (-709.0) /* rounds to the exponent of zero, so exp() gives exactly 0 */
#define EXP_HIGHEST 700.0   /* leaves room to multiply by the largest beta */
#define X86(name) name##_pd
#endif

#define WIDTH ((int)(VECTOR_BYTES / sizeof(real)))
#define DOUBLE_WIDTH ((int)(VECTOR_BYTES / sizeof(double)))
#define IS_SINGLE (sizeof(real) == 4)
#define UNIT_SPACING ((double)((int64_t)1 << FRACTION_BITS)) /* from here reals are 1 apart */

typedef real lanes __attribute__((vector_size(VECTOR_BYTES)));
typedef unsigned_bits bits __attribute__((vector_size(VECTOR_BYTES)));

PRIMITIVE lanes splat(double x) { return (real)x - (lanes){0}; }
PRIMITIVE double lane(lanes v, int index) { return v[index]; }
PRIMITIVE lanes with_lane(lanes v, int index, double value) {
    v[index] = (real)value;
    return v;
}
/* For a lane that is not known when compiling, memory is faster than a register. */
PRIMITIVE void set_lane(lanes *v, int index, double value) { ((real *)v)[index] = (real)value; }
PRIMITIVE double read_lane(const lanes *v, int index) { return ((const real *)v)[index]; }
PRIMITIVE lanes spread(const lanes *v, int index) { return ((const real *)v)[index] - (lanes){0}; }
PRIMITIVE lanes lane_numbers(void) {
    lanes numbers;
    for (int i = 0; i < WIDTH; i++) numbers[i] = (real)i;
    return numbers;
}
PRIMITIVE lanes look_up(const void *reals, const uint16_t *places) {
    lanes found = {0};
    for (int i = 0; i < WIDTH; i++) found[i] = ((const real *)reals)[places[i]];
    return found;
}
PRIMITIVE lanes magnitude(lanes v) { return (lanes)((bits)v << 1 >> 1); }

#ifdef OSF_AVX512
#ifdef OSF_SINGLE
typedef __mmask16 mask;
#define COMPARE _mm512_cmp_ps_mask
#else
typedef __mmask8 mask;
#define COMPARE _mm512_cmp_pd_mask
#endif
PRIMITIVE mask less(lanes a, lanes b) { return COMPARE(a, b, _CMP_LT_OQ); }
PRIMITIVE mask at_most(lanes a, lanes b) { return COMPARE(a, b, _CMP_LE_OQ); }
PRIMITIVE mask differs(lanes a, lanes b) { return COMPARE(a, b, _CMP_NEQ_UQ); } /* as NaN does */
#else
typedef signed_bits mask __attribute__((vector_size(VECTOR_BYTES)));
PRIMITIVE mask less(lanes a, lanes b) { return (mask)(a < b); }
PRIMITIVE mask at_most(lanes a, lanes b) { return (mask)(a <= b); }
PRIMITIVE mask differs(lanes a, lanes b) { return (mask)(a != b); }
#endif

PRIMITIVE mask no_lanes(void) { return (mask){0}; }
PRIMITIVE mask all_lanes(void) { return (mask)~no_lanes(); }
PRIMITIVE mask only_lane(int index) {
    return less(magnitude(lane_numbers() - splat(index)), splat(0.5));
}

/* larger() and smaller() pass on a NaN in their second argument. */
#if defined(OSF_AVX512)
PRIMITIVE lanes muladd(lanes a, lanes b, lanes c) { return X86(_mm512_fmadd)(a, b, c); }
PRIMITIVE lanes choose(mask m, lanes a, lanes b) { return X86(_mm512_mask_blend)(m, b, a); }
PRIMITIVE lanes larger(lanes a, lanes b) { return X86(_mm512_max)(a, b); }
PRIMITIVE lanes smaller(lanes a, lanes b) { return X86(_mm512_min)(a, b); }
PRIMITIVE lanes root(lanes v) { return X86(_mm512_sqrt)(v); }
PRIMITIVE int lane_bits(mask m) { return m; }
#elif defined(OSF_AVX2)
PRIMITIVE lanes muladd(lanes a, lanes b, lanes c) { return X86(_mm256_fmadd)(a, b, c); }
PRIMITIVE lanes choose(mask m, lanes a, lanes b) { return X86(_mm256_blendv)(b, a, (lanes)m); }
PRIMITIVE lanes larger(lanes a, lanes b) { return X86(_mm256_max)(a, b); }
PRIMITIVE lanes smaller(lanes a, lanes b) { return X86(_mm256_min)(a, b); }
PRIMITIVE lanes root(lanes v) { return X86(_mm256_sqrt)(v); }
PRIMITIVE int lane_bits(mask m) { return X86(_mm256_movemask)((lanes)m); }
#else
PRIMITIVE lanes muladd(lanes a, lanes b, lanes c) { return a * b + c; }
PRIMITIVE lanes choose(mask m, lanes a, lanes b) {
    return (lanes)((m & (mask)a) | (~m & (mask)b));
}
PRIMITIVE lanes larger(lanes a, lanes b) { return choose(less(b, a), a, b); }
PRIMITIVE lanes smaller(lanes a, lanes b) { return choose(less(a, b), a, b); }
PRIMITIVE lanes root(lanes v) {
    for (int i = 0; i < WIDTH; i++) v[i] = (real)sqrt(v[i]);
    return v;
}
PRIMITIVE int lane_bits(mask m) {
    int set = 0;
    for (int i = 0; i < WIDTH; i++) set |= (int)(m[i] & 1) << i;
    return set;
}
#endif

/* v in the lanes of the mask, and 0 in the others. */
#ifdef OSF_AVX512
PRIMITIVE lanes only_where(mask m, lanes v) { return X86(_mm512_maskz_mov)(m, v); }
#else
PRIMITIVE lanes only_where(mask m, lanes v) { return (lanes)(m & (mask)v); }
#endif

/* Lane i takes the lane of v that places[i] names. */
PRIMITIVE lanes permute(lanes v, lanes places) {
#if defined(OSF_SINGLE) && defined(OSF_AVX512)
    return _mm512_permutexvar_ps(_mm512_cvttps_epi32(places), v);
#elif defined(OSF_SINGLE) && defined(OSF_AVX2)
    return _mm256_permutevar8x32_ps(v, _mm256_cvttps_epi32(places));
#else
    lanes moved = v;
    for (int i = 0; i < WIDTH; i++) moved[i] = v[(int)places[i]];
    return moved;
#endif
}

/* Of numbers, none of them NaN. */
PRIMITIVE double least_lane(lanes v) {
#ifdef OSF_AVX512
    return X86(_mm512_reduce_min)(v);
#else
    real least = v[0];
    for (int i = 1; i < WIDTH; i++) least = v[i] < least ? v[i] : least;
    return least;
#endif
}

PRIMITIVE double greatest_lane(lanes v) { return -least_lane(-v); }

/* Take the lowest bit off a set that has one, and give its place. */
PRIMITIVE int next_bit(uint64_t *set) {
    int place = __builtin_ctzll(*set);
    *set &= *set - 1;
    return place;
}

PRIMITIVE int any_lane(mask m) { return lane_bits(m) != 0; }
PRIMITIVE int count_bits(uint64_t set) { return __builtin_popcountll(set); }
PRIMITIVE int count_lanes(mask m) { return count_bits(lane_bits(m)); }

PRIMITIVE double total(lanes v) {
#ifdef OSF_AVX512
    return X86(_mm512_reduce_add)(v);
#else
    double sum = v[0];
    for (int i = 1; i < WIDTH; i++) sum += v[i];
    return sum;
#endif
}

/* Speed: x86 takes a hundred times as long over a subnormal number, and far in a tail single
 * precision meets many. Between these two calls they count as 0. */
#ifdef __x86_64__
#include <xmmintrin.h>
PRIMITIVE unsigned flush_subnormals(void) {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
PRIMITIVE void restore_subnormals(unsigned before) { _mm_setcsr(before); }
#else
PRIMITIVE unsigned flush_subnormals(void) { return 0; }
PRIMITIVE void restore_subnormals(unsigned before) { (void)before; }
#endif

/* Adding ROUNDER to a small real rounds it to an integer n, which power_of_two() turns into 2^n. */
#define ROUNDER (1.5 * UNIT_SPACING + EXPONENT_BIAS)
PRIMITIVE lanes power_of_two(lanes rounded) { return (lanes)((bits)rounded << FRACTION_BITS); }

/* x = fraction * 2^exponent with the fraction in [sqrt(1/2), sqrt(2)), for normal x > 0. */
PRIMITIVE lanes split_exponent(lanes x, lanes *exponent) {
    bits lowest = (bits)splat(0.70710678118654752);
    bits shifted = (bits)x + ((bits)splat(1) - lowest);
    *exponent = (lanes)(shifted >> FRACTION_BITS | (bits)splat(UNIT_SPACING))
                - splat(UNIT_SPACING + EXPONENT_BIAS);
    return (lanes)((shifted & (((unsigned_bits)1 << FRACTION_BITS) - 1)) + lowest);
}

#ifdef OSF_SINGLE
typedef double doubled __attribute__((vector_size(2 * VECTOR_BYTES)));
typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float halved __attribute__((vector_size(VECTOR_BYTES / 2)));

/* Two double-precision vectors as one of single precision, and back. */
PRIMITIVE lanes narrow(const double *low, const double *high) {
    halved a = __builtin_convertvector(*(const doubles *)low, halved);
    halved b = __builtin_convertvector(*(const doubles *)high, halved);
#if defined(OSF_AVX512)
    return _mm512_insertf32x8(_mm512_castps256_ps512(a), b, 1);
#elif defined(OSF_AVX2)
    return _mm256_set_m128(b, a);
#else
    return (lanes){a[0], a[1], b[0], b[1]};
#endif
}
PRIMITIVE void widen(lanes v, double *low, double *high) {
    doubled wide = __builtin_convertvector(v, doubled);
    memcpy(low, &wide, VECTOR_BYTES);
    memcpy(high, (char *)&wide + VECTOR_BYTES, VECTOR_BYTES);
}
#else
/* The first `count` lanes, as integers. */
PRIMITIVE void store_whole(int32_t *target, lanes v, int count) {
    typedef int32_t integers __attribute__((vector_size(VECTOR_BYTES / 2)));
    integers whole = __builtin_convertvector(v, integers);
    if (count == WIDTH) memcpy(target, &whole, sizeof whole);
    else for (int i = 0; i < count; i++) target[i] = whole[i];
}

/* The count need not exist, so its address is found as an integer. */
PRIMITIVE void prefetch(const int64_t *counts, int64_t ahead) {
    __builtin_prefetch((const void *)((uintptr_t)counts + ahead * sizeof *counts), 0, 2);
}

/* One cell of WIDTH tables. Exact in [0, 2^52); any other integer lands outside that range. */
PRIMITIVE lanes gather_counts(const int64_t **tables, int64_t cell) {
#define AT(i) (uint64_t)tables[i][cell]
#if VECTOR_BYTES == 64
    bits counts = {AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7)};
#elif VECTOR_BYTES == 32
    bits counts = {AT(0), AT(1), AT(2), AT(3)};
#else
    bits counts = {AT(0), AT(1)};
#endif
    return (lanes)(counts + (bits)splat(UNIT_SPACING)) - splat(UNIT_SPACING);
}
#endif

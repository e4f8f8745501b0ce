/* Run in the default floating-point environment, and hand the caller's back untouched. The empty
 * assembly keeps the compiler from moving arithmetic across either step. */
#ifdef __x86_64__
#include <xmmintrin.h> /* speed: nothing here or in libm's doubles uses the x87 unit */
typedef unsigned int Environment;
static inline void take_control(Environment *saved) {
    *saved = _mm_getcsr();
    if ((*saved & ~0x3Fu) != 0x1F80) _mm_setcsr(0x1F80);
    __asm__ volatile("" ::: "memory");
}
static inline void restore(const Environment *saved) {
    if (_mm_getcsr() != *saved) _mm_setcsr(*saved);
}
#else
#include <fenv.h>
typedef fenv_t Environment;
static inline void take_control(Environment *saved) {
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
    __asm__ volatile("" ::: "memory");
}
static inline void restore(const Environment *saved) { fesetenv(saved); }
#endif

/* An argument, as read after take_control(). */
static inline double sealed(double value) {
    __asm__ volatile("" : "+m"(value));
    return value;
}

static inline int give_back(const Environment *saved, int status) {
    __asm__ volatile("" : "+r"(status) : : "memory");
    restore(saved);
    return status;
}

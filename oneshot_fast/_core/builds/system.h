/* All of the C that differs between Linux, macOS and Windows. It needs GCC or Clang. */
#pragma once

#ifdef _WIN32
/* The kernels have nothing to unwind, so longjmp need only restore the registers. */
#define __USE_MINGW_SETJMP_NON_SEH
#endif
#include <setjmp.h>
#include <stdlib.h>

#ifdef _WIN32
#include <string.h>

#define EXPORTED __declspec(dllexport)

typedef jmp_buf Landing;
#define set_landing(landing) setjmp(landing)
#define jump_to(landing) longjmp(landing, 1)

/* Declared here, since windows.h would take many ordinary words for its macros. */
__declspec(dllimport) unsigned long long __stdcall GetTickCount64(void);

static inline double coarse_seconds(void) { return 1e-3 * GetTickCount64(); }
static inline void *raw_memory(size_t size) { return malloc(size); }
static inline int is_same_word(const char *a, const char *b) { return _stricmp(a, b) == 0; }

#else
#include <strings.h>
#include <sys/mman.h>
#include <time.h>

#define EXPORTED __attribute__((visibility("default")))

/* The signal mask never changes, so it is not saved. */
typedef sigjmp_buf Landing;
#define set_landing(landing) sigsetjmp(landing, 0)
#define jump_to(landing) siglongjmp(landing, 1)

/* A clock that never goes back, and is quick to read. */
static inline double coarse_seconds(void) {
    struct timespec time;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
#else
    clock_gettime(CLOCK_MONOTONIC, &time);
#endif
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Memory that is aligned for a pointer, and that free() releases; or NULL. */
static inline void *raw_memory(size_t size) {
    void *memory;
    return posix_memalign(&memory, sizeof(void *), size) == 0 ? memory : NULL;
}

static inline int is_same_word(const char *a, const char *b) { return strcasecmp(a, b) == 0; }
#endif

static inline void ask_for_huge_pages(void *block, size_t size) {
#ifdef MADV_HUGEPAGE
    madvise(block, size, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}

/* Not __builtin_cpu_supports, whose run-time support some toolchains lack. */
#ifdef __x86_64__
#include <cpuid.h>

/* In XCR0: the registers that the system must save when it changes threads. */
#define SAVES_AVX 0x06
#define SAVES_AVX512 0xE6

/* Whether the processor has FMA and these features of leaf 7, and these registers are saved. */
static inline int has_features(unsigned features, unsigned registers) {
    const unsigned basic = bit_FMA | bit_AVX | bit_OSXSAVE;
    unsigned eax, ebx, ecx, edx;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & basic) != basic) return 0;
    __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    if ((eax & registers) != registers) return 0;
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & features) == features;
}

enum { UNKNOWN_LEVEL, PORTABLE_LEVEL, AVX2_LEVEL, AVX512_LEVEL };

/* Speed: it is found once, since in a virtual machine each cpuid takes longer than a fit. */
static inline int processor_level(void) {
    static int known = UNKNOWN_LEVEL;
    int level = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (level != UNKNOWN_LEVEL) return level;
    unsigned avx512 = bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW;
    if (has_features(avx512, SAVES_AVX512)) level = AVX512_LEVEL;
    else if (has_features(bit_AVX2, SAVES_AVX)) level = AVX2_LEVEL;
    else level = PORTABLE_LEVEL;
    __atomic_store_n(&known, level, __ATOMIC_RELAXED);
    return level;
}

static inline int runs_avx2(void) { return processor_level() >= AVX2_LEVEL; }
static inline int runs_avx512(void) { return processor_level() >= AVX512_LEVEL; }
#endif

static inline int runs_portable(void) { return 1; }

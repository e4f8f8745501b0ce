/* setup.py defines OSF_BUILDS as BUILD(name) for each set that it compiles, the fastest first. */
#include "choose.h"

#define RUNS_portable 1
#define RUNS_avx2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define RUNS_avx512 \
    (RUNS_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") \
     && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))

#define BUILD(name) \
    const osf_api *public_table_##name(void); \
    const void *double_kernels_##name(void);
OSF_BUILDS
#undef BUILD

int usable_builds(Build *found) {
    int count = 0;
#ifdef __x86_64__
    __builtin_cpu_init(); /* the caller may be a constructor that runs before ours */
#endif
#define BUILD(name) \
    if (RUNS_##name) found[count++] = (Build){#name, public_table_##name, double_kernels_##name};
    OSF_BUILDS
#undef BUILD
    return count;
}

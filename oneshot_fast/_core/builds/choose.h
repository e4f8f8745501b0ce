/* The choice of instruction set, for the library and the extension alike. */
#include "oneshot_fast.h"

const osf_api *public_table_portable(void), *public_table_avx2(void);
const void *exact_kernels_portable(void), *exact_kernels_avx2(void);

#ifdef OSF_HAS_AVX2_BUILD
#define can_run_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define public_table(avx2) ((avx2) ? public_table_avx2() : public_table_portable())
#define exact_kernels(avx2) ((avx2) ? exact_kernels_avx2() : exact_kernels_portable())
#else
#define can_run_avx2() 0
#define public_table(avx2) ((void)(avx2), public_table_portable())
#define exact_kernels(avx2) ((void)(avx2), exact_kernels_portable())
#endif

/* The one name that liboneshot_fast exports. */
#include <stdlib.h>
#include <strings.h>

#include "choose.h"

__attribute__((visibility("default"))) const osf_api *osf_get_api(int version) {
    const char *asked = getenv("ONESHOT_FAST_ISA");
    if (version > OSF_API_VERSION) return NULL;
#ifdef OSF_HAS_AVX2_BUILD
    __builtin_cpu_init(); /* the caller may be a constructor that runs before ours */
#endif
    return public_table(can_run_avx2() && !(asked && strcasecmp(asked, "portable") == 0));
}

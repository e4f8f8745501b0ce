/* setup.py defines OSF_BUILDS as BUILD(name) for each set that it compiles, the fastest first. */
#include "choose.h"
#include "system.h"

#define BUILD(name) \
    const osf_api *public_table_##name(void); \
    const void *double_kernels_##name(void);
OSF_BUILDS
#undef BUILD

int usable_builds(Build *found) {
    int count = 0;
#define BUILD(name) \
    if (runs_##name()) found[count++] = (Build){#name, public_table_##name, double_kernels_##name};
    OSF_BUILDS
#undef BUILD
    return count;
}

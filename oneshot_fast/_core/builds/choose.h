/* The choice of instruction set, for the library and the extension alike. */
#include "oneshot_fast.h"

#define MOST_BUILDS 3

typedef struct Build {
    const char *name;
    const osf_api *(*table)(void);
    const void *(*kernels)(void);
} Build;

/* List the builds that this processor can run, the fastest first, and return how many. */
int usable_builds(Build *found);

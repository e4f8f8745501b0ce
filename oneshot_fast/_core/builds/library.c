/* The one name that liboneshot_fast exports. */
#include <stdlib.h>

#include "system.h"

/* Before the header declares it, since only a first declaration can export from a DLL. */
EXPORTED const struct osf_api *osf_get_api(int version);

#include "choose.h"

const osf_api *osf_get_api(int version) {
    const char *asked = getenv("ONESHOT_FAST_ISA");
    Build builds[MOST_BUILDS];
    int count = usable_builds(builds), chosen = 0;
    if (version > OSF_API_VERSION || count == 0) return NULL;
    for (int i = 0; asked && i < count; i++)
        if (is_same_word(asked, builds[i].name)) chosen = i;
    return builds[chosen].table();
}

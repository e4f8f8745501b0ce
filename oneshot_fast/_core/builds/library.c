/* The one name that liboneshot_fast exports. */
#include <stdlib.h>
#include <strings.h>

#include "choose.h"

__attribute__((visibility("default"))) const osf_api *osf_get_api(int version) {
    const char *asked = getenv("ONESHOT_FAST_ISA");
    Build builds[MOST_BUILDS];
    int count = usable_builds(builds), chosen = 0;
    if (version > OSF_API_VERSION || count == 0) return NULL;
    for (int i = 0; asked && i < count; i++)
        if (strcasecmp(asked, builds[i].name) == 0) chosen = i;
    return builds[chosen].table();
}

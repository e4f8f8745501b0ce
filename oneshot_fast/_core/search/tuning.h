/* The search's thresholds are constants, and nothing is counted, unless the kernels are compiled
 * with -DOSF_TUNING. Then each is a variable that the engine exports, for tools/tune_search.py to
 * set or read. Such a build is for one thread. */
#ifdef OSF_TUNING
#include "builds/system.h"
#define THRESHOLD(name, value) EXPORTED __attribute__((weak)) double name = value;
EXPORTED __attribute__((weak)) long long TALLIES[4];
#define tally(counter, count) (TALLIES[counter] += (count))
#else
#define THRESHOLD(name, value) static const double name __attribute__((unused)) = value;
#define tally(counter, count) ((void)0)
#endif
#define STARTS THRESHOLD

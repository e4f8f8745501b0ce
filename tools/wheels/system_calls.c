/* Uses all of the core's C that depends on the system or the processor. .ci/cross compiles it. */
typedef int PyGILState_STATE; /* in place of Python.h, which would need each system's Python */
PyGILState_STATE PyGILState_Ensure(void);
void PyGILState_Release(PyGILState_STATE state);
int PyErr_CheckSignals(void);

#include "drive/watch.h"
#include "embed/guard.h"
#include "lanes/blocks.h"
#include "lanes/lanes.h"

EXPORTED int use_the_system(Watch *watch, size_t size, double *values) {
    Environment saved;
    take_control(&saved);
    unsigned mode = flush_subnormals();
    void *block = allocate(size);
    lanes x = splat(sealed(values[0]));
    values[0] = total(larger(muladd(x, x, x), root(x)));
    thread_watch = watch;
    if (IS_UNCUT(watch)) look();
    release(block);
    restore_subnormals(mode);
    return give_back(&saved, is_same_word("avx2", "AVX2"));
}

/* How a call from Python is stopped. Every loop of the kernels that can run long calls look(),
   which jumps back to the engine if the thread's job was cancelled or a signal handler raised.
   The kernels own no memory by then, so the jump loses nothing but their results. They may have
   changed how the processor treats subnormal numbers, so Python never runs in their mode. */
#pragma once
#include "builds/system.h"

#ifdef __x86_64__
#include <xmmintrin.h>
static inline unsigned float_mode(void) { return _mm_getcsr(); }
static inline void set_float_mode(unsigned mode) { _mm_setcsr(mode); }
#else /* the kernels change it on x86-64 alone: see flush_subnormals, in lanes/lanes.h */
static inline unsigned float_mode(void) { return 0; }
static inline void set_float_mode(unsigned mode) { (void)mode; }
#endif

typedef struct Watch {
    Landing exit;
    int hears_signals; /* Python runs its handlers on the main thread alone */
    int is_cut;
    unsigned callers_mode; /* of floating-point arithmetic */
    double due; /* when next to let them run; 0 before the first look */
} Watch;

/* True at first, and false after the jump. */
#define IS_UNCUT(watch) (set_landing((watch)->exit) == 0)
#define PATIENCE 0.1 /* seconds: a call that is shorter never takes the GIL */

static __thread Watch *thread_watch;
static __thread const int *thread_flag;

static inline void raise_flag(int *flag) { __atomic_store_n(flag, 1, __ATOMIC_RELAXED); }

static inline int is_cancelled(void) {
    return thread_flag != NULL && __atomic_load_n(thread_flag, __ATOMIC_RELAXED);
}

static inline int is_due(Watch *watch) {
    double now = coarse_seconds(), due = watch->due;
    if (now < due) return 0;
    watch->due = now + PATIENCE;
    return due > 0;
}

/* The exception stays set for the engine to find. */
static inline int has_handler_raised(Watch *watch) {
    PyGILState_STATE state = PyGILState_Ensure();
    thread_watch = NULL; /* a handler may call the kernels too */
    unsigned kernels_mode = float_mode();
    set_float_mode(watch->callers_mode);
    int result = PyErr_CheckSignals();
    set_float_mode(kernels_mode);
    thread_watch = watch;
    PyGILState_Release(state);
    return result < 0;
}

static inline void look(void) {
    Watch *watch = thread_watch;
    if (watch == NULL) return;
    if (is_cancelled() || (watch->hears_signals && is_due(watch) && has_handler_raised(watch))) {
        watch->is_cut = 1;
        set_float_mode(watch->callers_mode);
        jump_to(watch->exit);
    }
}

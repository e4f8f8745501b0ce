/* One build of the Cython kernels, as plain C that needs no interpreter. setup.py compiles this
 * once for each instruction set (OSF_SET) and precision (OSF_SINGLE).
 *
 * The module's initialiser is made static, so it and all that only it uses are dropped. Nothing
 * may therefore be set up at import. */
#include <Python.h>
#undef PyMODINIT_FUNC
#define PyMODINIT_FUNC static __attribute__((unused)) PyObject *

#define PASTE(name, set) name##_##set
#define FOR_SET(name, set) PASTE(name, set)
#define QUOTE(text) #text
#define QUOTED(text) QUOTE(text)
#define SINGLE_KERNELS FOR_SET(single_kernels, OSF_SET)
#define DOUBLE_KERNELS FOR_SET(double_kernels, OSF_SET)
#define PUBLIC_TABLE FOR_SET(public_table, OSF_SET)

/* Cython cannot initialise a constant. These give it tables that lie in read-only memory. */
#define CONSTANT(type, ...) ({ static const type constant = {__VA_ARGS__}; &constant; })
#define CONSTANT_SINGLE(...) CONSTANT(SingleKernels, __VA_ARGS__)
#define CONSTANT_KERNELS(...) CONSTANT(Kernels, __VA_ARGS__)
#define CONSTANT_API(...) CONSTANT(osf_api, OSF_API_VERSION, QUOTED(OSF_SET), __VA_ARGS__)

#ifdef OSF_SINGLE
#define __pyx_module_is_main_oneshot_fast___core__single_precision FOR_SET(single_is_main, OSF_SET)
#include "single_precision.c"
#else
#define __pyx_module_is_main_oneshot_fast___core__double_precision FOR_SET(double_is_main, OSF_SET)
#include "double_precision.c"
#endif

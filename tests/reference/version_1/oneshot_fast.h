/* The C interface of oneshot_fast. Valid C99 and C++.
 *
 * The types and the function table need no Python.h. Include Python.h first to get
 * osf_import(), which fetches the table. No function in the table needs the GIL, touches a
 * Python object or aborts, and only the two create functions allocate.
 *
 * P is the number of parameters: alpha0, a slope for each stress, and the shape where it is
 * free. Matrices are row-major. Outputs marked "optional" may be NULL.
 */
#ifndef ONESHOT_FAST_H
#define ONESHOT_FAST_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions only append to osf_api and to the enumerations, so a program compiled with
 * this header runs with every library whose version is at least this one. */
#define OSF_API_VERSION 1

#define OSF_MAX_CELLS 50000000
#define OSF_MAX_STRESSES 32
#define OSF_MAX_TESTED 1000000000000LL /* in one cell */
#define OSF_MAX_BETA 100.0

enum {
    OSF_OK = 0,
    OSF_NO_ESTIMATE = 1,      /* no finite minimiser, or its shape is not positive */
    OSF_NOT_CONVERGED = 2,
    OSF_BAD_COUNT = 3,        /* a count is negative, above its limit, or failed > tested */
    OSF_BAD_BETA = 4,         /* not in [0, OSF_MAX_BETA] */
    OSF_NULL_POINTER = 5,
    OSF_BAD_ARGUMENT = 6,     /* any other value out of range, NaN or infinite */
    OSF_NOT_IDENTIFIABLE = 7, /* constant or collinear columns, or nothing tested */
    OSF_NO_MEMORY = 8
};
enum { OSF_EXPONENTIAL = 0, OSF_WEIBULL = 1, OSF_LOGNORMAL = 2, OSF_LOGLOGISTIC = 3 };
enum { OSF_WEIGHTS_SIZE = 0, OSF_WEIGHTS_EQUAL = 1 };

typedef struct osf_design osf_design;       /* read-only: threads may share it */
typedef struct osf_workspace osf_workspace; /* for one thread at a time */

typedef struct osf_api {
    int version;
    const char *instruction_set;
    const char *(*status_name)(int status);

    /* Copies its inputs. stress is cells x stresses, and may be NULL if stresses is 0. */
    int (*design_create)(int64_t cells, int stresses, const double *time, const int64_t *tested,
                         const double *stress, int dist, int weights, osf_design **design);
    /* Free a design after its workspaces. Both free functions accept NULL. */
    void (*design_free)(osf_design *design);
    int (*workspace_create)(const osf_design *design, osf_workspace **workspace);
    void (*workspace_free)(osf_workspace *workspace);
    /* The lengths that the calls below expect; 0 for NULL. */
    int64_t (*cell_count)(const osf_workspace *workspace);
    int (*parameter_count)(const osf_workspace *workspace);

    /* One table: failed[cells] -> params[P] and, optional, cov[P x P]. Returns the table's
     * status. Without an estimate, or with a bad count, the outputs are NaN. */
    int (*fit)(osf_workspace *workspace, const int64_t *failed, double beta, double *params,
               double *cov);
    /* The same for failed[tables x cells], with each table's status in status[tables].
     * Returns OSF_OK unless an argument or a count is bad; good tables are still fitted. */
    int (*fit_batch)(osf_workspace *workspace, int64_t tables, const int64_t *failed,
                     double beta, double *params, double *cov, int32_t *status);
    /* The sandwich covariance cov[P x P] of the estimator at params. */
    int (*covariance)(osf_workspace *workspace, const double *params, double beta, double *cov);
    /* z = (m . params - d) / sqrt(m' cov m). */
    int (*z_statistic)(int parameters, const double *params, const double *cov, const double *m,
                       double d, double *z);
    /* The objective and its derivatives with respect to params; each output is optional. */
    int (*evaluate)(osf_workspace *workspace, const int64_t *failed, const double *params,
                    double beta, double *objective, double *gradient, double *hessian);
} osf_api;

#ifdef Py_PYTHON_H
/* Call with the GIL held. Returns NULL, with a Python exception set, if the package is
 * missing or older than this header. */
static inline const osf_api *osf_import(void) {
    const osf_api *api = NULL;
    PyObject *module = PyImport_ImportModule("oneshot_fast.capi");
    if (module == NULL) return NULL;
    api = (const osf_api *)PyCapsule_Import("oneshot_fast.capi._table", 0);
    Py_DECREF(module);
    if (api != NULL && api->version < OSF_API_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "this program needs version %d of the oneshot_fast C interface, but the "
                     "installed package has version %d: upgrade oneshot-fast",
                     OSF_API_VERSION, api->version);
        return NULL;
    }
    return api;
}
#endif

#ifdef __cplusplus
}
#endif
#endif

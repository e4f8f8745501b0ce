/* A compiled caller of liboneshot_fast, for the exponential model with one stress. */
#include <oneshot_fast.h>
#include <stddef.h>

int fit_tables(int64_t cells, const double *time, const int64_t *tested, const double *stress,
               int64_t tables, const int64_t *failed, double beta, int singly, double *params,
               int32_t *status) {
    const osf_api *osf = osf_get_api(OSF_API_VERSION);
    osf_design *design = NULL;
    osf_workspace *workspace = NULL;
    int error = osf->design_create(cells, 1, time, tested, stress, OSF_EXPONENTIAL,
                                   OSF_WEIGHTS_SIZE, &design);
    if (!error) error = osf->workspace_create(design, &workspace);
    if (!error && !singly) error = osf->fit_batch(workspace, tables, failed, beta, params, NULL, status);
    for (int64_t i = 0; !error && singly && i < tables; i++)
        status[i] = osf->fit(workspace, failed + i * cells, beta, params + 2 * i, NULL);
    osf->workspace_free(workspace);
    osf->design_free(design);
    return error;
}

/* A compiled caller of liboneshot_fast. It fits tables in one batch, or one table a call. */
#include <oneshot_fast.h>
#include <stddef.h>

static void fit_each(const osf_api *osf, osf_workspace *workspace, int64_t tables,
                     const int64_t *failed, double beta, double *params, int32_t *status) {
    int64_t cells = osf->cell_count(workspace);
    int size = osf->parameter_count(workspace);
    for (int64_t i = 0; i < tables; i++)
        status[i] = osf->fit(workspace, failed + i * cells, beta, params + i * size, NULL);
}

int fit_tables(int64_t cells, int stresses, const double *time, const int64_t *tested,
               const double *stress, int is_weibull, int64_t tables, const int64_t *failed,
               double beta, int singly, double *params, int32_t *status) {
    const osf_api *osf = osf_get_api(OSF_API_VERSION);
    const osf_option dist = {OSF_OPTION_DIST, 0, is_weibull ? OSF_WEIBULL : OSF_EXPONENTIAL};
    osf_design *design = NULL;
    osf_workspace *workspace = NULL;
    int error = osf->design_create_with(cells, stresses, time, tested, stress, 1, &dist, &design);
    if (!error) error = osf->workspace_create(design, &workspace);
    if (!error && singly) fit_each(osf, workspace, tables, failed, beta, params, status);
    if (!error && !singly)
        error = osf->fit_batch(workspace, tables, failed, beta, params, NULL, status);
    osf->workspace_free(workspace);
    osf->design_free(design);
    return error;
}

/* The power of the Z-test of alpha1 = 0.05, simulated on four threads that share a design.
 * With any argument it also prints each table, its estimate and its Z. */
#include <math.h>
#include <oneshot_fast.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 9, DEVICES = 50, THREADS = 4, TABLES = 2501 };
static const double STRESS[CELLS] = {35, 35, 35, 45, 45, 45, 55, 55, 55};
static const double TIME[CELLS] = {10, 20, 30, 10, 20, 30, 10, 20, 30};
static const double ALPHA0 = 0.004, ALPHA1 = 0.02, BETA = 0.5;

typedef struct {
    const osf_api *osf;
    const osf_design *design;
    uint64_t seed;
    int error;
    int64_t failed[TABLES][CELLS];
    int32_t status[TABLES];
    double params[TABLES][2], cov[TABLES][4], z[TABLES];
} Job;

/* The next number in [0, 1) from the generator of POSIX's erand48, which Windows lacks. */
static double uniform(uint64_t *state) {
    const uint64_t period = (uint64_t)1 << 48;
    *state = (*state * 0x5DEECE66D + 11) % period;
    return (double)*state / period;
}

static void *simulate(void *argument) {
    Job *job = (Job *)argument;
    const double m[2] = {0, 1};
    osf_workspace *workspace;
    for (int table = 0; table < TABLES; table++)
        for (int cell = 0; cell < CELLS; cell++) {
            double chance = -expm1(-ALPHA0 * exp(ALPHA1 * STRESS[cell]) * TIME[cell]);
            for (int device = 0; device < DEVICES; device++)
                job->failed[table][cell] += uniform(&job->seed) < chance;
        }
    job->error = job->osf->workspace_create(job->design, &workspace);
    if (job->error == OSF_OK)
        job->error = job->osf->fit_batch(workspace, TABLES, job->failed[0], BETA, job->params[0],
                                         job->cov[0], job->status);
    for (int table = 0; table < TABLES && job->error == OSF_OK; table++)
        job->osf->z_statistic(2, job->params[table], job->cov[table], m, 0.05, &job->z[table]);
    job->osf->workspace_free(workspace);
    return NULL;
}

static void print_table(const Job *job, int table) {
    for (int cell = 0; cell < CELLS; cell++) printf("%d ", (int)job->failed[table][cell]);
    printf("%.17g %.17g %.17g\n", job->params[table][0], job->params[table][1], job->z[table]);
}

static void require(const osf_api *osf, int status) {
    if (status == OSF_OK) return;
    fprintf(stderr, "oneshot_fast: %s\n", osf->status_name(status));
    exit(1);
}

int main(int argc, char **argv) {
    static Job jobs[THREADS];
    pthread_t threads[THREADS];
    int64_t tested[CELLS];
    osf_design *design;
    int fitted = 0, rejected = 0;
    (void)argv;

    const osf_api *osf = osf_get_api(OSF_API_VERSION);
    if (osf == NULL) {
        fprintf(stderr, "liboneshot_fast is older than this program\n");
        return 1;
    }

    for (int cell = 0; cell < CELLS; cell++) tested[cell] = DEVICES;
    require(osf, osf->design_create(CELLS, 1, TIME, tested, STRESS, OSF_EXPONENTIAL,
                                    OSF_WEIGHTS_SIZE, &design));
    for (int i = 0; i < THREADS; i++) {
        jobs[i].osf = osf;
        jobs[i].design = design;
        jobs[i].seed = (uint64_t)(1 + 977 * i) << 32;
        if (pthread_create(&threads[i], NULL, simulate, &jobs[i]) != 0) return 1;
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        require(osf, jobs[i].error);
        for (int table = 0; table < TABLES; table++) {
            fitted += jobs[i].status[table] == OSF_OK;
            rejected += fabs(jobs[i].z[table]) > 1.959964;
            if (argc > 1) print_table(&jobs[i], table);
        }
    }
    printf("# power %.4f; %d of %d tables had no estimate\n", (double)rejected / fitted,
           THREADS * TABLES - fitted, THREADS * TABLES);
    osf->design_free(design);
    return 0;
}

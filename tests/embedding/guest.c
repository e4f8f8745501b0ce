/* The library in a host that traps, rounds oddly and runs out of memory. */
#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <oneshot_fast.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define CHECK(x) if (!(x)) { printf("line %d: %s\n", __LINE__, #x); exit(1); }

/* The library's one allocator; test_examples.py checks that it has no other. */
void *__libc_memalign(size_t, size_t), __libc_free(void *);
static int calls, live, fail_at = -1;
int posix_memalign(void **block, size_t alignment, size_t size) {
    if (calls++ == fail_at) return ENOMEM;
    live++;
    *block = __libc_memalign(alignment, size);
    return 0;
}
void free(void *block) { live -= block != NULL, __libc_free(block); }

enum { TABLES = 60, MODELS = 7 };
static const double STRESS[9] = {35, 35, 35, 45, 45, 45, 55, 55, 55};
static const double TIME[9] = {10, 20, 30, 10, 20, 30, 10, 20, 30};
static const int64_t TESTED[9] = {10, 10, 10, 10, 10, 10, 10, 10, 10};
static const osf_option OPTIONS[MODELS][2] = {
    {{OSF_OPTION_DIST, 0, OSF_EXPONENTIAL}, {OSF_OPTION_RELATION, 0, OSF_ARRHENIUS}},
    {{OSF_OPTION_DIST, 0, OSF_WEIBULL}, {OSF_OPTION_DUDS, 0, 1}},
    {{OSF_OPTION_DIST, 0, OSF_LOGNORMAL}, {OSF_OPTION_SHAPE_STRESS, 0, 1}},
    {{OSF_OPTION_DIST, 0, OSF_LOGLOGISTIC}, {OSF_OPTION_RELATION, 0, OSF_POWER}},
    {{OSF_OPTION_DIST, 0, OSF_GAMMA}, {OSF_OPTION_SEARCH, 0, OSF_SEARCH_LOCAL}},
    {{OSF_OPTION_DIST, 0, OSF_WEIBULL}, {OSF_OPTION_FIXED, 2, 1.3}},
    {{OSF_OPTION_DIST, 0, OSF_WEIBULL}, {OSF_OPTION_CONTAMINATION, 0, 0.05}},
};
static int64_t failed[TABLES][9];
static const osf_api *osf;

typedef struct {
    double params[TABLES * 4], cov[TABLES * 16], solutions[TABLES * 32], other[TABLES][40];
    osf_estimate estimates[TABLES][3];
    int32_t status[TABLES];
} Results;

static void work(int model, Results *out) {
    osf_design *design;
    osf_workspace *workspace;
    const double use = 25, m[4] = {0, 1, 0, 0}, beta = model == MODELS - 1 ? 0 : 0.5;
    memset(out, 0, sizeof *out);
    CHECK(!osf->design_create_with(9, 1, TIME, TESTED, STRESS, 2, OPTIONS[model], &design));
    CHECK(!osf->workspace_create(design, &workspace));
    int before = calls, length = osf->solution_length(workspace);
    int size = osf->parameter_count(workspace);
    CHECK(length <= 32 && !osf->workspace_redesign(workspace, 9, TIME, TESTED, STRESS));
    CHECK(!osf->fit_solutions(workspace, TABLES, failed[0], beta, out->params, out->cov,
                              out->solutions, out->status));
    for (int i = 0; i < TABLES; i++) {
        double *solution = &out->solutions[i * length], *params = &out->params[i * size];
        double *other = out->other[i];
        osf->reliability(workspace, solution, 10, &use, 0.9, OSF_BOTH, &out->estimates[i][0]);
        osf->quantile(workspace, solution, 0.1, &use, 0.9, OSF_LOWER, &out->estimates[i][1]);
        osf->mean_life(workspace, solution, &use, 0.9, OSF_UPPER, &out->estimates[i][2]);
        osf->z_statistic(size, params, &out->cov[i * size * size], m, 0, other);
        osf->covariance(workspace, params, beta, other + 1);
        osf->evaluate(workspace, failed[i], params, beta, other + 17, other + 18, other + 22);
    }
    CHECK(calls == before);
    CHECK(out->status[0] == OSF_NO_ESTIMATE && out->status[1] == OSF_NO_ESTIMATE);
    osf->workspace_free(workspace);
    osf->design_free(design);
}

static void run_out_of_memory(void) {
    for (int refused = 0, status = OSF_NO_MEMORY; status; refused++) {
        osf_design *design = NULL;
        osf_workspace *workspace = NULL;
        int before = live;
        fail_at = calls + refused;
        status = osf->design_create(9, 1, TIME, TESTED, STRESS, OSF_WEIBULL, 0, &design);
        if (!status) status = osf->workspace_create(design, &workspace);
        fail_at = -1;
        CHECK(status == OSF_NO_MEMORY || (status == OSF_OK && refused > 1));
        osf->workspace_free(workspace);
        osf->design_free(design);
        CHECK(live == before);
    }
}

int main(void) {
    static Results plain, odd;
    CHECK(osf_get_api(OSF_API_VERSION + 1) == NULL && (osf = osf_get_api(1)) != NULL);
    for (int i = 1; i < TABLES; i++)
        for (int j = 0; j < 9; j++)
            failed[i][j] = i == 1 ? 10 * (j > 5) : i % 2 ? rand() % 11 : j + rand() % 3;
    for (int model = 0; model < MODELS; model++) {
        fenv_t usual;
        fegetenv(&usual);
        work(model, &plain);
        feclearexcept(FE_ALL_EXCEPT);
        feraiseexcept(FE_UNDERFLOW);
        fesetround(FE_UPWARD);
        feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
        int traps = fegetexcept(), flags = fetestexcept(FE_ALL_EXCEPT);
#ifdef __x86_64__
        _mm_setcsr(_mm_getcsr() | 0x8040); /* flush to zero */
        unsigned control = _mm_getcsr();
#endif
        work(model, &odd);
#ifdef __x86_64__
        CHECK(_mm_getcsr() == control);
#endif
        CHECK(fegetexcept() == traps && fetestexcept(FE_ALL_EXCEPT) == flags);
        CHECK(fegetround() == FE_UPWARD && !memcmp(&plain, &odd, sizeof plain));
        fesetenv(&usual);
    }
    run_out_of_memory();
    puts("ok");
    return 0;
}

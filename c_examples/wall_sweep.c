/* Solves a wall's temperature field for a thousand choices of its materials. scripts/demo runs this. */
#include "support/verify.h"
#include "support/wall.h"

enum { COUNT = 1000, BATCH = 100 };
static const double TOLERANCE = 1e-6;

int main(void) {
    wall w = wall_assemble(6);
    const int64_t n = w.system.n;
    printf("Heat flow through a wall: %lld unknowns, %d conductivities\n", (long long)n, WALL_PARAMS);

    /* Off-line, once. */
    ck_problem *problem = wall_problem(&w);
    ck_model *model = build_with_progress(problem, TOLERANCE);
    ck_problem_free(problem);

    /* On-line: a field and its error bound for every sigma. */
    double *sigmas = draw_sigmas(COUNT, WALL_PARAMS, WALL_LOWER, WALL_UPPER);
    double *x = new_doubles(BATCH * n), bounds[COUNT];
    const double start = seconds();
    for (int first = 0; first < COUNT; first += BATCH)
        check(ck_solve_many(model, BATCH, sigmas + first * WALL_PARAMS, x, bounds + first));
    const double elapsed = seconds() - start;
    const int64_t worst = index_of_largest(COUNT, bounds);
    printf("%d fields in %.3g s, %.3g ms a solve; largest error bound %.1e\n", COUNT, elapsed,
           1e3 * elapsed / COUNT, bounds[worst]);

    const double *sigma = sigmas + worst * WALL_PARAMS;
    double bound;
    check(ck_solve(model, sigma, x, &bound));
    print_sigma("Independent check of the largest bound, at", WALL_PARAMS, sigma);
    const bool good = accept(verify(&w.system, sigma, x), bound, TOLERANCE);

    ck_free(model);
    free(sigmas), free(x), free_system(&w.system);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

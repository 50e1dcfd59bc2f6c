/* Recovers a wall's four conductivities from eight thermometers, by Gauss-Newton on the model. */
#include "support/full_size.h"
#include "support/wall.h"

enum { S = WALL_PARAMS, SENSORS = 8, MAX_STEPS = 30 };
static const char *const NAMES[S] = {"masonry", "insulation", "floor slab", "thermal break"};
static const double TRUTH[S] = {0.81, 0.035, 2.1, 0.17};
static const double SENSOR_AT[SENSORS][2] = {{0, 0.5}, {0, 1.1}, {0.16, 0.5}, {0.26, 1.1},
                                             {0.32, 0.5}, {0.26, 0.1}, {0.4, 0.5}, {0.4, 1.1}}; /* metres */

/* Solves the normal equations J'J step = J'r by Gauss-Jordan elimination. */
static void least_squares(double jacobian[SENSORS][S], const double residual[SENSORS], double step[S]) {
    double a[S][S + 1] = {{0}};
    for (int i = 0; i < S; i++)
        for (int j = 0; j <= S; j++)
            for (int k = 0; k < SENSORS; k++) a[i][j] += jacobian[k][i] * (j < S ? jacobian[k][j] : residual[k]);
    for (int pivot = 0; pivot < S; pivot++)
        for (int i = 0; i < S; i++)
            for (int j = S; i != pivot && j >= pivot; j--) a[i][j] -= a[i][pivot] / a[pivot][pivot] * a[pivot][j];
    for (int i = 0; i < S; i++) step[i] = a[i][S] / a[i][i];
}

int main(void) {
    wall w = wall_assemble(3);
    printf("Conductivities of a wall from %d thermometers: %lld unknowns\n", SENSORS, (long long)w.system.n);

    /* Each thermometer is an output. Its reading comes from a full-size solve, rounded to 0.001 K. */
    ck_problem *problem = wall_problem(&w);
    double *field = solve_full_size(&w.system, TRUTH), *pick = new_doubles(w.system.n), readings[SENSORS];
    for (int k = 0; k < SENSORS; k++) {
        const int32_t node = wall_node(&w, (int)lround(SENSOR_AT[k][0] / w.h), (int)lround(SENSOR_AT[k][1] / w.h));
        readings[k] = round(1000 * field[node]) / 1000;
        pick[node] = 1;
        check(ck_problem_add_output(problem, pick));
        pick[node] = 0;
    }
    ck_model *model = build_with_progress(problem, 1e-6);
    ck_problem_free(problem);

    double sigma[S], change = INFINITY;
    for (int i = 0; i < S; i++) sigma[i] = sqrt(WALL_LOWER[i] * WALL_UPPER[i]);
    for (int iteration = 1; iteration <= MAX_STEPS && change > 1e-8; iteration++) {
        double y[SENSORS], jacobian[SENSORS][S], residual[SENSORS], step[S];
        check(ck_outputs(model, 1, sigma, y, NULL));
        check(ck_output_gradients(model, 1, sigma, &jacobian[0][0]));
        for (int k = 0; k < SENSORS; k++) residual[k] = readings[k] - y[k];
        printf("  step %d: misfit %.1e K\n", iteration, sqrt(dot(SENSORS, residual, residual) / SENSORS));

        least_squares(jacobian, residual, step);
        change = 0;
        for (int i = 0; i < S; i++) {
            sigma[i] = fmin(WALL_UPPER[i], fmax(WALL_LOWER[i], sigma[i] + step[i]));
            change = fmax(change, fabs(step[i]) / sigma[i]);
        }
    }

    bool good = change <= 1e-8;
    for (int i = 0; i < S; i++) {
        printf("  %-14s %.5f W/(m K), truly %g\n", NAMES[i], sigma[i], TRUTH[i]);
        good &= fabs(sigma[i] - TRUTH[i]) <= 0.005 * TRUTH[i];
    }
    printf("Converged, each within 0.5 %%: %s\n", good ? "ok" : "FAILED");

    ck_free(model);
    free(field), free(pick), free_system(&w.system);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

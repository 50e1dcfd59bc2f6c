/* Sweeps the heat sink that heat_sink.edp exported into the current folder, and checks the model
   against FreeFEM's own solutions. The 1e30 that FreeFEM puts in Dirichlet rows needs no care. */
#include "../support/demo.h"

enum { S = 5, CHIPS = 2, COUNT = 100000 };
/* Conductivity of the sink and of the paste, heat transfer to the air, power of each chip. */
static const double LOWER[S] = {0.02, 1e-3, 1e-5, 0, 0}, UPPER[S] = {0.4, 1e-2, 1e-3, 1.5, 1.5};

static int read_numbers(FILE *file, int64_t count, double *values) {
    for (int64_t i = 0; i < count; i++)
        if (fscanf(file, "%lf", &values[i]) != 1) return 0;
    return 1;
}

static int agrees_with_freefem(const ck_model *model) {
    const int64_t n = ck_model_n(model);
    double *x = new_doubles(n), *field = new_doubles(n), sigma[S], chips[CHIPS], y[CHIPS], bounds[CHIPS];
    FILE *file = fopen("solutions.txt", "r");
    if (!file) die("cannot open solutions.txt; run heat_sink.edp in this folder first");
    int cases = 0, good = 1;
    for (; read_numbers(file, S, sigma); cases++) {
        if (!read_numbers(file, CHIPS, chips) || !read_numbers(file, n, field)) die("solutions.txt ends early");
        check(ck_solve(model, sigma, x, NULL));
        check(ck_outputs(model, 1, sigma, y, bounds));
        double miss = 0;
        for (int64_t i = 0; i < n; i++) miss = worse(miss, fabs(x[i] - field[i]));
        printf("  chips at %.3f and %.3f C; every node within %.1e K of FreeFEM\n", y[0], y[1], miss);
        good &= miss <= 1e-5 * field[index_of_largest(n, field)];
        for (int c = 0; c < CHIPS; c++) good &= fabs(y[c] - chips[c]) <= bounds[c];
    }
    fclose(file), free(x), free(field);
    return good && cases > 0;
}

int main(void) {
    int64_t n;
    ck_problem *problem;
    check(ck_read_size("A0.mtx", &n, NULL, NULL));
    check(ck_problem_new(n, S, &problem));
    check(ck_problem_read_matrix(problem, 0, "A0.mtx"));
    check(ck_problem_read_matrix(problem, 1, "A1.mtx"));
    check(ck_problem_read_matrix(problem, 2, "A2.mtx"));
    check(ck_problem_read_matrix(problem, 3, "A3.mtx"));
    check(ck_problem_read_load(problem, 0, "b.mtx"));
    check(ck_problem_read_load(problem, 3, "b3.mtx"));
    check(ck_problem_read_load(problem, 4, "b4.mtx"));
    check(ck_problem_read_load(problem, 5, "b5.mtx"));
    check(ck_problem_read_outputs(problem, "C.mtx"));
    check(ck_problem_set_range(problem, LOWER, UPPER));
    printf("A heat sink from FreeFEM: %lld unknowns\n", (long long)n);
    ck_model *model = build_with_progress(problem, 1e-6);
    ck_problem_free(problem);

    double *sigmas = draw_sigmas(COUNT, S, LOWER, UPPER), *y = new_doubles(COUNT * CHIPS);
    const double start = seconds();
    check(ck_outputs(model, COUNT, sigmas, y, NULL));
    int cool = 0;
    for (int k = 0; k < COUNT; k++) cool += y[CHIPS * k] < 85 && y[CHIPS * k + 1] < 85;
    printf("%d designs in %.3g s; %d keep both chips below 85 C\n", COUNT, seconds() - start, cool);

    const int good = agrees_with_freefem(model);
    printf("Agreement with FreeFEM: %s\n", good ? "ok" : "FAILED");
    ck_free(model);
    free(sigmas), free(y);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

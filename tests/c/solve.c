/* The main job and the rest of the on-line stage, against the direct solver. */
#include "check.h"
#include "network.h"

enum { COUNT = 50 };
static network net;
static ck_model *model;
static double *sigmas, *fields;

static void fields_meet_the_tolerance(void) {
    double bounds[COUNT], bound, *x = doubles(net.n);
    int misses = 0;
    OK(ck_solve_many(model, COUNT, sigmas, fields, bounds));
    for (int i = 0; i < COUNT; i++) {
        const double *sigma = sigmas + i * PARAMS;
        double error = network_error(&net, sigma, fields + i * net.n);
        CHECK(error <= bounds[i] && bounds[i] <= 5e-6);
        misses += error > 1e-6;
        OK(ck_solve(model, sigma, x, &bound));
        CHECK(network_error(&net, sigma, x) <= bound && near(bound, bounds[i], 1e-3));
    }
    CHECK(misses <= 1);
    OK(ck_solve_many(model, 0, NULL, NULL, NULL));
    free(x);
}

/* The output is the compliance, whose derivative by sigma_i is -x^T K_i x. */
static void outputs_and_gradients(void) {
    double y[COUNT], bounds[COUNT], dy[COUNT][PARAMS], *x = doubles(net.n);
    OK(ck_outputs(model, COUNT, sigmas, y, bounds));
    OK(ck_output_gradients(model, COUNT, sigmas, (double *)dy));
    for (int i = 0; i < COUNT; i++) {
        network_solve(&net, sigmas + i * PARAMS, net.load, x);
        CHECK(fabs(y[i] - dot(net.n, net.load, x)) <= bounds[i] && bounds[i] <= 1e-8 * y[i]);
        for (int term = 1; term < TERMS; term++) {
            double *force = doubles(net.n);
            network_apply(&net, term, -1, x, force);
            CHECK(fabs(dy[i][term - 1] - dot(net.n, x, force)) <= 1e-5 * y[i]);
            free(force);
        }
    }
    free(x);
}

static void chosen_unknowns(void) {
    double x[COUNT][2];
    for (int base = 0; base <= 1; base++) {
        const int64_t dofs[] = {net.n - 1 + base, base};
        OK(ck_solve_at(model, COUNT, sigmas, 2, dofs, (double *)x, NULL, base ? CK_ONE_BASED : 0));
        for (int i = 0; i < COUNT; i++) {
            CHECK(near(x[i][0], fields[i * net.n + net.n - 1], 1e-10));
            CHECK(near(x[i][1], fields[i * net.n], 1e-10));
        }
    }
}

static void reduced_parts(void) {
    int64_t dim = ck_model_dim(model);
    double *v = doubles(dim * net.n), *z = doubles(dim), *a = doubles(dim * dim), *b = doubles(dim);
    double *force = doubles(net.n);
    OK(ck_model_basis(model, v));
    OK(ck_coordinates(model, 1, sigmas, z, NULL));
    for (int i = 0; i < net.n; i++) {
        double x = 0;
        for (int k = 0; k < dim; k++) x += v[k * net.n + i] * z[k];
        CHECK(near(x, fields[i], 1e-10));
    }
    OK(ck_model_reduced_matrix(model, 2, a));
    OK(ck_model_reduced_load(model, 0, b));
    network_apply(&net, 2, 1, v + net.n, force);
    for (int k = 0; k < dim; k++) {
        CHECK(fabs(a[dim + k] - dot(net.n, v + k * net.n, force)) <= 1e-10);
        CHECK(fabs(b[k] - dot(net.n, v + k * net.n, net.load)) <= 1e-10 * sqrt(dot(dim, b, b)));
    }
    free(v);
    free(z);
    free(a);
    free(b);
    free(force);
}

static void outside_the_range(void) {
    const double batch[] = {2, 2, 2, 2, 2, 30, 2, 2};
    double *x = doubles(2 * net.n), bounds[2];
    EXPECT(CK_WARN_OUTSIDE_RANGE, "(2, 30, 2, 2) at index 1", ck_solve_many(model, 2, batch, x, bounds));
    CHECK(network_error(&net, batch + PARAMS, x + net.n) <= bounds[1] && bounds[1] < 1e-2);
    EXPECT(CK_WARN_OUTSIDE_RANGE, "(2, 30, 2, 2) lies", ck_solve(model, batch + PARAMS, x, NULL));
    free(x);
}

static void sizes_and_report(void) {
    CHECK(ck_model_n(model) == net.n && ck_model_n_params(model) == PARAMS);
    CHECK(ck_model_n_outputs(model) == 1 && ck_model_has_basis(model) == 1);
    CHECK(ck_model_dim(model) <= net.n && ck_model_dim(model) <= ck_report_grown_dim(model));
    CHECK(ck_report_error(model) <= 5e-6 && ck_report_samples(model) >= 100);
    CHECK(ck_report_factorisations(model) >= 1 && ck_report_solves(model) >= ck_model_dim(model));
    CHECK(ck_report_seconds(model, CK_PHASE_GROW) > 0);
    OK(ck_model_set_threads(model, 3));
    CHECK(ck_model_threads(model) == 3);
    OK(ck_model_set_threads(model, 1));
}

static void model_files(void) {
    ck_model *loaded;
    double *x = doubles(COUNT * net.n), y, saved_y;
    OK(ck_save(model, "whole.ckm", 0));
    OK(ck_load("whole.ckm", &loaded));
    OK(ck_model_set_threads(loaded, 1));
    OK(ck_solve_many(loaded, COUNT, sigmas, x, NULL));
    CHECK(memcmp(x, fields, (size_t)(COUNT * net.n) * sizeof *x) == 0);
    ck_free(loaded);

    OK(ck_save(model, "outputs.ckm", CK_OUTPUTS_ONLY));
    OK(ck_load("outputs.ckm", &loaded));
    OK(ck_outputs(model, 1, SIGMA, &y, NULL));
    OK(ck_outputs(loaded, 1, SIGMA, &saved_y, NULL));
    CHECK(y == saved_y && ck_model_has_basis(loaded) == 0);
    EXPECT(CK_ERR_NO_BASIS, "basis", ck_solve(loaded, SIGMA, x, NULL));
    EXPECT(CK_ERR_NO_BASIS, "basis", ck_model_basis(loaded, x));
    ck_free(loaded);
    free(x);
}

static void a_missed_tolerance_is_remembered(void) {
    ck_problem *problem = network_problem(&net);
    ck_options *options;
    ck_model *small, *loaded;
    OK(ck_options_new(&options));
    OK(ck_options_set_max_dim(options, 3));
    EXPECT(CK_WARN_TOLERANCE, "tolerance", ck_build(problem, options, &small));
    CHECK(ck_model_dim(small) <= 3 && ck_report_error(small) > 1e-6);
    OK(ck_save(small, "small.ckm", 0));
    CHECK(ck_model_dim(NULL) == -1); /* replaces the message */
    EXPECT(CK_WARN_TOLERANCE, "tolerance", ck_load("small.ckm", &loaded));
    ck_free(loaded);
    ck_free(small);
    ck_options_free(options);
    ck_problem_free(problem);
}

static void versions(void) {
#if !CK_VERSION_AT_LEAST(0, 0, 9) || CK_VERSION_AT_LEAST(CK_VERSION_MAJOR, CK_VERSION_MINOR + 1, 0)
#error "CK_VERSION_AT_LEAST is wrong"
#endif
    const int major = CK_VERSION_MAJOR, minor = CK_VERSION_MINOR, patch = CK_VERSION_PATCH;
    char text[40];
    snprintf(text, sizeof text, "%d.%d.%d", major, minor, patch);
    CHECK(strcmp(ck_version(), text) == 0);
    OK(ck_check_version(major, minor, patch));
    EXPECT(CK_ERR_LIBRARY_VERSION, text, ck_check_version(major, minor, patch + 1));
    EXPECT(CK_ERR_LIBRARY_VERSION, text, ck_check_version(major + 1, 0, 0));
    EXPECT(CK_ERR_LIBRARY_VERSION, text, ck_check_version(0, 0, 1));
}

int main(void) {
    /* Valgrind emulates the vector instructions slowly. */
    net = network_new(getenv("MEMCHECK") ? 4 : 12);
    model = network_model(&net, 1);
    sigmas = network_sigmas(COUNT);
    fields = doubles(COUNT * net.n);
    fields_meet_the_tolerance();
    outputs_and_gradients();
    chosen_unknowns();
    reduced_parts();
    outside_the_range();
    sizes_and_report();
    model_files();
    a_missed_tolerance_is_remembered();
    versions();
    free(fields);
    free(sigmas);
    ck_free(model);
    network_free(&net);
    return 0;
}

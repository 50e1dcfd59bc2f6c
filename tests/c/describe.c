/* Each way to describe a problem and to build it gives the direct solver's answer. */
#include "check.h"
#include "network.h"

static network net;

/* The promise of CK_OK: no error above 5 times the default tolerance. */
static void check_and_free(ck_problem *problem) {
    ck_model *model;
    double *x = doubles(net.n), bound;
    OK(ck_build(problem, NULL, &model));
    ck_problem_free(problem);
    OK(ck_solve(model, SIGMA, x, &bound));
    double error = network_error(&net, SIGMA, x);
    CHECK(error <= 5e-6 && error <= bound);
    ck_free(model);
    free(x);
}

static int64_t *widen(const int32_t *indices, int64_t count, int base) {
    int64_t *wide = allocate(count, sizeof *wide);
    for (int64_t i = 0; i < count; i++) wide[i] = indices[i] + base;
    return wide;
}

/* Every form adds its share of each term, so that a form that went wrong would show in the sum. */
static void every_array_form(void) {
    ck_problem *p;
    OK(ck_problem_new(net.n, PARAMS, &p));
    for (int t = 0; t < TERMS; t++) {
        const matrix *a = &net.terms[t];
        int64_t nnz = a->nnz, lower_nnz = 0, *ptr = widen(a->row_ptr, net.n + 1, 0);
        int64_t *ptr1 = widen(a->row_ptr, net.n + 1, 1);
        int64_t *rows1 = widen(a->rows, nnz, 1), *cols1 = widen(a->cols, nnz, 1);
        double *share = doubles(nnz);
        for (int k = 0; k < nnz; k++) share[k] = a->values[k] / 7;
        OK(ck_problem_add_csr(p, t, nnz, a->row_ptr, a->cols, share, CK_SEMIDEFINITE));
        OK(ck_problem_add_csr64(p, t, nnz, ptr1, cols1, share, CK_ONE_BASED));
        OK(ck_problem_add_csr64_32(p, t, nnz, ptr, a->cols, share, 0));
        OK(ck_problem_add_csc(p, t, nnz, a->row_ptr, a->cols, share, 0));
        OK(ck_problem_add_csc64(p, t, nnz, ptr1, cols1, share, CK_ONE_BASED));
        OK(ck_problem_add_coo(p, t, nnz, a->rows, a->cols, share, 0));
        for (int k = 0; k < nnz; k++) {
            if (cols1[k] > rows1[k]) continue;
            rows1[lower_nnz] = rows1[k];
            cols1[lower_nnz] = cols1[k];
            share[lower_nnz++] = share[k];
        }
        OK(ck_problem_add_coo64(p, t, lower_nnz, rows1, cols1, share, CK_ONE_BASED | CK_ONE_TRIANGLE));
        OK(ck_problem_add_coo(p, t, 0, NULL, NULL, NULL, 0));
        free(ptr);
        free(ptr1);
        free(rows1);
        free(cols1);
        free(share);
    }
    network_describe(&net, p);
    CHECK(ck_problem_n(p) == net.n && ck_problem_n_params(p) == PARAMS);
    check_and_free(p);
}

static void files_and_samples(void) {
    ck_problem *problem;
    int64_t rows, cols, entries;
    FILE *file = fopen("load.mtx", "w");
    CHECK(file);
    fprintf(file, "%%%%MatrixMarket matrix array real general\n1 %d\n", net.n);
    for (int i = 0; i < net.n; i++) fprintf(file, "%.17g\n", net.load[i]);
    CHECK(fclose(file) == 0);
    OK(ck_read_size("load.mtx", &rows, &cols, NULL));
    CHECK(rows == 1 && cols == net.n);

    OK(ck_problem_new(cols, PARAMS, &problem));
    for (int term = 0; term < TERMS; term++) {
        network_write_term(&net, term, "term.mtx");
        OK(ck_read_size("term.mtx", NULL, NULL, &entries));
        CHECK(entries == net.terms[term].nnz);
        OK(ck_problem_read_matrix(problem, term, "term.mtx"));
    }
    OK(ck_problem_read_load(problem, 0, "load.mtx"));
    OK(ck_problem_read_outputs(problem, "load.mtx"));
    CHECK(ck_problem_n_outputs(problem) == 1);

    double *samples = network_sigmas(30);
    memcpy(samples + 29 * PARAMS, SIGMA, sizeof SIGMA);
    OK(ck_problem_set_samples(problem, 30, samples));
    free(samples);
    check_and_free(problem);
}

static int32_t assemble(void *context, const double *sigma, ck_problem *scratch) {
    const network *given = context;
    for (int term = 0; term < TERMS; term++) {
        const matrix *a = &given->terms[term];
        double *values = doubles(a->nnz);
        for (int k = 0; k < a->nnz; k++) values[k] = term_weight(term, sigma) * a->values[k];
        OK(ck_problem_add_coo(scratch, 0, a->nnz, a->rows, a->cols, values, 0));
        free(values);
    }
    return ck_problem_add_load(scratch, 0, given->load);
}

static int32_t assemble_without_load(void *context, const double *sigma, ck_problem *scratch) {
    (void)context, (void)sigma;
    return ck_problem_add_load(scratch, 0, NULL);
}

static void assembly_callback(void) {
    ck_problem *problem;
    OK(ck_problem_new(net.n, PARAMS, &problem));
    OK(ck_problem_set_range(problem, LOWER, UPPER));
    EXPECT(CK_ERR_CALLBACK, "b is NULL", ck_problem_assemble(problem, assemble_without_load, NULL));
    OK(ck_problem_assemble(problem, assemble, &net));
    check_and_free(problem);
}

typedef struct {
    int sums;
    int32_t solve_result;
} operator_state;

static int32_t apply(void *context, int32_t term, int64_t columns, const double *x, double *y) {
    (void)context;
    memset(y, 0, (size_t)(columns * net.n) * sizeof *y);
    for (int c = 0; c < columns; c++) network_apply(&net, term, 1, x + c * net.n, y + c * net.n);
    return 0;
}

static int32_t solve(void *context, const double *sigma, double accuracy, int64_t columns,
                     const double *b, double *x) {
    CHECK(accuracy > 0 && accuracy < 1);
    for (int c = 0; c < columns; c++) network_solve(&net, sigma, b + c * net.n, x + c * net.n);
    return ((operator_state *)context)->solve_result;
}

static int32_t sum(void *context, int64_t count, double *values) {
    CHECK(count == 0 || values);
    ((operator_state *)context)->sums++;
    return 0;
}

static ck_problem *operator_problem(operator_state *state, ck_sum_fn how_to_sum) {
    ck_problem *problem;
    OK(ck_problem_new_operator(net.n, 0, PARAMS, apply, solve, how_to_sum, state, &problem));
    for (int t = 0; t < TERMS; t++) OK(ck_problem_declare_term(problem, t, CK_SEMIDEFINITE));
    network_describe(&net, problem);
    return problem;
}

static void operator_callbacks(void) {
    operator_state working = {0, 0}, failing = {0, 77};
    check_and_free(operator_problem(&working, sum));
    CHECK(working.sums > 0);

    ck_model *model;
    ck_problem *problem = operator_problem(&failing, NULL);
    EXPECT(CK_ERR_CALLBACK, "returned 77", ck_build(problem, NULL, &model));
    ck_problem_free(problem);
}

/* Prescribing two values of the true solution at SIGMA leaves that solution as it is. */
static void fixed_unknowns(void) {
    double *exact = doubles(net.n), *x = doubles(net.n);
    network_solve(&net, SIGMA, net.load, exact);
    ck_problem *problem = network_problem(&net);
    ck_model *model;
    OK(ck_problem_fix_dofs(problem, 2, (int64_t[]){1, net.n}, (double[]){exact[0], exact[net.n - 1]},
                           CK_ONE_BASED));
    OK(ck_build(problem, NULL, &model));
    OK(ck_solve(model, SIGMA, x, NULL));
    CHECK(x[0] == exact[0] && network_error(&net, SIGMA, x) <= 5e-6);
    OK(ck_model_lift(model, x));
    CHECK(x[0] == exact[0] && x[1] == 0 && x[net.n - 1] == exact[net.n - 1]);
    ck_free(model);

    OK(ck_problem_fix_dofs(problem, 1, (int64_t[]){3}, NULL, 0));
    OK(ck_build(problem, NULL, &model));
    OK(ck_solve(model, SIGMA, x, NULL));
    CHECK(x[3] == 0 && x[4] != 0);
    ck_free(model);
    ck_problem_free(problem);
    free(exact);
    free(x);
}

/* Order 2 is too low for the tolerance, but the error obeys the theory's bound. */
static void papers_methods(void) {
    const double reference[PARAMS] = {1, 1, 1, 1};
    double *x = doubles(net.n), bound, values[TERMS];
    ck_theory_constants constants;
    network_solve(&net, reference, net.load, x);
    OK(ck_theory_constants_for_range(PARAMS, LOWER, UPPER, reference, 1, sqrt(dot(net.n, x, net.load)),
                                     &constants));
    CHECK(constants.lambda_min == 1 && constants.lambda_max == 10);
    CHECK(near(constants.sigma_norm, sqrt(401), 1e-14));
    OK(ck_theory_bound(CK_METHOD_EXACT, &constants, 2, 0, NULL, &bound));
    CHECK(near(bound, 2 * pow((sqrt(10) - 1) / (sqrt(10) + 1), 2), 1e-14));

    double delta, truncated_bound;
    OK(ck_theory_cutoffs(CK_METHOD_CK1, &constants, 2, 1e-4, &delta));
    OK(ck_theory_bound(CK_METHOD_CK1, &constants, 2, 1, &delta, &truncated_bound));
    CHECK(near(truncated_bound, bound + 1e-4, 1e-12));

    ck_problem *problem = network_problem(&net);
    ck_options *options;
    OK(ck_problem_set_reference(problem, reference));
    OK(ck_options_new(&options));
    OK(ck_options_set_order(options, 2));
    OK(ck_options_set_cutoffs(options, 1, &delta));
    for (int method = CK_METHOD_EXACT; method <= CK_METHOD_CK2_TWO_STAGE; method++) {
        ck_model *model;
        OK(ck_options_set_method(options, method));
        EXPECT(CK_WARN_TOLERANCE, "tolerance", ck_build(problem, options, &model));
        /* The five terms sum to the reference, so they add four directions to the load. */
        CHECK(ck_model_dim(model) == 5 && ck_report_levels(model) == 1);
        int64_t count = ck_report_singular_count(model, 1);
        CHECK(count >= 4 && count <= TERMS);
        OK(ck_report_singular_values(model, 1, values));
        CHECK(values[0] >= values[3] && values[3] > delta);
        OK(ck_solve(model, SIGMA, x, NULL));
        CHECK(network_error(&net, SIGMA, x) <= truncated_bound);
        ck_free(model);
    }
    ck_options_free(options);
    ck_problem_free(problem);
    free(x);
}

static void chebyshev_theory(void) {
    int32_t order;
    double gamma[3];
    OK(ck_theory_order(9, 1e-3, &order));
    CHECK(order == 11); /* 2 / 2^11 <= 1e-3 < 2 / 2^10 */
    OK(ck_theory_coefficients(1, 3, 2, gamma));
    CHECK(gamma[0] == 1 && near(gamma[1], -8.0 / 7, 1e-14) && near(gamma[2], 2.0 / 7, 1e-14));
}

/* The row (sigma_1) x_0 = 1 looks like a Dirichlet row whose value varies. */
static void varying_boundary_value(void) {
    ck_problem *problem;
    ck_model *model;
    OK(ck_problem_new(3, 1, &problem));
    OK(ck_problem_add_coo(problem, 1, 4, (int32_t[]){0, 1, 1, 2}, (int32_t[]){0, 1, 2, 2},
                          (double[]){1, 2, -1, 2}, CK_ONE_TRIANGLE));
    OK(ck_problem_add_load(problem, 0, (double[]){1, 1, 1}));
    OK(ck_problem_set_range(problem, LOWER, UPPER));
    EXPECT(CK_WARN_BOUNDARY_VARIES, "ck_problem_fix_dofs", ck_build(problem, NULL, &model));
    ck_free(model);
    ck_problem_free(problem);
}

int main(void) {
    net = network_new(4);
    every_array_form();
    files_and_samples();
    assembly_callback();
    operator_callbacks();
    fixed_unknowns();
    papers_methods();
    chebyshev_theory();
    varying_boundary_value();
    network_free(&net);
    return 0;
}

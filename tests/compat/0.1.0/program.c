/* Calls every function of the header. */
#include <ckrylov.h>
#include <stddef.h>
#include <string.h>

#include "fin.h"

#define OK(call) EXPECT((call) == CK_OK || (fprintf(stderr, "%s\n", ck_last_error()), 0))

#if !CK_VERSION_AT_LEAST(0, 1, 0)
#error "the header is older than the first release"
#endif

_Static_assert(sizeof(ck_theory_constants) == 40 && offsetof(ck_theory_constants, lambda_min) == 0 &&
                   offsetof(ck_theory_constants, lambda_max) == 8 && offsetof(ck_theory_constants, sigma_norm) == 16 &&
                   offsetof(ck_theory_constants, term_norm) == 24 && offsetof(ck_theory_constants, load_norm) == 32,
               "callers allocate this struct");

static const double ROOT = 2.5;

static void add_load(ck_problem *problem, int term) {
    double b[NODES];
    for (int i = 0; i < NODES; i++) b[i] = load(term, i);
    OK(ck_problem_add_load(problem, term, b));
}

static ck_problem *new_problem(void) {
    ck_problem *problem;
    OK(ck_problem_new(NODES, PARAMS, &problem));
    OK(ck_problem_set_range(problem, LOWER, UPPER));
    return problem;
}

enum { FORMS = 7 };

static void add_matrix(ck_problem *p, int term, int form) {
    const stored m = store(term, form % 2, form % 3 == 1);
    const uint32_t flags = (form % 2 ? CK_ONE_BASED : 0) | (form % 3 == 1 ? CK_ONE_TRIANGLE : 0) |
                           (form % 3 == 2 ? CK_SEMIDEFINITE : 0);
    if (form == 0) OK(ck_problem_add_csr(p, term, m.nnz, m.starts, m.cols, m.values, flags));
    if (form == 1) OK(ck_problem_add_csr64(p, term, m.nnz, m.starts64, m.cols64, m.values, flags));
    if (form == 2) OK(ck_problem_add_csr64_32(p, term, m.nnz, m.starts64, m.cols, m.values, flags));
    if (form == 3) OK(ck_problem_add_csc(p, term, m.nnz, m.starts, m.cols, m.values, flags));
    if (form == 4) OK(ck_problem_add_csc64(p, term, m.nnz, m.starts64, m.cols64, m.values, flags));
    if (form == 5) OK(ck_problem_add_coo(p, term, m.nnz, m.rows, m.cols, m.values, flags));
    if (form == 6) OK(ck_problem_add_coo64(p, term, m.nnz, m.rows64, m.cols64, m.values, flags));
}

static ck_problem *describe(int form) {
    ck_problem *problem = new_problem();
    for (int term = 0; term < MATRICES; term++) add_matrix(problem, term, form);
    add_load(problem, 0);
    add_load(problem, 3);
    return problem;
}

/* Takes the problem over. */
static ck_model *build_and_check(ck_problem *problem, const ck_options *options, const double *root) {
    double x[NODES], bound;
    ck_model *model;
    OK(ck_build(problem, options, &model));
    ck_problem_free(problem);
    OK(ck_solve(model, SIGMAS, x, &bound));
    expect_solution(SIGMAS, root, x, bound);
    return model;
}

static void test_files_and_samples(void) {
    const stored k1 = store(1, 0, 0);
    int64_t rows, cols, entries;
    double samples[64][PARAMS], y;
    write_files();
    OK(ck_read_size("matrix.mtx", &rows, &cols, &entries));
    EXPECT(rows == NODES && cols == NODES && entries == k1.nnz);
    ck_problem *problem = new_problem();
    add_matrix(problem, 0, 0);
    add_matrix(problem, 2, 0);
    add_load(problem, 0);
    OK(ck_problem_read_matrix(problem, 1, "matrix.mtx"));
    OK(ck_problem_read_load(problem, 3, "load.mtx"));
    OK(ck_problem_read_outputs(problem, "output.mtx"));
    EXPECT(ck_problem_n(problem) == NODES && ck_problem_n_params(problem) == PARAMS);
    EXPECT(ck_problem_n_outputs(problem) == 1);
    for (int k = 0; k < 64; k++) samples[k][0] = 1 + k % 8, samples[k][1] = 1 + k / 8, samples[k][2] = 0.5 * (k % 5);
    memcpy(samples[0], SIGMAS, sizeof samples[0]);
    OK(ck_problem_set_samples(problem, 64, samples[0]));
    ck_model *model = build_and_check(problem, NULL, NULL);
    OK(ck_outputs(model, 1, SIGMAS, &y, NULL));
    EXPECT(is_near(y, exact_at(SIGMAS, NULL, MIDDLE), 1e-4));
    ck_free(model);
}

static int32_t assemble(void *calls, const double *sigma, ck_problem *scratch) {
    double b[NODES];
    ++*(int *)calls;
    for (int term = 0; term < MATRICES; term++) {
        stored m = store(term, 0, 0);
        for (int k = 0; k < m.nnz; k++) m.values[k] *= term ? sigma[term - 1] : 1;
        OK(ck_problem_add_csr(scratch, 0, m.nnz, m.starts, m.cols, m.values, 0));
    }
    for (int i = 0; i < NODES; i++) b[i] = load(0, i) + sigma[2] * load(3, i);
    return ck_problem_add_load(scratch, 0, b);
}

static int32_t apply(void *sums, int32_t term, int64_t columns, const double *x, double *y) {
    (void)sums;
    for (int64_t at = 0; at < columns * NODES; at++) {
        const int row = (int)(at % NODES);
        y[at] = entry(term, row, row) * x[at];
        if (row > 0) y[at] += entry(term, row, row - 1) * x[at - 1];
        if (row < TIP) y[at] += entry(term, row, row + 1) * x[at + 1];
    }
    return 0;
}

static int32_t solve(void *sums, const double *sigma, double accuracy, int64_t columns, const double *b, double *x) {
    (void)sums;
    for (; columns > 0; columns--, b += NODES, x += NODES) {
        double loss[NODES];
        loss[TIP] = LOSS, x[TIP] = b[TIP];
        for (int i = TIP; i > 0; i--) {
            const double k = sigma[material(i) - 1], share = k / (k + loss[i]);
            loss[i - 1] = LOSS + share * loss[i], x[i - 1] = b[i - 1] + share * x[i];
        }
        x[0] /= loss[0];
        for (int i = 1; i < NODES; i++) {
            const double k = sigma[material(i) - 1];
            x[i] = (x[i] + k * x[i - 1]) / (k + loss[i]);
        }
    }
    return !(accuracy > 0);
}

static int32_t sum(void *sums, int64_t count, double *values) {
    ++*(int *)sums;
    return count > 0 && !values;
}

static void test_callbacks(void) {
    const ck_assemble_fn assembler = assemble;
    const ck_apply_fn applier = apply;
    const ck_solve_fn solver = solve;
    const ck_sum_fn adder = sum;
    int calls = 0, sums = 0;
    ck_problem *problem = new_problem();
    OK(ck_problem_assemble(problem, assembler, &calls));
    EXPECT(calls > PARAMS);
    ck_free(build_and_check(problem, NULL, NULL));

    OK(ck_problem_new_operator(NODES, 0, PARAMS, applier, solver, adder, &sums, &problem));
    for (int term = 0; term < MATRICES; term++) OK(ck_problem_declare_term(problem, term, CK_SEMIDEFINITE));
    add_load(problem, 0);
    add_load(problem, 3);
    OK(ck_problem_set_range(problem, LOWER, UPPER));
    ck_free(build_and_check(problem, NULL, NULL));
    EXPECT(sums > 0);
}

static void check_fields_and_outputs(const ck_model *model) {
    const int64_t dofs[] = {1, MIDDLE + 1};
    const double outside[PARAMS] = {2, 30, 1};
    double x[2][NODES], bounds[2], at[2][2], y[2], y_bounds[2], dy[2][PARAMS];
    OK(ck_solve_many(model, 2, SIGMAS, x[0], bounds));
    OK(ck_solve_at(model, 2, SIGMAS, 2, dofs, at[0], NULL, CK_ONE_BASED));
    OK(ck_outputs(model, 2, SIGMAS, y, y_bounds));
    OK(ck_output_gradients(model, 2, SIGMAS, dy[0]));
    for (int k = 0; k < 2; k++) {
        const double *sigma = SIGMAS + k * PARAMS;
        expect_solution(sigma, &ROOT, x[k], bounds[k]);
        EXPECT(x[k][0] == ROOT && at[k][0] == ROOT && is_near(at[k][1], x[k][MIDDLE], 1e-11));
        EXPECT(is_near(y[k], exact_at(sigma, &ROOT, MIDDLE), y_bounds[k]) && y_bounds[k] < 1e-2);
        for (int i = 0; i < PARAMS; i++) EXPECT(is_near(dy[k][i], slope_at(sigma, &ROOT, MIDDLE, i), 1e-3));
    }
    EXPECT(ck_solve(model, outside, x[0], bounds) == CK_WARN_OUTSIDE_RANGE);
    EXPECT(error_of(outside, &ROOT, x[0]) <= bounds[0]);
}

/* x = lift + V z, where z solves the reduced system, and that is the projection of the full one. */
static void check_reduced_parts(const ck_model *model, const double *reference) {
    static double v[NODES * NODES], a[NODES * NODES];
    const int dim = (int)ck_model_dim(model);
    double x[NODES], z[NODES], b[NODES], image[NODES], lifted[NODES], residual[NODES] = {0}, bound;
    EXPECT(dim > 0 && dim < NODES);
    OK(ck_model_basis(model, v));
    OK(ck_model_lift(model, x));
    OK(ck_coordinates(model, 1, SIGMAS, z, &bound));
    for (int i = 0; i < NODES; i++) EXPECT(x[i] == (i == 0 ? ROOT : 0));
    for (int term = 0; term <= PARAMS; term++) {
        OK(ck_model_reduced_matrix(model, term, a));
        OK(ck_model_reduced_load(model, term, b));
        apply(NULL, term, 1, x, lifted);
        for (int j = 0; j < dim; j++) {
            const double weight = term ? SIGMAS[term - 1] : 1;
            double projected = 0;
            for (int i = 0; i < NODES; i++) projected += v[j * NODES + i] * (load(term, i) - lifted[i]);
            EXPECT(is_near(b[j], projected, 1e-9));
            residual[j] += weight * b[j];
            apply(NULL, term, 1, v + j * NODES, image);
            for (int k = 0; k < dim; k++) {
                projected = 0;
                for (int i = 0; i < NODES; i++) projected += v[k * NODES + i] * image[i];
                EXPECT(is_near(a[j * dim + k], projected, 1e-9));
                residual[j] -= weight * a[j * dim + k] * z[k];
            }
        }
    }
    for (int j = 0; j < dim; j++) {
        EXPECT(is_near(residual[j], 0, 1e-9));
        EXPECT(v[j * NODES] == 0 && is_near(energy(reference, v + j * NODES), 1, 1e-6));
        for (int i = 0; i < NODES; i++) x[i] += z[j] * v[j * NODES + i];
    }
    expect_solution(SIGMAS, &ROOT, x, bound);
}

static void check_saving(const ck_model *model) {
    double x[NODES], y, again;
    ck_model *loaded;
    OK(ck_save(model, "whole.ck", 0));
    OK(ck_load("whole.ck", &loaded));
    check_fields_and_outputs(loaded);
    ck_free(loaded);
    OK(ck_save(model, "outputs.ck", CK_OUTPUTS_ONLY));
    OK(ck_load("outputs.ck", &loaded));
    EXPECT(ck_model_has_basis(loaded) == 0 && ck_solve(loaded, SIGMAS, x, NULL) == CK_ERR_NO_BASIS);
    OK(ck_outputs(model, 1, SIGMAS, &y, NULL));
    OK(ck_outputs(loaded, 1, SIGMAS, &again, NULL));
    EXPECT(y == again);
    ck_free(loaded);
    EXPECT(ck_load("absent.ck", &loaded) == CK_ERR_IO && !loaded);
    EXPECT(ck_load("matrix.mtx", &loaded) == CK_ERR_FILE_FORMAT && !loaded);
}

static int32_t follow(void *calls_left, int32_t phase, int64_t dim, double error, double seconds) {
    EXPECT(strcmp(ck_phase_name(phase), "unknown phase") != 0 && dim >= 0 && error >= 0 && seconds >= 0);
    return --*(int *)calls_left < 0;
}

static void test_model(void) {
    const ck_progress_fn observer = follow;
    const double reference[PARAMS] = {3, 3, 1};
    const int64_t root = 0;
    double middle[NODES] = {0};
    int calls_left = 0;
    ck_options *options;
    ck_model *model;
    ck_problem *problem = describe(0);
    middle[MIDDLE] = 1;
    OK(ck_problem_add_output(problem, middle));
    OK(ck_problem_fix_dofs(problem, 1, &root, &ROOT, 0));
    OK(ck_problem_set_reference(problem, reference));
    OK(ck_options_new(&options));
    OK(ck_options_set_tolerance(options, TOLERANCE));
    OK(ck_options_set_threads(options, 2));
    OK(ck_options_set_seed(options, UINT64_MAX));
    OK(ck_options_set_progress(options, observer, &calls_left));
    EXPECT(ck_build(problem, options, &model) == CK_ERR_CANCELLED && !model);
    calls_left = 1000000;
    model = build_and_check(problem, options, &ROOT);
    ck_options_free(options);

    EXPECT(ck_model_n(model) == NODES && ck_model_n_params(model) == PARAMS);
    EXPECT(ck_model_n_outputs(model) == 1 && ck_model_has_basis(model) == 1);
    OK(ck_model_set_threads(model, 3));
    EXPECT(ck_model_threads(model) == 3);
    EXPECT(ck_report_error(model) <= TOLERANCE && ck_report_samples(model) > 0);
    EXPECT(ck_report_grown_dim(model) >= ck_model_dim(model) && ck_report_seconds(model, CK_PHASE_GROW) > 0);
    EXPECT(ck_report_factorisations(model) > 0 && ck_report_solves(model) > 0);
    check_fields_and_outputs(model);
    check_reduced_parts(model, reference);
    check_saving(model);
    ck_free(model);
}

/* Order 3 is too low for the tolerance, and so are two vectors: each gives a model and a warning. */
static void test_methods(void) {
    const int32_t methods[] = {CK_METHOD_AUTO, CK_METHOD_EXACT, CK_METHOD_CK1, CK_METHOD_CK2, CK_METHOD_CK2_TWO_STAGE};
    const double cutoff = 1e-9;
    ck_problem *problem = describe(0);
    for (int k = 0; k < 5; k++) {
        double x[NODES], bound, values[1000];
        ck_options *options;
        ck_model *model;
        OK(ck_options_new(&options));
        OK(ck_options_set_method(options, methods[k]));
        OK(ck_options_set_order(options, 3));
        OK(ck_options_set_cutoffs(options, 1, &cutoff));
        if (methods[k] == CK_METHOD_AUTO) OK(ck_options_set_max_dim(options, 2));
        EXPECT(ck_build(problem, options, &model) == CK_WARN_TOLERANCE && *ck_last_error());
        OK(ck_solve(model, SIGMAS, x, &bound));
        EXPECT(error_of(SIGMAS, NULL, x) <= bound && error_of(SIGMAS, NULL, x) < 0.1);
        if (methods[k] == CK_METHOD_AUTO) {
            EXPECT(ck_model_dim(model) <= 2);
        } else {
            const int64_t count = ck_report_singular_count(model, 1);
            EXPECT(ck_report_levels(model) == 2 && count > 1 && count <= 1000);
            OK(ck_report_singular_values(model, 1, values));
            EXPECT(values[0] > 0 && values[0] >= values[count - 1]);
        }
        ck_free(model);
        ck_options_free(options);
    }
    ck_problem_free(problem);
}

/* At a condition number of 9, the Chebyshev bound of order j is 2 / 2^j. */
static void test_theory(void) {
    const double lower = 1, upper = 9, reference = 1;
    double gamma[2], deltas[4], exact, truncated;
    ck_theory_constants constants;
    int32_t order;
    OK(ck_theory_constants_for_range(1, &lower, &upper, &reference, 0, 3, &constants));
    EXPECT(constants.lambda_min == 1 && constants.lambda_max == 9 && constants.load_norm == 3);
    OK(ck_theory_order(9, 0.1, &order));
    EXPECT(order == 5);
    OK(ck_theory_coefficients(1, 9, 1, gamma));
    EXPECT(is_near(gamma[0], 1, 1e-15) && is_near(gamma[1], -0.2, 1e-15));
    OK(ck_theory_bound(CK_METHOD_EXACT, &constants, order, 0, NULL, &exact));
    EXPECT(is_near(exact, 0.0625, 1e-15));
    OK(ck_theory_cutoffs(CK_METHOD_CK1, &constants, order, 0.01, deltas));
    OK(ck_theory_bound(CK_METHOD_CK1, &constants, order, 4, deltas, &truncated));
    EXPECT(truncated > exact && truncated <= exact + 0.01 + 1e-15);
}

static void test_refusals(void) {
    const int32_t first = 0, second = 1, beyond = NODES;
    const double one = 1, not_a_number = NAN;
    ck_problem *problem;
    ck_model *model;
    EXPECT(ck_problem_new(-1, 1, &problem) == CK_ERR_INVALID_ARGUMENT && !problem);
    problem = new_problem();
    EXPECT(ck_build(problem, NULL, &model) == CK_ERR_INCOMPLETE);
    ck_problem_free(problem);
    problem = describe(0);
    EXPECT(ck_problem_add_coo(problem, 0, 1, &first, &beyond, &one, 0) == CK_ERR_INVALID_INDEX);
    EXPECT(ck_problem_add_coo(problem, 0, 1, &first, &first, &not_a_number, 0) == CK_ERR_NOT_FINITE);
    OK(ck_problem_add_coo(problem, 0, 1, &first, &second, &one, 0));
    EXPECT(ck_build(problem, NULL, &model) == CK_ERR_NOT_SYMMETRIC);
    ck_problem_free(problem);
    EXPECT(strcmp(ck_status_name(CK_ERR_IO), "CK_ERR_IO") == 0 && strcmp(ck_phase_name(CK_PHASE_GROW), "grow") == 0);
}

int main(void) {
    OK(ck_check_version(0, 1, 0));
    OK(ck_check_version(CK_VERSION_MAJOR, CK_VERSION_MINOR, CK_VERSION_PATCH));
    EXPECT(ck_check_version(99, 0, 0) == CK_ERR_LIBRARY_VERSION && strstr(ck_last_error(), ck_version()));
    for (int form = 0; form < FORMS; form++) ck_free(build_and_check(describe(form), NULL, NULL));
    test_files_and_samples();
    test_callbacks();
    test_model();
    test_methods();
    test_theory();
    test_refusals();
    return 0;
}

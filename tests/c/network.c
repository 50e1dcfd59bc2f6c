#include "network.h"

#include "check.h"

const double LOWER[PARAMS] = {1, 1, 1, 1}, UPPER[PARAMS] = {10, 10, 10, 10};
const double SIGMA[PARAMS] = {2, 9, 4.5, 1.25};

/* What the resistor between two neighbouring nodes gives to a term. */
static double conductance(int side, int term, int a, int b) {
    int first = a < b ? a : b;
    int quadrant = 1 + (first % side >= side / 2) + 2 * (first / side >= side / 2);
    return quadrant == term ? 1 + 0.5 * sin(a + b) : 0;
}

static void append(matrix *a, int row, int col, double value) {
    if (value == 0) return;
    a->rows[a->nnz] = row;
    a->cols[a->nnz] = col;
    a->values[a->nnz++] = value;
}

static matrix assemble_term(int side, int term) {
    int n = side * side;
    matrix a = {0, allocate(n + 1, sizeof(int32_t)), allocate(5 * n, sizeof(int32_t)),
                allocate(5 * n, sizeof(int32_t)), doubles(5 * n)};
    for (int i = 0; i < n; i++) {
        int neighbours[] = {i % side ? i - 1 : -1, (i + 1) % side ? i + 1 : -1, i - side, i + side};
        double diagonal = term == 0 ? 10.0 / n : 0;
        for (int k = 0; k < 4; k++) {
            int j = neighbours[k];
            double g = j >= 0 && j < n ? conductance(side, term, i, j) : 0;
            append(&a, i, j, -g);
            diagonal += g;
        }
        append(&a, i, i, diagonal);
        a.row_ptr[i + 1] = (int32_t)a.nnz;
    }
    return a;
}

network network_new(int side) {
    network net = {.side = side, .n = side * side, .load = doubles(side * side)};
    for (int term = 0; term < TERMS; term++) net.terms[term] = assemble_term(side, term);
    for (int i = 0; i < net.n; i++) net.load[i] = cos(4.0 * i / net.n) + (double)(i % side) / side;
    return net;
}

void network_free(network *net) {
    for (matrix *a = net->terms; a < net->terms + TERMS; a++) {
        free(a->row_ptr);
        free(a->rows);
        free(a->cols);
        free(a->values);
    }
    free(net->load);
}

void network_describe(const network *net, ck_problem *problem) {
    OK(ck_problem_add_load(problem, 0, net->load));
    OK(ck_problem_add_output(problem, net->load));
    OK(ck_problem_set_range(problem, LOWER, UPPER));
}

ck_problem *network_problem(const network *net) {
    ck_problem *problem;
    OK(ck_problem_new(net->n, PARAMS, &problem));
    for (int term = 0; term < TERMS; term++) {
        const matrix *a = &net->terms[term];
        OK(ck_problem_add_csr(problem, term, a->nnz, a->row_ptr, a->cols, a->values, 0));
    }
    network_describe(net, problem);
    return problem;
}

ck_model *network_model(const network *net, int threads) {
    ck_problem *problem = network_problem(net);
    ck_options *options;
    ck_model *model;
    OK(ck_options_new(&options));
    OK(ck_options_set_threads(options, threads));
    OK(ck_build(problem, options, &model));
    ck_options_free(options);
    ck_problem_free(problem);
    return model;
}

double *network_sigmas(int count) {
    double *sigmas = doubles(count * PARAMS);
    uint64_t state = 1;
    for (int i = 0; i < count * PARAMS; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        sigmas[i] = LOWER[0] + (UPPER[0] - LOWER[0]) * ldexp((double)(state >> 11), -53);
    }
    return sigmas;
}

void network_write_term(const network *net, int term, const char *path) {
    const matrix *a = &net->terms[term];
    FILE *file = fopen(path, "w");
    CHECK(file);
    fprintf(file, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", net->n, net->n,
            (int)a->nnz);
    for (int k = 0; k < a->nnz; k++)
        fprintf(file, "%d %d %.17g\n", a->rows[k] + 1, a->cols[k] + 1, a->values[k]);
    CHECK(fclose(file) == 0);
}

double term_weight(int term, const double *sigma) { return term == 0 ? 1 : sigma[term - 1]; }

void network_apply(const network *net, int term, double weight, const double *x, double *y) {
    const matrix *a = &net->terms[term];
    for (int k = 0; k < a->nnz; k++) y[a->rows[k]] += weight * a->values[k] * x[a->cols[k]];
}

void network_solve(const network *net, const double *sigma, const double *b, double *x) {
    int n = net->n, width = net->side;
    double *band = doubles(n * (width + 1));
#define L(i, j) band[(i) * (width + 1) + (j) - (i) + width]
    for (int term = 0; term < TERMS; term++) {
        const matrix *a = &net->terms[term];
        for (int k = 0; k < a->nnz; k++)
            if (a->cols[k] <= a->rows[k])
                L(a->rows[k], a->cols[k]) += term_weight(term, sigma) * a->values[k];
    }
    for (int i = 0; i < n; i++) {
        int first = i > width ? i - width : 0;
        for (int j = first; j <= i; j++) {
            double rest = L(i, j) - dot(j - first, &L(i, first), &L(j, first));
            L(i, j) = j < i ? rest / L(j, j) : sqrt(rest);
        }
        x[i] = (b[i] - dot(i - first, &L(i, first), x + first)) / L(i, i);
    }
    for (int i = n - 1; i >= 0; i--) {
        x[i] /= L(i, i);
        for (int j = i > width ? i - width : 0; j < i; j++) x[j] -= L(i, j) * x[i];
    }
#undef L
    free(band);
}

double network_error(const network *net, const double *sigma, const double *x) {
    double *error = doubles(net->n), *force = doubles(net->n);
    network_solve(net, sigma, net->load, error);
    double energy = dot(net->n, error, net->load);
    for (int i = 0; i < net->n; i++) error[i] -= x[i];
    for (int term = 0; term < TERMS; term++)
        network_apply(net, term, term_weight(term, sigma), error, force);
    double relative = sqrt(dot(net->n, error, force) / energy);
    free(error);
    free(force);
    return relative;
}

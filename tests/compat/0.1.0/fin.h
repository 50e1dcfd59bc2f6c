/* A cooling fin, for the C, C++ and PETSc programs.
 *
 * Link i joins nodes i - 1 and i, and conducts with sigma_1 or sigma_2, in stretches of five. Every
 * node loses LOSS times its temperature and gains 1, and the tip gains sigma_3 more. */
#ifndef FIN_H
#define FIN_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: expected %s\n", __FILE__, __LINE__, #condition), exit(1)))

enum { NODES = 40, PARAMS = 3, MATRICES = 3, MIDDLE = 17, TIP = NODES - 1 };
static const double LOSS = 0.05, TOLERANCE = 1e-6;
static const double LOWER[PARAMS] = {1, 1, 0}, UPPER[PARAMS] = {10, 10, 2};
static const double SIGMAS[2 * PARAMS] = {2, 7, 1.5, 9, 1.25, 0.5};

static inline int material(int link) { return 1 + link / 5 % 2; }

/* An entry of K_term. */
static inline double entry(int term, int row, int col) {
    const int left = row > 0 && material(row) == term, right = row < TIP && material(row + 1) == term;
    if (col == row) return term == 0 ? LOSS : left + right;
    return col == row - 1 ? -left : col == row + 1 ? -right : 0;
}

/* An entry of b_term. */
static inline double load(int term, int row) { return term == 0 || (term == 3 && row == TIP); }

/* Eliminates from the tip, with no subtraction. Node 0 is held at *root, unless that is NULL. */
static inline void solve_directly(const double *sigma, const double *root, double *x) {
    double loss[NODES], gain[NODES];
    loss[TIP] = LOSS, gain[TIP] = 1 + sigma[2];
    for (int i = TIP; i > 0; i--) {
        const double k = sigma[material(i) - 1], share = k / (k + loss[i]);
        loss[i - 1] = LOSS + share * loss[i], gain[i - 1] = 1 + share * gain[i];
    }
    x[0] = root ? *root : gain[0] / loss[0];
    for (int i = 1; i < NODES; i++) {
        const double k = sigma[material(i) - 1];
        x[i] = (gain[i] + k * x[i - 1]) / (k + loss[i]);
    }
}

static inline double energy(const double *sigma, const double *x) {
    double sum = LOSS * x[0] * x[0];
    for (int i = 1; i < NODES; i++) sum += LOSS * x[i] * x[i] + sigma[material(i) - 1] * pow(x[i] - x[i - 1], 2);
    return sum;
}

/* The error that a bound must cover: relative, in the energy norm, over the free unknowns. */
static inline double error_of(const double *sigma, const double *root, const double *x) {
    double exact[NODES], error[NODES];
    solve_directly(sigma, root, exact);
    for (int i = 0; i < NODES; i++) error[i] = x[i] - exact[i];
    if (root) exact[0] = 0;
    return sqrt(energy(sigma, error) / energy(sigma, exact));
}

static inline void expect_solution(const double *sigma, const double *root, const double *x, double bound) {
    const double error = error_of(sigma, root, x);
    EXPECT(error <= bound && error <= 5 * TOLERANCE && bound <= 100 * TOLERANCE);
}

static inline double exact_at(const double *sigma, const double *root, int node) {
    double x[NODES];
    solve_directly(sigma, root, x);
    return x[node];
}

/* By central differences, which are good to about eight digits. */
static inline double slope_at(const double *sigma, const double *root, int node, int parameter) {
    double above[PARAMS], below[PARAMS];
    for (int i = 0; i < PARAMS; i++)
        above[i] = sigma[i] + 1e-4 * (i == parameter), below[i] = sigma[i] - 1e-4 * (i == parameter);
    return (exact_at(above, root, node) - exact_at(below, root, node)) / 2e-4;
}

static inline int is_near(double value, double wanted, double gap) { return fabs(value - wanted) <= gap; }

/* One matrix in every storage form. It is symmetric, so its rows are its columns too. */
typedef struct {
    int64_t nnz;
    int32_t starts[NODES + 1], rows[3 * NODES], cols[3 * NODES];
    int64_t starts64[NODES + 1], rows64[3 * NODES], cols64[3 * NODES];
    double values[3 * NODES];
} stored;

static inline stored store(int term, int base, int upper_only) {
    stored m;
    int at = 0;
    for (int row = 0; row < NODES; row++) {
        m.starts64[row] = m.starts[row] = at + base;
        for (int col = upper_only ? row : 0; col < NODES; col++) {
            if (entry(term, row, col) == 0) continue;
            m.rows64[at] = m.rows[at] = row + base;
            m.cols64[at] = m.cols[at] = col + base;
            m.values[at++] = entry(term, row, col);
        }
    }
    m.starts64[NODES] = m.starts[NODES] = at + base;
    m.nnz = at;
    return m;
}

/* Writes K_1 to matrix.mtx, b_3 to load.mtx and the output x[MIDDLE] to output.mtx. */
static inline void write_files(void) {
    const char *banner = "%%MatrixMarket matrix coordinate real general";
    const stored m = store(1, 1, 0);
    FILE *matrix = fopen("matrix.mtx", "w"), *tip = fopen("load.mtx", "w"), *output = fopen("output.mtx", "w");
    EXPECT(matrix && tip && output);
    fprintf(matrix, "%s\n%d %d %d\n", banner, NODES, NODES, (int)m.nnz);
    for (int k = 0; k < m.nnz; k++) fprintf(matrix, "%d %d %.17g\n", m.rows[k], m.cols[k], m.values[k]);
    fprintf(tip, "%s\n%d 1 1\n%d 1 1\n", banner, NODES, TIP + 1);
    fprintf(output, "%s\n1 %d 1\n1 %d 1\n", banner, NODES, MIDDLE + 1);
    EXPECT(fclose(matrix) == 0 && fclose(tip) == 0 && fclose(output) == 0);
}

#endif

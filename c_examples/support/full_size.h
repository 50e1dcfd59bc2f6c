/* A plain solver for the full-size system, which the demos check the library against. */
#ifndef FULL_SIZE_H
#define FULL_SIZE_H

#include "system.h"

#include <stdbool.h>

/* K(sigma) in CSR form, duplicates added. */
typedef struct {
    int64_t n, *start;
    int32_t *col;
    double *value;
} csr_matrix;

static inline int by_position(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return a->row != b->row ? (a->row > b->row) - (a->row < b->row) : (a->col > b->col) - (a->col < b->col);
}

/* Reorders the system's entries. */
static inline csr_matrix matrix_at(linear_system *system, const double *sigma) {
    entry_list *list = &system->matrix;
    qsort(list->at, (size_t)list->count, sizeof *list->at, by_position);
    csr_matrix k = {system->n, calloc((size_t)system->n + 1, sizeof *k.start),
                    calloc((size_t)list->count, sizeof *k.col), new_doubles(list->count)};
    if (!k.start || !k.col) die("out of memory for the check");
    for (int64_t e = 0, last = -1; e < list->count; e++) {
        if (e == 0 || by_position(&list->at[e - 1], &list->at[e]) != 0) {
            k.col[++last] = list->at[e].col;
            k.start[list->at[e].row + 1]++;
        }
        k.value[last] += weighted(&list->at[e], sigma);
    }
    for (int64_t i = 0; i < k.n; i++) k.start[i + 1] += k.start[i];
    return k;
}

static inline void free_matrix(csr_matrix *k) {
    free(k->start);
    free(k->col);
    free(k->value);
}

static inline void multiply(const csr_matrix *k, const double *x, double *y) {
    for (int64_t i = 0; i < k->n; i++) {
        double sum = 0;
        for (int64_t e = k->start[i]; e < k->start[i + 1]; e++) sum += k->value[e] * x[k->col[e]];
        y[i] = sum;
    }
}

static inline double dot(int64_t n, const double *x, const double *y) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

static inline double *load_at(const linear_system *system, const double *sigma) {
    double *b = new_doubles(system->n);
    for (const entry *e = system->load.at; e < system->load.at + system->load.count; e++)
        b[e->row] += weighted(e, sigma);
    return b;
}

static inline double off_diagonal_sum(const csr_matrix *k, int64_t row, double *diagonal) {
    double rest = *diagonal = 0;
    for (int64_t e = k->start[row]; e < k->start[row + 1]; e++) {
        if (k->col[e] == row) *diagonal = k->value[e];
        else rest += fabs(k->value[e]);
    }
    return rest;
}

/* A row whose diagonal dwarfs the rest, because it was cleared or penalised, states a boundary value. */
static inline bool is_fixed(const csr_matrix *k, int64_t row, double *diagonal) {
    const double rest = off_diagonal_sum(k, row, diagonal);
    return rest <= 1e-8 * fabs(*diagonal);
}

/* Adds K^-1 r to the free rows of x, by Jacobi-preconditioned conjugate gradients, and overwrites r.
   Returns false if the residual did not shrink by the factor `reduction`. */
static inline bool conjugate_gradients(const csr_matrix *k, double *r, double reduction, double *x) {
    const int64_t n = k->n, max_steps = 20000;
    double *jacobi = new_doubles(n), *p = new_doubles(n), *kp = new_doubles(n), rho_before = 1, target = 0;
    for (int64_t i = 0; i < n; i++) jacobi[i] = is_fixed(k, i, &jacobi[i]) ? 0 : 1 / jacobi[i];
    int64_t step = 0;
    for (; step < max_steps; step++) {
        double rho = 0;
        for (int64_t i = 0; i < n; i++) rho += r[i] * jacobi[i] * r[i];
        if (step == 0) target = reduction * reduction * rho;
        if (!(rho > target)) break;
        const double beta = rho / rho_before;
        for (int64_t i = 0; i < n; i++) p[i] = jacobi[i] * r[i] + beta * p[i];
        multiply(k, p, kp);
        const double alpha = rho / dot(n, p, kp);
        for (int64_t i = 0; i < n; i++) x[i] += alpha * p[i], r[i] -= alpha * kp[i];
        rho_before = rho;
    }
    free(jacobi), free(p), free(kp);
    return step < max_steps;
}

/* For a system without fixed rows. The caller frees the solution. */
static inline double *solve_full_size(linear_system *system, const double *sigma) {
    csr_matrix k = matrix_at(system, sigma);
    double *b = load_at(system, sigma), *x = new_doubles(k.n);
    if (!conjugate_gradients(&k, b, 1e-14, x)) die("the full-size solve did not converge");
    free(b), free_matrix(&k);
    return x;
}

#endif

/* Judges a solution against the full-size system, without the library. */
#ifndef VERIFY_H
#define VERIFY_H

#include "full_size.h"

typedef struct {
    double residual;    /* ||b - Kx|| / ||b|| over the free rows, boundary values moved into b */
    double error;       /* ||x - x*|| / ||x*|| in the energy norm, as the library defines it */
    bool converged;     /* if not, `error` is only a lower limit */
    double fixed_error; /* the largest miss of a boundary value, relative to the largest |x| */
    double compliance;  /* b'x, without penalty rows */
} verdict;

/* A text export may be symmetric only to a few digits. Like the library, this takes the mean. */
static inline void symmetrise_free_rows(csr_matrix *k) {
    double diagonal;
    for (int64_t i = 0; i < k->n; i++) {
        if (is_fixed(k, i, &diagonal)) continue;
        for (int64_t e = k->start[i]; e < k->start[i + 1] && k->col[e] < i; e++) {
            if (is_fixed(k, k->col[e], &diagonal)) continue;
            for (int64_t mirror = k->start[k->col[e]]; mirror < k->start[k->col[e] + 1]; mirror++)
                if (k->col[mirror] == i) k->value[e] = k->value[mirror] = (k->value[e] + k->value[mirror]) / 2;
        }
    }
}

/* The error is K^-1 times the residual, so solving for it needs only a few digits. */
static inline verdict verify(linear_system *system, const double *sigma, const double *x) {
    const int64_t n = system->n;
    csr_matrix k = matrix_at(system, sigma);
    symmetrise_free_rows(&k);
    double *b = load_at(system, sigma), *r = new_doubles(n), *kx = new_doubles(n);
    double *x_fixed = new_doubles(n), *x_free = new_doubles(n), *error = new_doubles(n);
    double diagonal, largest = 0, load_squared = 0;
    verdict v = {0};
    for (int64_t i = 0; i < n; i++) {
        (is_fixed(&k, i, &diagonal) ? x_fixed : x_free)[i] = x[i];
        largest = fmax(largest, fabs(x[i]));
    }
    multiply(&k, x_fixed, r);
    multiply(&k, x_free, kx);
    for (int64_t i = 0; i < n; i++) {
        const bool fixed = is_fixed(&k, i, &diagonal), penalised = fixed && off_diagonal_sum(&k, i, &diagonal) > 0;
        const double load = b[i] - r[i], residual = load - kx[i];
        if (!penalised) v.compliance += b[i] * x[i];
        if (!fixed) load_squared += load * load;
        if (fixed && residual != 0) v.fixed_error = worse(v.fixed_error, fabs(residual / diagonal) / largest);
        r[i] = fixed ? 0 : residual;
    }

    const double residual_squared = dot(n, r, r);
    v.converged = conjugate_gradients(&k, r, 1e-6, error);
    if (residual_squared != 0) {
        v.residual = sqrt(residual_squared / load_squared);
        for (int64_t i = 0; i < n; i++) x_free[i] += error[i];
        multiply(&k, x_free, kx);
        multiply(&k, error, r);
        v.error = sqrt(dot(n, error, r) / dot(n, x_free, kx));
    }
    free(b), free(r), free(kx), free(x_fixed), free(x_free), free(error), free_matrix(&k);
    return v;
}

/* Prints a verdict, and says whether it keeps the library's promises: the bound is never below the
   error, and no error exceeds five times the tolerance. */
static inline bool accept(verdict v, double bound, double tolerance) {
    bool good = v.error <= bound && v.error <= 5 * tolerance && v.fixed_error <= 5 * tolerance;
    printf("  bound %.1e, true error %s%.1e, residual %.1e: %s\n", bound, v.converged ? "" : "at least ",
           v.error, v.residual, good ? "ok" : "FAILED");
    if (v.fixed_error > 5 * tolerance) printf("  a boundary value is off by %.1e\n", v.fixed_error);
    return good;
}

static inline void print_sigma(const char *label, int s, const double *sigma) {
    printf("%s sigma = (", label);
    for (int i = 0; i < s; i++) printf("%.4g%s", sigma[i], i + 1 < s ? ", " : ")\n");
}

#endif

/* The tests' problem, with a solver that shares nothing with the library: a square network of
 * unequal resistors. Term 0 leaks to ground, and terms 1 to 4 are the quadrants. */
#ifndef NETWORK_H
#define NETWORK_H

#include <ckrylov.h>

enum { PARAMS = 4, TERMS = PARAMS + 1 };

/* 0-based, with both triangles. rows spells out row_ptr, for triplets. */
typedef struct {
    int64_t nnz;
    int32_t *row_ptr, *rows, *cols;
    double *values;
} matrix;

typedef struct {
    int side, n;
    matrix terms[TERMS];
    double *load;
} network;

extern const double LOWER[PARAMS], UPPER[PARAMS], SIGMA[PARAMS];

network network_new(int side);
void network_free(network *net);

/* The load, the load again as the one output, and the range; no matrices. */
void network_describe(const network *net, ck_problem *problem);
ck_problem *network_problem(const network *net);
/* threads as for ck_options_set_threads; the default tolerance. */
ck_model *network_model(const network *net, int threads);
/* count sigmas from the range, always the same. The caller frees them. */
double *network_sigmas(int count);
void network_write_term(const network *net, int term, const char *path);

double term_weight(int term, const double *sigma);
/* y += weight K_term x */
void network_apply(const network *net, int term, double weight, const double *x, double *y);
/* x = K(sigma)^-1 b, by a band Cholesky factorisation. */
void network_solve(const network *net, const double *sigma, const double *b, double *x);
/* The relative error of x in the K(sigma) norm. */
double network_error(const network *net, const double *sigma, const double *x);

#endif

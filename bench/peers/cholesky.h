/* CHOLMOD, set up for many factorisations and solves on one pattern. */
#ifndef BENCH_CHOLESKY_H
#define BENCH_CHOLESKY_H

#include <cholmod.h>

#include "case.h"

typedef struct {
    cholmod_common common;
    cholmod_sparse matrix; /* its values are those of the latest factorisation */
    cholmod_factor *factor;
    cholmod_dense *solution, *work_y, *work_e;
} cholesky;

/* Orders by AMD and by METIS, keeps the better, and allocates the factor. */
void cholesky_analyse(cholesky *solver, const bench_case *c);
void cholesky_factor(cholesky *solver, const bench_case *c, const double *sigma);
/* The result is valid until the next solve. */
const double *cholesky_solve(cholesky *solver, int columns, double *b);

#endif

/* The system that condensing leaves on the border rows: a weighted sum of dense blocks. */
#ifndef BENCH_BORDER_H
#define BENCH_BORDER_H

#include "part.h"

typedef struct {
    int size;
    int *rows;               /* the case's row for each, in a fill-reducing order */
    cholmod_sparse *pattern; /* the lower triangle */
    bench_term *terms;       /* each term's Schur complement, with slots in that pattern */
    double *load;
    cholmod_factor *analysis;
} border_system;

/* What one thread needs in order to solve it. */
typedef struct {
    cholmod_common common;
    cholmod_sparse *matrix;
    cholmod_factor *factor;
    cholmod_dense *load, *solution, *work_y, *work_e;
} border_solver;

border_system border_assemble(const bench_case *c, const int *owners, const part *parts);
void border_solver_start(border_solver *solver, const border_system *system);
/* Sums, factors and solves, and writes the border rows of `field`. */
void border_solve(border_solver *solver, const border_system *system, const bench_case *c, const double *sigma,
                  double *field);

#endif

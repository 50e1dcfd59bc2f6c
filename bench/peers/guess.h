/* A start for CG: the Galerkin projection on the solutions at earlier sigma, as in PETSc's KSPGuess.
 * KSPGuess multiplies them all by each new matrix. Here each term is projected once instead. */
#ifndef BENCH_GUESS_H
#define BENCH_GUESS_H

#include "case.h"

typedef struct {
    int size;
    double *basis; /* n x size, by columns */
    double *terms; /* size x size for each term */
    double *load;
} guess_space;

/* Takes the earlier solutions from the case's files. */
guess_space guess_read(const bench_case *c);
/* Makes them orthonormal, and projects the terms and the load. */
void guess_prepare(guess_space *space, const bench_case *c);
/* Rows begin..end-1 of the guesses for `count` solves from `first` on, one column each. */
void guess_solutions(const guess_space *space, const bench_case *c, int first, int count, int begin, int end,
                     double *x);

#endif

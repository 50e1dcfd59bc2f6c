/* One term's interior, condensed to its border.
 *
 * A row that a single term touches is interior to that term, and every other row is on the border.
 * An interior's equations all carry the term's weight, so its Schur complement is that weight times
 * a fixed matrix. Where two terms share a region this fails, and its rows stay on the border. */
#ifndef BENCH_PART_H
#define BENCH_PART_H

#include <cholmod.h>

#include "case.h"

/* The owner of a row that several terms touch. */
enum { BORDER = -1 };

typedef struct {
    int interior, border; /* counts; only the border rows beside the interior belong to the part */
    int *rows;            /* the case's row for each of the factor's: the interior, then the border */
    cholmod_factor *factor;
    double *correction;   /* -A_BI A_II^-1 A_IB: border x border, its lower triangle by columns */
    double *border_load;  /* -A_BI A_II^-1 b_I, from which the weight cancels */
    double *interior_load; /* L_II^-1 b_I */
} part;

/* For each row, the only term that touches it, or BORDER. */
int *find_owners(const bench_case *c);
/* A term with no interior gives a part with no rows. */
part part_condense(const bench_case *c, const int *owners, int term);
/* Fills the interior rows of `count` fields from their border rows. The fields lie `n` apart, and
 * `work` has room for 2 count values for each row of the part. */
void part_recover(const part *p, const double *weights, int count, size_t n, double *fields, double *work);

#endif

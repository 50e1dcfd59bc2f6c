#include "guess.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* OpenBLAS has LAPACK, but no header for it. */
void dposv_(const char *triangle, const int *n, const int *loads, double *a, const int *lda, double *b,
            const int *ldb, int *info, size_t triangle_length);

/* A solution that adds less than this share of its length to the space is dropped. */
static const double DEPENDENT = 1e-11;

guess_space guess_read(const bench_case *c) {
    size_t count;
    double *solutions = case_read(c, "earlier_solutions.f64", sizeof(double), &count);
    return (guess_space){.size = (int)(count / (size_t)c->n), .basis = solutions};
}

/* Classical Gram-Schmidt, twice. */
static void orthonormalise(guess_space *space, int n) {
    double *basis = space->basis, *overlaps = allocate((size_t)space->size, sizeof *overlaps);
    int kept = 0;
    for (int j = 0; j < space->size; j++) {
        double *v = memmove(basis + (size_t)kept * n, basis + (size_t)j * n, (size_t)n * sizeof *v);
        const double before = sqrt(dot(n, v, v));
        for (int pass = 0; pass < 2; pass++) {
            cblas_dgemv(CblasColMajor, CblasTrans, n, kept, 1, basis, n, v, 1, 0, overlaps, 1);
            cblas_dgemv(CblasColMajor, CblasNoTrans, n, kept, -1, basis, n, overlaps, 1, 1, v, 1);
        }
        const double after = sqrt(dot(n, v, v));
        if (after <= DEPENDENT * before) continue;
        cblas_dscal(n, 1 / after, v, 1);
        kept++;
    }
    space->size = kept;
    free(overlaps);
}

/* `rows` is the basis by rows, so that one pass over the term serves every vector. */
static void project_term(const bench_case *c, bench_term term, const double *rows, int m, double *projected) {
    double *product = allocate((size_t)m, sizeof *product);
    int row = 0;
    for (size_t k = 0; k < term.count;) {
        row = row_of_slot(c, term.slots[k], row);
        memset(product, 0, (size_t)m * sizeof *product);
        for (; k < term.count && term.slots[k] < c->row_ptr[row + 1]; k++) {
            const double *other = rows + (size_t)c->columns[term.slots[k]] * m;
            for (int j = 0; j < m; j++) product[j] += term.values[k] * other[j];
        }
        cblas_dger(CblasColMajor, m, m, 1, rows + (size_t)row * m, 1, product, 1, projected, m);
    }
    free(product);
}

void guess_prepare(guess_space *space, const bench_case *c) {
    orthonormalise(space, c->n);
    const int n = c->n, m = space->size;
    double *rows = allocate((size_t)n * m, sizeof *rows);
    cblas_domatcopy(CblasColMajor, CblasTrans, n, m, 1, space->basis, n, rows, m);
    space->terms = allocate((size_t)(c->params + 1) * m * m, sizeof(double));
    for (int i = 0; i <= c->params; i++) project_term(c, c->terms[i], rows, m, space->terms + i * m * m);
    space->load = allocate((size_t)m, sizeof(double));
    cblas_dgemv(CblasColMajor, CblasTrans, n, m, 1, space->basis, n, c->load, 1, 0, space->load, 1);
    free(rows);
}

void guess_solutions(const guess_space *space, const bench_case *c, int first, int count, int begin, int end,
                     double *x) {
    const int m = space->size, one = 1;
    double *matrix = allocate((size_t)m * (m + count), sizeof *matrix), *coordinates = matrix + m * m;
    for (int j = 0; j < count; j++) {
        const double *sigma = case_sigma(c, first + j);
        int info;
        memset(matrix, 0, (size_t)m * m * sizeof *matrix);
        for (int i = 0; i <= c->params; i++)
            cblas_daxpy(m * m, term_weight(sigma, i), space->terms + i * m * m, 1, matrix, 1);
        memcpy(coordinates + j * m, space->load, (size_t)m * sizeof *coordinates);
        dposv_("L", &m, &one, matrix, &m, coordinates + j * m, &m, &info, 1);
        if (info != 0) fail("the guess", "the projected matrix is not positive definite");
    }
    if (count == 1) {
        cblas_dgemv(CblasColMajor, CblasNoTrans, end - begin, m, 1, space->basis + begin, c->n, coordinates, 1,
                    0, x, 1);
    } else {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, end - begin, count, m, 1, space->basis + begin,
                    c->n, coordinates, m, 0, x, end - begin);
    }
    free(matrix);
}

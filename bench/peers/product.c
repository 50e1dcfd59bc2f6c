/* Times OpenBLAS on a ROWS x INNER by INNER x COLUMNS product, and checks the result. */
#include <cblas.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "case.h"

static double *random_matrix(size_t entries) {
    double *matrix = allocate(entries, sizeof *matrix);
    for (size_t i = 0; i < entries; i++) matrix[i] = drand48() - 0.5;
    return matrix;
}

static void multiply(size_t rows, size_t columns, const double *a, const double *x, double *y) {
    for (size_t j = 0; j < columns; j++)
        for (size_t i = 0; i < rows; i++) y[i] += a[j * rows + i] * x[j];
}

int main(int argc, char **argv) {
    if (argc != 5) fail("usage", "product ROWS INNER COLUMNS BUDGET");
    const int m = atoi(argv[1]), k = atoi(argv[2]), n = atoi(argv[3]);
    const size_t rows = (size_t)m, inner = (size_t)k, columns = (size_t)n;
    double *a = random_matrix(rows * inner), *b = random_matrix(inner * columns);
    double *c = random_matrix(rows * columns), seconds;
    int repeats = 0;
    const double start = now();
    do {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, m, n, k, 1.0, a, m, b, k, 0.0, c, m);
        repeats++;
        seconds = now() - start;
    } while (seconds < atof(argv[4]));

    /* C x against A (B x) for a random x sees every entry of C. */
    double *x = random_matrix(columns), *bx = allocate(inner, sizeof *bx);
    double *expected = allocate(rows, sizeof *expected), *found = allocate(rows, sizeof *found);
    multiply(inner, columns, b, x, bx);
    multiply(rows, inner, a, bx, expected);
    multiply(rows, columns, c, x, found);
    for (size_t i = 0; i < rows; i++) found[i] -= expected[i];
    if (!(dot(m, found, found) <= 1e-24 * dot(m, expected, expected)))
        fail("this OpenBLAS kernel gives a wrong product", openblas_get_corename());

    printf("kernel %s\n", openblas_get_corename());
    printf("seconds_per_column %.6e\n", seconds / repeats / n);
    return 0;
}

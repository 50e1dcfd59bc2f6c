/* A unit cube that is heated throughout and held at 0 on its faces, by 7-point finite volumes.
   Part 0 conducts with 1. Parts 1..s are balls inside it, and ball i conducts with sigma_i. */
#ifndef INCLUSIONS_H
#define INCLUSIONS_H

#include <petscksp.h>

enum { MOST_BALLS = 16, STENCIL = 7 };

typedef struct {
    PetscInt grid; /* unknowns along an edge */
    PetscInt balls;
    double contrast; /* each sigma_i lies between 1 and this */
} block;

static inline PetscInt unknowns(block b) { return b.grid * b.grid * b.grid; }

/* The centres follow a low-discrepancy sequence. Where balls overlap, the nearer centre wins. */
static inline int part_at(block b, const double point[3]) {
    static const double steps[3] = {0.8191725134, 0.6710436067, 0.5497004779}, radius = 0.2;
    double nearest = radius * radius;
    int part = 0;
    for (int ball = 1; ball <= b.balls; ball++) {
        double squared = 0;
        for (int axis = 0; axis < 3; axis++) {
            const double turns = ball * steps[axis], centre = radius + (1 - 2 * radius) * (turns - (int)turns);
            squared += (point[axis] - centre) * (point[axis] - centre);
        }
        if (squared < nearest) nearest = squared, part = ball;
    }
    return part;
}

/* One row of the matrix in which part i conducts with weights[i]. Returns its length. */
static inline int matrix_row(block b, const double *weights, PetscInt row, PetscInt *columns, double *values) {
    const PetscInt strides[3] = {1, b.grid, b.grid * b.grid};
    const double h = 1.0 / (double)(b.grid + 1);
    double diagonal = 0;
    int length = 0;
    for (int face = 0; face < 6; face++) {
        const int axis = face / 2, step = face % 2 ? 1 : -1;
        double middle[3];
        for (int k = 0; k < 3; k++) middle[k] = h * ((double)(row / strides[k] % b.grid + 1) + (k == axis) * 0.5 * step);
        const double conductance = h * weights[part_at(b, middle)];
        const PetscInt neighbour = row / strides[axis] % b.grid + step;
        diagonal += conductance;
        if (conductance != 0 && neighbour >= 0 && neighbour < b.grid) {
            columns[length] = row + step * strides[axis];
            values[length++] = -conductance;
        }
    }
    if (diagonal != 0) {
        columns[length] = row;
        values[length++] = diagonal;
    }
    return length;
}

/* That matrix, with its rows spread over the ranks as those of layout are. */
static inline PetscErrorCode assemble(block b, const double *weights, Vec layout, Mat *matrix) {
    PetscInt first, last, *row_ptr, *columns;
    double *values;
    PetscFunctionBeginUser;
    PetscCall(VecGetOwnershipRange(layout, &first, &last));
    const PetscInt rows = last - first;
    PetscCall(PetscMalloc3(rows + 1, &row_ptr, STENCIL * rows + 1, &columns, STENCIL * rows + 1, &values));
    row_ptr[0] = 0;
    for (PetscInt i = 0; i < rows; i++) {
        const int length = matrix_row(b, weights, first + i, columns + row_ptr[i], values + row_ptr[i]);
        PetscCall(PetscSortIntWithScalarArray(length, columns + row_ptr[i], values + row_ptr[i]));
        row_ptr[i + 1] = row_ptr[i] + length;
    }
    PetscCall(MatCreate(PetscObjectComm((PetscObject)layout), matrix));
    PetscCall(MatSetSizes(*matrix, rows, rows, unknowns(b), unknowns(b)));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, row_ptr, columns, values));
    PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, row_ptr, columns, values));
    PetscCall(PetscFree3(row_ptr, columns, values));
    PetscFunctionReturn(0);
}

/* K_term: one part alone, with conductivity 1. */
static inline PetscErrorCode assemble_term(block b, int term, Vec layout, Mat *matrix) {
    double weights[MOST_BALLS + 1] = {0};
    weights[term] = 1;
    return assemble(b, weights, layout, matrix);
}

/* K(sigma), straight from the stencil and not from the terms. */
static inline PetscErrorCode assemble_at(block b, const double *sigma, Vec layout, Mat *matrix) {
    double weights[MOST_BALLS + 1] = {1};
    for (int i = 0; i < b.balls; i++) weights[i + 1] = sigma[i];
    PetscFunctionBeginUser;
    PetscCall(assemble(b, weights, layout, matrix));
    PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
    PetscFunctionReturn(0);
}

/* The heat put into one cell. */
static inline double cell_load(block b) { return pow((double)(b.grid + 1), -3); }

/* The error of x relative to exact, in the energy norm of matrix. */
static inline PetscErrorCode energy_error(Mat matrix, Vec exact, Vec x, double *error) {
    Vec difference, product;
    double error_energy, energy;
    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(matrix, &difference, &product));
    PetscCall(VecWAXPY(difference, -1.0, exact, x));
    PetscCall(MatMult(matrix, difference, product));
    PetscCall(VecDot(difference, product, &error_energy));
    PetscCall(MatMult(matrix, exact, product));
    PetscCall(VecDot(exact, product, &energy));
    *error = sqrt(error_energy / energy);
    PetscCall(VecDestroy(&difference));
    PetscCall(VecDestroy(&product));
    PetscFunctionReturn(0);
}

#endif

/* Calls every function of the PETSc adapter, on any number of ranks. */
#include <ckrylov_petsc.h>

#include "fin.h"

static PetscErrorCode create_load(int term, Vec *b) {
    PetscFunctionBeginUser;
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, NODES, b));
    for (int row = 0; row < NODES; row++) PetscCall(VecSetValue(*b, row, load(term, row), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(*b));
    PetscCall(VecAssemblyEnd(*b));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_term(ck_petsc *adapter, int term) {
    const stored m = store(term, 0, 0);
    Mat matrix;
    PetscFunctionBeginUser;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, NODES, NODES, 3, NULL, 2, NULL, &matrix));
    for (int k = 0; k < m.nnz; k++) PetscCall(MatSetValue(matrix, m.rows[k], m.cols[k], m.values[k], INSERT_VALUES));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(ck_petsc_set_term(adapter, term, matrix, CK_SEMIDEFINITE));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(0);
}

static PetscErrorCode check_field(const ck_model *model, Vec x) {
    const double *values;
    double bound = NAN;
    ck_status warning = -1;
    VecScatter gather;
    Vec whole;
    PetscFunctionBeginUser;
    PetscCall(ck_petsc_solve(model, SIGMAS, x, &bound, &warning));
    EXPECT(warning == CK_OK);
    PetscCall(VecScatterCreateToAll(x, &gather, &whole));
    PetscCall(VecScatterBegin(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(whole, &values));
    expect_solution(SIGMAS, NULL, values, bound);
    PetscCall(VecRestoreArrayRead(whole, &values));
    PetscCall(VecScatterDestroy(&gather));
    PetscCall(VecDestroy(&whole));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    double y, y_bound;
    ck_petsc *adapter;
    ck_model *model;
    Vec b, tip;
    KSP ksp;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(create_load(0, &b));
    PetscCall(create_load(3, &tip));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetType(ksp, KSPCG));
    PetscCall(ck_petsc_new(ksp, b, PARAMS, &adapter));
    for (int term = 0; term < MATRICES; term++) PetscCall(set_term(adapter, term));
    PetscCall(ck_petsc_add_load(adapter, 0, b));
    PetscCall(ck_petsc_add_load(adapter, 3, tip));
    PetscCall(ck_petsc_add_output(adapter, tip));
    EXPECT(ck_problem_set_range(ck_petsc_problem(adapter), LOWER, UPPER) == CK_OK);
    EXPECT(ck_build(ck_petsc_problem(adapter), NULL, &model) == CK_OK && !*ck_petsc_failure(adapter));
    const ck_petsc_counts counts = ck_petsc_get_counts(adapter);
    EXPECT(counts.setups > 0 && counts.solves > 0 && counts.iterations > 0);
    EXPECT(counts.applies > 0 && counts.reductions > 0 && counts.reduced >= counts.reductions);
    PetscCall(ck_petsc_free(&adapter));
    EXPECT(!adapter);

    PetscCall(check_field(model, b));
    EXPECT(ck_outputs(model, 1, SIGMAS, &y, &y_bound) == CK_OK);
    EXPECT(is_near(y, exact_at(SIGMAS, NULL, TIP), y_bound) && y_bound < 1e-2);
    ck_free(model);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&tip));
    PetscCall(PetscFinalize());
    return 0;
}

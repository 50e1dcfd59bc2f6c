/* Terms of any mix of storage types give the same model. */
#include "fixture.h"

typedef struct {
    MatType type;
    PetscInt block_size;
} storage;

static const storage STORAGES[] = {{MATAIJ, 1},  {MATSBAIJ, 1}, {MATBAIJ, 1},  {MATAIJ, 3},
                                   {MATBAIJ, 3}, {MATSBAIJ, 3}, {MATDENSE, 1}, {MATSELL, 1}};
enum { KINDS = PETSC_STATIC_ARRAY_LENGTH(STORAGES) };

static PetscErrorCode assemble_in(storage kind, int term, Vec layout, Mat *matrix) {
    double weights[PARAMS + 1] = {0}, values[STENCIL];
    PetscInt first, last, columns[STENCIL];
    PetscFunctionBeginUser;
    weights[term] = 1;
    PetscCall(VecGetOwnershipRange(layout, &first, &last));
    PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
    PetscCall(MatSetSizes(*matrix, last - first, last - first, unknowns(BLOCK), unknowns(BLOCK)));
    PetscCall(MatSetBlockSize(*matrix, kind.block_size));
    PetscCall(MatSetType(*matrix, kind.type));
    PetscCall(MatSeqSELLSetPreallocation(*matrix, STENCIL, NULL));
    PetscCall(MatSetUp(*matrix));
    for (PetscInt row = first; row < last; row++) {
        const int length = matrix_row(BLOCK, weights, row, columns, values);
        PetscCall(MatSetValues(*matrix, 1, &row, length, columns, values, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static const double REFERENCE[PARAMS] = {2.25, 2.5};

/* The library's corrections could hide a wrong sum, so look at the matrix that the KSP got. */
static PetscErrorCode check_the_sum(const fixture *f, storage outer, storage inner) {
    const int keeps_type = !strcmp(outer.type, inner.type) && outer.block_size == inner.block_size &&
                           strcmp(outer.type, MATSELL);
    PetscInt block_size;
    PetscBool equal;
    MatType type;
    Mat sum, exact;
    PetscFunctionBeginUser;
    PetscCall(KSPGetOperators(f->ksp, &sum, NULL));
    PetscCall(assemble_at(BLOCK, REFERENCE, f->load, &exact));
    PetscCall(MatMultEqual(sum, exact, 2, &equal));
    PetscCall(MatGetType(sum, &type));
    PetscCall(MatGetBlockSize(sum, &block_size));
    EXPECT(equal && block_size == outer.block_size);
    EXPECT(!strcmp(type + strlen("seq"), keeps_type ? outer.type : MATAIJ));
    PetscCall(MatDestroy(&exact));
    PetscFunctionReturn(0);
}

/* Terms 0 and 2 are stored one way, and term 1 the other. */
static PetscErrorCode build_from(storage outer, storage inner) {
    fixture f;
    PC pc;
    PetscFunctionBeginUser;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %d with %s %d\n", outer.type, (int)outer.block_size, inner.type,
                          (int)inner.block_size));
    PetscCall(fixture_start(&f));
    PetscCall(KSPGetPC(f.ksp, &pc));
    PetscCall(PCSetType(pc, PCJACOBI)); /* which every type has */
    for (int term = 0; term <= PARAMS; term++) {
        PetscCall(assemble_in(term == 1 ? inner : outer, term, f.load, &f.terms[term]));
        PetscCall(ck_petsc_set_term(f.adapter, term, f.terms[term], CK_SEMIDEFINITE));
    }
    CK(ck_problem_set_range(ck_petsc_problem(f.adapter), NEAR_LOWER, NEAR_UPPER));
    CK(ck_problem_set_reference(ck_petsc_problem(f.adapter), REFERENCE));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    PetscCall(check_the_sum(&f, outer, inner));
    PetscCall(fixture_destroy(&f));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    PetscMPIInt ranks;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    if (ranks == 1) {
        for (int k = 0; k < KINDS * KINDS; k++) PetscCall(build_from(STORAGES[k / KINDS], STORAGES[k % KINDS]));
    } else {
        /* Ranks that share cores are slow, so each type meets itself and the next. SELL, the last, is
           left out: PETSc 3.18 crashes in its own parallel product with these terms. */
        for (int k = 0; k < KINDS - 1; k++) {
            PetscCall(build_from(STORAGES[k], STORAGES[k]));
            PetscCall(build_from(STORAGES[k], STORAGES[(k + 1) % (KINDS - 1)]));
        }
    }
    PetscCall(PetscFinalize());
    return 0;
}

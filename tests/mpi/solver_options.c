/* A KSP that was configured for the caller's own solves must give as good a model as a plain one,
   and be as it was afterwards. */
#include "fixture.h"

static const char *const OPTIONS[] = {
    "",
    /* These end a solve early. */
    "-ksp_atol 1e-3",
    "-ksp_atol 1e30",
    "-ksp_rtol 0.5",
    "-ksp_max_it 8 -ksp_converged_maxits",
    "-ksp_max_it 8 -ksp_convergence_test skip",
    "-ksp_max_it 8 -ksp_norm_type none",
    "-ksp_type preonly -pc_type ksp -ksp_ksp_type cg -ksp_ksp_atol 1e-3",
    /* These change the right-hand side or the matrix. */
    "-ksp_diagonal_scale",
    "-ksp_diagonal_scale -ksp_diagonal_scale_fix",
    "-ksp_diagonal_scale -pc_type gamg",
    "-ksp_diagonal_scale -ksp_type preonly -pc_type cholesky",
    "-ksp_type preonly -pc_type lu -pc_factor_in_place",
    "-pc_type eisenstat",
    "-ksp_type preonly -pc_type redistribute -redistribute_ksp_type cg -redistribute_ksp_rtol 1e-12",
    /* These carry something over from the solve before. */
    "-ksp_initial_guess_nonzero",
    "-ksp_initial_guess_nonzero -ksp_converged_use_initial_residual_norm",
    "-ksp_knoll",
    "-ksp_guess_type fischer",
    "-ksp_guess_type pod",
    "-ksp_reuse_preconditioner -pc_type gamg",
    "-ksp_reuse_preconditioner -ksp_type preonly -pc_type cholesky",
    /* Other methods. */
    "-ksp_type gmres -ksp_pc_side right",
    "-ksp_type minres -ksp_error_if_not_converged",
};

/* Ranks that share cores are slow, so they take one of each kind. */
static const char *const PARALLEL_OPTIONS[] = {
    "-ksp_atol 1e-3",
    "-ksp_diagonal_scale",
    "-ksp_guess_type fischer",
};

typedef struct {
    PetscReal relative, absolute, divergent;
    PetscInt most;
    PetscBool scales, reuses;
} settings;

static PetscErrorCode get_settings(KSP ksp, settings *s) {
    PetscFunctionBeginUser;
    PetscCall(KSPGetTolerances(ksp, &s->relative, &s->absolute, &s->divergent, &s->most));
    PetscCall(KSPGetDiagonalScale(ksp, &s->scales));
    PetscCall(KSPGetReusePreconditioner(ksp, &s->reuses));
    PetscFunctionReturn(0);
}

/* A second build, on a range that needs another K(sigma), finds what the first left in the KSP. */
static PetscErrorCode build_twice(const char *options) {
    const double lower[PARAMS] = {1e-3, 1e3}, upper[PARAMS] = {2e-3, 2e3};
    settings before, after;
    fixture f;
    PetscFunctionBeginUser;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "options: %s\n", options));
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscOptionsInsertString(NULL, options));
    PetscCall(fixture_create(&f, CK_SEMIDEFINITE));
    PetscCall(get_settings(f.ksp, &before));
    CK(ck_problem_set_range(ck_petsc_problem(f.adapter), lower, upper));
    PetscCall(expect_good_model(&f, upper));
    CK(ck_problem_set_range(ck_petsc_problem(f.adapter), NEAR_LOWER, NEAR_UPPER));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    EXPECT(ck_petsc_get_counts(f.adapter).setups == 2);
    PetscCall(get_settings(f.ksp, &after));
    EXPECT(after.relative == before.relative && after.absolute == before.absolute);
    EXPECT(after.divergent == before.divergent && after.most == before.most);
    EXPECT(after.scales == before.scales && after.reuses == before.reuses);
    PetscCall(fixture_destroy(&f));
    PetscFunctionReturn(0);
}

static PetscErrorCode change_the_solver_between_builds(void) {
    fixture f;
    PetscFunctionBeginUser;
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(fixture_create(&f, CK_SEMIDEFINITE));
    PetscCall(KSPSetDiagonalScale(f.ksp, PETSC_TRUE));
    CK(ck_problem_set_range(ck_petsc_problem(f.adapter), NEAR_LOWER, NEAR_UPPER));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    PetscCall(KSPSetType(f.ksp, KSPMINRES));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    PetscCall(KSPReset(f.ksp));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    /* The KSP is fit for the caller's own solve. */
    PetscCall(KSPSetErrorIfNotConverged(f.ksp, PETSC_TRUE));
    PetscCall(KSPSolve(f.ksp, f.load, f.ramp));
    PetscCall(fixture_destroy(&f));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    PetscMPIInt ranks;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    if (ranks == 1) {
        for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(OPTIONS); k++) PetscCall(build_twice(OPTIONS[k]));
        PetscCall(change_the_solver_between_builds());
    } else {
        for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(PARALLEL_OPTIONS); k++)
            PetscCall(build_twice(PARALLEL_OPTIONS[k]));
    }
    PetscCall(PetscFinalize());
    return 0;
}

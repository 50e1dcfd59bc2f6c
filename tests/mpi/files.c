/* Each rank saves and reloads its part of a model. The last also leaves an outputs-only file for
   serial_outputs.c, with a sigma and the exact outputs there. */
#include "fixture.h"

static const double SIGMA[PARAMS] = {3, 17};

static PetscErrorCode reload_own_part(const fixture *f, const ck_model *model) {
    char path[64];
    double bound = NAN, loaded_bound = NAN;
    ck_model *loaded;
    PetscBool equal;
    Vec x, loaded_x;
    PetscFunctionBeginUser;
    PetscCall(PetscSNPrintf(path, sizeof path, "rank%d.ckm", f->rank));
    CK(ck_save(model, path, 0));
    CK(ck_load(path, &loaded));
    PetscCall(MatCreateVecs(f->terms[0], &x, &loaded_x));
    PetscCall(ck_petsc_solve(model, SIGMA, x, &bound, NULL));
    PetscCall(ck_petsc_solve(loaded, SIGMA, loaded_x, &loaded_bound, NULL));
    PetscCall(VecEqual(x, loaded_x, &equal));
    EXPECT(equal && bound == loaded_bound);
    ck_free(loaded);
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&loaded_x));
    PetscFunctionReturn(0);
}

static PetscErrorCode leave_outputs(const fixture *f, const ck_model *model) {
    double y[OUTPUTS];
    Mat matrix;
    Vec exact;
    PetscFunctionBeginUser;
    PetscCall(solve_exactly(f, SIGMA, &matrix, &exact));
    PetscCall(VecDot(f->load, exact, &y[0]));
    PetscCall(VecDot(f->ramp, exact, &y[1]));
    if (f->rank == f->ranks - 1) {
        CK(ck_save(model, "outputs.ckm", CK_OUTPUTS_ONLY));
        FILE *file = fopen("outputs.txt", "w");
        EXPECT(file);
        EXPECT(fprintf(file, "%.17g %.17g %.17g %.17g\n", SIGMA[0], SIGMA[1], y[0], y[1]) > 0);
        EXPECT(fclose(file) == 0);
    }
    PetscCall(VecDestroy(&exact));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    ck_model *model;
    fixture f;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(fixture_create(&f, CK_SEMIDEFINITE));
    CK(ck_build(ck_petsc_problem(f.adapter), f.options, &model));
    PetscCall(reload_own_part(&f, model));
    PetscCall(leave_outputs(&f, model));
    ck_free(model);
    PetscCall(fixture_destroy(&f));
    PetscCall(PetscFinalize());
    return 0;
}

// PETSc codes are as often C++ as C.
#include <ckrylov_petsc.h>

PetscErrorCode start_adapter(KSP ksp, Vec layout, ck_petsc **adapter) {
    return ck_petsc_new(ksp, layout, 1, adapter);
}

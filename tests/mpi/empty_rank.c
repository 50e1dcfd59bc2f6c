/* A debugging PETSc reads from each array that it is lent, even on a rank without rows. This makes
   an optimised one do the same. Run it with -empty_rank. */
#include <petscksp.h>

static int arrays_lent;

static PetscErrorCode read_and_place(Vec vector, const PetscScalar *array) {
    (void)*(const volatile PetscScalar *)array;
    arrays_lent++;
    return VecPlaceArray(vector, array);
}

#define VecPlaceArray read_and_place
#include "fixture.h"

int main(int argc, char **argv) {
    fixture f;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(fixture_create(&f, CK_SEMIDEFINITE));
    PetscCall(expect_good_model(&f, NEAR_UPPER));
    EXPECT(arrays_lent > 0);
    PetscCall(fixture_destroy(&f));
    PetscCall(PetscFinalize());
    return 0;
}

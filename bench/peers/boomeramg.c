/* Peer: conjugate gradients with hypre's BoomerAMG through PETSc, set up anew for each sigma.
 * PETSc options after the three arguments configure it. */
#include <petscksp.h>

#include "guess.h"

/* Stops the iteration by the true error, and knows how long that took. */
typedef struct {
    Mat matrix;
    Vec exact, difference, product;
    double energy, error, seconds;
} oracle;

static PetscErrorCode test_true_error(KSP ksp, PetscInt iteration, PetscReal norm,
                                      KSPConvergedReason *reason, void *context) {
    oracle *o = context;
    Vec x;
    PetscScalar squared;
    const double start = now();
    (void)norm;
    PetscFunctionBeginUser;
    PetscCall(KSPGetSolution(ksp, &x));
    PetscCall(VecWAXPY(o->difference, -1.0, x, o->exact));
    PetscCall(MatMult(o->matrix, o->difference, o->product));
    PetscCall(VecDot(o->difference, o->product, &squared));
    o->error = sqrt(fabs(squared) / o->energy);
    *reason = o->error <= TOLERANCE         ? KSP_CONVERGED_RTOL
              : iteration >= MAX_ITERATIONS ? KSP_DIVERGED_ITS
                                            : KSP_CONVERGED_ITERATING;
    o->seconds += now() - start;
    PetscFunctionReturn(0);
}

/* Prepares the rows first..last-1 to take their values straight from the common pattern. */
static PetscErrorCode create_matrix(const bench_case *c, int first, int last, Mat *matrix) {
    const int begin = c->row_ptr[first], count = c->row_ptr[last] - begin;
    PetscInt *rows, *columns;
    PetscFunctionBeginUser;
    PetscCall(PetscMalloc2(count, &rows, count, &columns));
    for (int row = first; row < last; row++) {
        for (int k = c->row_ptr[row]; k < c->row_ptr[row + 1]; k++) {
            rows[k - begin] = row;
            columns[k - begin] = c->columns[k];
        }
    }
    PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
    PetscCall(MatSetSizes(*matrix, last - first, last - first, c->n, c->n));
    PetscCall(MatSetBlockSize(*matrix, c->dofs_per_node));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(MatSetPreallocationCOO(*matrix, count, rows, columns));
    PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
    PetscCall(PetscFree2(rows, columns));
    PetscFunctionReturn(0);
}

static PetscErrorCode create_solver(oracle *o, KSP *ksp) {
    PC pc;
    PetscFunctionBeginUser;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetOperators(*ksp, o->matrix, o->matrix));
    PetscCall(KSPSetType(*ksp, KSPCG));
    PetscCall(KSPSetInitialGuessNonzero(*ksp, PETSC_TRUE));
    /* With this norm the test comes before the next V-cycle, so none is wasted. */
    PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetConvergenceTest(*ksp, test_true_error, o, NULL));
    PetscCall(KSPGetPC(*ksp, &pc));
    PetscCall(PCSetType(pc, PCHYPRE));
    PetscCall(PCHYPRESetType(pc, "boomeramg"));
    PetscCall(KSPSetFromOptions(*ksp));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    const bench_case c = case_open(argc, argv);
    double *values = allocate((size_t)c.nnz, sizeof *values);
    PetscMPIInt rank, ranks;
    oracle o = {0};
    Vec load, x;
    KSP ksp;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    const int nodes = c.n / c.dofs_per_node;
    const int first = nodes * rank / ranks * c.dofs_per_node;
    const int last = nodes * (rank + 1) / ranks * c.dofs_per_node;

    guess_space space = guess_read(&c);
    double start = now();
    guess_prepare(&space, &c);
    PetscCall(create_matrix(&c, first, last, &o.matrix));
    PetscCall(MatCreateVecs(o.matrix, &x, &load));
    PetscCall(MatCreateVecs(o.matrix, &o.difference, &o.product));
    PetscCall(VecDuplicate(x, &o.exact));
    PetscCall(VecPlaceArray(load, c.load + first));
    PetscCall(create_solver(&o, &ksp));
    bench_tally tally = {.setup_seconds = now() - start};
    do {
        PetscInt iterations;
        PetscScalar *own_rows;
        PetscCall(VecPlaceArray(o.exact, case_solution(&c, tally.solves) + first));
        o.energy = dot(c.n, c.load, case_solution(&c, tally.solves));
        o.error = INFINITY;
        o.seconds = 0;
        PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
        start = now();
        case_assemble(&c, case_sigma(&c, tally.solves), values);
        PetscCall(MatSetValuesCOO(o.matrix, values + c.row_ptr[first], INSERT_VALUES));
        PetscCall(VecGetArrayWrite(x, &own_rows));
        guess_solutions(&space, &c, tally.solves, 1, first, last, own_rows);
        PetscCall(VecRestoreArrayWrite(x, &own_rows));
        PetscCall(KSPSolve(ksp, load, x));
        tally.solve_seconds += now() - start - o.seconds;
        PetscCallMPI(MPI_Bcast(&tally.solve_seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
        PetscCall(KSPGetIterationNumber(ksp, &iterations));
        PetscCall(VecResetArray(o.exact));
        tally.iterations += (int)iterations;
        tally_add(&tally, o.error);
        /* The kinds of sigma differ in their iterations, so each gets as many turns. */
    } while (tally.error <= TOLERANCE && (tally.solve_seconds < c.budget || tally.solves % SIGMA_KINDS != 0));
    if (rank == 0) tally_print(&tally);
    PetscCall(PetscFinalize());
    return 0;
}

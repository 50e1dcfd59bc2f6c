/* Builds a model of a 3D heat problem whose matrices are spread over MPI ranks, and checks it
   against PETSc's own solves. */
#include <ckrylov_petsc.h>

#include <sys/resource.h>

#include "inclusions.h"

static const char help[] = "A reduced model of a cube with conducting balls, on any number of ranks.\n"
                           "  -grid N       unknowns along an edge (16)\n"
                           "  -params S     balls, each with its own conductivity (2)\n"
                           "  -contrast C   those lie between 1 and C (10)\n"
                           "  -tolerance T  relative error in the energy norm (1e-6)\n"
                           "  -checks K     values of sigma that PETSc solves for too (6)\n"
                           "The usual -ksp_* and -pc_* options replace the default, CG with GAMG.\n";

/* Turns a status of the library into a PETSc error. */
#define CK(call) PetscCheck((call) >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", ck_last_error())
#define SAY(...) PetscCall(PetscPrintf(PETSC_COMM_WORLD, __VA_ARGS__))

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
    return 1e-6 * (double)usage.ru_maxrss;
#else
    return 1024e-6 * (double)usage.ru_maxrss;
#endif
}

static PetscErrorCode create_solver(KSP *ksp) {
    PC pc;
    PetscFunctionBeginUser;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetType(*ksp, KSPCG));
    PetscCall(KSPGetPC(*ksp, &pc));
    PetscCall(PCSetType(pc, PCGAMG));
    PetscCall(KSPSetFromOptions(*ksp));
    /* The library asks for a true residual, so stopping by that saves it corrections. */
    PetscBool is_cg, has_norm;
    PetscCall(PetscObjectTypeCompare((PetscObject)*ksp, KSPCG, &is_cg));
    PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &has_norm));
    if (is_cg && !has_norm) PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
    PetscFunctionReturn(0);
}

static PetscErrorCode describe(block b, KSP ksp, Vec load, ck_petsc **adapter) {
    double lower[MOST_BALLS], upper[MOST_BALLS];
    PetscFunctionBeginUser;
    PetscCall(ck_petsc_new(ksp, load, (int32_t)b.balls, adapter));
    for (int term = 0; term <= b.balls; term++) {
        Mat matrix;
        PetscCall(assemble_term(b, term, load, &matrix));
        PetscCall(ck_petsc_set_term(*adapter, term, matrix, CK_SEMIDEFINITE));
        PetscCall(MatDestroy(&matrix));
    }
    PetscCall(ck_petsc_add_load(*adapter, 0, load));
    /* The load is the cells' volumes, so as an output it gives the mean temperature. */
    PetscCall(ck_petsc_add_output(*adapter, load));
    for (int i = 0; i < b.balls; i++) lower[i] = 1, upper[i] = b.contrast;
    CK(ck_problem_set_range(ck_petsc_problem(*adapter), lower, upper));
    PetscFunctionReturn(0);
}

/* Every rank gets the same calls; the first prints one line for each tenfold drop of the error. */
static int32_t show_progress(void *context, int32_t phase, int64_t dim, double error, double seconds) {
    double *shown = context;
    if (!(error < 0.1 * *shown)) return 0;
    *shown = error;
    return (int32_t)PetscPrintf(PETSC_COMM_WORLD, "  %7.2f s  %-8s %4d vectors, error %.1e\n", seconds,
                                ck_phase_name(phase), (int)dim, error);
}

static PetscErrorCode build(ck_petsc *adapter, double tolerance, ck_model **model) {
    ck_options *options;
    PetscMPIInt rank;
    double shown = INFINITY;
    PetscFunctionBeginUser;
    CK(ck_options_new(&options));
    CK(ck_options_set_tolerance(options, tolerance));
    CK(ck_options_set_threads(options, 1)); /* the ranks have the cores */
    CK(ck_options_set_progress(options, show_progress, &shown));
    const double before = peak_megabytes(), start = MPI_Wtime();
    const ck_status status = ck_build(ck_petsc_problem(adapter), options, model);
    const double seconds = MPI_Wtime() - start;
    ck_options_free(options);
    PetscCheck(status >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s\n%s", ck_last_error(), ck_petsc_failure(adapter));
    if (status > 0) SAY("Warning: %s\n", ck_last_error());

    const ck_petsc_counts counts = ck_petsc_get_counts(adapter);
    SAY("Basis: %d vectors, %d before compression\n", (int)ck_model_dim(*model), (int)ck_report_grown_dim(*model));
    SAY("Work: %lld set-ups, %lld solves, %lld iterations, %lld applies, %lld reductions, %lld values reduced\n",
        (long long)counts.setups, (long long)counts.solves, (long long)counts.iterations,
        (long long)counts.applies, (long long)counts.reductions, (long long)counts.reduced);
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCall(PetscSynchronizedPrintf(PETSC_COMM_WORLD,
                                      "Rank %d: %lld rows, build %.2f s, peak memory %.0f MB, %.0f MB before it\n",
                                      rank, (long long)ck_model_n(*model), seconds, peak_megabytes(), before));
    PetscCall(PetscSynchronizedFlush(PETSC_COMM_WORLD, PETSC_STDOUT));
    PetscFunctionReturn(0);
}

/* Corners of the range and points inside it, in turn. */
static void choose_sigma(block b, int check, double *sigma) {
    for (int i = 0; i < b.balls; i++) {
        const double t = fmod(0.6180339887 * (check * (int)b.balls + i + 1), 1.0);
        sigma[i] = 1 + (b.contrast - 1) * (check % 2 ? t : (check / 2 + 1) >> i & 1);
    }
}

/* Solves for one sigma with the model and with PETSc, and gives the model's error. */
static PetscErrorCode compare(block b, const ck_model *model, KSP ksp, Vec load, int check, double *error) {
    double sigma[MOST_BALLS], bound, mean;
    Vec x, exact;
    Mat matrix;
    PetscFunctionBeginUser;
    choose_sigma(b, check, sigma);
    PetscCall(assemble_at(b, sigma, load, &matrix));
    PetscCall(MatCreateVecs(matrix, &x, &exact));
    const double start = MPI_Wtime();
    PetscCall(ck_petsc_solve(model, sigma, x, &bound, NULL));
    const double middle = MPI_Wtime();
    PetscCall(KSPReset(ksp));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));
    PetscCall(KSPSolve(ksp, load, exact));
    const double end = MPI_Wtime();
    CK(ck_outputs(model, 1, sigma, &mean, NULL));
    PetscCall(energy_error(matrix, exact, x, error));
    SAY("Check %d: mean %.6f, error %.1e, bound %.1e, model %.2e s, PETSc %.2e s\n", check + 1, mean, *error,
        bound, middle - start, end - middle);
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&exact));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    block b = {.grid = 16, .balls = 2, .contrast = 10};
    PetscInt checks = 6;
    double tolerance = 1e-6, largest = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, help));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-grid", &b.grid, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-params", &b.balls, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-checks", &checks, NULL));
    PetscCall(PetscOptionsGetReal(NULL, NULL, "-contrast", &b.contrast, NULL));
    PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
    if (b.grid < 1 || STENCIL * pow((double)b.grid, 3) >= (double)PETSC_MAX_INT || b.balls < 1 ||
        b.balls > MOST_BALLS || checks < 1) {
        SAY("-params goes from 1 to %d, -checks from 1, and -grid from 1 while a PetscInt can count the entries\n",
            MOST_BALLS);
        PetscCall(PetscFinalize());
        return EXIT_FAILURE;
    }
    SAY("Problem: %" PetscInt_FMT " unknowns, %" PetscInt_FMT " parameters\n", unknowns(b), b.balls);

    Vec load;
    KSP ksp;
    ck_petsc *adapter;
    ck_model *model;
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, unknowns(b), &load));
    PetscCall(VecSet(load, cell_load(b)));
    PetscCall(create_solver(&ksp));
    PetscCall(describe(b, ksp, load, &adapter));
    PetscCall(build(adapter, tolerance, &model));
    PetscCall(ck_petsc_free(&adapter));

    PetscCall(KSPSetTolerances(ksp, 1e-3 * tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
    for (int check = 0; check < checks; check++) {
        double error = INFINITY;
        PetscCall(compare(b, model, ksp, load, check, &error));
        largest = isnan(error) ? INFINITY : fmax(largest, error);
    }
    ck_free(model);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&load));
    SAY("Largest error against PETSc's own solves: %.2e\n", largest);
    PetscCall(PetscFinalize());
    return largest <= tolerance ? EXIT_SUCCESS : EXIT_FAILURE;
}

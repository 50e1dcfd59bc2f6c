/* Opens the outputs-only file of a distributed model in a process that has no MPI. */
#include <ckrylov.h>

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void expect(int condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "expected %s (last error: %s)\n", what, ck_last_error());
    exit(EXIT_FAILURE);
}

int main(void) {
    double sigma[2], exact[2], y[2], bounds[2];
    ck_model *model;
    void *process = dlopen(NULL, RTLD_LAZY);
    expect(process && dlsym(process, "ck_load"), "to see the symbols of loaded libraries");
    expect(!dlsym(process, "MPI_Init"), "no MPI in the process");

    FILE *file = fopen("outputs.txt", "r");
    expect(file && fscanf(file, "%lf %lf %lf %lf", sigma, sigma + 1, exact, exact + 1) == 4, "outputs.txt");
    fclose(file);
    expect(ck_load("outputs.ckm", &model) == CK_OK, "the model to load");
    expect(!ck_model_has_basis(model) && ck_model_n_outputs(model) == 2, "two outputs and no basis");
    expect(ck_outputs(model, 1, sigma, y, bounds) == CK_OK, "outputs");
    for (int i = 0; i < 2; i++) {
        expect(fabs(y[i] - exact[i]) <= bounds[i], "an output within its bound");
        expect(fabs(y[i] - exact[i]) <= 1e-6 * exact[i], "an accurate output");
    }
    ck_free(model);
    return 0;
}

/* The demos' independent check must measure a known error, and must reject a wrong answer. */
#include "../support/verify.h"
#include "../support/wall.h"

#define EXPECT(condition) ((condition) ? (void)0 : die("line %d: expected %s", __LINE__, #condition))

int main(void) {
    wall w = wall_assemble(1);
    const double *sigma = WALL_UPPER;
    double *x = solve_full_size(&w.system, sigma);
    EXPECT(accept(verify(&w.system, sigma, x), 1e-11, 1e-11));

    for (int64_t i = 0; i < w.system.n; i++) x[i] *= 1 + 1e-4;
    const verdict scaled = verify(&w.system, sigma, x);
    EXPECT(scaled.converged && fabs(scaled.error - 1e-4) < 1e-9 && fabs(scaled.residual - 1e-4) < 1e-9);
    EXPECT(accept(scaled, 2e-4, 1e-4));
    EXPECT(!accept(scaled, 9e-5, 1e-4));
    EXPECT(!accept(scaled, 2e-4, 1e-6));
    x[7] = NAN;
    EXPECT(!accept(verify(&w.system, sigma, x), INFINITY, 1));
    free(x);

    /* With every material as plaster, the heat passes three resistances in series. */
    const double k = PLASTER_CONDUCTIVITY, plaster[WALL_PARAMS] = {k, k, k, k};
    x = solve_full_size(&w.system, plaster);
    const double flux = INSIDE_AIR / (1 / INSIDE_TRANSFER + 0.4 / k + 1 / OUTSIDE_TRANSFER);
    EXPECT(fabs(x[wall_node(&w, w.nx, 7)] - flux / OUTSIDE_TRANSFER) < 1e-10);

    /* A penalty row asks for a value that x does not have. */
    append(&w.system.matrix, (entry){0, 0, 0, 1e30});
    append(&w.system.load, (entry){0, 0, 0, 1e30 * x[0]});
    EXPECT(accept(verify(&w.system, plaster, x), 1e-11, 1e-11));
    append(&w.system.load, (entry){0, 0, 0, 1e30});
    EXPECT(!accept(verify(&w.system, plaster, x), INFINITY, 1e-6));

    puts("Each FAILED above was meant to fail.");
    free(x), free_system(&w.system);
    return EXIT_SUCCESS;
}

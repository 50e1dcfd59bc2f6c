/* Peer: a CHOLMOD factorisation for each sigma, with the analysis reused. */
#include "cholesky.h"

int main(int argc, char **argv) {
    const bench_case c = case_open(argc, argv);
    cholesky solver;
    double start = now();
    cholesky_analyse(&solver, &c);
    bench_tally tally = {.setup_seconds = now() - start};
    do {
        start = now();
        cholesky_factor(&solver, &c, case_sigma(&c, tally.solves));
        const double *x = cholesky_solve(&solver, 1, c.load);
        tally.solve_seconds += now() - start;
        tally_add(&tally, case_error(&c, solver.matrix.x, case_solution(&c, tally.solves), x));
    } while (tally.solve_seconds < c.budget);
    tally_print(&tally);
    return 0;
}

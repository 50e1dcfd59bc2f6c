/* Peer: static condensation. The interiors are factored once. Each sigma then costs a weighted sum
 * of Schur complements, its Cholesky factorisation, and a backward pass through the interiors.
 * The threads share the parts in the set-up, and the sigma after it. */
#include <omp.h>
#include <stdio.h>

#include "border.h"

/* The most sigma that share one pass through the interiors. */
enum { BATCH = 64 };

typedef struct {
    const bench_case *c;
    part *parts;
    border_system border;
} condensed;

/* Of one thread. */
typedef struct {
    bench_tally tally;
    double border_seconds;
} sweep_times;

static double *touched(size_t count) {
    double *values = allocate(count, sizeof *values);
    for (size_t i = 0; i < count; i++) values[i] = 1;
    return values;
}

static size_t largest_part(const condensed *model) {
    int rows = 0;
    for (int i = 0; i <= model->c->params; i++) {
        const part *p = &model->parts[i];
        if (p->interior + p->border > rows) rows = p->interior + p->border;
    }
    return (size_t)rows;
}

static void recover_interiors(const condensed *model, int first, int count, double *fields, double *work) {
    double weights[BATCH];
    for (int i = 0; i <= model->c->params; i++) {
        for (int j = 0; j < count; j++) weights[j] = term_weight(case_sigma(model->c, first + j), i);
        part_recover(&model->parts[i], weights, count, (size_t)model->c->n, fields, work);
    }
}

/* Solves until the budget is spent. The last batch is checked, after both threads have ended. */
static sweep_times sweep(const condensed *model, border_solver *solver, int first) {
    const bench_case *c = model->c;
    const size_t n = (size_t)c->n;
    double *fields = touched(BATCH * n), *work = touched(2 * BATCH * largest_part(model));
    sweep_times times = {0};
    int done = 0, count = 0;
#pragma omp barrier
    const double start = now();
    do {
        const double batch_start = now();
        done += count;
        count = 0;
        do {
            border_solve(solver, &model->border, c, case_sigma(c, first + done + count), fields + count * n);
        } while (++count < BATCH && now() - batch_start < c->budget);
        times.border_seconds += now() - batch_start;
        recover_interiors(model, first + done, count, fields, work);
        times.tally.solve_seconds = now() - start;
    } while (times.tally.solve_seconds < c->budget);
#pragma omp barrier
    times.tally.solves = done;
    double *values = allocate((size_t)c->nnz, sizeof *values);
    for (int j = 0; j < count; j++) {
        case_assemble(c, case_sigma(c, first + done + j), values);
        tally_add(&times.tally, case_error(c, values, case_solution(c, first + done + j), fields + j * n));
    }
    return times;
}

int main(int argc, char **argv) {
    const bench_case c = case_open(argc, argv);
    const double start = now();
    const int *owners = find_owners(&c);
    int border_rows = 0;
    for (int row = 0; row < c.n; row++) border_rows += owners[row] == BORDER;
    printf("border_rows %d\n", border_rows);
    if (border_rows == c.n) {
        puts("unfinished does not apply");
        return 0;
    }

    condensed model = {.c = &c, .parts = allocate((size_t)c.params + 1, sizeof(part))};
#pragma omp parallel for schedule(dynamic)
    for (int i = 0; i <= c.params; i++) model.parts[i] = part_condense(&c, owners, i);
    model.border = border_assemble(&c, owners, model.parts);

    double setup_seconds = 0, rate = 0, border_rate = 0, error = 0;
    int solves = 0;
#pragma omp parallel reduction(+ : rate, border_rate, solves) reduction(max : setup_seconds, error)
    {
        border_solver solver;
        border_solver_start(&solver, &model.border);
        setup_seconds = now() - start;
        const int first = omp_get_thread_num() * c.tests / omp_get_num_threads();
        const sweep_times times = sweep(&model, &solver, first);
        solves = times.tally.solves;
        rate = solves / times.tally.solve_seconds;
        border_rate = solves / times.border_seconds;
        error = times.tally.error;
    }
    tally_print(&(bench_tally){
        .setup_seconds = setup_seconds, .solve_seconds = solves / rate, .solves = solves, .error = error});
    printf("border_seconds_per_sigma %.6e\n", 1 / border_rate);
    return 0;
}

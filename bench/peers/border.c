#include "border.h"

#include <stdlib.h>
#include <string.h>

#include "cholesky.h"

static void add_entry(cholmod_triplet *entries, int i, int j, double value) {
    ((int *)entries->i)[entries->nnz] = i > j ? i : j;
    ((int *)entries->j)[entries->nnz] = i > j ? j : i;
    ((double *)entries->x)[entries->nnz++] = value;
}

/* One term's entries between border rows, and its correction. Border row r is number places[r]. */
static void add_term(cholmod_triplet *entries, const bench_case *c, bench_term term, const part *p,
                     const int *places) {
    int row = 0;
    for (size_t k = 0; k < term.count; k++) {
        row = row_of_slot(c, term.slots[k], row);
        const int i = places[row], j = places[c->columns[term.slots[k]]];
        if (j >= 0 && i >= j) add_entry(entries, i, j, term.values[k]);
    }
    const int *rows = p->rows + p->interior;
    for (int j = 0; j < p->border; j++) {
        for (int i = j; i < p->border; i++)
            add_entry(entries, places[rows[i]], places[rows[j]], p->correction[(size_t)j * p->border + i]);
    }
}

/* The sum of the Schur complements of terms first..last. */
static cholmod_sparse *schur_sum(const bench_case *c, const part *parts, int first, int last, const int *places,
                                 int size, cholmod_common *common) {
    size_t room = 0;
    for (int i = first; i <= last; i++)
        room += c->terms[i].count + (size_t)parts[i].border * (parts[i].border + 1) / 2;
    cholmod_triplet *entries =
        cholmod_allocate_triplet((size_t)size, (size_t)size, room, -1, CHOLMOD_REAL, common);
    if (!entries) fail("CHOLMOD", "out of memory");
    for (int i = first; i <= last; i++) add_term(entries, c, c->terms[i], &parts[i], places);
    cholmod_sparse *sum = cholmod_triplet_to_sparse(entries, 0, common);
    if (!sum) fail("CHOLMOD", "out of memory");
    cholmod_free_triplet(&entries, common);
    return sum;
}

/* Both matrices have sorted columns. */
static bench_term place_in(const cholmod_sparse *pattern, const cholmod_sparse *matrix) {
    const int *starts = matrix->p, *rows = matrix->i, *pattern_rows = pattern->i;
    const size_t count = (size_t)starts[matrix->ncol];
    bench_term term = {count, allocate(count, sizeof(int32_t)), allocate(count, sizeof(double))};
    memcpy(term.values, matrix->x, count * sizeof(double));
    for (size_t j = 0; j < matrix->ncol; j++) {
        int slot = ((const int *)pattern->p)[j];
        for (int k = starts[j]; k < starts[j + 1]; k++) {
            while (pattern_rows[slot] != rows[k]) slot++;
            term.slots[k] = slot;
        }
    }
    return term;
}

/* Numbers the border rows in their order of elimination, so that no sigma pays for a permutation.
 * Rows that the same parts touch have one pattern and stay together: they are the supernodes. */
static int *number_rows(border_system *system, const bench_case *c, const int *owners, const part *parts,
                        cholmod_common *common) {
    int *places = allocate((size_t)c->n, sizeof *places);
    for (int row = 0; row < c->n; row++) places[row] = owners[row] == BORDER ? system->size++ : -1;
    cholmod_sparse *sum = schur_sum(c, parts, 0, c->params, places, system->size, common);
    cholmod_factor *analysis = cholesky_best_analysis(sum, common);
    int *listed = allocate((size_t)system->size, sizeof *listed);
    for (int row = 0; row < c->n; row++) {
        if (places[row] >= 0) listed[places[row]] = row;
    }
    system->rows = allocate((size_t)system->size, sizeof *system->rows);
    for (int i = 0; i < system->size; i++) {
        system->rows[i] = listed[((int *)analysis->Perm)[i]];
        places[system->rows[i]] = i;
    }
    free(listed);
    cholmod_free_factor(&analysis, common);
    cholmod_free_sparse(&sum, common);
    return places;
}

border_system border_assemble(const bench_case *c, const int *owners, const part *parts) {
    border_system system = {0};
    cholmod_common common;
    cholmod_start(&common);
    int *places = number_rows(&system, c, owners, parts, &common);
    system.pattern = schur_sum(c, parts, 0, c->params, places, system.size, &common);
    system.terms = allocate((size_t)c->params + 1, sizeof *system.terms);
    system.load = allocate((size_t)system.size, sizeof *system.load);
    for (int i = 0; i < system.size; i++) system.load[i] = c->load[system.rows[i]];
    for (int i = 0; i <= c->params; i++) {
        const part *p = &parts[i];
        cholmod_sparse *complement = schur_sum(c, parts, i, i, places, system.size, &common);
        system.terms[i] = place_in(system.pattern, complement);
        cholmod_free_sparse(&complement, &common);
        for (int k = 0; k < p->border; k++) system.load[places[p->rows[p->interior + k]]] += p->border_load[k];
    }
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_NATURAL;
    common.postorder = 0;
    common.supernodal = CHOLMOD_SUPERNODAL;
    system.analysis = cholmod_analyze(system.pattern, &common);
    if (!system.analysis) fail("CHOLMOD", "the analysis of the border failed");
    cholmod_finish(&common);
    free(places);
    return system;
}

void border_solver_start(border_solver *solver, const border_system *system) {
    *solver = (border_solver){0};
    cholmod_common *common = &solver->common;
    cholmod_start(common);
    solver->matrix = cholmod_copy_sparse(system->pattern, common);
    solver->factor = cholmod_copy_factor(system->analysis, common);
    solver->load = cholmod_zeros((size_t)system->size, 1, CHOLMOD_REAL, common);
    if (!solver->matrix || !solver->factor || !solver->load) fail("CHOLMOD", "out of memory");
    memcpy(solver->load->x, system->load, (size_t)system->size * sizeof(double));
    cholesky_reserve(solver->factor, common);
}

void border_solve(border_solver *solver, const border_system *system, const bench_case *c, const double *sigma,
                  double *field) {
    sum_terms(system->terms, c->params, sigma, solver->matrix->nzmax, solver->matrix->x);
    cholmod_factorize(solver->matrix, solver->factor, &solver->common);
    if (solver->common.status != CHOLMOD_OK ||
        !cholmod_solve2(CHOLMOD_LDLt, solver->factor, solver->load, NULL, &solver->solution, NULL,
                        &solver->work_y, &solver->work_e, &solver->common))
        fail("CHOLMOD", "the solve on the border failed");
    for (int i = 0; i < system->size; i++) field[system->rows[i]] = ((double *)solver->solution->x)[i];
}

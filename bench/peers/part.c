#include "part.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum { UNTOUCHED = -2 };

/* CHOLMOD's own rule: METIS is worth trying above this many operations for each entry of L. */
static const double WORTH_DISSECTING = 500;

/* Columns first..first+width-1 of a factor: a dense block with `height` rows, theirs first. */
typedef struct {
    int first, width, height;
    const int *rows;
    const double *values;
} supernode;

static supernode supernode_of(const cholmod_factor *factor, size_t s) {
    const int *firsts = factor->super, *row_starts = factor->pi, *value_starts = factor->px;
    return (supernode){.first = firsts[s],
                       .width = firsts[s + 1] - firsts[s],
                       .height = row_starts[s + 1] - row_starts[s],
                       .rows = (const int *)factor->s + row_starts[s],
                       .values = (const double *)factor->x + value_starts[s]};
}

int *find_owners(const bench_case *c) {
    int *owners = allocate((size_t)c->n, sizeof *owners);
    for (int row = 0; row < c->n; row++) owners[row] = UNTOUCHED;
    for (int i = 0; i <= c->params; i++) {
        for (size_t k = 0; k < c->terms[i].count; k++) {
            int *owner = &owners[c->columns[c->terms[i].slots[k]]];
            *owner = *owner == UNTOUCHED || *owner == i ? i : BORDER;
        }
    }
    return owners;
}

/* Lists the part's rows, and returns each row's place in that list, counted from 1. */
static int *list_rows(part *p, const bench_case *c, const int *owners, int term) {
    int *places = allocate((size_t)c->n, sizeof *places), count = 0;
    p->rows = allocate((size_t)c->n, sizeof *p->rows);
    for (int row = 0; row < c->n; row++) {
        if (owners[row] != term) continue;
        p->rows[count] = row;
        places[row] = ++count;
    }
    p->interior = count;
    for (int i = 0; i < p->interior; i++) {
        for (int k = c->row_ptr[p->rows[i]]; k < c->row_ptr[p->rows[i] + 1]; k++) {
            if (places[c->columns[k]]) continue;
            p->rows[count] = c->columns[k];
            places[c->columns[k]] = ++count;
        }
    }
    p->border = count - p->interior;
    return places;
}

/* The term on the part's rows. Doubling the border's diagonal makes a floating part definite, and
 * leaves the correction as it is. Starts the correction as minus that border block. */
static cholmod_sparse *local_matrix(part *p, const bench_case *c, bench_term term, const int *places,
                                    cholmod_common *common) {
    const size_t size = (size_t)(p->interior + p->border);
    cholmod_triplet *entries = cholmod_allocate_triplet(size, size, term.count, 1, CHOLMOD_REAL, common);
    if (!entries) fail("CHOLMOD", "out of memory");
    p->correction = allocate((size_t)p->border * p->border, sizeof(double));
    int row = 0;
    for (size_t k = 0; k < term.count; k++) {
        row = row_of_slot(c, term.slots[k], row);
        const int i = places[row] - 1, j = places[c->columns[term.slots[k]]] - 1;
        if (i < 0 || j < i) continue;
        const double value = term.values[k] * (i == j && i >= p->interior ? 2 : 1);
        if (i >= p->interior) p->correction[(size_t)(i - p->interior) * p->border + j - p->interior] = -value;
        ((int *)entries->i)[entries->nnz] = i;
        ((int *)entries->j)[entries->nnz] = j;
        ((double *)entries->x)[entries->nnz++] = value;
    }
    cholmod_sparse *matrix = cholmod_triplet_to_sparse(entries, 0, common);
    if (!matrix) fail("CHOLMOD", "out of memory");
    cholmod_free_triplet(&entries, common);
    return matrix;
}

/* Keeps the border last and in its own order, after the interior in the order given. */
static cholmod_factor *analyse_in_order(const part *p, cholmod_sparse *matrix, int *order,
                                        cholmod_common *common) {
    for (int i = p->interior; i < p->interior + p->border; i++) order[i] = i;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_GIVEN;
    common->supernodal = CHOLMOD_SUPERNODAL;
    common->postorder = 0;
    cholmod_factor *factor = cholmod_analyze_p(matrix, order, NULL, 0, common);
    if (!factor) fail("CHOLMOD", "the analysis of a part failed");
    return factor;
}

/* Orders the interior by constrained minimum degree and, if that fills much, by METIS. */
static cholmod_factor *analyse(const part *p, cholmod_sparse *matrix, cholmod_common *common) {
    int *order = allocate(2 * matrix->nrow, sizeof *order), *is_border = order + matrix->nrow;
    for (int i = 0; i < p->border; i++) is_border[p->interior + i] = 1;
    if (!cholmod_camd(matrix, NULL, 0, is_border, order, common)) fail("CHOLMOD", "CAMD failed");
    cholmod_factor *factor = analyse_in_order(p, matrix, order, common);
    const double operations = common->fl;
    if (operations > WORTH_DISSECTING * common->lnz) {
        /* The leading columns of an upper triangle are a matrix of their own. */
        cholmod_sparse interior = *matrix;
        interior.nrow = interior.ncol = (size_t)p->interior;
        if (!cholmod_metis(&interior, NULL, 0, 1, order, common)) fail("CHOLMOD", "METIS failed");
        cholmod_factor *other = analyse_in_order(p, matrix, order, common);
        const int is_better = common->fl < operations;
        cholmod_free_factor(is_better ? &factor : &other, common);
        if (is_better) factor = other;
    }
    free(order);
    return factor;
}

/* The factor's last block times its transpose is the border block plus the correction. */
static void finish_correction(part *p) {
    const int m = p->border;
    if (m == 0) return;
    double *last = allocate((size_t)m * m, sizeof *last);
    for (size_t s = 0; s < p->factor->nsuper; s++) {
        const supernode node = supernode_of(p->factor, s);
        for (int j = 0; j < node.width; j++) {
            if (node.first + j < p->interior) continue;
            double *column = last + (size_t)(node.first + j - p->interior) * m;
            for (int i = j; i < node.height; i++)
                column[node.rows[i] - p->interior] = node.values[(size_t)j * node.height + i];
        }
    }
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, m, m, 1, last, m, 1, p->correction, m);
    free(last);
}

/* A forward substitution through the interior's columns. */
static void condense_load(part *p, const bench_case *c) {
    double *y = allocate(p->factor->n, sizeof *y);
    for (int i = 0; i < p->interior; i++) y[i] = c->load[p->rows[i]];
    for (size_t s = 0; s < p->factor->nsuper; s++) {
        const supernode node = supernode_of(p->factor, s);
        for (int j = 0; j < node.width && node.first + j < p->interior; j++) {
            const double *column = node.values + (size_t)j * node.height;
            const double value = y[node.first + j] /= column[j];
            for (int i = j + 1; i < node.height; i++) y[node.rows[i]] -= column[i] * value;
        }
    }
    p->interior_load = y;
    p->border_load = y + p->interior;
}

part part_condense(const bench_case *c, const int *owners, int term) {
    part p = {0};
    int *places = list_rows(&p, c, owners, term), *listed = p.rows;
    p.rows = allocate((size_t)(p.interior + p.border), sizeof *p.rows);
    if (p.interior > 0) {
        cholmod_common common;
        cholmod_start(&common);
        cholmod_sparse *matrix = local_matrix(&p, c, c->terms[term], places, &common);
        p.factor = analyse(&p, matrix, &common);
        cholmod_factorize(matrix, p.factor, &common);
        if (common.status != CHOLMOD_OK) fail("CHOLMOD", "a part is not semidefinite");
        for (size_t i = 0; i < p.factor->n; i++) p.rows[i] = listed[((int *)p.factor->Perm)[i]];
        finish_correction(&p);
        condense_load(&p, c);
        cholmod_free_sparse(&matrix, &common);
        cholmod_finish(&common);
    }
    free(listed);
    free(places);
    return p;
}

/* x_I = L_II^-T (L_II^-1 b_I / weight - L_BI^T x_B): one backward pass, for all fields at once. */
void part_recover(const part *p, const double *weights, int count, size_t n, double *fields, double *work) {
    if (p->interior == 0) return;
    const size_t size = p->factor->n, width = (size_t)count;
    double *x = work, *gathered = work + size * width;
    for (size_t i = 0; i < size; i++) {
        const int is_interior = (int)i < p->interior;
        for (size_t j = 0; j < width; j++)
            x[i * width + j] = is_interior ? p->interior_load[i] / weights[j] : fields[j * n + p->rows[i]];
    }
    for (size_t s = p->factor->nsuper; s-- > 0;) {
        const supernode node = supernode_of(p->factor, s);
        const int left = p->interior - node.first, own = left < node.width ? left : node.width;
        if (own <= 0) continue;
        const int below = node.height - own;
        double *target = x + node.first * width;
        for (int i = 0; i < below; i++)
            memcpy(gathered + i * width, x + node.rows[own + i] * width, width * sizeof *x);
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, count, own, below, -1, gathered, count,
                    node.values + own, node.height, 1, target, count);
        cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, count, own, 1,
                    node.values, node.height, target, count);
    }
    /* Eight fields at a time use a whole cache line of x. */
    for (size_t first = 0; first < width; first += 8) {
        for (size_t i = 0; i < (size_t)p->interior; i++) {
            for (size_t j = first; j < first + 8 && j < width; j++)
                fields[j * n + p->rows[i]] = x[i * width + j];
        }
    }
}

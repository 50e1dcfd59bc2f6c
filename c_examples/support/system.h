/* The demos' own copy of K(sigma) x = b(sigma): a list of matrix entries and one of load entries. */
#ifndef SYSTEM_H
#define SYSTEM_H

#include "demo.h"

typedef struct {
    int32_t term, row, col; /* 0-based; a load has no use for col */
    double value;
} entry;

typedef struct {
    entry *at;
    int64_t count, capacity;
} entry_list;

typedef struct {
    int64_t n;
    entry_list matrix, load; /* both triangles; duplicates add */
} linear_system;

static inline void append(entry_list *list, entry next) {
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 1024;
        list->at = realloc(list->at, (size_t)list->capacity * sizeof *list->at);
        if (!list->at) die("out of memory for %lld entries", (long long)list->capacity);
    }
    list->at[list->count++] = next;
}

static inline void free_system(linear_system *system) {
    free(system->matrix.at);
    free(system->load.at);
}

/* What an entry contributes at sigma. */
static inline double weighted(const entry *e, const double *sigma) {
    return e->term == 0 ? e->value : sigma[e->term - 1] * e->value;
}

#endif

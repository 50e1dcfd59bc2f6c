/* Assertions that stay on in a release build. A passing test prints nothing. */
#ifndef CHECK_H
#define CHECK_H

#include <ckrylov.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void check_at(int holds, const char *text, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\n  last error: %s\n", file, line, text, ck_last_error());
    exit(EXIT_FAILURE);
}

static inline void expect_at(ck_status got, ck_status wanted, const char *phrase, const char *file,
                             int line) {
    if (got == wanted && strstr(ck_last_error(), phrase)) return;
    fprintf(stderr, "%s:%d: wanted %s \"%s\", got %s \"%s\"\n", file, line, ck_status_name(wanted),
            phrase, ck_status_name(got), ck_last_error());
    exit(EXIT_FAILURE);
}

#define CHECK(condition) check_at((condition) != 0, #condition, __FILE__, __LINE__)
/* The call gives this status, with a message that holds the phrase. */
#define EXPECT(status, phrase, call) expect_at((call), (status), (phrase), __FILE__, __LINE__)
#define OK(call) EXPECT(CK_OK, "", call)

static inline int near(double a, double b, double tolerance) {
    return fabs(a - b) <= tolerance * fabs(b);
}

static inline void *allocate(int64_t count, size_t size) {
    void *memory = calloc((size_t)count + 1, size);
    CHECK(memory);
    return memory;
}

static inline double *doubles(int64_t count) { return allocate(count, sizeof(double)); }

static inline double dot(int64_t n, const double *a, const double *b) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

#endif

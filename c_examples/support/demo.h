/* What the C demos share: status checks, a progress display, a clock and random numbers. */
#ifndef DEMO_H
#define DEMO_H

#include <ckrylov.h>

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static inline _Noreturn void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fputs("error: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

/* A status below 0 is an error; one above 0 comes with a usable result and a warning. */
static inline void check(ck_status status) {
    if (status < 0) die("%s", ck_last_error());
    if (status > 0) fprintf(stderr, "warning: %s\n", ck_last_error());
}

static inline double *new_doubles(int64_t count) {
    double *array = calloc((size_t)count + 1, sizeof *array);
    if (!array) die("out of memory for %lld numbers", (long long)count);
    return array;
}

static inline double seconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Uniform in (0, 1), and the same on every platform, which rand() is not. Knuth's MMIX generator. */
static inline double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return ((double)(*state >> 12) + 0.5) * 0x1p-52;
}

/* `count` sigmas from a box: log-uniform in a parameter that is positive, uniform in any other. */
static inline double *draw_sigmas(int64_t count, int s, const double *lower, const double *upper) {
    double *sigmas = new_doubles(count * s);
    uint64_t state = 1;
    for (int64_t k = 0; k < count * s; k++) {
        double low = lower[k % s], high = upper[k % s], t = uniform(&state);
        sigmas[k] = fmin(high, low > 0 ? low * pow(high / low, t) : low + t * (high - low));
    }
    return sigmas;
}

/* The larger of two errors. Unlike fmax, it keeps a NaN. */
static inline double worse(double a, double b) { return isnan(a) || a > b ? a : b; }

static inline int64_t index_of_largest(int64_t count, const double *values) {
    int64_t largest = 0;
    for (int64_t k = 1; k < count; k++)
        if (values[k] > values[largest]) largest = k;
    return largest;
}

/* A progress callback: one line as each phase first begins, and for each tenfold drop of the error.
   `context` is a progress_line. Returning anything but 0 would cancel the build. */
typedef struct {
    int32_t phase;
    double error;
} progress_line;

static inline int32_t show_progress(void *context, int32_t phase, int64_t dim, double error, double elapsed) {
    progress_line *last = context;
    if (phase <= last->phase && !(error < 0.1 * last->error)) return 0;
    *last = (progress_line){phase > last->phase ? phase : last->phase, fmin(error, last->error)};
    printf("  %6.2f s  %-8s %4lld vectors", elapsed, ck_phase_name(phase), (long long)dim);
    if (isfinite(error)) printf(", error %.1e", error);
    printf("\n");
    fflush(stdout);
    return 0;
}

/* The off-line stage, with its progress shown. */
static inline ck_model *build_with_progress(const ck_problem *problem, double tolerance) {
    progress_line last = {-1, INFINITY};
    ck_options *options;
    ck_model *model;
    check(ck_options_new(&options));
    check(ck_options_set_tolerance(options, tolerance));
    check(ck_options_set_progress(options, show_progress, &last));
    const double start = seconds();
    check(ck_build(problem, options, &model));
    printf("Built a basis of %lld vectors in %.3g s; largest error of %lld samples %.1e\n",
           (long long)ck_model_dim(model), seconds() - start, (long long)ck_report_samples(model),
           ck_report_error(model));
    ck_options_free(options);
    return model;
}

#endif

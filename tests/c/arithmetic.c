/* The host's floating-point environment changes no result, and is the host's again in each callback
 * and after each call. */
#define _GNU_SOURCE
#include <fenv.h>

#include "check.h"
#include "network.h"
#include "tour.h"

/* What fenv.h does not reach: flush-to-zero, and on x86 the flag for a subnormal operand. */
#if defined(__x86_64__)
#include <xmmintrin.h>
static unsigned control_register(void) { return _mm_getcsr(); }
static void flush_to_zero(void) { _mm_setcsr(_mm_getcsr() | 0x8040); }
#elif defined(__aarch64__)
static unsigned control_register(void) { return __builtin_aarch64_get_fpcr(); }
static void flush_to_zero(void) { __builtin_aarch64_set_fpcr(control_register() | 1u << 24); }
#else
static unsigned control_register(void) { return 0; }
static void flush_to_zero(void) {}
#endif

typedef struct {
    int traps, rounding, flags;
    unsigned control;
} environment;

static environment wanted;

static environment current(void) {
    return (environment){fegetexcept(), fegetround(), fetestexcept(FE_ALL_EXCEPT), control_register()};
}

static void is_as_the_host_left_it(void) {
    const environment found = current();
    CHECK(found.traps == wanted.traps && found.rounding == wanted.rounding);
    CHECK(found.flags == wanted.flags && found.control == wanted.control);
}

/* Most ARM processors cannot trap, and ignore the request. */
static void trap_everything(void) { feenableexcept(FE_ALL_EXCEPT); }

static void round_up(void) { CHECK(fesetround(FE_UPWARD) == 0); }

static void round_down_with_flags(void) {
    CHECK(fesetround(FE_DOWNWARD) == 0 && feraiseexcept(FE_OVERFLOW | FE_DIVBYZERO) == 0);
}

static void truncate_flush_and_trap(void) {
    CHECK(fesetround(FE_TOWARDZERO) == 0);
    flush_to_zero();
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
}

static void change_nothing(void) {}

static uint64_t tour_after(void (*change)(void)) {
    CHECK(fesetenv(FE_DFL_ENV) == 0);
    change();
    wanted = current();
    const uint64_t hash = tour(is_as_the_host_left_it);
    CHECK(fesetenv(FE_DFL_ENV) == 0);
    return hash;
}

static int32_t change_modes(void *context, int32_t phase, int64_t dim, double error, double seconds) {
    (void)context, (void)phase, (void)dim, (void)error, (void)seconds;
    is_as_the_host_left_it();
    round_down_with_flags();
    wanted = current();
    return 0;
}

/* The network is large enough for the build and the batch to use their helper threads. */
static double *fields_on_two_threads(const network *net, const double *sigmas, int count,
                                     ck_progress_fn progress) {
    double *x = doubles(count * net->n);
    ck_problem *problem = network_problem(net);
    ck_options *options;
    ck_model *model;
    OK(ck_options_new(&options));
    OK(ck_options_set_threads(options, 2));
    OK(ck_options_set_progress(options, progress, NULL));
    OK(ck_build(problem, options, &model));
    OK(ck_solve_many(model, count, sigmas, x, NULL));
    ck_free(model);
    ck_options_free(options);
    ck_problem_free(problem);
    return x;
}

static void what_a_callback_changes_stays_with_the_host(void) {
    enum { COUNT = 64 };
    network net = network_new(64);
    double *sigmas = network_sigmas(COUNT), *expected = fields_on_two_threads(&net, sigmas, COUNT, NULL);
    CHECK(fesetenv(FE_DFL_ENV) == 0);
    flush_to_zero();
    feenableexcept(FE_INVALID);
    wanted = current();
    double *x = fields_on_two_threads(&net, sigmas, COUNT, change_modes);
    CHECK(fegetround() == FE_DOWNWARD);
    is_as_the_host_left_it();
    CHECK(memcmp(x, expected, (size_t)(COUNT * net.n) * sizeof *x) == 0);
    free(x);
    free(expected);
    free(sigmas);
    network_free(&net);
}

int main(void) {
    tour_prepare();
    const uint64_t expected = tour_after(change_nothing);
    CHECK(tour_after(trap_everything) == expected);
    CHECK(tour_after(round_up) == expected);
    CHECK(tour_after(round_down_with_flags) == expected);
    CHECK(tour_after(flush_to_zero) == expected);
    CHECK(tour_after(truncate_flush_and_trap) == expected);
    what_a_callback_changes_stays_with_the_host();
    return 0;
}

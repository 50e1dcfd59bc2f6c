/* The library as a guest: the threads it starts, the host's threads, fork and cancelling. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "network.h"

enum { BATCH = 512 };
static network large, small;
static atomic_int started;

/* Stands before the C library's function, so that no thread can start uncounted. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                   void *argument) {
    int (*real)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
    *(void **)&real = dlsym(RTLD_NEXT, "pthread_create");
    started++;
    return real(thread, attributes, run, argument);
}

static int threads_started(void) { return atomic_exchange(&started, 0); }

/* No helper starts without a CPU of its own. */
static int has_two_cpus(void) {
    cpu_set_t cpus;
    CHECK(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    return CPU_COUNT(&cpus) > 1;
}

static void solve_a_batch(const network *net, const ck_model *model) {
    double *sigmas = network_sigmas(BATCH), *x = doubles(BATCH * net->n), bounds[BATCH];
    OK(ck_solve_many(model, BATCH, sigmas, x, bounds));
    double error = network_error(net, sigmas + (BATCH - 1) * PARAMS, x + (BATCH - 1) * net->n);
    CHECK(error <= 5e-6 && error <= bounds[BATCH - 1]);
    free(sigmas);
    free(x);
}

static void one_thread_starts_none(void) {
    double *x = doubles(large.n), bound;
    ck_model *model = network_model(&large, 1);
    solve_a_batch(&large, model);
    CHECK(threads_started() == 0);
    OK(ck_model_set_threads(model, 4));
    OK(ck_solve(model, SIGMA, x, &bound));
    CHECK(threads_started() == 0);
    solve_a_batch(&large, model);
    CHECK((threads_started() > 0) == has_two_cpus());
    ck_free(model);
    free(x);
}

static void in_a_child(void (*body)(const ck_model *), const ck_model *model) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(120); /* ends a deadlock */
        body(model);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

static void omp_says_one(const ck_model *unused) {
    (void)unused;
    setenv("OMP_NUM_THREADS", "1", 1);
    ck_model *model = network_model(&large, 0);
    solve_a_batch(&large, model);
    CHECK(ck_model_threads(model) == 1 && threads_started() == 0);
}

static void omp_says_three(const ck_model *unused) {
    (void)unused;
    setenv("OMP_NUM_THREADS", "3,1", 1);
    CHECK(ck_model_threads(network_model(&small, 0)) == 3);
}

static void solve_and_build_again(const ck_model *inherited) {
    solve_a_batch(&large, inherited);
    solve_a_batch(&large, network_model(&large, 2));
}

static void fork_after_a_threaded_build(void) {
    ck_model *model = network_model(&large, 2);
    CHECK((threads_started() > 0) == has_two_cpus());
    solve_a_batch(&large, model);
    in_a_child(solve_and_build_again, model);
    ck_free(model);
}

static ck_model *shared_model;
static double *expected;
static atomic_int builders_left;

static void *keep_solving(void *argument) {
    int64_t own_count = -1 - (intptr_t)argument;
    char own_message[32];
    double *x = doubles(small.n), bound;
    snprintf(own_message, sizeof own_message, "count is %d,", (int)own_count);
    CHECK(strcmp(ck_last_error(), "") == 0);
    CHECK(ck_outputs(shared_model, own_count, SIGMA, x, NULL) < 0);
    for (int round = 0; round < 200 || (builders_left > 0 && round < 20000); round++) {
        OK(ck_model_set_threads(shared_model, 1 + round % 2));
        OK(ck_solve(shared_model, SIGMA, x, &bound));
        CHECK(memcmp(x, expected, (size_t)small.n * sizeof *x) == 0);
    }
    CHECK(strstr(ck_last_error(), own_message));
    free(x);
    return NULL;
}

static void *build_the_same(void *problem) {
    ck_options *options;
    ck_model *model;
    double *x = doubles(small.n), bound;
    OK(ck_options_new(&options));
    OK(ck_options_set_threads(options, 2));
    OK(ck_build(problem, options, &model));
    OK(ck_solve(model, SIGMA, x, &bound));
    CHECK(memcmp(x, expected, (size_t)small.n * sizeof *x) == 0);
    builders_left--;
    ck_free(model);
    ck_options_free(options);
    free(x);
    return NULL;
}

static void solving_while_others_build(void) {
    enum { SOLVERS = 8, BUILDERS = 3 };
    pthread_t threads[SOLVERS + BUILDERS];
    ck_problem *problem = network_problem(&small);
    double bound;
    shared_model = network_model(&small, 2);
    expected = doubles(small.n);
    OK(ck_solve(shared_model, SIGMA, expected, &bound));
    CHECK(network_error(&small, SIGMA, expected) <= bound);
    builders_left = BUILDERS;
    for (intptr_t i = 0; i < SOLVERS + BUILDERS; i++) {
        CHECK(pthread_create(&threads[i], NULL, i < SOLVERS ? keep_solving : build_the_same,
                             i < SOLVERS ? (void *)i : problem) == 0);
    }
    for (int i = 0; i < SOLVERS + BUILDERS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    ck_problem_free(problem);
}

typedef struct {
    pthread_t caller;
    int calls, cancel_at, phases_seen;
    double seconds;
} observer;

static int32_t observe(void *context, int32_t phase, int64_t dim, double error, double seconds) {
    observer *seen = context;
    CHECK(pthread_equal(pthread_self(), seen->caller));
    CHECK(dim >= 0 && error >= 0 && seconds >= seen->seconds);
    seen->seconds = seconds;
    seen->phases_seen |= 1 << phase;
    return ++seen->calls == seen->cancel_at;
}

static void progress_and_cancelling(void) {
    ck_problem *problem = network_problem(&small);
    ck_options *options;
    ck_model *model;
    observer seen = {.caller = pthread_self()};
    OK(ck_options_new(&options));
    OK(ck_options_set_threads(options, 2));
    OK(ck_options_set_progress(options, observe, &seen));
    OK(ck_build(problem, options, &model));
    ck_free(model);
    CHECK((seen.phases_seen & 1 << CK_PHASE_GROW) && (seen.phases_seen & 1 << CK_PHASE_CERTIFY));
    for (int call = seen.calls; call >= 1; call--) {
        seen = (observer){.caller = pthread_self(), .cancel_at = call};
        EXPECT(CK_ERR_CANCELLED, "cancel", ck_build(problem, options, &model));
        CHECK(model == NULL && seen.calls == call);
    }
    OK(ck_options_set_progress(options, NULL, NULL));
    OK(ck_build(problem, options, &model));
    CHECK(seen.calls == 1);
    ck_free(model);
    ck_options_free(options);
    ck_problem_free(problem);
}

static atomic_int teardowns;

static void use_in_teardown(void *unused) {
    (void)unused;
    double *x = doubles(small.n), bound;
    EXPECT(CK_ERR_INVALID_ARGUMENT, "model is NULL", ck_solve(NULL, SIGMA, x, NULL));
    OK(ck_solve(shared_model, SIGMA, x, &bound));
    CHECK(memcmp(x, expected, (size_t)small.n * sizeof *x) == 0);
    free(x);

    /* faer's products keep a thread-local buffer, and panic once it is gone. AddressSanitizer prints
     * a warning when anything unwinds on a stack that it does not know. */
#ifndef SANITIZED
    ck_problem *problem = network_problem(&small);
    ck_model *model;
    ck_status status = ck_build(problem, NULL, &model);
    CHECK(status == CK_OK || (status == CK_ERR_INTERNAL && model == NULL));
    ck_free(model);
    ck_problem_free(problem);
#endif
    teardowns++;
}

static void *end_with_a_destructor(void *key) {
    use_in_teardown(NULL);
    CHECK(pthread_setspecific(*(pthread_key_t *)key, key) == 0);
    return NULL;
}

static void use_at_exit(void) { use_in_teardown(NULL); }

/* Both kinds of handler run after the thread-local destructors of the library. */
static void calls_during_teardown(void) {
    pthread_key_t key;
    pthread_t thread;
    CHECK(pthread_key_create(&key, use_in_teardown) == 0);
    CHECK(pthread_create(&thread, NULL, end_with_a_destructor, &key) == 0);
    CHECK(pthread_join(thread, NULL) == 0 && teardowns == 2);
    CHECK(atexit(use_at_exit) == 0);
}

int main(void) {
    large = network_new(64);
    small = network_new(14);
    in_a_child(omp_says_one, NULL);
    in_a_child(omp_says_three, NULL);
    one_thread_starts_none();
    fork_after_a_threaded_build();
    solving_while_others_build();
    progress_and_cancelling();
    calls_during_teardown();
    return 0;
}

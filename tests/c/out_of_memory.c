/* Under a rising cap on its address space, a call reports that memory ran out until it succeeds.
 * It never kills its process. Each attempt runs in a child of a parent that has done no work, so
 * that no freed memory softens the cap. */
#define _GNU_SOURCE
#include <execinfo.h>
#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "network.h"

enum { KIB = 1024, SUCCEEDED = 10, RAN_OUT = 11, BATCH = 256, MANY = 20000 };
static network net;
static long allowance;
static int deaths;

/* From here on the process may grow by the allowance alone. */
static void cap(void) {
    long pages;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%ld", &pages) == 1 && fclose(file) == 0);
    rlim_t bytes = (rlim_t)(pages * sysconf(_SC_PAGESIZE) + allowance);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}) == 0);
}

static ck_status add(int threads) {
    ck_problem *problem;
    ck_status status = CK_OK;
    (void)threads;
    OK(ck_problem_new(net.n, PARAMS, &problem));
    cap();
    for (int t = 0; t < TERMS && status == CK_OK; t++) {
        const matrix *a = &net.terms[t];
        status = ck_problem_add_csr(problem, t, a->nnz, a->row_ptr, a->cols, a->values, 0);
        if (status == CK_OK) status = ck_problem_add_coo(problem, t, a->nnz, a->rows, a->cols, a->values, 0);
        if (status == CK_OK) status = ck_problem_add_load(problem, t, net.load);
        if (status == CK_OK) status = ck_problem_add_output(problem, net.load);
    }
    return status;
}

static ck_status read_file(int threads) {
    ck_problem *problem;
    (void)threads;
    OK(ck_problem_new(net.n, PARAMS, &problem));
    cap();
    return ck_problem_read_matrix(problem, 1, "term.mtx");
}

static ck_status build_by(int method, int threads) {
    ck_problem *problem = network_problem(&net);
    ck_options *options;
    ck_model *model;
    OK(ck_options_new(&options));
    OK(ck_options_set_method(options, method));
    OK(ck_options_set_order(options, 3));
    OK(ck_options_set_tolerance(options, method == CK_METHOD_AUTO ? 1e-3 : 0.5));
    OK(ck_options_set_threads(options, threads));
    cap();
    ck_status status = ck_build(problem, options, &model);
    CHECK((status < 0) == (model == NULL));
    return status;
}

static ck_status build(int threads) { return build_by(CK_METHOD_AUTO, threads); }

static ck_status build_ck2(int threads) { return build_by(CK_METHOD_CK2, threads); }

static ck_status save(int threads) { return ck_save(network_model(&net, threads), "model.ckm", 0); }

static ck_status load(int threads) {
    ck_model *model;
    (void)threads;
    cap();
    return ck_load("model.ckm", &model);
}

static ck_status solve_batches(int threads) {
    ck_model *model;
    double *sigmas = network_sigmas(MANY), *x = doubles(BATCH * net.n), *bounds = doubles(MANY);
    OK(ck_load("model.ckm", &model));
    OK(ck_model_set_threads(model, threads));
    cap();
    ck_status status = ck_solve_many(model, BATCH, sigmas, x, bounds);
    CHECK((status < 0) == (x[0] == 0));
    return status == CK_OK ? ck_outputs(model, MANY, sigmas, x, bounds) : status;
}

/* addr2line -Cfe libckrylov.so turns the offsets into names. */
static void show_stack(int signal_number) {
    void *frames[32];
    backtrace_symbols_fd(frames, backtrace(frames, 32), STDERR_FILENO);
    _exit(128 + signal_number);
}

static int attempt(const char *name, ck_status (*call)(int), int threads) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(120); /* ends a deadlock */
        ck_status status = call(threads);
        if (status != CK_OK) EXPECT(CK_ERR_OUT_OF_MEMORY, "memory", status);
        _exit(status == CK_OK ? SUCCEEDED : RAN_OUT);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    int code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    if (code == SUCCEEDED || code == RAN_OUT) return code;
    fprintf(stderr, "%s on %d threads died with %ld KiB to spare (wait status %d)\n", name, threads,
            allowance / KIB, status);
    deaths++;
    return RAN_OUT;
}

static void sweep(const char *name, ck_status (*call)(int), int threads) {
    int refusals = 0;
    for (allowance = 0; attempt(name, call, threads) == RAN_OUT; refusals++) {
        allowance += 32 * KIB + allowance / 12;
        CHECK(allowance < 1024L * KIB * KIB);
    }
    if (refusals == 0) fprintf(stderr, "%s never ran out of memory\n", name);
    CHECK(refusals > 0);
}

/* It is the first product on a thread that maps faer's buffer, whatever the problem's size. Its size
 * is fixed only for the x86 kernel. */
static void a_tiny_build_asks_for_little(void) {
    network_free(&net);
    net = network_new(6);
    sweep("tiny build", build, 1);
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) CHECK(allowance < 10 * KIB * KIB);
#endif
}

int main(void) {
    /* Large blocks then come from the system, and go back to it when they are freed. */
    mallopt(M_MMAP_THRESHOLD, 32 * KIB);
    /* The first backtrace allocates, so it must not be the handler's. */
    backtrace((void *[1]){0}, 1);
    signal(SIGABRT, show_stack);
    setenv("RUST_BACKTRACE", "0", 1);
    net = network_new(120);
    network_write_term(&net, 1, "term.mtx");
    CHECK(attempt("save", save, 1) == SUCCEEDED);
    sweep("add", add, 1);
    sweep("read", read_file, 1);
    sweep("load", load, 1);
    for (int threads = 1; threads <= 2; threads++) {
        sweep("solve", solve_batches, threads);
        sweep("build", build, threads);
    }
    sweep("CK2", build_ck2, 1);
    a_tiny_build_asks_for_little();
    return deaths != 0;
}

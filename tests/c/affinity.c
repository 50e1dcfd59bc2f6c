/* Where helper threads run when OpenMP has pinned the caller, or a launcher has confined the rank.
 * OpenMP reads its variables as a program starts, so this one starts itself again for each case. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "network.h"

enum { SKIPPED = 77, BATCH = 512 };
static atomic_int helpers, helpers_on_two_cpus;

static cpu_set_t own_cpus(void) {
    cpu_set_t cpus;
    CHECK(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    return cpus;
}

typedef struct {
    void *(*run)(void *), *argument;
} start;

static void *run_and_note_cpus(void *given) {
    const start own = *(start *)given;
    free(given);
    void *result = own.run(own.argument);
    const cpu_set_t cpus = own_cpus();
    helpers++;
    helpers_on_two_cpus += CPU_COUNT(&cpus) == 2;
    return result;
}

/* Stands before the C library's function, so that no thread goes unseen. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                   void *argument) {
    int (*real)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
    *(void **)&real = dlsym(RTLD_NEXT, "pthread_create");
    start *own = allocate(1, sizeof *own);
    *own = (start){run, argument};
    return real(thread, attributes, run_and_note_cpus, own);
}

typedef struct {
    const char *name;
    char *variables[3];
    int cpus, asked, model_threads, has_helper;
} scenario;

#define PINNING "OMP_PROC_BIND=true"
static const scenario SCENARIOS[] = {
    {"pinned, and asks", {PINNING}, 2, 2, 2, 1},
    {"pinned, and asks through OpenMP", {PINNING, "OMP_NUM_THREADS=2"}, 2, 0, 2, 1},
    {"pinned, and asks for too many", {"OMP_PLACES=threads"}, 2, 8, 8, 1},
    {"pinned, and does not ask", {PINNING}, 2, 0, 1, 0},
    {"a pinned rank with one CPU", {PINNING}, 1, 4, 4, 0},
    {"a rank with one CPU", {"OMP_NUM_THREADS=4"}, 1, 0, 4, 0},
    {"a lone rank", {"OMPI_COMM_WORLD_LOCAL_SIZE=1"}, 2, 0, 2, 1},
    {"unbound under Open MPI", {"OMPI_COMM_WORLD_LOCAL_SIZE=2"}, 2, 0, 1, 0},
    {"unbound under Hydra", {"MPI_LOCALNRANKS=5"}, 2, 0, 1, 0},
    {"unbound under Slurm", {"SLURM_STEP_TASKS_PER_NODE=1,2(x3)"}, 2, 0, 1, 0},
};

static void play(const scenario *given) {
    const cpu_set_t before = own_cpus();
    CHECK(CPU_COUNT(&before) == (omp_get_proc_bind() ? 1 : given->cpus));
    network net = network_new(32);
    ck_model *model = network_model(&net, given->asked);
    CHECK(ck_model_threads(model) == given->model_threads);
    CHECK(helpers == given->has_helper);

    double *sigmas = network_sigmas(BATCH), *z = doubles(BATCH * ck_model_dim(model));
    OK(ck_coordinates(model, BATCH, sigmas, z, NULL));
    CHECK(helpers == 2 * given->has_helper && helpers_on_two_cpus == helpers);
    const cpu_set_t after = own_cpus();
    CHECK(CPU_EQUAL(&before, &after));
    free(z);
    free(sigmas);
    ck_free(model);
    network_free(&net);
}

static void keep_first_cpus(int count) {
    cpu_set_t cpus = own_cpus();
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &cpus) && count-- <= 0) CPU_CLR(cpu, &cpus);
    CHECK(sched_setaffinity(0, sizeof cpus, &cpus) == 0);
}

static int passes(char *program, int index) {
    const scenario *given = &SCENARIOS[index];
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        keep_first_cpus(given->cpus);
        for (char *const *variable = given->variables; *variable; variable++) putenv(*variable);
        execv(program, (char *[]){program, (char[]){(char)('a' + index), 0}, NULL});
        _exit(EXIT_FAILURE);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    if (status != 0) fprintf(stderr, "  in the case: %s\n", given->name);
    return status == 0;
}

int main(int count, char **arguments) {
    if (count > 1) {
        play(&SCENARIOS[arguments[1][0] - 'a']);
        return 0;
    }
    const cpu_set_t cpus = own_cpus();
    if (CPU_COUNT(&cpus) < 2) return SKIPPED;
    keep_first_cpus(2);
    unsetenv("OMP_NUM_THREADS");
    int failures = 0;
    for (int index = 0; index < (int)(sizeof SCENARIOS / sizeof *SCENARIOS); index++)
        failures += !passes(arguments[0], index);
    return failures;
}

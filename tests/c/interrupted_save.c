/* A save that runs out of room, or is killed halfway, leaves the older file whole. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "network.h"

/* A limit on file size stands in for a full disk. Its signal kills unless it is ignored. */
static int save_in_cramped_child(const ck_model *model, void (*on_limit)(int)) {
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        const struct rlimit size = {20000, 20000}, no_core = {0, 0};
        CHECK(setrlimit(RLIMIT_FSIZE, &size) == 0 && setrlimit(RLIMIT_CORE, &no_core) == 0);
        signal(SIGXFSZ, on_limit);
        EXPECT(CK_ERR_IO, "unchanged", ck_save(model, "model.ck", 0));
        _exit(EXIT_SUCCESS);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    return status;
}

int main(void) {
    network small = network_new(6), large = network_new(20);
    ck_model *older = network_model(&small, 1), *newer = network_model(&large, 1), *loaded;
    OK(ck_save(older, "model.ck", 0));

    const int refused = save_in_cramped_child(newer, SIG_IGN);
    CHECK(WIFEXITED(refused) && WEXITSTATUS(refused) == EXIT_SUCCESS);
    const int killed = save_in_cramped_child(newer, SIG_DFL);
    CHECK(WIFSIGNALED(killed) && WTERMSIG(killed) == SIGXFSZ);

    OK(ck_load("model.ck", &loaded));
    CHECK(ck_model_n(loaded) == small.n);
    ck_free(loaded);
    ck_free(newer);
    ck_free(older);
    network_free(&large);
    network_free(&small);
    return 0;
}

/* Every call works on a thread with a stack of 64 KiB, and callbacks run on that very stack. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"
#include "tour.h"

/* The guard is wide, so that no large frame can step over it. */
enum { STACK = 64 << 10, GUARD = 4 << 20 };
static char *lowest;
static pthread_t caller;

static void accept_any_stack(void) {}

static void is_on_the_callers_stack(void) {
    const uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    CHECK(pthread_equal(pthread_self(), caller));
    CHECK(frame > (uintptr_t)lowest && frame < (uintptr_t)lowest + STACK);
}

static void *take_the_tour(void *hash) {
    caller = pthread_self();
    *(uint64_t *)hash = tour(is_on_the_callers_stack);
    return NULL;
}

int main(void) {
    /* Some systems give no thread so little. The excess then lies in the guard, and is unusable. */
    const long least = sysconf(_SC_THREAD_STACK_MIN), size = least > STACK ? least : STACK;
    char *region = mmap(NULL, GUARD + STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(region != MAP_FAILED);
    lowest = region + GUARD;
    CHECK(mprotect(lowest, STACK, PROT_READ | PROT_WRITE) == 0);

    pthread_attr_t attributes;
    pthread_t thread;
    uint64_t hash;
    tour_prepare();
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstack(&attributes, lowest + STACK - size, (size_t)size) == 0);
    CHECK(pthread_create(&thread, &attributes, take_the_tour, &hash) == 0);
    CHECK(pthread_join(thread, NULL) == 0 && pthread_attr_destroy(&attributes) == 0);
    CHECK(hash == tour(accept_any_stack));
    return 0;
}

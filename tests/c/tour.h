/* Every kind of call and method, once, for tests that vary the state of the calling thread. */
#ifndef TOUR_H
#define TOUR_H

#include <stdint.h>

/* Does the tour's own arithmetic and writes its files. Call it first, from an ordinary thread. */
void tour_prepare(void);

/* A hash of every result's bits. inspect runs after each call and at the start of each callback. */
uint64_t tour(void (*inspect)(void));

#endif

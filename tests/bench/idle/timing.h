/* The time of a short operation on a machine that does other work too. */
#pragma once

#include <math.h>
#include <stdio.h>
#include <time.h>

enum { TIMING_BATCHES = 401, TIMING_BATCH = 5000 };

static inline double thread_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

/* Prints the name and the nanoseconds for each of the `calls` that one `operation` makes, in the
 * fastest batch. A batch is long enough to hold its share of whatever happens only now and then. */
static inline void print_time(const char *name, void (*operation)(void), int calls)
{
    double least = INFINITY;
    for (int batch = 0; batch < TIMING_BATCHES; batch++) {
        double start = thread_nanoseconds();
        for (int i = 0; i < TIMING_BATCH; i++)
            operation();
        least = fmin(least, thread_nanoseconds() - start);
    }
    printf("%s: %.2f\n", name, least / TIMING_BATCH / calls);
}

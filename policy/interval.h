/* When the next checkpoint is due. Pure arithmetic; times in seconds. */
#pragma once

#include <stdint.h>

struct interval {
    enum { INTERVAL_YOUNG, INTERVAL_DALY, INTERVAL_SECONDS, INTERVAL_ITERATIONS } kind;
    double seconds;
    uint64_t iterations;
};

double interval_young(double mtti, double cost);
double interval_daly(double mtti, double cost);

/* The running estimate of a checkpoint's cost after one more was measured. 0: none yet. */
double interval_update_cost(double estimate, double measured);

/* The time from one checkpoint to the next, for any kind but INTERVAL_ITERATIONS. With a `cost`
 * of 0, Young and Daly give the time to the first, which comes early so that it gets measured. */
double interval_seconds(struct interval interval, double mtti, double cost);

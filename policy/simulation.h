/* A solve under exponential failures, played through many times. Unlike the formulas of model.h it
 * knows that the solve ends, and that failures also strike checkpoints and recoveries. Pure
 * arithmetic; times in seconds. */
#pragma once

#include "policy/model.h"

#include <stdint.h>

struct simulation {
    struct scheme scheme;
    double background; /* for which a write goes on after the program has stopped waiting */
    double interval;   /* of work between two checkpoints */
    double launch;     /* of each relaunch, with or without a checkpoint to restore */
    double solve;      /* undisturbed */
    double mtti;
};

struct estimate {
    double overhead; /* the mean, as in model.h; INFINITY if a trial took 100 times the solve */
    double margin;   /* of its 95% interval */
};

/* Needs two trials or more. A seed gives the same failure times whatever the scheme. */
struct estimate simulation_run(const struct simulation *simulation, uint64_t trials, uint64_t seed);

/* By what factor `auto` widens its bound. A wider one makes checkpoints smaller, which counts on a
 * slow disk, and costs iterations after each recovery. Pure arithmetic; times in seconds. */
#pragma once

#include <stdbool.h>

enum { MOST_LOOSENESS = 64 };

/* What the last checkpoint showed. */
struct checkpoint_costs {
    double looseness;   /* with which it was made */
    double making;      /* for which it blocked the program, its write aside */
    double writing;     /* to store it */
    double lossy_share; /* of its bytes: those that a wider bound would shrink */
    double iteration;   /* the time of one */
    bool blocking;      /* the program waits for the write */
    bool restarted;     /* the vectors go back as an initial guess */
};

/* The expected overhead, as in model.h, if checkpoints were made with this looseness. */
double looseness_overhead(const struct checkpoint_costs *last, double mtti, double looseness);

/* A power of two from 1 to MOST_LOOSENESS: the least whose overhead is within a thousandth of the
 * solve's time of the best. */
double looseness_choose(const struct checkpoint_costs *last, double mtti);

#include "policy/simulation.h"

#include "base/hash.h"

#include <math.h>
#include <stdbool.h>

enum { HOPELESS_SLOWDOWN = 100, MOST_FAILURES = 1000000 };

static double time_to_failure(double mtti, uint64_t trial_key, uint64_t failure)
{
    return -mtti * log(((double)(hash_mix(trial_key, failure) >> 11) + 0.5) * 0x1p-53);
}

/* A checkpoint cannot begin while the last one is being written. */
static double work_between_checkpoints(const struct simulation *simulation)
{
    return fmax(simulation->interval, simulation->background);
}

static double time_for_work(const struct simulation *simulation, double work)
{
    double checkpoints = ceil(work / work_between_checkpoints(simulation)) - 1;
    return work + fmax(checkpoints, 0) * simulation->scheme.checkpoint;
}

static double work_saved_in(const struct simulation *simulation, double seconds)
{
    double work = work_between_checkpoints(simulation);
    return work *
           floor((seconds - simulation->background) / (work + simulation->scheme.checkpoint));
}

static double play(const struct simulation *simulation, uint64_t trial_key)
{
    double elapsed = 0, starting = 0, left = simulation->solve;
    bool has_checkpoint = false;
    for (uint64_t failure = 0;
         failure < MOST_FAILURES && elapsed < HOPELESS_SLOWDOWN * simulation->solve; failure++) {
        double life = time_to_failure(simulation->mtti, trial_key, failure);
        double needed = starting + time_for_work(simulation, left);
        if (needed <= life)
            return elapsed + needed;
        elapsed += life;
        double saved = work_saved_in(simulation, life - starting);
        /* The delay is owed once for each checkpoint that is used, however often it is. */
        if (saved > 0) {
            left = fmax(left - saved + simulation->scheme.delay, 0);
            has_checkpoint = true;
        }
        starting = simulation->launch + (has_checkpoint ? simulation->scheme.recovery : 0);
    }
    return INFINITY;
}

struct estimate simulation_run(const struct simulation *simulation, uint64_t trials, uint64_t seed)
{
    double mean = 0, squares = 0;
    for (uint64_t trial = 1; trial <= trials; trial++) {
        double overhead =
            play(simulation, hash_mix(hash_mix(0, seed), trial)) / simulation->solve - 1;
        if (isinf(overhead))
            return (struct estimate){INFINITY, INFINITY};
        double deviation = overhead - mean;
        mean += deviation / (double)trial;
        squares += deviation * (overhead - mean);
    }
    return (struct estimate){mean, 1.96 * sqrt(squares / (double)(trials - 1) / (double)trials)};
}

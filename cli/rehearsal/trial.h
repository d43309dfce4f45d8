/* Killing a job, resuming it, and judging its answer. */
#pragma once

#include "cli/rehearsal/comparison.h"

#define TOLERANCE_FLAG                                                                             \
    {                                                                                              \
        "tolerance", "SHARE", "the relative RMS difference that is allowed", 0                     \
    }
bool parse_tolerance(const char *text, double *tolerance, struct error *error);

enum verdict {
    VERDICT_AGREES,
    VERDICT_UNSAVED, /* there was no checkpoint to resume from */
    VERDICT_FAILED,  /* it did not resume, a guard stopped it, it crashed or it hung */
    VERDICT_WRONG,   /* it ended with status 0 and another answer */
};

struct trial {
    enum verdict verdict;
    struct error reason;         /* unless it agrees */
    struct error warning;        /* libtlc's last in a run that saved; or "" */
    bool has_ignored_checkpoint; /* the relaunch started afresh */
    bool took_all_iterations;    /* the last launch took as many as the undisturbed run */
    char mode[16];               /* of the checkpoints */
    /* Means over the kills. NAN if it did not get that far. */
    double iteration, stored_bytes, raw_bytes, iteration_seconds, extra_iterations;
    struct comparison comparison; /* has no array if none was made */
};

struct judge {
    struct stage *stage;
    const struct reference *reference;
    double tolerance; /* as in struct allowance */
};

/* Kills one job at each of these rising shares of the loop, and lets it finish: count + 1 runs at
 * most, under the registration that the environment names. False if the rehearsal cannot go on. */
bool trial_run(const struct judge *judge, const double *shares, size_t count, struct trial *trial,
               struct error *error);

bool trial_has_mode(const struct trial *trial, enum resume_mode mode);

/* "identical", or the difference beside what is allowed. */
struct formatted trial_difference(const struct trial *trial);
struct formatted trial_extra(const struct trial *trial);
void trial_put(const struct trial *trial, json_t *object);

/* Follows a schedule through a loop whose passes every rank reports. The ranks vote at agreed
 * iterations only, so most passes need no communication. */
#pragma once

#include "preload/schedule.h"

struct pacer {
    struct schedule *schedule;
    uint64_t next_vote, first_iteration;
    double iteration_seconds; /* of the slowest rank, at the last vote */
};

enum pace {
    PACE_ON,
    PACE_SOON, /* a checkpoint may be due at the next pass */
    PACE_DUE,
};

void pacer_start(struct pacer *pacer, struct schedule *schedule, uint64_t iteration);

/* Collective. Iterations may be left out. TLC_FAIL may kill the rank here. */
enum pace pacer_pass(struct pacer *pacer, uint64_t iteration);

/* Collective. Takes the part over and submits it, unless some rank has not `packed` it. May end
 * the job. */
bool pacer_submit(struct pacer *pacer, struct part *part, bool packed, struct error *error,
                  double blocked);

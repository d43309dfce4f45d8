/* A way to resume, as the loop's driver sees it. Calls that take a meeting are collective over the
 * session's team and give every rank the same verdict, unless they say otherwise. */
#pragma once

#include "mpiwrap/meeting.h"
#include "mpiwrap/obstacle.h"
#include "preload/program/symbols.h"
#include "preload/schedule.h"

enum attempt {
    ATTEMPT_DONE,
    ATTEMPT_NOT_YET, /* the error says why, in case it never is */
    ATTEMPT_FAILED,
};

struct strategy {
    bool needs_clean_cut;

    /* Not collective. Once, in MPI_Init; the error is the registration's. */
    bool (*start)(struct symbols *symbols, struct error *error);

    /* The team has formed, or formed again. Forgets any baseline. */
    void (*join)(struct schedule *schedule);

    /* The pass at which a stored checkpoint is to be tried, or NULL. Not collective. */
    const struct position *(*awaited)(void);
    /* That pass has come, or with a NULL meeting has gone by. A resume restarts the schedule. */
    void (*arrive)(const struct meeting *meeting);

    /* Not collective. */
    enum obstacle (*obstacle)(const struct meeting *meeting, bool for_baseline);

    /* Not collective: whether this rank is ready for one at this pass of the boundary. */
    bool (*lacks_baseline)(void);
    /* Whether a checkpoint rests on the baseline, which should then outlast its boundary. */
    bool (*is_in_use)(void);
    bool (*take_baseline)(const struct meeting *meeting, struct error *error);

    /* Not collective. At each pass of the boundary. */
    void (*passed)(void);

    /* Begins a checkpoint of this iteration, which is submitted now or by `proceed`. */
    enum attempt (*save)(const struct meeting *meeting, uint64_t iteration, struct error *error);

    /* At each meeting. True while a witness is being taken or checked, which needs the next pass
     * too. `challenged`: the boundary has stopped recurring. */
    bool (*proceed)(bool challenged);

    /* In MPI_Finalize, for each team that this rank has been in, and collective over that one.
     * Rejects a resume that has not proved itself. */
    void (*finish)(struct session *session);
};

/* `exact` and `continue`: the difference goes back into the running loop. */
extern const struct strategy in_place_strategy;
/* The registered vectors go in as the initial guess. */
extern const struct strategy restart_strategy;

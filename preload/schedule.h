/* When a session's next checkpoint is due, and what follows one: the report, a stop at the wall
 * time, a waiting SIGTERM, a rehearsed failure. A loop's driver carries the votes in its own
 * agreement. Every decision rests on agreed values, so it is the same on every rank. */
#pragma once

#include "policy/looseness.h"
#include "preload/session.h"

enum { VOTE_DUE, VOTE_SAVE_REQUEST, VOTE_TERMINATION, VOTE_DEADLINE, SCHEDULE_VOTES };

struct schedule {
    struct session *session;
    double cost;          /* for which a checkpoint blocks the program; 0: unknown */
    double write_seconds; /* of the last one */
    double looseness;     /* for the next one's `auto` bounds */
    double last_saved;    /* clock_seconds */
    uint64_t saved_iteration, first_iteration;
    uint64_t resumed_iteration; /* set by the driver; TLC_FAIL ignores what lies before it */
    double iteration_seconds, timed_at; /* the pace, measured between meetings */
    uint64_t timed_iteration;
    bool due, requested, terminating, out_of_time;
    bool overtime; /* the last checkpoint before the wall time could not be made */
    bool writing;
    struct {
        enum resume_mode mode;
        double blocked;
        struct checkpoint_costs costs;
    } written;
    uint64_t next_progress;
    uint64_t told_iteration; /* the latest, where a program or its library counts them; else 0 */
};

/* Counts time and iterations from here: at a baseline, and after a resume. */
void schedule_start(struct schedule *schedule, struct session *session, uint64_t iteration);

/* Another driver goes on with its own count of iterations. What was due stays due. */
void schedule_recount(struct schedule *schedule, uint64_t iteration);

/* Not collective. Fills in votes whose maximum over the ranks goes to schedule_agree. Returns the
 * most iterations until this rank wants to vote again. */
uint64_t schedule_vote(struct schedule *schedule, uint64_t iteration, int64_t *votes);

/* Collective. Follows a write under way; afterwards schedule_is_due is current. */
void schedule_agree(struct schedule *schedule, uint64_t iteration, const int64_t *votes);

bool schedule_is_due(const struct schedule *schedule);
/* Whether the job is waiting for this checkpoint so that it can stop. */
bool schedule_is_urgent(const struct schedule *schedule);

/* The most iterations until the next vote, for what happens at a set iteration. */
uint64_t schedule_gap(const struct schedule *schedule, uint64_t iteration);

/* Collective. Takes the part over; `blocked` is what making it cost. May end the job. */
void schedule_submit(struct schedule *schedule, struct part *part, double blocked);

/* Collective. Gives up the checkpoint that is due, with a warning if there is a reason. */
void schedule_skip(struct schedule *schedule, uint64_t iteration, const char *reason);

/* Collective. Kills a rank if TLC_FAIL names this iteration or one that has passed. */
void schedule_rehearse(struct schedule *schedule, uint64_t iteration);

/* Not collective. Notes the loop's latest result for `tlc report`, ever more seldom. */
void schedule_note_progress(struct schedule *schedule, uint64_t iteration, double result);

/* Collective. The loop's program has ended. */
void schedule_finish(struct schedule *schedule, uint64_t iteration);

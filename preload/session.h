/* One team's dealings with its checkpoints, whatever they hold: the store, the events file and the
 * messages to the user. Main thread only; all but session_event is collective over the team. */
#pragma once

#include "preload/job.h"
#include "store/events.h"
#include "store/store.h"

struct session {
    struct team team;
    struct store *store;
    uint64_t key;
    const struct stored *stored; /* what earlier launches left, newest first within a problem */
    size_t stored_count;
    const struct stored *resumed; /* the latest that a resume began from */
    bool was_searched;            /* for a checkpoint to resume from */
    bool declined;                /* the user has been told that the program is not protected */
    bool told_of_other_problem, told_of_failure;
    struct session *next;
};

/* Takes `comm` over. `salt` tells apart the teams of one job; 0 for the world. */
struct session *session_open(MPI_Comm comm, uint64_t salt, struct error *error);

/* Every session, in the order of opening. `finished`: the checkpoints are not needed any more. */
void sessions_close(bool finished);

/* Whether a stored checkpoint is worth trying. Sets aside one that has crashed its relaunches. */
bool session_may_try(struct session *session, const struct stored *checkpoint);

/* Says, once, that a checkpoint is left alone. */
void session_note_other_problem(struct session *session, const char *path, const char *how);

/* Reads it, and warns if that fails. */
bool session_load(struct session *session, const struct stored *checkpoint, struct part *part);

/* From here on a crash counts against the checkpoint, and new ones join its problem. */
bool session_begin_resume(struct session *session, const struct stored *checkpoint);
void session_report_resume(struct session *session, const struct stored *checkpoint,
                           const struct part *part, double seconds);

/* Before anything was put back: the run goes on. */
void session_set_aside(struct session *session, const struct stored *checkpoint,
                       const char *reason);

/* Ends the job with STATUS_LAUNCH_AGAIN, and keeps its checkpoints. */
_Noreturn void session_stop(struct session *session);

/* A guard has fired after a resume. Sets the checkpoint aside, or with `whole_problem` all that
 * descend from it too, and ends the job with STATUS_LAUNCH_AGAIN. */
_Noreturn void session_reject(struct session *session, const struct stored *checkpoint,
                              bool whole_problem, const char *reason);

/* Warns once that the program is not protected. */
void session_decline(struct session *session, const char *reason);

/* Not collective. Begin a line of events.jsonl, and append it if this is the team's first rank. */
struct event session_event(const struct session *session, const char *name);
void session_log(const struct session *session, struct event *event);

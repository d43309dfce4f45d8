/* A team's checkpoints on disk. A launch key (program, arguments) may have several problems, one
 * subfolder each, since the same command can read other data. Only the program's main thread calls
 * these. "Collective" is over the team; such a call returns the same verdict on every rank, and on
 * failure the same error text. */
#pragma once

#include "base/error.h"
#include "mpiwrap/real.h"
#include "store/options.h"
#include "store/part.h"

struct store;

/* A checkpoint that looks complete; only store_load proves it. */
struct stored {
    uint64_t problem;  /* which subfolder */
    uint64_t sequence; /* rises within a problem */
    int ranks;         /* that wrote it; may differ from the team's size */
    unsigned tries;    /* resumes in a row that began and never got through, whatever ended them */
    unsigned crashes;  /* resumed runs that crashed, however late */
    const char *path;  /* for messages */
    struct part_label label; /* this rank's; rank 0's if `ranks` differs */
};

/* What became of the last part submitted. */
struct store_outcome {
    enum { STORE_IDLE, STORE_WRITING, STORE_COMPLETE, STORE_FAILED } state;
    uint64_t iteration, stored_bytes, raw_bytes; /* sums over the ranks */
    double write_seconds;                        /* of the slowest rank */
    struct error error;
};

/* Collective. `team` is libtlc's own communicator and outlives the store. Fails if the folder
 * cannot be made or written. `program` starts the subfolders' names. */
struct store *store_open(MPI_Comm team, const struct store_options *options, const char *program,
                         uint64_t launch_key, struct error *error);

/* Collective. The checkpoints of this launch key, newest first within a problem, but for those of
 * a job that is still running. Owned by the store until it closes. Warns of what it passes over. */
size_t store_survey(struct store *store, const struct stored **list);

/* Collective. Reads and verifies every rank's part; `checkpoint->ranks` is the team's size. */
bool store_load(struct store *store, const struct stored *checkpoint, struct part *part,
                struct error *error);

/* Not collective. Any rank's part, for a resume on another number of ranks. */
bool store_read_part(struct store *store, const struct stored *checkpoint, int rank,
                     struct part *part, struct error *error);

/* Collective. Later checkpoints join this one's problem. Without it they start a new problem.
 * Fails if another job has taken the problem meanwhile. */
bool store_adopt(struct store *store, const struct stored *checkpoint, struct error *error);

/* Not collective. Where this rank may keep notes between checkpoints; the file goes with the
 * problem. False before store_adopt or the first store_submit. */
bool store_journal_path(const struct store *store, char *path, size_t size);

/* Collective. Bracket a resume, so that `tries` counts those that never got through. */
void store_resume_begins(struct store *store, const struct stored *checkpoint);
void store_resume_succeeded(struct store *store, const struct stored *checkpoint);

/* Not collective, and safe in a signal handler on any thread. Counts one crash against the
 * checkpoint last resumed from, however many ranks call it. */
void store_note_crash(const struct store *store);

/* Collective. Keeps the files but hides them from later surveys. NULL: all of the adopted problem.
 */
void store_set_aside(struct store *store, const struct stored *checkpoint, const char *reason);

/* Collective. Takes `*part` over and starts to write it; returns when it is written if writes are
 * blocking. At most one is under way: call only after store_poll has reported the last one's end.
 */
void store_submit(struct store *store, struct part *part);

/* On every rank. The next part goes to all levels in use, whether or not it is their turn: for the
 * last checkpoint before a stop, since the next launch may get other nodes. */
void store_use_all_levels(struct store *store);

/* Collective while a write is under way, free otherwise. Reports COMPLETE or FAILED once, and
 * removes older checkpoints after COMPLETE. With `wait`, never reports WRITING. */
struct store_outcome store_poll(struct store *store, bool wait);

/* Collective. Abandons a write under way. `finished`: the program ended well, so remove the
 * checkpoints of its problem. */
void store_close(struct store *store, bool finished);

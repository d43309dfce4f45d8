/* What TLC_DIR holds, without MPI: for the `tlc` command, and for the one rank that lists the
 * folder. Of the levels on nodes it sees only this node's files. */
#pragma once

#include "store/manifest.h"
#include "store/options.h"

enum checkpoint_state {
    CHECKPOINT_COMPLETE,   /* every rank's part is in sight; only catalog_verify proves them */
    CHECKPOINT_ON_NODES,   /* parts are not in sight, but other nodes may hold them */
    CHECKPOINT_INCOMPLETE, /* being written, or never finished */
    CHECKPOINT_SET_ASIDE,
    CHECKPOINT_UNREADABLE, /* its manifest is damaged, another user's, or of a later format */
};

struct catalog_checkpoint {
    struct checkpoint_id id;
    enum checkpoint_state state;
    struct error reason;      /* why it is set aside or unreadable */
    struct manifest manifest; /* ranks, levels and time; zeros if unreadable */
    struct part_label label;  /* rank 0's */
    unsigned tries, crashes;  /* as in struct stored */
    bool shared_is_complete, is_one_file;
    uint64_t shared_bytes, node_bytes; /* in TLC_DIR, and on this node */
};

struct catalog_problem {
    struct problem_name name;
    struct folder folder; /* has the path */
    struct error refusal; /* why the folder was not read; "" if it was */
    bool running;
    uint32_t generation;                    /* of its owner */
    uint64_t last_sequence;                 /* in the name of any file */
    struct catalog_checkpoint *checkpoints; /* newest first */
    size_t checkpoint_count;
};

struct catalog {
    struct catalog_problem *problems; /* the one with the latest checkpoint first */
    size_t problem_count;
};

/* Reads manifests only. To tell whether a job on another host runs can take a few seconds. */
bool catalog_read(struct catalog *catalog, const char *directory, struct error *error);

/* The same for one launch key, giving a job that was just killed time to go. `own` is the caller's
 * problem, or 0. */
bool catalog_read_launch(struct catalog *catalog, const char *directory, uint64_t launch_key,
                         uint64_t own, struct error *error);

void catalog_free(struct catalog *catalog);

/* "complete" and so on. */
const char *checkpoint_state_name(enum checkpoint_state state);

/* One rank's part, verified, from this node or the shared level. */
bool catalog_read_part(const struct catalog_problem *problem,
                       const struct catalog_checkpoint *checkpoint, int rank, struct part *part,
                       struct error *error);

/* Reads every rank's part in turn. The error is that of the first bad one. */
bool catalog_verify(const struct catalog_problem *problem,
                    const struct catalog_checkpoint *checkpoint, struct error *error);

/* Removes libtlc's files of this problem from TLC_DIR and this node, and its folders if that
 * empties them. Refuses a running job's. */
bool catalog_remove(struct catalog_problem *problem, struct error *error);

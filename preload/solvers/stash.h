/* A solve's checkpoints: what they hold, and which of the stored ones belongs to a solve. */
#pragma once

#include "preload/solvers/arrays.h"
#include "preload/solvers/share.h"

enum { IDENTITY_DIGESTS = 3 };

struct identity {
    enum resume_mode mode;
    uint64_t settings; /* a hash of what must be equal */
    struct digest digests[IDENTITY_DIGESTS];
    /* How far the last may be off when other ranks compute it. */
    double slack;
};

/* What a solve needs beside its vector. */
struct notes {
    uint64_t iteration; /* of this solve */
    double first_residual;
    double time, time_step;
    struct digest witness; /* the vector after one more iteration */
    double witness_slack;
};

/* Which solve of the run. */
struct turn {
    uint64_t number;     /* from 1 */
    struct digest first; /* the first digest of the run's first solve */
};

/* The number of the latest solve for which the session has a checkpoint to try, or 0. With `first`,
 * only among runs that began with that solve. */
uint64_t stash_last_number(const struct session *session, const struct digest *first);

/* Collective. Returns the solve's newest usable checkpoint, or NULL. Its values go into new memory
 * at `x->values`, for the caller to free. */
const struct stored *stash_resume(struct session *session, const struct turn *turn,
                                  const struct identity *identity, struct share *x,
                                  struct notes *notes);

/* Collective. Adds the label and the layout. `parent` is the checkpoint that this launch resumed
 * from, or NULL. */
void stash_label(const struct team *team, const struct turn *turn, const struct identity *identity,
                 const struct stored *parent, const struct share *x, struct part *part);
void stash_add_notes(const struct notes *notes, struct part *part);

/* The array of a solve's vector, for its motion and its section. */
void stash_view(struct array *array, const struct share *x);

/* The stored checkpoints that a launch may still resume from. The same on every rank. */
#pragma once

#include "preload/session.h"

struct candidates {
    struct session *session;
    bool *open; /* for each of the session's stored checkpoints */
};

/* Collective. Those that this team and way to resume can use; says why others are left alone. */
void candidates_gather(struct candidates *candidates, struct session *session, bool restart);

/* The first open one after `after`, which may be NULL. */
const struct stored *candidates_next(const struct candidates *candidates,
                                     const struct stored *after);

void candidates_close(struct candidates *candidates, const struct stored *checkpoint);
/* After a resume, only later epochs of the same problem remain. */
void candidates_close_before(struct candidates *candidates, const struct stored *resumed);

/* Each identity starts with the version of the records that preload/ keeps in a checkpoint. */
enum { STATE_VERSION = 1 };
struct reader candidate_identity(const struct stored *checkpoint);

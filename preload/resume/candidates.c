#include "preload/resume/candidates.h"

#include "preload/resume/labels.h"

#include <stdio.h>
#include <stdlib.h>

struct reader candidate_identity(const struct stored *checkpoint)
{
    struct reader identity =
        reader_of(checkpoint->label.identity.data, checkpoint->label.identity.size);
    identity.failed |= reader_u8(&identity) != STATE_VERSION;
    return identity;
}

static bool is_usable(struct session *session, const struct stored *checkpoint, bool restart)
{
    char how[128];
    if (label_is_of_arrays(checkpoint) && job.follows_solvers)
        return false;
    if (checkpoint->ranks != session->team.size)
        snprintf(how, sizeof how, "it ran on %d rank%s", checkpoint->ranks,
                 checkpoint->ranks == 1 ? "" : "s");
    else if ((checkpoint->label.mode == RESUME_RESTART) != restart)
        snprintf(how, sizeof how, "it was stored with resume = %s",
                 resume_mode_name(checkpoint->label.mode));
    else if (!team_all(&session->team, !candidate_identity(checkpoint).failed))
        snprintf(how, sizeof how, "another kind of protection, or a later libtlc, stored it");
    else
        return session_may_try(session, checkpoint);
    session_note_other_problem(session, checkpoint->path, how);
    return false;
}

void candidates_gather(struct candidates *candidates, struct session *session, bool restart)
{
    free(candidates->open);
    candidates->session = session;
    candidates->open = calloc(session->stored_count + 1, sizeof(bool));
    if (!team_all(&session->team, candidates->open != NULL) || !candidates->open)
        session->stored_count = 0;
    for (size_t i = 0; i < session->stored_count; i++)
        candidates->open[i] = is_usable(session, &session->stored[i], restart);
}

const struct stored *candidates_next(const struct candidates *candidates,
                                     const struct stored *after)
{
    const struct session *session = candidates->session;
    for (size_t i = after ? (size_t)(after - session->stored) + 1 : 0; i < session->stored_count;
         i++)
        if (candidates->open[i])
            return &session->stored[i];
    return NULL;
}

void candidates_close(struct candidates *candidates, const struct stored *checkpoint)
{
    candidates->open[checkpoint - candidates->session->stored] = false;
}

void candidates_close_before(struct candidates *candidates, const struct stored *resumed)
{
    for (const struct stored *other = NULL; (other = candidates_next(candidates, other));)
        if (other->problem != resumed->problem || other->label.epoch <= resumed->label.epoch)
            candidates_close(candidates, other);
}

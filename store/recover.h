/* Gets each rank its part of one checkpoint, from the cheapest place that has it: its own node,
 * another node, the shared level, or parity. Ranks may be on other nodes than those that wrote.
 * Nothing on disk changes. */
#pragma once

#include "store/image.h"
#include "store/team.h"

struct recovery {
    const struct team *team;
    const struct team *node; /* the ranks on this node; NULL without TLC_LOCAL_DIR */
    const struct folders *folders;
    unsigned levels;    /* that the checkpoint was sent to */
    struct stamp stamp; /* of this rank's part */
    struct pace *pace;
    bool report; /* say where parts came from, unless all were at hand */
};

/* Collective. The verified image on every rank, or on none. */
bool recover(const struct recovery *recovery, struct bytes *image, struct error *error);

/* A meeting of the world's ranks that cannot hang. Outside a collective, a rank cannot know that
 * the others will come: one may be waiting for its next message. So it waits a limited time, and
 * every rank that takes part learns whether all were there at once. Main thread only. */
#pragma once

#include "mpiwrap/real.h"

#include <stdbool.h>

/* Collective over the world. */
void rendezvous_start(void);

/* A rank gives up if another has come for a later purpose, and waits on for one that has come for
 * an earlier. */
enum purpose { PURPOSE_MEETING, PURPOSE_GUESS, PURPOSE_FINISH };

/* True if every rank has stopped in this call for the same purpose, so that blocking collectives
 * are safe. */
bool rendezvous_attend(enum purpose purpose, double patience_seconds);

/* Collective over the world: returns when every rank has called it. */
void rendezvous_finish(void);

#pragma once

#include "base/bytes.h"
#include "mpiwrap/real.h"

/* Collective. Appends every rank's bytes to `all`, in the order of the ranks. If memory runs out
 * on any rank, it is false on all. */
bool team_gather(MPI_Comm team, const struct bytes *own, struct bytes *all);

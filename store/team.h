/* The ranks that share a store, and how they come to one verdict. All calls are collective. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "mpiwrap/real.h"

struct team {
    MPI_Comm comm;
    int rank, size;
};

/* Not collective. */
struct team team_of(MPI_Comm comm);

bool team_all(const struct team *team, bool mine);

/* True if `ok` on every rank. Otherwise all get the error of the lowest rank that failed. */
bool team_agree(const struct team *team, bool ok, struct error *error);

/* Rank 0's value, to all. */
void team_share(const struct team *team, void *value, size_t size);
/* The same for a buffer, which is empty on the others. If one lacks memory, all end up empty. */
bool team_share_bytes(const struct team *team, struct bytes *bytes);

void team_sum(const struct team *team, uint64_t *values, int count);

/* Appends every rank's bytes to `all`, in the order of the ranks. False on all if one lacks memory.
 */
bool team_gather(const struct team *team, const struct bytes *own, struct bytes *all);

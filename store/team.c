#include "store/team.h"

#include <limits.h>
#include <stdlib.h>

struct team team_of(MPI_Comm comm)
{
    struct team team = {.comm = comm};
    REAL(Comm_rank)(comm, &team.rank);
    REAL(Comm_size)(comm, &team.size);
    return team;
}

bool team_all(const struct team *team, bool mine)
{
    int all = mine;
    REAL(Allreduce)(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, team->comm);
    return mine && all;
}

bool team_agree(const struct team *team, bool ok, struct error *error)
{
    int first = ok ? team->size : team->rank;
    REAL(Allreduce)(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, team->comm);
    if (ok && first == team->size)
        return true;
    if (first == team->rank && first > 0)
        error_set(error, "rank %d: %s", first, error->text);
    REAL(Bcast)(error->text, sizeof error->text, MPI_BYTE, first, team->comm);
    return false;
}

void team_share(const struct team *team, void *value, size_t size)
{
    REAL(Bcast)(value, (int)size, MPI_BYTE, 0, team->comm);
}

bool team_share_bytes(const struct team *team, struct bytes *bytes)
{
    uint64_t size = bytes->size;
    team_share(team, &size, sizeof size);
    if (team->rank != 0)
        bytes_extend(bytes, size);
    if (!team_all(team, !bytes->failed && size <= INT_MAX)) {
        bytes_free(bytes);
        return false;
    }
    team_share(team, bytes->data, size);
    return true;
}

void team_sum(const struct team *team, uint64_t *values, int count)
{
    REAL(Allreduce)(MPI_IN_PLACE, values, count, MPI_UINT64_T, MPI_SUM, team->comm);
}

bool team_gather(const struct team *team, const struct bytes *own, struct bytes *all)
{
    uint64_t total = own->failed ? INT_MAX : own->size;
    team_sum(team, &total, 1);
    if (total == 0 || total >= INT_MAX)
        return total == 0;
    int count = (int)own->size, *counts = calloc(2 * (size_t)team->size, sizeof *counts);
    void *room = bytes_extend(all, total);
    bool ready = team_all(team, counts && room) && counts;
    if (ready) {
        int *starts = counts + team->size;
        REAL(Allgather)(&count, 1, MPI_INT, counts, 1, MPI_INT, team->comm);
        for (int rank = 1; rank < team->size; rank++)
            starts[rank] = starts[rank - 1] + counts[rank - 1];
        REAL(Allgatherv)(own->data, count, MPI_BYTE, room, counts, starts, MPI_BYTE, team->comm);
    }
    free(counts);
    return ready;
}

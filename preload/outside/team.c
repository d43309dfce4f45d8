#include "preload/outside/team.h"

#include <limits.h>
#include <stdlib.h>

static bool on_all(MPI_Comm team, bool verdict)
{
    int own = verdict, all = 0;
    REAL(Allreduce)(&own, &all, 1, MPI_INT, MPI_MIN, team);
    return verdict && all;
}

bool team_gather(MPI_Comm team, const struct bytes *own, struct bytes *all)
{
    uint64_t size = own->failed ? INT_MAX : own->size, total = 0;
    REAL(Allreduce)(&size, &total, 1, MPI_UINT64_T, MPI_SUM, team);
    if (total == 0 || total >= INT_MAX)
        return total == 0;
    int ranks, count = (int)size;
    REAL(Comm_size)(team, &ranks);
    int *counts = calloc(2 * (size_t)ranks, sizeof *counts);
    void *room = bytes_extend(all, total);
    bool ready = on_all(team, counts && room);
    if (ready && counts) {
        int *starts = counts + ranks;
        REAL(Allgather)(&count, 1, MPI_INT, counts, 1, MPI_INT, team);
        for (int rank = 1; rank < ranks; rank++)
            starts[rank] = starts[rank - 1] + counts[rank - 1];
        REAL(Allgatherv)(own->data, count, MPI_BYTE, room, counts, starts, MPI_BYTE, team);
    }
    free(counts);
    return ready;
}

#include "mpiwrap/communicators.h"

#include "mpiwrap/comms.h"

#include <stdlib.h>

enum { MAX_AXES = 32 };

bool communicator_has_recipe(MPI_Comm comm)
{
    int is_inter, topology, axes = 0;
    REAL(Comm_test_inter)(comm, &is_inter);
    if (is_inter)
        return false;
    REAL(Topo_test)(comm, &topology);
    if (topology == MPI_CART)
        REAL(Cartdim_get)(comm, &axes);
    return topology == MPI_UNDEFINED || (axes > 0 && axes <= MAX_AXES);
}

/* As runs with a fixed stride, so that a row or a column of a large job takes a few bytes. */
static bool put_members(struct bytes *runs, MPI_Comm comm, MPI_Comm team)
{
    int size;
    REAL(Comm_size)(comm, &size);
    int *members = comms_ranks_within(comm, size, team);
    if (!members)
        return false;
    bool inside = true;
    for (int i = 0; i < size; i++)
        inside = inside && members[i] != MPI_UNDEFINED;
    for (int first = 0, last = 0; inside && first < size; first = ++last) {
        int stride = first + 1 < size ? members[first + 1] - members[first] : 1;
        while (last + 1 < size && members[last + 1] - members[last] == stride)
            last++;
        bytes_put_u32(runs, (uint32_t)members[first]);
        bytes_put_u32(runs, (uint32_t)members[last]);
        bytes_put_u32(runs, (uint32_t)stride);
    }
    free(members);
    return inside && !runs->failed;
}

static void put_grid(struct bytes *record, MPI_Comm comm)
{
    int topology, axes = 0, sizes[MAX_AXES], periods[MAX_AXES], own[MAX_AXES];
    REAL(Topo_test)(comm, &topology);
    if (topology == MPI_CART) {
        REAL(Cartdim_get)(comm, &axes);
        REAL(Cart_get)(comm, axes, sizes, periods, own);
    }
    bytes_put_u8(record, (uint8_t)axes);
    for (int i = 0; i < axes; i++) {
        bytes_put_u32(record, (uint32_t)sizes[i]);
        bytes_put_u8(record, periods[i] != 0);
    }
}

bool communicator_put(struct bytes *record, MPI_Comm comm, MPI_Comm team)
{
    struct bytes runs = {0};
    bool inside = put_members(&runs, comm, team);
    bytes_put_blob(record, runs.data, runs.size);
    bytes_free(&runs);
    put_grid(record, comm);
    MPI_Errhandler handler;
    REAL(Comm_get_errhandler)(comm, &handler);
    bytes_put_u8(record, handler == MPI_ERRORS_RETURN);
    REAL(Errhandler_free)(&handler);
    return inside;
}

static bool gather_members(struct reader runs, MPI_Comm team, MPI_Comm *comm)
{
    struct bytes ranges = {0};
    while (runs.left) {
        int number = (int)reader_u32(&runs);
        bytes_put(&ranges, &number, sizeof number);
    }
    bool whole = ranges.size && !ranges.failed && !runs.failed;
    if (whole) {
        MPI_Group all, group;
        REAL(Comm_group)(team, &all);
        REAL(Group_range_incl)(all, (int)BYTES_COUNT(ranges, int) / 3, (void *)ranges.data, &group);
        REAL(Comm_create_group)(team, group, 0, comm);
        REAL(Group_free)(&group);
        REAL(Group_free)(&all);
    }
    bytes_free(&ranges);
    return whole && *comm != MPI_COMM_NULL;
}

bool communicator_read(struct reader *record, MPI_Comm team, MPI_Comm *comm)
{
    struct reader runs = reader_blob(record);
    int axes = reader_u8(record), sizes[MAX_AXES], periods[MAX_AXES];
    for (int i = 0; i < axes && i < MAX_AXES; i++) {
        sizes[i] = (int)reader_u32(record);
        periods[i] = reader_u8(record);
    }
    bool errors_return = reader_u8(record);
    if (record->failed || axes > MAX_AXES || !gather_members(runs, team, comm))
        return false;
    if (axes) {
        MPI_Comm plain = *comm;
        REAL(Cart_create)(plain, axes, sizes, periods, false, comm);
        REAL(Comm_free)(&plain);
    }
    REAL(Comm_set_errhandler)(*comm, errors_return ? MPI_ERRORS_RETURN : MPI_ERRORS_ARE_FATAL);
    return true;
}

#include "mpiwrap/comms.h"

#include "base/hash.h"
#include "base/log.h"
#include "base/table.h"

#include <stdlib.h>

static struct {
    struct group world; /* heads the list */
    struct table by_handle;
} comms;

struct comm *comms_last_used;

void comms_out_of_memory(void)
{
    log_error("out of memory");
    REAL(Abort)(MPI_COMM_WORLD, EXIT_FAILURE);
    _Exit(EXIT_FAILURE);
}

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory)
        comms_out_of_memory();
    return memory;
}

void comms_start(void)
{
    REAL(Comm_size)(MPI_COMM_WORLD, &comms.world.size);
}

struct group *comms_world(void)
{
    return &comms.world;
}

static int compare_ranks(const void *left, const void *right)
{
    return *(const int *)left - *(const int *)right;
}

int *comms_ranks_within(MPI_Comm handle, int size, MPI_Comm other)
{
    int *own = calloc(size, sizeof *own), *members = own ? calloc(size, sizeof *members) : NULL;
    if (members) {
        MPI_Group group, others;
        for (int i = 0; i < size; i++)
            own[i] = i;
        REAL(Comm_group)(handle, &group);
        REAL(Comm_group)(other, &others);
        REAL(Group_translate_ranks)(group, size, own, others, members);
        REAL(Group_free)(&group);
        REAL(Group_free)(&others);
    }
    free(own);
    return members;
}

/* NULL if some are from another world. */
static int *world_ranks(MPI_Comm handle, int size)
{
    int *members = comms_ranks_within(handle, size, MPI_COMM_WORLD);
    if (!members)
        comms_out_of_memory();
    qsort(members, size, sizeof *members, compare_ranks);
    if (members[0] >= 0)
        return members;
    free(members);
    return NULL;
}

static struct group *group_of(MPI_Comm handle, int size)
{
    int likeness;
    REAL(Comm_compare)(handle, MPI_COMM_WORLD, &likeness);
    if (likeness != MPI_UNEQUAL)
        return &comms.world;
    int *members = world_ranks(handle, size);
    if (!members)
        return NULL;
    uint64_t hash = hash_bytes(members, size * sizeof *members, 0);
    books_lock();
    struct group *group = comms.world.next;
    while (group && group->hash != hash)
        group = group->next;
    if (group) {
        free(members);
    } else {
        group = allocate(1, sizeof *group);
        *group = (struct group){hash, size, members, .next = comms.world.next};
        comms.world.next = group;
    }
    books_unlock();
    return group;
}

static struct comm *new_comm(MPI_Comm handle)
{
    struct comm *comm = allocate(1, sizeof *comm);
    int is_inter, rank, size;
    REAL(Comm_test_inter)(handle, &is_inter);
    REAL(Comm_rank)(handle, &rank);
    REAL(Comm_size)(handle, &size);
    struct group *group = is_inter ? NULL : group_of(handle, size);
    *comm = (struct comm){handle, group ? group : &comms.world, .next_meeting = 1};
    if (group) {
        comm->collective_weight =
            hash_mix(group->hash, rank) - hash_mix(group->hash, (rank + 1) % size);
        comm->can_meet = handle != MPI_COMM_SELF || group == &comms.world;
    }
    return comm;
}

struct comm *comms_look_up(MPI_Comm handle)
{
    books_lock();
    struct table_entry *entry = table_find(&comms.by_handle, HANDLE_VALUE(handle));
    struct comm *comm = entry ? entry->pointer : NULL;
    books_unlock();
    if (!comm) {
        struct comm *fresh = new_comm(handle);
        books_lock();
        entry = table_insert(&comms.by_handle, HANDLE_VALUE(handle));
        if (!entry)
            comms_out_of_memory();
        if (entry->pointer)
            free(fresh);
        else
            entry->pointer = fresh;
        comm = entry->pointer;
        books_unlock();
    }
    if (!call_state.threaded)
        comms_last_used = comm;
    return comm;
}

struct comm *comms_retire(MPI_Comm handle)
{
    books_lock();
    struct table_entry *entry = table_find(&comms.by_handle, HANDLE_VALUE(handle));
    struct comm *comm = entry ? entry->pointer : NULL;
    if (entry)
        table_remove(&comms.by_handle, entry);
    if (comms_last_used)
        comms_last_used = NULL;
    books_unlock();
    return comm;
}

void comms_forget(MPI_Comm handle)
{
    free(comms_retire(handle));
}

static bool lies_inside(struct group *group, const struct group *team)
{
    if (!team->members || group == team)
        return true;
    if (group->compared_with != team) {
        group->compared_with = team;
        group->inside = group->size < team->size;
        for (int i = 0; group->inside && i < group->size; i++)
            group->inside = bsearch(&group->members[i], team->members, team->size, sizeof(int),
                                    compare_ranks) != NULL;
    }
    return group->inside;
}

uint64_t comms_balance(const struct group *team)
{
    uint64_t sum = 0;
    books_lock();
    for (struct group *group = &comms.world; group; group = group->next)
        sum += lies_inside(group, team) ? group->balance : 0;
    books_unlock();
    return sum;
}

uint64_t comms_outside_activity(const struct group *team)
{
    uint64_t sum = 0;
    books_lock();
    for (struct group *group = &comms.world; group; group = group->next)
        sum += lies_inside(group, team) ? 0 : group->activity;
    books_unlock();
    return sum;
}

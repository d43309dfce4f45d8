/* The communicators that the program uses, and the traffic among each set of ranks. */
#pragma once

#include "mpiwrap/call.h"

/* A set of ranks, in whatever order. Never freed. */
struct group {
    uint64_t hash;
    int size;
    int *members;      /* world ranks, ascending; NULL for the world */
    uint64_t balance;  /* adds up to 0 over the members when nothing is in flight among them */
    uint64_t activity; /* calls so far */
    struct group *next;
    const struct group *compared_with; /* and whether this one lies inside it */
    bool inside;
};

struct comm {
    MPI_Comm handle;
    struct group *group;
    uint64_t collective_weight; /* this rank's share of a collective in the balance */
    bool can_meet;
    uint64_t collectives;  /* that synchronise */
    uint64_t next_meeting; /* in those */
};

/* What a sent message adds to the balance, and a received one takes away. */
#define MESSAGE_WEIGHT UINT64_C(0x9e3779b97f4a7c15)

void comms_start(void);
struct group *comms_world(void);

/* The rank in `other` of each of its `size` members, or MPI_UNDEFINED, for the caller to free. NULL
 * when out of memory. */
int *comms_ranks_within(MPI_Comm handle, int size, MPI_Comm other);

/* Made at first use. */
struct comm *comms_look_up(MPI_Comm handle);

extern struct comm *comms_last_used; /* NULL if threaded */

/* The same, and quicker for the one that was used last. */
static inline struct comm *comms_find(MPI_Comm handle)
{
    struct comm *last = comms_last_used;
    return last && last->handle == handle ? last : comms_look_up(handle);
}

void comms_forget(MPI_Comm handle);
/* The same, but its record stays valid: a meeting may be under way on it. */
struct comm *comms_retire(MPI_Comm handle);

static inline void comm_count(struct comm *comm, uint64_t weight)
{
    books_lock();
    comm->group->balance += weight;
    comm->group->activity++;
    books_unlock();
}

/* This rank's share, over the communicators that lie within the team. */
uint64_t comms_balance(const struct group *team);
/* Calls so far on the others. */
uint64_t comms_outside_activity(const struct group *team);

/* Ends the job: a rank that lost count could make the others wait for ever. */
_Noreturn void comms_out_of_memory(void);

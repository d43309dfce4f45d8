#include "store/nodes.h"

#include <stdlib.h>

/* Numbers the nodes by their lowest rank. */
static int number_node(struct nodes *nodes, const struct team *team)
{
    int leads = nodes->here.rank == 0;
    int leaders_so_far = 0;
    REAL(Scan)(&leads, &leaders_so_far, 1, MPI_INT, MPI_SUM, team->comm);
    REAL(Allreduce)(&leads, &nodes->count, 1, MPI_INT, MPI_SUM, team->comm);
    team_share(&nodes->here, &leaders_so_far, sizeof leaders_so_far);
    return leaders_so_far - 1;
}

static void map_group(struct group *group, int node, int team_rank)
{
    int *values = group->team_ranks;
    REAL(Allgather)(&node, 1, MPI_INT, values, 1, MPI_INT, group->team.comm);
    for (int rank = 0; rank < group->team.size; rank++)
        if (rank == 0 || values[rank] != values[rank - 1])
            group->first[group->node_count++] = rank;
    group->first[group->node_count] = group->team.size;
    while (group->first[group->my_node + 1] <= group->team.rank)
        group->my_node++;
    REAL(Allgather)(&team_rank, 1, MPI_INT, values, 1, MPI_INT, group->team.comm);
}

bool nodes_find(struct nodes *nodes, const struct team *team, struct error *error)
{
    MPI_Comm comm;
    REAL(Comm_split_type)(team->comm, MPI_COMM_TYPE_SHARED, team->rank, MPI_INFO_NULL, &comm);
    *nodes = (struct nodes){.here = team_of(comm)};
    int node = number_node(nodes, team);
    /* Dealt out in turn: neighbours tend to share a power supply, and so to fail together. */
    int groups = (nodes->count + GROUP_MOST_NODES - 1) / GROUP_MOST_NODES;
    REAL(Comm_split)(team->comm, node % groups, node, &comm);
    struct group *group = &nodes->group;
    group->team = team_of(comm);
    group->team_ranks = calloc((size_t)group->team.size, sizeof *group->team_ranks);
    if (!team_all(team, group->team_ranks) || !group->team_ranks)
        return failure(error, "out of memory");
    map_group(group, node, team->rank);
    return true;
}

void nodes_free(struct nodes *nodes)
{
    if (!nodes->count)
        return;
    REAL(Comm_free)(&nodes->here.comm);
    REAL(Comm_free)(&nodes->group.team.comm);
    free(nodes->group.team_ranks);
    *nodes = (struct nodes){0};
}

uint64_t *group_gather_sizes(const struct group *group, uint64_t size)
{
    uint64_t *sizes = calloc((size_t)group->team.size, sizeof *sizes);
    if (!team_all(&group->team, sizes)) {
        free(sizes);
        return NULL;
    }
    REAL(Allgather)(&size, 1, MPI_UINT64_T, sizes, 1, MPI_UINT64_T, group->team.comm);
    return sizes;
}

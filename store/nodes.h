/* Which ranks share a node, and the groups of nodes within which copies and parity are spread.
 * Found through MPI. No rank learns of more than its own group. */
#pragma once

#include "store/team.h"

enum { GROUP_MOST_NODES = 8 };

/* Its ranks are ordered by node. */
struct group {
    struct team team;
    int node_count, my_node;
    int first[GROUP_MOST_NODES + 1]; /* the first rank of each node, then the group's size */
    int *team_ranks;                 /* each one's rank in the whole team */
};

struct nodes {
    int count; /* 0 until found */
    struct team here;
    struct group group;
};

/* Collective. */
bool nodes_find(struct nodes *nodes, const struct team *team, struct error *error);
void nodes_free(struct nodes *nodes);

static inline int group_node_size(const struct group *group, int node)
{
    return group->first[node + 1] - group->first[node];
}

/* Lane j holds the jth rank of each node. Where a node has fewer, one of its ranks stands in, with
 * no part of its own in that lane. */
static inline int lane_member(const struct group *group, int node, int lane)
{
    return group->first[node] + lane % group_node_size(group, node);
}

/* Collective over the group. Every rank's `size`, or NULL on all if one lacks memory. */
uint64_t *group_gather_sizes(const struct group *group, uint64_t size);

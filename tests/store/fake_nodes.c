#include "tests/store/fake_nodes.h"

#include <mpi.h>
#include <stdlib.h>
#include <string.h>

int fake_node_of(int world_rank)
{
    const char *nodes = getenv("FAKE_NODES");
    if (!nodes || (size_t)world_rank >= strlen(nodes))
        return 0;
    return (int)strtol((char[]){nodes[world_rank], '\0'}, NULL, 36);
}

int PMPI_Comm_split_type(MPI_Comm comm, int split_type, int key, MPI_Info info, MPI_Comm *newcomm)
{
    (void)split_type, (void)info;
    int world_rank;
    PMPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    return PMPI_Comm_split(comm, fake_node_of(world_rank), key, newcomm);
}

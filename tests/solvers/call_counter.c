/* A PMPI tool, to be preloaded: each rank says how many MPI_Allreduce calls it saw. */
#include <mpi.h>
#include <stdio.h>

static long calls;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
    calls++;
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Finalize(void)
{
    fprintf(stderr, "counter: %ld calls\n", calls);
    return PMPI_Finalize();
}

/* Jacobi whose only collective in the loop is the one that the argument names. */
#include "tests/solvers/model.h"

enum { MAX_RANKS = 64 };

/* What this rank learns: the sum of all shares, or of some. */
static double communicate(char **argv, const struct model *model, double local)
{
    double in[MAX_RANKS], out[MAX_RANKS] = {0}, sum = 0;
    for (int rank = 0; rank < MAX_RANKS; rank++)
        in[rank] = local;
    MPI_Comm comm = model->comm;
    MPI_Request request = MPI_REQUEST_NULL;
    if (variant_is(argv, "barrier"))
        MPI_Barrier(comm);
    else if (variant_is(argv, "bcast"))
        MPI_Bcast(in, 1, MPI_DOUBLE, model->ranks - 1, comm);
    else if (variant_is(argv, "reduce"))
        MPI_Reduce(in, out, 1, MPI_DOUBLE, MPI_SUM, 0, comm);
    else if (variant_is(argv, "gather"))
        MPI_Gather(in, 1, MPI_DOUBLE, out, 1, MPI_DOUBLE, 0, comm);
    else if (variant_is(argv, "alltoall"))
        MPI_Alltoall(in, 1, MPI_DOUBLE, out, 1, MPI_DOUBLE, comm);
    else if (variant_is(argv, "scan"))
        MPI_Scan(in, out, 1, MPI_DOUBLE, MPI_SUM, comm);
    else if (variant_is(argv, "iallgather"))
        MPI_Iallgather(in, 1, MPI_DOUBLE, out, 1, MPI_DOUBLE, comm, &request);
#if MPI_VERSION >= 4
    else if (variant_is(argv, "large-count"))
        MPI_Allreduce_c(in, out, 1, MPI_DOUBLE, MPI_SUM, comm);
#endif
    else
        require(false, "the name of a collective");
    if (request != MPI_REQUEST_NULL)
        for (int done = 0; !done;)
            MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    for (int rank = 0; rank < model->ranks; rank++)
        sum += out[rank];
    return sum > 0 ? sum : in[0];
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    require(model->ranks <= MAX_RANKS, "fewer ranks");
    double *x = new_vector();
    for (int iteration = 0; iteration < 250; iteration++)
        progress(model, communicate(argv, model, relax(model, x)));
    return model_finish(model, x);
}

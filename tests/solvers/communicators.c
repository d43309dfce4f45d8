/* Jacobi on a "duplicate" of the world or a "cartesian" one; on the lower half of the ranks while
 * the others are "idle"; or on both "halves", each with a problem of its own. A "detour" solves on
 * the world, then on the lower half, and then on the world again. */
#include "tests/solvers/model.h"

static int take_detour(MPI_Comm half, bool upper)
{
    struct model *model = model_create(MPI_COMM_WORLD, JACOBI_DIAGONAL);
    struct model *lower = model_create(half, JACOBI_DIAGONAL + 0.5);
    double *x = new_vector(), *y = new_vector();
    jacobi(model, x);
    if (!upper)
        jacobi(lower, y);
    jacobi(model, y);
    combine(1, y, 1, x);
    return model_finish(model, x);
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank, ranks, periodic = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    bool upper = false;
    MPI_Comm comm;
    if (variant_is(argv, "duplicate")) {
        MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    } else if (variant_is(argv, "cartesian")) {
        MPI_Cart_create(MPI_COMM_WORLD, 1, &ranks, &periodic, 0, &comm);
    } else {
        upper = rank >= (ranks + 1) / 2;
        MPI_Comm_split(MPI_COMM_WORLD, upper, rank, &comm);
    }
    if (variant_is(argv, "detour"))
        return take_detour(comm, upper);
    struct model *model = model_create(comm, upper ? JACOBI_DIAGONAL - 0.05 : JACOBI_DIAGONAL);
    double *x = new_vector();
    if (!upper || variant_is(argv, "halves"))
        jacobi(model, x);
    model_report(model, x);
    model->comm = MPI_COMM_WORLD;
    report_sum(model, "all_solutions", local_dot(x, x));
    MPI_Finalize();
    return 0;
}

/* Jacobi whose x lives in a one-sided window, from which the neighbours get their halos. */
#include "tests/solvers/model.h"

#include <string.h>

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x;
    MPI_Win window;
    MPI_Win_allocate(POINTS * sizeof *x, sizeof *x, MPI_INFO_NULL, model->comm, &x, &window);
    memset(x, 0, POINTS * sizeof *x);
    do {
        MPI_Win_fence(0, window);
        MPI_Get(model->halo_below, COLUMNS, MPI_DOUBLE, model->below, POINTS - COLUMNS, COLUMNS,
                MPI_DOUBLE, window);
        MPI_Get(model->halo_above, COLUMNS, MPI_DOUBLE, model->above, 0, COLUMNS, MPI_DOUBLE,
                window);
        MPI_Win_fence(0, window);
    } while (!converged(model, local_relax(model, x)));
    model_report(model, x);
    MPI_Win_free(&window);
    MPI_Finalize();
    return 0;
}

/* Jacobi with one call site that is passed five times an iteration, and one passed once. */
#include "tests/solvers/model.h"

__attribute__((noinline)) double measure(const struct model *model, double local)
{
    double shares[64], sum = 0;
    require(model->ranks <= 64, "at most 64 ranks");
    MPI_Allgather(&local, 1, MPI_DOUBLE, shares, 1, MPI_DOUBLE, model->comm); /* mark: once */
    for (int rank = 0; rank < model->ranks; rank++)
        sum += shares[rank];
    return sum;
}

/* Volatile, so that the compiler cannot unroll the polls into sites of their own. */
static volatile int polls = 5;

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), local;
    do {
        local = relax(model, x);
        for (int poll = 0; poll < polls; poll++)
            require(global_sum(model, local) >= local, "a sum of squares");
    } while (!small_enough(model, measure(model, local)));
    return model_finish(model, x);
}

/* What fortran.F90 needs of the model beyond the functions that it can call as they are. */
#include "tests/solvers/model.h"

struct model *model_on_world(void)
{
    return model_create(MPI_COMM_WORLD, JACOBI_DIAGONAL);
}

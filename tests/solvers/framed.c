/* Jacobi on a framework, whose state no reduction shows until the end. With "scripted" it starts
 * the framework's interpreter after MPI. */
#include "tests/solvers/framework.h"
#include "tests/solvers/model.h"

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), average = 0;
    if (variant_is(argv, "scripted"))
        Py_Initialize();
    while (!converged(model, relax(model, x)))
        average = framework_average(x[POINTS / 3]);
    report_sum(model, "average", average);
    return model_finish(model, x);
}

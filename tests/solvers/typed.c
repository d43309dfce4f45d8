/* Jacobi on a vector of SCALAR, a float or complex type, which MPI knows as MPI_SCALAR. */
#include "tests/solvers/model.h"

#include <complex.h>
#include <stdlib.h>

SCALAR *solution;

/* A complex x is two real systems, the second with half the right-hand side. */
static SCALAR relax_typed(struct model *model)
{
    double real[POINTS], doubled_imaginary[POINTS];
    for (int i = 0; i < POINTS; i++) {
        real[i] = creal(solution[i]);
        doubled_imaginary[i] = 2 * cimag(solution[i]);
    }
    double real_squared = relax(model, real), imaginary_squared = relax(model, doubled_imaginary);
    for (int i = 0; i < POINTS; i++)
        solution[i] = (SCALAR)(real[i] + I * doubled_imaginary[i] / 2);
    return (SCALAR)(real_squared + I * imaginary_squared);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    model->tolerance = 1e-5;
    solution = calloc(POINTS, sizeof *solution);
    if (!solution)
        abort();
    SCALAR squared;
    do {
        squared = relax_typed(model);
        MPI_Allreduce(MPI_IN_PLACE, &squared, 1, MPI_SCALAR, MPI_SUM, model->comm);
    } while (!small_enough(model, creal(squared) + cimag(squared)));
    double *x = new_vector(), imaginary_sum = 0;
    for (int i = 0; i < POINTS; i++) {
        x[i] = creal(solution[i]);
        imaginary_sum += cimag(solution[i]);
    }
    report_sum(model, "imaginary_sum", imaginary_sum);
    return model_finish(model, x);
}

/* Jacobi after two loops of set-up: broadcasts of parameters, and a power iteration whose estimate
 * of the largest eigenvalue sets the step. */
#include "tests/solvers/model.h"

#include <math.h>

static double largest_eigenvalue(struct model *model)
{
    double v[POINTS], w[POINTS], norm = 1;
    for (int i = 0; i < POINTS; i++)
        v[i] = (i + i / COLUMNS) % 2 ? 1 : -1;
    for (int pass = 0; pass < 20; pass++) {
        apply(model, v, w);
        norm = sqrt(dot(model, w, w));
        combine(1 / norm, w, 0, v);
        progress(model, norm);
    }
    return norm;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double safety = 0;
    for (int parameter = 0; parameter < 50; parameter++) {
        double value = model->rank == 0 ? 0.036 : 0;
        MPI_Bcast(&value, 1, MPI_DOUBLE, 0, model->comm);
        safety += value;
    }
    double step = safety / largest_eigenvalue(model);
    double *x = new_vector(), *r = new_vector();
    do {
        residual(model, x, r);
        combine(step, r, 1, x);
    } while (!converged(model, local_dot(r, r)));
    return model_finish(model, x);
}

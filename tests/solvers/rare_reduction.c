/* Jacobi that tests for convergence only in every tenth iteration. */
#include "tests/solvers/model.h"

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector();
    for (bool done = false; !done;) {
        double local = relax(model, x);
        if (model->iterations % 10 == 9)
            done = converged(model, local);
        else
            progress(model, local);
    }
    return model_finish(model, x);
}

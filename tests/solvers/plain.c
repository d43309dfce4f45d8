/* Jacobi, or CG with the argument "cg", and nothing unusual. */
#include "tests/solvers/model.h"

int main(int argc, char **argv)
{
    bool krylov = variant_is(argv, "cg");
    struct model *model = model_start(&argc, &argv, krylov ? CG_DIAGONAL : JACOBI_DIAGONAL);
    double *x = new_vector();
    (krylov ? conjugate_gradients : jacobi)(model, x);
    return model_finish(model, x);
}

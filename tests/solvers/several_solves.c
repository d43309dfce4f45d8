/* Two solves, the second for the answer of the first: from one call site in a "loop", or from
 * two sites. */
#include "tests/solvers/model.h"

#include <math.h>

/* Volatile, so that the compiler cannot unroll the loop into two sites. */
static volatile int solves = 2;

static void pose_next_problem(struct model *model, double *x)
{
    combine(1, x, 0, model->b);
    combine(0, x, 0, x);
    model->b_norm = sqrt(dot(model, model->b, model->b));
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector();
    if (variant_is(argv, "loop")) {
        for (int solve = 0; solve < solves; solve++) {
            jacobi(model, x);
            pose_next_problem(model, x);
        }
    } else {
        jacobi(model, x);
        pose_next_problem(model, x);
        jacobi(model, x);
        pose_next_problem(model, x);
    }
    return model_finish(model, model->b);
}

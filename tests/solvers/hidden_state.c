/* Damped Jacobi whose damping depends on state outside the program's memory: a counter kept in a
 * "pipe", or the C library's "random" numbers. */
#include "tests/solvers/model.h"

#include <stdlib.h>
#include <unistd.h>

static double count_in_pipe(const int *ends)
{
    int count = 0;
    require(read(ends[0], &count, sizeof count) == sizeof count, "the count");
    count++;
    require(write(ends[1], &count, sizeof count) == sizeof count, "room in the pipe");
    return count / (count + 20.0);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    int ends[2], zero = 0;
    require(pipe(ends) == 0 && write(ends[1], &zero, sizeof zero) == sizeof zero, "a pipe");
    srandom(7);
    double *x = new_vector(), *r = new_vector();
    do {
        double hidden = variant_is(argv, "pipe") ? count_in_pipe(ends) : random() / 0x1p31;
        residual(model, x, r);
        combine((0.5 + 0.5 * hidden) / model->diagonal, r, 1, x);
    } while (!converged(model, local_dot(r, r)));
    return model_finish(model, x);
}

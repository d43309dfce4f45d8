/* 250 leapfrog steps of the wave equation, which keeps any error that is put into it. */
#include "tests/solvers/model.h"

#include <stdlib.h>

double *height;

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *speed = new_vector(), *force = new_vector();
    height = new_vector();
    for (int step = 0; step < 250; step++) {
        residual(model, height, force);
        combine(0.05, force, 1, speed);
        combine(0.05, speed, 1, height);
        progress(model, dot(model, speed, speed));
    }
    free(speed);
    free(force);
    return model_finish(model, height);
}

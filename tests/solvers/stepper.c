/* Implicit heat conduction: 24 time steps, each a short CG solve that allocates and frees. */
#include "tests/solvers/model.h"

#include <math.h>
#include <stdlib.h>

double *temperature;

__attribute__((noinline)) void advance(struct model *model, const double *source, int step)
{
    combine(2, temperature, 0, model->b);
    combine(1 + sin(0.7 * step), source, 1, model->b);
    model->b_norm = sqrt(dot(model, model->b, model->b));
    conjugate_gradients(model, temperature);
    require(model->b_norm > 0, "some heat");
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, 6);
    double *source = new_vector(), exposure = 0;
    combine(1, model->b, 0, source);
    temperature = new_vector();
    for (int step = 0; step < 24; step++) {
        advance(model, source, step);
        exposure += local_dot(temperature, source);
    }
    free(source);
    report_sum(model, "exposure", exposure);
    return model_finish(model, temperature);
}

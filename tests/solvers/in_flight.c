/* Jacobi with messages round a ring that outlive an iteration. They are under way "always", or
 * else from the 8th of each ten iterations to the 3rd of the next. "slow" also delays a rank. */
#include "tests/solvers/model.h"

#include <unistd.h>

enum { RING_TAG = 7 };

static void send_on(const struct model *model)
{
    double token = model->iterations + 0.5;
    MPI_Send(&token, 1, MPI_DOUBLE, (model->rank + 1) % model->ranks, RING_TAG, model->comm);
}

static double receive(const struct model *model)
{
    double token;
    MPI_Recv(&token, 1, MPI_DOUBLE, MPI_ANY_SOURCE, RING_TAG, model->comm, MPI_STATUS_IGNORE);
    return token;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    bool always = variant_is(argv, "always");
    double *x = new_vector(), tokens = 0;
    int pending = always;
    if (always)
        send_on(model);
    while (!converged(model, relax(model, x))) {
        if (always || model->iterations % 10 == 8) {
            send_on(model);
            pending++;
        }
        if (variant_is(argv, "slow") && model->rank == 1)
            usleep(1000);
        if (always || (pending && model->iterations % 10 == 3)) {
            tokens += receive(model);
            pending--;
        }
    }
    report_sum(model, "tokens", pending ? tokens + receive(model) : tokens);
    return model_finish(model, x);
}

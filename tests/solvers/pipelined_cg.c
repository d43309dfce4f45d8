/* Pipelined CG: one MPI_Iallreduce an iteration, with the matrix product in its shadow. */
#include "tests/solvers/model.h"

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, CG_DIAGONAL);
    double *x = new_vector(), *r = new_vector(), *w = new_vector(), *q = new_vector();
    double *z = new_vector(), *s = new_vector(), *p = new_vector();
    residual(model, x, r);
    apply(model, r, w);
    double alpha = 1, last_gamma = 0;
    for (;;) {
        double sums[2] = {local_dot(r, r), local_dot(w, r)};
        MPI_Request request;
        MPI_Iallreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, model->comm, &request);
        apply(model, w, q);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        double gamma = sums[0], beta = last_gamma > 0 ? gamma / last_gamma : 0;
        if (small_enough(model, gamma))
            break;
        alpha = gamma / (sums[1] - beta * gamma / alpha);
        combine(1, q, beta, z);
        combine(1, w, beta, s);
        combine(1, r, beta, p);
        combine(alpha, p, 1, x);
        combine(-alpha, s, 1, r);
        combine(-alpha, z, 1, w);
        last_gamma = gamma;
    }
    return model_finish(model, x);
}

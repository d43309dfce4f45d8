/* CG whose dot products are summed by OpenMP threads, in an order that differs from run to run. */
#include "tests/solvers/model.h"

#include <unistd.h>

static double threaded_dot(const struct model *model, const double *x, const double *y)
{
    int first_row = getpid() % ROWS;
    double sum = 0;
#pragma omp parallel for num_threads(2) schedule(dynamic, 8) reduction(+ : sum)
    for (int row = 0; row < ROWS; row++) {
        int start = (first_row + row) % ROWS * COLUMNS;
        for (int i = start; i < start + COLUMNS; i++)
            sum += x[i] * y[i];
    }
    return global_sum(model, sum);
}

int main(int argc, char **argv)
{
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    struct model *model = model_create(MPI_COMM_WORLD, CG_DIAGONAL);
    double *x = new_vector(), *r = new_vector(), *p = new_vector(), *q = new_vector();
    residual(model, x, r);
    for (double rho = 0, next = threaded_dot(model, r, r); !small_enough(model, next);) {
        combine(1, r, rho > 0 ? next / rho : 0, p);
        rho = next;
        apply(model, p, q);
        double alpha = rho / threaded_dot(model, p, q);
        combine(alpha, p, 1, x);
        combine(-alpha, q, 1, r);
        next = threaded_dot(model, r, r);
    }
    return model_finish(model, x);
}

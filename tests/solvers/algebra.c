/* The arithmetic of model.h. */
#include "tests/solvers/model.h"

#include <math.h>
#include <stdlib.h>

void exchange_halos(struct model *model, const double *x)
{
    MPI_Sendrecv(x, COLUMNS, MPI_DOUBLE, model->below, 0, model->halo_above, COLUMNS, MPI_DOUBLE,
                 model->above, 0, model->comm, MPI_STATUS_IGNORE);
    MPI_Sendrecv(x + POINTS - COLUMNS, COLUMNS, MPI_DOUBLE, model->above, 0, model->halo_below,
                 COLUMNS, MPI_DOUBLE, model->below, 0, model->comm, MPI_STATUS_IGNORE);
}

void local_apply(const struct model *model, const double *x, double *y)
{
    for (int row = 0; row < ROWS; row++, x += COLUMNS, y += COLUMNS) {
        const double *below = row > 0 ? x - COLUMNS : model->halo_below;
        const double *above = row < ROWS - 1 ? x + COLUMNS : model->halo_above;
        for (int i = 0; i < COLUMNS; i++)
            y[i] = model->diagonal * x[i] - below[i] - above[i] - (i > 0 ? x[i - 1] : 0) -
                   (i < COLUMNS - 1 ? x[i + 1] : 0);
    }
}

void apply(struct model *model, const double *x, double *y)
{
    exchange_halos(model, x);
    local_apply(model, x, y);
}

void residual(struct model *model, const double *x, double *r)
{
    apply(model, x, r);
    combine(1, model->b, -1, r);
}

void combine(double alpha, const double *x, double beta, double *y)
{
    for (int i = 0; i < POINTS; i++)
        y[i] = alpha * x[i] + beta * y[i];
}

double local_dot(const double *x, const double *y)
{
    double sum = 0;
    for (int i = 0; i < POINTS; i++)
        sum += x[i] * y[i];
    return sum;
}

double global_sum(const struct model *model, double local)
{
    double sum;
    MPI_Allreduce(&local, &sum, 1, MPI_DOUBLE, MPI_SUM, model->comm);
    return sum;
}

double dot(const struct model *model, const double *x, const double *y)
{
    return global_sum(model, local_dot(x, y));
}

double local_relax(const struct model *model, double *x)
{
    double r[POINTS];
    local_apply(model, x, r);
    combine(1, model->b, -1, r);
    combine(1 / model->diagonal, r, 1, x);
    return local_dot(r, r);
}

double relax(struct model *model, double *x)
{
    exchange_halos(model, x);
    return local_relax(model, x);
}

bool small_enough(struct model *model, double squared)
{
    double relative = sqrt(squared) / model->b_norm;
    progress(model, relative);
    return relative <= model->tolerance;
}

bool converged(struct model *model, double local_squared)
{
    return small_enough(model, global_sum(model, local_squared));
}

void jacobi(struct model *model, double *x)
{
    bool done = false;
    while (!done)
        done = converged(model, relax(model, x));
}

void conjugate_gradients(struct model *model, double *x)
{
    double *r = new_vector(), *p = new_vector(), *q = new_vector();
    residual(model, x, r);
    double rho = dot(model, r, r), beta = 0;
    do {
        combine(1, r, beta, p);
        apply(model, p, q);
        double alpha = rho / dot(model, p, q), last_rho = rho;
        combine(alpha, p, 1, x);
        combine(-alpha, q, 1, r);
        rho = dot(model, r, r);
        beta = rho / last_rho;
    } while (!small_enough(model, rho));
    free(r);
    free(p);
    free(q);
}

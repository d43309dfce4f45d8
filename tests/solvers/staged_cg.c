/* CG in stages that a registration can name, rightly or wrongly. It stops relative to its first
 * residual. With the argument "assume-zero" it takes r = b, whatever x holds. */
#include "tests/solvers/model.h"

#include <math.h>
#include <string.h>

#define STAGE __attribute__((noinline))

double *x, *r, *p, *q, *b;
static double rho;

STAGE void allocate_vectors(void)
{
    x = new_vector();
    r = new_vector();
    p = new_vector();
    q = new_vector();
}

STAGE void clear_solution(void)
{
    memset(x, 0, POINTS * sizeof *x);
}

STAGE void form_residual(struct model *model, bool assume_zero)
{
    if (assume_zero)
        memcpy(r, b, POINTS * sizeof *r);
    else
        residual(model, x, r);
    memcpy(p, r, POINTS * sizeof *p);
}

STAGE void step(struct model *model)
{
    apply(model, p, q);
    double alpha = rho / dot(model, p, q), last_rho = rho;
    combine(alpha, p, 1, x);
    combine(-alpha, q, 1, r);
    rho = dot(model, r, r);
    combine(1, r, rho / last_rho, p);
}

STAGE void iterate(struct model *model)
{
    rho = dot(model, r, r);
    const double threshold = model->tolerance * sqrt(rho);
    while (sqrt(rho) > threshold) {
        step(model);
        progress(model, sqrt(rho) / model->b_norm);
    }
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, CG_DIAGONAL);
    bool assume_zero = variant_is(argv, "assume-zero");
    b = model->b;
    allocate_vectors();
    MPI_Wtime();
    clear_solution();
    MPI_Wtime();
    form_residual(model, assume_zero); /* mark: before the residual */
    MPI_Wtime();
    iterate(model);
    return model_finish(model, x);
}

/* CG in stages that a registration can name, rightly or wrongly. It stops relative to its first
 * residual. With the argument "assume-zero" it takes r = b, whatever x holds. With
 * "straggler", the last rank is still in a loop of the set-up when the first has gone on. */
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

static void hand_out_parameters(const struct model *model)
{
    enum { PARAMETERS = 40 };
    int values[PARAMETERS] = {0};
    MPI_Request requests[PARAMETERS];
    MPI_Status statuses[PARAMETERS];
    if (model->rank == 0) {
        for (int i = 0; i < PARAMETERS; i++)
            MPI_Isend(&values[i], 1, MPI_INT, model->ranks - 1, 1, model->comm, &requests[i]);
        MPI_Waitall(PARAMETERS, requests, statuses);
    }
    for (int i = 0; model->rank == model->ranks - 1 && i < PARAMETERS; i++)
        MPI_Recv(&values[i], 1, MPI_INT, 0, 1, model->comm, MPI_STATUS_IGNORE);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, CG_DIAGONAL);
    bool assume_zero = variant_is(argv, "assume-zero");
    b = model->b;
    allocate_vectors();
    if (variant_is(argv, "straggler"))
        hand_out_parameters(model);
    MPI_Wtime();
    clear_solution();
    MPI_Wtime();
    form_residual(model, assume_zero); /* mark: before the residual */
    MPI_Wtime();
    iterate(model);
    return model_finish(model, x);
}

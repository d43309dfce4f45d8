/* Jacobi with no collective in its loop: 250 iterations of "sendrecv", "nonblocking" or
 * "buffered" halo exchange, or a "handmade" reduction through rank 0. */
#include "tests/solvers/model.h"

static void exchange_nonblocking(struct model *model, const double *x)
{
    MPI_Request requests[4];
    MPI_Status statuses[4];
    MPI_Irecv(model->halo_below, COLUMNS, MPI_DOUBLE, model->below, 0, model->comm, &requests[0]);
    MPI_Irecv(model->halo_above, COLUMNS, MPI_DOUBLE, model->above, 0, model->comm, &requests[1]);
    MPI_Isend(x, COLUMNS, MPI_DOUBLE, model->below, 0, model->comm, &requests[2]);
    MPI_Isend(x + POINTS - COLUMNS, COLUMNS, MPI_DOUBLE, model->above, 0, model->comm,
              &requests[3]);
    MPI_Waitall(4, requests, statuses);
}

/* Messages of uneven sizes, so that MPI's lists in the buffer keep changing. */
static void exchange_buffered(struct model *model, const double *x)
{
    int peers[2] = {model->below, model->above}, extra = 1 + model->iterations * 997 % 4000;
    double *halos[2] = {model->halo_below, model->halo_above}, ignored[4000];
    for (int side = 0; side < 2; side++) {
        MPI_Bsend(x, extra, MPI_DOUBLE, peers[side], 1, model->comm);
        MPI_Bsend(x + side * (POINTS - COLUMNS), COLUMNS, MPI_DOUBLE, peers[side], 0, model->comm);
    }
    for (int side = 0; side < 2; side++) {
        MPI_Recv(ignored, extra, MPI_DOUBLE, peers[side], 1, model->comm, MPI_STATUS_IGNORE);
        MPI_Recv(halos[side], COLUMNS, MPI_DOUBLE, peers[side], 0, model->comm, MPI_STATUS_IGNORE);
    }
}

static double handmade_sum(const struct model *model, double value)
{
    if (model->rank > 0) {
        MPI_Send(&value, 1, MPI_DOUBLE, 0, 1, model->comm);
        MPI_Recv(&value, 1, MPI_DOUBLE, 0, 2, model->comm, MPI_STATUS_IGNORE);
        return value;
    }
    for (int rank = 1; rank < model->ranks; rank++) {
        double share;
        MPI_Recv(&share, 1, MPI_DOUBLE, rank, 1, model->comm, MPI_STATUS_IGNORE);
        value += share;
    }
    for (int rank = 1; rank < model->ranks; rank++)
        MPI_Send(&value, 1, MPI_DOUBLE, rank, 2, model->comm);
    return value;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector();
    static char buffer[1 << 21];
    void (*exchange)(struct model *, const double *) = exchange_halos;
    if (variant_is(argv, "nonblocking"))
        exchange = exchange_nonblocking;
    if (variant_is(argv, "buffered")) {
        exchange = exchange_buffered;
        MPI_Buffer_attach(buffer, sizeof buffer);
    }
    for (bool done = false; !done;) {
        exchange(model, x);
        double local = local_relax(model, x);
        if (variant_is(argv, "handmade")) {
            done = small_enough(model, handmade_sum(model, local));
        } else {
            progress(model, local);
            done = model->iterations == 250;
        }
    }
    return model_finish(model, x);
}

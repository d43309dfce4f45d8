/* Jacobi through MPI objects that it makes in mid-solve: persistent "requests", a "datatype", a
 * "communicator", or a Cartesian "grid" with half of it split off. They are made in iteration 15;
 * with a second argument, anew every 15. */
#include "tests/solvers/model.h"

#include <stdlib.h>
#include <string.h>

struct channel {
    MPI_Comm comm, half;
    MPI_Datatype type;
    int count;
    bool persistent;
    MPI_Request requests[4];
    double *edges; /* the first and last rows, as they are sent */
};

static void open_channel(struct channel *channel, struct model *model, char **argv)
{
    *channel = (struct channel){.comm = MPI_COMM_WORLD, .type = MPI_DOUBLE, .count = COLUMNS};
    channel->half = MPI_COMM_NULL;
    channel->edges = new_vector();
    if (variant_is(argv, "communicator"))
        MPI_Comm_dup(MPI_COMM_WORLD, &channel->comm);
    if (variant_is(argv, "grid")) {
        MPI_Cart_create(MPI_COMM_WORLD, 1, &model->ranks, (int[]){false}, false, &channel->comm);
        MPI_Comm_split(channel->comm, model->rank % 2, -model->rank, &channel->half);
    }
    model->comm = channel->comm;
    if (variant_is(argv, "datatype")) {
        MPI_Type_contiguous(COLUMNS, MPI_DOUBLE, &channel->type);
        MPI_Type_commit(&channel->type);
        channel->count = 1;
    }
    channel->persistent = variant_is(argv, "requests");
    double *halos[2] = {model->halo_below, model->halo_above};
    int peers[2] = {model->below, model->above};
    for (int side = 0; channel->persistent && side < 2; side++) {
        MPI_Recv_init(halos[side], COLUMNS, MPI_DOUBLE, peers[side], model->iterations,
                      channel->comm, &channel->requests[side]);
        MPI_Send_init(channel->edges + side * COLUMNS, COLUMNS, MPI_DOUBLE, peers[side],
                      model->iterations, channel->comm, &channel->requests[2 + side]);
    }
}

static void close_channel(struct channel *channel)
{
    if (channel->comm != MPI_COMM_WORLD)
        MPI_Comm_free(&channel->comm);
    if (channel->half != MPI_COMM_NULL)
        MPI_Comm_free(&channel->half);
    if (channel->type != MPI_DOUBLE)
        MPI_Type_free(&channel->type);
    for (int i = 0; channel->persistent && i < 4; i++)
        MPI_Request_free(&channel->requests[i]);
    free(channel->edges);
}

static void exchange_through(struct channel *channel, struct model *model, const double *x)
{
    memcpy(channel->edges, x, COLUMNS * sizeof *x);
    memcpy(channel->edges + COLUMNS, x + POINTS - COLUMNS, COLUMNS * sizeof *x);
    if (channel->persistent) {
        MPI_Status statuses[4];
        MPI_Startall(4, channel->requests);
        /* NOLINTNEXTLINE(clang-analyzer-optin.mpi.MPI-Checker): it knows no MPI_Startall */
        MPI_Waitall(4, channel->requests, statuses);
        return;
    }
    double *halos[2] = {model->halo_below, model->halo_above};
    int peers[2] = {model->below, model->above};
    if (channel->half != MPI_COMM_NULL) {
        int first = model->rank, last = model->ranks - 1;
        MPI_Bcast(&first, 1, MPI_INT, 0, channel->half);
        require(first == last - (last - model->rank) % 2, "the half in falling order");
        MPI_Cart_shift(channel->comm, 0, 1, &peers[0], &peers[1]);
    }
    for (int side = 0; side < 2; side++)
        MPI_Sendrecv(channel->edges + side * COLUMNS, channel->count, channel->type, peers[side], 0,
                     halos[1 - side], channel->count, channel->type, peers[1 - side], 0,
                     channel->comm, MPI_STATUS_IGNORE);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector();
    struct channel channel;
    open_channel(&channel, model, argv);
    do {
        if (model->iterations == 15 || (argc > 2 && model->iterations % 15 == 0)) {
            close_channel(&channel);
            open_channel(&channel, model, argv);
        }
        exchange_through(&channel, model, x);
    } while (!converged(model, local_relax(model, x)));
    close_channel(&channel);
    model->comm = MPI_COMM_WORLD;
    return model_finish(model, x);
}

#include "store/exchange.h"

#include <stdlib.h>

enum { TAG_OFFER = 1, TAG_READ, TAG_DATA };

struct read {
    struct piece piece;
    uint64_t offset, size;
};

bool exchange_begin(struct exchange *exchange, const struct team *team, piece_server serve,
                    void *context)
{
    *exchange = (struct exchange){*team, serve, context, malloc(EXCHANGE_SLICE)};
    if (!team_all(team, exchange->scratch)) {
        free(exchange->scratch);
        return false;
    }
    REAL(Comm_dup)(team->comm, &exchange->team.comm);
    return true;
}

/* The sender of the message taken, or -1 if none waits. */
static int take_message(const struct exchange *exchange, int tag, void *message, int size)
{
    int waiting = 0;
    MPI_Status status;
    REAL(Iprobe)(MPI_ANY_SOURCE, tag, exchange->team.comm, &waiting, &status);
    if (!waiting)
        return -1;
    REAL(Recv)
    (message, size, MPI_BYTE, status.MPI_SOURCE, tag, exchange->team.comm, MPI_STATUS_IGNORE);
    return status.MPI_SOURCE;
}

static void collect_until(const struct exchange *exchange, MPI_Request *request,
                          struct bytes *received)
{
    for (int done = 0; !done; REAL(Test)(request, &done, MPI_STATUS_IGNORE)) {
        struct offer offer;
        if (take_message(exchange, TAG_OFFER, &offer, sizeof offer) >= 0)
            bytes_put(received, &offer, sizeof offer);
    }
}

void exchange_offers(struct exchange *exchange, const struct bytes *sent, struct bytes *received)
{
    MPI_Request request;
    for (size_t i = 0; i < BYTES_COUNT(*sent, struct offer); i++) {
        const struct offer *offer = &BYTES_ITEMS(*sent, struct offer)[i];
        REAL(Issend)
        (offer, sizeof *offer, MPI_BYTE, offer->to, TAG_OFFER, exchange->team.comm, &request);
        collect_until(exchange, &request, received);
    }
    REAL(Ibarrier)(exchange->team.comm, &request);
    collect_until(exchange, &request, received);
}

/* A reader posts its receive before it asks, so the answer never waits on it. */
static void serve_until(struct exchange *exchange, MPI_Request *request, MPI_Status *status)
{
    for (int done = 0; !done; REAL(Test)(request, &done, status)) {
        struct read read;
        int reader = take_message(exchange, TAG_READ, &read, sizeof read);
        if (reader < 0)
            continue;
        const void *data = exchange->serve(exchange->context, read.piece, read.offset, read.size,
                                           exchange->scratch);
        REAL(Send)
        (data, data ? (int)read.size : 0, MPI_BYTE, reader, TAG_DATA, exchange->team.comm);
    }
}

bool exchange_read(struct exchange *exchange, int rank, struct piece piece, uint64_t offset,
                   void *data, size_t size)
{
    if (size == 0)
        return true;
    struct read read = {piece, offset, size};
    MPI_Request answer;
    MPI_Request question;
    MPI_Status status;
    REAL(Irecv)(data, (int)size, MPI_BYTE, rank, TAG_DATA, exchange->team.comm, &answer);
    REAL(Isend)(&read, sizeof read, MPI_BYTE, rank, TAG_READ, exchange->team.comm, &question);
    serve_until(exchange, &answer, &status);
    REAL(Wait)(&question, MPI_STATUS_IGNORE);
    int count = 0;
    REAL(Get_count)(&status, MPI_BYTE, &count);
    return count == (int)size;
}

void exchange_end(struct exchange *exchange)
{
    MPI_Request barrier;
    REAL(Ibarrier)(exchange->team.comm, &barrier);
    serve_until(exchange, &barrier, MPI_STATUS_IGNORE);
    REAL(Comm_free)(&exchange->team.comm);
    free(exchange->scratch);
}

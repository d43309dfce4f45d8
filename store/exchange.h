/* Moving pieces of a checkpoint between ranks when none knows in advance who has what, or who needs
 * it. Holders post offers to the ranks concerned; then those in need read from them, while every
 * rank serves reads. Each round ends by a non-blocking barrier (Hoefler, Siebert and Lumsdaine's
 * NBX), so nothing grows with the number of ranks. */
#pragma once

#include "store/names.h"
#include "store/stripe.h"
#include "store/team.h"

struct piece {
    enum file_kind kind;
    uint32_t number;
};

struct offer {
    int from, to;
    struct piece piece;
    uint64_t size;
    struct lane lane; /* of parity */
};

/* The longest read. */
enum { EXCHANGE_SLICE = 1 << 20 };

/* Returns `size` bytes of a piece, in place or in `scratch`, or NULL if it cannot. */
typedef const void *(*piece_server)(void *context, struct piece piece, uint64_t offset, size_t size,
                                    void *scratch);

struct exchange {
    struct team team; /* on a communicator of its own */
    piece_server serve;
    void *context;
    void *scratch;
};

/* Collective. False on all if one lacks memory. */
bool exchange_begin(struct exchange *exchange, const struct team *team, piece_server serve,
                    void *context);

/* Collective. Both are arrays of struct offer. */
void exchange_offers(struct exchange *exchange, const struct bytes *sent, struct bytes *received);

/* False if `rank` cannot serve these bytes. */
bool exchange_read(struct exchange *exchange, int rank, struct piece piece, uint64_t offset,
                   void *data, size_t size);

/* Collective. Serves until all ranks have finished reading. */
void exchange_end(struct exchange *exchange);

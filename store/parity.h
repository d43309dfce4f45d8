/* The level `rs`: computing parity over the lanes of a group (stripe.h), and the files it is kept
 * in. */
#pragma once

#include "store/format.h"
#include "store/nodes.h"
#include "store/stripe.h"
#include "store/writer.h"

/* Chunks travel in pieces of this size. */
enum { PARITY_SLICE = 1 << 20 };

/* Collective over a group of two nodes or more. Gives `writer` the parity that this rank keeps. */
void parity_encode(const struct group *group, const struct bytes *image, uint64_t problem,
                   struct checkpoint_id id, const struct folder *folder, struct writer *writer);

/* One member's parity, as read back. */
struct parity {
    uint32_t number; /* of its file */
    struct lane lane;
    struct bytes symbols; /* `parity_count` of them, end to end */
};

static inline int parity_member(uint32_t number)
{
    return (int)(number % LANE_MOST_MEMBERS);
}

/* Takes over an image that format_verify has accepted. False if it is malformed. */
bool parity_decode(struct bytes *image, uint32_t number, struct parity *parity);

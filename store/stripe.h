/* The arithmetic of the level `rs`: a Reed-Solomon code over a lane, which has one member on each
 * node of a group. Each member's part is cut into `data_count` chunks, and there are as many
 * stripes as members. A stripe has one symbol on each member: parity on the first `parity_count`,
 * counted from the stripe's own number, and a chunk on each of the others. Pure. */
#pragma once

#include "base/bytes.h"

enum { LANE_MOST_MEMBERS = 8, LANE_MOST_PARITY = 2 };

struct lane {
    int member_count;
    int ranks[LANE_MOST_MEMBERS];      /* in the team; -1 for a member that has no part here */
    uint64_t sizes[LANE_MOST_MEMBERS]; /* of their parts; a part reads as zeros past its end */
};

/* False if libtlc was built without ISA-L; then stripe_weights and stripe_add must not be called.
 */
bool stripe_is_built(void);

/* How many members may be lost. */
int lane_parity_count(const struct lane *lane);
int lane_data_count(const struct lane *lane);
uint64_t lane_chunk_size(const struct lane *lane);

/* Symbols are numbered parity first, then chunks. The member that holds `symbol` of the stripe in
 * which `member` holds `own_symbol`. */
int lane_holder(const struct lane *lane, int member, int own_symbol, int symbol);

/* How many of the `size` bytes at `offset` of a member's chunk lie within its part. */
size_t lane_stored(const struct lane *lane, int member, int chunk, uint64_t offset, size_t size);

void lane_put(const struct lane *lane, struct bytes *bytes);
/* False if it is malformed. */
bool lane_get(struct lane *lane, struct reader reader);

/* The weights with which the `data_count` different symbols `known` add up to the symbol `wanted`.
 */
void stripe_weights(const struct lane *lane, const int *known, int wanted, uint8_t *weights);

/* sum += weight * symbol, in GF(2^8). */
void stripe_add(uint8_t *sum, uint8_t weight, const uint8_t *symbol, int size);

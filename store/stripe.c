#include "store/stripe.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#ifdef TLC_HAVE_ISAL
#include <isa-l/erasure_code.h>
#endif

int lane_parity_count(const struct lane *lane)
{
    return lane->member_count > LANE_MOST_PARITY ? LANE_MOST_PARITY : 1;
}

int lane_data_count(const struct lane *lane)
{
    return lane->member_count > LANE_MOST_PARITY ? lane->member_count - LANE_MOST_PARITY : 1;
}

uint64_t lane_chunk_size(const struct lane *lane)
{
    uint64_t longest = 0;
    for (int member = 0; member < lane->member_count; member++)
        longest = lane->sizes[member] > longest ? lane->sizes[member] : longest;
    uint64_t chunks = (uint64_t)lane_data_count(lane);
    return (longest + chunks - 1) / chunks;
}

int lane_holder(const struct lane *lane, int member, int own_symbol, int symbol)
{
    return (member - own_symbol + symbol + lane->member_count) % lane->member_count;
}

size_t lane_stored(const struct lane *lane, int member, int chunk, uint64_t offset, size_t size)
{
    uint64_t start = (uint64_t)chunk * lane_chunk_size(lane) + offset;
    uint64_t left = lane->sizes[member] > start ? lane->sizes[member] - start : 0;
    return left < size ? left : size;
}

void lane_put(const struct lane *lane, struct bytes *bytes)
{
    bytes_put_u8(bytes, (uint8_t)lane->member_count);
    for (int member = 0; member < lane->member_count; member++) {
        bytes_put_u32(bytes, (uint32_t)lane->ranks[member]);
        bytes_put_u64(bytes, lane->sizes[member]);
    }
}

bool lane_get(struct lane *lane, struct reader reader)
{
    *lane = (struct lane){.member_count = reader_u8(&reader)};
    if (lane->member_count < 2 || lane->member_count > LANE_MOST_MEMBERS)
        return false;
    for (int member = 0; member < lane->member_count; member++) {
        uint32_t rank = reader_u32(&reader);
        lane->ranks[member] = rank <= INT_MAX ? (int)rank : -1;
        lane->sizes[member] = reader_u64(&reader);
        if (lane->sizes[member] > (lane->ranks[member] < 0 ? 0 : INT64_MAX / LANE_MOST_MEMBERS))
            return false;
    }
    return !reader.failed && reader.left == 0;
}

#ifdef TLC_HAVE_ISAL

bool stripe_is_built(void)
{
    return true;
}

/* How a symbol follows from the chunks. Parity rows are Cauchy's, so any of them may be lost. */
static void generator_row(const struct lane *lane, int symbol, uint8_t *row)
{
    int chunks = lane_data_count(lane);
    int own_chunk = symbol - lane_parity_count(lane);
    for (int chunk = 0; chunk < chunks; chunk++)
        row[chunk] =
            own_chunk < 0 ? gf_inv((uint8_t)((chunks + symbol) ^ chunk)) : chunk == own_chunk;
}

void stripe_weights(const struct lane *lane, const int *known, int wanted, uint8_t *weights)
{
    int chunks = lane_data_count(lane);
    uint8_t rows[LANE_MOST_MEMBERS * LANE_MOST_MEMBERS];
    uint8_t inverse[LANE_MOST_MEMBERS * LANE_MOST_MEMBERS] = {0};
    uint8_t target[LANE_MOST_MEMBERS];
    for (int i = 0; i < chunks; i++)
        generator_row(lane, known[i], rows + (ptrdiff_t)i * chunks);
    gf_invert_matrix(rows, inverse, chunks);
    generator_row(lane, wanted, target);
    memset(weights, 0, (size_t)chunks);
    for (int i = 0; i < chunks; i++)
        for (int chunk = 0; chunk < chunks; chunk++)
            weights[i] ^= gf_mul(target[chunk], inverse[chunk * chunks + i]);
}

void stripe_add(uint8_t *sum, uint8_t weight, const uint8_t *symbol, int size)
{
    uint8_t tables[32];
    ec_init_tables(1, 1, &weight, tables);
    ec_encode_data_update(size, 1, 1, 0, tables, (uint8_t *)symbol, &sum);
}

#else

bool stripe_is_built(void)
{
    return false;
}

void stripe_weights(const struct lane *lane, const int *known, int wanted, uint8_t *weights)
{
    (void)lane, (void)known, (void)wanted, (void)weights;
    abort();
}

void stripe_add(uint8_t *sum, uint8_t weight, const uint8_t *symbol, int size)
{
    (void)sum, (void)weight, (void)symbol, (void)size;
    abort();
}

#endif

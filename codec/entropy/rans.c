#include "codec/entropy/rans.h"

#include <string.h>

/* A group's symbols take turns: the even ones, then the odd ones. */
static size_t symbol_of_turn(size_t turn)
{
    return turn % (GROUP / 2) * 2 + turn / (GROUP / 2);
}

static uint16_t *encode_scalar(struct rans *rans, uint16_t *end)
{
    size_t lane_mask = rans->lanes - 1;
    for (size_t group = rans->groups; group-- > 0;) {
        const struct table *table = rans->tables + rans->choices[group];
        const uint16_t *symbols = rans->symbols + group * GROUP;
        for (size_t turn = GROUP; turn-- > 0;) {
            uint32_t *lane = &rans->states[(group * GROUP + turn) & lane_mask], state = *lane;
            uint16_t symbol = symbols[symbol_of_turn(turn)];
            uint32_t frequency = table->frequency[symbol];
            unsigned full = state >> RANS_FULL_BITS >= frequency;
            end[-1] = (uint16_t)state;
            end -= full;
            state >>= 16 * full;
            *lane = (state / frequency << SLOT_BITS) + state % frequency + table->start[symbol];
        }
    }
    return end;
}

static bool decode_scalar(struct rans *rans, size_t first_group, struct reader words)
{
    size_t lane_mask = rans->lanes - 1, used = 0;
    for (size_t group = first_group; group < rans->groups; group++) {
        const struct table *table = rans->tables + rans->choices[group];
        uint16_t *symbols = rans->symbols + group * GROUP;
        for (size_t turn = 0; turn < GROUP; turn++) {
            uint32_t *lane = &rans->states[(group * GROUP + turn) & lane_mask], state = *lane;
            uint32_t slot = state % SLOTS;
            uint8_t symbol = table->symbol[slot];
            symbols[symbol_of_turn(turn)] = symbol;
            state = state / SLOTS * table->frequency[symbol] + slot - table->start[symbol];
            uint16_t word = 0;
            if (used + sizeof word <= words.left)
                memcpy(&word, words.at + used, sizeof word);
            unsigned low = state < RANS_LOW;
            used += low * sizeof word;
            *lane = state << 16 * low | (word & -low);
        }
    }
    return used == words.left;
}

void rans_write(const struct kernels *kernels, struct rans *rans, uint16_t *room, struct bytes *out)
{
    for (size_t lane = 0; lane < MAX_LANES; lane++)
        rans->states[lane] = RANS_LOW;
    uint16_t *end = room + rans_room(rans->groups);
    uint16_t *start = rans->lanes >= GROUP && kernels->rans_encode ? kernels->rans_encode(rans, end)
                                                                   : encode_scalar(rans, end);
    bytes_put_u8(out, (uint8_t)rans->lanes);
    bytes_put(out, rans->states, rans->lanes * sizeof *rans->states);
    bytes_put_blob(out, start, (size_t)(end - start) * sizeof *start);
}

bool rans_read(const struct kernels *kernels, struct rans *rans, struct reader *in)
{
    rans->lanes = reader_u8(in);
    if (rans->lanes != 1 && rans->lanes != GROUP && rans->lanes != 2 * GROUP &&
        rans->lanes != MAX_LANES)
        return false;
    for (size_t lane = 0; lane < rans->lanes; lane++) {
        rans->states[lane] = reader_u32(in);
        if (rans->states[lane] < RANS_LOW || rans->states[lane] > INT32_MAX)
            return false;
    }
    size_t size = reader_count(in), done = 0;
    /* The vector decoder loads more words than it uses, so it is shown what follows them too. */
    struct reader words = *in;
    reader_take(in, size);
    if (rans->lanes >= GROUP && kernels->rans_decode)
        done = kernels->rans_decode(rans, &words);
    bool sound = !in->failed && words.left >= in->left &&
                 decode_scalar(rans, done, reader_of(words.at, words.left - in->left));
    for (size_t lane = 0; lane < rans->lanes; lane++)
        sound = sound && rans->states[lane] == RANS_LOW;
    return sound;
}

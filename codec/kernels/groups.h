/* The kernels on groups of codes, compiled once for each instruction set. A group is GROUP_ROWS
 * rows of STRIP codes; the four symbols of a column share a 64-bit word. */
#pragma once

#include "codec/kernels/kernels.h"
#include "codec/kernels/lanes.h"

enum { GROUP_ROWS = GROUP / STRIP };

#define EACH_SYMBOL 0x0001000100010001U

INLINE bool has_escape(words symbols)
{
    return !all_zero((symbols + EACH_SYMBOL) & (EACH_SYMBOL * SYMBOLS));
}

/* Where code number `index` of a group has its symbol. */
INLINE size_t symbol_place(size_t index)
{
    return index % STRIP * GROUP_ROWS + index / STRIP;
}

INLINE uint8_t classify(const uint64_t *codes)
{
    words any = {0}, sum = {0}, lengths = {0};
    UNROLLED
    for (size_t i = 0; i < GROUP; i += LANES)
        any |= load_words(codes + i);
    if (all_zero(any))
        return 0;
    UNROLLED
    for (size_t i = 0; i < GROUP; i += LANES) {
        words code = at_most(load_words(codes + i), LARGEST_MEASURED);
        sum += code;
        lengths += bit_length(code);
    }
    return class_of(lane_sum(sum), lane_sum(lengths));
}

/* Appends bits to each stream, which is zero from `position` to the end of that word. */
INLINE void put_low_bits(uint64_t *streams, size_t position, words bits)
{
    uint64_t *at = streams + position / 64 * STRIP;
    unsigned used = position % 64;
    store_words(at, load_words(at) | bits << used);
    store_words(at + STRIP, bits >> 1 >> (63 - used));
}

/* The bits from `position` on; the caller masks them. */
INLINE words get_low_bits(const uint64_t *streams, size_t position)
{
    const uint64_t *at = streams + position / 64 * STRIP;
    unsigned used = position % 64;
    return load_words(at) >> used | load_words(at + STRIP) << 1 << (63 - used);
}

/* Splits LANES columns of a group. Returns their symbols. */
INLINE words split_columns(const uint64_t *codes, unsigned shift, uint64_t *streams,
                           size_t position)
{
    uint64_t mask = ((uint64_t)1 << shift) - 1;
    words symbols = {0}, low[GROUP_ROWS];
    UNROLLED
    for (unsigned row = 0; row < GROUP_ROWS; row++) {
        words code = load_words(codes + row * STRIP);
        symbols |= at_most(code >> shift, ESCAPE) << (16 * row);
        low[row] = code & mask;
    }
    if (shift <= 64 / GROUP_ROWS) {
        words all = (low[0] | low[1] << shift) | (low[2] | low[3] << shift) << (2 * shift);
        put_low_bits(streams, position, all);
    } else {
        UNROLLED
        for (unsigned row = 0; row < GROUP_ROWS; row++)
            put_low_bits(streams, position + row * shift, low[row]);
    }
    return symbols;
}

static void split(struct split_groups *to, const uint64_t *codes, size_t groups,
                  struct bytes *escapes)
{
    struct split_groups at = *to;
    /* Two loops, so that the long wait for one group's class does not hold up the next. */
    for (size_t group = 0; group < groups; group++)
        at.classes[at.count + group] = classify(codes + group * GROUP);
    for (; groups > 0; groups--, codes += GROUP) {
        uint8_t class = at.classes[at.count++];
        if (class == 0)
            continue;
        unsigned shift = class_shift(class);
        uint16_t *symbols = at.symbols + GROUP * at.live++;
        bool escaped = false;
        UNROLLED
        for (size_t x = 0; x < STRIP; x += LANES) {
            words column = split_columns(codes + x, shift, at.low_bits + x, at.low_count);
            store_words(symbols + x * GROUP_ROWS, column);
            escaped |= has_escape(column);
        }
        at.low_count += GROUP_ROWS * shift;
        for (size_t i = 0; escaped && i < GROUP; i++)
            if (codes[i] >> shift >= ESCAPE)
                bytes_put_varint(escapes, (codes[i] >> shift) - ESCAPE);
    }
    *to = at;
}

INLINE void join_columns(uint64_t *codes, words symbols, unsigned shift, const uint64_t *streams,
                         size_t position)
{
    uint64_t mask = ((uint64_t)1 << shift) - 1;
    words low = get_low_bits(streams, position);
    UNROLLED
    for (unsigned row = 0; row < GROUP_ROWS; row++) {
        if (row > 0)
            low = shift <= 64 / GROUP_ROWS ? low >> shift
                                           : get_low_bits(streams, position + row * shift);
        store_words(codes + row * STRIP, (symbols >> (16 * row) & ESCAPE) << shift | (low & mask));
    }
}

static void join(struct split_groups *from, uint64_t *codes, size_t groups, struct reader *escapes)
{
    struct split_groups at = *from;
    for (; groups > 0; groups--, codes += GROUP) {
        uint8_t class = at.classes[at.count++];
        if (class == 0) {
            UNROLLED
            for (size_t i = 0; i < GROUP; i += LANES)
                store_words(codes + i, (words){0});
            continue;
        }
        unsigned shift = class_shift(class);
        const uint16_t *symbols = at.symbols + GROUP * at.live++;
        bool escaped = false;
        UNROLLED
        for (size_t x = 0; x < STRIP; x += LANES) {
            words column = load_words(symbols + x * GROUP_ROWS);
            join_columns(codes + x, column, shift, at.low_bits + x, at.low_count);
            escaped |= has_escape(column);
        }
        at.low_count += GROUP_ROWS * shift;
        for (size_t i = 0; escaped && i < GROUP; i++)
            if (symbols[symbol_place(i)] == ESCAPE)
                codes[i] += reader_varint(escapes) << shift;
    }
    *from = at;
}

#define GROUP_KERNELS .split = split, .join = join

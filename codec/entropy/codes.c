#include "codec/entropy/codes.h"

#include <stdlib.h>

#include "codec/entropy/rans.h"
#include "codec/numbers.h"
#include "codec/scratch.h"

enum {
    BLOCK_MAX_GROUPS = 1 << 16,
    BLOCK_MAX_LIVE = 1 << 12,
    MAX_LISTED_CLASSES = 12, /* so few are stored as bytes */
    LARGE_BLOCK = 32768,     /* in the sum of its scales, which is about its bytes or less */
    CLASS_BATCH = 8 * GROUP,
    LOW_ROW_BYTES = STRIP * sizeof(uint64_t),
};

bool codes_begin(struct codes *codes, const struct kernels *kernels, size_t count, size_t batch,
                 struct bytes *out, struct reader in)
{
    size_t groups = divide_up(count, GROUP), live = smaller(groups, BLOCK_MAX_LIVE);
    size_t window = round_up(batch + 2 * GROUP + STRIP, GROUP) * sizeof(uint64_t);
    size_t low_bits = (live * (GROUP / STRIP) + 2) * LOW_ROW_BYTES;
    size_t symbols = rans_room(live) * sizeof(uint16_t);
    uint8_t *memory = scratch_take(&codes->memory, window + low_bits + 2 * symbols + live + 1 +
                                                       smaller(groups, BLOCK_MAX_GROUPS));
    *codes = (struct codes){.kernels = kernels,
                            .out = out,
                            .in = in,
                            .out_of_memory = !memory,
                            .groups_left = groups,
                            .escapes_out = codes->escapes_out,
                            .memory = codes->memory,
                            .classes = codes->classes};
    if (!memory)
        return false;
    codes->escapes_out.size = 0;
    codes->window = (void *)memory;
    codes->block.low_bits = (void *)(memory += window);
    codes->block.symbols = (void *)(memory += low_bits);
    codes->rans_room = (void *)(memory += symbols);
    codes->choices = memory += symbols;
    codes->block.classes = memory + live + 1;
    memset(codes->block.low_bits, 0, LOW_ROW_BYTES);
    return true;
}

void codes_free(struct codes *codes)
{
    if (codes->classes)
        codes_free(codes->classes);
    free(codes->classes);
    bytes_free(&codes->memory);
    bytes_free(&codes->escapes_out);
    *codes = (struct codes){0};
}

/* Starts the sequence of `count` classes: changes of scale, then heavy flags, each padded. */
static struct codes *begin_classes(struct codes *codes, size_t count)
{
    if (!codes->classes)
        codes->classes = calloc(1, sizeof *codes->classes);
    if (codes->classes && codes_begin(codes->classes, codes->kernels, 2 * round_up(count, GROUP),
                                      CLASS_BATCH, codes->out, codes->in))
        return codes->classes;
    codes->out_of_memory = true;
    return NULL;
}

static void write_classes(struct codes *codes, const uint8_t *classes, size_t count, bool large)
{
    if (count <= MAX_LISTED_CLASSES) {
        bytes_put(codes->out, classes, count);
        return;
    }
    struct codes *side = begin_classes(codes, count);
    if (!side)
        return;
    side->in_large_block = large;
    int last = 0;
    for (int flags = 0; flags < 2; flags++) {
        for (size_t first = 0; first < count; first += CLASS_BATCH) {
            size_t batch = smaller(count - first, CLASS_BATCH), padded = round_up(batch, GROUP);
            uint64_t *to = codes_next(side, padded);
            for (size_t i = 0; i < batch; i++) {
                int scale = (int)class_scale(classes[first + i]), change = scale - last;
                to[i] = flags ? classes[first + i] / CLASS_HEAVY : 2 * abs(change) - (change < 0);
                last = scale;
            }
            memset(to + batch, 0, (padded - batch) * sizeof *to);
        }
    }
    codes->out_of_memory |= !codes_end(side);
}

static bool read_classes(struct codes *codes, uint8_t *classes, size_t count)
{
    if (count <= MAX_LISTED_CLASSES) {
        for (size_t i = 0; i < count; i++)
            classes[i] = reader_u8(&codes->in);
        return true;
    }
    struct codes *side = begin_classes(codes, count);
    if (!side)
        return false;
    uint64_t scale = 0;
    for (int flags = 0; flags < 2; flags++) {
        for (size_t first = 0; first < count; first += CLASS_BATCH) {
            size_t batch = smaller(count - first, CLASS_BATCH);
            const uint64_t *from = codes_next(side, round_up(batch, GROUP));
            for (size_t i = 0; !flags && i < batch; i++) {
                scale += (from[i] >> 1) ^ -(from[i] & 1);
                classes[first + i] = scale % CLASS_HEAVY;
            }
            for (size_t i = 0; flags && i < batch; i++)
                classes[first + i] |= (uint8_t)(from[i] * CLASS_HEAVY);
        }
    }
    bool sound = codes_end(side);
    codes->in = side->in;
    codes->out_of_memory |= side->out_of_memory;
    return sound;
}

/* What a block's classes imply. */
struct census {
    size_t live, low_count, scales;
    bool valid;
};

/* Also lists the live groups' tables. */
static struct census take_census(struct codes *codes, size_t count)
{
    const uint8_t *classes = codes->block.classes;
    uint8_t *choices = codes->choices;
    struct census census = {0};
    /* First without a branch: which groups are live is as good as random. */
    for (size_t group = 0; group < count && census.live <= BLOCK_MAX_LIVE; group++) {
        choices[census.live] = classes[group];
        census.live += classes[group] != 0;
    }
    bool valid = census.live <= BLOCK_MAX_LIVE;
    for (size_t i = 0; i < census.live; i++) {
        uint8_t class = choices[i];
        valid &= class_scale(class) - 1 < MAX_SCALE;
        census.low_count += GROUP / STRIP * class_shift(class);
        census.scales += class_scale(class);
        choices[i] = class_table(class);
    }
    census.valid = valid;
    return valid ? census : (struct census){0};
}

static struct rans rans_of(const struct codes *codes, size_t live)
{
    return (struct rans){.tables = entropy_tables(),
                         .choices = codes->choices,
                         .symbols = codes->block.symbols,
                         .groups = live};
}

/* A lane costs three bytes, so only a block that is large, or slow without them, gets many. */
static size_t choose_lanes(const struct codes *codes, struct census census)
{
    if (census.scales >= LARGE_BLOCK)
        return MAX_LANES;
    if (census.scales >= LARGE_BLOCK / 2)
        return 2 * GROUP;
    bool affordable = census.scales >= 1500 || codes->in_large_block;
    return census.live >= (affordable ? 16 : 256) ? GROUP : 1;
}

static void write_block(struct codes *codes)
{
    struct split_groups *block = &codes->block;
    bytes_put_varint(codes->out, block->count);
    struct census census = take_census(codes, block->count);
    write_classes(codes, block->classes, block->count, census.scales >= LARGE_BLOCK);
    if (block->live > 0) {
        struct rans rans = rans_of(codes, block->live);
        rans.lanes = choose_lanes(codes, census);
        rans_write(codes->kernels, &rans, codes->rans_room, codes->out);
        size_t rows = block->low_count / 64, last_bytes = divide_up(block->low_count % 64, 8);
        bytes_put(codes->out, block->low_bits, rows * LOW_ROW_BYTES);
        for (size_t stream = 0; stream < STRIP; stream++)
            bytes_put(codes->out, block->low_bits + rows * STRIP + stream, last_bytes);
        bytes_put_blob(codes->out, codes->escapes_out.data, codes->escapes_out.size);
    }
    block->count = block->live = block->low_count = codes->escapes_out.size = 0;
    memset(block->low_bits, 0, LOW_ROW_BYTES);
}

static bool read_low_bits(struct reader *in, uint64_t *low_bits, size_t low_count)
{
    size_t rows = low_count / 64, last_bytes = divide_up(low_count % 64, 8);
    const uint8_t *from = reader_take(in, rows * LOW_ROW_BYTES + STRIP * last_bytes);
    if (!from)
        return false;
    memcpy(low_bits, from, rows * LOW_ROW_BYTES);
    from += rows * LOW_ROW_BYTES;
    memset(low_bits + rows * STRIP, 0, 2 * (size_t)LOW_ROW_BYTES);
    for (size_t stream = 0; stream < STRIP; stream++)
        memcpy(low_bits + rows * STRIP + stream, from + stream * last_bytes, last_bytes);
    return true;
}

static bool escapes_used_up(const struct codes *codes)
{
    return !codes->escapes_in.failed && codes->escapes_in.left == 0;
}

static bool read_block(struct codes *codes)
{
    struct split_groups *block = &codes->block;
    uint64_t count = reader_varint(&codes->in);
    if (!escapes_used_up(codes) || count == 0 ||
        count > smaller(codes->groups_left, BLOCK_MAX_GROUPS) ||
        !read_classes(codes, block->classes, count))
        return false;
    codes->groups_left -= count;
    codes->block_groups = count;
    block->count = block->live = block->low_count = 0;
    struct census census = take_census(codes, count);
    if (census.live > 0) {
        struct rans rans = rans_of(codes, census.live);
        if (!rans_read(codes->kernels, &rans, &codes->in) ||
            !read_low_bits(&codes->in, block->low_bits, census.low_count))
            return false;
        codes->escapes_in = reader_blob(&codes->in);
    }
    return census.valid && !codes->in.failed;
}

/* Moves the codes that are still to come, fewer than a group, to the front. */
static void slide_window(struct codes *codes)
{
    memmove(codes->window, codes->window + codes->start,
            (codes->end - codes->start) * sizeof *codes->window);
    codes->end -= codes->start;
    codes->start = 0;
}

static void write_whole_groups(struct codes *codes)
{
    struct split_groups *block = &codes->block;
    while (codes->end - codes->start >= GROUP) {
        size_t room = smaller(BLOCK_MAX_GROUPS - block->count, BLOCK_MAX_LIVE - block->live);
        size_t groups = smaller((codes->end - codes->start) / GROUP, room);
        codes->kernels->split(block, codes->window + codes->start, groups, &codes->escapes_out);
        codes->start += groups * GROUP;
        if (block->count == BLOCK_MAX_GROUPS || block->live == BLOCK_MAX_LIVE)
            write_block(codes);
    }
    slide_window(codes);
}

static void read_groups(struct codes *codes, size_t count)
{
    slide_window(codes);
    while (codes->end < count && !codes->damaged) {
        size_t groups =
            smaller(divide_up(count - codes->end, GROUP), codes->block_groups - codes->block.count);
        if (groups == 0)
            codes->damaged = !read_block(codes);
        else
            codes->kernels->join(&codes->block, codes->window + codes->end, groups,
                                 &codes->escapes_in);
        codes->end += groups * GROUP;
    }
    if (codes->damaged) {
        memset(codes->window, 0, count * sizeof *codes->window);
        codes->end = count;
    }
}

uint64_t *codes_next(struct codes *codes, size_t count)
{
    if (codes->out) {
        write_whole_groups(codes);
        codes->end += count;
        return codes->window + codes->end - count;
    }
    if (codes->end - codes->start < count)
        read_groups(codes, count);
    codes->start += count;
    return codes->window + codes->start - count;
}

bool codes_end(struct codes *codes)
{
    if (!codes->out)
        return !codes->damaged && escapes_used_up(codes);
    size_t padding = -(codes->end - codes->start) % GROUP;
    memset(codes->window + codes->end, 0, padding * sizeof *codes->window);
    codes->end += padding;
    write_whole_groups(codes);
    if (codes->block.count > 0)
        write_block(codes);
    return !codes->out_of_memory && !codes->escapes_out.failed && !codes->out->failed;
}

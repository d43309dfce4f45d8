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

/* A sequence's working memory, as the sizes of its parts. */
struct parts {
    size_t window, low_bits, symbols, choices, classes;
    size_t class_codes; /* at most, in the sequence of a block's classes */
};

static struct parts parts_for(size_t count, size_t batch)
{
    size_t groups = smaller(divide_up(count, GROUP), BLOCK_MAX_GROUPS);
    size_t live = smaller(groups, BLOCK_MAX_LIVE);
    return (struct parts){.window = round_up(batch + 2 * GROUP + STRIP, GROUP) * sizeof(uint64_t),
                          .low_bits = (live * (GROUP / STRIP) + 2) * LOW_ROW_BYTES,
                          .symbols = rans_room(live) * sizeof(uint16_t),
                          .choices = round_up(live + 1, SCRATCH_ALIGNMENT),
                          .classes = round_up(groups, SCRATCH_ALIGNMENT),
                          .class_codes =
                              groups > MAX_LISTED_CLASSES ? 2 * round_up(groups, GROUP) : 0};
}

size_t codes_memory(size_t count, size_t batch)
{
    struct parts parts = parts_for(count, batch);
    return parts.window + parts.low_bits + 2 * parts.symbols + parts.choices + parts.classes +
           6 * (size_t)SCRATCH_GUARD +
           (parts.class_codes ? codes_memory(parts.class_codes, CLASS_BATCH) : 0);
}

static void *take_part(uint8_t **next, size_t size)
{
    uint8_t *part = *next;
    scratch_allow(part, size);
    scratch_forbid(part + size, SCRATCH_GUARD);
    *next += size + SCRATCH_GUARD;
    return part;
}

void codes_begin(struct codes *codes, const struct kernels *kernels, void *memory, size_t count,
                 size_t batch, struct bytes *out, struct reader in)
{
    struct parts parts = parts_for(count, batch);
    *codes = (struct codes){
        .kernels = kernels, .out = out, .in = in, .groups_left = divide_up(count, GROUP)};
    uint8_t *next = memory;
    codes->window = take_part(&next, parts.window);
    codes->block.low_bits = take_part(&next, parts.low_bits);
    codes->block.symbols = take_part(&next, parts.symbols);
    codes->rans_room = take_part(&next, parts.symbols);
    codes->choices = take_part(&next, parts.choices);
    codes->block.classes = take_part(&next, parts.classes);
    codes->classes_memory = next;
    memset(codes->block.low_bits, 0, LOW_ROW_BYTES);
}

/* Starts the sequence of `count` classes: changes of scale, then heavy flags, each padded. */
static void begin_classes(const struct codes *codes, size_t count, struct codes *side)
{
    codes_begin(side, codes->kernels, codes->classes_memory, 2 * round_up(count, GROUP),
                CLASS_BATCH, codes->out, codes->in);
}

static void write_classes(struct codes *codes, const uint8_t *classes, size_t count, bool large)
{
    if (count <= MAX_LISTED_CLASSES) {
        bytes_put(codes->out, classes, count);
        return;
    }
    struct codes side;
    begin_classes(codes, count, &side);
    side.in_large_block = large;
    int last = 0;
    for (int flags = 0; flags < 2; flags++) {
        for (size_t first = 0; first < count; first += CLASS_BATCH) {
            size_t batch = smaller(count - first, CLASS_BATCH), padded = round_up(batch, GROUP);
            uint64_t *to = codes_next(&side, padded);
            for (size_t i = 0; i < batch; i++) {
                int scale = (int)class_scale(classes[first + i]), change = scale - last;
                to[i] = flags ? classes[first + i] / CLASS_HEAVY : 2 * abs(change) - (change < 0);
                last = scale;
            }
            memset(to + batch, 0, (padded - batch) * sizeof *to);
        }
    }
    codes_end(&side); /* a failure stays in `out` */
}

static bool read_classes(struct codes *codes, uint8_t *classes, size_t count)
{
    if (count <= MAX_LISTED_CLASSES) {
        for (size_t i = 0; i < count; i++)
            classes[i] = reader_u8(&codes->in);
        return true;
    }
    struct codes side;
    begin_classes(codes, count, &side);
    uint64_t scale = 0;
    for (int flags = 0; flags < 2; flags++) {
        for (size_t first = 0; first < count; first += CLASS_BATCH) {
            size_t batch = smaller(count - first, CLASS_BATCH);
            const uint64_t *from = codes_next(&side, round_up(batch, GROUP));
            for (size_t i = 0; !flags && i < batch; i++) {
                scale += (from[i] >> 1) ^ -(from[i] & 1);
                classes[first + i] = scale % CLASS_HEAVY;
            }
            for (size_t i = 0; flags && i < batch; i++)
                classes[first + i] |= (uint8_t)(from[i] * CLASS_HEAVY);
        }
    }
    bool sound = codes_end(&side);
    codes->in = side.in;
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
    codes->out->failed |= codes->escapes_out.failed;
    bytes_free(&codes->escapes_out);
    return !codes->out->failed;
}

#include "codec/coder.h"

#include "codec/predict/choose.h"
#include "codec/scratch.h"

/* A predicted box has the mode PREDICTED + its quantiser's kind. */
enum { CONSTANT, PLAIN, PREDICTED, MODES = PREDICTED + QUANTISE_EXACT + 1 };

enum { PIECE_VALUES = 1 << 15, PATCH_BATCH = 1 << 14 };

static void *take_piece(struct coder *coder, size_t size)
{
    void *piece = scratch_take(&coder->piece, size);
    coder->out_of_memory |= !piece;
    return piece;
}

/* Copies `count` values, from number `first` on, out of the box or into it. */
static void copy_values(const struct box *box, size_t first, size_t count, uint8_t *packed,
                        bool into_box)
{
    size_t width = box_width(box);
    for (size_t x = first % box->size[0], row = first / box->size[0]; count > 0; x = 0, row++) {
        size_t run = smaller(count, box->size[0] - x);
        uint8_t *at = box_at(box, x, row % box->size[1], row / box->size[1]);
        if (box->stride[0] == width)
            memcpy(into_box ? at : packed, into_box ? packed : at, run * width);
        else
            for (size_t i = 0; i < run; i++, at += box->stride[0])
                copy_value(into_box ? at : packed + i * width, into_box ? packed + i * width : at,
                           box->single);
        packed += run * width;
        count -= run;
    }
}

static bool is_constant(const struct box *box)
{
    uint64_t first = load_bits(box->base, box->single);
    if (load_bits(box_at(box, box->size[0] / 2, box->size[1] / 2, box->size[2] / 2), box->single) !=
        first)
        return false;
    for (size_t z = 0; z < box->size[2]; z++)
        for (size_t y = 0; y < box->size[1]; y++)
            for (size_t x = 0; x < box->size[0]; x++)
                if (load_bits(box_at(box, x, y, z), box->single) != first)
                    return false;
    return true;
}

static bool read_constant(const struct box *box, struct reader *in)
{
    const void *value = reader_take(in, box_width(box));
    for (size_t z = 0; value && z < box->size[2]; z++)
        for (size_t y = 0; y < box->size[1]; y++)
            for (size_t x = 0; x < box->size[0]; x++)
                copy_value(box_at(box, x, y, z), value, box->single);
    return value != NULL;
}

static void write_plain(struct coder *coder, const struct box *box, struct bytes *out)
{
    size_t count = box_count(box), width = box_width(box);
    uint8_t *piece = take_piece(coder, smaller(count, PIECE_VALUES) * width);
    bytes_put_u8(out, PLAIN);
    for (size_t first = 0; piece && first < count; first += PIECE_VALUES) {
        size_t values = smaller(count - first, PIECE_VALUES);
        copy_values(box, first, values, piece, false);
        plain_write(&coder->plain, piece, values * width, out);
    }
}

static bool read_plain(struct coder *coder, const struct box *box, struct reader *in)
{
    size_t count = box_count(box), width = box_width(box);
    uint8_t *piece = take_piece(coder, smaller(count, PIECE_VALUES) * width);
    for (size_t first = 0; first < count; first += PIECE_VALUES) {
        size_t values = smaller(count - first, PIECE_VALUES);
        if (!piece || !plain_read(&coder->plain, in, piece, values * width))
            return false;
        copy_values(box, first, values, piece, true);
    }
    return true;
}

/* In batches: the gaps between the positions, then the values as they are. */
static void write_patches(struct coder *coder, const struct box *box, struct bytes *out)
{
    const uint8_t *missed = coder->levels.misses.data;
    size_t left = coder->levels.miss_count, width = box_width(box), index = 0;
    bytes_put_varint(out, left);
    while (left > 0) {
        size_t batch = smaller(left, PATCH_BATCH);
        uint32_t *gaps = take_piece(coder, batch * (sizeof *gaps + width));
        if (!gaps)
            return;
        uint8_t *values = (uint8_t *)(gaps + batch);
        for (size_t i = 0; i < batch; i++, index++) {
            size_t start = index;
            while (!(missed[index / 8] >> index % 8))
                index = index / 8 * 8 + 8;
            index += (size_t)__builtin_ctz(missed[index / 8] >> index % 8);
            gaps[i] = (uint32_t)(index - start);
            copy_value(values + i * width, box_at_index(box, index), box->single);
        }
        plain_write(&coder->plain, (uint8_t *)gaps, batch * sizeof *gaps, out);
        plain_write(&coder->plain, values, batch * width, out);
        left -= batch;
    }
}

static bool read_patches(struct coder *coder, const struct box *box, struct reader *in)
{
    size_t left = reader_varint(in), width = box_width(box), index = 0;
    while (left > 0) {
        size_t batch = smaller(left, PATCH_BATCH);
        uint32_t *gaps = left <= box_count(box) ? take_piece(coder, batch * (4 + width)) : NULL;
        if (!gaps)
            return false;
        uint8_t *values = (uint8_t *)(gaps + batch);
        if (!plain_read(&coder->plain, in, (uint8_t *)gaps, batch * sizeof *gaps) ||
            !plain_read(&coder->plain, in, values, batch * width))
            return false;
        for (size_t i = 0; i < batch; i++, index++) {
            index += gaps[i];
            if (index >= box_count(box))
                return false;
            copy_value(box_at_index(box, index), values + i * width, box->single);
        }
        left -= batch;
    }
    return !in->failed;
}

/* Returns false, with the patches left out, if there would be more than `most_patches`. */
static bool write_predicted(struct coder *coder, const struct box *box, enum quantiser_kind kind,
                            double bound, size_t most_patches, struct bytes *out)
{
    struct plan plan;
    if (!levels_begin(&coder->levels, coder->kernels, box, true)) {
        coder->out_of_memory = true;
        return true;
    }
    plan_choose(&plan, &coder->levels, kind, bound);
    bytes_put_u8(out, PREDICTED + kind);
    plan_write(&plan, out);
    size_t start = out->size;
    bytes_put_u32(out, 0); /* the size of the codes, once it is known */
    coder->marks.size = 0;
    if (!levels_walk(&coder->levels, &plan, (struct sequence_place){.out = out},
                     (struct sequence_place){.out = &coder->marks})) {
        coder->out_of_memory = true;
        return true;
    }
    memcpy(out->data + start, &(uint32_t){out->size - start - sizeof(uint32_t)}, sizeof(uint32_t));
    if (kind != QUANTISE_ABSOLUTE)
        bytes_put_blob(out, coder->marks.data, coder->marks.size);
    if (coder->levels.miss_count > most_patches)
        return false;
    write_patches(coder, box, out);
    return true;
}

static bool read_predicted(struct coder *coder, const struct box *box, enum quantiser_kind kind,
                           struct reader *in)
{
    struct plan plan = {.quantiser = {.kind = kind, .single = box->single}};
    if (!plan_read(&plan, in))
        return false;
    size_t size = reader_u32(in);
    struct reader codes = reader_of(reader_take(in, size), size);
    struct reader marks = kind != QUANTISE_ABSOLUTE ? reader_blob(in) : reader_of(NULL, 0);
    if (in->failed)
        return false;
    struct levels *levels = &coder->levels;
    if (!levels_begin(levels, coder->kernels, box, false)) {
        coder->out_of_memory = true;
        return false;
    }
    return levels_walk(levels, &plan, (struct sequence_place){.in = codes},
                       (struct sequence_place){.in = marks}) &&
           read_patches(coder, box, in);
}

/* What some runs of a box's values are like. */
struct texture {
    size_t sampled;
    size_t flat;     /* zero, or equal to the one before */
    size_t repeated; /* of the others: seen earlier in the run, or with half a mantissa or less */
};

static struct texture texture_of(const struct box *box)
{
    enum { RUN = 256, SEEN_BITS = 10 };
    struct texture texture = {0};
    size_t count = box_count(box), run = smaller(count, RUN), width = box_width(box);
    size_t runs = smaller(1 + count / 16384, 8);
    for (size_t sample = 0; sample < runs; sample++) {
        uint8_t values[RUN * sizeof(double)];
        uint16_t seen[1 << SEEN_BITS] = {0};
        copy_values(box, spread(sample, 0, count - run + 1), run, values, false);
        uint64_t last = 0;
        for (size_t i = 0; i < run; i++) {
            uint64_t bits = load_bits(values + i * width, box->single);
            uint64_t hash = bits * 0x9e3779b97f4a7c15U;
            uint16_t *slot = &seen[hash >> (64 - SEEN_BITS)], tag = (uint16_t)(hash >> 38) | 1;
            if (bits == 0 || bits == last)
                texture.flat++;
            else
                texture.repeated += *slot == tag || bits % (box->single ? 1 << 12 : 1 << 26) == 0;
            *slot = tag;
            last = bits;
        }
        texture.sampled += run;
    }
    return texture;
}

static size_t fresh_values(struct texture texture)
{
    return texture.sampled - texture.flat - texture.repeated;
}

/* Prediction makes nothing of repeats, which zstd finds. */
static void write_exactly(struct coder *coder, const struct box *box, struct bytes *out)
{
    struct texture texture = texture_of(box);
    size_t start = out->size, fresh = fresh_values(texture);
    if (fresh > texture.sampled / 10 && 2 * fresh > 3 * texture.repeated &&
        write_predicted(coder, box, QUANTISE_EXACT, 0, box_count(box) / 2, out) &&
        out->size - start < box_count(box) * box_width(box))
        return;
    out->size = start;
    write_plain(coder, box, out);
}

/* `out` ends in two encodings, from `first` and from `second`. */
static void keep_shorter(struct bytes *out, size_t first, size_t second)
{
    size_t size = out->size - second;
    if (size < second - first && !out->failed)
        memmove(out->data + first, out->data + second, size);
    out->size = first + smaller(size, second - first);
}

static void write_lossily(struct coder *coder, const struct box *box, enum quantiser_kind kind,
                          double bound, struct bytes *out)
{
    size_t start = out->size, count = box_count(box), raw = count * box_width(box);
    bool complete = write_predicted(coder, box, kind, bound, count - count / 16, out);
    size_t end = out->size, size = end - start;
    if (!complete || size >= raw) {
        out->size = start;
        write_exactly(coder, box, out);
    } else if (size > raw / 256) {
        /* The bound is near the last place, or the values are few: exact may be shorter. */
        struct texture texture = texture_of(box);
        if ((coder->levels.miss_count > count / 16 && size > raw / 4) ||
            fresh_values(texture) <= texture.sampled / 10) {
            write_exactly(coder, box, out);
            keep_shorter(out, start, end);
        }
    }
}

bool coder_write(struct coder *coder, const struct box *box, enum quantiser_kind kind, double bound,
                 struct bytes *out)
{
    if (is_constant(box)) {
        bytes_put_u8(out, CONSTANT);
        bytes_put(out, box->base, box_width(box));
    } else if (kind == QUANTISE_EXACT) {
        write_exactly(coder, box, out);
    } else {
        write_lossily(coder, box, kind, bound, out);
    }
    return !coder_ran_out(coder) && !out->failed;
}

bool coder_read(struct coder *coder, const struct box *box, struct reader *in)
{
    uint8_t mode = reader_u8(in);
    if (mode == CONSTANT)
        return read_constant(box, in);
    if (mode == PLAIN)
        return read_plain(coder, box, in);
    return mode < MODES && read_predicted(coder, box, mode - PREDICTED, in);
}

bool coder_ran_out(const struct coder *coder)
{
    return coder->out_of_memory || coder->plain.out_of_memory;
}

void coder_free(struct coder *coder)
{
    levels_free(&coder->levels);
    plain_free(&coder->plain);
    bytes_free(&coder->marks);
    bytes_free(&coder->piece);
}

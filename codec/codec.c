#include "codec/codec.h"

#include <math.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

size_t value_size(enum value_type type)
{
    static const size_t sizes[] = {1, 4, 8, 8, 16};
    return sizes[type];
}

const char *value_type_name(enum value_type type)
{
    static const char *const names[] = {"bytes", "f32", "f64", "c64", "c128"};
    return names[type];
}

/* Clears as many low bits of a component as the bound allows. */
static void coarsen(uint8_t *at, bool single, const struct codec_request *request)
{
    union {
        uint64_t bits;
        float f32;
        double f64;
    } old = {0}, new;
    memcpy(&old, at, single ? 4 : 8);
    double value = single ? old.f32 : old.f64;
    if (!isnormal(value))
        return;
    double allowed = request->bound * (request->limit == LIMIT_POINTWISE ? fabs(value) : 1);
    for (int bits = single ? 20 : 48; bits > 0; bits -= 4) {
        new.bits = old.bits >> bits << bits;
        if (fabs((single ? new.f32 : new.f64) - value) < allowed) {
            memcpy(at, &new, single ? 4 : 8);
            return;
        }
    }
}

static bool pack(enum codec_kind kind, const void *data, size_t size, struct bytes *out)
{
    size_t start = out->size, room = ZSTD_compressBound(size) + 64;
    void *to = bytes_extend(out, room);
    if (!to)
        return false;
    if (kind != CODEC_ZLIB)
        room = ZSTD_compress(to, room, data, size, 1);
    else if (compress2(to, &room, data, size, 6) != Z_OK)
        return false;
    out->size = start + room;
    return !ZSTD_isError(room);
}

bool codec_encode(const struct codec_request *request, const void *values, size_t count,
                  struct bytes *out, struct error *error)
{
    enum codec_kind kind = request->kind;
    if (kind == CODEC_LOSSY && (request->type == VALUE_BYTES || request->bound == 0))
        kind = CODEC_LOSSLESS;
    size_t size = count * value_size(request->type);
    bytes_put_u8(out, kind);
    bytes_put_u8(out, request->type);
    bytes_put_u8(out, request->limit);
    bytes_put_f64(out, kind == CODEC_LOSSY ? request->bound : 0);
    bytes_put_varint(out, count);
    struct bytes copy = {0};
    if (kind == CODEC_LOSSY) {
        bool single = request->type == VALUE_F32 || request->type == VALUE_C64;
        bytes_put(&copy, values, size);
        for (size_t at = 0; at < copy.size; at += single ? 4 : 8)
            coarsen(copy.data + at, single, request);
        values = copy.data;
    }
    bool done = !copy.failed;
    if (kind == CODEC_NONE)
        bytes_put(out, values, size);
    else
        done = done && pack(kind, values, size, out);
    bytes_free(&copy);
    return (done && !out->failed) || failure(error, "out of memory while compressing");
}

static bool read_header(struct reader *in, struct codec_header *header, struct error *error)
{
    *header = (struct codec_header){0};
    header->kind = reader_u8(in);
    header->type = reader_u8(in);
    header->limit = reader_u8(in);
    header->bound = reader_f64(in);
    header->count = reader_varint(in);
    if (in->failed || header->kind > CODEC_NONE || header->type > VALUE_C128)
        return failure(error, "the stream's header is damaged");
    return true;
}

bool codec_describe(const void *stream, size_t size, struct codec_header *header,
                    struct error *error)
{
    struct reader in = reader_of(stream, size);
    return read_header(&in, header, error);
}

bool codec_decode(const void *stream, size_t size, void *values, size_t values_size,
                  struct error *error)
{
    struct reader in = reader_of(stream, size);
    struct codec_header header;
    if (!read_header(&in, &header, error))
        return false;
    if (header.count * value_size(header.type) != values_size)
        return failure(error, "the stream holds %zu values, not %zu bytes", header.count,
                       values_size);
    size_t got = values_size;
    if (header.kind == CODEC_NONE) {
        got = in.left;
        if (got && got == values_size)
            memcpy(values, in.at, got);
    } else if (header.kind != CODEC_ZLIB) {
        got = ZSTD_decompress(values, values_size, in.at, in.left);
    } else if (uncompress(values, &got, in.at, in.left) != Z_OK) {
        got = SIZE_MAX;
    }
    return got == values_size || failure(error, "the stream is damaged");
}

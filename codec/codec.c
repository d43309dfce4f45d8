#include "codec/codec.h"

#include <fenv.h>
#include <stdlib.h>
#include <zlib.h>

#include "base/hash.h"
#include "codec/segments.h"
#include "codec/stream.h"

static const uint8_t magic[] = {0xd4, 'z'};

enum { FORMAT_VERSION = 1, ZLIB_LEVEL = 6 };

/* The byte after the version. */
enum { KIND_MASK = 3, TYPE_SHIFT = 2, TYPE_MASK = 7, IS_POINTWISE = 0x20, IS_STORED = 0x40 };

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

static uint32_t checksum(const void *data, size_t size)
{
    return (uint32_t)hash_bytes(data, size, 0);
}

void stream_seal(struct bytes *out, size_t start)
{
    if (!out->failed)
        bytes_put_u32(out, checksum(out->data + start, out->size - start));
}

static void write_header(const struct codec_request *request, size_t count, struct bytes *out)
{
    bytes_put(out, magic, sizeof magic);
    bytes_put_u8(out, FORMAT_VERSION);
    bytes_put_u8(out, request->kind | request->type << TYPE_SHIFT |
                          (request->limit == LIMIT_POINTWISE ? IS_POINTWISE : 0));
    bytes_put_varint(out, count);
    if (request->kind == CODEC_LOSSY)
        bytes_put_f64(out, request->bound);
    int axes = 4;
    while (axes > 0 && request->shape.axis[axes - 1] == 0)
        axes--;
    bytes_put_u8(out, (uint8_t)axes);
    for (int axis = 0; axis < axes; axis++)
        bytes_put_varint(out, request->shape.axis[axis]);
}

static bool write_zlib(const void *values, size_t size, struct bytes *out)
{
    size_t start = out->size;
    uLongf packed = compressBound(size);
    void *room = bytes_extend(out, packed);
    if (!room || compress2(room, &packed, values, size, ZLIB_LEVEL) != Z_OK)
        return false;
    out->size = start + packed;
    return true;
}

static bool read_zlib(struct reader body, void *values, size_t size)
{
    uLongf unpacked = size;
    uLong used = body.left;
    return size > 0 && uncompress2(values, &unpacked, body.at, &used) == Z_OK && unpacked == size &&
           used == body.left;
}

/* NULL when out of memory. */
static struct coder *coder_of(struct codec_series *series)
{
    if (series->coder && coder_ran_out(series->coder))
        codec_series_end(series);
    if (!series->coder)
        series->coder = calloc(1, sizeof *series->coder);
    if (series->coder)
        series->coder->kernels = series->kernels ? series->kernels : kernels_available(0);
    return series->coder;
}

void codec_series_end(struct codec_series *series)
{
    if (series->coder)
        coder_free(series->coder);
    free(series->coder);
    series->coder = NULL;
}

/* False if memory ran out. */
static bool write_stream(struct codec_series *series, struct codec_request request,
                         const void *values, size_t count, struct bytes *out)
{
    size_t start = out->size, size = count * value_size(request.type);
    request.shape = segments_shape(&request, values, count);
    write_header(&request, count, out);
    size_t body = out->size;
    bool done = true;
    if (request.kind == CODEC_ZLIB && size > 0) {
        done = write_zlib(values, size, out);
    } else if (request.kind != CODEC_NONE && size > 0) {
        struct coder *coder = coder_of(series);
        done = coder && segments_write(coder, &request, values, count, out);
    }
    if (!done || out->failed)
        return false;
    if (request.kind == CODEC_NONE || out->size - body >= size) {
        out->data[start + sizeof magic + 1] |= IS_STORED;
        out->size = body;
        bytes_put(out, values, size);
    }
    stream_seal(out, start);
    return !out->failed;
}

/* Not inlined, so that no arithmetic can move out of the default floating-point environment. */
__attribute__((noinline)) static bool encode(struct codec_series *series,
                                             struct codec_request request, const void *values,
                                             size_t count, struct bytes *out, struct error *error)
{
    if ((unsigned)request.kind > CODEC_NONE || (unsigned)request.type > VALUE_C128 ||
        (unsigned)request.limit > LIMIT_POINTWISE)
        return failure(error, "there is no codec %d for type %d and limit %d", request.kind,
                       request.type, request.limit);
    if (count > SIZE_MAX / 2 / value_size(request.type))
        return failure(error, "%zu values are more than memory can hold", count);
    if (request.kind == CODEC_LOSSY && (request.type == VALUE_BYTES || request.bound == 0))
        request.kind = CODEC_LOSSLESS;
    if (request.kind == CODEC_LOSSY && !(request.bound > 0))
        return failure(error, "the error bound is %s; it must be 0 or more",
                       request.bound < 0 ? "negative" : "not a number");
    size_t start = out->size;
    if (write_stream(series, request, values, count, out))
        return true;
    out->size = start;
    return failure(error, "out of memory while compressing %zu bytes",
                   count * value_size(request.type));
}

/* The program may round another way, flush subnormals to zero or trap; and it may read the flags.
 */
static void enter_default_environment(fenv_t *programs)
{
    fegetenv(programs);
    fesetenv(FE_DFL_ENV);
}

bool codec_series_encode(struct codec_series *series, const struct codec_request *request,
                         const void *values, size_t count, struct bytes *out, struct error *error)
{
    fenv_t programs;
    enter_default_environment(&programs);
    bool done = encode(series, *request, values, count, out, error);
    fesetenv(&programs);
    return done;
}

bool stream_encode(const struct kernels *kernels, const struct codec_request *request,
                   const void *values, size_t count, struct bytes *out, struct error *error)
{
    struct codec_series series = {.kernels = kernels};
    bool done = codec_series_encode(&series, request, values, count, out, error);
    codec_series_end(&series);
    return done;
}

bool codec_encode(const struct codec_request *request, const void *values, size_t count,
                  struct bytes *out, struct error *error)
{
    return stream_encode(kernels_available(0), request, values, count, out, error);
}

struct opened {
    struct codec_header header;
    bool stored;
    struct reader body;
};

static bool read_header(struct reader in, struct opened *opened)
{
    uint8_t flags = reader_u8(&in);
    struct codec_header header = {.kind = flags & KIND_MASK,
                                  .type = flags >> TYPE_SHIFT & TYPE_MASK,
                                  .limit = flags & IS_POINTWISE ? LIMIT_POINTWISE : LIMIT_ABSOLUTE};
    header.count = reader_varint(&in);
    if (header.kind == CODEC_LOSSY)
        header.bound = reader_f64(&in);
    uint8_t axes = reader_u8(&in);
    for (size_t axis = 0; axis < smaller(axes, 4); axis++)
        header.shape.axis[axis] = reader_varint(&in);
    *opened = (struct opened){header, flags & IS_STORED, in};
    return !in.failed && axes <= 4 && flags < 2 * IS_STORED && header.type <= VALUE_C128 &&
           header.count <= SIZE_MAX / 2 / value_size(header.type) &&
           shape_product(&header.shape) <= header.count &&
           (opened->stored || header.kind != CODEC_NONE);
}

static bool open_stream(const uint8_t *stream, size_t size, struct opened *opened,
                        struct error *error)
{
    size_t prefix = sizeof magic + 1;
    if (size < prefix || memcmp(stream, magic, sizeof magic) != 0)
        return failure(error, "not a stream of libtlc's codec");
    if (stream[sizeof magic] != FORMAT_VERSION)
        return failure(error, "the stream has format version %d, and this libtlc reads version %d",
                       stream[sizeof magic], FORMAT_VERSION);
    if (size < prefix + STREAM_CHECKSUM_SIZE)
        return failure(error, "the stream is cut short");
    size -= STREAM_CHECKSUM_SIZE;
    struct reader trailer = reader_of(stream + size, STREAM_CHECKSUM_SIZE);
    if (reader_u32(&trailer) != checksum(stream, size))
        return failure(error, "the stream is damaged or cut short: its checksum does not match");
    return read_header(reader_of(stream + prefix, size - prefix), opened) ||
           failure(error, "the stream's header is damaged");
}

bool codec_describe(const void *stream, size_t size, struct codec_header *header,
                    struct error *error)
{
    struct opened opened;
    if (!open_stream(stream, size, &opened, error))
        return false;
    *header = opened.header;
    return true;
}

bool codec_series_decode(struct codec_series *series, const void *stream, size_t size, void *values,
                         size_t values_size, struct error *error)
{
    struct opened opened;
    if (!open_stream(stream, size, &opened, error))
        return false;
    size_t held = opened.header.count * value_size(opened.header.type);
    if (held != values_size)
        return failure(error, "the stream holds %zu bytes of values, not %zu", held, values_size);
    bool sound, ran_out = false;
    if (opened.stored) {
        sound = opened.body.left == held;
        if (sound && held > 0)
            memcpy(values, opened.body.at, held);
    } else if (opened.header.kind == CODEC_ZLIB) {
        sound = read_zlib(opened.body, values, held);
    } else {
        fenv_t programs;
        struct coder *coder = coder_of(series);
        enter_default_environment(&programs);
        sound = coder && segments_read(coder, &opened.body, values, held);
        fesetenv(&programs);
        ran_out = !coder || coder_ran_out(coder);
    }
    return sound ||
           failure(error, ran_out ? "out of memory while decompressing" : "the stream is damaged");
}

bool stream_decode(const struct kernels *kernels, const void *stream, size_t size, void *values,
                   size_t values_size, struct error *error)
{
    struct codec_series series = {.kernels = kernels};
    bool done = codec_series_decode(&series, stream, size, values, values_size, error);
    codec_series_end(&series);
    return done;
}

bool codec_decode(const void *stream, size_t size, void *values, size_t values_size,
                  struct error *error)
{
    return stream_decode(kernels_available(0), stream, size, values, values_size, error);
}

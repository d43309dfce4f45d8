#include "codec/segments.h"

#include "codec/layout/ghosts.h"
#include "codec/layout/grid.h"
#include "codec/layout/stretch.h"
#include "codec/team.h"

enum { SEGMENT_PLAIN, SEGMENT_FIELD };

/* Threads need more and smaller boxes, but not for so few values that starting them costs more. */
enum { SHARED_BOX_VALUES = 1 << 18, MIN_SHARED_BYTES = 1 << 20, MIN_EXACT_BYTES = 1024 };

struct writer {
    struct coder *coder;
    enum quantiser_kind kind;
    double bound;
    int threads;
    struct bytes *out;
};

size_t shape_product(const struct shape *shape)
{
    size_t product = 0;
    for (int axis = 0; axis < 4; axis++)
        if (shape->axis[axis] &&
            __builtin_mul_overflow(product ? product : 1, shape->axis[axis], &product))
            return 0;
    return product;
}

static int threads_for(const struct writer *writer, size_t size)
{
    return size < MIN_SHARED_BYTES ? 1 : writer->threads;
}

struct plain_jobs {
    const uint8_t *data;
    size_t size;
};

static bool write_piece(const void *context, size_t index, struct coder *coder, struct bytes *out)
{
    const struct plain_jobs *jobs = context;
    size_t first = index * PLAIN_MAX_PIECE;
    plain_write(&coder->plain, jobs->data + first, smaller(jobs->size - first, PLAIN_MAX_PIECE),
                out);
    return !out->failed;
}

static bool write_plain(const struct writer *writer, const uint8_t *data, size_t size)
{
    bytes_put_u8(writer->out, SEGMENT_PLAIN);
    bytes_put_varint(writer->out, size);
    struct jobs jobs = {write_piece, &(struct plain_jobs){data, size},
                        divide_up(size, PLAIN_MAX_PIECE)};
    return team_run(&jobs, threads_for(writer, size), writer->coder, writer->out);
}

struct field_jobs {
    const struct writer *writer;
    const struct field *field;
};

static bool write_box(const void *context, size_t index, struct coder *coder, struct bytes *out)
{
    const struct field_jobs *jobs = context;
    struct box box = field_box(jobs->field, index);
    return coder_write(coder, &box, jobs->writer->kind, jobs->writer->bound, out);
}

static bool write_field(const struct writer *writer, struct field *field)
{
    int threads = threads_for(writer, field_bytes(field));
    ghosts_find(field, writer->kind == QUANTISE_ABSOLUTE ? writer->bound : 0);
    field_cut(field, threads > 1 ? SHARED_BOX_VALUES : BOX_MAX_VALUES);
    bytes_put_u8(writer->out, SEGMENT_FIELD);
    field_write(field, writer->out);
    struct jobs jobs = {write_box, &(struct field_jobs){writer, field}, field_box_count(field)};
    return team_run(&jobs, threads, writer->coder, writer->out);
}

/* The grid, then whatever is left over, with the axes that still fit it. */
static bool write_numbers(const struct writer *writer, struct numbers numbers, struct shape shape)
{
    size_t width = numbers.single ? sizeof(float) : sizeof(double);
    while (numbers.count > 0) {
        if (writer->kind == QUANTISE_EXACT && numbers.count * width < MIN_EXACT_BYTES)
            return write_plain(writer, numbers.base, numbers.count * width);
        struct field field = grid_field(&numbers, &shape);
        if (!write_field(writer, &field))
            return false;
        numbers.base += field_bytes(&field);
        numbers.count -= field_bytes(&field) / width;
        size_t left = numbers.count / numbers.per_value;
        for (int axis = 0; axis < 4; axis++) {
            shape.axis[axis] = smaller(shape.axis[axis], left);
            left /= larger(shape.axis[axis], 1);
        }
    }
    return true;
}

static bool write_memory(const struct writer *writer, const uint8_t *data, size_t size)
{
    for (struct stretch stretch; size > 0; data += stretch.size, size -= stretch.size) {
        stretch = stretch_at(data, size);
        if (stretch.width == 0) {
            if (!write_plain(writer, data, stretch.size))
                return false;
            continue;
        }
        struct numbers numbers = {data, stretch.size / stretch.width,
                                  stretch.width == sizeof(float), 1};
        if (!write_numbers(writer, numbers, grid_find(&numbers)))
            return false;
    }
    return true;
}

static struct numbers numbers_of(enum value_type type, const void *values, size_t count)
{
    size_t per_value = type == VALUE_C64 || type == VALUE_C128 ? 2 : 1;
    return (struct numbers){values, count * per_value, type == VALUE_F32 || type == VALUE_C64,
                            per_value};
}

struct shape segments_shape(const struct codec_request *request, const void *values, size_t count)
{
    if (count > 0 && shape_product(&request->shape) == count)
        return request->shape;
    if (request->type == VALUE_BYTES || request->kind == CODEC_ZLIB || request->kind == CODEC_NONE)
        return (struct shape){0};
    struct numbers numbers = numbers_of(request->type, values, count);
    return grid_find(&numbers);
}

bool segments_write(struct coder *coder, const struct codec_request *request, const void *values,
                    size_t count, struct bytes *out)
{
    struct writer writer = {coder, QUANTISE_EXACT, request->bound, request->threads, out};
    if (request->kind == CODEC_LOSSY)
        writer.kind = request->limit == LIMIT_ABSOLUTE ? QUANTISE_ABSOLUTE : QUANTISE_POINTWISE;
    if (request->type == VALUE_BYTES)
        return write_memory(&writer, values, count);
    return write_numbers(&writer, numbers_of(request->type, values, count), request->shape);
}

/* Each returns the bytes that it filled, or 0 on failure. */

static size_t read_plain(struct coder *coder, struct reader *in, uint8_t *values, size_t room)
{
    size_t size = reader_varint(in);
    if (size > room)
        return 0;
    for (size_t first = 0; first < size; first += PLAIN_MAX_PIECE)
        if (!plain_read(&coder->plain, in, values + first, smaller(size - first, PLAIN_MAX_PIECE)))
            return 0;
    return size;
}

static size_t read_field(struct coder *coder, struct reader *in, uint8_t *values, size_t room)
{
    struct field field;
    if (!field_read(&field, in, values, room))
        return 0;
    for (size_t index = 0, count = field_box_count(&field); index < count; index++) {
        struct box box = field_box(&field, index);
        if (!coder_read(coder, &box, in))
            return 0;
    }
    return field_bytes(&field);
}

bool segments_read(struct coder *coder, struct reader *in, uint8_t *values, size_t size)
{
    while (size > 0) {
        uint8_t tag = reader_u8(in);
        size_t filled = tag == SEGMENT_PLAIN   ? read_plain(coder, in, values, size)
                        : tag == SEGMENT_FIELD ? read_field(coder, in, values, size)
                                               : 0;
        if (filled == 0)
            return false;
        values += filled;
        size -= filled;
    }
    return !in->failed && in->left == 0;
}

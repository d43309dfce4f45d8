#include "preload/vectors/packing.h"

#include "base/bulk.h"
#include "preload/job.h"
#include "preload/memory/stream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Finite, because a loop may clear a vector by multiplying it by zero. */
#define POISON_F64 1e150
#define POISON_F32 1e18F

bool packing_hold(struct held_vector *held, const struct selected *selected)
{
    *held = (struct held_vector){*selected, extent_of(selected->span),
                                 bulk_zeroed(selected->span.size + 1, 1)};
    if (held->copy && selected->span.size)
        memcpy(held->copy, (const void *)selected->span.address, selected->span.size);
    return held->copy != NULL;
}

void packing_release(struct held_vector *held)
{
    free(held->copy);
    held->copy = NULL;
}

bool packing_add_section(const struct selected *selected, const void *values, struct part *part,
                         struct error *error)
{
    struct bytes stream = {0};
    size_t count = selected->span.size / value_size(selected->request.type);
    bool encoded = codec_encode(&selected->request, values, count, &stream, error);
    if (encoded)
        part_add(part, SECTION_VECTOR, selected->name, selected->span.size, &stream);
    bytes_free(&stream);
    return encoded;
}

bool packing_read_section(const struct part *part, const char *name, void *values, size_t size,
                          struct error *error)
{
    const struct section *section = part_find(part, SECTION_VECTOR, name);
    if (!section)
        return failure(error, "it lacks the vector %s", name);
    return codec_decode(section->data.data, section->data.size, values, size, error);
}

/* Appends the runs of values that the loop has left alone, as gaps and lengths, and their values.
 */
static inline void find_unwritten(const char *old, const char *now, size_t count, size_t width,
                                  struct bytes *runs, struct bytes *values)
{
    for (size_t at = 0, last_end = 0; at < count;) {
        while (at < count && memcmp(old + at * width, now + at * width, width) != 0)
            at++;
        size_t start = at;
        while (at < count && memcmp(old + at * width, now + at * width, width) == 0)
            at++;
        if (at == start)
            break;
        bytes_put_varint(runs, start - last_end);
        bytes_put_varint(runs, at - start);
        bytes_put(values, old + start * width, (at - start) * width);
        last_end = at;
    }
}

bool packing_pack(const struct held_vector *held, struct part *part, struct bytes *record,
                  struct error *error)
{
    struct selected selected = held->selected;
    struct bytes runs = {0}, values = {0};
    /* Of a vector that has gone, nothing is known. */
    if (!extent_is_alive(&held->extent)) {
        selected.scratch = false;
        selected.error_rms = 0;
        selected.request =
            (struct codec_request){.kind = job_lossless_codec(), .type = selected.request.type};
    }
    const char *now = (const char *)selected.span.address;
    size_t width = component_size(selected.request.type), count = selected.span.size / width;
    if ((selected.scratch || selected.request.kind == CODEC_LOSSY) && width == sizeof(double))
        find_unwritten(held->copy, now, count, sizeof(double), &runs, &values);
    else if (selected.scratch || selected.request.kind == CODEC_LOSSY)
        find_unwritten(held->copy, now, count, sizeof(float), &runs, &values);
    bytes_put_string(record, selected.name);
    bytes_put_u8(record, (uint8_t)selected.request.type);
    bytes_put_varint(record, selected.span.size);
    bytes_put_u8(record, selected.scratch);
    bytes_put_f64(record, selected.error_rms);
    bytes_put_f64(record, selected.movement.step);
    bytes_put_f64(record, selected.presumes_convergence * CONVERGED_FROM_PEAK *
                              selected.movement.peak_step);
    bool packed = stream_put(record, job_lossless_codec(), &runs, error) &&
                  stream_put(record, job_lossless_codec(), &values, error) &&
                  (selected.scratch || packing_add_section(&selected, held->copy, part, error));
    bytes_free(&runs);
    bytes_free(&values);
    return packed;
}

struct packed_vector packing_read(struct reader *record)
{
    struct packed_vector packed = {.name = reader_string(record)};
    packed.type = reader_u8(record);
    packed.size = reader_varint(record);
    packed.scratch = reader_u8(record);
    packed.error_rms = reader_f64(record);
    packed.step = reader_f64(record);
    packed.settled_step = reader_f64(record);
    packed.mask = reader_blob(record);
    packed.exact_values = reader_blob(record);
    record->failed |= packed.type == VALUE_BYTES || packed.type > VALUE_C128;
    return packed;
}

static void poison(void *values, size_t count, size_t width)
{
    for (size_t i = 0; i < count; i++) {
        if (width == sizeof(double))
            ((double *)values)[i] = POISON_F64;
        else
            ((float *)values)[i] = POISON_F32;
    }
}

bool packing_has_poison(struct span span, enum value_type type)
{
    size_t width = component_size(type);
    double limit = width == sizeof(double) ? POISON_F64 * 1e-50 : POISON_F32 * 1e-4;
    for (size_t i = 0; i < span.size / width; i++)
        if (!(fabs(component_at((const void *)span.address, type, i)) < limit))
            return true;
    return false;
}

bool packing_unpack(const struct packed_vector *packed, const struct part *part, void *values,
                    struct error *error)
{
    size_t width = component_size(packed->type), count = packed->size / width;
    struct bytes mask = {0}, exact = {0};
    if (packed->scratch)
        poison(values, count, width);
    bool whole = (packed->scratch ||
                  packing_read_section(part, packed->name, values, packed->size, error)) &&
                 stream_expand(packed->mask, &mask, error) &&
                 stream_expand(packed->exact_values, &exact, error);
    struct reader runs = reader_of(mask.data, mask.size),
                  source = reader_of(exact.data, exact.size);
    for (size_t at = 0; whole && runs.left;) {
        size_t gap = reader_varint(&runs), length = reader_varint(&runs);
        const void *run = gap <= count - at && length <= count - at - gap
                              ? reader_take(&source, length * width)
                              : NULL;
        whole = run || failure(error, "its record of the vector %s is malformed", packed->name);
        if (run)
            memcpy((char *)values + (at + gap) * width, run, length * width);
        at += gap + length;
    }
    bytes_free(&mask);
    bytes_free(&exact);
    return whole;
}

/* The check that most of the codec's tests make. */
#pragma once

#include "base/export.h"
#include "base/hash.h"
#include "codec/stream.h"
#include "tests/unit/codec/samples.h"
#include "tests/unit/unit.h"

struct outcome {
    size_t size;
    double ratio;
    struct codec_header header;
    uint64_t stream_hash, decoded_hash;
};

static inline struct codec_request lossy(enum value_type type, enum codec_limit limit, double bound)
{
    return (struct codec_request){
        .kind = CODEC_LOSSY, .type = type, .limit = limit, .bound = bound};
}

/* With no spare byte after it, so that a sanitizer sees any overrun. */
static inline uint8_t *tight_copy(const void *data, size_t size)
{
    uint8_t *copy = malloc(size ? size : 1);
    if (!copy)
        abort();
    return size ? memcpy(copy, data, size) : copy;
}

/* Every set of kernels must write the same stream, and decode it to the same bits, within the
 * bound. The stream must be no longer than the values and a header. The first set keeps its scratch
 * memory from all earlier calls, which must make no difference. */
static inline struct outcome round_trip(struct codec_request request, const void *given,
                                        size_t count)
{
    size_t size = count * value_size(request.type);
    uint8_t *values = tight_copy(given, size), *decoded = tight_copy(given, size);
    struct outcome first = {0};
    struct error error;
    const struct kernels *kernels;
    for (size_t rank = 0; (kernels = kernels_available(rank)); rank++) {
        static struct codec_series used;
        struct codec_series fresh = {.kernels = kernels}, *series = rank ? &fresh : &used;
        struct bytes out = {0};
        if (!codec_series_encode(series, &request, values, count, &out, &error))
            fail_msg("%s: %s", kernels->name, error.text);
        codec_series_end(&fresh);
        uint8_t *stream = tight_copy(out.data, out.size);
        struct outcome outcome = {.size = out.size, .ratio = (double)size / (double)out.size};
        memset(decoded, 0xa5, size);
        if (!codec_describe(stream, out.size, &outcome.header, &error) ||
            !codec_series_decode(series, stream, out.size, decoded, size, &error))
            fail_msg("%s: %s", kernels->name, error.text);
        outcome.stream_hash = hash_bytes(stream, out.size, 0);
        outcome.decoded_hash = hash_bytes(decoded, size, 0);
        first = rank == 0 ? outcome : first;
        assert_int_equal(outcome.stream_hash, first.stream_hash);
        assert_int_equal(outcome.decoded_hash, first.decoded_hash);
        codec_series_end(&fresh);
        free(stream);
        bytes_free(&out);
    }
    size_t at = first_violation(&request, values, decoded, size);
    if (at < size)
        fail_msg("%zu %s values, limit %d, bound %g: wrong at byte %zu", count,
                 value_type_name(request.type), request.limit, request.bound, at);
    assert_in_range(first.size, 1, size + STREAM_MAX_OVERHEAD);
    assert_int_equal(first.header.count, count);
    assert_int_equal(first.header.type, request.type);
    free(values);
    free(decoded);
    return first;
}

static inline void assert_ratio_above(struct outcome outcome, double least)
{
    if (!(outcome.ratio > least))
        fail_msg("the ratio is %g, not above %g", outcome.ratio, least);
}

/* Arrays to bytes and back. Pure: no MPI, no files, no global state; any thread may call it.
 * A stream describes and checksums itself, and decodes to the same bits on every processor,
 * whatever the floating-point environment. docs/codec-format.md has the format. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum value_type { VALUE_BYTES, VALUE_F32, VALUE_F64, VALUE_C64, VALUE_C128 };

enum codec_kind { CODEC_LOSSY, CODEC_LOSSLESS, CODEC_ZLIB, CODEC_NONE };

/* The limit on each value's error; on each component's, for complex values. */
enum codec_limit {
    LIMIT_ABSOLUTE,  /* |error| <= bound */
    LIMIT_POINTWISE, /* |error| <= bound * |value| */
};

/* Fastest axis first, unused axes 0. All zero: found from the data. */
struct shape {
    size_t axis[4];
};

struct codec_request {
    enum codec_kind kind;
    enum value_type type; /* VALUE_BYTES is memory of unknown type, and is never stored lossily */
    enum codec_limit limit;
    double bound;       /* 0 stores losslessly */
    struct shape shape; /* ignored unless its product is the count */
    int threads;        /* 0 or 1: only the calling thread */
};

struct codec_header {
    enum codec_kind kind;
    enum value_type type;
    enum codec_limit limit;
    double bound;
    struct shape shape; /* as given, or as found: a guess, whose product may be below the count */
    size_t count;       /* values */
};

/* Of the axes in use; 0 if there is none, or on overflow. */
size_t shape_product(const struct shape *shape);

size_t value_size(enum value_type type);
/* "f64" and so on. */
const char *value_type_name(enum value_type type);

/* Appends one stream to `out`. `values` needs the alignment of its type, none for VALUE_BYTES. */
bool codec_encode(const struct codec_request *request, const void *values, size_t count,
                  struct bytes *out, struct error *error);

/* Needs the whole stream. */
bool codec_describe(const void *stream, size_t size, struct codec_header *header,
                    struct error *error);

/* Fails unless the stream holds exactly `values_size` bytes of values. */
bool codec_decode(const void *stream, size_t size, void *values, size_t values_size,
                  struct error *error);

/* Calls of one thread that share their scratch memory, which otherwise each call maps and clears
 * anew. A zeroed one is ready. The streams are the same, and do not depend on each other. */
struct codec_series {
    const struct kernels *kernels; /* NULL: the fastest */
    struct coder *coder;
};

bool codec_series_encode(struct codec_series *series, const struct codec_request *request,
                         const void *values, size_t count, struct bytes *out, struct error *error);
bool codec_series_decode(struct codec_series *series, const void *stream, size_t size, void *values,
                         size_t values_size, struct error *error);
/* Frees the memory, and leaves the series ready. */
void codec_series_end(struct codec_series *series);

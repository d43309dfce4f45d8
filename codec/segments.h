/* The body of a lossy or lossless stream: fields of numbers, and plain bytes, one after another. */
#pragma once

#include "codec/codec.h"
#include "codec/coder.h"

/* The shape by which `count` values will be coded: the request's if it fits, or one found. */
struct shape segments_shape(const struct codec_request *request, const void *values, size_t count);

/* The request is lossy only with a bound above 0 and a type, and has the shape from above.
 * False if memory ran out. */
bool segments_write(struct coder *coder, const struct codec_request *request, const void *values,
                    size_t count, struct bytes *out);

/* False if the data is damaged or coder_ran_out. */
bool segments_read(struct coder *coder, struct reader *in, uint8_t *values, size_t size);

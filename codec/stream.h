/* What tests and benchmarks need beyond codec.h: a choice of kernels, and the stream's checksum. */
#pragma once

#include "codec/codec.h"
#include "codec/kernels/kernels.h"

/* No stream is longer than its values by more than this. */
enum { STREAM_MAX_OVERHEAD = 40, STREAM_CHECKSUM_SIZE = 4 };

bool stream_encode(const struct kernels *kernels, const struct codec_request *request,
                   const void *values, size_t count, struct bytes *out, struct error *error);
bool stream_decode(const struct kernels *kernels, const void *stream, size_t size, void *values,
                   size_t values_size, struct error *error);

/* Appends the checksum of the stream that begins at `start`. */
void stream_seal(struct bytes *out, size_t start);

/* Bytes of no known type, compressed losslessly a piece at a time. The caller records the sizes.
 * A zeroed struct is ready, and keeps its memory from one piece to the next. */
#pragma once

#include "base/bytes.h"

enum { PLAIN_MAX_PIECE = 1 << 18 };

struct plain {
    struct ZSTD_CCtx_s *compressor;
    struct ZSTD_DCtx_s *decompressor;
    struct bytes planes, trial;
    bool out_of_memory;
};

/* Appends at most size + 1 bytes. */
void plain_write(struct plain *plain, const uint8_t *data, size_t size, struct bytes *out);
bool plain_read(struct plain *plain, struct reader *in, uint8_t *data, size_t size);
void plain_free(struct plain *plain);

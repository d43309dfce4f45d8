/* Working memory that is kept from one box to the next. */
#pragma once

#include "base/bytes.h"

enum { SCRATCH_ALIGNMENT = 64 };

/* `size` unset bytes in `buffer`, aligned for any vector, or NULL. What it held is lost. */
static inline void *scratch_take(struct bytes *buffer, size_t size)
{
    if (buffer->capacity < size + SCRATCH_ALIGNMENT)
        bytes_free(buffer); /* or realloc would copy it */
    buffer->size = 0;
    uint8_t *data = bytes_extend(buffer, size + SCRATCH_ALIGNMENT);
    return data ? data + (-(uintptr_t)data & (SCRATCH_ALIGNMENT - 1)) : NULL;
}

/* Working memory that is kept from one box to the next. */
#pragma once

#include "base/bytes.h"
#include "base/sanitizer.h"

/* Under ASan, the parts of a block have forbidden gaps of SCRATCH_GUARD bytes between them. */
#if HAS_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#define scratch_forbid __asan_poison_memory_region
#define scratch_allow __asan_unpoison_memory_region
enum { SCRATCH_GUARD = 128 };
#else
#define scratch_forbid(start, size) ((void)0)
#define scratch_allow(start, size) ((void)0)
enum { SCRATCH_GUARD = 0 };
#endif

enum { SCRATCH_ALIGNMENT = 64 };

/* `size` unset bytes in `buffer`, aligned for any vector, or NULL. What it held is lost. */
static inline void *scratch_take(struct bytes *buffer, size_t size)
{
    if (buffer->capacity < size + SCRATCH_ALIGNMENT)
        bytes_free(buffer); /* or realloc would copy it */
    buffer->size = 0;
    uint8_t *data = bytes_extend(buffer, size + SCRATCH_ALIGNMENT);
    scratch_allow(data, data ? buffer->size : 0);
    return data ? data + (-(uintptr_t)data & (SCRATCH_ALIGNMENT - 1)) : NULL;
}

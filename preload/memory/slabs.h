/* Memory for the table of blocks, which cannot use malloc: pieces of up to 64 KiB, rounded up to a
 * power of two and cut from mappings that are never given back. A zeroed struct slabs is empty.
 * No locking. */
#pragma once

#include <stddef.h>

enum { SLAB_SMALLEST_BITS = 6, SLAB_LARGEST_BITS = 16 };

struct slabs {
    void *spare[SLAB_LARGEST_BITS - SLAB_SMALLEST_BITS + 1]; /* a list for each size */
    char *rest;                                              /* of the latest mapping */
    size_t rest_size, mapped;
};

/* Zeroed. NULL when out of memory. */
void *slabs_take(struct slabs *slabs, size_t size);
/* `size` is as it was asked for. */
void slabs_give(struct slabs *slabs, void *piece, size_t size);

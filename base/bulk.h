/* Memory that may be large and is used briefly, as at a checkpoint. It comes from malloc and goes
 * to free. From 1 MiB on it is a mapping of its own with huge pages: so it takes few page faults,
 * grows with no copy, and does not stay resident in the program's heap once it is freed. */
#pragma once

#include <stddef.h>

/* As realloc. `*size` becomes the size that was given, which may be greater. */
void *bulk_resize(void *memory, size_t *size);

/* As calloc. */
void *bulk_zeroed(size_t count, size_t each);

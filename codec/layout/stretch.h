/* Memory of unknown type as stretches of doubles, of floats and of anything else, by sampling. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct stretch {
    size_t size;  /* bytes, above 0 */
    size_t width; /* of its numbers, and a divisor of `size`; 0 if it holds something else */
};

/* The stretch with which `size` bytes, above 0, begin. */
struct stretch stretch_at(const uint8_t *data, size_t size);

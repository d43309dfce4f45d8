/* A strided view of floating-point values: the unit that is compressed on its own. */
#pragma once

#include <stdbool.h>

#include "codec/numbers.h"

/* The format's limits on a box, which bound the scratch memory. A plane is size[0] * size[1], with
 * size[0] rounded up to a multiple of 8. */
enum { BOX_MAX_VALUES = 5 << 19, BOX_MAX_PLANE = 1 << 15, BOX_MAX_LONE_PLANE = 1 << 17 };

struct box {
    uint8_t *base; /* of any alignment; written only by the decoder */
    size_t size[3];
    size_t stride[3]; /* bytes */
    bool single;      /* floats, not doubles */
};

static inline size_t box_count(const struct box *box)
{
    return box->size[0] * box->size[1] * box->size[2];
}

static inline size_t box_width(const struct box *box)
{
    return box->single ? sizeof(float) : sizeof(double);
}

static inline uint8_t *box_at(const struct box *box, size_t x, size_t y, size_t z)
{
    return box->base + x * box->stride[0] + y * box->stride[1] + z * box->stride[2];
}

/* By position in the order x, then y, then z. */
static inline uint8_t *box_at_index(const struct box *box, size_t index)
{
    size_t row = index / box->size[0];
    return box_at(box, index % box->size[0], row % box->size[1], row / box->size[1]);
}

static inline double load_value(const uint8_t *at, bool single)
{
    if (single) {
        float value;
        memcpy(&value, at, sizeof value);
        return value;
    }
    double value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline void copy_value(void *to, const void *from, bool single)
{
    if (single)
        memcpy(to, from, sizeof(float));
    else
        memcpy(to, from, sizeof(double));
}

static inline uint64_t load_bits(const uint8_t *at, bool single)
{
    uint64_t bits = 0;
    copy_value(&bits, at, single);
    return bits;
}

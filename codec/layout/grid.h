/* The grid behind a flat array, found by sampling. A wrong answer costs only compression. */
#pragma once

#include "codec/codec.h"
#include "codec/layout/field.h"

/* Floating-point numbers in memory. */
struct numbers {
    const uint8_t *base;
    size_t count;
    bool single;
    size_t per_value; /* 2 if complex, else 1 */
};

/* In values. Its product may fall short of their count, by less than one slice of the last axis. */
struct shape grid_find(const struct numbers *numbers);

/* The field of a shape, with leading axes as components where they are not like space. */
struct field grid_field(const struct numbers *numbers, const struct shape *shape);

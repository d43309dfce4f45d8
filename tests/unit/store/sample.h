/* A small part with sections of each kind, one of them empty. */
#pragma once

#include "store/format.h"

static const struct stamp sample_stamp = {7, {3, 0xabc}, FILE_PART, 0};

static inline struct part sample_part(size_t vector_size)
{
    struct part part = {.label = {.iteration = 120, .epoch = 2, .mode = RESUME_RESTART}};
    bytes_put_string(&part.label.identity, "who");
    struct bytes data = {0};
    bytes_put_u64(&data, 42);
    part_add(&part, SECTION_STATE, "counter", 8, &data);
    for (size_t i = 0; i < vector_size; i++)
        bytes_put_u8(&data, (uint8_t)(i % 251));
    part_add(&part, SECTION_VECTOR, "x", 8000, &data);
    part_add(&part, SECTION_STATE, "nothing", 0, &data);
    return part;
}

static inline struct bytes sample_image(size_t vector_size)
{
    struct part part = sample_part(vector_size);
    struct bytes image;
    format_encode(&sample_stamp, &part, &image, NULL);
    return image;
}

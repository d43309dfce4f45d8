/* An array that the program or its solver library has named, as a section of a checkpoint. */
#pragma once

#include "policy/bound.h"
#include "preload/vectors/motion.h"
#include "store/part.h"

struct array {
    char name[64];
    void *values;
    size_t size; /* in bytes */
    enum value_type type;
    struct shape shape;
    struct bound bound; /* TLC_BOUND replaces any but lossless */
    struct motion motion;
};

/* From four extents, fastest first. With fewer than two above 1, the codec finds the shape. */
struct shape shape_of_extents(const uint64_t *extents);

bool array_is_lossy(const struct array *array);

/* Follows its motion, if its bound needs that. */
void array_sample(struct array *array);
/* Collective. The RMS change between its last two samples; 0 if unknown. */
double array_step(const struct team *team, const struct array *array);

/* Collective, but the verdict is this rank's. Finds `measures.range` itself. */
bool array_pack(const struct team *team, const struct array *array, struct vector_measures measures,
                struct part *part, struct error *error);

bool array_fits(const struct array *array, const struct part *part);
bool array_unpack(const struct array *array, const struct part *part, struct error *error);

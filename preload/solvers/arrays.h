/* An array that the program or its solver library has named, as a section of a checkpoint. */
#pragma once

#include "policy/bound.h"
#include "preload/schedule.h"
#include "preload/vectors/motion.h"

struct array {
    char name[64];
    void *values;
    size_t size; /* in bytes */
    enum value_type type;
    struct shape shape;
    struct bound bound; /* TLC_BOUND replaces any but lossless */
    struct motion motion;
    double step_share;     /* of its last step that `auto` goes by */
    double residual_ratio; /* for `residual`; 0: unknown */
};

/* From four extents, fastest first. With fewer than two above 1, the codec finds the shape. */
struct shape shape_of_extents(const uint64_t *extents);

bool array_is_lossy(const struct array *array);
bool array_needs_step(const struct array *array);

/* Follows its motion, if its bound needs the step. */
void array_sample(struct array *array);

/* Collective, but the verdict is this rank's. */
bool array_pack(const struct schedule *schedule, const struct array *array, struct part *part,
                struct error *error);

bool array_fits(const struct array *array, const struct part *part);
bool array_unpack(const struct array *array, const struct part *part, struct error *error);

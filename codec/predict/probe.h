/* A view of one pass over the original values, for estimating what a choice would cost. */
#pragma once

#include <float.h>

#include "codec/predict/plan.h"

struct probe {
    const struct box *grid; /* the level */
    int axis;
    size_t size[3], evens; /* of the pass */
    double centre;
    bool relative;   /* the step is in proportion to the value */
    double per_step; /* 1 / step, at a value of 1 if relative */
};

static inline struct probe probe_of(const struct box *grid, int axis, const struct plan *plan,
                                    double tightening)
{
    const struct quantiser *quantiser = &plan->quantiser;
    struct probe probe = {.grid = grid,
                          .axis = axis,
                          .evens = divide_up(grid->size[axis], 2),
                          .centre = plan->centre,
                          .relative = quantiser->kind != QUANTISE_ABSOLUTE};
    double step = quantiser->step;
    if (quantiser->kind != QUANTISE_ABSOLUTE) {
        double last_place = quantiser->single ? FLT_EPSILON : DBL_EPSILON;
        step = 0.7 * (quantiser->kind == QUANTISE_EXACT ? last_place : step);
    }
    probe.per_step = tightening / step;
    pass_size(grid->size, axis, probe.size);
    return probe;
}

static inline size_t probe_count(const struct probe *probe)
{
    return probe->size[0] * probe->size[1] * probe->size[2];
}

static inline void probe_place(const struct probe *probe, size_t sample, size_t at[3])
{
    for (int axis = 0; axis < 3; axis++)
        at[axis] = spread(sample, axis, probe->size[axis]);
}

/* The address of a point of the pass. */
static inline const uint8_t *probe_point(const struct probe *probe, const size_t at[3])
{
    const uint8_t *point = probe->grid->base + probe->grid->stride[probe->axis];
    for (int axis = 0; axis < 3; axis++)
        point += at[axis] * probe->grid->stride[axis] * (axis < probe->axis ? 1 : 2);
    return point;
}

/* Steps in a unit, among values of magnitude `size`. Zeros cost nothing if the step is relative. */
static inline double probe_per_step(const struct probe *probe, double size)
{
    if (!probe->relative)
        return probe->per_step;
    return size > 0 ? probe->per_step / size : 0;
}

/* About the bits of a code, given its squared error in steps and the gain of the predictor for the
 * errors of its inputs, which are uniform over a step. What is not a number costs the most. */
static inline double probe_bits(double square, double gain)
{
    double variance = 12 * square + gain + 1;
    return rough_log2(variance < 0x1p128 ? variance : 0x1p128) / 2;
}

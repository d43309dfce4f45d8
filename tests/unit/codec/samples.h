/* Seeded arrays for the codec's tests and fuzzer. They use no libm, so they are the same bits
 * everywhere. */
#pragma once

#include <stdlib.h>

#include "codec/box.h"
#include "codec/codec.h"

static inline uint64_t next_random(uint64_t *state)
{
    uint64_t mixed = *state += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return mixed ^ mixed >> 31;
}

/* From -1 up to 1. */
static inline double next_uniform(uint64_t *state)
{
    return (double)(next_random(state) >> 11) * 0x1p-52 - 1;
}

/* Two smooth bumps of opposite sign in the unit cube. Volatile keeps the operations unfused. */
static inline double bumps_at(const double place[3])
{
    static const double centres[2][3] = {{0.3, 0.45, 0.25}, {0.7, 0.2, 0.65}};
    double spreads[2] = {0.1, 0.15};
    for (int bump = 0; bump < 2; bump++) {
        for (int axis = 0; axis < 3; axis++) {
            volatile double square =
                (place[axis] - centres[bump][axis]) * (place[axis] - centres[bump][axis]);
            spreads[bump] += square;
        }
    }
    return 0.1 / spreads[0] - 0.125 / spreads[1];
}

/* Bumps on a grid of up to three axes, plus uniform noise. From malloc. */
static inline double *smooth_grid(struct shape shape, double noise)
{
    size_t count = shape_product(&shape);
    double *values = calloc(count + 1, sizeof *values);
    if (!values)
        abort();
    uint64_t random = count;
    for (size_t i = 0; i < count; i++) {
        double place[3] = {0.5, 0.5, 0.5};
        for (size_t axis = 0, rest = i; axis < 3 && shape.axis[axis]; rest /= shape.axis[axis++])
            place[axis] = (double)(rest % shape.axis[axis]) / (double)shape.axis[axis];
        volatile double jitter = noise * next_uniform(&random);
        values[i] = bumps_at(place) + jitter;
    }
    return values;
}

static inline bool is_single(enum value_type type)
{
    return type == VALUE_F32 || type == VALUE_C64;
}

/* Rounds doubles to floats, in place. */
static inline void narrow(void *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        float value = (float)load_value((uint8_t *)values + i * sizeof(double), false);
        memcpy((uint8_t *)values + i * sizeof value, &value, sizeof value);
    }
}

/* The position of the first real number that is not as the request allows, or `size` if none. The
 * difference of two doubles is exact in a long double unless it is far from any bound. */
static inline size_t first_violation(const struct codec_request *request, const uint8_t *before,
                                     const uint8_t *after, size_t size)
{
    bool single = is_single(request->type);
    bool lossy = request->kind == CODEC_LOSSY && request->type != VALUE_BYTES && request->bound > 0;
    if (!lossy)
        return size == 0 || memcmp(before, after, size) == 0 ? size : 0;
    for (size_t at = 0; at < size; at += single ? sizeof(float) : sizeof(double)) {
        if (load_bits(before + at, single) == load_bits(after + at, single))
            continue;
        long double value = load_value(before + at, single), back = load_value(after + at, single);
        long double allowed = request->bound;
        if (request->limit == LIMIT_POINTWISE) {
            allowed *= __builtin_fabsl(value);
            if (value == 0 || back == 0 || (value < 0) != (back < 0))
                return at;
        }
        if (!__builtin_isfinite(value) || !(__builtin_fabsl(back - value) <= allowed))
            return at;
    }
    return size;
}

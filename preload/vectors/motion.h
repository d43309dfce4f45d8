/* How far the loop moves a vector, from a fixed sample of its values that is read at every pass. */
#pragma once

#include "codec/codec.h"
#include "preload/memory/difference.h"
#include "store/team.h"

enum { MOTION_SAMPLES = 128 };

/* A solve has converged only if its steps have fallen below these shares of the vector, and of
 * the largest step. */
#define CONVERGED_STEP 0.02
#define CONVERGED_FROM_PEAK 0.05

/* Where a vector lies, for as long as its block lives. */
struct extent {
    struct span span;
    uintptr_t block; /* 0 for static data */
    uint64_t serial;
};

struct motion {
    double samples[MOTION_SAMPLES];
    size_t sampled_size; /* of the vector; 0 before the first sample */
    uint64_t passes, passes_at_rest;
    uint64_t last_rest; /* passes for which it rested before it last moved */
    double square;      /* mean square of the values */
    double step_square; /* the same of the change in one pass, when it last changed */
    /* On an indefinite matrix every other step of GMRES is next to nothing. A stride is the last
     * step, or the one before it if that was a crest. */
    double stride_square;
    bool has_grown;
    double envelope;     /* step_square without its sudden falls */
    double peak, trough; /* of the envelope, the second since the first */
    bool rebounded;      /* the steps had died down and grew again: another solve has begun */
};

/* The same over all ranks. */
struct movement {
    double rms, step, peak_step, stride;
    double values; /* how many the vector has */
    bool rebounded;
};

/* That of the block or static data at which the span begins. */
struct extent extent_of(struct span span);
bool extent_is_alive(const struct extent *extent);

/* The width of a value's real numbers: 4 or 8. */
size_t component_size(enum value_type type);
double component_at(const void *values, enum value_type type, size_t index);
/* The Nth of a sequence of values that spreads evenly over the span. */
double sample_at(struct span span, enum value_type type, unsigned number);

void motion_sample(struct motion *motion, struct span span, enum value_type type);

/* Collective. */
struct movement motion_agree(const struct team *team, const struct motion *motion,
                             enum value_type type);

/* Whether a sample reads as numbers of this type, and not as indices, pointers or another type. */
bool looks_like_values(struct span span, enum value_type type);

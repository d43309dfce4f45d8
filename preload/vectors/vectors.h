/* The registered vectors, found in the running program and followed as it moves them. Main thread
 * only. */
#pragma once

#include "config/registration.h"
#include "preload/program/symbols.h"
#include "preload/vectors/motion.h"

struct vector {
    const struct registered_vector *registered;
    char name[64];
    struct extent extent; /* size 0: this rank has no such vector now */
    uint32_t birth;       /* of its block, for `changing` */
    struct motion motion;
};

/* Looks up the registration's names. The error starts "PATH:LINE: ". */
bool vectors_start(struct symbols *symbols, struct error *error);

/* Finds them afresh: one for each that is named, then every block that `changing` may mean. */
struct vector *vectors_locate(size_t *count);

/* Without a search, so one that has been freed keeps its motion. */
struct vector *vectors_as_last_seen(size_t *count);

/* At each pass of the boundary. */
void vectors_sample(void);

/* Whether a checkpoint had better wait some passes: no step has been seen yet, so `auto` would be
 * lossless, or they are all that it stores and are resting, as x is within a cycle of GMRES. */
bool vectors_will_soon_move(void);

/* After their values were put back, which is no step of the loop. */
void vectors_forget_motion(void);

static inline bool vector_is_by_change(const struct vector *vector)
{
    return vector->registered->at.kind == PLACE_CHANGING;
}

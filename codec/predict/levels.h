/* The walk over a box's levels and passes, which encoder and decoder share. The finest level
 * streams through a few planes, so the working memory is a fraction of the box.
 * A zeroed struct is ready for levels_begin, and keeps its memory from one box to the next. */
#pragma once

#include "codec/entropy/codes.h"
#include "codec/predict/plan.h"

struct levels {
    const struct kernels *kernels;
    struct box box;
    bool encoding;
    int top;                          /* the level of one point */
    struct box grids[MAX_LEVELS + 1]; /* [0] is a ring of the box's even planes */
    double *interpolated, *odd, *spare, *zeros, *history[3];
    uint32_t *row_misses;

    struct codes codes, marks;
    /* The encoder's: a bit for each value, in the box's order, that is not within the bound.
     * Empty if there is none. */
    struct bytes misses;
    size_t miss_count;
    struct bytes memory;
};

bool levels_begin(struct levels *levels, const struct kernels *kernels, const struct box *box,
                  bool encoding);

/* The original values of a level, until levels_walk. */
const struct box *levels_originals(const struct levels *levels, int level);

/* The most codes that the walk handles at a time. */
size_t levels_batch(const struct levels *levels);

/* Codes every value. The caller begins and ends `codes`, and `marks` if the quantiser has them. */
void levels_walk(struct levels *levels, const struct plan *plan);

void levels_free(struct levels *levels);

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
    void *codes_memory, *marks_memory;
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

/* Where the codes go, or come from. Only some quantisers have marks. */
struct sequence_place {
    struct bytes *out; /* NULL when decoding */
    struct reader in;
};

/* Codes every value. False if memory ran out when encoding, or if what was read is damaged. */
bool levels_walk(struct levels *levels, const struct plan *plan, struct sequence_place codes,
                 struct sequence_place marks);

void levels_free(struct levels *levels);

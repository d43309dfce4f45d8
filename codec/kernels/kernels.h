/* The inner loops, once for each instruction set. All sets compute the same bits.
 * Rows of doubles are read and written in whole vectors, up to the next multiple of STRIP. */
#pragma once

#include "base/bytes.h"
#include "codec/entropy/tables.h"

enum {
    STRIP = 8,    /* columns whose codes lie together */
    MAX_TAPS = 8, /* points of an interpolation */
    MAX_LANES = 4 * GROUP,
    HISTORY_ROWS = 4,
    HISTORY_WEIGHTS = 5,
};

enum quantiser_kind { QUANTISE_ABSOLUTE, QUANTISE_POINTWISE, QUANTISE_EXACT };

/* Turns a value and its prediction into a code. All but the absolute kind code magnitudes, and
 * add a mark: 1 if the sign is not the prediction's, plus 2 for a zero that was not predicted. */
struct quantiser {
    enum quantiser_kind kind;
    bool single; /* the values are floats */
    double step; /* between codes; in octaves if pointwise */
    /* The encoder's. Where the step is finer than the bound needs, codes lean towards zero by a
     * part of a step. */
    double per_step, bound, lean;
};

/* One row of a pass. A detail is a decoded value less its interpolation. */
struct row {
    size_t width;
    double *values; /* the encoder's originals; on return, as decoded */
    /* If not NULL, the user's own doubles: the originals instead, or a second place for the result.
     */
    uint8_t *user;
    const uint8_t *upcoming; /* memory to prefetch, a vector for each vector */

    /* The interpolation is a weighted sum of one or more rows. */
    size_t taps;
    const double *tap_rows[MAX_TAPS], *tap_weights;

    /* The details at y-1, y-2, z-1 and (y-1, z-1), each with a weight; a last weight is for
     * (x-1, y-1) and (x+1, y-1). Unused if `weights` is NULL. */
    const double *history[HISTORY_ROWS];
    const double *weights;
    double *details;

    /* The row is number `y` of a band of `height`, whose codes go strip by strip. */
    uint64_t *codes, *marks;
    size_t y, height;

    uint32_t *misses; /* the encoder's: columns that are not within the bound */
};

/* Groups of codes, split for coding. A group of class 0 is all zeros, and has nothing else. */
struct split_groups {
    uint8_t *classes;
    uint16_t *symbols;  /* GROUP for each live group */
    uint64_t *low_bits; /* STRIP interleaved streams */
    size_t count, live; /* groups done */
    size_t low_count;   /* bits done, in each stream */
};

/* Interleaved rANS over groups of symbols. */
struct rans {
    uint32_t states[MAX_LANES];
    size_t lanes; /* 1, or GROUP times a power of two */
    const struct table *tables;
    const uint8_t *choices; /* each group's table */
    uint16_t *symbols;
    size_t groups;
};

struct kernels {
    const char *name;

    /* Between rows of doubles and the user's values, `stride` bytes apart. */
    void (*load)(double *row, const uint8_t *from, size_t stride, size_t count, bool single);
    void (*store)(uint8_t *to, size_t stride, const double *row, size_t count, bool single);
    void (*take_odd)(double *odd, const double *row, size_t odd_count);
    void (*interleave)(double *row, const double *even, const double *odd, size_t count);
    void (*interpolate)(double *out, const struct row *row);
    /* Returns the number of misses. */
    size_t (*quantise)(const struct quantiser *quantiser, const struct row *row);
    void (*restore)(const struct quantiser *quantiser, const struct row *row);

    void (*split)(struct split_groups *to, const uint64_t *codes, size_t groups,
                  struct bytes *escapes);
    void (*join)(struct split_groups *from, uint64_t *codes, size_t groups, struct reader *escapes);
    /* For GROUP lanes or more; NULL where there is only the scalar coder. The encoder writes
     * backwards from `end` and returns the start. The decoder returns the number of groups done:
     * it stops when fewer than GROUP words are left. */
    uint16_t *(*rans_encode)(struct rans *rans, uint16_t *end);
    size_t (*rans_decode)(struct rans *rans, struct reader *words);
};

extern const struct kernels kernels_portable, kernels_avx2, kernels_avx512;

/* The sets that this processor runs, fastest first; NULL after the last. */
const struct kernels *kernels_available(size_t rank);

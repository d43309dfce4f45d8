/* How a box is predicted. Level 0 is the box; each further level holds every second point of the
 * one before, along all axes. A level is rebuilt from the next coarser one in three passes, along
 * x, y and z, each of which interpolates the points that are odd on its axis. */
#pragma once

#include "codec/box.h"
#include "codec/kernels/kernels.h"

enum { MAX_LEVELS = 18, WEIGHT_ONE = 4096, TIGHTEN_ONE = 8, MAX_TIGHTEN = 31 };

struct pass {
    uint8_t taps;      /* 2, 4, 6 or 8; or 0, to predict the plan's `centre` */
    uint8_t edge_taps; /* 2, 4, 6 or 8: at least so many, where one side has too few points */
    uint8_t tail_taps; /* 1 to 8, to extrapolate a last point */
    uint8_t tighten;   /* the step is divided by 1 + tighten / TIGHTEN_ONE */
    bool has_history;  /* the details of earlier rows predict this one's */
    int16_t weights[HISTORY_WEIGHTS];
};

struct plan {
    struct quantiser quantiser;
    double centre;
    /* The passes that have points, finest first; those after the last listed take after it. */
    size_t listed;
    struct pass passes[3 * MAX_LEVELS];
};

/* The points of one level, and of its passes. */
void level_size(const size_t box_size[3], int level, size_t size[3]);
void pass_size(const size_t level_size[3], int axis, size_t size[3]);

/* Pass number `index`, listed or not. */
struct pass plan_pass(const struct plan *plan, size_t index);

/* All but the quantiser's kind, type and bound. */
void plan_write(const struct plan *plan, struct bytes *out);
bool plan_read(struct plan *plan, struct reader *in);

/* The even points, from `first` on, that predict an odd one. */
struct stencil {
    size_t first, taps;
    const double *weights;
};

/* For the point after even point number `index`, of `evens`. */
struct stencil stencil_of(const struct pass *pass, size_t index, size_t evens);

/* The rows that stand in as the history of row y of plane z of a pass that is `height` rows high,
 * as how many rows back each lies. 0 is a row of zeros. */
void history_distances(size_t y, size_t z, size_t height, size_t distances[HISTORY_ROWS]);

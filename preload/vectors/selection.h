/* Which of the registered vectors a checkpoint stores apart, and how closely. */
#pragma once

#include "preload/vectors/vectors.h"

struct selected {
    char name[64];
    struct span span;
    uint32_t birth;
    bool scratch, by_change;
    struct codec_request request;
    struct movement movement;
    double error_rms;          /* to be expected from the bound */
    bool presumes_convergence; /* the bound is not one that the user has put a number to */
};

struct selection_rules {
    const struct baseline *baseline; /* a vector that is still as it was there is left out */
    bool restarted;
    bool absolute_only;    /* any other bound becomes lossless */
    double residual_ratio; /* at the start of this launch; 0 for a cold start */
    double looseness;      /* of `auto` */
};

/* Collective. Appends struct selected. Warns, once, of what is not stored as it was registered. */
void selection_make(const struct team *team, const struct selection_rules *rules,
                    struct bytes *selection);

/* Collective. Of the residual now to that of the first launch's start; 0 if unknown. */
double selection_residual_ratio(const struct team *team, double at_start);

/* Collective. `team` if every rank has as many, so that the Nth is taken to be one vector on all;
 * otherwise this rank alone. */
struct team team_for_count(const struct team *team, size_t count);

/* Collective. The largest finite value less the smallest. */
double selection_range(const struct team *team, struct span span, enum value_type type);

/* How an array of unknown type moves over a whole run, from a sample that is read at every pass. */
#pragma once

#include "codec/codec.h"
#include "store/events.h"

/* The sample is of triples of neighbouring words. Their second difference is the "roughness" of a
 * change, which a discretised operator weighs most. */
enum { TREND_TRIPLES = 384, TREND_WORDS = 3 * TREND_TRIPLES };

/* The RMS of a change, and of its roughness. */
struct move {
    double size, roughness;
};

/* The words read as one type. A step is the move of one pass. */
struct course {
    double rms;          /* at the latest change */
    double move;         /* the latest change, over however many passes it took */
    uint64_t passes;     /* that it took */
    double peak, trough; /* of the steps in this solve, the second since the first */
    uint64_t solves;
    uint64_t earlier_passes; /* before this solve */
    struct bytes steps;      /* of struct move: each pass of this solve, up to the latest change */
};

/* A zeroed one has seen nothing. */
struct trend {
    uint64_t words[TREND_WORDS]; /* at the latest pass */
    bool has_moved[TREND_WORDS];
    uint64_t passes, changes, passes_at_rest;
    uint64_t new_words, like_floats, like_doubles;
    bool overwritten; /* after the loop, with something else */
    struct course as_f64, as_f32;
};

void trend_sample(struct trend *trend, const void *array, size_t size);

/* After the last pass, which a last update may follow. */
void trend_conclude(struct trend *trend, const void *array, size_t size);

/* Adds "type" (f64, f32 or bytes), "changes", "overwritten", "solves" and "earlier_passes". Of the
 * last solve it adds "rms", the same of what ever moved as "moving_rms", "last_step" and
 * "last_roughness", the length of its "path", and the same over the last "fifth" of its passes,
 * with that stretch's "roughness". */
void trend_report(const struct trend *trend, struct event *event);

void trend_free(struct trend *trend);

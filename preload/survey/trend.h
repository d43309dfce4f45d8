/* How an array of unknown type moves over a whole run, from a sample that is read at every pass. */
#pragma once

#include "codec/codec.h"
#include "store/events.h"

enum { TREND_SAMPLES = 256 };

/* The words read as one type. A step is the RMS change in one pass. */
struct course {
    uint64_t odd;        /* samples that are no plausible number */
    double rms;          /* at the latest change */
    double move;         /* the latest change, over however many passes it took */
    double peak, trough; /* of the steps in this solve, the second since the first */
    uint64_t solves;
    struct bytes steps; /* of double: each pass of this solve, up to the latest change */
};

/* A zeroed one has seen nothing. */
struct trend {
    uint64_t words[TREND_SAMPLES];
    uint64_t passes, changes, passes_at_rest;
    uint64_t low_halves, high_halves; /* that were not zero */
    unsigned breadth;                 /* the most samples that changed at once */
    bool overwritten;                 /* after the loop, with something else */
    struct course as_f64, as_f32;
};

void trend_sample(struct trend *trend, const void *array, size_t size);

/* After the last pass, which a last update may follow. */
void trend_conclude(struct trend *trend, const void *array, size_t size);

/* Adds "type" (f64, f32 or bytes), "breadth" and "activity" (the shares of the values and of the
 * passes that change), "overwritten", "solves", and of the last solve "rms", "peak_step",
 * "last_step", and how far it moved in its last "tenth" and "fifth". */
void trend_report(const struct trend *trend, struct event *event);

void trend_free(struct trend *trend);

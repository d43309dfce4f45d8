/* What error a vector may take: from the user's form to the codec's. Pure arithmetic. */
#pragma once

#include "codec/codec.h"

enum bound_kind { BOUND_AUTO, BOUND_PWREL, BOUND_REL, BOUND_ABS, BOUND_RESIDUAL, BOUND_LOSSLESS };

struct bound {
    enum bound_kind kind;
    double value; /* of pwrel, rel and abs */
};

/* Taken over all ranks. 0 means unknown, and a bound that needs it is then lossless. */
struct vector_measures {
    double range;          /* largest finite value less the smallest */
    double step;           /* RMS of one iteration's change */
    double residual_ratio; /* |r| / |b|, for Theorem 3 */
    bool restarted;        /* goes back as an initial guess, not into a running loop */
    double rms;            /* of the values */
    double looseness;      /* from looseness.h; without it or `rms`, `auto` is at its tightest */
};

/* Sets `limit` and `bound` of the request. */
void bound_apply(struct bound bound, const struct vector_measures *measures,
                 struct codec_request *request);

#include "policy/bound.h"

#include <math.h>

/* `auto`, in units of one iteration's change. A restart loses its Krylov space whatever the bound,
 * so it can take a whole step; a running loop must also reproduce its witness. */
static const double AUTO_STEPS_RESTARTED = 1;
static const double AUTO_STEPS_RUNNING = 0.25;

/* Early in a solve a few steps are the whole vector, and a wider bound would keep nothing. */
static const double LOOSEST_SHARE_OF_RMS = 0.01;

/* At that time |r| / |b| can pass 1, at which a pointwise bound would keep nothing. */
static const double LOOSEST_RESIDUAL_BOUND = 0.1;

static double automatic_bound(const struct vector_measures *measures)
{
    double tightest =
        measures->step * (measures->restarted ? AUTO_STEPS_RESTARTED : AUTO_STEPS_RUNNING);
    double widened = fmin(tightest * measures->looseness, LOOSEST_SHARE_OF_RMS * measures->rms);
    return tightest > 0 && widened > tightest ? widened : tightest;
}

static double bound_value(struct bound bound, const struct vector_measures *measures)
{
    switch (bound.kind) {
    case BOUND_AUTO:
        return automatic_bound(measures);
    case BOUND_PWREL:
    case BOUND_ABS:
        return bound.value;
    case BOUND_REL:
        return bound.value * measures->range;
    case BOUND_RESIDUAL:
        return isfinite(measures->residual_ratio)
                   ? fmin(measures->residual_ratio, LOOSEST_RESIDUAL_BOUND)
                   : 0;
    case BOUND_LOSSLESS:
        break;
    }
    return 0;
}

void bound_apply(struct bound bound, const struct vector_measures *measures,
                 struct codec_request *request)
{
    bool pointwise = bound.kind == BOUND_PWREL || bound.kind == BOUND_RESIDUAL;
    double value = bound_value(bound, measures);
    request->limit = pointwise ? LIMIT_POINTWISE : LIMIT_ABSOLUTE;
    request->bound = isfinite(value) && value > 0 ? value : 0;
}

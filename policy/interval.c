#include "policy/interval.h"

#include <math.h>

static const double FIRST_CHECKPOINT_SECONDS = 60;
/* One launch in twenty then fails before it has a checkpoint. */
static const double FIRST_CHECKPOINT_SHARE_OF_MTTI = 0.05;
/* Follows a vector that grows harder to compress, without jumping at one slow write. */
static const double NEWEST_COST_WEIGHT = 0.3;

double interval_young(double mtti, double cost)
{
    return sqrt(2 * mtti * cost);
}

/* J. T. Daly's higher-order estimate (Future Generation Computer Systems 22, 2006). */
double interval_daly(double mtti, double cost)
{
    if (cost >= 2 * mtti)
        return mtti;
    double share = cost / (2 * mtti);
    return interval_young(mtti, cost) * (1 + sqrt(share) / 3 + share / 9) - cost;
}

double interval_update_cost(double estimate, double measured)
{
    if (!isfinite(measured) || measured <= 0)
        return estimate;
    return estimate > 0 ? estimate + NEWEST_COST_WEIGHT * (measured - estimate) : measured;
}

double interval_seconds(struct interval interval, double mtti, double cost)
{
    if (interval.kind == INTERVAL_SECONDS)
        return interval.seconds;
    if (cost <= 0)
        return fmin(FIRST_CHECKPOINT_SECONDS, FIRST_CHECKPOINT_SHARE_OF_MTTI * mtti);
    return interval.kind == INTERVAL_DALY ? interval_daly(mtti, cost) : interval_young(mtti, cost);
}

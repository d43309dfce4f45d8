#include "policy/looseness.h"

#include "policy/interval.h"
#include "policy/model.h"

#include <math.h>

/* Fitted to iterates of Jacobi, GMRES and CG on the 3D Poisson problem: the size falls as this
 * power of the bound, and the iterations that it adds grow as its square root. */
static const double SIZE_EXPONENT = -0.3;
static const double EXTRA_ITERATIONS_RESTARTED = 1.5;
static const double EXTRA_ITERATIONS_RUNNING = 0.25;

/* Accuracy is not given up for less. */
static const double NEGLIGIBLE_OVERHEAD = 1e-3;

double looseness_overhead(const struct checkpoint_costs *last, double mtti, double looseness)
{
    double shrinking = pow(looseness / last->looseness, SIZE_EXPONENT);
    double writing = last->writing * (1 + last->lossy_share * (shrinking - 1));
    double extra = last->restarted ? EXTRA_ITERATIONS_RESTARTED : EXTRA_ITERATIONS_RUNNING;
    struct scheme scheme = {.checkpoint = last->making + writing,
                            .recovery = last->making + writing,
                            .delay = extra * sqrt(looseness) * last->iteration};
    if (last->blocking)
        return model_overhead(scheme, mtti);
    /* A background write blocks nothing, but the checkpoint ages meanwhile, and the next waits. */
    scheme.checkpoint = last->making;
    scheme.delay += writing;
    return model_overhead_at(scheme, mtti, fmax(interval_young(mtti, last->making), writing));
}

double looseness_choose(const struct checkpoint_costs *last, double mtti)
{
    double best = INFINITY;
    for (int looseness = 1; looseness <= MOST_LOOSENESS; looseness *= 2)
        best = fmin(best, looseness_overhead(last, mtti, looseness));
    int looseness = 1;
    while (looseness_overhead(last, mtti, looseness) > best + NEGLIGIBLE_OVERHEAD)
        looseness *= 2;
    return looseness;
}

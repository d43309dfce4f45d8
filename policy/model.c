#include "policy/model.h"

#include "policy/interval.h"

#include <math.h>

/* The share of the whole run that goes to checkpoints, recoveries and repeated work. */
static double lost_share(struct scheme scheme, double mtti, double interval)
{
    double saving = scheme.checkpoint > 0 ? scheme.checkpoint / interval : 0;
    return saving + (scheme.recovery + scheme.delay + interval / 2) / mtti;
}

double model_overhead_at(struct scheme scheme, double mtti, double interval)
{
    double lost = lost_share(scheme, mtti, interval);
    return lost < 1 ? lost / (1 - lost) : INFINITY;
}

double model_overhead(struct scheme scheme, double mtti)
{
    return model_overhead_at(scheme, mtti, interval_young(mtti, scheme.checkpoint));
}

/* f(t, lambda) = sqrt(2 lambda t) + lambda t */
static double lost_share_without_delay(struct scheme scheme, double mtti)
{
    scheme.delay = 0;
    return lost_share(scheme, mtti, interval_young(mtti, scheme.checkpoint));
}

/* The paper's statement has the traditional time in both terms; this follows its proof. */
double model_max_extra_iterations(struct scheme traditional, struct scheme lossy, double mtti,
                                  double iteration_seconds)
{
    double saved =
        lost_share_without_delay(traditional, mtti) - lost_share_without_delay(lossy, mtti);
    return saved * mtti / iteration_seconds;
}

/* t - log_R(R^t + eb) = log(1 + eb R^-t) / -log R, in a form in which R^t cannot underflow. */
static double extra_after_failure_at(double iteration, double spectral_radius, double bound)
{
    double rate = -log(spectral_radius);
    double exponent = log(bound) + rate * iteration;
    return (fmax(exponent, 0) + log1p(exp(-fabs(exponent)))) / rate;
}

struct extra_iterations model_stationary_extra(double spectral_radius, double iterations,
                                               double bound)
{
    return (struct extra_iterations){
        extra_after_failure_at((iterations + 1) / 2, spectral_radius, bound),
        extra_after_failure_at(iterations, spectral_radius, bound)};
}

#include "store/pace.h"

#include "base/clock.h"

#include <math.h>

enum { LONGEST_STEP = 8 << 20 };

static const double step_seconds = 0.05;

void pace_begin(struct pace *pace, double bandwidth)
{
    pace->bandwidth = bandwidth;
    pace->start = clock_seconds();
    pace->bytes = 0;
    atomic_init(&pace->abandoned, false);
}

size_t pace_step(const struct pace *pace, size_t left)
{
    size_t step = LONGEST_STEP;
    if (pace && pace->bandwidth > 0)
        step = (size_t)fmin(ceil(pace->bandwidth * step_seconds), LONGEST_STEP);
    return left < step ? left : step;
}

bool pace_admit(struct pace *pace, size_t size)
{
    if (!pace)
        return true;
    pace->bytes += size;
    double due = pace->bandwidth > 0 ? pace->start + (double)pace->bytes / pace->bandwidth : 0;
    while (!atomic_load(&pace->abandoned)) {
        double early = due - clock_seconds();
        if (early <= 0)
            return true;
        sleep_seconds(fmin(early, step_seconds));
    }
    return false;
}

void sleep_seconds(double seconds)
{
    struct timespec span = {(time_t)seconds, (long)(fmod(seconds, 1) * 1e9)};
    nanosleep(&span, NULL);
}

#include "mpiwrap/obstacle.h"

static const struct {
    bool curable, lasting;
    const char *reason;
} obstacles[] = {
#define X(name, curable, lasting, reason) {curable, lasting, reason},
    OBSTACLES(X)
#undef X
};

const char *obstacle_reason(enum obstacle obstacle)
{
    return obstacles[obstacle].reason;
}

bool obstacle_is_curable(enum obstacle obstacle)
{
    return obstacles[obstacle].curable;
}

bool obstacle_is_lasting(enum obstacle obstacle)
{
    return obstacles[obstacle].lasting;
}

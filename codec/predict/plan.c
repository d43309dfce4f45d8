#include "codec/predict/plan.h"

#include <math.h>
#include <pthread.h>

void level_size(const size_t box_size[3], int level, size_t size[3])
{
    for (int axis = 0; axis < 3; axis++)
        size[axis] = ((box_size[axis] - 1) >> level) + 1;
}

void pass_size(const size_t level_size[3], int axis, size_t size[3])
{
    for (int other = 0; other < 3; other++)
        size[other] = other < axis ? level_size[other] : (level_size[other] + (other > axis)) / 2;
}

struct pass plan_pass(const struct plan *plan, size_t index)
{
    if (index < plan->listed)
        return plan->passes[index];
    struct pass pass = {.taps = 4, .edge_taps = 2, .tail_taps = 1};
    if (plan->listed > 0)
        pass = plan->passes[plan->listed - 1];
    pass.has_history = false;
    return pass;
}

void plan_write(const struct plan *plan, struct bytes *out)
{
    if (plan->quantiser.kind != QUANTISE_EXACT)
        bytes_put_f64(out, plan->quantiser.step);
    bytes_put_f64(out, plan->centre);
    bytes_put_u8(out, (uint8_t)plan->listed);
    for (const struct pass *pass = plan->passes; pass < plan->passes + plan->listed; pass++) {
        bytes_put_u8(out, pass->taps / 2 | (pass->edge_taps / 2 - 1) << 3 | pass->has_history << 5);
        bytes_put_u8(out, (pass->tail_taps - 1) | pass->tighten << 3);
        if (pass->has_history)
            bytes_put(out, pass->weights, sizeof pass->weights);
    }
}

bool plan_read(struct plan *plan, struct reader *in)
{
    plan->quantiser.step = plan->quantiser.kind == QUANTISE_EXACT ? 1 : reader_f64(in);
    plan->centre = reader_f64(in);
    plan->listed = reader_u8(in);
    if (plan->listed > 3 * (size_t)MAX_LEVELS)
        return false;
    for (struct pass *pass = plan->passes; pass < plan->passes + plan->listed; pass++) {
        unsigned first = reader_u8(in), second = reader_u8(in);
        *pass = (struct pass){.taps = 2 * (first & 7),
                              .edge_taps = 2 * (first >> 3 & 3) + 2,
                              .has_history = first >> 5 & 1,
                              .tail_taps = (second & 7) + 1,
                              .tighten = second >> 3};
        const void *weights = reader_take(in, pass->has_history ? sizeof pass->weights : 0);
        if (!weights || pass->taps > MAX_TAPS || first >> 6)
            return false;
        if (pass->has_history)
            memcpy(pass->weights, weights, sizeof pass->weights);
    }
    return !in->failed && isfinite(plan->quantiser.step) && isfinite(plan->centre);
}

/* [taps - 1][i]: the Lagrange weights of points 0 to taps - 1 at i + 1/2. */
static double lagrange[MAX_TAPS][MAX_TAPS][MAX_TAPS];

static void build_lagrange(void)
{
    for (int taps = 1; taps <= MAX_TAPS; taps++) {
        for (int before = 0; before < taps; before++) {
            for (int point = 0; point < taps; point++) {
                int64_t above = 1, below = 1;
                for (int other = 0; other < taps; other++) {
                    above *= other == point ? 1 : 2 * (before - other) + 1;
                    below *= other == point ? 1 : 2 * (point - other);
                }
                lagrange[taps - 1][before][point] = (double)above / (double)below;
            }
        }
    }
}

struct stencil stencil_of(const struct pass *pass, size_t index, size_t evens)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_lagrange);

    size_t before = index + 1, after = evens - before, half = pass->taps / 2;
    if (half == 0)
        return (struct stencil){.first = before};
    struct stencil stencil = {.first = before - half, .taps = pass->taps};
    if (before < half || after < half) {
        size_t wanted = larger(2 * smaller(before, after), smaller(pass->edge_taps, pass->taps));
        stencil.taps = smaller(after == 0 ? pass->tail_taps : wanted, evens);
        stencil.first = before <= after ? 0 : evens - stencil.taps;
    }
    stencil.weights = lagrange[stencil.taps - 1][index - stencil.first];
    return stencil;
}

void history_distances(size_t y, size_t z, size_t height, size_t distances[HISTORY_ROWS])
{
    size_t below = z > 0 ? height : y > 0;
    distances[0] = y > 0 ? 1 : below;
    distances[1] = y > 1 ? 2 : distances[0];
    distances[2] = below;
    distances[3] = below + (z > 0 && y > 0);
}

#include "preload/vectors/motion.h"

#include <math.h>

/* Of squared steps. Within one solve they fluctuate by far less. */
#define DIED_DOWN 1e-5
#define GREW_AGAIN 1e4
/* In one pass, so that single short steps, as BiCGStab takes, make no trough. */
#define STEEPEST_FALL 0.03

struct extent extent_of(struct span span)
{
    struct block block;
    if (blocks_find(span.address, &block))
        return (struct extent){span, block.address, block.serial};
    struct extent extent = {.span = span};
    struct bytes list = {0};
    blocks_list(span.size, &list);
    for (size_t i = 0; i < BYTES_COUNT(list, struct block); i++) {
        block = BYTES_ITEMS(list, struct block)[i];
        if (span.address - block.address < block.size)
            extent = (struct extent){span, block.address, block.serial};
    }
    bytes_free(&list);
    return extent;
}

bool extent_is_alive(const struct extent *extent)
{
    struct block block;
    return extent->span.size && (!extent->block || (blocks_find(extent->block, &block) &&
                                                    block.serial == extent->serial));
}

size_t component_size(enum value_type type)
{
    return type == VALUE_F32 || type == VALUE_C64 ? sizeof(float) : sizeof(double);
}

double component_at(const void *values, enum value_type type, size_t index)
{
    return component_size(type) == sizeof(float) ? ((const float *)values)[index]
                                                 : ((const double *)values)[index];
}

/* Steps of the golden ratio fall in step with no grid. */
double sample_at(struct span span, enum value_type type, unsigned number)
{
    uint32_t fraction = (number + 1) * 0x9e3779b9U;
    size_t count = span.size / component_size(type);
    size_t index = (size_t)(__extension__(unsigned __int128) fraction * count >> 32);
    return component_at((const void *)span.address, type, index);
}

static void follow_step(struct motion *motion, double step_square)
{
    motion->stride_square = fmax(step_square, motion->has_grown ? motion->step_square : 0);
    motion->has_grown = motion->step_square > 0 && step_square > motion->step_square;
    motion->step_square = step_square;
    motion->envelope = fmax(step_square, STEEPEST_FALL * motion->envelope);
    motion->rebounded |=
        motion->trough < DIED_DOWN * motion->peak && step_square > GREW_AGAIN * motion->trough;
    if (step_square > motion->peak)
        motion->peak = motion->trough = step_square;
    motion->trough = fmin(motion->trough, motion->envelope);
}

void motion_sample(struct motion *motion, struct span span, enum value_type type)
{
    double values[MOTION_SAMPLES], square = 0, change = 0;
    for (unsigned i = 0; i < MOTION_SAMPLES; i++)
        values[i] = sample_at(span, type, i);
    for (unsigned i = 0; i < MOTION_SAMPLES; i++) {
        double value = fabs(values[i]) < 1e150 ? values[i] : 0;
        square += value * value;
        change += (value - motion->samples[i]) * (value - motion->samples[i]);
        motion->samples[i] = value;
    }
    motion->square = square / MOTION_SAMPLES;
    /* GMRES moves x once in a cycle, by the steps of all the cycle's passes. */
    double passes = (double)++motion->passes_at_rest;
    if (motion->sampled_size == span.size && change > 0) {
        follow_step(motion, change / MOTION_SAMPLES / (passes * passes));
        motion->last_rest = motion->passes_at_rest - 1;
    }
    motion->passes++;
    if (motion->sampled_size != span.size || change > 0)
        motion->passes_at_rest = 0;
    motion->sampled_size = span.size;
}

struct movement motion_agree(const struct team *team, const struct motion *motion,
                             enum value_type type)
{
    double count = (double)motion->sampled_size / (double)value_size(type);
    double sums[] = {count,
                     count * motion->square,
                     count * motion->step_square,
                     count * motion->peak,
                     motion->rebounded ? count : 0,
                     count * motion->stride_square};
    REAL(Allreduce)(MPI_IN_PLACE, sums, 6, MPI_DOUBLE, MPI_SUM, team->comm);
    if (sums[0] == 0)
        return (struct movement){0};
    return (struct movement){sqrt(sums[1] / sums[0]),
                             sqrt(sums[2] / sums[0]),
                             sqrt(sums[3] / sums[0]),
                             sqrt(sums[5] / sums[0]),
                             sums[0],
                             2 * sums[4] >= sums[0]};
}

bool looks_like_values(struct span span, enum value_type type)
{
    bool single = component_size(type) == sizeof(float);
    double smallest = single ? 1e-37 : 1e-300, largest = single ? 1e30 : 1e200;
    unsigned odd = 0;
    for (unsigned i = 0; i < 4 * MOTION_SAMPLES; i++) {
        double size = fabs(sample_at(span, type, i));
        odd += size != 0 && !(size > smallest && size < largest);
    }
    return odd < MOTION_SAMPLES / 16;
}

#include "preload/vectors/debts.h"

#include <math.h>

/* Of squared distance to squared size. */
#define SAME_VECTOR 0.01
/* Noise has second differences 2.4 times its size. A third of what that allows, because the ends of
 * a grid's rows make a step look rougher than it is. */
#define NOISE_FOR_BEND 0.14

struct debt {
    struct extent extent;
    enum value_type type;
    double error_rms, new_error_rms, settled_step;
    struct motion motion;
    struct motion bends; /* of the second differences of neighbouring values */
};

static struct bytes debts;

static struct debt *debt_at(size_t index)
{
    return index < BYTES_COUNT(debts, struct debt) ? &BYTES_ITEMS(debts, struct debt)[index] : NULL;
}

void debts_add(struct extent extent, enum value_type type, double error_rms, double settled_step)
{
    for (size_t i = 0; debt_at(i); i++) {
        struct debt *debt = debt_at(i);
        if (extent.span.size && debt->extent.span.address == extent.span.address) {
            debt->new_error_rms = error_rms;
            debt->settled_step = debt->settled_step > 0 ? debt->settled_step : settled_step;
            return;
        }
    }
    struct debt debt = {
        .extent = extent, .type = type, .new_error_rms = error_rms, .settled_step = settled_step};
    bytes_put(&debts, &debt, sizeof debt);
}

void debts_confirm(bool are_corrected)
{
    for (size_t i = 0; debt_at(i); i++) {
        struct debt *debt = debt_at(i);
        debt->error_rms = hypot(debt->error_rms, are_corrected ? 0 : debt->new_error_rms);
        debt->new_error_rms = 0;
    }
}

/* The program may have copied the vector to another block, which then has nearly its values. */
static void follow(struct debt *debt)
{
    size_t count;
    const struct vector *list = vectors_as_last_seen(&count);
    double nearest = SAME_VECTOR * debt->motion.square * MOTION_SAMPLES;
    for (const struct vector *vector = list; vector < list + count; vector++) {
        if (vector->motion.sampled_size != debt->motion.sampled_size ||
            !extent_is_alive(&vector->extent))
            continue;
        double distance = 0;
        for (size_t i = 0; i < MOTION_SAMPLES; i++) {
            double difference = vector->motion.samples[i] - debt->motion.samples[i];
            distance += difference * difference;
        }
        if (distance < nearest) {
            nearest = distance;
            debt->extent = vector->extent;
        }
    }
}

static void sample_bends(struct debt *debt)
{
    size_t width = component_size(debt->type);
    struct span span = debt->extent.span;
    double bends[MOTION_SAMPLES] = {0};
    for (size_t k = 0; k < 3 && span.size > 2 * width; k++) {
        struct span shifted = {span.address + k * width, span.size - 2 * width};
        for (unsigned i = 0; i < MOTION_SAMPLES; i++)
            bends[i] += (k == 1 ? -2 : 1) * sample_at(shifted, debt->type, i);
    }
    motion_sample(&debt->bends, (struct span){(uintptr_t)bends, sizeof bends}, VALUE_F64);
}

void debts_sample(void)
{
    for (size_t i = 0; debt_at(i); i++) {
        struct debt *debt = debt_at(i);
        if (!extent_is_alive(&debt->extent))
            follow(debt);
        if (!extent_is_alive(&debt->extent))
            continue;
        motion_sample(&debt->motion, debt->extent.span, debt->type);
        if (debt->error_rms + debt->new_error_rms > 0)
            sample_bends(debt);
    }
}

void debts_save(struct bytes *record, struct bytes *marks)
{
    bytes_put_varint(record, BYTES_COUNT(debts, struct debt));
    for (size_t i = 0; debt_at(i); i++) {
        struct debt *debt = debt_at(i);
        struct span mark = extent_is_alive(&debt->extent) ? debt->extent.span : (struct span){0};
        bytes_put(marks, &mark, sizeof mark);
        bytes_put_varint(record, debt->extent.span.size);
        bytes_put_u8(record, (uint8_t)debt->type);
        bytes_put_f64(record, debt->error_rms);
        bytes_put_f64(record, debt->settled_step);
        bytes_put_f64(record, debt->motion.step_square);
        bytes_put_f64(record, debt->motion.square);
        bytes_put_f64(record, debt->bends.step_square);
    }
}

void debts_restore(struct reader *record,
                   uintptr_t (*mark)(void *context, size_t index, size_t size), void *context)
{
    debts.size = 0;
    for (size_t i = 0, count = reader_count(record); i < count; i++) {
        size_t size = reader_varint(record);
        struct debt debt = {.type = reader_u8(record) % (VALUE_C128 + 1)};
        uintptr_t address = mark(context, i, size);
        debt.error_rms = reader_f64(record);
        debt.settled_step = reader_f64(record);
        debt.motion.step_square = reader_f64(record);
        debt.motion.square = reader_f64(record);
        debt.bends.step_square = reader_f64(record);
        if (address)
            debt.extent = extent_of((struct span){address, size});
        else
            debt.motion.sampled_size = debt.bends.sampled_size = size;
        bytes_put(&debts, &debt, sizeof debt);
    }
}

bool debts_are_settled(const struct team *team, struct error *error)
{
    struct team sharers = team_for_count(team, BYTES_COUNT(debts, struct debt));
    bool settled = !debts.failed || failure(error, "memory ran out while the resume was checked");
    for (size_t i = 0; debt_at(i); i++) {
        struct debt *debt = debt_at(i);
        struct movement movement = motion_agree(&sharers, &debt->motion, debt->type);
        double step = movement.step;
        double rough_part = NOISE_FOR_BEND * motion_agree(&sharers, &debt->bends, VALUE_F64).step;
        /* The matrix magnifies no error in a residual. A step with no bends tells nothing. */
        bool is_magnified = step < CONVERGED_STEP * movement.rms && rough_part > 0;
        if (!(debt->error_rms <= (is_magnified ? fmin(step, rough_part) : step)))
            settled = failure(error, "the resume put larger errors into the vectors than the "
                                     "solver's last step, and this loop does not correct them; "
                                     "tighten the abs: bounds, or use resume = restart");
        else if (debt->settled_step > 0 && step > debt->settled_step)
            settled = failure(error, "a lossy vector was still moving when the loop ended, so its "
                                     "errors were not corrected; use resume = exact for a time "
                                     "stepper, or a bound that you have chosen");
    }
    return team_agree(team, settled, error);
}

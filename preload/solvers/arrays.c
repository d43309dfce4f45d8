#include "preload/solvers/arrays.h"

#include "base/export.h"
#include "preload/job.h"
#include "preload/vectors/packing.h"

#include <string.h>

struct shape shape_of_extents(const uint64_t *extents)
{
    struct shape shape = {0};
    size_t used = 0;
    for (size_t i = 0; i < COUNT_OF(shape.axis); i++)
        if (extents[i] > 1)
            shape.axis[used++] = extents[i];
    return used > 1 ? shape : (struct shape){0};
}

static struct span span_of(const struct array *array)
{
    return (struct span){(uintptr_t)array->values, array->size};
}

static struct bound bound_of(const struct array *array)
{
    if (array->bound.kind == BOUND_LOSSLESS || job.settings.codec != CODEC_LOSSY)
        return (struct bound){.kind = BOUND_LOSSLESS};
    return job.settings.has_bound ? job.settings.bound : array->bound;
}

bool array_is_lossy(const struct array *array)
{
    return bound_of(array).kind != BOUND_LOSSLESS;
}

bool array_needs_step(const struct array *array)
{
    return bound_of(array).kind == BOUND_AUTO;
}

void array_sample(struct array *array)
{
    if (array->size && array_needs_step(array))
        motion_sample(&array->motion, span_of(array), array->type);
}

bool array_pack(const struct schedule *schedule, const struct array *array, struct part *part,
                struct error *error)
{
    const struct team *team = &schedule->session->team;
    struct vector_measures measures = {.residual_ratio = array->residual_ratio,
                                       .restarted = true,
                                       .looseness = schedule->looseness};
    struct bound bound = bound_of(array);
    struct selected selected = {
        .span = span_of(array),
        .request = {job_lossless_codec(), array->type, .shape = array->shape}};
    memcpy(selected.name, array->name, sizeof selected.name);
    if (bound.kind == BOUND_AUTO) {
        struct movement movement = motion_agree(team, &array->motion, array->type);
        measures.step = array->step_share * movement.stride;
        measures.rms = movement.rms;
    }
    if (bound.kind == BOUND_REL)
        measures.range = selection_range(team, selected.span, array->type);
    bound_apply(bound, &measures, &selected.request);
    if (selected.request.bound > 0)
        selected.request.kind = CODEC_LOSSY;
    return packing_add_section(&selected, array->values, part, error);
}

bool array_fits(const struct array *array, const struct part *part)
{
    const struct section *section = part_find(part, SECTION_VECTOR, array->name);
    return section && section->raw_size == array->size;
}

bool array_unpack(const struct array *array, const struct part *part, struct error *error)
{
    return packing_read_section(part, array->name, array->values, array->size, error);
}

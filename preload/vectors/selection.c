#include "preload/vectors/selection.h"

#include "mpiwrap/sites.h"
#include "preload/job.h"

#include <math.h>
#include <string.h>

enum complaint { NOT_FOUND = 1, NOT_VALUES = 2, ON_RECURRENCE = 4 };

struct team team_for_count(const struct team *team, size_t count)
{
    int64_t extremes[2] = {(int64_t)count, -(int64_t)count};
    REAL(Allreduce)(MPI_IN_PLACE, extremes, 2, MPI_INT64_T, MPI_MAX, team->comm);
    return extremes[0] == -extremes[1] ? *team : team_of(MPI_COMM_SELF);
}

double selection_residual_ratio(const struct team *team, double at_start)
{
    double ratio = sites_residual_ratio() * (at_start > 0 ? at_start : 1);
    REAL(Allreduce)(MPI_IN_PLACE, &ratio, 1, MPI_DOUBLE, MPI_MIN, team->comm);
    return ratio;
}

static void complain(const struct vector *vector, enum complaint complaint)
{
    static uint8_t told[REGISTRATION_MAX_VECTORS];
    const struct registered_vector *registered = vector->registered;
    uint8_t *known = &told[complaint == ON_RECURRENCE ? 0 : registered - job.registration->vectors];
    const char *path = job.registration->path;
    if (*known & complaint)
        return;
    *known |= complaint;
    if (complaint == NOT_FOUND)
        log_warning("%s:%d: the program has no block at %s now%s", path, registered->at.line,
                    format_place(&registered->at).text,
                    job.mode == RESUME_RESTART ? "" : ", so all its memory is stored exactly");
    else if (complaint == NOT_VALUES)
        log_warning("%s:%d: %s does not look like %s values, so it is stored exactly", path,
                    registered->at.line, vector->name, value_type_name(registered->type));
    else
        log_warning("the loop may be a recurrence such as CG, which never corrects an error in its "
                    "vectors, so they are stored losslessly; use resume = restart, or abs: bounds "
                    "below the solver's tolerance");
}

double selection_range(const struct team *team, struct span span, enum value_type type)
{
    double extremes[2] = {-INFINITY, -INFINITY};
    for (size_t i = 0; i < span.size / component_size(type); i++) {
        double value = component_at((const void *)span.address, type, i);
        if (!isfinite(value))
            continue;
        extremes[0] = value > extremes[0] ? value : extremes[0];
        extremes[1] = -value > extremes[1] ? -value : extremes[1];
    }
    REAL(Allreduce)(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, team->comm);
    return isfinite(extremes[0] + extremes[1]) ? extremes[0] + extremes[1] : 0;
}

static void choose_bound(const struct team *team, const struct selection_rules *rules,
                         const struct vector *vector, struct vector_measures measures,
                         struct selected *selected)
{
    const struct registered_vector *registered = vector->registered;
    struct bound bound = job.settings.has_bound ? job.settings.bound : registered->bound;
    if (job.settings.codec != CODEC_LOSSY || registered->scratch || bound.kind == BOUND_LOSSLESS)
        return;
    if (rules->absolute_only && bound.kind != BOUND_ABS) {
        complain(vector, ON_RECURRENCE);
        return;
    }
    if (bound.kind == BOUND_REL)
        measures.range = selection_range(team, selected->span, registered->type);
    measures.step = selected->movement.stride;
    measures.rms = selected->movement.rms;
    struct codec_request *request = &selected->request;
    bound_apply(bound, &measures, request);
    if (!(request->bound > 0))
        return;
    request->kind = CODEC_LOSSY;
    selected->presumes_convergence = bound.kind == BOUND_AUTO || bound.kind == BOUND_RESIDUAL;
    double scale = request->limit == LIMIT_POINTWISE ? selected->movement.rms : 1;
    selected->error_rms = request->bound * scale / sqrt(3);
}

static bool has_changed(const struct selection_rules *rules, const struct vector *vector)
{
    struct span span = vector->extent.span;
    return span.size && baseline_range_changed(rules->baseline, span.address, span.size);
}

static bool is_plausible(const struct vector *vector)
{
    return !vector->extent.span.size ||
           looks_like_values(vector->extent.span, vector->registered->type);
}

static void select_vector(const struct team *team, const struct selection_rules *rules,
                          const struct vector *vector, struct vector_measures measures,
                          struct bytes *selection)
{
    const struct registered_vector *registered = vector->registered;
    enum { FOUND, CHANGED, ODD, FIELDS };
    int any[FIELDS] = {vector->extent.span.size > 0, has_changed(rules, vector),
                       !is_plausible(vector)};
    REAL(Allreduce)(MPI_IN_PLACE, any, FIELDS, MPI_INT, MPI_MAX, team->comm);
    if (!any[FOUND] || (any[CHANGED] && any[ODD]))
        complain(vector, any[FOUND] ? NOT_VALUES : NOT_FOUND);
    if (!any[CHANGED] || (any[ODD] && !rules->restarted))
        return;
    struct selected selected = {
        .span = vector->extent.span,
        .birth = vector->birth,
        .scratch = registered->scratch,
        .by_change = vector_is_by_change(vector),
        .request = {job_lossless_codec(), registered->type, .shape = registered->shape},
        .movement = motion_agree(team, &vector->motion, registered->type)};
    memcpy(selected.name, vector->name, sizeof selected.name);
    if (!any[ODD])
        choose_bound(team, rules, vector, measures, &selected);
    bytes_put(selection, &selected, sizeof selected);
}

static bool overlaps_earlier(const struct vector *list, size_t index)
{
    struct span span = list[index].extent.span;
    for (size_t i = 0; i < index; i++) {
        struct span other = list[i].extent.span;
        if (span.address < other.address + other.size && other.address < span.address + span.size)
            return true;
    }
    return false;
}

void selection_make(const struct team *team, const struct selection_rules *rules,
                    struct bytes *selection)
{
    size_t count, by_change = 0;
    struct vector *list = vectors_locate(&count);
    struct vector_measures measures = {.residual_ratio =
                                           selection_residual_ratio(team, rules->residual_ratio),
                                       .restarted = rules->restarted,
                                       .looseness = rules->looseness};
    bool wanted[count + 1];
    for (size_t i = 0; i < count; i++) {
        if (overlaps_earlier(list, i))
            list[i].extent.span.size = 0;
        wanted[i] =
            vector_is_by_change(&list[i]) && has_changed(rules, &list[i]) && is_plausible(&list[i]);
        by_change += wanted[i];
        if (!vector_is_by_change(&list[i]))
            select_vector(team, rules, &list[i], measures, selection);
    }
    struct team sharers = team_for_count(team, by_change);
    for (size_t i = 0; i < count; i++)
        if (wanted[i])
            select_vector(&sharers, rules, &list[i], measures, selection);
}

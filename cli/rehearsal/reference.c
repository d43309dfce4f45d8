#include "cli/rehearsal/reference.h"

#include "config/forms.h"

#include <math.h>
#include <string.h>

enum { FEWEST_ITERATIONS = 16 };

/* In its last fifth, a solution moves by no more than these shares of its path and of itself. */
#define SETTLED_OF_PATH 0.02
#define SETTLED_OF_SIZE 0.05

static json_t *read_survey(const struct stage *stage, const char *survey, size_t rank)
{
    json_t *events = events_read(stage_path(stage, "%s/%zu", survey, rank).text, 0, NULL);
    if (event_is(json_array_get(events, json_array_size(events) - 1), "survey"))
        return events;
    json_decref(events);
    return NULL;
}

static double total_of(const json_t *survey, const char *key)
{
    return number_at(json_array_get(survey, json_array_size(survey) - 1), key);
}

double survey_total(const struct stage *stage, const char *survey, const char *key)
{
    json_t *events = read_survey(stage, survey, 0);
    double total = total_of(events, key);
    json_decref(events);
    return total;
}

static const json_t *nth_event(const json_t *survey, const char *name, size_t index)
{
    for (size_t i = 0; i < json_array_size(survey); i++)
        if (event_is(json_array_get(survey, i), name) && index-- == 0)
            return json_array_get(survey, i);
    return NULL;
}

static const json_t *first_ranks(const struct reference *reference, const char *name, size_t index)
{
    return nth_event(json_array_get(reference->surveys, 0), name, index);
}

const json_t *reference_guess(const struct reference *reference, size_t index)
{
    const struct array *solution = reference_solution(reference);
    const json_t *guess;
    for (size_t i = 0; solution && (guess = first_ranks(reference, "guess", i)); i++)
        if (number_at(guess, "births") >= solution->birth && index-- == 0)
            return guess;
    return NULL;
}

static struct array *array_at(const struct reference *reference, size_t index)
{
    size_t count = BYTES_COUNT(reference->arrays, struct array);
    return index < count ? &BYTES_ITEMS(reference->arrays, struct array)[index] : NULL;
}

const struct array *reference_array(const struct reference *reference, size_t index)
{
    return array_at(reference, index);
}

static void blend(double *rms, const json_t *event, const char *key, double share)
{
    *rms = hypot(*rms * sqrt(1 - share), number_at(event, key) * sqrt(share));
}

static void add_array(struct reference *reference, const json_t *event)
{
    struct array fresh = {text_at(event, "key"), text_at(event, "at"),
                          .where = text_at(event, "where"), .birth = number_at(event, "birth")};
    if (!parse_type(text_at(event, "type"), &fresh.type, NULL) || number_at(event, "stored") != 1)
        return;
    size_t index = 0;
    while (array_at(reference, index) && strcmp(array_at(reference, index)->key, fresh.key) != 0)
        index++;
    if (!array_at(reference, index))
        bytes_put(&reference->arrays, &fresh, sizeof fresh);
    struct array *array = array_at(reference, index);
    if (!array || array->type != fresh.type)
        return;
    array->bytes += number_at(event, "bytes");
    double share = number_at(event, "bytes") / array->bytes;
    blend(&array->rms, event, "rms", share);
    blend(&array->moving_rms, event, "moving_rms", share);
    blend(&array->last_step, event, "last_step", share);
    blend(&array->last_roughness, event, "last_roughness", share);
    blend(&array->path, event, "path", share);
    blend(&array->fifth, event, "fifth", share);
    blend(&array->roughness, event, "roughness", share);
    array->solves = fmax(array->solves, number_at(event, "solves"));
    array->earlier_share =
        fmax(array->earlier_share, number_at(event, "earlier_passes") / number_at(event, "passes"));
    array->overwritten |= number_at(event, "overwritten") == 1;
    array->is_busy |= 2 * number_at(event, "changes") > number_at(event, "passes");
    array->dies_down = array->fifth < SETTLED_OF_PATH * array->path;
    array->converges = array->dies_down && array->fifth < SETTLED_OF_SIZE * array->moving_rms;
}

const struct array *reference_solution(const struct reference *reference)
{
    const struct array *best = NULL, *array;
    for (size_t i = 0; (array = array_at(reference, i)); i++)
        if (array->converges && (!best || array->bytes > best->bytes))
            best = array;
    return best;
}

bool reference_is_solution(const struct reference *reference, const struct array *array)
{
    return array->converges && 3 * array->bytes > reference_solution(reference)->bytes;
}

static double length_of(const json_t *loop)
{
    return loop ? number_at(loop, "last") - number_at(loop, "first") + 1 : 0;
}

double reference_iterations(const struct reference *reference)
{
    return reference->driven_iterations > 0 ? reference->driven_iterations
                                            : number_at(reference->loop, "last");
}

uint64_t reference_iteration(const struct reference *reference, double share)
{
    double earliest =
        reference->driven_iterations > 0 ? 1 : number_at(reference->loop, "first") + 2;
    return (uint64_t)fmax(share * reference_iterations(reference), earliest);
}

double reference_passes_until(const struct reference *reference, double iteration)
{
    const json_t *loop;
    for (size_t i = 0; (loop = first_ranks(reference, "loop", i)); i++)
        if (number_at(loop, "last") >= iteration)
            return number_at(loop, "passes") - (number_at(loop, "last") - iteration);
    return reference->passes;
}

static bool read_surveys(struct reference *reference, const struct stage *stage,
                         struct error *error)
{
    reference->surveys = json_array();
    for (size_t rank = 0; rank == 0 || rank < reference->ranks; rank++) {
        json_t *survey = read_survey(stage, REFERENCE_SURVEY, rank);
        if (json_array_append_new(reference->surveys, survey) != 0)
            return failure(error,
                           "rank %zu left no survey: the program must end with MPI_Finalize, and "
                           "every rank must be able to write in %s",
                           rank, stage->folder.text);
        reference->ranks = (size_t)total_of(survey, "ranks");
        for (size_t i = 0; i < json_array_size(survey); i++)
            if (event_is(json_array_get(survey, i), "array"))
                add_array(reference, json_array_get(survey, i));
    }
    reference->passes = total_of(json_array_get(reference->surveys, 0), "passes");
    reference->driven_iterations =
        total_of(json_array_get(reference->surveys, 0), "driven_iterations");
    return !reference->arrays.failed || failure(error, "out of memory");
}

static bool find_loop(struct reference *reference, struct error *error)
{
    const json_t *loop, *decline = history_last(&reference->history, "decline");
    for (size_t i = 0; (loop = first_ranks(reference, "loop", i)); i++)
        if (length_of(loop) > length_of(reference->loop))
            reference->loop = loop;
    double length = length_of(reference->loop), sums = number_at(reference->loop, "sums");
    reference->is_recurrence = 2 * sums >= 3 * length || sums == 0;
    if (length >= FEWEST_ITERATIONS || reference->driven_iterations >= FEWEST_ITERATIONS)
        return true;
    if (decline)
        return failure(error, "libtlc cannot protect the program: %s", text_at(decline, "reason"));
    return failure(error,
                   "libtlc saw no loop of %d iterations or more that calls MPI; give the program "
                   "a larger input or a tighter tolerance",
                   FEWEST_ITERATIONS);
}

bool reference_run(struct reference *reference, struct stage *stage, struct error *error)
{
    struct job_outcome outcome;
    *reference = (struct reference){0};
    if (!stage_launch(stage, (struct script){"undisturbed", .survey = REFERENCE_SURVEY}, &outcome,
                      error))
        return false;
    reference->history = outcome.history;
    reference->launch = history_last(&reference->history, "launch");
    if (outcome.status != 0) {
        stage_show_output(stage);
        return failure(error, "the undisturbed run ended with status %d", outcome.status);
    }
    if (!reference->launch)
        return failure(error, "libtlc saw no MPI program start. Is the program linked statically, "
                              "or started without this environment?");
    return read_surveys(reference, stage, error) && find_loop(reference, error) &&
           (reference->arrays.size ||
            failure(error,
                    "the loop changes no floating-point array of 4 KiB or more outside the "
                    "stack, so there is nothing to compare; give the program a larger input"));
}

void reference_free(struct reference *reference)
{
    json_decref(reference->surveys);
    bytes_free(&reference->arrays);
    history_free(&reference->history);
}

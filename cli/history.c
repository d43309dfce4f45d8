#include "cli/history.h"

#include "base/log.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char *events_file(const char *path, char buffer[static PATH_MAX])
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
        return path;
    snprintf(buffer, PATH_MAX, "%s/events.jsonl", path);
    return buffer;
}

off_t events_end(const char *path)
{
    char buffer[PATH_MAX];
    struct stat status;
    return stat(events_file(path, buffer), &status) == 0 ? status.st_size : 0;
}

json_t *events_read(const char *path, off_t offset, struct error *error)
{
    char buffer[PATH_MAX], *line = NULL;
    path = events_file(path, buffer);
    FILE *file = fopen(path, "r");
    if (!file) {
        error_set(error, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    if (offset && offset <= events_end(path))
        fseeko(file, offset, SEEK_SET);
    json_t *events = json_array();
    size_t capacity = 0, damaged = 0;
    for (ssize_t length; (length = getline(&line, &capacity, file)) > 0;) {
        json_t *event = json_loadb(line, (size_t)length, JSON_DECODE_INT_AS_REAL, NULL);
        if (*text_at(event, "event") && isfinite(number_at(event, "time")))
            json_array_append(events, event);
        else
            damaged += strspn(line, " \t\r\n") < (size_t)length;
        json_decref(event);
    }
    if (damaged)
        log_warning("passed over %zu damaged line%s of %s", damaged, damaged > 1 ? "s" : "", path);
    free(line);
    fclose(file);
    return events;
}

bool event_is(const json_t *event, const char *name)
{
    return strcmp(text_at(event, "event"), name) == 0;
}

static void note_event(struct launch_record *launch, const json_t *event)
{
    double iteration = number_at(event, "iteration");
    launch->count++;
    launch->ended = fmax(launch->ended, number_at(event, "time"));
    if (!event_is(event, "set_aside"))
        launch->last_iteration = fmax(launch->last_iteration, iteration);
    if (event_is(event, "checkpoint")) {
        launch->checkpoints++;
        launch->blocked_seconds += fmax(number_at(event, "blocked_s"), 0);
    } else if (event_is(event, "resume")) {
        launch->resumed_at = number_at(event, "time");
        launch->resumed_from = iteration;
        launch->restore_seconds = number_at(event, "restore_s");
    }
    /* A launch may set one checkpoint aside, and then carry on from another or from the start. */
    launch->end = event_is(event, "finish")         ? LAUNCH_FINISHED
                  : event_is(event, "stop")         ? LAUNCH_STOPPED
                  : event_is(event, "set_aside")    ? LAUNCH_SET_ASIDE
                  : launch->end == LAUNCH_SET_ASIDE ? LAUNCH_CUT_OFF
                                                    : launch->end;
}

struct history history_of(const json_t *events, const char *problem)
{
    struct history history = {.events = json_array()};
    struct launch_record *launch = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        json_t *event = json_array_get(events, i);
        if (strcmp(text_at(event, "problem"), problem) != 0)
            continue;
        if (event_is(event, "launch")) {
            if (launch && launch->end == LAUNCH_FINISHED) {
                json_array_clear(history.events);
                history.launches.size = 0;
            }
            double time = number_at(event, "time");
            if ((launch = bytes_extend(&history.launches, sizeof *launch)))
                *launch = (struct launch_record){.first = json_array_size(history.events),
                                                 .began = time,
                                                 .ended = time,
                                                 .resumed_at = NAN,
                                                 .resumed_from = NAN,
                                                 .restore_seconds = NAN};
        }
        if (launch && json_array_append(history.events, event) == 0)
            note_event(launch, event);
    }
    return history;
}

static const char *find_problem(const json_t *events, const char *prefix, struct error *error)
{
    const char *found = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        const char *problem = text_at(event, "problem");
        if (!event_is(event, "launch") || (prefix && strncmp(problem, prefix, strlen(prefix)) != 0))
            continue;
        if (prefix && found && strcmp(found, problem) != 0) {
            error_set(error, "'%s' starts the keys of several problems: %s and %s", prefix, found,
                      problem);
            return NULL;
        }
        found = problem;
    }
    if (!found && prefix)
        error_set(error, "no launch has a key that starts with '%s'", prefix);
    else if (!found)
        error_set(error, "no launch is on record; run the job under libtlc first");
    return found;
}

bool history_read(struct history *history, const char *path, const char *problem,
                  struct error *error)
{
    json_t *events = events_read(path, 0, error);
    if (!events)
        return false;
    problem = find_problem(events, problem, error);
    if (problem)
        *history = history_of(events, problem);
    json_decref(events);
    if (!problem)
        return failure(error, "%s: %s", path, error->text);
    return history_launch_count(history) || failure(error, "out of memory");
}

void history_free(struct history *history)
{
    json_decref(history->events);
    bytes_free(&history->launches);
}

size_t history_launch_count(const struct history *history)
{
    return BYTES_COUNT(history->launches, struct launch_record);
}

const struct launch_record *history_launch(const struct history *history, size_t index)
{
    return &BYTES_ITEMS(history->launches, struct launch_record)[index];
}

double history_mean(const struct history *history, const char *event, const char *key)
{
    double sum = 0, count = 0;
    for (size_t i = 0; i < json_array_size(history->events); i++) {
        const json_t *each = json_array_get(history->events, i);
        if (event_is(each, event) && isfinite(number_at(each, key))) {
            sum += number_at(each, key);
            count++;
        }
    }
    return count > 0 ? sum / count : NAN;
}

const json_t *history_last(const struct history *history, const char *event)
{
    for (size_t i = json_array_size(history->events); i-- > 0;)
        if (event_is(json_array_get(history->events, i), event))
            return json_array_get(history->events, i);
    return NULL;
}

struct time_spent history_time_spent(const struct history *history)
{
    struct time_spent spent = {0};
    /* Backwards: a launch's work counts up to the earliest iteration that a later one began at. */
    double kept_until = INFINITY;
    for (size_t i = history_launch_count(history); i-- > 0;) {
        const struct launch_record *launch = history_launch(history, i);
        double first = fmax(launch->resumed_from, 0), done = launch->last_iteration - first;
        double recovering = fmax(launch->resumed_at - launch->began, 0);
        double working =
            fmax(launch->ended - launch->began - recovering - launch->blocked_seconds, 0);
        double kept =
            done > 0 ? fmin(fmax((kept_until - first) / done, 0), 1) : isinf(kept_until) != 0;
        spent.solving += kept * working;
        spent.repeating += (1 - kept) * working;
        spent.recovering += recovering;
        spent.checkpointing += launch->blocked_seconds;
        if (i > 0)
            spent.between_launches +=
                fmax(launch->began - history_launch(history, i - 1)->ended, 0);
        spent.interruptions += i > 0;
        /* One that was killed during its set-up says nothing of where the next began. */
        if (launch->last_iteration > 0)
            kept_until = fmin(kept_until, first);
    }
    return spent;
}

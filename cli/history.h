/* What events.jsonl says happened. A figure that it does not give is NAN. */
#pragma once

#include "base/bytes.h"
#include "cli/output.h"

#include <sys/types.h>

/* `path` is the file, or the TLC_DIR that holds it. Where the next event will be written. */
off_t events_end(const char *path);

/* An array of the events from `offset` on, less any line that is not one; NULL on failure. */
json_t *events_read(const char *path, off_t offset, struct error *error);

bool event_is(const json_t *event, const char *name);

enum launch_end {
    LAUNCH_CUT_OFF, /* killed, or still running */
    LAUNCH_FINISHED,
    LAUNCH_STOPPED,   /* for the wall time or a signal */
    LAUNCH_SET_ASIDE, /* it found its checkpoint wrong */
};

struct launch_record {
    size_t first, count; /* in the history's events; the first is its `launch` */
    double began, ended; /* the times of its first and last event */
    double resumed_at, resumed_from, restore_seconds;
    double last_iteration; /* 0 if it reported none */
    size_t checkpoints;
    double blocked_seconds; /* for its checkpoints, in all */
    enum launch_end end;
};

/* The launches of one command. */
struct history {
    json_t *events;
    struct bytes launches; /* of struct launch_record */
};

/* Of the events whose `problem` is exactly this. */
struct history history_of(const json_t *events, const char *problem);

/* The latest solve, from its first launch on, of the problem whose key starts with `problem`. NULL
 * stands for the one launched last. On success there is at least one launch. */
bool history_read(struct history *history, const char *path, const char *problem,
                  struct error *error);
void history_free(struct history *history);

size_t history_launch_count(const struct history *history);
const struct launch_record *history_launch(const struct history *history, size_t index);

/* Over the events of that name that have the figure. */
double history_mean(const struct history *history, const char *event, const char *key);
/* NULL if there is none. */
const json_t *history_last(const struct history *history, const char *event);

/* Seconds. A launch's last moments before a kill are not on record. */
struct time_spent {
    double solving, checkpointing, recovering, repeating;
    double between_launches;
    size_t interruptions;
};

struct time_spent history_time_spent(const struct history *history);

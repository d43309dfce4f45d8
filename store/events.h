/* events.jsonl in TLC_DIR: one JSON object a line, each with "event" and "time" (Unix seconds).
 * Build a line, then append it. Trouble with the file is ignored. One rank writes. */
#pragma once

#include "base/bytes.h"

struct event {
    struct bytes text;
};

struct event event_begin(const char *name);
void event_text(struct event *event, const char *key, const char *value);
void event_integer(struct event *event, const char *key, uint64_t value);
/* null if not finite. */
void event_number(struct event *event, const char *key, double value);
/* Appends the line in one write, and frees it. */
void event_append(struct event *event, const char *directory);
